"""What became of each scan, and a warning when many are lost."""

from typing import Any

import pandas as pd

from geomixed.fmri.finding._conditions import PREFIX
from geomixed.fmri.finding.scans import Scan
from geomixed.fmri.signals.durations import visit_numbers
from geomixed.notes import warn

NOT_NEEDED = "The visit's other runs reach the common duration without it."
MEASURES = (
    *("volumes", "seconds", "mean_fd", "max_fd", "censored", "dice", "anatomy_match"),
    *("min_coverage", "slice_timing", "repair", "notes", "reason"),
)
MANY_LOST = 0.2


def scan_table(scans: list[Scan], qualities: list[dict[str, Any]]) -> pd.DataFrame:
    """A row for each scan, with the measures that any of them has."""
    table = pd.DataFrame(
        {
            "subject": [scan.subject for scan in scans],
            "session": [scan.session for scan in scans],
            "file": [str(scan.path) for scan in scans],
            "kind": [
                own.get("kind", scan.kind) for scan, own in zip(scans, qualities, strict=True)
            ],
            "date": [None if scan.date is None else str(scan.date) for scan in scans],
            "years": [scan.years for scan in scans],
            "overlay": [f"fmri/overlays/{each.key}.png" if each.is_image else "" for each in scans],
        }
    )
    conditions = pd.DataFrame([dict(scan.conditions) for scan in scans]).add_prefix(PREFIX)
    return table.join(conditions).join(pd.DataFrame(qualities).filter(MEASURES))


def warn_of_many_lost(scans: pd.DataFrame, kept: pd.Series, advice: str) -> None:
    """A visit is lost if none of its runs is kept."""
    lost = ~kept.groupby(visit_numbers(scans)).any()
    if lost.mean() > MANY_LOST:
        warn(
            f"MANY SCANS ARE LOST: {lost.sum()} of {len(lost)} visits ({lost.mean():.0%}) are "
            f"excluded, and those left may not stand for the cohort. {advice}"
        )
