"""The fMRI study's samples without opening a scan: the real design, around stand-in matrices."""

from geomixed.fmri.cohorts.study import group_sample
from geomixed.fmri.cohorts.tables import Cohort
from geomixed.fmri.finding.scans import Scan
from geomixed.fmri.quality import scan_table
from geomixed.fmri.settings import Fmri, Group
from geomixed.sample import Sample
from geomixed.seeds import stream
from geomixed.spaces.matrices import unit_diagonal

REGIONS, VOLUMES = 3, 200


def stand_in_sample(scans: list[Scan], cohort: Cohort, group: Group, settings: Fmri) -> Sample:
    """As if every scan passed quality control. Lengths and motion are stand-ins too."""
    rng = stream(0, "stand-in scans")
    signals = rng.normal(size=(len(scans), REGIONS, VOLUMES))
    qualities = [
        {"reason": "", "volumes": VOLUMES * (1 + length), "mean_fd": motion}
        for length, motion in rng.random((len(scans), 2))
    ]
    return group_sample(
        scan_table(scans, qualities),
        unit_diagonal(signals @ signals.mT),
        cohort,
        group,
        settings.cohort,
        settings.alpha,
        settings.question,
    )
