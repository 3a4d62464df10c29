"""The methods paragraph of the fMRI study."""

from collections.abc import Iterator

from geomixed.fmri._edges import EDGES
from geomixed.fmri.settings import Fmri, usual_name
from geomixed.model.formula import variables
from geomixed.networks import Networks

CONFOUNDS = {
    "basic": "motion parameters and the signals of white matter and CSF",
    "24p": "24 motion parameters and the signals of white matter and CSF",
    "36p": "36 parameters of motion, white matter, CSF and the global signal",
    "acompcor": "12 motion parameters, cosines and five aCompCor components",
}
EXTRACTION = {
    "parcel": "parcel means",
    "cube": "3×3×3 cubes at the centres of the regions",
    "voxel": "the central voxels of the regions",
}


def fmri_methods(settings: Fmri, networks: Networks, scan_kinds: set[str], fitted_by: str) -> str:
    if settings.ddof and settings.method == "two_step":
        fitted_by += ", with divisor n − 1 in its weights,"
    cohort = settings.cohort
    on = f" on {' and '.join(cohort.covariates)} at the first scan" if cohort.covariates else ""
    if settings.formula:
        at_first = [
            name for name in variables(settings.formula) if usual_name(name) in cohort.at_first_scan
        ]
        on = f" with {' and '.join(at_first)} taken at the first scan" if at_first else ""
    edges = EDGES[settings.edges]
    objects = f"correlation matrices under the power distance with α = {settings.alpha:g}"
    if edges.space:
        objects = f"matrices of {edges.noun}s under the Euclidean distance of their edges"
    matrices = f"Visits were {objects}, fitted in each group by {fitted_by}{on}."
    return " ".join([*_signals(settings, scan_kinds), matrices, _networks(networks, edges.noun)])


def _signals(settings: Fmri, kinds: set[str]) -> Iterator[str]:
    steps, denoise = settings.preprocess, settings.denoise
    cleaning = ["detrended"]
    if denoise.high_pass:
        cleaning.append(f"high-pass filtered at {denoise.high_pass:g} Hz")
    if denoise.low_pass:
        cleaning.append(f"low-pass filtered at {denoise.low_pass:g} Hz")
    if "raw" in kinds:
        motion = " and for motion" if steps.motion_correction else ""
        yield f"Raw scans were corrected for slice timing, where it was known,{motion} (niimath)."
        yield "The MNI template was registered to their mean image by a search over rotations,"
        yield "an affine fit and ANTs SyN."
    if "fmriprep" in kinds:
        yield "Derivatives of fMRIPrep were read in MNI space, without their non-steady volumes."
    if kinds & {"raw", "fmriprep"}:
        yield f"The first {steps.drop_volumes} volumes were dropped."
        if steps.smoothing_fwhm:
            yield f"Images were smoothed by {steps.smoothing_fwhm:g} mm (FWHM)."
        atlas = settings.atlas.image or "the AAL atlas"
        yield f"Signals were {EXTRACTION[steps.extraction]} of {atlas}, {', '.join(cleaning)},"
        confounds = CONFOUNDS[denoise.confounds if "fmriprep" in kinds else "basic"]
        if "fmriprep" in kinds and denoise.global_signal and denoise.confounds != "36p":
            confounds += ", and the global signal"
        yield f"and freed of {confounds} (nilearn)."
    if "timeseries" in kinds:
        cleaned = settings.timeseries.repetition_time
        yield f"Regional time series were {', '.join(cleaning) if cleaned else 'used as given'}."
    if denoise.censor_above and kinds != {"matrix"}:
        yield (
            f"Where motion was known, volumes displaced by more than {denoise.censor_above:g} mm "
            "were censored."
        )
    if settings.equal_durations and kinds != {"matrix"}:
        yield "The series of all visits were cut to the same usable length."
    if settings.edges == "partial" and kinds != {"matrix"}:
        yield "Partial correlations came from the standardised series, by Ledoit and Wolf's"
        yield "shrunk covariance (nilearn)."
    if settings.scans.conditions:
        yield f"Runs that differ in {' or '.join(settings.scans.conditions)} were kept apart."


def _networks(settings: Networks, noun: str) -> str:
    sign = "positive" if settings.positive_only else "absolute"
    edges = f"the {100 * settings.density:g}% largest {sign} {noun}s"
    if settings.min_correlation is not None:
        edges = f"{noun}s of at least {settings.min_correlation:g}"
    search = f"igraph's {settings.communities.replace('_', ' ')}"
    if settings.communities == "louvain":
        search = "networkx's Louvain"
    length = settings.edge_length.replace("_", " ")
    return (
        f"Networks kept {edges}. Communities came from {search} method, and efficiency "
        f"took an edge's {length} as its length."
    )
