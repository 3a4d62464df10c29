"""Each of many entries is estimated as if it were the only outcome."""

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel, analysis
from geomixed.spaces import Euclidean

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
ENTRIES = 130  # More than are searched one by one.


@pytest.mark.parametrize(
    "parts",
    ["", " + (1 | subject)", " + (1 | subject) + (1 | site)", " + (1 | subject) + (1 | time)"],
)
def test_estimates_lie_within_a_tenth_of_an_error_of_each_entrys_own_fit(parts, rng):
    """Those own fits are held against lme4 elsewhere."""
    subject, time = np.nonzero(np.arange(5) < rng.integers(1, 6, (90, 1)))
    people = pd.DataFrame({"arm": np.arange(90) % 2, "site": np.arange(90) // 10})
    level, slope = rng.normal(size=(2, 90, ENTRIES)) * rng.lognormal(size=(2, 1, ENTRIES))
    y = (
        level[subject]
        + 0.2 * slope[subject] * time[:, None]
        + rng.normal(size=(len(time), ENTRIES))
    )
    y += 0.5 * rng.normal(size=(9, ENTRIES))[subject // 10]

    def fit(values):
        model = GeodesicMixedModel(Euclidean(), "reml", formula="arm * time" + parts)
        return model.fit(values, subject, time, people)

    def rate(model):
        return (np.diff(model.predict([[1], [0]], [0, 1]), axis=1)[:, 0].T @ [1, -1]).ravel()

    model = fit(y)
    own = np.array([rate(fit(y[:, k]))[0] for k in range(20)])
    error = 0.07  # No entry's is smaller, since its noise alone gives that much.
    assert np.abs(analysis.locate(model, "arm:time", 1).estimate[:20] - own).max() < 0.1 * error
    assert np.abs(rate(model)[:20] - own).max() > 0.3 * error


def test_dropout_that_follows_one_steady_score_is_no_finding_in_it(rng):
    steadiness = np.array([0.9] + [0.1] * 7)
    y = steadiness**0.5 * rng.normal(size=(400, 1, 8))
    y = y + (1 - steadiness) ** 0.5 * rng.normal(size=(400, 5, 8))
    stays = np.cumprod((y[:, :-1, 0] < 0.5) | (np.arange(400) % 2 == 1)[:, None], axis=1) > 0
    subject, time = np.nonzero(np.column_stack([np.ones(400, bool), stays]))
    model = GeodesicMixedModel(Euclidean(), "reml", formula="arm * time")
    model.fit(y[subject, time], subject, time, pd.DataFrame({"arm": np.arange(400) % 2}))
    assert analysis.locate(model, "arm:time", 199).p_adjusted[0] > 0.2
