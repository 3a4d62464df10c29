"""Feature tables with a sample sheet, in the forms that QIIME 2, BIOM, MetaPhlAn and R write."""

import io
import json
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from geomixed import InputError
from geomixed.own.study import study_files
from geomixed.readers.settings import Dialect
from references import DATA, close, needs_data
from studies import fit, read, write

# In another order than the sheet's, and with a sample that it lacks.
COUNTS = pd.DataFrame(
    [[5, 1, 0, 9, 7], [3, 6, 2, 1, 7], [2, 13, 8, 0, 7]],
    ["t1", "t2", "t3"],
    ["2-b", "1-a", "4-d", "3-c", "blank"],
)
SHARES = (COUNTS / COUNTS.sum()).T.loc[["1-a", "2-b", "3-c", "4-d"]].to_numpy()
TAXONOMY = [["k__B", "p__F", "g__x"], ["k__B", "p__P", "g__"], ["k__B", "p__F", "g__y"]]
SHEET = (
    "#SampleID\tsubject\ttime\tcage / #q2:types\tcategorical\tcategorical\tcategorical / "
    "# a comment / 1-a\tm\t0\t1 / 2-b\tm\t7\t1 / 3-c\tn\t0\t2 / 4-d\tn\t7\t2 / 5-e\tn\t9\t2"
)
STUDY = {"space": "composition", "samples": "sheet.tsv"}


@pytest.fixture(autouse=True)
def with_a_sheet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("sheet.tsv", SHEET)


def classic():
    table = COUNTS.astype(float).assign(taxonomy=list(map("; ".join, TAXONOMY)))
    return "# Constructed from biom file\n" + table.to_csv(sep="\t", index_label="#OTU ID")


def biom_json(kind="sparse"):
    cells = [[int(i), int(j), int(COUNTS.iloc[i, j])] for i, j in np.argwhere(COUNTS)]
    rows = zip(COUNTS.index, TAXONOMY, strict=True)
    return json.dumps(
        {
            "rows": [{"id": name, "metadata": {"taxonomy": ranks}} for name, ranks in rows],
            "columns": [{"id": name, "metadata": None} for name in COUNTS],
            "matrix_type": kind,
            "data": cells if kind == "sparse" else COUNTS.to_numpy().tolist(),
        }
    )


def biom_hdf5():
    matrix, content = sparse.csr_array(COUNTS.to_numpy(float)), io.BytesIO()
    with h5py.File(content, "w") as file:
        file["observation/ids"], file["sample/ids"] = list(COUNTS.index), list(COUNTS)
        file["observation/metadata/taxonomy"] = TAXONOMY
        for name in ("data", "indices", "indptr"):
            file[f"observation/matrix/{name}"] = getattr(matrix, name)
    return content.getvalue()


def artifact():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("id/data/feature-table.biom", biom_hdf5())
        archive.writestr("id/provenance/artifacts/x/action/metadata.tsv", SHEET)
    return content.getvalue()


def workbook():
    COUNTS.to_excel(content := io.BytesIO(), startrow=2)
    return content.getvalue()


LONG = COUNTS.T.stack().rename_axis(["id", "part"]).rename("value")
WITH_TAXONOMY = {
    "classic.tsv": classic,
    "sparse.biom": biom_json,
    "dense.biom": lambda: biom_json("dense"),
    "hdf5.biom": biom_hdf5,
    "table.qza": artifact,
}
FORMS = WITH_TAXONOMY | {
    "rows.csv": COUNTS.T.to_csv,
    "counted.csv": COUNTS.rename_axis("name").reset_index().to_csv,
    "counted_rows.csv": COUNTS.T.rename_axis("ID").reset_index().to_csv,
    "names_last.csv": lambda: COUNTS.assign(name=COUNTS.index).to_csv(index=False),
    "with_remarks.csv": COUNTS.T.assign(remark="fine").to_csv,
    "with_depth.csv": COUNTS.T.assign(depth=COUNTS.sum()).to_csv,
    "mothur.shared": lambda: (
        COUNTS.T.assign(label=0.03, Group=list(COUNTS), numOtus=3)
        .iloc[:, [3, 4, 5, 0, 1, 2]]
        .to_csv(sep="\t", index=False)
    ),
    "with_metadata.csv": COUNTS.T.assign(cage=3).to_csv,
    "with_total.csv": COUNTS.T.assign(Total=COUNTS.sum()).T.to_csv,
    "semicolons.csv": lambda: (
        "Counts, by sample;;;;;\n" + (COUNTS / 8).to_csv(sep=";", decimal=",")
    ),
    "r.txt": lambda: COUNTS.rename(columns=lambda name: "X" + name.replace("-", ".")).to_csv(
        sep=" ", index_label=False, quoting=2
    ),
    "profiles.tsv": lambda: COUNTS.add_suffix("_profile").to_csv(sep="\t"),
    "rows.parquet": COUNTS.T.rename_axis("sample").reset_index().to_parquet,
    "book.xlsx": workbook,
    "long.csv": LONG.to_csv,
}


def saved(name):
    content = FORMS[name]()
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_shares(name):
    sample, about, notes = read(observations=saved(name), use=["cage"], **STUDY)
    close(sample.objects, SHARES)
    assert about.coordinates == ["t1", "t2", "t3"] and list(sample.time) == [0, 7, 0, 7]
    assert sample.covariates["cage"].to_dict() == {"m": "1", "n": "2"}
    assert "blank" in notes and f"{name} lacks 5-e" in notes and "warning" not in notes


@pytest.mark.parametrize("name", WITH_TAXONOMY)
def test_features_are_summed_by_their_taxonomy(name):
    sample, about, _ = read(observations=saved(name), rank="phylum", **STUDY)
    assert about.coordinates == ["p__F", "p__P"]
    close(sample.objects[:, 1], SHARES[:, 1])
    about = read(observations=name, rank="genus", **STUDY)[1]
    assert sorted(about.coordinates) == ["g__x", "g__y", "p__P (other)"]


def test_the_settings_of_other_tables_hold_too():
    study = STUDY | {"observations": saved("classic.tsv")}
    assert list(read(min_size=11, **study)[0].size) == [20]
    assert list(read(rows={"cage": 2}, recode={"time": {7: 1}}, **study)[0].time) == [0, 1]
    vectors = read(**study | {"space": "euclidean", "columns": {"values": ["t3"]}})[0]
    close(fit(vectors).predict({}, [0, 7]).ravel(), [6.5, 5])
    assert Path("sheet.tsv") in study_files(study, Dialect())
    assert list(read(covariates="sheet.tsv", **study)[0].covariates) == ["cage"]


CLADES = {
    "UNCLASSIFIED": [10, 0],
    "k__B": [90, 100],
    "k__B|p__F": [60, 100],
    "k__B|p__P": [30, 0],
    "k__B|p__F|g__a": [60, 100],
    "k__B|p__P|g__b": [30, 0],
    "k__B|p__F|g__a|s__a1": [33.33333, 80],
    "k__B|p__F|g__a|s__a2": [26.66666, 20],
    "k__B|p__P|g__b|s__b1": [25, 0],
    "k__B|p__F|g__a|s__a1|t__SGB1": [33.33333, 80],
}
SPECIES = {"UNCLASSIFIED": 10, "s__a1": 100 / 3, "s__a2": 80 / 3, "s__b1": 25, "g__b (other)": 5}


@pytest.mark.parametrize("form", ["2", "3", "4", "profiles"])
@pytest.mark.parametrize(
    ("rank", "first"), [(None, SPECIES), ("phylum", {"UNCLASSIFIED": 10, "p__F": 60, "p__P": 30})]
)
def test_the_ranks_of_metaphlan_count_once(form, rank, first):
    table, study = pd.DataFrame(CLADES, ["1-a", "2-b"]).T, {"observations": "m.txt"}
    if form == "2":
        rows = table.to_csv(sep="\t", header=False)
        write(
            "m.txt", f"ID\t1-a\t2-b / #SampleID\tMetaphlan2_Analysis\tMetaphlan2_Analysis / {rows}"
        )
    elif form == "profiles":
        columns = {"part": "clade_name", "value": "relative_abundance"}
        study = {"observations": "{sample}_profile.txt", "columns": columns}
        for name, values in table.items():
            rows = " / ".join(f"{clade}\t2|1\t{x}\t" for clade, x in values.items() if x)
            header = "#clade_name\tNCBI_tax_id\trelative_abundance\tadditional_species"
            write(f"{name}_profile.txt", f"#mpa_v30 / #metaphlan a.fq,b.fq / {header} / {rows}")
    else:
        table.loc["Total"] = table.sum()
        table = table.assign(NCBI_tax_id="2|1239").iloc[:, [2, 0, 1]] if form == "3" else table
        write("m.txt", "#mpa_vJan21 / " + table.to_csv(sep="\t", index_label="clade_name"))
    sample, about, notes = read(rank=rank, **STUDY, **study)
    shares = dict(zip(about.coordinates, 100 * sample.objects[0], strict=True))
    assert shares == pytest.approx(first, abs=1e-4) and "stack several ranks" in notes
    assert "warning" not in notes


@pytest.mark.parametrize(
    ("outer", "inner", "warns"), [("k__B;__", "k__B;p__F", False), ("Fish", "Fish; canned", True)]
)
def test_a_part_that_holds_no_others_keeps_its_amount(outer, inner, warns):
    table = f"id,1-a,2-b / {outer},6,9 / {inner},4,1"
    sample, _, notes = read(table, **STUDY)
    close(sample.objects, [[0.6, 0.4], [0.9, 0.1]])
    assert ("is not their sum" in notes) == warns


def test_a_feature_that_never_varies_is_pointed_out():
    notes = read(COUNTS.T.assign(run=2).to_csv(), **STUDY)[2]
    assert "warning: run is the same in every sample" in notes and "t1, t2, t3, run" in notes


def test_a_lineage_may_skip_ranks():
    table = "id,1-a / d__B,10 / d__B|p__F,6 / d__B|p__F|g__x,6 / d__B|g__y,4 / d__B|g__y|s__y1,4"
    sample, about, _ = read(table, rank="genus", **STUDY)
    assert dict(zip(about.coordinates, sample.objects[0], strict=True)) == {
        "g__x": 0.6,
        "g__y": 0.4,
    }


def test_ids_that_stand_on_both_sides_need_a_heading():
    write("sheet.tsv", "sample,subject,time / 1,m,0 / 2,m,7")
    table = ",1,2 / 1,10,30 / 2,90,70"
    with pytest.raises(InputError, match="heading sample or feature"):
        read(table, **STUDY)
    close(read("feature" + table, **STUDY)[0].objects[0], [0.1, 0.9])
    close(read("sample" + table, **STUDY)[0].objects[0], [0.25, 0.75])
    with pytest.raises(InputError, match=r"01 in a.csv and 1 in sheet.tsv differ by leading zeros"):
        read("id,x,y / 01,1,3 / 2,1,1", **STUDY)
    assert len(read("id,x,y / 01,1,3 / 2,1,1", leading_zeros="ignore", **STUDY)[0].time) == 2


def test_readings_of_any_kind_get_the_columns_of_the_sheet():
    table = "id,value / 2-b,5 / 1-a,1 / 2-b,7 / 1-a,3 / other,9"
    study = STUDY | {"space": "wasserstein", "form": "samples", "quantiles": 2}
    close(read(table, **study)[0].objects, [[1, 3], [5, 7]])
    write("sheet.tsv", SHEET.replace("m\t7", "m\tlate"))
    with pytest.raises(InputError, match=r"sheet.tsv, line 5, column time: 'late'"):
        read(table, **study)


def test_each_file_settles_its_own_decimal_mark():
    write("sheet.tsv", "id,subject,time,age / s,m,1.250,2.5")
    study = STUDY | {"space": "euclidean"}
    with pytest.raises(InputError, match=r"'1\.234' could have a decimal mark or a thousands"):
        read("id;value / s;1.234", **study)
    close(read("id;value / s;1,5", **study)[0].time, [1.25])


def test_missing_values_of_the_sheet_and_the_table():
    sheet = "id,subject,time,age / #q2:missing,,,INSDC:missing / a,m,0,30 / b,m,1,30 / c,m,2,30"
    write("sheet.tsv", sheet + " / d,n,0,not collected")
    sample, _, notes = read("id,a,b,c,d / x,1,,3,4 / y,1,2,1,4", use=["age"], **STUDY)
    assert list(sample.time) == [0, 2] and "b has none for x" in notes and "n is left out" in notes
    sample = read("id,a,b / x,<1, / y,1.5,2", recode={"value": {None: 0, "<1": 0.5}}, **STUDY)[0]
    close(sample.objects, [[0.25, 0.75], [0, 1]])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("id,A,B / x,1,2", "names no sample of sheet.tsv"),
        ("1-a,2-b / 1,2 / 3,4", "no column that names the features"),
        ("id,1-a,1-a / x,1,2", "the sample 1-a more than once"),
        ("id,1-a,2-b / x,1,2 / y,3,few", "line 3, column 2-b: 'few' is not a number"),
        ("id,1-a,2-b / x,1,2 / y,3,-1", "sample 2-b has a negative value for y"),
        ("id,1-a,2-b / x,1,2 / x,3,1", "Several features are named x.*repeated_parts"),
        ("id,1-a,2-b / x,1,2 / ,3,1", "line 3: the feature has no name"),
        ('{"rows": []}', "cannot be read as a BIOM table"),
    ],
)
def test_bad_tables(table, cause):
    with pytest.raises(InputError, match=cause):
        read(table, **STUDY)


def test_a_sheet_has_each_sample_once():
    write("sheet.tsv", SHEET + " / 1-a\tn\t3\t2")
    with pytest.raises(InputError, match="lines 4, 9: the sample 1-a has several rows"):
        read(observations=saved("rows.csv"), **STUDY)


@needs_data
def test_ihmp_as_pandas_joins_it():
    taxa, sheet = (DATA / f"published/ihmp_{name}.tsv" for name in ("taxa", "samples"))
    study = {"observations": str(taxa), "samples": str(sheet), "columns": {"time": "collection"}}
    sample = read(**STUDY | study)[0]
    order = pd.read_csv(sheet, sep="\t").sort_values(["subject", "collection"], kind="stable")
    amounts = pd.read_csv(taxa, sep="\t", index_col=0).loc[order["ID"]].to_numpy()
    close(sample.objects, amounts / amounts.sum(axis=1, keepdims=True))
