"""Studies without time, and how they are told from those whose time column was not named."""

import difflib
import re
from dataclasses import replace

import pandas as pd

from geomixed.kinds.reading import Observations, Outcome
from geomixed.model._random_parts import random_parts
from geomixed.model._variation import Variation
from geomixed.model.formula import variables
from geomixed.notes import InputError, assumed
from geomixed.own._conditions import Conditions
from geomixed.own.settings import OwnStudy
from geomixed.own.times import FEWEST_READINGS
from geomixed.readers.table import Table

TIME_WORDS = re.compile(r"t|tp|wk|yr|time\w*|date(time)?|(year|month|week|day|hour|minute)s?")
MEND = "Name the time column in columns.time; or, if the study has no time, set that to null."


def with_time_settled(study: OwnStudy, table: Table) -> OwnStudy:
    """Without time if the table has none, which `observation_table` lets pass where it may be."""
    if study._has_time and table.has(study.column("time")):
        return study
    return replace(study, columns=study.columns | {"time": ""})


def refuse_forgotten_time(
    study: OwnStudy,
    source: Observations,
    outcome: Outcome,
    conditions: Conditions,
) -> None:
    """For a table without a column time, where the settings do not say that there is none."""
    table, observation = source.table, conditions.marked(source.keys)["subject"]
    roles = [
        study.column(role)
        for role in ("subject", "size", "sample", "coordinate", *study.kind.roles)
    ]
    roles += [*outcome.columns, *([study.column("visit")] if study.by_visit else [])]
    taken = {table.heading(name) for name in roles if table.has(name)}
    named = {table.heading(name) for name in variables(study.formula) if table.has(name)}
    lacking = f"{table.name} has no column time"
    for name in (cell for cell in table.header if cell and cell not in taken):
        cells = table.ids(name, required=False).cat.codes
        if _is_like_time(table, name) and Variation.of(cells, source.keys["subject"]).subjects:
            raise InputError(f"{lacking}, but {name} may be it. {MEND}")
        if name not in named and _may_mark_visits(cells, observation, study, outcome):
            raise InputError(
                f"{lacking}, and a subject's rows under one condition differ in {name}. {MEND}"
            )
    if not (conditions.columns or random_parts(study.formula)):
        raise InputError(f"{lacking}, and no term of the formula varies within a subject. {MEND}")
    assumed(f"{lacking}, and the formula names none. So the study has no time.")


def _is_like_time(table: Table, name: str) -> bool:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    misspelt = difflib.get_close_matches("time", words, 1, 0.75)
    return bool(misspelt) or any(map(TIME_WORDS.fullmatch, words)) or table.holds_dates(name)


def _may_mark_visits(
    cells: pd.Series, observation: pd.Series, study: OwnStudy, outcome: Outcome
) -> bool:
    if not Variation.of(cells, observation).subjects:
        return False
    if outcome.row == "object":
        return study.replicates is None
    # A column that counts the readings, or describes the parts, has few rows for each value.
    rows = cells.groupby([observation, cells]).size().median()
    return outcome.row == "reading" and bool(rows >= FEWEST_READINGS)
