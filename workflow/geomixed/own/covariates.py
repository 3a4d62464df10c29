"""An own study's covariates, from their own table or from the table of observations."""

import pandas as pd

from geomixed.kinds.reading import KEYS, Observations, changed_keys
from geomixed.model._usage import uses
from geomixed.model._variation import Variation
from geomixed.model.formula import variables
from geomixed.notes import InputError, assumed, left_out, listing
from geomixed.own._conditions import Conditions
from geomixed.own._ids import mind_near_misses
from geomixed.own._selection import covariate_table
from geomixed.own.settings import OwnStudy
from geomixed.own.times import keys_of_covariates
from geomixed.readers.table import Table


def read_covariates(
    study: OwnStudy, source: Observations, visits: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those of the subject, indexed by id; and those that vary, in a row for each of the visits."""
    return _read_covariates(study, source, visits, Conditions())[:2]


def _read_covariates(
    study: OwnStudy, source: Observations, visits: pd.DataFrame, conditions: Conditions
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, list[str]]]:
    """Also the levels of those whose file orders them."""
    subject, own_table = study.column("subject"), covariate_table(study, source.table)
    if own_table:
        seen, described = set(visits["subject"]), set(own_table.text(subject))
        mind_near_misses(seen, described, study, (source.table.name, own_table.name))
        for unseen in sorted(described - seen):
            left_out(unseen, "it has covariates but no observation")
    people = pd.DataFrame(
        index=visits["subject"].unique() if own_table is None else own_table.text(subject).unique()
    )
    varying, levels = pd.DataFrame(index=visits.index), {}
    keys, objects = conditions.marked(source.keys), conditions.marked(visits)[KEYS]
    for name in _names(study, own_table or source.table, source):
        table = _table_with(name, [own_table, source.table] if own_table else [source.table])
        if order := table._level_order(name):
            levels[name] = order
        observed = table is source.table
        if observed:
            # Millions of readings repeat the covariates of the row above.
            table = table.rows((changed_keys(keys) | table.changes(name)) & (keys["subject"] != ""))
        column, ids = _column(table, name, study), table.text(subject)
        variation = Variation.of(column.rename(name), ids)
        if not variation.subjects:
            people[name] = column.groupby(ids).first()
            if (column.isna() & ids.map(variation.counts).eq(1)).any():
                assumed(f"{name} never varies within a subject, so its empty cells are filled in.")
            continue
        lines = column[ids == variation.example].dropna().drop_duplicates().index[:2]
        where = f"{table.places(lines)}: {name} varies within {variation.example}"
        if name == study.cluster:
            raise InputError(f"{where}, but a subject belongs to one cluster. Correct it.")
        shared = [each for each in conditions.columns if table.has(each)]
        if not (study.formula and _tells_the_visit(table, study, observed or bool(shared))):
            raise InputError(
                f"{where}. Keep one value; or, for a covariate of the visit, give the table the "
                f"{'time' if study._has_time else 'condition'} of each row, and name it in a "
                "formula with the method reml."
            )
        if observed and objects.duplicated().any():  # Replicates have a line each.
            varying[name] = _column(source.table, name, study)
        elif observed:
            varying[name] = _at_visits(column, keys.loc[column.index], objects, table)
        else:
            own = keys_of_covariates(table, study, source.table, source.keys)
            matched = _with_cells(own, table, shared), _with_cells(visits, source.table, shared)
            varying[name] = _at_visits(column, *matched, table)
        variation.note_of_the_visit()
    return people, varying, levels


def _tells_the_visit(table: Table, study: OwnStudy, has_conditions: bool) -> bool:
    if study.by_visit or study._has_time:
        return table.has(study.column("visit" if study.by_visit else "time"))
    return has_conditions


def _with_cells(keys: pd.DataFrame, table: Table, columns: list[str]) -> pd.DataFrame:
    cells = {f"'{name}'": table.text(name, False).str.removesuffix(".0") for name in columns}
    return keys[KEYS].assign(**cells)


def _names(study: OwnStudy, table: Table, source: Observations) -> list[str]:
    if study.formula:
        is_column = "size" not in study.columns and (table.has("size") or source.table.has("size"))
        names = [name for name in variables(study.formula) if name != "size" or is_column]
        if unused := [name for name in study.use if name not in names]:
            assumed(f"{listing(unused)} is in `use` but not in the formula, and plays no part.")
    elif study.use or not study.covariates:
        names = list(study.use)
    else:
        taken = [study.column("subject")]
        if table is source.table:
            taken += [*study.values, *map(study.column, ("time", "size", *study.kind.roles))]
            taken += [study.columns.get(role, "") for role in ("visit", "coordinate")]
            taken += study._sample_headings(table)
        taken = [
            table.heading(name) for name in [*taken, study.cluster] if name and table.has(name)
        ]
        names = [cell for cell in table.header if cell and cell not in taken]
        assumed(f"All columns of {table.name} are covariates: {listing(names, 20)}. Or set `use`.")
    if study.categorical and not (names or study.cluster):
        raise InputError("`categorical` is set, but no covariates. Set covariates, use or formula.")
    for name in study.categorical:
        _table_with(name, [table, source.table])
    return list(dict.fromkeys(filter(None, [*names, study.cluster])))


def _table_with(name: str, tables: list[Table]) -> Table:
    for table in tables:
        if table.has(name):
            return table
    headers = dict.fromkeys(cell for table in tables for cell in table.header)
    raise InputError(
        f"There is no column {name} in {' or '.join(dict.fromkeys(t.name for t in tables))}. "
        f"The columns are {listing(headers, 20)}."
    )


def _column(table: Table, name: str, study: OwnStudy) -> pd.Series:
    column = study._covariate(table, name)
    expected = study._is_categorical(table, name) or uses(study.formula).get(name) == "group"
    if column.dtype.kind != "f" and not expected:
        assumed(f"The covariate {name} holds text, and is taken as categories.")
    return column


def _at_visits(
    column: pd.Series, keys: pd.DataFrame, visits: pd.DataFrame, table: Table
) -> pd.Series:
    """The column's value at each of the visits, which have the same columns as its keys."""
    rows = keys.assign(value=column).dropna().drop_duplicates()
    if (clash := rows.duplicated(list(keys), keep=False)).any():
        raise InputError(
            f"{table.place(clash.idxmax())}: {column.name} varies within one visit of "
            f"{rows['subject'][clash].iloc[0]}. Give one value for each visit; or, if its values "
            "are conditions, list it under `categorical`."
        )
    return visits.merge(rows, how="left")["value"].set_axis(visits.index)
