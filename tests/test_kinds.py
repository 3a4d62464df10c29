"""Every registered kind of data, from a table to the page; and what each does with bad input."""

import re
import shutil
from html import unescape

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import squareform

from geomixed import InputError
from geomixed.kinds import KINDS
from geomixed.notes import collected
from geomixed.own.study import own_sample
from geomixed.pipeline.fitting import fit_sample
from geomixed.readers.cells import Dialect
from geomixed.settings import Question
from geomixed.spaces import Laplacian
from references import ROOT, close
from running import QUICK, snakemake

SERIES = {"form": "series", "columns": {"values": ["a", "b", "c"]}}
# For each space: how many rows a visit has, its columns of random numbers, and its settings.
EXAMPLES = {
    "wasserstein": (20, ["value"], {"form": "samples", "quantiles": 10}),
    "correlation": (20, ["a", "b", "c"], SERIES | {"groups": {"one": ["a", "b"], "two": ["c"]}}),
    "power_spd": (20, ["a", "b", "c"], SERIES),
    "log_cholesky": (20, ["a", "b", "c"], SERIES),
    "log_euclidean": (20, ["a", "b", "c"], SERIES),
    "bures_wasserstein": (20, ["a", "b", "c"], SERIES),
    "sphere": (1, ["latitude", "longitude"], {}),
    "circle": (1, ["value"], {"period": "time_of_day"}),
    "composition": (1, ["a", "b", "c"], {"columns": {"values": ["a", "b", "c"]}}),
    "laplacian": (3, ["weight"], {}),
    "edges": (1, ["a", "b", "c"], {"lower": 0}),
    "trees": (1, ["a", "b", "c"], {}),
    "distances": (1, ["a"], {"observations": "matrix.csv", "samples": "distances.csv"}),
    "euclidean": (1, ["a", "b"], {"columns": {"values": ["a", "b"]}, "standardise": True}),
}


def example_table(space, rng):
    rows, numbers, _ = EXAMPLES[space]
    keys = pd.MultiIndex.from_product(
        [range(8), range(3), range(rows)], names=["subject", "time", "k"]
    )
    table = keys.to_frame(index=False)
    table[numbers] = rng.uniform(5, 9, (len(table), len(numbers))).round(4)
    table["arm"] = np.where(table["subject"] % 2, "<i>treated", "control")
    if space == "trees":
        newick = "(A:{0.a},'<i>B':{0.b},(C:1,D:1):{0.c});".format
        table["tree"] = [newick(row) for row in table.itertuples()]
    return table.assign(source=table["k"], target=table["k"] + 1)


def test_every_kind_runs_from_a_table_to_the_page(tmp_path, rng):
    assert set(EXAMPLES) == set(KINDS)
    studies = {}
    for space, (_, _, settings) in EXAMPLES.items():
        table = example_table(space, rng)
        if space == "distances":
            table = table.assign(sample=table.index)
            pd.DataFrame(abs(table["a"].to_numpy() - table[["a"]].to_numpy())).to_csv(
                tmp_path / "matrix.csv"
            )
        if space == "edges":
            table["file"] = [f"{k}.npy" for k in table.index]
            for row in table.itertuples():
                np.save(tmp_path / row.file, squareform([row.a, row.b, row.c]))
        table.to_csv(tmp_path / f"{space}.csv", index=False)
        question = {"method": "reml", "formula": "arm * time", "splits": 1}
        studies[space] = {"space": space, "observations": f"{space}.csv", **question, **settings}
    power = [{"study": "distances", "term": "time", "subjects": [9, 20], "simulations": 4}]
    config = {"paper": [], "studies": studies, "power": power, "caption_files": True}
    snakemake(tmp_path, QUICK | config)
    results = tmp_path / "results"
    page = (results / "index.html").read_text()
    assert page.count("Sample size") == 1 and "figures/distances_power.png" in page
    assert "<i>treated" not in page
    for picture in results.glob("figures/*.png"):
        shown, data, *cautions = picture.with_suffix(".caption.txt").read_text().splitlines()
        assert shown.endswith(".") and data.startswith("Data: ")
        if f"figures/{picture.name}" in page:
            assert all(line in unescape(page) for line in cautions)
    for space in KINDS:
        assert f"figures/{space}_fit.png" in page
        assert (f"figures/{space}_located.png" in page) == (space != "distances")
        effects = pd.read_csv(results / f"tables/{space}_effects.csv")
        assert set(effects["term"]) == {"arm", "time", "arm:time"}
        assert effects.eval("lower <= estimate <= upper").all()
        assert pd.read_csv(results / f"tables/{space}_reliability.csv")["icc"].between(0, 1)[0]
        close(pd.read_csv(results / f"tables/{space}_variance.csv")["share"].sum(), 1, 1e-8)
    assert page.count("reliability of the whole object.") == len(KINDS)
    fits = {space: pd.read_csv(results / f"fitted/{space}.csv") for space in KINDS}
    assert list(fits["sphere"].columns[-2:]) == ["latitude", "longitude"]
    assert fits["circle"]["Time of day (hours)"].between(5, 9).all()
    close(fits["composition"][["a", "b", "c"]].sum(axis=1), np.ones(22), 1e-8)
    assert fits["laplacian"]["0:1"].between(5, 9).all() and not fits["laplacian"]["0:2"].any()
    assert (fits["trees"]["Resolved splits"] == 1).all() and "<i>B" not in page
    assert fits["edges"]["1:3"].between(5, 9).all()
    assert fits["euclidean"]["a"].between(5, 9).all()
    assert len(pd.read_csv(results / "tables/correlation_pairs.csv")) == 3 * 2


def test_the_new_kind_in_the_contributors_guide_runs_to_the_page(tmp_path, rng):
    """Its space, its file and its one line are added to a copy of the workflow."""
    for part in ("workflow", "config", "envs", "profiles"):
        shutil.copytree(ROOT / part, tmp_path / part)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    guide = (ROOT / "CONTRIBUTING.md").read_text()
    for name, code in re.findall(r"^```py (\S+)\n(.*?)^```", guide, re.DOTALL | re.MULTILINE):
        file = tmp_path / name
        file.write_text(
            file.read_text().replace("KINDS = {\n", "KINDS = {\n" + code) if file.exists() else code
        )
    example_table("euclidean", rng).to_csv(tmp_path / "doses.csv", index=False)
    study = {"space": "positive", "observations": "doses.csv", "columns": {"values": ["a", "b"]}}
    config = QUICK | {
        "paper": [],
        "compare_methods": False,
        "studies": {"doses": study | {"splits": 1}},
    }
    snakemake(tmp_path, config, root=tmp_path)
    assert "positive amounts under the distance" in (tmp_path / "results/index.html").read_text()
    assert "Total" in (tmp_path / "results/tables/doses_effects.csv").read_text()


def read(tmp_path, table, space, **settings):
    """The sample, its words, and all notes as one text."""
    (tmp_path / "table.csv").write_text(table.replace(" / ", "\n"))
    study = {"space": space, "observations": str(tmp_path / "table.csv"), **settings}
    with collected() as notes:
        sample, about = own_sample("mine", study, Dialect())
    return sample, about, " ".join(note["item"] + " " + note["text"] for note in notes)


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("subject,time,a,b / s,0,0.25,0.75 / s,1,0,1", {"values": ["a", "b"]}),
        ("subject,time,a,b / s,0,25,75 / s,1,0,100", {"values": ["a", "b"]}),
        ("subject,time,a,b / s,0,2,6 / s,1,0,31 / s,2,0,0", {"values": ["a", "b"]}),
        ("subject,time,part,value / s,0,b,6 / s,1,b,31 / s,0,a,2", {}),
    ],
)
def test_every_form_of_one_composition(table, columns, tmp_path):
    sample, about, notes = read(tmp_path, table, "composition", columns=columns)
    close(fit_sample(sample, Question()).predict(None, [0, 1])[0], [[0.25, 0.75], [0, 1]])
    assert about.coordinates == ["a", "b"]
    assert ("only zeros" in notes) == ("s,2" in table)


@pytest.mark.parametrize(
    ("period", "values", "middle"),
    [
        ("degrees", ("350", "20"), 5),
        (360, ("-10", "380"), 5),
        ("radians", ("6", "0.5"), 3.25 - np.pi),
        ("time_of_day", ("23:30", "1:30"), 0.5),
        ("time_of_day", ("11:30 PM", "2021-03-04 01:30:00"), 0.5),
    ],
)
def test_angles_meet_across_zero(period, values, middle, tmp_path):
    table = "subject,time,value / s,0,{} / s,1,{}".format(*values)
    sample, _, notes = read(tmp_path, table, "circle", period=period)
    close(fit_sample(sample, Question()).predict(None, 0.5), [middle])
    assert ("wrapped" in notes) == ("380" in values)


def test_networks_from_edge_lists_matrices_and_graphml(tmp_path):
    expected = [[[0, 2, 1], [2, 0, 0], [1, 0, 0]], [[0, 0, 0], [0, 0, 5], [0, 5, 0]]]
    edges = "subject,time,source,target,weight / s,0,b,a,2 / s,0,a,b,2 / s,0,a,c,1 / s,1,c,b,5"
    (tmp_path / "first.csv").write_text(",c,a,b\nc,0.0,1.0,0.0\na,1.0,0.0,2.0\nb,0.0,2.0,0.0\n")
    nx.write_graphml(nx.Graph([("c", "b", {"weight": 5})]), tmp_path / "second.graphml")
    for table in (edges, "subject,time,file / s,0,first.csv / s,1,second.graphml"):
        sample, about, notes = read(tmp_path, table, "laplacian")
        close(
            Laplacian.adjacency(fit_sample(sample, Question()).predict(None, [0, 1])[0]), expected
        )
        assert about.coordinates == ["a", "b", "c"] and "lack some of the 3 nodes" in notes
    summed = read(tmp_path, edges, "laplacian", repeated_edges="sum")[0]
    assert summed.objects[0, 0, 1] == -4


@pytest.mark.filterwarnings("ignore:Trees are unrooted")
def test_trees_from_a_column_and_from_files(tmp_path):
    trees = ["(A:1,B:1,(C:1,Ä:1):2);", "((A:1,C:1):1,\r\n(B:1,Ä:1):1);\r\n"]
    for k, encoding in enumerate(["utf-8-sig", "utf-16"]):
        (tmp_path / f"{k}.nwk").write_text(trees[k], encoding)
    in_cells = 'subject,time,tree / s,0,"{}" / s,1,"{}" / s,2,'.format(*trees)
    for table in (in_cells, "subject,time,file / s,0,0.nwk / s,1,1.nwk"):
        sample, _, notes = read(tmp_path, table, "trees")
        assert fit_sample(sample, Question()).predict(None, 0.75) == "(A:1,(B:1,Ä:1):1,C:1);"
        assert "root of degree two" in notes
    (tmp_path / "1.nwk").write_text("(A:1,B:1,(C:1,D:1):2);")
    with pytest.raises(InputError, match=r"line 3: .*1\.nwk differs in its leaves"):
        read(tmp_path, table, "trees")


def test_series_give_numpys_matrices_and_short_ones_are_left_out(tmp_path, rng):
    table = example_table("power_spd", rng).query("subject == 0 and (time < 2 or k < 2)")
    series = [table.query(f"time == {time}")[["a", "b", "c"]] for time in (0, 1)]
    long = table.melt(["subject", "time", "k"], ["a", "b", "c"]).sample(frac=1, random_state=0)
    for frame, columns in ((table, SERIES["columns"]), (long, {"reading": "k"})):
        for space, moment in (("log_euclidean", "cov"), ("correlation", "corr")):
            text = frame.to_csv(index=False)
            sample, _, notes = read(tmp_path, text, space, form="series", columns=columns)
            close(sample.objects, [getattr(each, moment)() for each in series])
            assert list(sample.size) == [20, 20] and "at time 2 its series is too short" in notes


@pytest.mark.parametrize("space", ["wasserstein", "correlation"])
def test_equal_sizes_follow_the_seed(space, tmp_path, rng):
    table = example_table(space, rng).query("k < 8 + 5 * time").to_csv(index=False)
    settings = EXAMPLES[space][2] | {"equal_sizes": 13}
    first, _, notes = read(tmp_path, table, space, **settings)
    assert set(first.size) == {13} and "fewer than 13 readings" in notes
    close(read(tmp_path, table, space, **settings)[0].objects, first.objects, 0)
    assert set(read(tmp_path, table, space, **settings | {"equal_sizes": True})[0].size) == {8}


EDGES = "subject,time,source,target,weight / s,0,a,b,2 / "
SHARES = {"columns": {"values": ["a", "b"]}}


@pytest.mark.parametrize(
    ("space", "table", "settings", "cause"),
    [
        (
            "composition",
            "subject,time,a,b / s,0,2,-1",
            SHARES,
            "line 2, column b: '-1' is negative",
        ),
        (
            "composition",
            "subject,time,a,b / s,0,0,1",
            SHARES | {"metric": "aitchison"},
            "line 2.*sqrt",
        ),
        ("composition", "subject,time,a,b / s,0,0,1", {}, "columns.values"),
        ("circle", "subject,time,value / s,0,999", {}, "line 2.*far outside the period"),
        ("circle", "subject,time,value / s,0,7:30", {}, "time_of_day"),
        ("laplacian", EDGES + "s,0,b,a,3", {}, "lines 2, 3.*a:b.*repeated_edges"),
        ("laplacian", EDGES + "s,0,b,c,-3", {}, "line 3.*negative"),
        ("trees", 'subject,time,tree / s,0,"(A:1,B:1,C:-1);"', {}, "line 2.*negative length"),
        ("trees", "subject,time,newick / s,0,x", {}, "columns.tree"),
        ("power_spd", "subject,time,a,b,c / s,0,1,2,3 / s,1,2,3,5", SERIES, "needs 3 or more"),
        ("correlation", "subject,time,a,b,c / s,0,1,2,3", {}, "set form to series"),
    ],
)
def test_bad_observations(space, table, settings, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, table, space, **settings)
