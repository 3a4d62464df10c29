"""A methods paragraph, written from the settings."""

from typing import Any

from geomixed.fmri.methods import fmri_methods
from geomixed.mortality.methods import mortality_methods
from geomixed.pipeline.settings import read_config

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
        paragraphs.append(mortality_methods(read_config(config).mortality, method))
    if "fmri" in config["paper"]:
        typed = read_config(config)
        paragraphs.append(fmri_methods(typed.fmri, typed.networks, scan_kinds, method))
    if paragraphs:
        paragraphs.append(INFERENCE.format(**config["inference"]))
    if "simulation" in config["paper"]:
        lists = {
            key: ", ".join(map(str, config["simulation"][key])) for key in ("settings", "sizes")
        }
        paragraphs.append(SIMULATION.format(**config["simulation"] | lists, method=method))
    return [*paragraphs, f"All random results follow from the seed {config['seed']}."]
