"""Power from a pilot: against closed forms, and from the command line to the page."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from scipy.spatial.distance import cdist, squareform

from geomixed import GeodesicMixedModel, InputError, analysis
from geomixed.analysis._pilot import Pilot
from geomixed.analysis._scores import Scores
from geomixed.analysis.hypotheses import pose_term, term_index
from geomixed.pipeline.settings import read_config
from geomixed.pipeline.studies import plan_studies
from geomixed.spaces import Distances, Euclidean
from references import close
from running import geomixed

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def trial(rng, subjects, effect):
    """Two arms at two times. A subject's change has the variance 2 in each coordinate."""
    subject, time = np.arange(subjects).repeat(2), np.tile([0, 1], subjects)
    y = rng.normal(size=(subjects, len(effect)))[subject] + np.outer(subject % 2 * time, effect)
    people = pd.DataFrame({"arm": np.arange(subjects) % 2, "site": np.arange(subjects) // 4})
    return y + rng.normal(size=y.shape), subject, time, people


def fitted(y, *design, parts="", space=None, **options):
    formula = f"arm * time + (1 | subject){parts}"
    model = GeodesicMixedModel(space or Euclidean(), "reml", formula=formula)
    return model.fit(y, *design, **options)


def power_of_t_test(difference, spread, subjects):
    centrality, freedom = difference / spread * np.sqrt(subjects) / 2, np.asarray(subjects) - 2
    return stats.ncf.sf(stats.f.isf(0.05, 1, freedom), 1, freedom, centrality**2)


def test_a_scalar_has_the_power_of_the_t_test_and_its_limits(rng):
    y, *design = trial(rng, 200, [1])
    changes = np.diff(y.reshape(100, 2, 2), axis=2)[..., 0]
    test, spread = stats.ttest_ind(*changes.T[::-1]), changes.var(axis=0, ddof=1).mean() ** 0.5
    found = analysis.power(fitted(y, *design), "arm:time", [40, 160], 0.7)
    differences = np.diff(changes.mean(axis=0))[0], *test.confidence_interval()
    for column, difference in zip(["power", "lower", "upper"], differences, strict=True):
        close(found[column], power_of_t_test(0.7 * difference, spread, [40, 160]), 0.07)


@pytest.mark.parametrize("method", ["two_step", "reml"])
def test_a_stated_distance_needs_only_the_pilots_noise(method, rng):
    y, subject, time, people = trial(rng, 30, [0])
    spread = np.diff(y.reshape(15, 2, 2), axis=2).var(axis=0, ddof=1).mean() ** 0.5
    model = GeodesicMixedModel(Euclidean([3]), method).fit(y, subject, 4 * time, people[["arm"]])
    found = analysis.power(model, "arm:time", 40, distance=1 / 4 / 3, simulations=300)
    spreads = spread * np.sqrt(np.r_[1, 28 / stats.chi2.ppf([0.025, 0.975], 28)])
    close(found.iloc[0, 1:], power_of_t_test(1, spreads, 40), 0.08)


def test_subjects_with_a_baseline_alone_count_among_the_enrolled(rng):
    y, subject, time, people = trial(rng, 80, [0])

    def power(rows, subjects):
        pilot = GeodesicMixedModel(Euclidean(), "two_step")
        pilot.fit(y[rows], subject[rows], time[rows], people[["arm"]].rename_axis("id"))
        return analysis.power(pilot, "arm:time", subjects, distance=1, simulations=30)

    with pytest.warns(UserWarning, match="leaves out 40 of its 80 subjects"):
        halved = power((subject < 40) | (time == 0), None)
    assert halved["subjects"][0] == 80
    close(halved["power"], power(subject < 40, None)["power"])


@pytest.mark.parametrize(
    ("formula", "term", "longest"),
    [
        ("arm * time", "arm:time", 2),
        ("arm * C(time)", "arm:C(time)", 4),
        ("time + arm:sex + (1 | subject)", "arm:sex", 2),
    ],
)
def test_a_distance_is_between_the_farthest_levels_whichever_is_first(formula, term, longest, rng):
    subject, time = np.arange(60).repeat(3), np.tile([0, 1, 2], 60)
    people = pd.DataFrame({"arm": list("abc") * 20, "sex": list("fm") * 30})
    y = rng.normal(0, 1e-3, 180) + subject % 3 * time
    for first in "abc":
        model = GeodesicMixedModel(Euclidean(), "reml", formula=formula, reference={"arm": first})
        model.fit(y, subject, time, people)
        posed = pose_term(model, term_index(model, term))
        stated = Pilot.of(model, term, longest, 0.95, 0).effects[0][0]
        close(np.linalg.norm(stated) / np.linalg.norm(Scores.of(posed, y[:, None]).fitted), 1, 0.01)


def test_a_distance_says_its_unit_where_roots_may_be_taken(rng):
    y, *design = trial(rng, 20, np.zeros(8))
    matrix = cdist(y, y, "cityblock")
    apart = np.sqrt(squareform(matrix).mean())
    pilot = fitted(matrix, *design, space=Distances("root"))
    with pytest.warns(UserWarning, match=f"lie {apart:.3g} apart.*square roots.*by 0.04"):
        analysis.power(pilot, "time", 20, distance=0.2, simulations=1)


def test_a_fitted_effect_that_is_noise_gives_no_power(rng):
    """Taken at its word, it would be found in nearly every study twice as large."""
    pilots = [fitted(*trial(rng, 30, np.zeros(200))) for _ in range(7)]
    found = pd.concat(analysis.power(each, "arm:time", 60, simulations=10) for each in pilots)
    assert found["power"].median() <= 0.1 and found["lower"].mean() <= 0.15
    assert found["upper"].mean() > found["power"].mean() + 0.2
    with pytest.warns(UserWarning, match="cannot tell arm:time from noise"):
        analysis.power(pilots[0], "arm:time", 60, simulations=1)


def test_a_small_pilots_noise_has_all_its_dimensions(rng):
    """For a diffuse effect, the sum is about as good as the combined test, and is a χ²."""
    effect = 0.7 * (-1) ** np.arange(300)
    y, *design = trial(rng, 30, effect)
    model = fitted(cdist(y, y), *design, space=Distances())
    expected = stats.ncx2.sf(stats.chi2.isf(0.05, 300), 300, np.sum((0.2 * effect) ** 2) * 60 / 8)
    for pilot in fitted(y, *design), model:
        found = analysis.power(pilot, "arm:time", 60, 0.2, simulations=100)
        close(found["power"], [expected], 0.17)


def test_one_moved_entry_has_the_power_of_the_largest(rng):
    pilot = fitted(*trial(rng, 600, 1.5 * (np.arange(100) == 7)))
    found = analysis.power(pilot, "arm:time", 80, simulations=40)
    assert found["power"][0] > 0.7  # Bonferroni's rule has 0.86, and the sum alone 0.45.


def test_clusters_count_and_seeds_repeat(rng):
    y, subject, time, people = trial(rng, 400, [1])
    people["site"] = np.arange(400) // 8 * 2 + people["arm"]
    y += time[:, None] * rng.normal(0, 1.5, (100, 1))[people["site"]][subject]
    plain, clustered, again = (
        analysis.power(
            fitted(y, subject, time, people, cluster=each), "arm:time", 120, simulations=80
        )
        for each in (None, "site", "site")
    )
    assert clustered["power"][0] < plain["power"][0] - 0.15
    assert clustered.equals(again)


def test_what_cannot_be_answered_is_refused(rng):
    y, subject, time, people = trial(rng, 40, [1])
    model = fitted(y, subject, time, people)
    for arguments, cause in [
        (("dose", 40), "no term 'dose'"),
        (("arm", 4), "Ask for 6 or more"),
        (("arm", [40.5]), "whole numbers"),
        (("arm", 40, -1), "from 0 up"),
    ]:
        with pytest.raises(InputError, match=cause):
            analysis.power(model, *arguments)
    with pytest.raises(InputError, match="whole number of simulations"):
        analysis.power(model, "arm", simulations=2.5)
    people["arm"] = people["site"] % 2
    y += 3 * rng.normal(size=(10, 1))[subject // 4]
    with pytest.raises(InputError, match="judged against the values of site"):
        analysis.power(fitted(y, subject, time, people, parts=" + (1 | site)"), "arm", 80)
    with pytest.raises(InputError, match="6 or more subjects"):
        analysis.power(fitted(*trial(rng, 5, [1])), "time", 80)
    with pytest.raises(InputError, match="power names no study mine"):
        plan_studies(read_config({"power": [{"study": "mine", "term": "time"}]}))


def test_the_command_needs_no_run(tmp_path, rng):
    y, subject, time, people = trial(rng, 60, [2])
    table = {"subject": subject, "time": time, "value": y[:, 0], "arm": people["arm"][subject]}
    pd.DataFrame(table).to_csv(tmp_path / "pilot.csv", index=False)
    study = {"space": "euclidean", "observations": "pilot.csv", "formula": "arm * time"}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump({"studies": {"pilot": study}}))
    options = "--subjects 10 100 --simulations 40 --configfile mine.yaml"
    lines = geomixed(tmp_path, "power", "arm:time", *options.split())
    assert any("80/80" in line for line in lines) and "pilot_arm_by_time.png" in lines[-1]
    found = pd.read_csv(tmp_path / "results/power/pilot_arm_by_time.csv")
    assert found["subjects"].tolist() == [10, 100] and found["power"][0] < 0.8 < found["power"][1]
