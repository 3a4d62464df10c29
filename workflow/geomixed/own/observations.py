"""The table of observations, in long form and without the rows that have no outcome."""

from dataclasses import replace

import pandas as pd

from geomixed.kinds.reading import KEYS, Observations, Outcome
from geomixed.model._usage import can_do_without_time
from geomixed.notes import InputError, left_out, listing
from geomixed.own._cells import as_setting
from geomixed.own._samples import long_observations, sheet_features, with_sheet
from geomixed.own._selection import selected
from geomixed.own.settings import OwnStudy
from geomixed.readers._choosing import shown
from geomixed.readers._features import Features
from geomixed.readers._sheet import read_sheet
from geomixed.readers.covariates import FEW_CODES
from geomixed.readers.headers import MissingColumns
from geomixed.readers.settings import Dialect
from geomixed.readers.table import Table, read_table
from geomixed.readers.values import is_number
from geomixed.readers.wide import long_form

CELL_ROLES = ("value", "count", "weight", "file")  # what the cells of a wide table can be


def observation_table(study: OwnStudy, dialect: Dialect) -> Table:
    """With a feature table, it is the sheet's rows of the samples that were observed."""
    return _read_observations(study, dialect)[0]


def _read_observations(study: OwnStudy, dialect: Dialect) -> tuple[Table, Features | None]:
    features = None
    if study.wide:
        listed = [] if isinstance(study.wide, str) else list(study.wide)
        table = read_table(study.observations, [study.column("subject"), *listed], dialect)
        outcomes = [study.column(role) for role in study.kind.roles if role in CELL_ROLES]
        time = study.column("time")
        events = study.recode.get(time) or study.recode.get("time", ())
        words = [event for event in events if event and isinstance(event, str)]
        table = long_form(table, study.wide, time, outcomes, words)
    else:
        table = _keyed_table(study, dialect)
    if study.samples and (long := long_observations(study, dialect)):
        table = with_sheet(long, table, study)
    elif study.samples:
        table, features = sheet_features(table, study)
        study = replace(study, recode={k: each for k, each in study.recode.items() if k != "value"})
    return selected(table, study), features


def _keyed_table(study: OwnStudy, dialect: Dialect) -> Table:
    """The table that has the subjects and times: the sample sheet, or else the observations."""
    subject, time = study.column("subject"), study.column("time")

    def read(*needs: str) -> Table:
        if study.samples:
            return read_sheet(study.samples, study.columns.get("sample"), needs, dialect)
        return read_table(study.observations, needs, dialect)

    try:
        return read(*filter(None, [subject, time]))
    except MissingColumns as error:
        if time == "time" and not study._time_settings and can_do_without_time(study.formula):
            return read(subject)
        if study.samples:
            raise
        raise MissingColumns(
            f"{error} If each time has its own column, set `wide`; if each subject has its own "
            f"file, put {{{subject}}} in the path; if the table names samples, give their subjects "
            "and times in a sheet, under `samples`."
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
            f"{dropped.sum()} {table._row_noun} of {table.name}",
            f"they have no value in {names} (first: {table.place(dropped.idxmax())})"
            + (f"; {lost} subjects have no other" if lost else ""),
        )
        source = replace(source, table=table.rows(~dropped), keys=keys[~dropped])
    for role, known in (
        ("subject", source.keys["subject"] != ""),
        ("time", source.keys["time"].notna()),
    ):
        if not known.all():
            lacks = "is empty" if role == "subject" else "is missing"
            source.require(known, role, f"{lacks}. Fill it in, or {_way_out(source.table, known)}")
    return source


def _way_out(table: Table, known: pd.Series) -> str:
    if not (telling := _telling_column(table, known)):
        return "remove the row"
    column, good, bad = telling
    return (
        f"choose rows by {column}, which is {listing(bad)} there and {listing(map(shown, good))} "
        f"elsewhere, as in rows: {as_setting(column, good[0])}"
    )


def _telling_column(table: Table, known: pd.Series) -> tuple[str, list[str], list[str]] | None:
    """One of few words that sets these rows apart: with their words, by count, and the others'."""
    for position, column in enumerate(table.header):
        cells = pd.Series(table._texts_at(position).to_numpy(), known.index)
        good, bad = cells[known].value_counts().index, cells[~known].unique()
        are_words = column and "" not in bad and not any(map(is_number, good[:FEW_CODES]))
        if are_words and 0 < len(good) <= FEW_CODES and not good.isin(bad).any():
            return column, list(good), list(bad)
    return None
