"""The methods paragraphs, written from the settings."""

from collections.abc import Mapping

from geomixed.fmri.methods import fmri_methods
from geomixed.model._fit import Fit
from geomixed.model._units import resampled
from geomixed.mortality.methods import mortality_methods
from geomixed.pipeline.settings import Config, takes_config
from geomixed.pipeline.studies import plan_studies, slug
from geomixed.settings import Inference, Question
from geomixed.simulation.settings import Simulation

METHODS = {
    "two_step": "the two-step estimator of Bhattacharjee and Müller (global Fréchet regression of "
    "each subject on time, then of the subjects' endpoints on the covariates)",
    "reml": "a linear mixed model in the space's chart, with variance components by REML and fits "
    "as Fréchet means under its generalised least squares weights",
}
_SET_ASIDE = (
    "The two-step fit was flagged as biased, so tests and effects come from the same model by REML."
)


@takes_config
def methods_text(
    config: Config, scan_kinds: set[str], models: Mapping[str, Fit] | None = None
) -> list[str]:
    """`models` are the fits, by the names of their studies' files. They tell the random parts."""
    models = models or {}

    def in_words(key: str) -> str:
        if key not in models:
            return ""
        is_set_aside = plan_studies(config)[key].methods[0] != models[key].method
        return " ".join(["", *[_SET_ASIDE] * is_set_aside, *models[key].in_words()])

    paragraphs = [
        f"In the study {name}, observations were {study.kind.wording}, fitted by {_model(study)}."
        + in_words(slug(name))
        for name, study in config.studies.items()
    ]
    if "mortality" in config.paper:
        subjects = models["mortality"].subjects_ if "mortality" in models else ()
        text = mortality_methods(config.mortality, _model(config.mortality), subjects)
        paragraphs.append(text + in_words("mortality"))
    if "fmri" in config.paper:
        text = fmri_methods(config.fmri, config.networks, scan_kinds, _model(config.fmri))
        for group in config.fmri.cohort.groups:
            if words := in_words(f"fmri_{slug(group.name)}"):
                text += f" Group {group.name}:{words}"
        paragraphs.append(text)
    if paragraphs:
        paragraphs.append(_inference(config.inference, list(models.values())))
    if "simulation" in config.paper:
        paragraphs.append(_simulation(config.simulation))
    return [*paragraphs, f"All random results follow from the seed {config.seed}."]


def _model(question: Question) -> str:
    details = []
    if question.formula:
        details.append(f"formula {question.formula}")
    if question.shrink:
        details.append(
            "effects in the fit shrunk by empirical Bayes, but not in tests or intervals"
        )
    if question.cluster:
        details.append(f"subjects resampled in whole clusters of {question.cluster}")
    return METHODS[str(question.method)] + (f" ({'; '.join(details)})" if details else "")


def _inference(settings: Inference, models: list[Fit]) -> str:
    units = [resampled(model) for model in models]
    nouns = " or ".join(dict.fromkeys(each.noun for each in units)) or "subjects"
    text = (
        f"Pointwise {settings.level:.0%} intervals are the estimate plus and minus a t quantile "
        f"(Satterthwaite's degrees of freedom) times the standard error from {settings.resamples} "
        f"wild bootstrap replicates of whole {nouns}, corrected for leverage. Each term was tested "
        f"in the contrasts reported for it, by {settings.permutations} sign flips of the scores "
        f"of whole {nouns}. Its p-value joins views that were fixed for each kind of data (the sum "
        "over all coordinates, that sum with shared noise shrunk, the largest entry, and overall "
        "means; for matrices also clusters) over the same flips. P-values of terms are not "
        "corrected for multiple testing. Within a term, entries were tested with control of the "
        "family-wise error and of the false discovery rate, and clusters by their mass, with "
        "family-wise control over a fixed ladder of thresholds. Comparisons were tested like "
        "terms, and corrected by Holm's method. Effects, comparisons and curves of summaries "
        "come from the same formula, fitted by REML to each summary of the observations."
    )
    if any(each.too_few for each in units):
        text += " With fewer than six of these, a fit was described and not tested."
    if not models or any(model.has_time_ for model in models):
        text += (
            f" The no-change control used {settings.shuffles} shuffles of visits within subjects."
        )
    return text


def _simulation(settings: Simulation) -> str:
    return (
        f"Simulations ran {settings.runs} times for each of the settings "
        f"{', '.join(settings.settings)}, with {', '.join(map(str, settings.sizes))} subjects and "
        f"the perturbation level {settings.alpha:g}, and were fitted by "
        f"{METHODS[str(settings.method)]}."
    )
