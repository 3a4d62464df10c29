"""Pages of synthetic studies that are no paths of many subjects, and what `check` says of them."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel, InputError, storage
from geomixed.pipeline.cautions import _trusted
from geomixed.pipeline.preview import preview
from geomixed.pipeline.settings import read_config
from references import close
from running import snakemake

REML = {"space": "euclidean", "method": "reml", "splits": 1, "synthetic": True}
INFERENCE = {"resamples": 12, "permutations": 199, "shuffles": 2, "time_points": 2}
WEEKS, RISE = [0, 1, 6], [0, 3, 1]


def crossed(**values):
    return pd.MultiIndex.from_product(values.values(), names=list(values)).to_frame(index=False)


def write_scans(folder, rng):
    """Every edge is 0.2 under placebo, and 0.5 under the drug."""
    scans = crossed(subject=range(8), session=["placebo", "drug"])
    scans = scans.assign(file=[f"{k}.npy" for k in scans.index], kind="matrix")
    for row in scans.itertuples():
        edges = np.triu(rng.normal(0.5 if row.session == "drug" else 0.2, 0.01, (4, 4)), 1)
        np.save(folder / row.file, edges + edges.T + np.eye(4))
    scans.assign(dose=scans["session"]).to_csv(folder / "scans.csv", index=False)
    return {
        "method": "reml",
        "formula": "dose",
        "reference": {"dose": "placebo"},
        "splits": 1,
        "scans": {"path": str(folder / "scans.csv"), "synthetic": True},
        "atlas": {"regions": 4},
        "cohort": {"groups": [{"name": "all"}]},
    }


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("designs"), np.random.default_rng(0)
    few = crossed(subject=range(4), time=WEEKS)
    few["value"] = np.tile(RISE, 4) + rng.normal(0, 0.1, len(few))
    swings = crossed(subject=range(16), time=range(8))
    swings["arm"] = np.where(swings["subject"] % 2, "b", "a")
    swings["value"] = np.tile([-2, 0, -3, 1, -1, 3, 0, 2], 16) + 3 * (swings["arm"] == "b")
    swings["value"] += rng.normal(0, 0.5, len(swings))
    studies = {}
    for name, table, formula in (("few", few, "C(time)"), ("swings", swings, "arm + time")):
        table.to_csv(folder / f"{name}.csv", index=False)
        studies[name] = REML | {"observations": f"{name}.csv", "formula": formula}
    short = crossed(subject=range(24), time=[0, 1, 2])
    short["time"] *= np.where(short["subject"] < 12, 2, 0.05)
    short["value"] = short["time"] + rng.normal(0, 0.5, len(short))
    short.to_csv(folder / "short.csv", index=False)
    studies["short"] = REML | {"observations": "short.csv", "method": "two_step"}
    config = {"paper": ["fmri"], "fmri": write_scans(folder, rng), "inference": INFERENCE}
    snakemake(folder, config | {"studies": studies})
    return folder / "results"


def section(results, number):
    page = (results / "index.html").read_text()
    return re.search(f'<section id="section-{number}">.*?</section>', page, re.S)[0]


def words(markup):
    return html.unescape(re.sub(r"<script.*?</script>|<[^>]+>", " ", markup, flags=re.S))


def test_too_few_subjects_are_described_at_their_visits(results):
    text = words(section(results, 1))
    assert text.count("4 subjects are too few for any test") == 1
    assert "Not tested: change over time" in text and "Not found" not in text
    assert "was found" not in text and "prediction error is not measured" in text
    fit = pd.read_csv(results / "fitted/few.csv")
    observed = pd.read_csv(results.parent / "few.csv").groupby("time")["value"].mean()
    assert fit["time"].tolist() == WEEKS
    close(fit["value"], observed, 1e-8)
    for name in ("fitted/few.subjects.csv", "tables/few_summaries.csv"):
        assert pd.read_csv(results / name)["time"].unique().tolist() == WEEKS
    explorer = json.loads((results / "studies/few/explorer.json").read_text())
    assert explorer["time"]["options"] == ["0", "1", "6"]


def test_shared_swings_make_a_trend_tentative_and_leave_the_arms_found(results):
    found = re.findall(r'<li class="(found|tentative)">(.*?)</li>', section(results, 3), re.S)
    (first, trend), (second, arm) = found
    assert first == "tentative" and "may change over time" in trend
    assert second == "found" and "differs by arm" in arm
    assert "In doubt: shared swings" in trend and "tag flag" not in arm
    opening = " ".join(words(section(results, 3)).split("The study")[0].split())
    assert opening.count("add (1 | time)") == 1
    assert "puts in doubt the change over time. It does not touch the effect of arm." in opening
    anchors = re.findall(r'class="tag flag" href="#(.*?)"', trend)
    assert all(f'id="{anchor}"' in section(results, 3) for anchor in anchors)


def test_findings_come_from_reml_where_the_two_step_fit_is_flagged(results):
    folder, text = results / "studies/short", words(section(results, 2))
    flags = storage.load(folder / "two_step/diagnostics.npz", "diagnostics")["flags"]
    assert "two_step" in flags and _trusted([["waves", "dropout"], []]) == 0
    assert GeodesicMixedModel.load(folder / "findings/model.npz").method == "reml"
    tests = pd.read_csv(results / "tables/short_tests.csv").set_index(["term", "method"])
    of_reml, of_two_step = tests.loc["change over time"].loc[["reml", "two_step"], "p_combined"]
    assert of_reml != of_two_step and f"changes over time (p = {of_reml:.2g})" in text
    assert (
        text.count("come from REML") == 1 and "multiplies the noise" not in text.split("Tables")[0]
    )


def test_a_study_without_time_shows_its_conditions_and_no_path(results):
    fit = pd.read_csv(results / "fitted/fmri_all.csv").set_index("condition")
    close(fit.loc[["placebo", "drug"], "1:2"], [0.2, 0.5], 0.02)
    own = pd.read_csv(results / "fitted/fmri_all.subjects.csv").groupby("condition")["1:2"]
    close(own.mean()[["placebo", "drug"]], [0.2, 0.5], 0.02)
    for path in [*results.glob("fitted/fmri*.csv"), *results.glob("tables/fmri*.csv")]:
        assert "time" not in pd.read_csv(path), path
    graphs = sorted(path.name for path in results.glob("fmri/networks/all/*.graphml"))
    assert graphs == ["all_drug.graphml", "all_placebo.graphml"]
    explorer = json.loads((results / "studies/fmri_all/explorer.json").read_text())
    assert explorer["time"]["options"] == ["placebo", "drug"]
    text = words(section(results, 4))
    assert "higher for drug than for placebo" in text
    assert not re.findall(r"over time|time 0|at time|endpoints|no-change|the start", text)
    assert "slope" not in words((results / "index.html").read_text()).split("Visits were")[1]


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        ({"formula": "dose + age"}, "age"),
        ({"weights": "size"}, "not known"),
        ({"formula": "dose + time"}, "Nothing tells when"),
        ({"scans": {}, "synthetic": {"subjects": [8]}}, "dose"),
        ({"reference": {"dose": "none"}}, "none"),
        ({"cohort": {"groups": [{"name": "MCI", "labels": ["MCI"]}]}}, "Nobody is in the group"),
        ({"cohort": {"groups": [{"name": "all", "n_train": 1}]}}, "Too few subjects to validate"),
    ],
)
def test_check_refuses_a_design_of_scans_that_a_run_would(change, refusal, tmp_path, rng):
    settings = write_scans(tmp_path, rng)
    told = "\n".join(preview(read_config({"paper": ["fmri"], "fmri": settings})))
    assert "without time" in told and "Each subject has a level of their own." in told
    with pytest.raises(InputError, match=refusal):
        list(preview(read_config({"paper": ["fmri"], "fmri": settings | change})))


def test_weights_are_not_put_to_the_two_step_method(tmp_path, rng):
    table = crossed(subject=range(8), time=WEEKS)
    table.assign(value=rng.normal(size=24), n=rng.integers(5, 50, 24)).to_csv(tmp_path / "x.csv")
    study = REML | {"observations": str(tmp_path / "x.csv"), "columns": {"size": "n"}}
    config = read_config({"paper": [], "studies": {"x": study | {"weights": "size"}}})
    assert "a + b / size" in "\n".join(preview(config))
