import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

from geomixed import InputError, Note
from geomixed.readers import limits
from geomixed.readers.cells import Dialect
from geomixed.readers.files import sources_under
from geomixed.readers.numeric import read_array
from geomixed.readers.table import read_table, unique_rows
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
CLEAN = "subject,scan date,score\n007,2012-04-03,1234.5\nNA,2012-12-25,-0.25\nZoë,2013-01-31,\n"
GERMAN = "subject;scan date;score\n007;03.04.2012;1.234,5\nNA;25.12.2012;-0,25\nZoë;31.01.2013;\n"


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    sheet = book.create_sheet("data")
    for row in (
        ["Our study"],
        ["subject", "scan date", "score"],
        [7, datetime.date(2012, 4, 3), 1234.5],
        ["NA", datetime.datetime(2012, 12, 25, 9, 30), -0.25],
        ["Zoë", "31 Jan 2013"],
    ):
        sheet.append(row)
    sheet["A3"].number_format = "000"
    book.save(file)
    return file.getvalue()


FORMS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "decimal commas": GERMAN.encode(),
    "title and footer": f"Scores, by subject\n\n{CLEAN},,\nSource: our lab, 2020\n".encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "header spelling": CLEAN.replace(
        "subject,scan date,score", " Subject ,SCAN_DATE,Score "
    ).encode(),
    "month first": CLEAN.replace("2012-04-03", "4/3/2012")
    .replace("2012-12-25", "12/25/12")
    .encode(),
    "month names": CLEAN.replace("2012-04-03", '"April 3, 2012"')
    .replace("2012-12-25", "25-Dec-12")
    .encode(),
    "marked missing": CLEAN.replace("31,", "31,..").replace("-0.25", "−2.5e-1").encode(),
    "full width": CLEAN.replace("1234.5", "１\u00a0２３４．５").encode(),
    "xlsx": workbook(),
}


def table_of(content, tmp_path, **dialect):
    path = tmp_path / "données 1.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, ["subject"], Dialect(**dialect))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(form, tmp_path):
    table = table_of(FORMS[form], tmp_path, encoding="cp1252")
    assert list(table.text("subject")) == ["007", "NA", "Zoë"]
    assert list(table.dates("scan date").astype(str)) == ["2012-04-03", "2012-12-25", "2013-01-31"]
    np.testing.assert_array_equal(table.numbers("score"), [1234.5, -0.25, np.nan])


@pytest.mark.parametrize(
    ("content", "method", "setting", "value", "expected"),
    [
        (
            "subject,x\na,03/04/2012",
            "dates",
            "date_order",
            "month_first",
            pd.Timestamp("2012-03-04"),
        ),
        ("subject,x\na,03/04/2012", "dates", "date_order", "day_first", pd.Timestamp("2012-04-03")),
        ('subject,x\na,"1,234"', "numbers", "decimal", ".", 1234),
        ("subject\tx\na\t1,234", "numbers", "decimal", ",", 1.234),
        ("subject;x\na;1.234", "numbers", "decimal", ",", 1234),
        ("subject,x\na,Łódź".encode("cp1250"), "text", "encoding", "cp1250", "Łódź"),
    ],
)
def test_ambiguity_names_the_setting_that_settles_it(
    content, method, setting, value, expected, tmp_path
):
    with pytest.raises(InputError, match=f"line 2, column x.*reading.{setting}"):
        getattr(table_of(content, tmp_path), method)("x")
    assert getattr(table_of(content, tmp_path, **{setting: value}), method)("x").iloc[0] == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<!DOCTYPE html><html>Log in</html>", "HTML page"),
        ("", "empty"),
        ("person,x\na,1", "no column subject"),
        ("subject,x\n", "no rows"),
        ("subject,x\na,1\nb,2,5\nc,3", "line 3: 3 cells"),
        ("subject,x,y\na,1,2\nb,2", "line 3: 2 cells"),
        ("subject,x\na,1\nb,2\nc,7 kg", "line 4, column x: '7 kg' is not a number"),
        ("subject;x\na;1.5\nb;2,5", "differ in their decimal mark"),
        ("subject,x\na,1950-01-02", "dates cannot be a covariate"),
        ("subject,x,x\na,1,2", "two columns"),
        ("subject,x\na,Male\nb,male", "letter case"),
        ('subject,x\n"a,1\nb,2\nc,3\n', "line 2"),
        (b"PK\x03\x04 cut short", "not a whole zip"),
    ],
)
def test_bad_tables(content, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        table_of(content, tmp_path).covariate("x")


def test_a_first_column_with_units_is_not_taken_for_labels(tmp_path):
    (tmp_path / "a.csv").write_text("1.5 kg,2.5,3.5\n2.5 kg,3.5,4.5\n")
    with pytest.raises(InputError, match="not a number"):
        read_array(tmp_path / "a.csv", Dialect())


def test_na_is_a_category_only_among_codes(tmp_path):
    table = table_of("subject,country,sex\na,NA,NA\nb,ZA,F\nc,,M", tmp_path)
    assert list(table.covariate("country").fillna("?")) == ["NA", "ZA", "?"]
    assert list(table.covariate("sex").fillna("?")) == ["?", "F", "M"]


def test_repeated_rows():
    rows = pd.DataFrame({"subject": list("aab"), "x": [1, 1, 2]}, [2, 3, 4])
    with pytest.warns(Note, match="1 repeated"):
        assert len(unique_rows(rows, ["subject"], "file")) == 2
    with pytest.raises(InputError, match=r"lines 2, 3 .* subject a, in the column x .1, 5"):
        unique_rows(rows.assign(x=[1, 5, 2]), ["subject"], "file")


def test_archives_are_not_unpacked_and_strays_are_passed_over(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    (folder / ".DS_Store").write_bytes(b"\0\1")
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for name in ("../outside.csv", "__MACOSX/._a.csv", "a.csv"):
            archive.writestr(name, CLEAN)
    (source,) = sources_under(folder)
    assert source.read() == CLEAN.encode()
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize(
    "limit", ["rows", "cells", "characters in a line", "bytes in a table", "bytes when unpacked"]
)
def test_limits(limit, tmp_path, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, limit, 3)
    with pytest.raises(InputError, match=f"{limit}, and the limit is 3"):
        table_of(FORMS["xlsx" if "unpacked" in limit else "clean"], tmp_path)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.tsv", lambda frame, path: frame.to_csv(path, sep="\t", index=False)),
        ("a.tsv", lambda frame, path: frame.to_csv(path, sep="\t", index=False, header=False)),
        ("a.csv", lambda frame, path: frame.to_csv(path)),
        ("a.csv", lambda frame, path: pd.DataFrame(frame.to_numpy()).to_csv(path)),
        ("a.csv", lambda frame, path: pd.DataFrame(frame.to_numpy()).to_csv(path, index=False)),
        (
            "a.csv",
            lambda frame, path: frame.to_csv(path, sep=";", decimal=",", index=False, header=False),
        ),
        (
            "a.txt",
            lambda frame, path: frame.to_csv(
                path, sep="\t", decimal=",", index=False, encoding="utf-16"
            ),
        ),
        ("a.1D", lambda frame, path: np.savetxt(path, frame, header="made by a tool")),
        ("a.xlsx", lambda frame, path: frame.to_excel(path, index=False)),
        ("a.npy", lambda frame, path: np.save(path, frame)),
        ("a.npz", lambda frame, path: np.savez(path, timeseries=frame, tr=2)),
        ("a.mat", lambda frame, path: savemat(path, {"ROISignals": frame.to_numpy()})),
    ],
)
def test_arrays(name, write, tmp_path, rng):
    frame = pd.DataFrame(rng.normal(size=(12, 6)), columns=list("abcdef"))
    write(frame, tmp_path / name)
    close(read_array(tmp_path / name, Dialect()).values, frame)
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: -60 - 40 * name.endswith("txt")])
    with pytest.raises(InputError):
        read_array(tmp_path / name, Dialect())
