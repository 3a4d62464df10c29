"""Files that are odd are read rightly, and those that are wrong are refused with their name."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from scipy.io import savemat

from geomixed import InputError
from geomixed.readers.decoding import decode
from geomixed.readers.files import files_under, sources_under
from geomixed.readers.matrices import order_by_name, read_matrix
from geomixed.readers.numeric import read_array
from geomixed.readers.settings import Dialect
from geomixed.readers.table import read_table
from geomixed.readers.values import parse_dates
from references import ROOT, close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
FRAME = pd.DataFrame({"subject": ["a", "b"], "x": [1.5, np.nan]})


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table_of(content, name="a.csv", **dialect):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(name, ["subject"], Dialect(**dialect))


def zipped(*names):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in names:
            archive.writestr(name, "subject,x\na,1\n")
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "# subject x\na 1\nb 2\n",
        "subject x\na\t1\nb 2\n",
        'subject x\n"a"  1\nb 2\n',
        "subject|x\na|1\nb|2",
        "subject,x\na,1,\nb,2,\n",
        "subject,x\na,1\nb,2\n\x1a",
        "subject,x\ra,1\rb,2\r",
        "subject,x,x\na,1,1\nb,2,2\n",
        "subject,x\na,1\nsubject,x\n# again\nb,2\n",
        "subject,x\na,1\nb,2\n".encode("utf-32"),
        "subject,x\na,1\nb,2\n".encode("utf-16-le"),
    ],
)
def test_odd_text(content):
    table = table_of(content)
    assert (list(table.text("subject")), list(table.numbers("x"))) == (["a", "b"], [1, 2])


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("subject,x\na,1,5\nb,2,5\n", {}, "a.csv, line 2: 3 cells stand under 2"),
        ("subject,x\na,1\n,2\n", {}, "a.csv, line 3, column subject: the cell is empty"),
        ("subject,x\n" + "a,1\n" * 150 + '"b,2\n' + "c,3\n" * 30, {}, "a.csv, line 152: a quot"),
        ("subject,x\na,1\0\n", {}, "a.csv is not a text table"),
        (b"subject,x\n\xe9,1\n", {"encoding": "ascii"}, "a.csv is not text in ascii"),
        (b"subject,x\n\xe9,1\n", {"encoding": "latin-0-1"}, "a.csv is not text in latin-0-1"),
        (zipped("a.txt"), {}, "a.csv is not an .xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), {}, "a.csv is not an .xls "),
        (zipped("a.csv", "b.csv"), {"name": "a.zip"}, r"a.zip holds several tables \(a.csv, b.csv"),
        (zipped("a.pdf"), {"name": "a.zip"}, "a.zip holds no file that ends in .csv, .tsv"),
        (FRAME[:0].to_parquet(), {"name": "a.parquet"}, "a.parquet has a header but no rows"),
        (
            FRAME.assign(subject=[[1], [2]]).to_parquet(),
            {"name": "a.parquet"},
            "a.parquet, column subject holds lists",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_wrong_files(content, options, cause):
    with pytest.raises(InputError, match=cause):
        table_of(content, **options).text("subject")


def test_absent_files():
    with pytest.raises(InputError, match=r"no file a.csv"):
        read_table("a.csv", [], Dialect())
    with pytest.raises(InputError, match="no file or folder data"):
        files_under("data")


def test_a_folder_gives_its_tables_in_order_and_once(tmp_path):
    for name in (
        "b.CSV",
        "a.csv.gz",
        "c/d.tsv",
        "skipped/e.csv",
        ".git/f.csv",
        "Thumbs.db",
        "g.md",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "c/loop").symlink_to(tmp_path)
    assert [*map(str, files_under(".", ("skipped",)))] == ["a.csv.gz", "b.CSV", "c/d.tsv", "g.md"]
    assert [*map(str, files_under("*/?.tsv"))] == ["c/d.tsv"]
    tables = ["a.csv.gz", "b.CSV", "c/d.tsv", "skipped/e.csv"]
    assert [source.name for source in sources_under(".")] == tables


@pytest.mark.parametrize(
    ("limit", "enough"), [("characters_in_a_line", 12), ("rows", 4), ("cells", 8)]
)
def test_a_limit_admits_what_just_meets_it(limit, enough):
    text = "subject,x\na,1\nb,1234567890\nc,3\n"
    assert len(table_of(text, limits={limit: enough}).cells) == 3
    with pytest.raises(InputError, match=f"a.csv has at least .* reading.limits.{limit}"):
        table_of(text, limits={limit: enough - 3})


def test_rows_by_their_values():
    table = table_of("subject,x,y\na,1,p\nb,1,q\nc,2,q\nd,,q\n")
    assert list(table.where({"x": 1, "y": "q"}).text("subject")) == ["b"]
    with pytest.raises(InputError, match=r"a.csv has no row with y = p"):
        table.where({"x": 2, "y": "p"})


def test_a_date_that_is_needed():
    table = table_of("subject,x\na,2020-01-05\nb,\n")
    for read in (table.dates, table.moments):
        with pytest.raises(InputError, match="line 3, column x: the cell is missing"):
            read("x", required=True)


def test_texts_without_a_table():
    assert decode("é\r\n".encode(), "a", Dialect()) == ("é\n", False)
    assert decode("é\r\n".encode("cp1252"), "a", Dialect()) == ("é\n", True)
    days = parse_dates(np.array(["3/4/2012 10:00", ""]), "day_first")
    assert list(days.astype(str)) == ["2012-04-03", "NaT"]


def test_excels_old_format():
    table = read_table(ROOT / "tests/oracles/made_by_xlwt.xls", ["subject"], Dialect(decimal=","))
    assert list(table.text("subject")) == ["12", "b"]
    assert list(table.dates("seen").astype(str)) == ["2020-01-05", "2020-01-06"]
    assert table.where({"subject": 12}).numbers("x").item() == 1.234
    with pytest.raises(InputError, match="line 5, column x: 'high'"):
        table.numbers("x")


def test_typed_files_that_store_one_column_differently():
    FRAME.assign(empty=None).to_parquet("a.parquet")
    FRAME.assign(x=["1.234", "NA"], empty=None).to_parquet("b.parquet")
    for path, values in {
        "a.parquet": [1.5],
        "b.parquet": [1.234],
        "?.parquet": [1.5, 1.234],
    }.items():
        table = read_table(path, ["x"], Dialect(decimal=","))
        assert list(table.numbers("x").dropna()) == values
        assert list(table.missing("x")) == [False, True] * len(values)
        assert table.missing("empty").all()


def test_packed_spss_and_the_row_names_of_r():
    pyreadstat.write_sav(FRAME, "a.zsav", compress=True)
    rdata.write_rds("a.rds", FRAME.set_index("subject").rename_axis(None))
    for path, ids in {"a.zsav": "subject", "a.rds": "rownames"}.items():
        table = read_table(path, [ids], Dialect())
        assert list(table.text(ids)) == ["a", "b"] and table.numbers("x").iloc[0] == 1.5
    rdata.write_rds("a.rds", np.ones(3))
    with pytest.raises(InputError, match=r"a.rds holds no data frame"):
        read_table("a.rds", [], Dialect())


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_one_of_several_arrays(name, tmp_path):
    def read(variable=None, **arrays):
        np.savez(name, **arrays) if name == "a.npz" else savemat(name, arrays)
        return read_array(tmp_path / name, Dialect(), variable).values

    one, two = np.eye(2), np.ones((2, 2), int)
    close(read(mine=one), one)
    close(read("mine", mine=one, matrix=two), one)
    for usual in ("timeseries", "ROISignals", "ROICorrelation", "matrix"):
        close(read(mine=one, **{usual: two}), two)
    with pytest.raises(InputError, match=f"{name} holds timeseries, matrix. .*`variable`"):
        read(timeseries=one, matrix=two)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.ones(3), "not a table of numbers"),
        (np.ones((0, 0)), "not a table of numbers"),
        (np.eye(2) * 1j, "not a table of numbers"),
        (np.ones((2, 3)), "not a square matrix"),
    ],
)
def test_what_is_no_matrix(array, cause, tmp_path):
    np.save("a.npy", array)
    with pytest.raises(InputError, match=f"a.npy holds .*{cause}"):
        read_matrix(tmp_path / "a.npy", Dialect())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\nc,d\n", "a.csv holds no table of numbers"),
        ("a,b,c,d\n1.5,2,3,4\n5,6,x,8\n", "a.csv, line 3: 'x' is not a number"),
        ("1.5,2,3\n4,5,6\n7", "a.csv, line 3: 1 cells, where other rows have 3"),
    ],
)
def test_what_is_no_array(text, cause, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_array(tmp_path / "a.csv", Dialect())


@pytest.mark.parametrize(("names", "other", "odd"), [("ab", "ac", "b, c"), ("aab", "aba", "a rep")])
def test_names_that_cannot_be_matched(names, other, odd):
    with pytest.raises(InputError, match=rf"a.csv names its columns differently .*\({odd}"):
        order_by_name(list(names), list(other), "a.csv")


def test_the_default_limits_are_the_documented_ones():
    assert Dialect().limits == {
        "bytes_in_a_table": 5e9,
        "rows": 100e6,
        "cells": 500e6,
        "characters_in_a_line": 1e6,
        "bytes_when_unpacked": 10e9,
        "categories": 100,
        "values_in_an_array": pytest.approx(537e6, rel=0.01),
        "values_in_all_matrices": pytest.approx(8.6e9, rel=0.01),
    }
    assert hash(Dialect()) == hash(Dialect())


@pytest.mark.parametrize(("limit", "together"), [("rows", 6), ("cells", 12)])
def test_the_files_of_a_pattern_share_a_limit(limit, together):
    for name in "abc":
        Path(f"{name}.csv").write_text("subject,x\na,1\nb,2\n")
    assert len(read_table("*.csv", ["x"], Dialect(limits={limit: together})).cells) == 6
    with pytest.raises(InputError, match=f"at least {together} {limit}"):
        read_table("*.csv", ["x"], Dialect(limits={limit: together - 1}))
