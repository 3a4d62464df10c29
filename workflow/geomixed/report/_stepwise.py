"""The topics and captions of a study whose fit is no path: it has visits only, or conditions."""

from fnmatch import fnmatchcase

from geomixed.report.captions import _OBSERVED, LEVELS

OTHERS = "with other covariates at their mean"
# A phrase of the catalogue's topics, and what takes its place without time.
TOPICS = {
    "Summaries over time, with bands": "Summaries by condition, with intervals",
    "over time, with the limits of their bands": "by condition, with their intervals",
    "Tests of change over time, of each": "Tests of each",
    "Extrapolation, projection and residuals": "Residuals",
    "R², projections, the control's change and": "R² and",
    "networks at both ends": "networks under each condition",
    "at the end minus those at the start": "under each condition minus those under the first",
    "Modularity over time": "Modularity by condition",
    "efficiency over time": "efficiency by condition",
    "fit changes most": "fit differs most between conditions",
}
# Captions, by form and by the pattern of a name. A study's own outputs go without its name.
AT_STEPS = {
    "figures/summaries": "A marker is the population's fit, and its bar the uncertainty of that "
    "fit, not the spread of subjects. Bars can overlap though the test finds a difference, since "
    "each subject is compared with themselves where possible. "
    f"{_OBSERVED} {LEVELS}",
}
OF_CONDITIONS = {
    "figures/bands": "At each probability, the value that this share of the distribution lies "
    "below. The right panels take away the conditions' average, so that small differences show.",
    "figures/diagnostics": "The distance of each observation from the fits, which should be "
    "about the same under every condition.",
    "tables/diagnostics": "R² is the share of the squared distances that a fit explains.",
    "figures/fmri_matrices_*": f"A row for each condition, {OTHERS}. Each cell is a pair of "
    "regions, and its colour the edge between them.",
    "figures/fmri_change": "Red edges are higher than under the first condition and "
    f"blue ones lower, {OTHERS}. The cells are not tested here.",
    "figures/fmri_modularity": f"How clearly the fitted network falls into communities, {OTHERS}.",
    "figures/fmri_efficiency": "How short the paths between regions are in the fitted network, "
    f"{OTHERS}. Higher means better connected.",
    "figures/fmri_brain_*": "The largest differences from the first condition, seen from four "
    "sides: red edges are stronger and blue ones weaker. They are not tested.",
}


def topic_of(topic: str, has_time: bool) -> str:
    for phrase, other in {} if has_time else TOPICS.items():
        topic = topic.replace(phrase, other)
    return topic


def caption_of(form: str, name: str, has_time: bool) -> str | None:
    """None where the caption of a path holds too."""
    captions = AT_STEPS if has_time else AT_STEPS | OF_CONDITIONS
    matches = (text for pattern, text in captions.items() if fnmatchcase(f"{form}/{name}", pattern))
    return next(matches, None)
