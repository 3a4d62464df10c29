"""The fMRI study's samples without opening a scan: the real design, around stand-in matrices."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from geomixed.fmri._edges import kind_for
from geomixed.fmri.cohorts.study import group_sample
from geomixed.fmri.cohorts.tables import Cohort, read_cohort
from geomixed.fmri.finding.bids import motion_file, outliers_file
from geomixed.fmri.finding.scans import Scan
from geomixed.fmri.quality import scan_table
from geomixed.fmri.settings import Fmri, Group
from geomixed.fmri.signals._sidecars import Sidecar
from geomixed.fmri.synthetic.cohort import SyntheticCohort
from geomixed.fmri.synthetic.files import _groups
from geomixed.notes import InputError
from geomixed.pipeline.settings import Config
from geomixed.sample import Sample
from geomixed.seeds import stream
from geomixed.spaces.matrices import unit_diagonal

REGIONS, VOLUMES = 3, 200


def stand_in_sample(scans: list[Scan], cohort: Cohort, group: Group, settings: Fmri) -> Sample:
    """As if every scan passed quality control."""
    rng = stream(0, "stand-in scans")
    signals = rng.normal(size=(len(scans), REGIONS, VOLUMES))
    return group_sample(
        scan_table(scans, [_quality(scan, rng) for scan in scans]),
        np.abs(unit_diagonal(signals @ signals.mT)),
        cohort,
        group,
        settings.cohort,
        settings.alpha,
        settings.question,
        kind_for(settings).space,
    )


def synthetic_design(config: Config) -> tuple[list[Scan], Cohort]:
    """The scans and the table that the synthetic cohort will have."""
    settings = config.fmri
    labels = [(group.labels or [group.name])[0] for group in settings.cohort.groups]
    groups = _groups(SyntheticCohort([], 0), labels, settings.synthetic, config.seed)
    visits = pd.concat([table for table, _ in groups], ignore_index=True)
    scans = [
        Scan(Path(f"synthetic{k + 1}_bold.npy"), subject, str(session), "timeseries", None, years)
        for k, subject, session, years in visits[["subject", "session", "years"]].itertuples()
    ]
    with TemporaryDirectory() as folder:
        visits.to_csv(table := Path(folder, "scans.csv"), index=False)
        return scans, read_cohort([table], settings.cohort, config.reading, settings.question)


def _quality(scan: Scan, rng: np.random.Generator) -> dict[str, Any]:
    """Stand-ins for the length and the motion, where a run will know them."""
    has_motion = scan.is_image or bool(motion_file(scan.path))
    has_length = has_motion or scan.kind != "matrix" or bool(outliers_file(scan.path))
    with suppress(InputError):  # A run excludes the scan, and says why.
        sidecar = Sidecar.beside(scan.path)
        has_motion, has_length = (
            has_motion or sidecar.mean_fd is not None,
            has_length or bool(sidecar.volumes),
        )
    return {
        "reason": "",
        "volumes": VOLUMES * (1 + rng.random()) if has_length else None,
        "mean_fd": rng.random() if has_motion else None,
    }
