from pathlib import Path
from typing import Any

import pandas as pd

from geomixed.notes import InputError, assumed, left_out, listing
from geomixed.own.observations import observation_table, read_objects, read_times
from geomixed.readers.cells import Dialect
from geomixed.readers.table import read_table, unique_rows
from geomixed.sample import About, Sample
from geomixed.spaces import restore_space
from geomixed.spaces.base import InvalidObject

PARAMETERS = {"wasserstein": ("lower", "upper"), "correlation": ("alpha",), "power_spd": ("alpha",)}


def own_sample(name: str, study: dict[str, Any], dialect: Dialect) -> tuple[Sample, About]:
    """`study` is one entry of `studies`, with its defaults filled in."""
    space = restore_space(
        study["space"], **{key: study[key] for key in PARAMETERS.get(study["space"], ())}
    )
    table = observation_table(study, dialect)
    time, time_label = read_times(table, study)
    keys = pd.DataFrame({"subject": table.text(study["columns"]["subject"]), "time": time})
    rows, objects, coordinates = read_objects(table, keys, study)
    try:
        space.to_chart(objects)
    except InvalidObject as error:
        row = rows.iloc[error.index]
        what = row.get("file", f"the observation of {row['subject']}")
        raise InputError(f"{table.name}, line {row.name}: {what} {error.problem}.") from None

    covariates = _covariates(study, dialect, rows["subject"])
    window = tuple(study["time_range"]) if study["time_range"] else None
    if window and (outside := (~rows["time"].between(*window)).sum()):
        assumed(f"{outside} observations lie outside time_range, and are used all the same.")
    sample = Sample.assemble(
        space, objects, rows["subject"].to_numpy(), rows["time"].to_numpy(), covariates, window
    )
    if study["space"] == "euclidean" and len(coordinates) == 1 and study["value_label"]:
        coordinates = [study["value_label"]]
    if space.object_ndim == 1 and len(coordinates) > 4:
        assumed(f"Figures show the first four of {len(coordinates)} coordinates, and tables all.")
    seen = pd.Series(sample.time).groupby(sample.subject).nunique()
    once = f", {(seen == 1).sum()} of them seen at one time only" if (seen == 1).any() else ""
    about = About(
        title=name,
        origin="synthetic" if study["synthetic"] else "real",
        data=f"{'SYNTHETIC data' if study['synthetic'] else 'Data'}: "
        f"{Path(study['observations']).name}; {len(seen)} subjects{once}.",
        time_label=study["time_label"] or time_label,
        value_label=study["value_label"] or "Value",
        coordinates=coordinates,
    )
    return sample, about


def _covariates(study: dict[str, Any], dialect: Dialect, observed: pd.Series) -> pd.DataFrame:
    if not study["covariates"]:
        return pd.DataFrame(index=observed.unique())
    subject = study["columns"]["subject"]
    table = read_table(study["covariates"], [subject], dialect)
    ids = table.text(subject)
    names = study["use"] or [cell for cell in table.header if cell and cell != ids.name]
    if not study["use"]:
        assumed(f"All columns of {table.name} are covariates: {listing(names, 20)}. Or set `use`.")
    categorical = [table.raw(name).name for name in study["categorical"]]
    rows = pd.DataFrame(
        {name: table.covariate(name, table.raw(name).name in categorical) for name in names},
        ids.index,
    )
    if text := [
        name
        for name in names
        if rows[name].dtype.kind != "f" and table.raw(name).name not in categorical
    ]:
        assumed(f"The covariate {listing(text)} holds text, and is taken as categories.")
    for unseen in sorted(set(ids) - set(observed)):
        left_out(unseen, "it has covariates but no observation")
    return unique_rows(rows.join(ids), [str(ids.name)], table.name).set_index(ids.name)
