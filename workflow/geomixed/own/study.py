"""An own study, from its tables to a sample."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.reading import KEYS, Observations, Observed
from geomixed.model.formula import variables
from geomixed.notes import InputError, assumed
from geomixed.own.covariates import read_covariates
from geomixed.own.settings import OwnStudy, parse_study
from geomixed.own.times import read_keys
from geomixed.readers.cells import Dialect
from geomixed.readers.files import existing_file
from geomixed.readers.table import Table, read_table, unique_rows
from geomixed.sample import About, Sample
from geomixed.spaces.base import InvalidObject, Space


def study_files(study: OwnStudy | Mapping[str, Any], dialect: Dialect) -> list[Path]:
    """Every file that the study reads."""
    study = study if isinstance(study, OwnStudy) else parse_study(study, "the study")
    files = [existing_file(path) for path in (study.observations, study.covariates) if path]
    if study.kind.names_files:
        table = observation_table(study, dialect)
        if table.has(study.column("file")):
            files += table.files(study.column("file")).tolist()
    return files


def observation_table(study: OwnStudy, dialect: Dialect) -> Table:
    return read_table(study.observations, [study.column(key) for key in KEYS], dialect)


def own_sample(
    name: str, study: OwnStudy | Mapping[str, Any], dialect: Dialect, seed: int = 0
) -> tuple[Sample, About]:
    """`study` is one entry of `studies`."""
    study = study if isinstance(study, OwnStudy) else parse_study(study, f"studies.{name}")
    table = observation_table(study, dialect)
    keys, time_label = read_keys(table, study)
    source = Observations(
        table=table,
        keys=keys,
        columns=study.columns,
        values=study.values,
        variable=study.variable,
        equal_sizes=study.equal_sizes,
        seed=seed,
    )
    observed = study.kind.read(source)
    space, rows = _checked_space(study, observed, table.name), observed.rows
    covariates, visits = read_covariates(study, source, rows)

    time = rows["time"]
    if study.time_from == "first_visit":
        time = time - rows["subject"].map(keys.groupby("subject")["time"].min())
        time_label = f"{'Years' if time_label == 'Year' else time_label} since the first visit"
    window = (study.time_range[0], study.time_range[1]) if study.time_range else None
    if window and (outside := (~time.between(*window)).sum()):
        assumed(f"{outside} observations lie outside time_range, and are used all the same.")
    sample = Sample.assemble(
        space,
        observed.objects,
        rows["subject"].to_numpy(),
        time.to_numpy(),
        covariates,
        window,
        visits=visits,
        size=_sizes(study, source, observed),
    )
    about = About(
        title=name,
        origin="synthetic" if study.synthetic else "real",
        data=_data_line(study, sample),
        time_label=study.time_label or time_label,
        value_label=study.value_label or About.value_label,
        coordinates=observed.coordinates,
    )
    return sample, about


def _checked_space(study: OwnStudy, observed: Observed, file: str) -> Space:
    space = study.kind.space_for(observed.objects)
    try:
        space.to_chart(observed.objects)
    except InvalidObject as error:
        row = observed.rows.iloc[error.index]
        what = row.get("file", f"the observation of {row['subject']}")
        raise InputError(f"{file}, line {row.name}: {what} {error.problem}.") from None
    return space


def _sizes(study: OwnStudy, source: Observations, observed: Observed) -> Array | None:
    """The readings behind each object, unless a column tells."""
    if study.equal_sizes and observed.size is None:
        raise InputError("equal_sizes needs raw readings, counts or series. Remove it.")
    in_formula = "size" in variables(study.formula)
    if "size" in study.columns or (in_formula and source.has("size")):
        rows = source.keys.assign(size=source.numbers("size"))
        source.require(rows["size"] > 0, "size", "is not a positive size. Correct it")
        rows = unique_rows(rows.drop_duplicates(), KEYS, source.table.name)
        return observed.rows[KEYS].merge(rows, how="left")["size"].to_numpy()
    if in_formula and observed.size is None:
        raise InputError("The formula names size, which is not known. Set columns.size.")
    return observed.size


def _data_line(study: OwnStudy, sample: Sample) -> str:
    seen = pd.Series(sample.time).groupby(sample.subject).nunique()
    once = f", {(seen == 1).sum()} of them seen at one time only" if (seen == 1).any() else ""
    origin = "SYNTHETIC data" if study.synthetic else "Data"
    return f"{origin}: {Path(study.observations).name}; {len(seen)} subjects{once}."
