"""The synthetic cohort, written as the files that a real one would come in."""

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
    if len(settings.subjects) != len(groups):
        raise InputError(
            "fmri.synthetic.subjects must have one size for each of fmri.cohort.groups."
        )
    cohort = SyntheticCohort(atlas.region_lobes, settings.decline)
    tables, series = [], []
    for group, size in zip(groups, settings.subjects, strict=True):
        rng = stream(seed, "synthetic cohort", group)
        tables.append(cohort.visits(cohort.subjects(group, size, rng), rng))
        series += list(cohort.signals(tables[-1], rng).astype(np.float32))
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
