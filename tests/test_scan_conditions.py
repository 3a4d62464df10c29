"""Drug studies from their files to the fit: conditions, HALFpipe's trees, and other edges."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import ledoit_wolf

from geomixed import GeodesicMixedModel, InputError, storage
from geomixed.fmri._differences import differences
from geomixed.fmri._edges import kind_for
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.cohorts.study import group_sample
from geomixed.fmri.cohorts.tables import read_cohort
from geomixed.fmri.connectivity import Connector
from geomixed.fmri.finding.scans import find_scans
from geomixed.fmri.settings import AtlasSettings
from geomixed.notes import collected
from geomixed.pipeline.fitting import fit_sample
from geomixed.pipeline.preview import preview
from geomixed.pipeline.settings import read_config
from geomixed.readers.cells import Dialect
from geomixed.sample import About
from geomixed.spaces import Edges
from references import DATA, close, needs_data
from running import QUICK, snakemake

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
OFF = ~np.eye(4, dtype=bool)


def configured(folder, scans=(), cohort=(), **fmri):
    own = {
        "scans": {"path": str(folder), **dict(scans)},
        "cohort": {"table": str(folder / "visits.csv"), "groups": [{"name": "a"}], **dict(cohort)},
    }
    return {"method": "reml", "atlas": {"regions": 4}, **own, **fmri}


def connected(folder, **fmri):
    """The matrices, the table of quality, and all that was said."""
    settings = read_config({"fmri": configured(folder, **fmri)}).fmri
    with collected() as notes:
        scans = find_scans(folder / settings.scans.path, settings.scans, Dialect())
        connector = Connector(load_atlas(settings.atlas, Dialect()), settings, Dialect())
        matrices, quality, _ = connector.connect_all(scans, {})
    return matrices, quality, " ".join(note["text"] for note in notes)


def sampled(folder, **fmri):
    settings = read_config({"fmri": configured(folder, **fmri)}).fmri
    (matrices, quality, _), cohort, question = (
        connected(folder, **fmri),
        settings.cohort,
        settings.question,
    )
    table = read_cohort(
        [folder / cohort.table], cohort, Dialect(), question, settings.scans.conditions
    )
    space = kind_for(settings).space
    return group_sample(quality, matrices, table, cohort.groups[0], cohort, 0.5, question, space)


def series_with(edge, rng, volumes=30):
    """Every pair of its four regions correlates at exactly `edge`."""
    noise = rng.normal(size=(volumes, 4))
    white = np.linalg.qr(noise - noise.mean(axis=0))[0]
    return white @ np.linalg.cholesky(np.where(OFF, edge, 1)).T


def write_trial(folder, rng, part="acq"):
    """Edges are 0.2, but 0.5 after the drug."""
    for subject, drug, when in product(range(6), ["drug", "placebo"], ["pre", "post"]):
        edge = 0.2 + 0.3 * (drug == "drug" and when == "post") + rng.normal(0, 0.003)
        np.save(folder / f"sub-{subject}_ses-{drug}_{part}-{when}_ts.npy", series_with(edge, rng))
    visits = pd.DataFrame(product(range(6), ["drug", "placebo"]), columns=["subject", "session"])
    visits.assign(drug=visits["session"]).to_csv(folder / "visits.csv", index=False)


@pytest.mark.parametrize("part", ["acq", "task", "ce", "dose"])
def test_conditions_are_not_averaged(part, tmp_path, rng):
    write_trial(tmp_path, rng, part)
    formula = f"drug * {part}"
    sample = sampled(tmp_path, formula=formula, scans={"conditions": [part]})
    model = GeodesicMixedModel(sample.space, "reml", formula=formula)
    model.fit(sample.objects, sample.subject, None, visits=sample.visits)
    cells = pd.DataFrame(product(["drug", "placebo"], ["pre", "post"]), columns=["drug", part])
    close(model.predict(cells)[..., 0, 1].ravel(), [0.2, 0.5, 0.2, 0.2], 0.005)
    assert sample.time_range == (0, 0)


@pytest.mark.parametrize(("part", "warned"), [("acq", 1), ("task", 1), ("run", 0), ("dir", 0)])
def test_averaging_what_may_be_conditions_is_warned_of(part, warned, tmp_path, rng):
    write_trial(tmp_path, rng, part)
    said = connected(tmp_path, scans={"task": ""})[2]
    assert said.count(f"12 visits mix {part}-post, {part}-pre") == warned == bool(said)


def test_a_protocol_that_changes_between_visits_is_warned_of(tmp_path, rng):
    for name in ("sub-1_ses-1", "sub-1_ses-2_acq-fast"):
        np.save(tmp_path / f"{name}_ts.npy", series_with(0.2, rng))
    assert "(acq-fast, no acq), and that can pass for change" in connected(tmp_path)[2]
    _, quality, said = connected(tmp_path, scans={"conditions": ["acq"]})
    assert list(quality["condition_acq"]) == ["none", "fast"] and "can pass" not in said


@pytest.mark.parametrize(
    ("names", "warning"),
    [
        (["1_acq-mb", "2_acq-sb"], "The subjects' scans differ in their names (acq-mb, acq-sb)"),
        (
            ["1_ses-1_dir-AP", "1_ses-2_dir-PA"],
            "subjects differ in their names (dir-AP, dir-PA)",
        ),
    ],
)
def test_an_acquisition_that_can_pass_for_an_effect(names, warning, tmp_path, rng):
    for name in names:
        np.save(tmp_path / f"sub-{name}_ts.npy", series_with(0.2, rng))
    assert warning in connected(tmp_path)[2]


def test_conditions_in_the_names_of_folders(tmp_path, rng):
    for dose in ("high", "low"):
        (folder := tmp_path / f"sub-1/ses-1/dose-{dose}").mkdir(parents=True)
        np.save(folder / "timeseries.npy", series_with(0.2, rng))
    with pytest.raises(InputError, match="or list the scans in a table"):
        connected(tmp_path)
    quality = connected(tmp_path, scans={"conditions": ["dose"]})[1]
    assert list(quality["condition_dose"]) == ["high", "low"]


def test_a_list_tells_conditions_and_their_covariates_and_repeats_are_averaged(tmp_path, rng):
    rows = pd.DataFrame(product("ab", ["hot", "cold"], [1, 2]), columns=["subject", "arm", "run"])
    rows = rows.assign(file=[f"{k}.npy" for k in rows.index], pain=np.repeat([7, 1, 9, 2], 2))
    for row in rows.itertuples():
        np.save(tmp_path / row.file, series_with(row.pain / 20 + row.run / 10, rng))
    rows.to_csv(listed := tmp_path / "visits.csv", index=False)
    scans = {"path": str(listed), "conditions": ["arm"]}
    sample = sampled(tmp_path, formula="arm + pain", scans=scans)
    assert sample.visits.to_numpy().tolist() == [["cold", 1], ["hot", 7], ["cold", 2], ["hot", 9]]
    close(sample.objects[:, 0, 1], sample.visits["pain"] / 20 + 0.15)
    said = connected(tmp_path, scans={"path": str(listed)})[2]
    assert "2 visits mix arm cold, arm hot" in said and "mix run" not in said
    assert not connected(tmp_path, scans=scans)[2]


def test_each_condition_is_cut_to_the_common_duration(tmp_path, rng):
    for when, volumes in (("pre", 20), ("post", 50)):
        np.save(tmp_path / f"sub-1_acq-{when}_ts.npy", series_with(0.2, rng, volumes))
    quality = connected(tmp_path, scans={"conditions": ["acq"]}, equal_durations=True)[1]
    assert list(quality["volumes"]) == [20, 20]


def test_conditions_that_cannot_be_meant(tmp_path, rng):
    write_trial(tmp_path, rng)
    with pytest.raises(InputError, match=r"no scan has task-… in its name. The names have acq"):
        connected(tmp_path, scans={"conditions": ["task"]})
    with pytest.raises(InputError, match="knows them as `session`"):
        connected(tmp_path, scans={"conditions": ["ses"]})
    scans = {"conditions": ["acq"]}
    with pytest.raises(InputError, match=r"needs fmri.formula"):
        sampled(tmp_path, scans=scans, cohort={"covariates": []})
    with pytest.warns(UserWarning, match="lacks the condition acq"):
        sampled(tmp_path, scans=scans, formula="drug")
    pd.read_csv(path := tmp_path / "visits.csv").assign(acq="before").to_csv(path)
    with pytest.raises(InputError, match="the cohort's table has before"):
        sampled(tmp_path, scans=scans, formula="drug * acq")


def test_a_visit_without_time_is_named_by_its_conditions(tmp_path, rng):
    write_trial(tmp_path, rng)
    visits = pd.read_csv(path := tmp_path / "visits.csv")
    visits.assign(drug=visits["drug"].mask(visits.index == 0)).to_csv(path)
    settings = {"scans": {"conditions": ["acq"]}, "formula": "drug * acq"}
    with pytest.warns(UserWarning, match="The visit drug, post of 0 is left out"):
        sample = sampled(tmp_path, **settings)
    dosed = sample.visits.eval("drug == 'drug' and acq == 'post'")
    close(sample.objects[:, 0, 1], 0.2 + 0.3 * dosed, 0.02)
    assert len(dosed) == 22
    np.save(tmp_path / "sub-7_ses-drug_acq-Pre_ts.npy", series_with(0.2, rng))
    with pytest.raises(InputError, match="the acq Pre, pre"):
        sampled(tmp_path, **settings)


def test_a_cohort_needs_no_covariates(tmp_path, rng):
    write_trial(tmp_path, rng)
    cohort = {"covariates": [], "session_years": {"placebo": 0, "drug": 1}}
    model = fit_sample(sampled(tmp_path, cohort=cohort), read_config({}).fmri.question)
    close(model.predict(None, [0, 1])[0, :, 0, 1], [0.2, 0.35], 0.005)
    config = read_config({"paper": ["fmri"], "fmri": configured(tmp_path, cohort=cohort)})
    assert "terms time" in "".join(preview(config))
    with pytest.raises(InputError, match=r"fmri\.cohort\.groups is empty\. Fill it in"):
        read_config({"fmri": {"cohort": {"groups": []}}})


@needs_data
def test_psilocybin_raises_correlations_after_the_dose():
    folder, scans = DATA / "fmri/psilocybin", {"conditions": ["acq"]}
    settings = {"formula": "drug * acq", "atlas": {}, "timeseries": {"repetition_time": 3}}
    sample = sampled(folder, scans=scans, cohort={"table": str(folder / "visits.tsv")}, **settings)
    edges = pd.Series(sample.objects[:, *np.triu_indices(90, 1)].mean(axis=1))
    means = edges.groupby([sample.visits["drug"], sample.visits["acq"]]).mean()
    close((means["psilo"] - means["placebo"])[["pre", "post"]], [0, 0.030], 0.001)


def write_halfpipe(folder, rng, features):
    for subject, own in enumerate(features):
        run = folder / f"derivatives/halfpipe/sub-{subject}/func/task-rest"
        run.mkdir(parents=True)
        (run.parent / f"sub-{subject}_task-rest_setting-preproc_bold.nii.gz").touch()
        (run / f"sub-{subject}_task-rest_feature-seed_desc-design_matrix.tsv").touch()
        for feature in own:
            stem = f"{run}/sub-{subject}_task-rest_feature-corrMatrix{feature}_atlas-a_"
            series = 9000 + series_with(feature / 10, rng)
            np.savetxt(f"{stem}timeseries.tsv", series, delimiter="\t")
            np.savetxt(f"{stem}desc-correlation_matrix.tsv", np.corrcoef(series.T), delimiter="\t")
            np.savetxt(f"{stem}desc-covariance_matrix.tsv", np.cov(series.T), delimiter="\t")
            stated = {"FDMean": 0.2 * (subject + 1), "RepetitionTime": 2, "NumberOfVolumes": 30}
            stated["Coverage"] = [1, 0.9, 0.6, 0.8]
            Path(f"{stem}timeseries.json").write_text(json.dumps(stated))


@pytest.mark.parametrize("kind", ["auto", "matrix"])
def test_a_halfpipe_tree_with_its_motion_and_coverage(kind, tmp_path, rng):
    write_halfpipe(tmp_path, rng, [[1, 2], [2], [2]])
    scans = {"kind": kind}
    matrices, quality, said = connected(tmp_path, scans=scans, quality={"max_mean_fd": 0.5})
    close(matrices[:, OFF], np.full((2, 12), 0.2))
    close(quality["mean_fd"], [0.2, 0.4, 0.6])
    assert set(quality["kind"]) == {kind.replace("auto", "timeseries")}
    assert quality["seconds"][0] == 60 and "Only corrMatrix2 is used" in said
    assert (
        "The region 3 is mostly"
        in connected(tmp_path, scans=scans, quality={"min_coverage": 0.7})[2]
    )
    limits = {"min_coverage": 0.7, "drop_regions_lacking_in": 0}
    matrices, quality, _ = connected(tmp_path, scans=scans, quality=limits)
    assert matrices.shape == (3, 3, 3) and set(quality["min_coverage"]) == {0.8}


def test_one_visit_each_needs_no_time(tmp_path, rng):
    write_halfpipe(tmp_path, rng, [[2], [2], [2]])
    (tmp_path / "visits.csv").write_text("subject\n0\n1\n2\n")
    close(sampled(tmp_path, formula="motion").covariates["motion"], [0.2, 0.4, 0.6])


def test_features_that_all_runs_have_are_the_users_choice(tmp_path, rng):
    write_halfpipe(tmp_path, rng, [[1, 2], [1, 2]])
    with pytest.raises(InputError, match=r'like "\*feature-corrMatrix1_\*"'):
        connected(tmp_path)
    close(connected(tmp_path, scans={"pattern": "*feature-corrMatrix1_*"})[0][:, 0, 1], [0.1, 0.1])


@pytest.mark.parametrize("stated", [{"FDMean": "much"}, {"FDMean": -1}, {"Coverage": [1, 1]}])
def test_a_sidecar_that_makes_no_sense_excludes_its_scan(stated, tmp_path, rng):
    np.save(tmp_path / "sub-1_ts.npy", series_with(0.2, rng))
    (tmp_path / "sub-1_ts.json").write_text(json.dumps(stated))
    assert f"{next(iter(stated))} in the sidecar" in connected(tmp_path)[1]["reason"][0]


@needs_data
def test_a_real_halfpipe_tree_gives_halfpipes_own_matrix():
    folder = DATA / "fmri/halfpipe"
    atlas = {"labels": str(folder / "atlas/atlas-Schaefer2018Combined_dseg.tsv")}
    matrices, quality, _ = connected(folder, atlas=atlas, quality={"drop_regions_lacking_in": 0})
    sidecars = sorted(folder.rglob("*corrMatrix2*.json"))
    covered = np.min([json.loads(file.read_text())["Coverage"] for file in sidecars], axis=0) >= 0.5
    close(matrices[0], np.loadtxt(next(folder.rglob("*_matrix.tsv")))[covered][:, covered], 1e-7)
    close(quality["mean_fd"], [0.162, 0.342, 0.316], 1e-3)


@pytest.mark.parametrize(
    ("name", "content", "found"),
    [
        ("sub-1_feature-corrMatrix_timeseries", "series", "timeseries"),
        ("sub-1_feature-corrMatrix", "series", "timeseries"),
        ("correlation_study_sub-1", "series", "timeseries"),
        ("sub-1_desc-timeseries_relmat", "matrix", "matrix"),
        ("sub-1_fc", "matrix", "matrix"),
        ("matrix_sub-1", "cut", "not a square matrix"),
        ("sub-1_relmat", "series", "not a square matrix"),
        ("sub-1_timeseries", "matrix", "Set fmri.timeseries.regions_in, or fmri.scans.kind"),
    ],
)
def test_suffix_and_shape_tell_series_from_matrix(name, content, found, tmp_path, rng):
    series, matrix = series_with(0.2, rng), np.where(OFF, 0.2, 1)
    np.savetxt(
        tmp_path / f"{name}.txt", {"series": series, "matrix": matrix, "cut": matrix[:3]}[content]
    )
    matrices, quality, _ = connected(tmp_path)
    assert found in (quality["reason"][0] or quality["kind"][0])
    close(matrices, np.broadcast_to(matrix, matrices.shape))


@pytest.mark.parametrize(
    "text",
    [
        "1\tSchaefer2018_7Networks_LH_Vis_1\n2\tLeft thalamus\n3\tROI\n",
        "# colours\n1 7Networks_LH_Vis_1 120 18 131 0\n2 b 0 0 0 0\n\n3 c 1 1 1 0\n",
        "index,name,network\n1,a,Vis\n2,n/a,n/a\n3,n/a,NA\n",
        "# index name network\n1 a Vis\n2 b None\n3 c n/a\n",
    ],
)
def test_tables_of_regions_without_a_header_or_a_network(text, tmp_path):
    (tmp_path / "atlas.txt").write_text(text)
    atlas = load_atlas(AtlasSettings(labels=str(tmp_path / "atlas.txt")), Dialect())
    assert (atlas.labels, atlas.lobes) == ([1, 2, 3], ["Vis", "", ""])
    assert len(set(atlas.names)) == 3 and "n/a" not in atlas.names


def test_partial_correlations_of_a_chain_whatever_its_units(tmp_path, rng):
    chain = rng.normal(size=(5000, 4)).cumsum(axis=1)
    np.save(tmp_path / "sub-1_ts.npy", chain * [1, 1000, 1, 0.001] + 500)
    (partial,) = connected(tmp_path, edges="partial")[0]
    close(partial[np.triu_indices(4, 1)], [0.5, 0, 0, 0.5, 0, 0.5**0.5], 0.04)
    precision = np.linalg.inv(ledoit_wolf((chain - chain.mean(0)) / chain.std(0))[0])
    close(partial, -precision / np.sqrt(np.outer(*[np.diag(precision)] * 2)) * OFF)
    close(connected(tmp_path, edges="fisher_z")[0][0], np.arctanh(np.corrcoef(chain.T) * OFF))
    assert "no ready matrix" in connected(tmp_path, edges="weights")[2]


@pytest.mark.parametrize(
    ("edge", "diagonal", "settings", "expected"),
    [
        (-0.8, 1, {}, "set fmri.edges to partial"),
        (300, 0, {}, "set fmri.edges to partial"),
        (-0.8, -1, {"edges": "partial"}, -0.8),
        (-2, np.inf, {"edges": "partial", "matrix_values": "fisher_z"}, np.tanh(-2)),
        (-0.3, [1.2, 1.5, 1.1, 1.3], {"edges": "partial"}, "by its diagonal"),
        (-2, 0, {"edges": "partial"}, "outside the bounds -1 and 1"),
        (-2, np.nan, {"edges": "fisher_z"}, -2),
        (0.5, 1, {"edges": "fisher_z"}, "as correlations do"),
        (0.5, 1, {"edges": "fisher_z", "matrix_values": "correlation"}, np.arctanh(0.5)),
        (1, 1, {"edges": "fisher_z", "matrix_values": "correlation"}, "no Fisher z value"),
        (300, 77, {"edges": "weights"}, 300),
        (-3, 0, {"edges": "weights"}, "set fmri.edges to signed"),
        (-3, 0, {"edges": "signed"}, -3),
        (np.tril(np.full((4, 4), 0.1)), 0, {"edges": "partial"}, 0.1),
        (np.triu(np.full((4, 4), 5)), 0, {"edges": "weights"}, 5),
        (np.arange(16).reshape(4, 4), 0, {"edges": "weights"}, "is not symmetric"),
    ],
)
def test_ready_matrices_of_other_edges(edge, diagonal, settings, expected, tmp_path):
    (tmp_path / "sub-1/dwi").mkdir(parents=True)
    np.save(tmp_path / "sub-1/dwi/sub-1_sift2.npy", np.where(OFF, edge, diagonal))
    matrices, quality, _ = connected(tmp_path, **settings)
    if isinstance(expected, str):
        assert expected in quality["reason"][0]
    else:
        close(matrices[0], expected * OFF)


def test_plain_correlations_do_not_pass_for_partial_ones(tmp_path):
    for name, edge in (("1_desc-correlation", 0.1), ("2", 0.5), ("3_desc-partialcorrelation", 0.3)):
        np.save(tmp_path / f"sub-{name}_matrix.npy", np.where(OFF, edge, 1))
    quality = connected(tmp_path, edges="partial")[1]
    assert ["by its name" in reason for reason in quality["reason"]] == [True, False, False]
    assert ["may be plain" in notes for notes in quality["notes"]] == [False, True, False]


def test_a_fit_of_edges_is_each_entrys_line_within_its_bounds(tmp_path, rng):
    time, subject = np.tile([0, 1, 2], 8), np.repeat(range(8), 3)
    half = np.triu(rng.uniform(9, 10, (24, 4, 4)) - 4 * time[:, None, None], 1)
    model = GeodesicMixedModel(Edges(lower=0), "reml").fit(half + half.mT, subject, time)
    model.save(tmp_path / "model.npz")
    fitted = GeodesicMixedModel.load(tmp_path / "model.npz").predict(None, [0, 5])[0]
    close(fitted[0, 1, 3], np.polyfit(time, half[:, 1, 3], 1)[1], 1e-6)
    assert not fitted[1].any()


def test_dated_scans_whose_formula_has_no_time_compare_their_levels():
    levels = {"covariate": "drug", "level": ["none", "low", "high"], "covariate_value": np.nan}
    steady = np.multiply.outer([[0.1, 0.2, 0.5]] * 2, OFF)
    shown = [0, 1], pd.DataFrame(levels), About("a", "synthetic", "")
    found = differences(steady, *shown)
    close(found.matrices[:, 0, 0, 1], [0.1, 0.4])
    assert found.spans == ["low minus none (drug)", "high minus none (drug)"]
    close(differences(steady.cumsum(axis=0), *shown).matrices[0, :, 0, 1], [0.1, 0.2, 0.5])


def test_conditions_and_other_edges_reach_their_figures(tmp_path, rng):
    write_trial(tmp_path, rng)
    (tmp_path / "atlas.csv").write_text("index,x,y,z\n1,-30,0,0\n2,30,0,0\n3,0,40,9\n4,0,-60,9\n")
    settings = {"formula": "drug * acq", "edges": "fisher_z", "atlas": {"labels": "atlas.csv"}}
    fmri = configured(tmp_path, {"conditions": ["acq"], "synthetic": True}, **settings)
    names = ["fmri_brain_a", "fmri_change", "fmri_networks_a"]
    targets = [f"results/figures/{name}.png" for name in names]
    config = QUICK | {"paper": ["fmri"], "fmri": fmri, "networks": {"density": 0.5}}
    snakemake(tmp_path, config, *targets)
    stored = storage.load(tmp_path / "results/studies/fmri_a/networks.npz", "networks")
    close(stored["matrices"][..., 0, 1], np.arctanh([[0.5, 0.2], [0.2, 0.2]]), 0.006)
    assert not np.ptp(stored["position"], axis=(0, 1)).any()
