"""The synthetic cohort, written as the files that a real one would come in."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from geomixed.fmri.atlas import Atlas
from geomixed.fmri.settings import SyntheticSettings
from geomixed.fmri.synthetic.cohort import SyntheticCohort, phantom_scans
from geomixed.notes import InputError
from geomixed.seeds import stream


def write_cohort(
    folder: Path, atlas: Atlas, groups: list[str], settings: SyntheticSettings, seed: int
) -> None:
    """A series for each visit, and scans.csv, which lists them and is the cohort's table too."""
    cohort = SyntheticCohort(atlas.region_lobes, settings.decline)
    tables, series = [], []
    for table, rng in _groups(cohort, groups, settings, seed):
        tables.append(table)
        series += list(cohort.signals(table, rng).astype(np.float32))
    visits = pd.concat(tables, ignore_index=True)
    visits["file"] = [f"synthetic{k + 1}_bold.npy" for k in visits.index]
    visits["kind"] = "timeseries"
    folder.mkdir(parents=True)
    for name, signals in zip(visits["file"], series, strict=True):
        np.save(folder / name, signals)
    if settings.phantoms > len(visits):
        raise InputError(
            f"fmri.synthetic.phantoms must be at most {len(visits)}, the number of visits."
        )
    for k, scan in enumerate(phantom_scans(Path(".."), settings.phantoms)):
        visits.loc[k, ["file", "kind"]] = [scan.path.as_posix(), scan.kind]
    visits.to_csv(folder / "scans.csv", index=False)


def _groups(
    cohort: SyntheticCohort, groups: list[str], settings: SyntheticSettings, seed: int
) -> Iterator[tuple[pd.DataFrame, np.random.Generator]]:
    """Each group's visits, and the generator that goes on to draw their signals."""
    if len(settings.subjects) != len(groups):
        raise InputError(
            "fmri.synthetic.subjects must have one size for each of fmri.cohort.groups."
        )
    for group, size in zip(groups, settings.subjects, strict=True):
        rng = stream(seed, "synthetic cohort", group)
        yield cohort.visits(cohort.subjects(group, size, rng), rng), rng
