"""What was written into a cell is what is read from it."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from geomixed import InputError, Note
from geomixed.readers.settings import Dialect
from geomixed.readers.table import read_table

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


@pytest.fixture
def column(tmp_path):
    def table_of(cells, delimiter="\t", **dialect):
        pd.DataFrame({"subject": "a", "x": cells}).to_csv(tmp_path / "a.csv", sep=delimiter)
        return read_table(tmp_path / "a.csv", ["subject", "x"], Dialect(**dialect))

    return table_of


@pytest.mark.parametrize(
    "form",
    [
        "%d.%m.%Y",
        "%d. %m. %Y",
        "%d.%m.%y %H:%M",
        "%Y%m%d",
        "%Y.%m.%d %H:%M:%S",
        "%d %B %Y %I:%M:%S %p",
        "%b %d, %Y %I %p",
        "%Y %b %d %H:%M:%S.%f",
        "%Y/%m/%d %H:%M:%S,%f",
        "%Y-%m-%dT%H:%M:%S.%f",
    ],
)
def test_dates_are_read_as_strptime_reads_them(form, column, rng):
    """No day is above 12, so only the form can tell the order."""
    parts = rng.integers([1951, 1, 1, 0, 0, 0, 0], [2020, 13, 13, 24, 60, 60, 10**6], (60, 7))
    texts = [datetime.datetime(*each).strftime(form) for each in parts]
    expected = pd.to_datetime(texts, format=form)
    expected = [each.replace(year=year) for each, year in zip(expected, parts[:, 0], strict=True)]
    assert list(column(texts).moments("x")) == expected


@pytest.mark.parametrize(
    ("texts", "order", "first"),
    [
        (["03.04.2012"], "month_first", "2012-03-04"),
        (["03.04.2012", "03.14.2012"], None, "2012-03-04"),
        (["03/04/2012", "14/03/2012"], "month_first", "2012-04-03"),
        (["03-04-2012", "03-14-2012"], "day_first", "2012-03-04"),
        (["03/03/2012"], None, "2012-03-03"),
    ],
)
def test_the_column_settles_the_order_before_the_setting_and_the_dots(texts, order, first, column):
    assert column(texts, date_order=order).dates("x").iloc[0] == pd.Timestamp(first)


@pytest.mark.parametrize("form", ["2020-01-05T03:10:00{}", "5 Jan 2020 03:10 {}"])
@pytest.mark.parametrize(
    "offsets", [["+05:30"], ["-0330"], ["+09"], ["+05:45", "-09:30", "+0100", "Z"]], ids=str
)
def test_offsets_keep_their_sign_and_minutes(offsets, form, column):
    table = column([form.format(offset) for offset in offsets])
    expected = [datetime.datetime.fromisoformat(f"2020-01-05T03:10{each}") for each in offsets]
    assert list(table.moments("x").dt.tz_localize("UTC")) == expected
    assert set(table.dates("x")) == {pd.Timestamp("2020-01-05")}


@pytest.mark.parametrize("clock", ["10:60", "10:00:61", "24:01", "13:00 AM"])
def test_a_time_that_no_clock_shows_is_refused(clock, column):
    with pytest.raises(InputError, match=f"line 3, column x: '5 Jan 2020 {clock}' is not a date"):
        column(["5 Jan 2020 13:59:60 PM", f"5 Jan 2020 {clock}"]).moments("x")


def test_the_century_starts_at_its_first_year(column):
    with pytest.warns(Note, match="1950 to 2049"):
        assert list(column(["1 Jan 49", "1 Jan 50"]).dates("x").dt.year) == [2049, 1950]


@pytest.mark.parametrize("form", ["{:_.3f}", "{:+_.2f}", "{:.4e}", "{:.1E}", "{:_.5f}"])
@pytest.mark.parametrize(
    ("thousands", "decimal"), [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]
)
def test_numbers_in_every_local_spelling(thousands, decimal, form, column, rng):
    texts = [form.format(each) for each in rng.normal(size=60) * 10.0 ** rng.integers(-2, 9, 60)]
    local = [text.translate({ord("_"): thousands, ord("."): decimal}) for text in texts]
    np.testing.assert_array_equal(column(local).numbers("x"), list(map(float, texts)))


@pytest.mark.parametrize(
    ("cells", "delimiter", "decimal", "first"),
    [
        (["1.234"], ",", ",", 1.234),
        (["1.234"], "\t", None, 1.234),
        (["1.234"], "\t", ",", 1234),
        (["1.234", "0,5"], ";", ".", 1234),
        (["1,234", "0.5"], ";", ",", 1234),
        (["1,234", *["7"] * 30, "0,5"], ";", None, 1.234),
        (["0,234"], ";", None, 0.234),
    ],
)
def test_a_doubtful_mark(cells, delimiter, decimal, first, column):
    assert column(cells, delimiter, decimal=decimal).numbers("x").iloc[0] == first


def test_another_column_can_prove_the_decimal_mark(tmp_path):
    (tmp_path / "a.csv").write_text("x;y\n1.234;7\n2.345;0,5\n")
    assert list(read_table(tmp_path / "a.csv", ["x"], Dialect()).numbers("x")) == [1234, 2345]


def test_every_mark_of_a_missing_number(column):
    marks = ["", "NA", "n/a", "N/A", "NaN", "null", "None", ".", "..", "...", "#N/A", "-", "–", "—"]
    table = column(["0", *marks])
    assert list(table.missing("x")) == list(table.numbers("x").isna()) == [False] + [True] * 14


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["1", "1e999"], "'1e999' is too large"),
        (["1", "12,34,5"], "'12,34,5' is not a number"),
        (["1", "12 34"], "'12 34' is not a number"),
        (["1", "<5"], "'<5' is not a number"),
        (["1", ""], "the cell is missing"),
    ],
)
def test_what_is_no_number_is_refused_with_its_line(cells, cause, column):
    with pytest.raises(InputError, match=f"a.csv, line 3, column x: {cause}"):
        column(cells).numbers("x", required=True)


def test_a_workbook_gives_what_its_cells_show(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["subject", "x", "seen", "ill"])
    book.active.append([12, 1.234, datetime.datetime(2020, 1, 5, 10, 30), True])
    book.active.append([" b ", -2.345, datetime.date(2020, 1, 6), False])
    book.copy_worksheet(book.active).title = "second"
    book["second"]["B2"] = 5
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"sheets Sheet, second.*reading.sheet"):
        read_table(tmp_path / "a.xlsx", ["x"], Dialect())
    for sheet, x in {"Sheet": 1.234, "second": 5}.items():
        table = read_table(tmp_path / "a.xlsx", ["x"], Dialect(sheet=sheet, decimal=","))
        assert list(table.numbers("x")) == [x, -2.345]
    assert list(table.text("subject")) == ["12", "b"]
    assert list(table.text("ill")) == ["True", "False"]
    assert list(table.moments("seen").astype(str)) == ["2020-01-05 10:30:00", "2020-01-06 00:00:00"]
