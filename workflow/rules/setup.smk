# Checks the config, plans the studies, and defines what all rules share.

import functools
import re

# A checkout uses its own library, whether or not one is installed.
if (ROOT / "workflow/geomixed").is_dir():
    sys.path.insert(0, str(ROOT / "workflow"))
    os.environ.update(
        PYTHONPATH=os.pathsep.join(filter(None, [sys.path[0], os.getenv("PYTHONPATH")]))
    )

from geomixed.notes import InputError, collected
from geomixed.pipeline import _snakemake
from geomixed.pipeline.catalogue import catalogue, chosen_sections, section_files
from geomixed.pipeline.fingerprints import code_digest, input_digest
from geomixed.pipeline.jobs import PROBLEM
from geomixed.pipeline.settings import read_config
from geomixed.pipeline.studies import NO_COVARIATES, SHRUNK, plan_studies, slug
from geomixed.readers.files import files_under
from geomixed.spaces import Space

_snakemake.prepare()
# glibc hands large arrays back to the system at once, and fetching them again costs a fifth of
# the simulations' time.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**26))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))


def plainly(function, *arguments):
    """Call the library while planning. A user's mistake ends the run without a traceback."""
    try:
        with collected():  # The job that reads the same input reports the notes.
            return function(*arguments)
    except InputError as error:
        print(PROBLEM + str(error), file=sys.stderr, flush=True)
        os._exit(1)


SETTINGS = plainly(read_config, config)
STUDIES = plainly(plan_studies, SETTINGS)
SECTIONS = catalogue(SETTINGS, STUDIES)
CHOSEN = chosen_sections(SETTINGS, SECTIONS)
RUN = [study for section in CHOSEN for study in section["studies"]]
TOPICS = {
    (kind, item["name"]): item["topic"]
    for section in [*SECTIONS.values(), *CHOSEN]
    for kind in ("figures", "tables")
    for item in section[kind]
}
DIALECT = SETTINGS.reading
ENVIRONMENT = str(ROOT / "envs/environment.yaml")
STUDY = "results/studies/{study}"


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def constant(value):
    return lambda wildcards: value


def passed(**values):
    """A rule's parameters; a function among them is called with the wildcards.

    Snakemake does not notice a change to a dataclass, and reads braces in text as wildcards. So
    each value comes from a function, and one more parameter spells them all out.
    """
    params = {name: value if callable(value) else constant(value) for name, value in values.items()}
    return params | {"spelt_out": lambda w: repr([value(w) for value in params.values()])}


def of_study(attribute):
    return lambda wildcards: getattr(STUDIES[wildcards.study], attribute)


def summarised(wildcards):
    """A study's kind, with the settings that only its summaries need."""
    return STUDIES[wildcards.study].kind.with_networks(SETTINGS.networks)


def each_method(name):
    """A study's file of every method, the configured one first."""
    return lambda w: expand(
        f"{STUDY}/{{method}}/{name}", study=w.study, method=STUDIES[w.study].methods
    )


def configured(name, study):
    """A study's file of the configured method."""
    return f"results/studies/{study}/{STUDIES[study].methods[0]}/{name}"


def behind_findings(name):
    """A study's file of the fit from which its findings come (see the rule choose_fit)."""

    def file(wildcards):
        if STUDIES[wildcards.study]._has_fallback:
            return f"results/studies/{wildcards.study}/findings/{name}"
        return configured(name, wildcards.study)

    return file


def diagnostics_of_findings(wildcards):
    return [behind_findings("diagnostics.npz")(wildcards)]


def its_diagnostics(wildcards):
    """From which a figure of the configured method takes its cautions."""
    return [configured("diagnostics.npz", wildcards.study)]


def code(script, space=None, without=(), kind=False):
    """A parameter that changes with the code that the script can reach in this job.

    A study's space, and its kind if the script is handed that, are only known at run time.
    """
    # Snakemake does not rerun a job because it has lost an output, as a figure may its caption.
    has_caption = script.startswith("plot_") and script not in ("plot_explorer", "plot_overlay")
    captions = " with a caption file" * (has_caption and SETTINGS.caption_files)

    def digest(wildcards):
        classes = [Space.registry[space]] if space else []
        if "study" in wildcards.keys():
            own = STUDIES[wildcards.study].kind
            classes = [type(own.space), *([type(own)] if kind else [])]
        also = tuple((each.__module__, each.__name__) for each in classes)
        return code_digest(ROOT / f"workflow/scripts/{script}.py", also, without) + captions

    return digest


def needs(megabytes, minutes, per_input=0):
    """Resources that grow with the input, and double with each retry (see docs/clusters.md)."""

    def scale(input, attempt):
        size = input.size_mb if per_input else 0
        return size, 2 ** (attempt - 1)

    def memory(wildcards, input, attempt):
        size, factor = scale(input, attempt)
        return int(megabytes + per_input * size) * factor

    def runtime(wildcards, input, attempt):
        size, factor = scale(input, attempt)
        return int(minutes * (1 + size / 100)) * factor

    return {"mem_mb": memory, "runtime": runtime}


def figure(name):
    path = f"results/figures/{name}"
    picture = report(f"{path}.png", category="Figures", labels={"figure": name})
    return [f"{path}.pdf", picture, *[f"{path}.caption.txt"] * SETTINGS.caption_files]


def table(name):
    path = f"results/tables/{name}"
    return [report(f"{path}.csv", category="Tables", labels={"table": name}), f"{path}.tex"]


def topic(name):
    return lambda wildcards: TOPICS["tables", name.format(**wildcards)]


wildcard_constraints:
    study=one_of(STUDIES),
    method="two_step|reml",
