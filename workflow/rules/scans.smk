# Scans to one matrix each.

from geomixed.fmri.atlas import require_atlas_image
from geomixed.fmri.finding.bids import companions, scans_table, strategy_files
from geomixed.fmri.finding.scans import find_scans
from geomixed.fmri.preprocessing.tools import require_raw_tools
from geomixed.fmri.synthetic import phantom_scans
from geomixed.readers.cells import Dialect

FMRI = SETTINGS.fmri
GENERATED = not FMRI.scans.path
SYNTHETIC = GENERATED or FMRI.scans.synthetic
SCANS_IN_A_PART = 500
MADE_UP = "results/fmri/synthetic"
MADE_UP_LABELS = [(group.labels or [group.name])[0] for group in FMRI.cohort.groups]
SCAN_LIST = f"{MADE_UP}/cohort/scans.csv" if GENERATED else FMRI.scans.path
ATLAS_FILES = [file for file in (FMRI.atlas.image, FMRI.atlas.labels) if file]
PHANTOMS = phantom_scans(Path(MADE_UP), FMRI.synthetic.phantoms) if GENERATED else []


@functools.cache
def all_scans():
    if GENERATED:
        return PHANTOMS
    return plainly(find_scans, Path(SCAN_LIST), FMRI.scans, DIALECT)


@functools.cache
def images():
    found = {scan.key: scan for scan in all_scans() if scan.is_image}
    if found:
        plainly(require_atlas_image, FMRI.atlas)
    return found


def atlas_files():
    return [file for path in ATLAS_FILES for file in plainly(files_under, path)]


def image_files(wildcards):
    scan = images()[wildcards.scan]
    if scan.kind == "raw":
        plainly(require_raw_tools)
    beside = [scan.path.with_suffix(".json")] if GENERATED else companions(scan.path, scan.kind)
    return [scan.path, *beside, *atlas_files()]


@functools.cache
def listed_files():
    """What the connectivity rule reads itself."""
    if GENERATED:
        return atlas_files()
    is_list = os.path.isfile(SCAN_LIST)
    files = [SCAN_LIST] if is_list else []
    for scan in all_scans():
        if not scan.is_image:
            files += [scan.path, *companions(scan.path, scan.kind)]
        if scan.kind == "fmriprep" and FMRI.denoise.has_strategy:
            files += strategy_files(scan.path)
        if not is_list:
            files.append(scans_table(scan.path))
    return [*dict.fromkeys(filter(None, files)), *atlas_files()]


def in_parts(folder):
    """The files of the jobs that share a rule's work (see parts.smk); none if one job does it."""

    def files(wildcards):
        of_scans = "study" not in wildcards.keys() or STUDIES[wildcards.study].part == "fmri"
        count = SETTINGS.parts or (len(all_scans()) // SCANS_IN_A_PART if of_scans else 1)
        path = f"results/parts/{folder.format(**wildcards)}"
        return [f"{path}/{k + 1}of{count}.npz" for k in range(count) if count > 1]

    return files


def overlays(wildcards):
    return expand("results/fmri/overlays/{scan}.png", scan=images())


rule scans:
    input:
        "results/fmri/scans.csv",
        overlays,


rule synthetic_cohort:
    input:
        lambda wildcards: atlas_files(),
    output:
        cohort=directory(f"{MADE_UP}/cohort"),
    log:
        "results/logs/synthetic_cohort.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(1500, 5),
    params:
        **passed(
            settings=FMRI.synthetic,
            groups=MADE_UP_LABELS,
            atlas=FMRI.atlas.without("drop"),
            reading=DIALECT,
            seed=SETTINGS.seed,
        ),
        code=code("synthetic_cohort"),
    script:
        "../scripts/synthetic_cohort.py"


rule phantom:
    input:
        cohort=rules.synthetic_cohort.output.cohort,
    output:
        image=f"{MADE_UP}/phantoms/{{name}}_bold.nii",
        sidecar=f"{MADE_UP}/phantoms/{{name}}_bold.json",
    log:
        "results/logs/phantom/{name}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(1200, 5),
    params:
        **passed(
            atlas=FMRI.atlas.without("drop"),
            reading=DIALECT,
            seed=SETTINGS.seed,
        ),
        code=code("phantom"),
    script:
        "../scripts/phantom.py"


rule preprocess:
    input:
        image_files,
    output:
        "results/fmri/preprocessed/{scan}.npz",
    log:
        "results/logs/preprocess/{scan}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(2000, 10, per_input=0.1),
    params:
        **passed(
            kind=lambda wildcards: images()[wildcards.scan].kind,
            settings=FMRI.preprocess,
            atlas=FMRI.atlas,
            reading=DIALECT if FMRI.atlas.labels else Dialect(),
            seed=SETTINGS.seed,
        ),
        inputs=lambda wildcards: GENERATED or input_digest(image_files(wildcards)),
        code=code("preprocess"),
    script:
        "../scripts/preprocess.py"


rule plot_overlay:
    input:
        rules.preprocess.output,
    output:
        "results/fmri/overlays/{scan}.png",
    log:
        "results/logs/plot_overlay/{scan}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        name=lambda wildcards: images()[wildcards.scan].path.name,
        synthetic=SYNTHETIC,
        code=code("plot_overlay"),
    script:
        "../scripts/plot_overlay.py"


SCAN_INPUTS = {
    "cohort": rules.synthetic_cohort.output if GENERATED else [],
    "listed": lambda wildcards: listed_files(),
    "preprocessed": lambda wildcards: expand(rules.preprocess.output, scan=images()),
}


rule connectivity:
    input:
        **SCAN_INPUTS,
        parts=in_parts("connectivity"),
    output:
        matrices="results/fmri/matrices.npz",
        scans="results/fmri/scans.csv",
        coverage="results/fmri/coverage.csv",
        notes="results/fmri/notes.json",
    log:
        "results/logs/connectivity.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(1500, 15, per_input=2),
    params:
        **passed(
            scan_list=SCAN_LIST,
            settings=FMRI.only(
                "scans",
                "atlas",
                "denoise",
                "quality",
                "timeseries",
                "matrix_values",
                "edges",
                "variable",
                "equal_durations",
            ),
            reading=DIALECT,
            synthetic=SYNTHETIC,
        ),
        inputs=lambda wildcards: input_digest(listed_files()),
        code=code("connectivity"),
    script:
        "../scripts/connectivity.py"
