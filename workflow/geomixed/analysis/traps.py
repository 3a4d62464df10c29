"""Checks for designs that can give a false finding."""

import numpy as np
import pandas as pd

from geomixed.analysis._probe import (
    SIGNIFICANCE,
    TOO_FEW,
    Finding,
    Probe,
    extended,
    new_directions,
    passed,
)
from geomixed.analysis._sites import check_sites
from geomixed.analysis._waves import check_waves
from geomixed.analysis._within import check_within
from geomixed.analysis.flips import Hypothesis
from geomixed.analysis.summaries import some_objects
from geomixed.kinds import kind_of
from geomixed.model._fit import Fit
from geomixed.model._groups import marks
from geomixed.model.inputs import SIZE
from geomixed.notes import warn
from geomixed.readers._when import written_time
from geomixed.spaces.wasserstein import Wasserstein

CHECKS = ("size", "dropout", "cohort", "curvature", "extrapolation", "scale", "waves", "within")
SIZE_RATIO, AMPLE_SIZE = 1.1, 10_000
LEAST_REACH = 0.75  # of the time range
SCALE_RATIO = 5
_NO_TIME = Finding(False, "The study has no time.")


def checks(model: Fit, seed: int = 0) -> pd.DataFrame:
    """Look for the designs that can give a false finding.

    Parameters
    ----------
    model : GeodesicMixedModel
        A fitted model.
    seed : int
        Of the sign flips.

    Returns
    -------
    DataFrame
        A row for each of size, dropout, cohort, curvature, extrapolation, scale, waves and within;
        and one for sites, if the formula gives a few of them a random level.
        `flagged` says whether it was seen, `message` what to do, and `checked` is false where the
        data could not tell.

    Examples
    --------
    >>> import numpy as np
    >>> from geomixed import GeodesicMixedModel, analysis
    >>> from geomixed.spaces import Euclidean
    >>> subject, time = np.repeat(range(20), 3), np.tile([0, 1, 2], 20)
    >>> values = np.random.default_rng(0).normal(subject / 10 + 2 * time**2)  # synthetic
    >>> model = GeodesicMixedModel(Euclidean(), "reml").fit(values, subject, time)
    >>> bool(analysis.checks(model).loc["curvature", "flagged"])
    True
    """
    found = _findings(model, seed)
    return pd.DataFrame(found.values(), pd.Index(found, name="check"))


def warn_of_traps(model: Fit, seed: int) -> None:
    if "checked elsewhere" in model.computed_:
        return
    for check, finding in _findings(model, seed).items():
        if finding.flagged:
            warn(finding.message, check)


def _findings(model: Fit, seed: int) -> dict[str, Finding]:
    if (key := f"checks {seed}") not in model.computed_:
        checker = Checker(model, seed)
        model.computed_[key] = checker._all()
    return model.computed_[key]


class Checker:
    """Most checks add columns to the model, and test them."""

    def __init__(self, model: Fit, seed: int) -> None:
        self.model, self.visits, self._probe = model, model.estimator_.visits, Probe(model, seed)
        self.signs, self.x = self._probe.signs, self._probe.x
        self.block = self._probe.units.of_rows(self.visits.subject)
        times = pd.Series(self.visits.time).groupby(self.visits.subject)
        self.first, self.last = times.transform("min").to_numpy(), times.transform("max").to_numpy()

    def _all(self) -> dict[str, Finding]:
        in_time = self.dropout, self.cohort, self.curvature, self.extrapolation
        dropout, cohort, bend, reach = (c() if self.model.has_time_ else _NO_TIME for c in in_time)
        waves, within = check_waves(self._probe), check_within(self._probe)
        if bend.flagged and waves.flagged:
            bend = bend._replace(
                message=f"{bend.message} If the check `waves` is still flagged then, the bend may "
                "be a shock that all subjects share."
            )
        found = [self.size(), dropout, cohort, bend, reach, self.scale(), waves, within]
        sites = check_sites(self._probe)
        return dict(zip(CHECKS, found, strict=True)) | ({"sites": sites} if sites else {})

    def size(self) -> Finding:
        sizes = self.model.size_
        if sizes is None:
            return Finding(False, "The number of readings behind each object is not known.", False)
        named = self.model.estimator_.coded[:, self.model.covariates_.terms.get(SIZE, [])]
        if np.array_equal(named, sizes[:, None]):  # A user's column of that name may be another.
            return Finding(False, "The model adjusts for the size of the objects.")
        unrelated = Finding(False, "The size of the objects does not follow time or a covariate.")
        x, logs = self.x, np.log(sizes)[:, None]
        # Quantiles settle as readings grow; but at any depth, some shares are too rare to be seen.
        if sizes.min() >= AMPLE_SIZE and isinstance(self.model.space, Wasserstein):
            return Finding(False, f"Every object rests on {AMPLE_SIZE:,} or more readings.")
        if x.shape[1] == 1 or np.ptp(logs) == 0:
            return unrelated
        if self.signs.shape[1] == 1:
            return Finding(False, TOO_FEW, False)
        hypothesis = Hypothesis.of(x[:, :1], x[:, 1:], self.block)
        low, high = np.quantile(hypothesis.x @ (hypothesis.x.T @ logs), [0.05, 0.95])
        smallest_p = 1.5 * 2.0 ** (1 - self.signs.shape[1])
        follows = hypothesis.test(logs, self.signs).p_value <= max(SIGNIFICANCE, smallest_p)
        if not follows or high - low < np.log(SIZE_RATIO):
            return unrelated
        return Finding(
            True,
            f"Observations rest on unequal amounts of data ({sizes.min():,.6g} to "
            f"{sizes.max():,.6g} readings, volumes or seconds), and that size follows time or a "
            "covariate. Little data gives a noisy and biased observation, which can fake a change "
            "or an effect. Make the sizes equal (`equal_sizes` for own studies, "
            "`fmri.equal_durations` for scans), or add size to the `formula`.",
        )

    def dropout(self) -> Finding:
        latest = np.quantile(self.last, 0.9)
        early = self.last < latest - 0.1 * (latest - self.first.min())
        leaves = early & (self.visits.time == self.last)
        leavers = len(np.unique(self.visits.subject[leaves]))
        if leavers < max(3, self.visits.size / 10):
            return Finding(False, "Few subjects leave early.")
        p_value = self._probe.p_value(leaves)
        if p_value is None or p_value > SIGNIFICANCE:
            return passed(p_value, "Those who leave early look like those who stay.")
        remedy = "Use `method: reml`."
        if self.model.method == "reml":
            remedy = (
                "`method: reml`, in use here, corrects for that if earlier visits foretell who "
                "leaves. It cannot if they leave for reasons that were never observed."
            )
        return Finding(
            True,
            f"{leavers} of {self.visits.size} subjects leave early, and their last observations "
            f"differ from the others (p = {p_value:.2g}). Such dropout can fake a slope. {remedy}",
        )

    def cohort(self) -> Finding:
        if self.first.std() < 0.1 * self.visits.time.std():
            return Finding(False, "Subjects enter at about the same time.")
        beside, clusters = self.x, self._probe.clusters
        if clusters is not None:  # Sites that began later may differ for other reasons.
            beside = extended(beside, marks(clusters))
        p_value = self._probe.p_value(self.first, beside)
        if p_value is None or p_value > SIGNIFICANCE:
            return passed(p_value, "The time of entry explains nothing beside the model.")
        return Finding(
            True,
            f"Subjects who enter later differ from what the others' change predicts (p = "
            f"{p_value:.2g}), as birth cohorts do when time is age. That difference can fake a "
            "slope. Count time from entry (`time_from: first_visit`), and add the time or age at "
            "entry to the `formula`.",
        )

    def curvature(self) -> Finding:
        """Tests the lowest power of time that the model lacks."""
        centred = self.visits.time - self.visits.time.mean()
        power = next((k for k in (2, 3) if new_directions(centred**k, self.x).size), None)
        if power is None:
            return Finding(False, "The model bends as far as a cubic, or as the times can show.")
        p_value = self._probe.p_value(centred**power)
        if p_value is None or p_value > SIGNIFICANCE:
            return passed(p_value, "No further bend in time is seen.")
        return Finding(
            True,
            f"The course over time bends more than the model allows (p = {p_value:.2g}). A fitted "
            "rate is then only a rough average, and groups that were seen at different times can "
            f"seem to differ. With `method: reml`, add I(time**{power}) or bs(time, df=4) to the "
            "`formula`.",
        )

    def extrapolation(self) -> Finding:
        first, last = self.visits.reach()
        start, end = map(written_time, self.model.user_time([first, last]))
        if min(last, 1) - max(first, 0) >= LEAST_REACH:
            return Finding(False, "Enough subjects reach most of the time range.")
        window = " to ".join(map(written_time, self.model.time_range_))
        return Finding(
            True,
            f"The time range is {window}, but only a few subjects reach beyond {start} to {end}. "
            "Out there the fit is extrapolated, and can show values and changes that nobody had. "
            "Shorten `time_range` (for scans, the group's `years`).",
        )

    def scale(self) -> Finding:
        kind = kind_of(self.model.space)
        spreads = (
            kind.spreads(self.model.space, some_objects(self.model)) if kind.scale_advice else None
        )
        if spreads is None or not spreads.any():
            return Finding(False, "All coordinates are in one unit.")
        ratio = spreads.max() / spreads[spreads > 1e-12 * spreads.max()].min()
        if ratio <= SCALE_RATIO:
            return Finding(False, "The coordinates are on comparable scales.")
        return Finding(
            True,
            f"Variable {spreads.argmax() + 1} varies {ratio:.3g} times as much as the smallest. It "
            "decides the distances and most views of the tests, which can miss an effect in the "
            "others. " + kind.scale_advice,
        )
