# What happens before the first job, and after a failure.

import time

from snakemake.exceptions import WorkflowError

from geomixed.pipeline.jobs import problems_since
from geomixed.pipeline.stopping import handle_termination_in_a_thread
from geomixed.pipeline.warm import warm_python

STARTED = time.time()


def check_slurm_accounts():
    """The plugin does so in a thread whose errors are lost, and then waits for ever."""
    from snakemake_executor_plugin_slurm.accounts import get_account, test_account

    jobs = [job for job in workflow.dag.needrun_jobs() if not job.is_local]
    given = {str(job.resources.get("slurm_account") or "") for job in jobs}
    names = " ".join(name or get_account(logger) or "" for name in given)
    for account in names.replace(",", " ").split():
        try:
            test_account(account, logger)
        except WorkflowError as error:
            # Not through plainly, whose abrupt end would leave the folder locked.
            sys.exit(
                f"{PROBLEM}SLURM does not take the account {account}. Set slurm_account under "
                f"default-resources in the profile. {' '.join(str(error).split())}"
            )


onstart:
    handle_termination_in_a_thread()
    if workflow.local_exec:
        sys.executable = warm_python(sys.executable)
    elif workflow.executor_plugin.name == "slurm":
        check_slurm_accounts()


onerror:
    for problem in problems_since(STARTED, Path("results/logs")):
        print(f"\n{problem}", file=sys.stderr)
