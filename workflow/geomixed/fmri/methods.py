"""The methods paragraph of the fMRI study."""

from collections.abc import Iterator

from geomixed.fmri.settings import Fmri
from geomixed.networks import Networks

EXTRACTION = {
    "parcel": "parcel means",
    "cube": "3×3×3 cubes at the centres of the regions",
    "voxel": "the central voxels of the regions",
}


def fmri_methods(settings: Fmri, networks: Networks, scan_kinds: set[str], fitted_by: str) -> str:
    if settings.ddof and settings.method == "two_step":
        fitted_by += ", with divisor n − 1 in its weights,"
    matrices = (
        f"Visits were correlation matrices under the power distance with α = {settings.alpha:g}, "
        f"fitted in each group by {fitted_by} on {' and '.join(settings.cohort.covariates)} at the "
        "first scan."
    )
    return " ".join([*_signals(settings, scan_kinds), matrices, _networks(networks)])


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
        yield "The MNI template was registered to their mean image (ANTs SyN)."
    if "fmriprep" in kinds:
        yield "Derivatives of fMRIPrep were read in MNI space."
    if kinds & {"raw", "fmriprep"}:
        yield f"The first {steps.drop_volumes} volumes were dropped."
        if steps.smoothing_fwhm:
            yield f"Images were smoothed by {steps.smoothing_fwhm:g} mm (FWHM)."
        atlas = settings.atlas.image or "the AAL atlas"
        yield f"Signals were {EXTRACTION[steps.extraction]} of {atlas}, {', '.join(cleaning)},"
        yield "and freed of motion parameters and the signals of white matter and CSF (nilearn)."
        if denoise.censor_above:
            yield f"Volumes displaced by more than {denoise.censor_above:g} mm were censored."
    if "timeseries" in kinds:
        cleaned = settings.timeseries.repetition_time
        yield f"Regional time series were {', '.join(cleaning) if cleaned else 'used as given'}."


def _networks(settings: Networks) -> str:
    edges = f"the {100 * settings.density:g}% largest absolute correlations"
    if settings.min_correlation is not None:
        edges = f"correlations of at least {settings.min_correlation:g}"
    search, length = settings.communities.replace("_", " "), settings.edge_length.replace("_", " ")
    return (
        f"Networks kept {edges}. Communities came from igraph's {search} method, and efficiency "
        f"took an edge's {length} as its length."
    )
