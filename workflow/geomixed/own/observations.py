"""The table of observations, in long form and without the rows that have no outcome."""

from dataclasses import replace

import pandas as pd

from geomixed.kinds.reading import KEYS, Observations, Outcome
from geomixed.model._usage import can_do_without_time
from geomixed.notes import InputError, left_out, listing
from geomixed.own.settings import OwnStudy
from geomixed.readers.headers import MissingColumns
from geomixed.readers.settings import Dialect
from geomixed.readers.table import Table, read_table
from geomixed.readers.wide import long_form

CELL_ROLES = ("value", "count", "weight", "file")  # what the cells of a wide table can be


def observation_table(study: OwnStudy, dialect: Dialect) -> Table:
    subject, time = study.column("subject"), study.column("time")
    if study.wide:
        listed = [] if isinstance(study.wide, str) else list(study.wide)
        table = read_table(study.observations, [subject, *listed], dialect)
        outcomes = [study.column(role) for role in study.kind.roles if role in CELL_ROLES]
        return long_form(table, study.wide, time, outcomes)
    try:
        return read_table(study.observations, [*filter(None, [subject, time])], dialect)
    except MissingColumns as error:
        if time == "time" and not study._time_settings and can_do_without_time(study.formula):
            return read_table(study.observations, [subject], dialect)
        raise MissingColumns(
            f"{error} If each time has its own column, set `wide`; if each subject has its own "
            f"file, put {{{subject}}} in the path."
        ) from None


def with_outcomes(source: Observations, outcome: Outcome) -> Observations:
    """The rows that have an outcome, all of which must have a subject and a time."""
    table, keys = source.table, source.keys
    # A column that is absent is left to the kind, which knows what to advise.
    missing = {name: table.missing(name) for name in outcome.columns if table.has(name)}
    gaps = pd.DataFrame(missing, keys.index, dtype=bool)
    dropped = gaps.any(axis=1)
    if outcome.row == "part" and dropped.any():
        # Without one of its parts, a visit would be another object. So only empty visits go.
        visit = [keys[key] for key in KEYS]
        dropped = gaps.all(axis=1).groupby(visit, dropna=False).transform("all")
    if dropped.any():
        names = listing(gaps.columns[gaps[dropped].any()])
        if dropped.all():
            raise InputError(f"{table.name} has no values in the column {names}, or no full row.")
        subject = table.ids(source.column("subject"), required=False)
        lost = len(set(subject[dropped].unique()) - set(subject[~dropped].unique()) - {""})
        left_out(
            f"{dropped.sum()} {'entries' if table.times else 'rows'} of {table.name}",
            f"they have no value in {names} (first: {table.place(dropped.idxmax())})"
            + (f"; {lost} subjects have no other" if lost else ""),
        )
        source = replace(source, table=table.rows(~dropped), keys=keys[~dropped])
    source.require(
        source.keys["subject"] != "", "subject", "is empty. Fill it in, or remove the row"
    )
    source.require(source.keys["time"].notna(), "time", "is missing. Fill it in, or remove the row")
    return source
