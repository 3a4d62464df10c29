"""Parts of a scan's name, like acq-pre and acq-post, that tell conditions and not repeats."""

from collections.abc import Mapping, Sequence

import pandas as pd

from geomixed.notes import InputError, assumed, listing, warn

PREFIX = "condition_"  # of their columns, in the tables of scans and of the cohort
UNNAMED = "none"
MOST_LEVELS = 10  # of what may be a condition, and not an id or a measure
REPEATS = ("sub", "ses", "run", "echo", "part", "chunk")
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
        levels = pd.Series(sorted({each.get(name, "") for each in parts}))
        if not (alike := levels[levels.str.lower().duplicated(keep=False)]).empty:
            raise InputError(f"The scans have the {name} {listing(alike)}. Spell them alike.")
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
        # Runs of opposite phase encoding are made to be averaged.
        if written.nunique() == 1 or (key != "dir" and _warn_if_averaged(key, written, visit)):
            continue
        of_visit = written.groupby(visit).transform(lambda own: " with ".join(sorted(set(own))))
        if 1 < of_visit.nunique() <= MOST_LEVELS:
            changing = int((of_visit.groupby(subject).nunique() > 1).sum())
            who = f"The visits of {changing} subjects" if changing else "The subjects' scans"
            warn(
                f"{who} differ in their names ({listing(sorted(set(of_visit)))}), and that can "
                f"pass for {'change' if changing else 'an effect of their group'}. To allow for "
                f"it, {_mend(key)}."
            )


def warn_of_averaged_columns(columns: pd.DataFrame, visit: pd.Series) -> None:
    """For the further columns of a list of scans. One with many values measures each run."""
    for name, column in columns.items():
        if name.lower() not in (*REPEATS, "dir") and column.nunique() <= MOST_LEVELS:
            _warn_if_averaged(name, f"{name} " + column.replace("", "(empty)"), visit)


def _warn_if_averaged(name: str, written: pd.Series, visit: pd.Series) -> bool:
    if visits := int((written.groupby(visit).nunique() > 1).sum()):
        warn(
            f"RUNS THAT DIFFER ARE AVERAGED: {visits} visits mix {listing(sorted(set(written)))}. "
            f"If these are conditions, that hides their effect: {_mend(name)}, or use one alone."
        )
    return bool(visits)


def _mend(name: str) -> str:
    return f"add {name} to fmri.scans.conditions and to fmri.formula"
