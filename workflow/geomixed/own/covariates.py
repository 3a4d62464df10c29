"""An own study's covariates, from their own table or from the table of observations."""

import pandas as pd

from geomixed.kinds.reading import KEYS, Observations, changed_keys
from geomixed.model.formula import variables
from geomixed.notes import InputError, assumed, left_out, listing
from geomixed.own.settings import OwnStudy
from geomixed.own.times import keys_of_covariates
from geomixed.readers.table import Table, read_table


def read_covariates(
    study: OwnStudy, source: Observations, visits: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those of the subject, indexed by id; and those that vary, in a row for each of the visits."""
    subject, own_table = study.column("subject"), None
    if study.covariates and study.covariates != study.observations:
        own_table = read_table(study.covariates, [subject], source.table.dialect)
        for unseen in sorted(set(own_table.text(subject)) - set(visits["subject"])):
            left_out(unseen, "it has covariates but no observation")
    people = pd.DataFrame(
        index=visits["subject"].unique() if own_table is None else own_table.text(subject).unique()
    )
    varying = pd.DataFrame(index=visits.index)
    for name in _names(study, own_table or source.table, source):
        table = _table_with(name, [own_table, source.table] if own_table else [source.table])
        observed = table is source.table
        if observed:
            # Millions of readings repeat the covariates of the row above.
            telling = changed_keys(source.keys) | table.changes(name)
            table = table.rows(telling & (source.keys["subject"] != ""))
        column, ids = _column(table, name, study), table.text(subject)
        distinct = column.groupby(ids).nunique()
        if distinct.max() <= 1:
            people[name] = column.groupby(ids).first()
            if (column.isna() & ids.map(distinct).eq(1)).any():
                assumed(f"{name} never varies within a subject, so its empty cells are filled in.")
            continue
        lines = column[ids == distinct.idxmax()].dropna().drop_duplicates().index[:2]
        where = f"{table.places(lines)}: {name} varies within {distinct.idxmax()}"
        if name == study.cluster:
            raise InputError(f"{where}, but a subject belongs to one cluster. Correct it.")
        if not (study.formula and table.has(study.column("visit" if study.by_visit else "time"))):
            raise InputError(
                f"{where}. Keep one value; or, for a covariate of the visit, give the table the "
                "time of each row, and name it in a formula with the method reml."
            )
        if observed and visits.duplicated(KEYS).any():  # Replicates have a line each.
            varying[name] = _column(source.table, name, study)
        elif observed:
            varying[name] = _at_visits(column, source.keys.loc[column.index], visits, table)
        else:
            keys = keys_of_covariates(table, study, source.table, source.keys)
            varying[name] = _at_visits(column, keys, visits, table)
        assumed(f"{name} varies within subjects, and is a covariate of the visit.")
    return people, varying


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
            taken += [study.column("visit")] if study.by_visit else []
        taken = [table.heading(name) for name in [*taken, study.cluster] if table.has(name)]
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
        f"The columns are {listing(headers, 20)}; in a formula, time is always called time."
    )


def _column(table: Table, name: str, study: OwnStudy) -> pd.Series:
    coded = [table.heading(each) for each in [*study.categorical, study.cluster] if table.has(each)]
    categorical = table.heading(name) in coded
    column = table.covariate(name, categorical)
    if column.dtype.kind != "f" and not categorical:
        assumed(f"The covariate {name} holds text, and is taken as categories.")
    return column


def _at_visits(
    column: pd.Series, keys: pd.DataFrame, visits: pd.DataFrame, table: Table
) -> pd.Series:
    rows = keys.assign(value=column).dropna().drop_duplicates()
    if (clash := rows.duplicated(KEYS, keep=False)).any():
        raise InputError(
            f"{table.place(clash.idxmax())}: {column.name} varies within one visit of "
            f"{rows['subject'][clash].iloc[0]}. Give one value for each visit."
        )
    return visits[KEYS].merge(rows, how="left")["value"].set_axis(visits.index)
