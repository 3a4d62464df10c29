"""Vectors from a table that stacks their coordinates, with a row for each."""

from geomixed.kinds.reading import KEYS, Observations, Observed, number_visits, visit_name
from geomixed.kinds.vector import _place
from geomixed.notes import InputError, assumed, left_out, listing
from geomixed.own.settings import OwnStudy
from geomixed.readers.limits import check_limit
from geomixed.readers.table import unique_rows


def stacked_vectors(source: Observations, study: OwnStudy) -> Observed:
    """A visit that lacks one of the coordinates is left out."""
    table, cell = source.table, [*KEYS, "coordinate"]
    rows = source.keys.assign(coordinate=source.text("coordinate"), value=source.numbers("value"))
    if study._replicate_rule != "mean":
        try:
            rows = unique_rows(rows, cell, table)
        except InputError as error:
            raise InputError(f"{error} Or set replicates to mean.") from None
    elif (again := rows.duplicated(cell)).any():
        assumed(
            f"{again.sum()} rows repeat a coordinate of their visit (first: "
            f"{table.place(again.idxmax())}), and the mean is used."
        )
    number, visits = number_visits(rows)
    size = len(visits) * rows["coordinate"].nunique()
    check_limit("values in an array", size, table.name, table.dialect.limits)
    vectors = rows["value"].groupby([number, rows["coordinate"]]).mean().unstack()
    vectors = vectors[sorted(vectors.columns, key=_place)]  # Along a curve, neighbours matter.
    gaps = vectors.isna().to_numpy()
    full = ~gaps.any(axis=1)
    if not full.any():
        raise InputError(
            f"No visit in {table.name} has all of {listing(vectors.columns)}. Choose fewer with "
            "`rows`; or, if they were measured at different times, name columns.visit."
        )
    for visit, lacking in zip(visits[~full].itertuples(), gaps[~full], strict=True):
        reason = f"it has no value for {listing(vectors.columns[lacking])}"
        left_out(visit_name(visit.subject, visit.time), reason)
    return Observed(visits[full], vectors.to_numpy()[full], list(vectors.columns))
