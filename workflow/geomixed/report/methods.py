"""A methods paragraph, written from the settings."""

from typing import Any

METHODS = {
    "two_step": "the two-step estimator of Bhattacharjee and Müller (global Fréchet regression of "
    "each subject on time, then of the subjects' endpoints on the covariates)",
    "reml": "a linear mixed model in the space's chart, with variance components by REML and fits "
    "as Fréchet means under its generalised least squares weights",
}
SPACES = {
    "wasserstein": "distributions under the 2-Wasserstein distance",
    "correlation": "correlation matrices under the power distance with α = {alpha:g}",
    "power_spd": "covariance matrices under the power distance with α = {alpha:g}",
    "log_cholesky": "covariance matrices under the log-Cholesky distance",
    "sphere": "directions under the great-circle distance",
    "euclidean": "vectors under the Euclidean distance",
}
EXTRACTION = {
    "parcel": "parcel means",
    "cube": "3×3×3 cubes at the regions' centres",
    "voxel": "the regions' central voxels",
}


def methods_text(config: dict[str, Any], scan_kinds: set[str]) -> list[str]:
    paragraphs = []
    if "mortality" in config["paper"]:
        paragraphs.append(_mortality(config["mortality"], config["method"]))
    if "fmri" in config["paper"]:
        paragraphs.append(_fmri(config, scan_kinds))
    if "simulation" in config["paper"]:
        settings = config["simulation"]
        paragraphs.append(
            f"Simulations ran {settings['runs']} times for each of the settings "
            f"{', '.join(settings['settings'])}, with {', '.join(map(str, settings['sizes']))} subjects and the "
            f"perturbation level {settings['alpha']:g}, and were fitted by {METHODS[config['method']]}."
        )
    for name, study in config["studies"].items():
        paragraphs.append(
            f"In the study {name}, observations were {SPACES[study['space']].format(**study)}, "
            f"fitted by {METHODS[study['method'] or config['method']]}."
        )
    inference = config["inference"]
    if config["studies"] or set(config["paper"]) - {"simulation"}:
        paragraphs.append(
            f"Pointwise {inference['level']:.0%} bands are the estimate plus and minus a t quantile "
            f"times the standard error from {inference['resamples']} bootstrap samples of subjects. Tests "
            f"used {inference['permutations']} permutations of whole subjects, without correction for multiple "
            f"testing, and the no-change control {inference['shuffles']} shuffles of visits within subjects."
        )
    return [*paragraphs, f"All random results follow from the seed {config['seed']}."]


def _mortality(settings: dict[str, Any], method: str) -> str:
    smoothing = {
        0: "not smoothed",
        "auto": "smoothed locally linearly with an automatic bandwidth",
    }.get(
        settings["bandwidth"],
        f"smoothed locally linearly with a bandwidth of {settings['bandwidth']} years",
    )
    labels = "; ".join(each.get("label", each["name"]) for each in settings["indicators"])
    return (
        f"{'Deaths' if settings['column'] == 'dx' else 'Survivors'} by age in {settings['sex']} period life "
        f"tables of {settings['first_year']} to {settings['last_year']} were taken on the ages {settings['start_age']} to "
        f"{settings['max_age']}, {smoothing}, and held as {settings['quantiles']} quantiles. They were fitted by "
        f"{METHODS[method]}, with these baseline covariates: {labels}. Prediction error was "
        f"measured on {settings['splits']} random splits of the countries."
    )


def _fmri(config: dict[str, Any], kinds: set[str]) -> str:
    settings, networks = config["fmri"], config["networks"]
    steps, denoise = settings["preprocess"], settings["denoise"]
    band = f"filtered to {denoise['high_pass'] or 0:g}–{denoise['low_pass'] or float('inf'):g} Hz"
    sentences = []
    if "raw" in kinds:
        sentences.append(
            f"Raw scans were corrected for slice timing where it was known{' and for motion' if steps['motion_correction'] else ''} "
            "(niimath), and the MNI template was registered to their mean image (ANTs SyN)."
        )
    if "fmriprep" in kinds:
        sentences.append("Derivatives of fMRIPrep were read in MNI space.")
    if kinds & {"raw", "fmriprep"}:
        smoothing = (
            f" and smoothing by {steps['smoothing_fwhm']:g} mm" if steps["smoothing_fwhm"] else ""
        )
        censoring = (
            f", censored above a displacement of {denoise['censor_above']:g} mm"
            if denoise["censor_above"]
            else ""
        )
        sentences.append(
            f"After dropping {steps['drop_volumes']} volumes{smoothing}, signals were taken as {EXTRACTION[steps['extraction']]}, "
            f"detrended, {band}{censoring}, and freed of six motion parameters and the "
            "signals of white matter and CSF (nilearn)."
        )
    if "timeseries" in kinds:
        cleaned = (
            f"detrended and {band}"
            if settings["timeseries"]["repetition_time"]
            else "used as given"
        )
        sentences.append(f"Regional time series were {cleaned}.")
    edges = f"the {networks['density']:.0%} largest absolute correlations"
    if networks["min_correlation"] is not None:
        edges = f"correlations of at least {networks['min_correlation']:g}"
    divisor = (
        ", with divisor n − 1 in its weights,"
        if settings["ddof"] and config["method"] == "two_step"
        else ""
    )
    return " ".join(
        [
            *sentences,
            f"Visits were {SPACES['correlation'].format(**settings)} (Pearson), fitted in each group by "
            f"{METHODS[config['method']]}{divisor} on {' and '.join(settings['cohort']['covariates'])} at the first scan. "
            f"Networks kept {edges}; communities came from igraph's {networks['communities'].replace('_', ' ')} "
            f"method, and efficiency took the {networks['edge_length'].replace('_', ' ')} as an edge's length.",
        ]
    )
