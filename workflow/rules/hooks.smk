# What happens before the first job, and after a failure.

import time

from geomixed.pipeline import _snakemake
from geomixed.pipeline.jobs import problems_since
from geomixed.pipeline.warm import warm_python

STARTED = time.time()


onstart:
    _snakemake.handle_termination_in_a_thread()
    _snakemake.run_local_jobs_through(warm_python, workflow)


onerror:
    for problem in problems_since(STARTED, Path("results/logs")):
        print(f"\n{problem}", file=sys.stderr)
