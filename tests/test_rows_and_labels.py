"""Each value stays with its own subject, time, row and label, and no row of data is lost."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from geomixed import InputError
from geomixed.notes import collected
from geomixed.own.study import own_sample
from geomixed.readers.matrices import read_matrix
from geomixed.readers.numeric import read_array
from geomixed.readers.settings import Dialect
from geomixed.readers.table import read_table
from geomixed.readers.wide import long_form
from references import close

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")


@pytest.fixture
def file(tmp_path):
    def written(text, name="a.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n")
        return tmp_path / name

    return written


@pytest.mark.parametrize("times", [[-1, 2, 10, 100], [10, 2, 0.5, 9]])
def test_wide_columns_keep_their_times_and_their_order(times, file, rng):
    y = rng.normal(size=(3, 4))
    path = file(pd.DataFrame(y, columns=[f"y_{t}" for t in times]).to_csv(index_label="subject"))
    table = long_form(read_table(path, ["subject"], Dialect()), "y_{time}", "time", ["y"])
    close(table.numbers("time"), np.repeat(times, 3))
    close(table.numbers("y"), y.T.ravel())
    study = {"space": "euclidean", "observations": str(path), "wide": "y_{time}"}
    sample = own_sample("mine", study, Dialect())[0]
    close(sample.time, np.tile(sorted(times), 3))
    close(sample.objects.ravel(), y[:, np.argsort(times)].ravel())


@pytest.mark.parametrize(
    ("header", "wide", "cause"),
    [
        ("y_1,y_2", "y_", "needs {time} once"),
        ("y_1,y_2", "{name}{name}_{time}", "needs {time} once"),
        ("y_1,y_2", "z_{time}", 'No column of .*a.csv matches "z_{time}"'),
        ("y_1,Y 1", "y_{time}", "y_1 and Y 1 are both for the time 1"),
        ("y_1,Time", "y_{time}", "a column time beside its wide ones"),
    ],
)
def test_bad_wide_tables(header, wide, cause, file):
    table = read_table(file(f"subject,{header} / a,1,2"), ["subject"], Dialect())
    with pytest.raises(InputError, match=cause):
        long_form(table, wide, "time", ["y"])


def test_the_rows_of_a_matrix_are_matched_to_its_columns_by_name(file, rng):
    frame = pd.DataFrame(rng.normal(size=(4, 4)), list("dabc"), list("dabc"))
    matrix, names = read_matrix(file(frame.loc[list("abcd")].to_csv()), Dialect())
    assert names == list("dabc")
    close(matrix, frame)


@pytest.mark.parametrize(
    ("text", "columns", "rows"),
    [
        ("1.5,2 / 3,4", None, None),
        ("a,b / 1.5,2 / 3,4", ["a", "b"], None),
        ("a,b / p,1.5,2 / q,3,4", ["a", "b"], ["p", "q"]),
        ("p,1.5,2 / q,3,4", None, ["p", "q"]),
        (",7Net_a,7Net_b / 7Net_a,1.5,2 / 7Net_b,3,4", ["7Net_a", "7Net_b"], ["7Net_a", "7Net_b"]),
        ("Title / ,a,b, / ,1.5,2, / ,3,4, / Source: us", ["a", "b"], None),
        ("# a b / 1.5 2 / 3 4", ["a", "b"], None),
        ("a;b / 1,5;2 / 3;4", ["a", "b"], None),
    ],
)
def test_the_labels_of_an_array_are_told_from_its_numbers(text, columns, rows, file):
    found = read_array(file(text), Dialect())
    assert (found.values.tolist(), found.columns, found.rows) == ([[1.5, 2], [3, 4]], columns, rows)


@pytest.mark.parametrize(
    ("first", "whole", "labels"),
    [
        ([1, 2, 3, 4], False, True),
        ([1, 2, 3, 4], True, False),
        ([2, 3, 4, 5], False, False),
        ([0, 1, 2, 3, 4], True, True),
        ([11, 17, 12, 40, 41], False, True),
        ([11, 17, 12, 40, 41], True, False),
        ([11, 17, 11, 40, 41], False, False),
    ],
)
def test_whole_numbers_are_labels_if_they_count_or_stand_out(first, whole, labels, file, rng):
    rest = rng.integers(50, 60, (len(first), 3)) + (0 if whole else 0.5)
    found = read_array(file(pd.DataFrame(rest, first).to_csv(header=False)), Dialect())
    close(found.values, rest if labels else np.column_stack([first, rest]))


def test_an_infinite_diagonal_is_missing(file):
    found = read_array(file("Inf,0.5,0.1 / 0.5,inf,0.2 / 0.1,0.2,-Inf"), Dialect())
    assert (np.isnan(found.values) == np.eye(3)).all()


@pytest.mark.parametrize(
    ("ending", "kept", "footer"),
    [
        ("Sum,2,3", ["Sum"], None),
        ("Total,2,3 / Note,4,5", ["Total", "Note"], None),
        ("#7,2,3", ["#7"], None),
        ("Summer,,3", ["Summer"], None),
        ("b,,", ["b"], None),
        ("b c,2,", ["b c"], None),
        (" / b,2,3", ["b"], None),
        ("Sum,,3", [], "3"),
        (" / Sum,2,3", [], "4"),
        (" / Confidential", [], "4"),
        ("b,2,3 / Made by us / * estimated,1", ["b"], "4, 5"),
    ],
)
def test_a_full_row_is_data_whatever_its_subject_is_called(ending, kept, footer, file):
    with collected() as notes:
        table = read_table(file(f"subject,time,y / a,0,1 / {ending}"), ["subject"], Dialect())
    assert list(table.text("subject")) == ["a", *kept]
    said = [f"line {footer} is read as a footer" in note["text"] for note in notes]
    assert said == [True] * bool(footer)


@pytest.mark.parametrize("second", [{1: "drug", 2: "placebo"}, {1: "placebo", 2: "drug"}])
def test_each_file_brings_its_own_value_labels(second, tmp_path):
    for name, labels in {"a": {1: "placebo", 2: "drug"}, "b": second}.items():
        frame = pd.DataFrame({"arm": [1.0, 2]})
        pyreadstat.write_sav(frame, tmp_path / f"{name}.sav", variable_value_labels={"arm": labels})
    table = read_table(tmp_path / "*.sav", ["arm"], Dialect())
    assert list(table.covariate("arm")) == ["placebo", "drug", *second.values()]


def test_columns_that_differ_in_case_alone_stay_apart_across_files(file, tmp_path):
    file("lx,Lx,z / 1,2,3", "a.csv")
    file("Lx,lx / 5,4", "b.csv")
    table = read_table(tmp_path / "?.csv", ["lx"], Dialect())
    found = [table.numbers(name).tolist() for name in ("lx", "Lx", "z")]
    np.testing.assert_array_equal(found, [[1, 4], [2, 5], [3, np.nan]])


def test_wildcards_match_what_the_docs_say(file, tmp_path):
    for k, name in enumerate(["p/p_1", "x/y/q/q_2", "p/q_3", "p/p_44", "__MACOSX/r/r_5"]):
        file(f"y,z / {k},0", f"{name}.csv")
    table = read_table(tmp_path / "**/{subject}/{subject}_?.csv", ["subject", "y"], Dialect())
    assert list(table.text("subject") + table.text("y")) == ["p0", "q1"]
