"""Parts of a scan's name, like acq-pre and acq-post, that tell conditions and not repeats."""

from collections.abc import Mapping, Sequence

import pandas as pd

from geomixed.notes import InputError, assumed, listing, warn

PREFIX = "condition_"  # of their columns, in the tables of scans and of the cohort
UNNAMED = "none"
USUAL_CONDITIONS = ("acq", "task", "condition")  # as columns in a list of scans
REPEATS = ("sub", "ses", "run", "dir", "echo", "part", "chunk")
PROCESSING = ("desc", "seg", "atlas", "space", "stat", "measure", "feature")


def level(name: str, written: str) -> str:
    """One spelling for acq-pre and pre, and for run-01 and run-1."""
    written = written.removeprefix(f"{name}-")
    return str(int(written)) if name == "run" and written.isdecimal() else written


def columns_in(table: pd.DataFrame) -> list[str]:
    return [column for column in table if column.startswith(PREFIX)]


def conditions_of(
    parts: Sequence[Mapping[str, str]], names: Sequence[str]
) -> list[tuple[tuple[str, str], ...]]:
    """Each scan's name and level of every condition, from the `parts` of its name."""
    for name in names:
        lacking = sum(not each.get(name) for each in parts)
        if lacking == len(parts):
            known = sorted({key for each in parts for key in each} - {"sub", "ses"})
            raise InputError(
                f"fmri.scans.conditions has {name}, but no scan has {name}-… in its name. The "
                f"names have {listing(known) or 'no such parts'}. Choose from those, or list the "
                f"scans in a table with a column {name}."
            )
        if lacking:
            assumed(f"{lacking} scans have no {name}-… in their name. Their {name} is {UNNAMED}.")
    return [
        tuple((name, level(name, each.get(name) or UNNAMED)) for name in names) for each in parts
    ]


def warn_of_unnamed_conditions(
    parts: pd.DataFrame, subject: pd.Series, visit: pd.Series, names: Sequence[str]
) -> None:
    """`parts` has a row for each scan and a column for each part of their names."""
    for key in parts.columns.difference([*REPEATS, *PROCESSING, *names]):
        written = (f"{key}-" + parts[key]).fillna(f"no {key}")
        found = listing(sorted(set(written)))
        mend = f"add {key} to fmri.scans.conditions and to fmri.formula"
        if visits := int((written.groupby(visit).nunique() > 1).sum()):
            warn(
                f"RUNS THAT DIFFER ARE AVERAGED: {visits} visits mix {found}. If these are "
                f"conditions, that hides their effect: {mend}, or choose by fmri.scans.pattern."
            )
        elif subjects := int((written.groupby(subject).nunique() > 1).sum()):
            warn(
                f"The visits of {subjects} subjects differ in their names ({found}), and that "
                f"difference can pass for change. To allow for it, {mend}."
            )
