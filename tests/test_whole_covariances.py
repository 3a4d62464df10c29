"""Under any random parts, a fit equals the one from the whole covariance matrix of its visits."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import by_hand
from geomixed import GeodesicMixedModel, InputError, Note, analysis
from geomixed.spaces import Euclidean
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def part(group, *columns):
    """A matrix for each variance and covariance of the columns within a group."""
    same, shapes = np.equal.outer(*2 * [np.asarray(group)]), []
    columns = [np.broadcast_to(each, len(group)).astype(float) for each in columns]
    for one, other in combinations_with_replacement(columns, 2):
        both = np.outer(one, other)
        shapes.append(same * (both if one is other else both + both.T))
    return shapes


def error(rows, variance=1.0):
    return [np.eye(len(rows)) * np.asarray(variance)]


DESIGNS = {
    "(1 | subject)": lambda r: part(r.subject, 1) + error(r),
    "(1 + drug | subject)": lambda r: part(r.subject, 1, r.drug) + error(r),
    "(1 + time || subject)": lambda r: part(r.subject, 1) + part(r.subject, r.time) + error(r),
    "(1 | subject) + (1 | site)": lambda r: part(r.subject, 1) + part(r.site, 1) + error(r),
    "(1 | subject) + (1 | time)": lambda r: part(r.subject, 1) + part(r.time, 1) + error(r),
    "us(time | subject)": lambda r: part(r.subject, *(r.time == t for t in (2, 4, 6, 8))),
    "(1 | subject), by size": lambda r: part(r.subject, 1) + error(r) + error(r, 1 / r.readings),
}


def trial(rng, design="(1 | subject)"):
    """Thirty subjects at six sites, of which some miss the last of four visits."""
    subject, time = np.arange(30).repeat(4), np.tile([2.0, 4, 6, 8], 30)
    rows = pd.DataFrame({"subject": subject, "time": time, "site": subject % 6})
    rows["drug"] = rng.permuted(np.tile([0.0, 0, 1, 1], (30, 1)), axis=1).ravel()
    rows["readings"] = rng.choice([0.05, 1, 10], 120)
    rows = rows[(subject % 5 > 0) | (time < 8)].reset_index(drop=True)
    v = sum(each for each in DESIGNS[design](rows) if np.linalg.eigvalsh(each)[0] > -1e-9)
    noise = np.linalg.cholesky(4 * v) @ rng.normal(size=len(v))
    shocks = 3 * np.cos(rows["time"]) * ("(1 | time)" in design)  # Four draws may show none.
    return rows.assign(y=3 + rows["drug"] + 0.5 * rows["time"] + shocks + noise)


def fit(rows, design):
    parts, _, sized = design.partition(", ")
    model = GeodesicMixedModel(
        Euclidean(), "reml", formula=f"drug + time + {parts}", weights="size" if sized else None
    )
    sites = rows.groupby("subject")[["site"]].first()
    visits = {"visits": rows.drop(columns=["subject", "time", "site"]), "size": rows["readings"]}
    return model.fit(rows["y"].to_numpy(), rows["subject"], rows["time"], sites, **visits)


def columns_of(rows):
    return np.column_stack([np.ones(len(rows)), rows["drug"], rows["time"]])


@pytest.mark.parametrize("design", DESIGNS)
def test_variances_fits_and_predictions(design, rng, tmp_path):
    rows = trial(rng, design)
    x, y, shapes = columns_of(rows), rows["y"].to_numpy(), np.array(DESIGNS[design](rows))
    variances = by_hand.scored_reml(x, y, shapes)
    fit(rows, design).save(tmp_path / "model.npz")
    for model in (fit(rows, design), GeodesicMixedModel.load(tmp_path / "model.npz")):
        named = filter(None, model.variance_components_.named().values())  # us() has no error.
        assert sorted(named) == pytest.approx(sorted(variances), rel=1e-3, abs=1e-3)
        weights = by_hand.power(np.tensordot(variances, shapes, 1), -0.5)
        coefficients = np.linalg.lstsq(weights @ x, weights @ y)[0]
        close(model.predict({"drug": [1]}, 4).item(), coefficients @ [1, 1, 4], 1e-3)
        residuals = analysis.diagnose(model).residuals["from_population"]
        close(residuals, np.abs(y - x @ coefficients), 1e-3)

    # The visit that subject 0 missed, and one of a stranger at a new site.
    usual = {"time": 8, "drug": rows["drug"].mean(), "readings": 2}
    size = {"size": 2} if "size" in design else {}
    for new, who in ((0, {"subject": 0}), (-1, {"covariates": {"drug": usual["drug"]}})):
        more = pd.concat([rows, pd.DataFrame([usual | {"subject": new, "site": new}])])
        v = np.tensordot(variances, DESIGNS[design](more), 1)
        if new < 0:  # A stranger's waves count as new, too.
            v[-1, :-1] = v[:-1, -1] = 0
        mean, spread = by_hand.kriged(columns_of(more), y, v)
        found = analysis.prediction_intervals(model, 8, **who, **size).iloc[0]
        close([found["estimate"], model.predict_subject(8, **who).item()], [mean, mean], 2e-3)
        close((found["upper"] - mean) / stats.t(29).ppf(0.975), spread, 5e-3)


@pytest.mark.parametrize("design", [name for name in DESIGNS if name.count("|") == 1])
def test_intervals_are_bell_and_mccaffreys_under_that_covariance(design, rng):
    rows = trial(rng, design)
    x, y, shapes = columns_of(rows), rows[["y"]].to_numpy(), np.array(DESIGNS[design](rows))
    weights = by_hand.power(np.tensordot(by_hand.scored_reml(x, y[:, 0], shapes), shapes, 1), -0.5)
    limits = by_hand.robust_interval(
        weights @ x, weights @ y, rows["subject"].values, [0, 1, 0], 0.95
    )
    found = analysis.effects(fit(rows, design)).set_index("term").loc["drug"]
    close(found[["estimate", "lower", "upper"]].astype(float), limits[:, 0], 2e-3)


@pytest.mark.parametrize("design", ["(1 + drug | subject)", "(1 | subject), by size"])
def test_a_new_subject_with_a_known_ones_visits_is_predicted_alike(design, rng):
    rows = trial(rng, design)
    model, own = fit(rows, design), rows[rows["subject"] == 1]
    twin = {"objects": own["y"].to_numpy(), "visit_times": own["time"], "visits": own[["drug"]]}
    twin |= {"visit_sizes": own["readings"]} if "size" in design else {}
    pd.testing.assert_frame_equal(
        analysis.prediction_intervals(model, [4, 8], **twin),
        analysis.prediction_intervals(model, [4, 8], subject=1),
    )


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ("(1 | subject) + (1 | all)", "there is only one all"),
        ("(1 | subject) + (1 | row)", "no two observations share a value of row"),
        ("(1 | subject) + (1 | copy)", "already hold that level"),
        ("(1 + pair | subject)", "does not vary within a subject"),
        ("(1 + C(time) | subject)", "too few observations to tell its slopes"),
        ("(1 | subject) + (1 + drug | time)", r"cuts across.*\(1 \| time\)"),
        ("C(site) + (1 | subject) + (1 | site)", "already fit each of the 6 values of site"),
        ("us(time | pair)", "time has 4 values for 2 of pair"),
    ],
)
def test_parts_that_the_data_cannot_support(parts, cause, rng):
    rows = trial(rng)
    rows = rows.assign(all="a", row=rows.index, copy=-rows["subject"], pair=rows["site"] % 2)
    with pytest.raises(InputError, match=cause):
        fit(rows, parts)


def test_visits_that_nobody_has_together_and_times_between_visits(rng):
    rows = trial(rng).query("time != 2 + 6 * (subject % 2)")
    with pytest.warns(Note, match="No subject has both time=2 and time=8"):
        model = fit(rows, "us(time | subject)")
    with pytest.raises(InputError, match="visits alone: 2, 4, 6, 8"):
        model.predict_subject(5, subject=1)
