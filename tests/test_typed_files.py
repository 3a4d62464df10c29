"""Typed files mean what their program means. R writes its own, and pandas Stata's periods."""

import datetime
import decimal
import gzip
import lzma
import shutil
import subprocess
import uuid
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from scipy import sparse
from scipy.io import savemat

from geomixed import InputError, Note
from geomixed.own.study import own_sample
from geomixed.readers.matrices import read_matrix
from geomixed.readers.settings import Dialect
from geomixed.readers.table import read_table

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
NAN = np.nan
same = np.testing.assert_array_equal

# The classes and attributes are those of haven, bit64, hms and lubridate, which need not be there.
WRITE = r"""
labelled <- function(x, ...) structure(x, ..., class = c("haven_labelled_spss", "haven_labelled"))
d <- data.frame(subject = as.character(c(100000L, NA, 3L)), falling = 3:1, ok = c(TRUE, NA, FALSE))
d$score <- labelled(c(1.5, 99, 2), na_values = 99, labels = c(Refused = 99))
d$count <- labelled(c(-9L, 4L, -1L), na_range = c(-Inf, -1))
d$site <- labelled(c("a", "zz", "b"), na_values = "zz", labels = c(North = "a", South = "b"))
d$arm <- labelled(c(10, 2, 10), labels = c(Drug = 10, Placebo = 2))
d$dose <- factor(c("low", NA, "none"), levels = c("none", "low"))
d$with_na <- addNA(d$dose)
d$numbered <- factor(c(20L, 3L, 3L))
bits <- as.raw(c(1, 0, 0, 0, 0, 0, 32, 0, rep(0, 7), 128, 254, rep(255, 7)))
d$big <- structure(readBin(bits, "double", 3, endian = "little"), class = "integer64")
d$z <- scale(c(1, 2, 3))
d$m <- cbind(a = 1:3, b = 4:6)
d$inner <- data.frame(x = c(7, 8, 9))
d$day <- as.Date(c("2020-02-29", NA, "9999-12-31"))
d$seen <- as.POSIXct(c("2020-01-05 23:30", NA, "2020-07-05 10:00"), tz = "America/New_York")
d$parsed <- strptime(c("2020-01-05 23:30", NA, "2020-07-05 10:00"), "%F %R", tz = "UTC")
d$waited <- as.difftime(c(1, NA, 2.5), units = "weeks")
d$period <- structure(c(30, 0, 0), year = c(0, 0, 0), month = c(0, 0, 0), day = c(0, 1, 0),
                      hour = c(0, 12, 0), minute = c(0, 0, 90), class = "Period")
d$named <- structure(c("x", "y", "z"), names = c("a", "b", "c"))
d$marked <- iconv(c("Zo\u00eb", "b", "c"), "UTF-8", "latin1")
d$unmarked <- c(rawToChar(as.raw(c(90, 111, 235))), "b", "c")
d$lists <- list(1, "a", 1:2)
d$fits <- list(lm(dist ~ speed, cars), mean, NULL)
d$complex <- c(1i, 2, 3)
saveRDS(d, "a.rds")
d$bytes <- as.raw(1:3)
saveRDS(d, "bytes.rds", compress = "bzip2")
people <- data.frame(subject = c("a", "b"), age = c(50, 60))
compiled <- compiler::cmpfun(eval(bquote(function(x) list(.(y ~ x), .(mean), function(z) z))))
save(compiled, d, people, bits, file = "two.RData", compress = "xz")
save(people, file = "one.rda", version = 2)
saveRDS(data.frame(x = numeric(1e5)), "long.rds", compress = "xz")
for (k in 1:2) saveRDS(data.frame(t = as.difftime(48, units = c("hours", "days")[k])),
                       paste0("part", k, ".rds"))
writeLines(format(.leap.seconds, "%F", tz = "UTC"), "leaps.txt")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    folder = tmp_path_factory.mktemp("r")
    (folder / "write.R").write_text(WRITE)
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True)
    return folder


def read(path, *needs, **settings):
    return read_table(path, needs, Dialect(**settings))


def stamps(*texts):
    return np.array(texts, "M8[us]")


@pytest.mark.parametrize("name", ["a.rds", "bytes.rds", "two.RData"])
def test_columns_of_r_mean_what_their_class_says(from_r, name):
    table = read(from_r / name, "score")
    numbers = {
        "falling": [3, 2, 1],
        "score": [1.5, NAN, 2],
        "count": [NAN, 4, NAN],
        "z": [-1, 0, 1],
        "m.b": [4, 5, 6],
        "inner.x": [7, 8, 9],
        "waited": [1, NAN, 2.5],
        "period": [30 / 86_400, 1.5, 1 / 16],
    }
    for column, expected in numbers.items():
        same(table.numbers(column), expected, column)
    texts = {
        "subject": ["100000", "", "3"],
        "ok": ["true", "", "false"],
        "site": ["North", "", "South"],
        "arm": ["Drug", "Placebo", "Drug"],
        "dose": ["low", "", "none"],
        "with_na": ["low", "", "none"],
        "big": [str(2**53 + 1), "", "-2"],
        "named": ["x", "y", "z"],
        "marked": ["Zoë", "b", "c"],
    }
    assert {column: list(table.text(column, False)) for column in texts} == texts
    orders = [table._level_order(column) for column in ("arm", "dose", "with_na", "numbered")]
    assert orders == [["Placebo", "Drug"], ["none", "low"], ["none", "low"], ["3", "20"]]
    same(table.dates("day"), stamps("2020-02-29", "NaT", "9999-12-31"))
    same(table.moments("seen"), stamps("2020-01-06T04:30", "NaT", "2020-07-05T14:00"))
    for column in ("seen", "parsed"):
        same(table.dates(column), stamps("2020-01-05", "NaT", "2020-07-05"))
    same(table.moments("parsed"), stamps("2020-01-05T23:30", "NaT", "2020-07-05T10:00"))
    for column in ("lists", "fits", "complex"):
        with pytest.raises(InputError, match=f"column {column} holds lists or other objects"):
            table.numbers(column)
    with pytest.raises(InputError, match=r"column unmarked .*reading.encoding"):
        table.text("unmarked")
    assert read(from_r / name, "score", encoding="cp1252").text("unmarked").iloc[0] == "Zoë"


def test_a_workspace_gives_the_data_frame_with_the_columns_needed(from_r):
    assert list(read(from_r / "one.rda").numbers("age")) == [50, 60]
    with pytest.warns(Note, match="several data frames, and people is read"):
        assert read(from_r / "two.RData", "subject", "age").header == ["subject", "age"]
    with pytest.raises(InputError, match=r"data frames d, people. Name one in reading.sheet"):
        read(from_r / "two.RData", "subject")
    assert read(from_r / "two.RData", "subject", sheet="people").has("age")
    with pytest.raises(InputError, match="no column height"):
        read(from_r / "two.RData", "height")


def test_durations_of_r_keep_their_unit_unless_files_must_share_one(from_r):
    with pytest.warns(Note, match="column t holds durations, which are read as hours"):
        assert read(from_r / "part1.rds").numbers("t").item() == 48
    assert list(read(from_r / "part?.rds").numbers("t")) == [2, 48]
    assert read(from_r / "part2.rds", duration_unit="hours").numbers("t").item() == 48 * 24


def test_r_files_count_at_their_unpacked_size(from_r, tmp_path):
    twice = tmp_path / "long.rds.gz"
    twice.write_bytes(gzip.compress((from_r / "long.rds").read_bytes()))
    assert len(read(twice).cells) == 100_000
    twice.write_bytes(gzip.compress(lzma.compress(bytes(200_000))))
    for path in (from_r / "long.rds", twice):
        with pytest.raises(InputError, match="bytes in a table, and the limit is 100,000"):
            read(path, limits={"bytes_in_a_table": 100_000})


def test_statas_clock_with_leap_seconds(from_r, tmp_path):
    after = pd.to_datetime((from_r / "leaps.txt").read_text().split())
    counted = (after - pd.Timestamp("1960")).total_seconds() + np.arange(1, len(after) + 1)
    frame = pd.DataFrame({"after": 1000 * counted, "before": 1000 * (counted - 2)})
    pyreadstat.write_dta(frame, tmp_path / "a.dta", variable_format=dict.fromkeys(frame, "%tC"))
    table = read(tmp_path / "a.dta")
    same(table.moments("after"), after)
    same(table.moments("before"), after - pd.Timedelta("1s"))


def test_statas_periods_are_those_of_pandas(tmp_path, rng):
    days = pd.Timestamp("1930") + pd.to_timedelta([*rng.integers(0, 40_000, 50), NAN], "D")
    steps = {step: step for step in ("tc", "td", "tw", "tm", "tq", "th")}
    frame = pd.DataFrame(dict.fromkeys(steps, days))
    frame.to_stata(tmp_path / "a.dta", convert_dates=steps, write_index=False)
    table = read(tmp_path / "a.dta")
    for step, expected in pd.read_stata(tmp_path / "a.dta").items():
        same(table.moments(step), expected, step)


DAYS, MOMENT = 21_975, 21_975 * 86_400 + 37_800  # 1 March 2020, and 10:30 then, from 1960
SPSS = 137_775 * 86_400  # from 14 October 1582 to 1960
FORMATS = [
    ("dta", "%tdDD/NN/CCYY %-td %dM_d,_CY %tdnn/dd/YY", DAYS, "2020-03-01"),
    ("dta", "%tcDDmonCCYY_HH:MM:SS %tcHH:MM", 1000 * MOMENT, "2020-03-01T10:30"),
    ("dta", "%tmMon_CCYY", 722, "2020-03-01"),
    ("dta", "%ty %tg %9.0g", 2020, 2020),
    ("dta", "%tcHH:MM", 37_800_000, "10:30:00.000000"),
    ("sav", "MOYR8 QYR8 WKYR10 DATE9 EDATE10 JDATE7", SPSS + DAYS * 86_400, "2020-03-01"),
    ("sav", "DATETIME22.1 YMDHMS20", SPSS + MOMENT, "2020-03-01T10:30"),
    ("sav", "TIME8 DTIME12 MTIME8", 36 * 3600, 1.5),
    ("sav", "WKDAY3 MONTH3 F8.2", 3, 3),
    ("xpt", "MONYY7. YYQ6. WORDDATE18. YYMMN6. YEAR4. JULIAN7. EURDFDD10.", DAYS, "2020-03-01"),
    ("xpt", "DTDATE9. E8601DN10. E8601DZ20. NLDATM30. TOD8.", MOMENT, "2020-03-01T10:30"),
    ("xpt", "TIME8. HHMM5. MMSS8.", 36 * 3600, 1.5),
    ("xpt", "TOD8. E8601TM8.", 37_800, "10:30:00.000000"),
    ("xpt", "BEST12. WEEKF. DAYS. 8.2", 14, 14),
]


@pytest.mark.parametrize(("ending", "formats", "stored", "meant"), FORMATS)
def test_a_display_format_tells_dates_and_durations(ending, formats, stored, meant, tmp_path):
    shown = {f"c{k}": each for k, each in enumerate(formats.split())}
    frame = pd.DataFrame({"id": ["a", "b"]} | dict.fromkeys(shown, (float(stored), NAN)))
    write = getattr(pyreadstat, f"write_{ending.replace('xpt', 'xport')}")
    write(frame, tmp_path / f"a.{ending}", variable_format=shown)
    table = read(tmp_path / f"a.{ending}")
    for column, each in shown.items():
        if not isinstance(meant, str):
            same(table.numbers(column), [meant, NAN], each)
        elif "-" in meant:
            assert table.holds_dates(column), each
            same(table.moments(column), stamps(meant, "NaT"), each)
        else:
            assert list(table.text(column, False)) == [meant, ""], each


def test_dates_that_cannot_be_told_are_refused_only_if_needed(tmp_path):
    frame = pd.DataFrame({"x": [1.0], "trading": [5.0], "huge": [1e15]})
    formats = {"trading": "%tbnyse", "huge": "%td"}
    pyreadstat.write_dta(frame, tmp_path / "a.dta", variable_format=formats)
    table = read(tmp_path / "a.dta")
    assert table.numbers("x").item() == 1
    for column, why in (("trading", "business calendar"), ("huge", "no calendar has them")):
        with pytest.raises(InputError, match=f"column {column} .*{why}"):
            table.holds_dates(column)


def test_a_transport_file_with_two_data_sets_is_refused(tmp_path):
    path = tmp_path / "a.xpt"
    pyreadstat.write_xport(pd.DataFrame({"x": [1.0, 2]}), path, file_format_version=5)
    path.write_bytes(path.read_bytes() + path.read_bytes()[240:])
    with pytest.raises(InputError, match="several data sets"):
        read(path)


def test_the_types_that_pandas_adds_to_parquet(tmp_path):
    frame = pd.DataFrame(
        {
            "month": pd.PeriodIndex(["2020-03", None], freq="M"),
            "fiscal": pd.PeriodIndex(["2020Q1", "2020Q2"], freq="Q-MAR"),
            "waited": pd.to_timedelta(["36h", None]),
            "dose": pd.Categorical([10, 5]),
            "range": pd.interval_range(0, 2),
        }
    )
    frame.to_parquet(tmp_path / "a.parquet")
    table = read(tmp_path / "a.parquet")
    same(table.dates("month"), stamps("2020-03-01", "NaT"))
    same(table.dates("fiscal"), stamps("2019-04-01", "2019-07-01"))
    with pytest.warns(Note, match="column waited holds durations, which are read as days"):
        same(table.numbers("waited"), [1.5, NAN])
    same(read(tmp_path / "a.parquet", duration_unit="hours").numbers("waited"), [36, NAN])
    assert list(table.covariate("dose")) == ["10", "5"]
    assert table._level_order("dose") == ["5", "10"]
    with pytest.raises(InputError, match="column range holds lists or other objects"):
        table.covariate("range")


def test_the_types_of_arrow(tmp_path):
    one = uuid.UUID(int=2**127 + 5)
    stored = {
        "uuid": (pa.array([one.bytes, None], pa.uuid()), str(one)),
        "bare": (pa.array([one.bytes, None], pa.binary(16)), str(one)),
        "hash": (pa.array([b"\xff\x00", None]), "ff00"),
        "unmarked": (pa.array([b"s01", None]), "s01"),
        "long": (pa.array(["s01", None], pa.large_string()), "s01"),
        "delta": (pa.array(["s01", None]), "s01"),
        "half": (pa.array(np.array([1.5, NAN], np.float16)), "1.5"),
        "exact": (pa.array([decimal.Decimal("1.234"), None]), "1.234"),
        "seconds": (pa.array([43_200, None], pa.duration("s")), "0.5"),
        "nothing": (pa.nulls(2), ""),
    }
    stored["long.dotted"] = (pa.array([7, None]), "7")
    columns = {name: cells for name, (cells, _) in stored.items()} | {"lists": [[1], [2, 3]]}
    pq.write_table(
        pa.table(columns),
        tmp_path / "a.parquet",
        row_group_size=1,
        use_dictionary=["unmarked", "long"],
        column_encoding={"delta": "DELTA_BYTE_ARRAY"},
    )
    table = read(tmp_path / "a.parquet")
    for name, (_, text) in stored.items():
        assert list(table.text(name, False)) == [text, ""], name
        assert not table._level_order(name)


@pytest.mark.parametrize("limit", ["bytes_in_a_table", "bytes_when_unpacked"])
@pytest.mark.parametrize("cells", [["x" * 1000] * 1000, np.zeros(100_000)], ids=["text", "zeros"])
def test_parquet_is_refused_before_it_is_unpacked(cells, limit, tmp_path):
    pq.write_table(pa.table({"x": cells}), tmp_path / "a.parquet")
    assert (tmp_path / "a.parquet").stat().st_size < 20_000
    with pytest.raises(InputError, match=f"reading.limits.{limit}") as refusal:
        read(tmp_path / "a.parquet", limits={limit: 500_000})
    assert any(entry.name == "read_parquet" for entry in refusal.traceback)


@pytest.mark.parametrize("name", ["a.xlsx", "a.csv"])
@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#NAME?", "#BEZUG!"])
def test_a_spreadsheets_errors_are_no_subjects_and_no_arms(name, error, tmp_path):
    frame = pd.DataFrame({"subject": ["#1", "#N/A", "c"], "arm": ["a", "b", error], "x": 1})
    (frame.to_excel if name == "a.xlsx" else frame.to_csv)(tmp_path / name, index=False)
    table = read(tmp_path / name, "subject")
    assert list(table.text("subject", required=False)) == ["#1", "", "c"]
    for use in ("plain", "group"):
        with pytest.raises(InputError, match=r"line 4, column arm: '#.*spreadsheet's error"):
            table.covariate("arm", use=use)


def test_a_workbooks_clocks_are_numbers_by_the_setting(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    spans = [datetime.timedelta(hours=36), datetime.timedelta(minutes=-2), datetime.time(0, 3, 30)]
    for row in (["subject", "waited"], *(["a", span] for span in spans), ["b", None]):
        book.active.append(row)
    book.save(path)
    same(read(path, "waited", duration_unit="minutes").numbers("waited"), [2160, -2, 3.5, NAN])
    with pytest.raises(InputError, match=r"line 2, .* '36:00:00' .* set reading.duration_unit"):
        read(path, "waited").numbers("waited")
    (tmp_path / "a.csv").write_text("subject,waited\na,1:00:00\nb,5\n")
    with pytest.raises(InputError, match=r"line 3, column waited: '5' is not like"):
        read(tmp_path / "a.csv", "waited", duration_unit="hours").numbers("waited")


@pytest.mark.parametrize("unit", [None, "weeks"])
@pytest.mark.parametrize("wide", [None, "bed_{time}"])
@pytest.mark.parametrize("name", ["a.sav", "a.parquet"])
def test_a_time_of_day_that_is_stored_as_a_duration(name, wide, unit, tmp_path):
    hours = np.array([[23.75, 0.5], [22, 23], [1, 1.25]])
    if wide:
        frame, timed = pd.DataFrame(hours, columns=["bed_0", "bed_1"]), ["bed_0", "bed_1"]
    else:
        frame, timed = pd.DataFrame({"value": hours.ravel(), "time": [0, 1] * 3}), ["value"]
    frame["subject"] = np.repeat(["a", "b", "c"], len(frame) // 3)
    if name == "a.sav":
        frame[timed] *= 3600
        pyreadstat.write_sav(frame, tmp_path / name, variable_format=dict.fromkeys(timed, "TIME5"))
    else:
        frame.assign(**{k: pd.to_timedelta(frame[k], "h") for k in timed}).to_parquet(
            tmp_path / name
        )
    study = {"space": "circle", "observations": str(tmp_path / name), "wide": wide}
    sample, _ = own_sample("beds", study | {"period": "time_of_day"}, Dialect(duration_unit=unit))
    np.testing.assert_allclose(sample.objects, hours.ravel())
    with pytest.raises(InputError, match="Set period to time_of_day"):
        own_sample("beds", study, Dialect())


def test_fractions_of_a_day_are_not_taken_for_hours_in_silence(tmp_path):
    rows = "".join(f"{who},{when},0.9{when}\n" for who in "abc" for when in (0, 1))
    (tmp_path / "a.csv").write_text("subject,time,value\n" + rows)
    study = {"space": "circle", "observations": str(tmp_path / "a.csv"), "period": "time_of_day"}
    with pytest.warns(Note, match="fractions of a day"):
        own_sample("beds", study, Dialect())


def test_codes_that_share_a_label_stay_apart(tmp_path):
    labels = {"id": {1: "Smith", 2: "Jones", 3: "Smith", 4: " "}}
    frame = pd.DataFrame({"id": [1.0, 2, 3, 4]})
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels)
    assert list(read(tmp_path / "a.sav").text("id")) == ["Smith (1)", "Jones", "Smith (3)", "4"]


def test_a_partitioned_folder_is_refused_with_the_pattern_that_reads_it(tmp_path):
    frame = pd.DataFrame({"arm": ["a", "b"], "x": [1, 2]})
    frame.to_parquet(tmp_path / "a.parquet", partition_cols=["arm"])
    with pytest.raises(InputError, match="is a folder") as refusal:
        read(tmp_path / "a.parquet")
    table = read(str(refusal.value).split('"')[1], "arm")
    assert (list(table.text("arm")), list(table.numbers("x"))) == (["a", "b"], [1, 2])


def test_a_zip_gives_the_table_with_the_columns_needed(tmp_path):
    path = tmp_path / "a.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("study/track.csv", "animal,time\na,1\n")
        archive.writestr("study/READ_ME.txt", "The columns are\nanimal time\nand so\n")
        archive.writestr("LICENSE.txt", "")
    assert read(path).header == ["animal", "time"]
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("study/animals.csv", "animal,sex\na,f\n")
        archive.writestr("study/notes.txt", "")
    with pytest.warns(Note, match="several tables, and study/animals.csv is read"):
        assert read(path, "animal", "sex").text("sex").item() == "f"
    assert read(path, "animal", "time").numbers("time").item() == 1
    with pytest.raises(InputError, match=r"several tables \(study/animals.csv, study/track.csv\)"):
        read(path, "animal")
    with pytest.raises(InputError, match="none has all the columns needed"):
        read(path, "height")


def test_sparse_and_boolean_matrices(tmp_path):
    edges = np.array([[0, 2.5, 0], [1, 0, 0], [0, 3, 0]])
    for matrix in (edges, edges > 0):
        savemat(tmp_path / "a.mat", {"A": sparse.csc_matrix(matrix)})
        sparse.save_npz(tmp_path / "a.npz", sparse.csr_matrix(matrix))
        np.save(tmp_path / "a.npy", matrix)
        for name in ("a.mat", "a.npz", "a.npy"):
            same(read_matrix(tmp_path / name, Dialect())[0], matrix.astype(float), strict=True)
    sparse.save_npz(tmp_path / "a.npz", sparse.coo_matrix((10**6, 10**6)))
    with pytest.raises(InputError, match="cells, and the limit"):
        read_matrix(tmp_path / "a.npz", Dialect())
