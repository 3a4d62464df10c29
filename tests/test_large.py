"""The ways of handling large cohorts change no result."""

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel, analysis, large, storage
from geomixed.simulation.directions import SphereGenerator
from geomixed.spaces import Correlation, Sphere
from geomixed.spaces.base import LowRank
from geomixed.spaces.sphere_crowds import CROWD
from made_up import study_in
from references import close
from running import QUICK, snakemake, tables

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def results_of(model):
    found = [model.predict([[0.5, 1]], [0, 0.5]), model.endpoints_, analysis.diagnose(model).r2]
    found += [analysis.held_out_errors(model, splits=2), analysis.locate(model, "a", 19).estimate]
    found += [analysis.term_tests(model, 19).drop(columns="seen_in")]
    return np.concatenate([np.ravel(each) for each in found])


@pytest.mark.parametrize("method", ["two_step", "reml"])
def test_arrays_on_disk_and_in_small_blocks(method, rng, tmp_path, monkeypatch):
    # Skewness is pooled over the entries of a block, which are thousands outside this test.
    monkeypatch.setattr("geomixed.analysis._flipped_entries.for_skewness", lambda u, leverage: 1)
    study = study_in(Correlation(), rng)
    expected = results_of(GeodesicMixedModel(Correlation(), method).fit(**study))
    monkeypatch.setattr(large, "ON_DISK", 1)
    monkeypatch.setattr(storage, "MAPPED_FROM", 1000)
    for module in ("large", "storage", "model.estimators", "analysis.flips", "analysis.validation"):
        monkeypatch.setattr(f"geomixed.{module}.BLOCK", 200)
    study["objects"] = large.take(study["objects"], np.arange(80))
    assert isinstance(study["objects"].base, large.FileMap)
    GeodesicMixedModel(Correlation(), method).fit(**study).save(tmp_path / "model.npz")
    model = GeodesicMixedModel.load(tmp_path / "model.npz")
    assert isinstance(model.estimator_.points.base, large.FileMap)
    close(results_of(model), expected, 1e-7)
    close(np.load(tmp_path / "model.npz")["points"], model.estimator_.points, 0)


def test_means_of_a_crowd_are_those_of_the_full_search(rng):
    draw = SphereGenerator().draw(CROWD // 50, "dense", 0.1, rng)
    x = np.column_stack([np.ones(CROWD), draw.time, draw.z[draw.subject]])
    weights = LowRank(np.array([[1, 0, 0.1], [1, 1, 0.5], [1, 0.5, 0.9]]), np.linalg.pinv(x))
    full = Sphere().means(weights[:], draw.objects).points
    close(Sphere().means(weights, draw.objects).points, full, 1e-7)


def test_jobs_that_share_the_work_give_the_tables_of_one(tmp_path):
    fmri = {
        "method": "reml",
        "splits": 2,
        "atlas": {"drop": list(range(13, 91))},
        "synthetic": {"subjects": [9], "phantoms": 0},
        "cohort": {"groups": [{"name": "CN"}]},
    }
    config = QUICK | {"paper": ["fmri"], "compare_methods": False, "fmri": fmri}
    names = ["fmri_rmpe", "fmri_quality", "fmri_CN_summaries", "fmri_CN_means", "fmri_CN_effects"]
    targets = [*(f"results/tables/{name}.csv" for name in names), "fits"]
    whole, split = tmp_path / "whole", tmp_path / "split"
    whole.mkdir(), split.mkdir()
    assert "_part" not in snakemake(whole, config, *targets)
    told = snakemake(split, config | {"parts": 3, "most_exported": 100}, *targets)
    assert "connectivity_part" in told and "Raise most_exported" in told
    assert tables(split) == tables(whole)
    ends = [pd.read_csv(each / "results/fitted/fmri_CN.subjects.csv") for each in (whole, split)]
    assert ends[0].shape[1] > 60 > ends[1].shape[1]
