"""Each check is quiet just short of its limit, and flags just beyond it."""

import numpy as np
import pytest

from geomixed import GeodesicMixedModel, analysis
from geomixed.spaces import Euclidean, Wasserstein

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
SUBJECT, TIME = np.arange(40).repeat(4), np.tile(np.arange(4.0), 40)


def flagged(check, y, subject=SUBJECT, time=TIME, method="reml", options=None, **more):
    model = GeodesicMixedModel(Euclidean(), method, **options or {}).fit(y, subject, time, **more)
    return analysis.checks(model).loc[check, "flagged"]


@pytest.mark.parametrize("method", ["reml", "two_step"])
@pytest.mark.parametrize(("up", "down", "flags"), [(9, 0, True), (9, 1, False), (7, 0, False)])
def test_a_check_flags_at_one_percent(up, down, flags, method, rng):
    """Equal bends make it the sign test: p is 0.004 for 9 of 9, and 0.021 for 9 of 10."""
    subject, time = SUBJECT[: 4 * (up + down)], TIME[: 4 * (up + down)]
    level, slope = rng.normal(size=(2, up + down))[:, subject]
    y = level + slope * time + np.where(subject < up, 0.3, -0.3) * (time - 1.5) ** 2
    assert flagged("curvature", y, subject, time, method) == flags


@pytest.mark.parametrize(
    ("formula", "flags"), [("time + I(time**2)", True), ("time + I(time**2) + I(time**3)", False)]
)
def test_a_quadratic_is_checked_for_a_cubic(formula, flags, rng):
    y = (TIME - 1.5) ** 3 + rng.normal(0, 0.3, 160)
    assert flagged("curvature", y, options={"formula": formula}) == flags


@pytest.mark.parametrize(
    ("first", "last", "flags"),
    [(100, 108, False), (100, 112, True), (112, 100, True), (9000, 20000, True), (1e4, 2e4, False)],
)
def test_sizes_must_change_by_a_tenth_and_not_be_ample(first, last, flags, rng):
    sizes = first * (last / first) ** (TIME / 3)
    model = GeodesicMixedModel(Wasserstein())
    model.fit(np.sort(rng.normal(size=(160, 3))), SUBJECT, TIME, size=sizes)
    assert analysis.checks(model).loc["size", "flagged"] == flags


def test_sizes_that_only_scatter_are_not_flagged(rng):
    sizes = 100 * np.exp(rng.normal(size=160))
    assert not flagged("size", rng.normal(size=160), size=sizes)


@pytest.mark.parametrize(
    ("window", "flags"),
    [((0, 3.9), False), ((0, 4.1), True), ((-0.9, 3), False), ((-1.1, 3), True), ((2, 3.5), True)],
)
def test_subjects_must_reach_three_quarters_of_the_time_range(window, flags, rng):
    assert flagged("extrapolation", rng.normal(size=160), options={"time_range": window}) == flags


@pytest.mark.parametrize(("ratio", "flags"), [(4.9, False), (5.1, True)])
def test_scales_may_differ_fivefold_and_a_constant_does_not_count(ratio, flags, rng):
    y = rng.normal(size=(160, 3))
    assert flagged("scale", y / y.std(axis=0) * [20, 20 * ratio, 0]) == flags


@pytest.mark.parametrize(("leavers", "flags"), [(11, False), (12, True)])
def test_dropout_counts_once_a_tenth_leave(leavers, flags, rng):
    subject, time = np.arange(120).repeat(4), np.tile(np.arange(4.0), 120)
    y = rng.normal(size=480) + 9 * ((subject < leavers) & (time == 2))
    seen = (subject >= leavers) | (time < 3)
    assert flagged("dropout", y[seen], subject[seen], 50 + time[seen]) == flags


@pytest.mark.parametrize(
    ("spread", "effect", "flags"), [(0.09, 20, False), (0.15, 20, True), (3, 0, False)]
)
def test_cohorts_count_once_entries_spread_by_a_tenth_of_the_times(spread, effect, flags, rng):
    entry = spread * (-1) ** SUBJECT
    assert flagged("cohort", rng.normal(size=160) + effect * entry, time=TIME + entry) == flags


def test_sizes_are_checked_with_as_few_as_six_subjects(rng):
    sizes = 100 * 2 ** TIME[:24]
    assert flagged("size", rng.normal(size=24), SUBJECT[:24], TIME[:24], size=sizes)


@pytest.mark.parametrize(("subjects", "enough"), [(4, 2), (5, 3), (20, 3), (40, 4)])
def test_the_reach_takes_a_tenth_of_the_subjects_and_three_or_half(subjects, enough, rng):
    subject, time, y = SUBJECT[: 4 * subjects], TIME[: 4 * subjects], rng.normal(size=4 * subjects)
    for far in (enough - 1, enough):
        for visit, moved in ((0, -7), (3, 10)):
            times = np.where((subject < far) & (time == visit), moved, time)
            assert flagged("extrapolation", y, subject, times) == (far < enough)


@pytest.mark.parametrize(("subjects", "checked"), [(7, False), (8, True)])
def test_a_check_needs_eight_subjects_and_says_when_it_lacks_them(subjects, checked, rng):
    count = 4 * subjects
    model = GeodesicMixedModel(Euclidean()).fit(rng.random(count), SUBJECT[:count], TIME[:count])
    found = analysis.checks(model)["checked"]
    assert found.dtype == bool and found["curvature"] == checked
