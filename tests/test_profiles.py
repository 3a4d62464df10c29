"""The covariate values and times at which figures and tables show a fit."""

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel
from geomixed.analysis.profiles import profile_reach, profiles, shown_times, sweep, time_grid
from geomixed.spaces import Euclidean
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
SUBJECT = np.arange(21).repeat(4)
PEOPLE = pd.DataFrame({"arm": np.tile(["a", "b", "c"], 7), "dose": np.arange(21.0) ** 2})
ARM, DOSE = SUBJECT % 3, PEOPLE["dose"].to_numpy()[SUBJECT]
TIME = 10 + np.tile([0, 1, 2, 4], 21) * (1 + ARM)  # The arms end at 14, 18 and 22.


def fit(rng, formula="arm + dose + time"):
    y = 100 * ARM + DOSE + rng.normal(0, 1e-5, 84)
    return GeodesicMixedModel(Euclidean(), "reml", formula=formula).fit(y, SUBJECT, TIME, PEOPLE)


def test_one_covariate_varies_and_the_others_stay_at_their_mean(rng):
    model = fit(rng)
    rows, coded = profiles(model)
    assert list(rows["covariate"]) == ["arm"] * 3 + ["dose"] * 3
    assert list(rows["level"]) == ["a", "b", "c", "10%", "50%", "90%"]
    np.testing.assert_array_equal(rows["covariate_value"], [np.nan] * 3 + [4, 100, 324])
    expected = [*(np.array([0, 100, 200]) + DOSE.mean()), 104, 200, 424]
    close(model.predict(coded, 12).ravel(), expected, 1e-4)
    close(profile_reach(model, rows), [[10, 14], [10, 18]] + [[10, 22]] * 4)
    assert set(profiles(model, ["dose", "unknown"])[0]["covariate"]) == {"dose"}

    doses, coded = sweep(model, "dose")
    close(doses, np.arange(0, 401, 20))
    close(model.predict(coded, 12).ravel(), 100 + doses, 1e-4)


def test_without_covariates_there_is_one_profile(rng):
    model = fit(rng, "time")
    rows, coded = profiles(model)
    assert rows[["covariate", "level"]].to_numpy().tolist() == [["", "all"]]
    close(model.predict(coded, 12), model.predict(None, 12))


def test_times_lie_within_the_range_and_are_enough_to_draw_a_curve(rng):
    straight, curved = fit(rng), fit(rng, "time + I(time**2)")
    close(time_grid(straight, 3), [10, 16, 22])
    assert [len(time_grid(curved, points)) for points in (3, 30)] == [21, 30]
    close(shown_times(straight, [10, 11, 22]), [10, 11, 22])
    for outside in ([9, 11, 22], [10, 11, 23]):
        close(shown_times(straight, outside), [13, 16, 19])
