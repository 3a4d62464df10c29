"""Checks for designs that can give a false finding."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from geomixed.analysis.flips import Hypothesis, centring, random_signs
from geomixed.analysis.summaries import some_objects
from geomixed.arrays import Array
from geomixed.kinds import kind_of
from geomixed.model._fit import Fit
from geomixed.model._units import resampled
from geomixed.model.estimators import Reml
from geomixed.model.inputs import SIZE
from geomixed.notes import InputError, collected, warn

CHECKS = ("size", "dropout", "cohort", "curvature", "extrapolation", "scale")
FLIPS, SIGNIFICANCE = 999, 0.01
FEWEST_BLOCKS = 8  # With fewer, no flip of signs is rarer than 1%.
SIZE_RATIO, AMPLE_SIZE = 1.1, 10_000
LEAST_REACH = 0.75  # of the time range
SCALE_RATIO = 5
TOO_FEW = "There are too few subjects or visits to check this."


class Finding(NamedTuple):
    flagged: bool
    message: str


def checks(model: Fit, seed: int = 0) -> pd.DataFrame:
    """`flagged` and `message` for size, dropout, cohort, curvature, extrapolation and scale."""
    return pd.DataFrame(_findings(model, seed), pd.Index(CHECKS, name="check"))


def warn_of_traps(model: Fit, seed: int) -> None:
    if "checked elsewhere" in model.computed_:
        return
    for finding in _findings(model, seed):
        if finding.flagged:
            warn(finding.message)


def _findings(model: Fit, seed: int) -> list[Finding]:
    if (key := f"checks {seed}") not in model.computed_:
        checker = Checker(model, seed)
        model.computed_[key] = [getattr(checker, name)() for name in CHECKS]
    return model.computed_[key]


class Checker:
    """Three checks add a column to the model, and test it as reml would, whatever the method."""

    def __init__(self, model: Fit, seed: int) -> None:
        self.model, self.visits = model, model.estimator_.visits
        self.signs, self.block = (
            random_signs(model, FLIPS, seed),
            resampled(model).of_rows(self.visits.subject),
        )
        estimator = model.estimator_
        self.x = np.linalg.qr(estimator.design.rows(estimator.coded, self.visits.time))[0]
        times = pd.Series(self.visits.time).groupby(self.visits.subject)
        self.first, self.last = times.transform("min").to_numpy(), times.transform("max").to_numpy()

    def size(self) -> Finding:
        sizes = self.model.size_
        if sizes is None:
            return Finding(False, "The number of readings behind each object is not known.")
        named = self.model.estimator_.coded[:, self.model.covariates_.terms.get(SIZE, [])]
        if np.array_equal(named, sizes[:, None]):  # A user's column of that name may be another.
            return Finding(False, "The model adjusts for the size of the objects.")
        unrelated = Finding(False, "The size of the objects does not follow time or a covariate.")
        x, logs = self.x, np.log(sizes)[:, None]
        if sizes.min() >= AMPLE_SIZE:
            return Finding(False, f"Every object rests on {AMPLE_SIZE:,} or more readings.")
        if x.shape[1] == 1 or np.ptp(logs) == 0:
            return unrelated
        hypothesis = Hypothesis.of(x[:, :1], x[:, 1:], self.block)
        low, high = np.quantile(hypothesis.x @ (hypothesis.x.T @ logs), [0.05, 0.95])
        smallest_p = 1.5 * 2.0 ** (1 - self.signs.shape[1])
        follows = hypothesis.test(logs, self.signs).p_value <= max(SIGNIFICANCE, smallest_p)
        if not follows or high - low < np.log(SIZE_RATIO):
            return unrelated
        return Finding(
            True,
            f"The size of the objects (readings, volumes or seconds; {sizes.min():.4g} to "
            f"{sizes.max():.4g}) changes with time or a covariate. Smaller ones are noisier and "
            "biased, which can fake a change or an effect. Make them equal (`equal_sizes` for own "
            "studies, `fmri.equal_durations` for scans), or add size to the `formula`.",
        )

    def dropout(self) -> Finding:
        latest = np.quantile(self.last, 0.9)
        early = self.last < latest - 0.1 * (latest - self.first.min())
        leaves = early & (self.visits.time == self.last)
        leavers = len(np.unique(self.visits.subject[leaves]))
        if leavers < max(3, self.visits.size / 10):
            return Finding(False, "Few subjects leave early.")
        p_value = self._p_value(leaves)
        if p_value is None or p_value > SIGNIFICANCE:
            return self._passed(p_value, "Those who leave early look like those who stay.")
        remedy = "Use `method: reml`."
        if self.model.method == "reml":
            remedy = (
                "`method: reml`, in use here, corrects for leaving that follows from what was "
                "observed, but not for other reasons."
            )
        return Finding(
            True,
            f"{leavers} of {self.visits.size} subjects leave early, and their last observations "
            f"differ from the others (p = {p_value:.2g}). Such dropout can fake a slope. {remedy}",
        )

    def cohort(self) -> Finding:
        if self.first.std() < 0.1 * self.visits.time.std():
            return Finding(False, "Subjects enter at about the same time.")
        p_value = self._p_value(self.first)
        if p_value is None or p_value > SIGNIFICANCE:
            return self._passed(p_value, "The time of entry explains nothing beside the model.")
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
        power = next((k for k in (2, 3) if self._is_new(centred**k)), None)
        if power is None:
            return Finding(False, "The model bends as far as a cubic, or as the times can show.")
        p_value = self._p_value(centred**power)
        if p_value is None or p_value > SIGNIFICANCE:
            return self._passed(p_value, "No further bend in time is seen.")
        return Finding(
            True,
            f"The path bends in time more than the model allows (p = {p_value:.2g}). That distorts "
            "the fit, and can fake an effect between groups followed for different times. With "
            f"`method: reml`, add I(time**{power}) or bs(time, df=4) to the `formula`.",
        )

    def extrapolation(self) -> Finding:
        first, last = self.visits.reach()
        start, end = self.model.user_time([first, last])
        if min(last, 1) - max(first, 0) >= LEAST_REACH:
            return Finding(False, "Enough subjects reach most of the time range.")
        window = "{:.5g} to {:.5g}".format(*self.model.time_range_)
        return Finding(
            True,
            f"The time range is {window}, but only a few subjects reach beyond {start:.5g} to "
            f"{end:.5g}. Out there the fit is extrapolated, and can show values and changes that "
            "nobody had. Shorten `time_range` (for scans, the group's `years`).",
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
            "decides the distances and the tests of terms, which can miss an effect in the others. "
            + kind.scale_advice,
        )

    @cached_property
    def _mixed(self) -> Reml | None:
        estimator = self.model.estimator_
        if isinstance(estimator, Reml):
            return estimator
        mixed = Reml(estimator.linear, self.visits, estimator.coded, estimator.model)
        try:
            with collected():  # Its notes are about a fit that the user did not ask for.
                return mixed if mixed.variance else None
        except InputError:
            return None

    def _is_new(self, column: Array) -> bool:
        left = column - self.x @ (self.x.T @ column)
        return bool(np.linalg.norm(left) > 1e-3 * np.linalg.norm(column))

    def _p_value(self, column: Array) -> float | None:
        """Of a column (N,) added to the model; None if it cannot be tested."""
        mixed, column = self._mixed, np.asarray(column, float)
        if mixed is None or self.signs.shape[1] < FEWEST_BLOCKS:
            return None
        if not self._is_new(column - column.mean()):
            return 1.0
        whiten = mixed.population.covariance.whiten
        hypothesis = Hypothesis.of(whiten(mixed.x), whiten(column[:, None]), self.block)
        return hypothesis.test(mixed.linear.reduced, self.signs, centring(whiten)).p_value

    def _passed(self, p_value: float | None, message: str) -> Finding:
        return Finding(False, TOO_FEW if p_value is None else message)
