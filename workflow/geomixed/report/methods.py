"""The methods paragraphs, written from the settings."""

from geomixed.fmri.methods import fmri_methods
from geomixed.mortality.methods import mortality_methods
from geomixed.pipeline.settings import Config, takes_config
from geomixed.settings import Inference, Question
from geomixed.simulation.settings import Simulation

METHODS = {
    "two_step": "the two-step estimator of Bhattacharjee and Müller (global Fréchet regression of "
    "each subject on time, then of the subjects' endpoints on the covariates)",
    "reml": "a linear mixed model in the space's chart, with variance components by REML and fits "
    "as Fréchet means under its generalised least squares weights",
}


@takes_config
def methods_text(config: Config, scan_kinds: set[str]) -> list[str]:
    paragraphs = [
        f"In the study {name}, observations were {study.kind.wording}, fitted by {_model(study)}."
        for name, study in config.studies.items()
    ]
    if "mortality" in config.paper:
        paragraphs.append(mortality_methods(config.mortality, _model(config.mortality)))
    if "fmri" in config.paper:
        paragraphs.append(
            fmri_methods(config.fmri, config.networks, scan_kinds, _model(config.fmri))
        )
    if paragraphs:
        paragraphs.append(_inference(config.inference))
    if "simulation" in config.paper:
        paragraphs.append(_simulation(config.simulation))
    return [*paragraphs, f"All random results follow from the seed {config.seed}."]


def _model(question: Question) -> str:
    details = []
    if question.formula:
        details.append(
            f"fixed effects {question.formula}; a random level and slope for each subject"
        )
    if question.shrink:
        details.append(
            "effects in the fit shrunk by empirical Bayes, but not in tests or intervals"
        )
    if question.cluster:
        details.append(f"subjects resampled in whole clusters of {question.cluster}")
    return METHODS[str(question.method)] + (f" ({'; '.join(details)})" if details else "")


def _inference(settings: Inference) -> str:
    return (
        f"Pointwise {settings.level:.0%} intervals are the estimate plus and minus a t quantile "
        f"(Satterthwaite's degrees of freedom) times the standard error from {settings.resamples} "
        "wild bootstrap replicates of whole subjects, corrected for leverage. Each term was tested "
        f"in the contrasts reported for it, by {settings.permutations} sign flips of whole "
        "subjects' scores. P-values of terms are not corrected for multiple testing; those of "
        "single entries control the family-wise error within a term. The no-change control used "
        f"{settings.shuffles} shuffles of visits within subjects."
    )


def _simulation(settings: Simulation) -> str:
    return (
        f"Simulations ran {settings.runs} times for each of the settings "
        f"{', '.join(settings.settings)}, with {', '.join(map(str, settings.sizes))} subjects and "
        f"the perturbation level {settings.alpha:g}, and were fitted by "
        f"{METHODS[str(settings.method)]}."
    )
