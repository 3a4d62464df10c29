"""Part days and days of non-wear in pooled readings."""

import numpy as np
import pandas as pd
import pytest

from geomixed import InputError
from geomixed.notes import collected
from geomixed.own._days import Coverage
from geomixed.own.study import own_sample
from geomixed.readers.settings import Dialect
from references import DATA, close, needs_data

SAMPLES = {"space": "wasserstein", "form": "samples", "quantiles": 4}
DAILY = SAMPLES | {"pool": "day", "time_unit": "days"}


@pytest.fixture
def read(tmp_path):
    def sample_flags_and_notes(rows, **study):
        rows.to_csv(tmp_path / "a.csv", index=False)
        with collected() as notes:
            sample, about = own_sample(
                "s", {"observations": str(tmp_path / "a.csv")} | study, Dialect()
            )
        return sample, about.flags, " ".join(f"{note['item']} {note['text']}" for note in notes)

    return sample_flags_and_notes


@pytest.fixture
def rows(rng):
    """Of 6 subjects, each hour of 5 days, in any order."""
    levels = {"subject": list("abcdef"), "day": range(5), "hour": range(24)}
    rows = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    rows["time"] = np.datetime64("2024-03-04") + (24 * rows["day"] + rows["hour"]).astype("m8[h]")
    return rows.assign(value=rng.integers(1, 500, len(rows))).sample(frac=1, random_state=rng)


def test_a_day_s_hours_are_all_but_its_longest_gap():
    day, hour = np.array([[0, 0, 0, 0, 2, 2, 2, 2, 3], [9, 12, 12, 17, 1, 2, 21, 23, 5]])
    close(Coverage.of(day, 60 * hour, np.zeros(4, bool)).hours, [8, 0, 5, 0])


@pytest.mark.parametrize(
    "study", [DAILY, DAILY | {"pool": "week"}, SAMPLES, {"space": "euclidean", "pool": "day"}]
)
@pytest.mark.parametrize("as_zeros", [False, True])
def test_part_days_are_named_and_left_out(read, rows, study, as_zeros):
    part = rows.eval("day == 0 and subject == 'b'")
    unworn = part & (rows["hour"] < 12)
    worn = rows.assign(value=rows["value"].mask(unworn, 0)) if as_zeros else rows[~unworn]
    _, flags, notes = read(worn, **study)
    assert flags == ["part_days"]
    assert (
        "1 of 30 days have readings for only part of the usual 23 hours: b on 2024-03-04." in notes
    )
    assert "min_hours: 22" in notes
    sample, flags, notes = read(worn, **study, min_hours=22)
    assert flags == []
    assert "The day of b on 2024-03-04" in notes
    close(sample.objects, read(rows[~part], **study)[0].objects)
    assert read(worn, **study, min_hours=0)[1] == []
    assert read(worn, **study, min_hours=11)[1] == ["part_days"]


def test_shorter_days_count_only_where_they_gather_at_the_ends(read, rows):
    assert read(rows.query("day != 0 or hour > 5"), **DAILY)[1] == ["part_days"]
    assert read(rows.query("day != 2 or hour > 5"), **DAILY)[1] == []


def test_a_record_from_noon_to_noon_has_no_whole_day(read, rows):
    rows = rows.query("12 <= 24 * day + hour < 36").assign(record=1)
    assert "no day is whole" in read(rows, **DAILY)[2]
    sample, flags, _ = read(rows, **SAMPLES, columns={"visit": "record"})
    assert (list(sample.size), flags) == ([24] * 6, [])


def test_clean_days_are_not_flagged(read, rows, rng):
    at_night = rows.assign(value=rows["value"].where(rows["hour"] > 6, 0))
    sparse = rows.assign(value=rows["value"] * (rng.random(len(rows)) < 0.1))
    for clean in (
        rows,
        rows.query("8 <= hour < 18"),
        rows.sample(300, random_state=rng),
        at_night,
        sparse,
    ):
        assert read(clean, **DAILY)[1] == []


@pytest.mark.parametrize(
    ("study", "name"),
    [(DAILY, "c on 2024-03-07"), (SAMPLES | {"columns": {"time": "day"}}, "c at time 3")],
)
def test_days_of_zeros_are_named_and_left_out(read, rows, study, name):
    unworn = rows.eval("day == 3 and subject == 'c'")
    zeros = rows.assign(value=rows["value"].mask(unworn, 0))
    _, flags, notes = read(zeros, **study)
    assert flags == ["non_wear"]
    assert f"not worn: {name}." in notes
    sample, flags, _ = read(zeros, **study, non_wear="drop")
    assert flags == []
    close(sample.objects, read(rows[~unworn], **study)[0].objects)
    sample, flags, _ = read(zeros, **study, non_wear="keep")
    assert (len(sample.objects), flags) == (30, [])


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        (DAILY | {"min_hours": 24}, "cover up to 23 hours"),
        (DAILY | {"min_hours": 1, "pool": "hour"}, "pooled by day"),
        ({"space": "euclidean", "non_wear": "drop"}, "pooled into visits"),
    ],
)
def test_refusals(read, rows, study, cause):
    with pytest.raises(InputError, match=cause):
        read(rows, **study)


@needs_data
def test_real_glucose_records_begin_and_end_with_part_days(read):
    rows = pd.read_csv(DATA / "panels/hall_cgm.csv")
    study = DAILY | {"columns": {"subject": "id", "value": "gl"}}
    assert read(rows, **study)[1] == ["part_days"]
    assert read(rows, **study, min_hours=22)[1] == []
