"""Shrunk effects are near the posterior means under the prior that made them."""

import numpy as np
import pytest
from scipy import stats

from geomixed import GeodesicMixedModel
from geomixed.notes import collected
from geomixed.spaces import Euclidean
from references import close

SUBJECT, TIME = np.arange(50).repeat(3), np.tile([-1.0, 0, 1], 50)
ERROR = 0.1  # of a slope: 1 / √Σt²


def level_and_slope(y, method="reml", shrink=True):
    model = GeodesicMixedModel(Euclidean(), method, shrink=shrink).fit(y, SUBJECT, TIME)
    level, later = model.predict(None, [0, 1])[0]
    return level, later - level


@pytest.mark.parametrize("method", ["reml", "two_step"])
@pytest.mark.parametrize(("share", "spread"), [(1, ERROR), (1, 3 * ERROR), (0.1, 10 * ERROR)])
def test_effects_from_a_known_prior(share, spread, method, rng):
    """A share of the slopes is normal with this spread, and the others are 0."""
    slopes = rng.normal(0, spread, 2000) * (rng.random(2000) < share)
    y = 7 + TIME[:, None] * slopes + rng.normal(size=(150, 2000))
    seen, total = TIME @ y / (TIME @ TIME), np.hypot(spread, ERROR)
    real, null = (
        share * stats.norm.pdf(seen, 0, total),
        (1 - share) * stats.norm.pdf(seen, 0, ERROR),
    )
    posterior = seen * (spread / total) ** 2 * real / (real + null)
    level, shrunk = level_and_slope(y, method)
    assert np.linalg.norm(shrunk - posterior) < 0.25 * np.linalg.norm(seen - posterior)
    close(level, y.mean(axis=0), 1e-3)


@pytest.mark.parametrize(("coordinates", "shrunk"), [(9, False), (13, True)])
def test_ten_independent_coordinates_are_needed(coordinates, shrunk, rng):
    y = np.tile(rng.normal(0, 50, (150, coordinates)), 3)
    with collected() as notes:
        slopes = level_and_slope(y)[1]
    assert np.allclose(slopes, level_and_slope(y, shrink=False)[1]) != shrunk
    assert any("not shrunk" in note["text"] for note in notes) != shrunk


def test_a_subjects_own_path_rests_on_the_shrunk_fit(rng):
    y = rng.normal(size=(150, 300))
    changes = []
    for shrink in (False, True):
        model = GeodesicMixedModel(Euclidean(), "reml", shrink=shrink).fit(y, SUBJECT, TIME)
        close(model.endpoints_[3], model.predict_subject([-1, 1], subject=3))
        changes.append(np.linalg.norm(np.diff(model.endpoints_.mean(axis=0), axis=0)))
    assert changes[1] < changes[0] / 3
