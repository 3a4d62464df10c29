"""A methods paragraph, written from the settings."""

from collections.abc import Iterator
from typing import Any

Config = dict[str, Any]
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
    "cube": "3×3×3 cubes at the centres of the regions",
    "voxel": "the central voxels of the regions",
}
MORTALITY = (
    "{counts} by age in {sex} period life tables of {first_year} to {last_year} were taken on the "
    "ages {start_age} to {max_age}, {smoothing}, and held as {quantiles} quantiles. They were "
    "fitted by {method}, with these baseline covariates: {covariates_used}. Prediction error was "
    "measured on {splits} random splits of the countries."
)
INFERENCE = (
    "Pointwise {level:.0%} bands are the estimate plus and minus a t quantile times the standard "
    "error from {resamples} bootstrap samples of subjects. Tests used {permutations} permutations "
    "of whole subjects, without correction for multiple testing, and the no-change control "
    "{shuffles} shuffles of visits within subjects."
)
SIMULATION = (
    "Simulations ran {runs} times for each of the settings {settings}, with {sizes} subjects and "
    "the perturbation level {alpha:g}, and were fitted by {method}."
)


def methods_text(config: Config, scan_kinds: set[str]) -> list[str]:
    method, paragraphs = METHODS[config["method"]], []
    for name, study in config["studies"].items():
        paragraphs.append(
            f"In the study {name}, observations were {SPACES[study['space']].format(**study)}, "
            f"fitted by {METHODS.get(study['method'], method)}."
        )
    if "mortality" in config["paper"]:
        paragraphs.append(_mortality(config["mortality"], method))
    if "fmri" in config["paper"]:
        sentences = [
            *_signals(config["fmri"], scan_kinds),
            _matrices(config),
            _networks(config["networks"]),
        ]
        paragraphs.append(" ".join(sentences))
    if paragraphs:
        paragraphs.append(INFERENCE.format(**config["inference"]))
    if "simulation" in config["paper"]:
        lists = {
            key: ", ".join(map(str, config["simulation"][key])) for key in ("settings", "sizes")
        }
        paragraphs.append(SIMULATION.format(**config["simulation"] | lists, method=method))
    return [*paragraphs, f"All random results follow from the seed {config['seed']}."]


def _mortality(settings: Config, method: str) -> str:
    smoothing = {0: "not smoothed", "auto": "smoothed locally linearly (automatic bandwidth)"}.get(
        settings["bandwidth"],
        f"smoothed locally linearly (bandwidth {settings['bandwidth']} years)",
    )
    return MORTALITY.format(
        **settings,
        counts="Deaths" if settings["column"] == "dx" else "Survivors",
        smoothing=smoothing,
        method=method,
        covariates_used="; ".join(
            each.get("label", each["name"]) for each in settings["indicators"]
        ),
    )


def _signals(settings: Config, kinds: set[str]) -> Iterator[str]:
    steps, denoise = settings["preprocess"], settings["denoise"]
    cleaning = ["detrended"]
    cleaning += [
        f"{side}-pass filtered at {denoise[f'{side}_pass']:g} Hz"
        for side in ("high", "low")
        if denoise[f"{side}_pass"]
    ]
    if "raw" in kinds:
        motion = " and for motion" if steps["motion_correction"] else ""
        yield f"Raw scans were corrected for slice timing, where it was known,{motion} (niimath)."
        yield "The MNI template was registered to their mean image (ANTs SyN)."
    if "fmriprep" in kinds:
        yield "Derivatives of fMRIPrep were read in MNI space."
    if kinds & {"raw", "fmriprep"}:
        yield f"The first {steps['drop_volumes']} volumes were dropped."
        if steps["smoothing_fwhm"]:
            yield f"Images were smoothed by {steps['smoothing_fwhm']:g} mm (FWHM)."
        atlas = settings["atlas"]["image"] or "the AAL atlas"
        yield f"Signals were {EXTRACTION[steps['extraction']]} of {atlas}, {', '.join(cleaning)},"
        yield "and freed of motion parameters and the signals of white matter and CSF (nilearn)."
        if denoise["censor_above"]:
            yield f"Volumes displaced by more than {denoise['censor_above']:g} mm were censored."
    if "timeseries" in kinds:
        cleaned = settings["timeseries"]["repetition_time"]
        yield f"Regional time series were {', '.join(cleaning) if cleaned else 'used as given'}."


def _matrices(config: Config) -> str:
    settings, method = config["fmri"], METHODS[config["method"]]
    if settings["ddof"] and config["method"] == "two_step":
        method += ", with divisor n − 1 in its weights,"
    return (
        f"Visits were {SPACES['correlation'].format(**settings)}, fitted in each group by {method} "
        f"on {' and '.join(settings['cohort']['covariates'])} at the first scan."
    )


def _networks(settings: Config) -> str:
    edges = f"the {100 * settings['density']:g}% largest absolute correlations"
    if settings["min_correlation"] is not None:
        edges = f"correlations of at least {settings['min_correlation']:g}"
    search, length = (settings[key].replace("_", " ") for key in ("communities", "edge_length"))
    return (
        f"Networks kept {edges}. Communities came from igraph's {search} method, and efficiency "
        f"took an edge's {length} as its length."
    )
