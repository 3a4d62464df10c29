"""The settings `rows` and `recode`, for the observations and for the table of covariates."""

from collections.abc import Sequence

from geomixed.notes import InputError, collected, left_out, listing
from geomixed.own._cells import inline
from geomixed.own._ids import respelt
from geomixed.own._recurring_ids import with_distinct_ids
from geomixed.own.settings import OwnStudy
from geomixed.readers._choosing import chosen, recoded
from geomixed.readers.table import Table, read_table


def selected(table: Table, study: OwnStudy) -> Table:
    """The observations that `rows` chooses, by their cells as written; and then recoded."""
    elsewhere = [name for name in [*study.rows, *study.recode] if not study._column_in(table, name)]
    for name, wanted in study.rows.items():
        if column := study._column_in(table, name):
            table = chosen(table, column, wanted)
    table = respelt(with_distinct_ids(_recoded(table, study), study), study)
    return _by_covariates(table, elsewhere, study) if elsewhere else table


def covariate_table(study: OwnStudy, observed: Table) -> Table | None:
    """None if the covariates stand beside the observations."""
    if study.covariates in ("", study.samples or study.observations):
        return None
    subject = study.column("subject")
    table = read_table(study.covariates, [subject], observed.dialect)
    for name, wanted in study.rows.items():
        if not study._column_in(observed, name) and (column := study._column_in(table, name)):
            _require_one_value(table, column, subject)
            table = chosen(table, column, wanted)
    known = observed.ids(subject, False).cat.categories if study.leading_zeros == "ignore" else ()
    return respelt(with_distinct_ids(_recoded(table, study), study), study, known)


def recode_advice(column: str, words: Sequence[str], is_time: bool) -> str:
    pairs = listing(f"{inline(word[:40])}: …" for word in words)
    advice = (
        f"Or give the number that each text stands for: recode: {{{inline(column)}: {{{pairs}}}}}."
    )
    bias = " For a reading beyond a device's range, give that limit: leaving it empty is biased."
    return advice if is_time else advice + bias


def _recoded(table: Table, study: OwnStudy) -> Table:
    for name, values in study.recode.items():
        if column := study._column_in(table, name):
            table = recoded(table, column, values)
    return table


def _by_covariates(table: Table, names: list[str], study: OwnStudy) -> Table:
    """For columns that the observations lack: the rows of the subjects that they choose."""
    with collected():  # It is read again, with its notes.
        people = covariate_table(study, table)
    for name in names:
        if people is None or not study._column_in(people, name):
            tables = [table, *filter(None, [people])]
            raise InputError(
                f"`{'rows' if name in study.rows else 'recode'}` names the column {name}, which is "
                f"not in {' or '.join(each.name for each in tables)}. The columns are "
                f"{listing(dict.fromkeys(cell for each in tables for cell in each.header), 20)}."
            )
    if people is None or not (choosing := [name for name in names if name in study.rows]):
        return table
    subject = study.column("subject")
    kept = table.ids(subject, False).isin(people.text(subject))
    reason = f"`rows` does not keep their subjects by {listing(choosing)} in {people.name}"
    if not kept.any():
        raise InputError(f"No row of {table.name} is left: {reason}. Check the ids in both.")
    if not kept.all():
        left_out(f"{(~kept).sum()} {table._row_noun} of {table.name}", reason)
    return table.rows(kept)


def _require_one_value(table: Table, column: str, subject: str) -> None:
    values = table.text(column, False).groupby(table.text(subject)).nunique()
    if values.max() > 1:
        raise InputError(
            f"`rows` names {column} of {table.name}, which varies within {values.idxmax()}. That "
            "table can only choose whole subjects. To choose visits, the observations need the "
            "column."
        )
