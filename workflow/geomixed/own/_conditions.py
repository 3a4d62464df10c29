"""Observations of one subject at one time, which the conditions in the formula tell apart."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.reading import KEYS, Observations, Observed, Outcome, changed_keys
from geomixed.large import take
from geomixed.model._usage import uses
from geomixed.notes import assumed, collected, listing
from geomixed.own.settings import OwnStudy
from geomixed.readers.covariates import FEW_CODES


@dataclass(frozen=True)
class Conditions:
    columns: list[str] = field(default_factory=list)
    marked_subject: pd.Series | None = None  # of each line, as in "P1 (drug = placebo)"

    def marked(self, keys: pd.DataFrame) -> pd.DataFrame:
        """Keys, by line, with the condition in the subject: so no kind of data pools two."""
        if self.marked_subject is None:
            return keys
        return keys.assign(subject=self.marked_subject.loc[keys.index])

    def unmarked(self, observed: Observed, keys: pd.DataFrame) -> Observed:
        """With the subjects as they are in the keys, and in the order of the table."""
        if self.marked_subject is None:
            return observed
        order = np.argsort(observed.rows.index, kind="stable")
        rows = observed.rows.iloc[order]
        return observed._replace(
            rows=rows.assign(subject=keys["subject"].loc[rows.index]),
            objects=take(observed.objects, order),
            size=None if observed.size is None else observed.size[order],
        )


def find_conditions(study: OwnStudy, source: Observations, outcome: Outcome) -> Conditions:
    table, keys = source.table, source.keys
    names = [name for name in uses(study.formula) if table.has(name)]
    names = [name for name in names if name != "size" or "size" not in study.columns]
    if study.by_visit and not study._has_time:
        names = [study.column("visit"), *names]
    if not names:
        return Conditions()
    # Millions of readings repeat the row above, so only the first of each run is looked at.
    first = np.any([changed_keys(keys), *(table.changes(name) for name in names)], axis=0)
    runs, rows = keys[first], table.rows(first)
    visit = runs.groupby(KEYS).ngroup()
    kept_apart = outcome.row == "object" and study._replicate_rule != "mean"

    columns, marks = [], pd.Series("", runs.index)
    for name in dict.fromkeys(names):
        is_visit = study.by_visit and name == study.column("visit")
        with collected():  # The covariates are read again, with their notes.
            values = study._covariate(rows, name, "group" if is_visit else None)
        if values.dtype.kind == "f" and values.nunique() > FEW_CODES and not kept_apart:
            continue  # Such as a temperature with each reading, which is no condition.
        split = _splits(values, visit, marks) & (runs["subject"] != "")
        if split.any():
            columns.append(name)
            texts = values.astype(str).str.removesuffix(".0").mask(values.isna(), "missing")
            marks = marks.mask(split, marks + f", {name} = " + texts)
    if not columns:
        return Conditions()
    when = " at one time" * study._has_time
    assumed(f"A subject's rows{when} make one observation for each value of {listing(columns)}.")
    marked = runs["subject"].mask(marks != "", runs["subject"] + " (" + marks.str[2:] + ")")
    return Conditions(columns, pd.Series(marked.to_numpy()[np.cumsum(first) - 1], keys.index))


def _splits(values: pd.Series, visit: pd.Series, marks: pd.Series) -> Array:
    """The rows of those observations, as marked so far, in which there are several values."""
    return (values.groupby([visit, marks]).transform("nunique") > 1).to_numpy()
