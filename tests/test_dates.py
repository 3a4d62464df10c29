import pandas as pd
import pytest

from geomixed import InputError, Note
from geomixed.readers.settings import Dialect
from geomixed.readers.table import read_table

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


def table_of(stamps, tmp_path, **dialect):
    path = tmp_path / "times.csv"
    pd.DataFrame({"subject": "a", "time": stamps}).to_csv(path, index=False)
    return read_table(path, ["time"], Dialect(**dialect))


@pytest.mark.parametrize("order", ["day_first", "month_first"])
@pytest.mark.parametrize(
    "stamp",
    [
        "2020-01-05 22:30:00 UTC",
        "2020-01-05T22:30:00Z",
        "2020-01-05T22:30:00.000",
        "2020-01-05 22:30 CET",
        "2020-01-05 23:30:00+01:00",
        "2020-01-05 17:30:00 -0500",
        "2020/1/5 10:30 PM",
        "2020-Jan-05 22:30",
        "05JAN2020:22:30:00",
        "5-Jan-20 22:30",
        "Sunday, January 5th, 2020 at 10:30 p.m.",
        "Sun Jan  5 22:30:00 UTC 2020",
        "Sun, 05 Jan 2020 22:30:00 GMT",
        "22:30 5 Jan 2020",
    ],
)
def test_a_stamp_that_is_clear_reads_alike_in_either_order(stamp, order, tmp_path):
    table = table_of([stamp, "", stamp], tmp_path, date_order=order)
    assert table.holds_dates("time")
    assert list(table.moments("time").dropna()) == [pd.Timestamp("2020-01-05 22:30")] * 2
    assert list(table.dates("time").dropna()) == [pd.Timestamp("2020-01-05")] * 2


@pytest.mark.parametrize("stamp", ["01/05/2020 10:00 UTC", "Sun 01/05/2020 10:00 AM"])
def test_letters_do_not_settle_the_order(stamp, tmp_path):
    with pytest.raises(InputError, match=r"line 2.*reading.date_order"):
        table_of([stamp], tmp_path).moments("time")
    for order, expected in {"day_first": "2020-05-01", "month_first": "2020-01-05"}.items():
        moment = table_of([stamp], tmp_path, date_order=order).moments("time").iloc[0]
        assert moment == pd.Timestamp(f"{expected} 10:00")


def test_noon_and_midnight(tmp_path):
    stamps = ["1/13/2020 12:05 AM", "1/13/2020 12:05 PM", "1/13/2020 24:00"]
    expected = ["2020-01-13 00:05", "2020-01-13 12:05", "2020-01-14 00:00"]
    assert list(table_of(stamps, tmp_path).moments("time")) == list(pd.to_datetime(expected))


def test_two_digit_years(tmp_path):
    stamps = ["05-Jan-65", "05-Jan-70", "13/01/99", "05-Jan-03"]
    with pytest.warns(Note, match="1965 to 2003.*century_from"):
        assert list(table_of(stamps, tmp_path).dates("time").dt.year) == [1965, 1970, 1999, 2003]
    years = table_of(stamps, tmp_path, century_from=1900).dates("time").dt.year
    assert list(years) == [1965, 1970, 1999, 1903]


def test_a_change_to_summer_time(tmp_path):
    table = table_of(["2021-03-28T00:30+01:00", "NA", "2021-03-28T03:30+02:00"], tmp_path)
    assert table.moments("time").dropna().diff().iloc[1] == pd.Timedelta(hours=2)
    assert table.dates("time").nunique() == 1
    with pytest.warns(Note, match="mixes time zones .CET, CEST"):
        table_of(["2021-03-28 00:30 CET", "2021-03-28 03:30 CEST"], tmp_path).moments("time")


@pytest.mark.parametrize(
    "stamp",
    ["2020-02-30 10:00", "2020-01-05 25:00", "10:00", "Jan 2020", "5 Foo 2020", "0001-01-01"],
)
def test_what_is_no_date_is_refused_with_its_line(stamp, tmp_path):
    with pytest.raises(InputError, match=f"line 3, column time: '{stamp}' is not a date"):
        table_of(["2020-01-05 10:00", stamp], tmp_path).moments("time")
