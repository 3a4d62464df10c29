"""What a figure must say of the fit behind it, since figures travel without their page."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from geomixed import storage
from geomixed.sample import About

CAUTIONS = {
    "size": "the objects' sizes change with time or a covariate, which can fake an effect",
    "dropout": "those who leave early differ, which can fake a slope",
    "cohort": "later entrants differ, which can fake a slope",
    "curvature": "the true path bends more than the model allows",
    "sites": "sites change differently, which can fake a change or an effect on it",
    "waves": "all subjects share swings, which can fake a trend, a break or a shared effect",
    "within": "a covariate acts differently within and between subjects, and the fit mixes both",
    "part_days": "some days were recorded in part only, which can fake a change",
    "non_wear": "some days hold only zeros, as if the device was not worn, which can fake a change",
    "mixed_rows": "rows of different kinds count as one measure, which can hide or fake an effect",
    "marked_rows": "rows that the table marks as derived or not valid are used",
    "extrapolation": "few subjects reach the times that are hatched or marked as extrapolated",
    "scale": "one variable drowns the others",
    "too_few": "there are too few subjects to test, so nothing is claimed or ruled out",
    "one_subject": "this is about one subject alone",
    "two_step": "the two-step method extrapolates far, so its change may be an artefact",
    "space": "the path may not follow these data around the space",
    "drift": "the {method} fit changes even with visits shuffled, so some change is an artefact",
}
# Under these, a fit is biased by more than its bands allow for.
BIASING = frozenset({"two_step", "drift"})


def _trusted(flags: list[list[str]]) -> int:
    """From those of the two-step fit and of reml: which of the two the findings come from."""
    return int(bool(BIASING.intersection(flags[0])))


def cautioned(
    about_file: storage.PathLike,
    diagnostics: Iterable[storage.PathLike],
    without: Collection[str] = (),
) -> About:
    """A study's words, with the cautions from the diagnostics of the methods that are drawn.

    Without time, the name of the conditions is the label of the axis. `without` names the flags
    that do not concern the figure, as those of a Fréchet fit do not concern observed summaries.
    """
    results = [storage.load(path, "diagnostics") for path in diagnostics]
    cautions = [
        CAUTIONS[flag].format(method=result["method"].replace("_", "-"))
        for result in results
        for flag in result["flags"]
        if flag not in without and (flag != "drift" or "two_step" not in result["flags"])
    ]
    reach = tuple(results[0]["reach"]) if "extrapolation" in results[0]["flags"] else None
    about, first = About.load(about_file), results[0]
    if conditions := first.get("conditions", []):
        about = replace(about, time_label=about.label(first["condition"]) or "Observations")
    return replace(
        about,
        cautions=[*dict.fromkeys(cautions)],
        reach=reach,
        at_visits=first.get("at_visits", False),
        conditions=conditions,
    )
