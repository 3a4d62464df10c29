"""An own study, from its tables to a sample."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from textwrap import shorten
from typing import Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.reading import KEYS, Observations, Observed, Outcome, visit_name
from geomixed.large import take
from geomixed.model.formula import variables
from geomixed.notes import InputError, assumed, left_out
from geomixed.own._conditions import find_conditions
from geomixed.own._coordinates import stacked_vectors
from geomixed.own._ids import warn_of_twins
from geomixed.own._marks import marked_rows
from geomixed.own._recurring_ids import warn_of_recurring_ids
from geomixed.own._selection import recode_advice
from geomixed.own._timeless import refuse_forgotten_time, with_time_settled
from geomixed.own._unused import mixed_rows
from geomixed.own._wear import worn_days
from geomixed.own.covariates import _read_covariates
from geomixed.own.observations import _read_observations, observation_table, with_outcomes
from geomixed.own.replicates import by_rule
from geomixed.own.settings import OwnStudy, parse_study
from geomixed.own.times import _calendar, _dates_of, on_axis, pooled_readings, read_keys
from geomixed.readers._choosing import shown
from geomixed.readers._when import dated
from geomixed.readers.columns import _WordsForNumbers
from geomixed.readers.files import table_files
from geomixed.readers.settings import Dialect
from geomixed.readers.table import Table, simplified, unique_rows
from geomixed.sample import About, Sample
from geomixed.spaces.base import InvalidObject, Space


def study_files(study: OwnStudy | Mapping[str, Any], dialect: Dialect) -> list[Path]:
    """Every file that the study reads."""
    study = study if isinstance(study, OwnStudy) else parse_study(study, "the study")
    paths = filter(None, (study.observations, study.covariates, study.samples))
    files = [file for path in paths for file in table_files(path)]
    if study.kind.names_files:
        table, column = observation_table(study, dialect), study.column("file")
        if table.has(column):
            files += table.rows(~table.missing(column)).files(column).tolist()
    return files


def own_sample(
    name: str, study: OwnStudy | Mapping[str, Any], dialect: Dialect, seed: int = 0
) -> tuple[Sample, About]:
    """`study` is one entry of `studies`."""
    study = study if isinstance(study, OwnStudy) else parse_study(study, f"studies.{name}")
    return _reading(name, study, dialect, seed)[:2]


def _reading(
    name: str, study: OwnStudy, dialect: Dialect, seed: int
) -> tuple[Sample, About, Array | None]:
    """Also the date (N,) of each observation, if the table has dates."""
    try:
        return _read(name, study, dialect, seed)
    except _WordsForNumbers as error:
        is_time = simplified(error.column) == simplified(study.column("time"))
        raise InputError(f"{error} {recode_advice(error.column, error.words, is_time)}") from None


def _read(
    name: str, study: OwnStudy, dialect: Dialect, seed: int
) -> tuple[Sample, About, Array | None]:
    table, features = _read_observations(study, dialect)
    expects_time, study = study._has_time, with_time_settled(study, table)
    everything = Observations(
        table=table,
        keys=pd.DataFrame(),
        columns=study.columns,
        values=study.values if features is None else list(features.values.columns),
        variable=study.variable,
        equal_sizes=study.equal_sizes,
        seed=seed,
        refuse_replicates=study.replicates == "refuse",
        features=features,
        min_size=study.min_size or 0,
    )
    outcome = study.kind.outcome(everything) if features is None else Outcome([])
    if outcome.row == "reading":
        study, keys = pooled_readings(table, study)
    else:
        keys = read_keys(table, study)
    everything = replace(everything, keys=keys)
    conditions = find_conditions(study, everything, outcome)
    if expects_time and not study._has_time:
        refuse_forgotten_time(study, everything, outcome, conditions)
    source = with_outcomes(replace(everything, keys=conditions.marked(keys)), outcome)
    source, flags = worn_days(source, study, outcome)
    flags += marked_rows(source.table, study) + mixed_rows(source, study, outcome)
    is_dated = study._has_time and table.holds_dates(study.column("time"))
    with dated(_calendar(study) if is_dated else None, study._has_time):
        observed, space = _objects(source, study)
    observed = conditions.unmarked(observed, keys)
    rows = observed.rows
    warn_of_twins(rows["subject"].unique(), study, table)
    warn_of_recurring_ids(observed, space, table, conditions.columns)
    # A row without an outcome may still hold a covariate, or mark the first visit.
    covariates, visits, levels = _read_covariates(study, everything, rows, conditions)
    _settle_size(study, observed, is_column="size" in covariates or "size" in visits)
    time, time_label = on_axis(rows, keys, table, study)
    window = (study.time_range[0], study.time_range[1]) if study.time_range else None
    if window and (outside := (~time.between(*window)).sum()):
        assumed(f"{outside} observations lie outside time_range, and are used all the same.")
    with dated(_calendar(study, on_axis=True) if is_dated else None, study._has_time):
        sample = Sample.assemble(
            space,
            observed.objects,
            rows["subject"].to_numpy(),
            time.to_numpy(),
            covariates,
            window,
            visits=visits,
            size=observed.size,
            levels=levels,
        )
    about = About(
        title=name,
        origin="synthetic" if study.synthetic else "real",
        data=_data_line(study, sample),
        time_label=study.time_label or time_label,
        value_label=study.value_label or About.value_label,
        coordinates=observed.coordinates,
        flags=flags,
        time_unit=study.time_unit.removesuffix("s") if is_dated else "",
    )
    return sample, about, _dates_of(sample, rows, time, study) if is_dated else None


def _objects(source: Observations, study: OwnStudy) -> tuple[Observed, Space]:
    is_stacked = "coordinate" in study.columns
    observed = stacked_vectors(source, study) if is_stacked else study.kind.read(source)
    space = _checked_space(study, observed, source.table)
    observed = observed._replace(size=_sizes(study, source, observed))
    if observed.size is not None:  # A failed sample must not hide in the mean with a good one.
        observed = _large_enough(observed, study)
    return _large_enough(by_rule(observed, study, space, source.table), study), space


def _checked_space(study: OwnStudy, observed: Observed, table: Table) -> Space:
    try:
        space = study.kind.space_for(observed.objects)
        space.to_chart(observed.objects)
    except InvalidObject as error:
        row = observed.rows.iloc[error.index]
        what = row.get("file", f"the observation of {row['subject']}")
        raise InputError(f"{table.place(row.name)}: {what} {error.problem}.") from None
    return space


def _sizes(study: OwnStudy, source: Observations, observed: Observed) -> Array | None:
    """The readings behind each object, unless a column tells."""
    if study.equal_sizes and observed.size is None:
        raise InputError("equal_sizes needs raw readings, counts or series. Remove it.")
    if "size" in study.columns:
        rows = source.keys.assign(size=source.numbers("size"))
        source.require(rows["size"] > 0, "size", "is not a positive size. Correct it")
        if observed.rows.duplicated(KEYS).any():  # Replicates have a line each.
            return rows["size"][observed.rows.index].to_numpy()
        rows = unique_rows(rows.drop_duplicates(), KEYS, source.table)
        return observed.rows[KEYS].merge(rows, how="left")["size"].to_numpy()
    return observed.size


def _large_enough(observed: Observed, study: OwnStudy) -> Observed:
    """The visits that reach `min_size`. Under `equal_sizes`, the kind has kept no others."""
    rows, objects, coordinates, size = observed
    if not study.min_size or (study.equal_sizes and "size" not in study.columns):
        return observed
    if size is None:
        raise InputError("min_size needs raw readings, counts, series or columns.size. Remove it.")
    kept = size >= study.min_size
    if not kept.any():
        raise InputError(
            f"No visit has {study.min_size} readings; the most is {size.max():g}. Lower min_size."
        )
    for visit, own in zip(rows[~kept].itertuples(), size[~kept], strict=True):
        reason = f"it has {own:g} readings, and min_size is {study.min_size}"
        left_out(visit_name(visit.subject, visit.time), reason)
    return Observed(rows[kept], take(objects, np.flatnonzero(kept)), coordinates, size[kept])


def _settle_size(study: OwnStudy, observed: Observed, is_column: bool) -> None:
    if "size" not in variables(study.formula):
        return
    if observed.size is None and not is_column:
        raise InputError("The formula names size, which is not known. Set columns.size.")
    if observed.size is not None and is_column:
        assumed(
            "In the formula, size is your column of that name, and not the number of readings "
            "behind each object. To use that number, rename the column."
        )


def _data_line(study: OwnStudy, sample: Sample) -> str:
    by_subject = pd.Series(sample.time).groupby(sample.subject)
    seen = by_subject.nunique() if study._has_time else by_subject.size()
    when = "at one time" if study._has_time else "once"
    once = f", {(seen == 1).sum()} of them seen {when} only" if (seen == 1).any() else ""
    subjects = "1 subject" if len(seen) == 1 else f"{len(seen)} subjects"
    origin = "SYNTHETIC data" if study.synthetic else "Data"
    chosen = (f"{name} {' or '.join(map(shown, cells))}" for name, cells in study.rows.items())
    rows = f" ({shorten(', '.join(chosen), 60, placeholder=' …')})" if study.rows else ""
    return f"{origin}: {Path(study.observations).name}{rows}; {subjects}{once}."
