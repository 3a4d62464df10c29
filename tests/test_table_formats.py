"""Tables in other formats, in many files, and in many pieces."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from rdata.conversion import to_r

from geomixed import InputError, Note
from geomixed.notes import collected
from geomixed.readers import decoding
from geomixed.readers.files import table_files
from geomixed.readers.numeric import read_array
from geomixed.readers.settings import Dialect
from geomixed.readers.table import read_table, unique_rows
from references import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
FRAME = pd.DataFrame(
    {
        "subject": [12345678901.0, 2.0, 3.0],
        "arm": ["a", "b", ""],
        "score": [1.234, np.nan, 2.345],
        "seen": pd.to_datetime(["2020-01-05 10:30", None, "2020-02-01 00:00"]),
    }
)


def write_rds(frame, path, kind="POSIXct"):
    """rdata writes no dates, so the last column gets its class by hand."""
    step = pd.Timedelta(1, "D" if kind == "Date" else "s")
    frame = frame.assign(seen=(frame["seen"] - pd.Timestamp(0)) / step)
    converter = to_r.ConverterFromPythonToR()
    content = converter.convert_to_r_data(frame)
    content.object.value[-1] = to_r.build_r_object(
        rdata.parser.RObjectType.REAL,
        value=frame["seen"].to_numpy(),
        is_object=True,
        attributes=to_r.ConverterFromPythonToR().convert_to_r_attributes({"class": kind}),
    )
    rdata.unparser.unparse_file(path, content)


WRITERS = {
    "a.csv.gz": lambda frame, path: frame.to_csv(path, index=False),
    "a.csv.zip": lambda frame, path: frame.to_csv(path, index=False),
    "a.parquet": pd.DataFrame.to_parquet,
    "a.sav": pyreadstat.write_sav,
    "a.dta": pyreadstat.write_dta,
    "a.xpt": pyreadstat.write_xport,
    "a.rds": write_rds,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_reads_alike(name, tmp_path):
    path = tmp_path / name
    WRITERS[name](FRAME.astype({"subject": int}) if "csv" in name else FRAME, path)
    table = read_table(path, ["subject"], Dialect(decimal=","))
    assert list(table.text("subject")) == ["12345678901", "2", "3"]
    assert list(table.covariate("arm").fillna("?")) == ["a", "b", "?"]
    np.testing.assert_allclose(table.numbers("score"), FRAME["score"], rtol=1e-14)
    np.testing.assert_array_equal(table.moments("seen"), FRAME["seen"])
    with pytest.raises(InputError, match=r"(row 2|line 3), column score: the cell is missing"):
        table.numbers("score", True)
    path.write_bytes(path.read_bytes()[:90])
    with pytest.raises(InputError, match=name):
        read_table(path, ["subject"], Dialect())


def test_value_labels_and_factors_are_categories(tmp_path):
    frame = pd.DataFrame({"diet": [1.0, 2, 3], "income": [10.0, 20, 99]})
    labels = {"diet": {1: "barley", 2: "lupins", 3: "both"}, "income": {99: "refused"}}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels)
    table = read_table(tmp_path / "a.sav", [], Dialect())
    assert list(table.covariate("diet")) == ["barley", "lupins", "both"]
    assert list(table.numbers("diet")) == [1, 2, 3]
    with pytest.warns(Note, match="99 = refused"):
        assert list(table.covariate("income")) == [10, 20, 99]
    rdata.write_rds(tmp_path / "a.rds", pd.DataFrame({"diet": pd.Categorical(["1", None, "3"])}))
    diet = read_table(tmp_path / "a.rds", [], Dialect()).covariate("diet")
    assert list(diet.fillna("?")) == ["1", "?", "3"]


def test_dates_of_r(tmp_path):
    days = FRAME["seen"].dt.normalize()
    write_rds(days.to_frame(), tmp_path / "a.rds", "Date")
    table = read_table(tmp_path / "a.rds", ["seen"], Dialect())
    assert table.holds_dates("seen")
    np.testing.assert_array_equal(table.dates("seen"), days)


def test_stored_time_zones(tmp_path):
    seen = pd.to_datetime(["2020-01-05 23:30"]).tz_localize("America/New_York")
    pd.DataFrame({"seen": seen}).to_parquet(tmp_path / "a.parquet")
    table = read_table(tmp_path / "a.parquet", [], Dialect())
    assert table.dates("seen").iloc[0] == pd.Timestamp("2020-01-05")
    assert table.moments("seen").iloc[0] == pd.Timestamp("2020-01-06 04:30")


@needs_data
def test_the_world_banks_old_workbook():
    path = DATA.parent / "cases/life-tables/world-bank-xls/wb.zip"
    table = read_table(path, ["country code"], Dialect())
    assert table.layout.sheet == "Data"
    assert table.where({"country code": "FRA"}).numbers("2009").item() == pytest.approx(-2.9, 0.02)


@pytest.mark.parametrize(
    ("stored", "read"), [("<v></v>", None), ("<v>0</v>", None), ("<v>4</v>", 4)]
)
def test_a_formula_needs_its_value(stored, read, tmp_path):
    book = openpyxl.Workbook()
    for row in (["subject", "x", "double"], ["a", 2, "=B2*2"]):
        book.active.append(row)
    book.save(tmp_path / "first.xlsx")
    path = tmp_path / "a.xlsx"
    with zipfile.ZipFile(tmp_path / "first.xlsx") as first, zipfile.ZipFile(path, "w") as second:
        for name in first.namelist():
            content = first.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            second.writestr(name, content.replace(b"<v></v>", stored.encode()))
    table = read_table(path, ["subject"], Dialect())
    assert table.numbers("x").item() == 2
    if read:
        assert table.numbers("double").item() == read
        return
    with pytest.raises(InputError, match="line 2, column double: the cell is a formula"):
        table.covariate("double")
    with pytest.raises(InputError, match="line 2: a cell is a formula"):
        read_array(path, Dialect())


def test_a_pattern_joins_files_and_names_the_one_at_fault(tmp_path):
    folder = tmp_path / "my [data]"
    folder.mkdir()
    (folder / "007_a.csv").write_text("time,value\n0,1\n1,2\n")
    (folder / "008_b.csv").write_text("Exported today\nValue,Time,note\n3,0,x\nhigh,0,y\n")
    (folder / "~$008_b.csv").write_text("a lock file")
    pattern = folder / "{subject}_*.csv"
    assert [file.name for file in table_files(pattern)] == ["007_a.csv", "008_b.csv"]
    with pytest.warns(Note, match="no column note in .*007_a"):
        table = read_table(pattern, ["subject", "time"], Dialect())
    rows = pd.DataFrame({name: table.text(name) for name in ("subject", "time", "value")})
    assert rows.agg(" ".join, axis=1).tolist() == ["007 0 1", "007 1 2", "008 0 3", "008 0 high"]
    with pytest.raises(InputError, match=r"008_b.csv, line 4, column value: 'high'"):
        table.numbers("value")
    with pytest.raises(InputError, match=r"008_b.csv, line 3 and .* line 4 .*value \(3, high\)"):
        unique_rows(rows, ["subject", "time"], table)
    (folder / "009_c.csv").write_text("time;value\n0;1,5\n")
    with pytest.raises(InputError, match="differ in their format"):
        read_table(pattern, ["time"], Dialect())
    with pytest.raises(InputError, match="No file matches"):
        read_table(folder / "*.tsv", ["time"], Dialect())


@pytest.mark.parametrize("piece", [60, 150, 2**22])
@pytest.mark.parametrize("delimiter", [",", "\t", " "])
def test_line_numbers_hold_however_the_file_is_parted(piece, delimiter, tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "PIECE", piece)
    odd = {20: "", 30: "subject,line", 40: "# remark", 50: '"a b",50'}
    if delimiter != " ":
        odd |= {60: '"two', 61: 'lines",60', 70: " a , 70 ", 80: "a,80,,", 90: ' "a,b",90'}
    else:
        odd |= {40: "", 70: "  a    70"}
    lines = ["Title", "subject,line", *(odd.get(k, f"a,{k}") for k in range(3, 100)), "Source: us"]
    text = "\r\n".join(lines[:-1] if delimiter == " " else lines).replace(",", delimiter)
    (tmp_path / "a.txt.gz").write_bytes(gzip.compress(text.encode()))
    numbers = read_table(tmp_path / "a.txt.gz", ["subject", "line"], Dialect()).numbers("line")
    skipped = {20, 30, 40} | (set() if delimiter == " " else {61})
    assert list(numbers.index) == list(numbers) == sorted(set(range(3, 100)) - skipped)


def test_a_code_page_that_shows_late_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "PIECE", 100)
    (tmp_path / "a.csv").write_bytes(("subject,x\n" + "a,1\n" * 5000 + "Zoë,2").encode("cp1252"))
    with pytest.raises(InputError, match=r"line 5002.*reading.encoding"):
        read_table(tmp_path / "a.csv", ["subject"], Dialect()).text("subject")


def test_limits_are_settings(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"subject,x\n" + b"a,1\n" * 1000))
    for key in ("rows", "cells", "bytes_in_a_table"):
        with pytest.raises(InputError, match=f"limit is 500.*reading.limits.{key}"):
            read_table(tmp_path / "a.gz", ["x"], Dialect(limits={key: 500}))
    assert len(read_table(tmp_path / "a.gz", ["x"], Dialect(limits={"rows": 1001})).cells) == 1000
    with pytest.raises(InputError, match=r"no setting reading.limits.lines"):
        Dialect(limits={"lines": 5})


@pytest.mark.parametrize(
    ("codes", "noted"),
    [("1 2 3 4", True), ("10 20 30 20", True), ("0 1 1 0", False), ("61 70 45 52", False)],
)
def test_a_few_whole_numbers_are_noted(codes, noted, tmp_path):
    (tmp_path / "a.csv").write_text("subject,x\n" + "".join(f"a,{x}\n" for x in codes.split()))
    table = read_table(tmp_path / "a.csv", ["x"], Dialect())
    with collected() as notes:
        table.covariate("x", categorical=True)
        assert not notes
        table.covariate("x")
    assert any("`categorical`" in note["text"] for note in notes) == noted
