"""How long scans are, and the cuts that make all visits equally long."""

import numpy as np
import pandas as pd

from geomixed.fmri.finding._conditions import columns_in
from geomixed.notes import assumed, warn


def usable_lengths(scans: pd.DataFrame) -> tuple[pd.Series, str]:
    """In one unit: seconds if every scan with volumes has them, else volumes. NaN if unknown."""
    volumes = scans["volumes"].astype(float)
    if "seconds" in scans and volumes.notna().any():
        seconds = scans["seconds"].astype(float)
        if seconds[volumes.notna()].notna().all():
            return seconds, "seconds"
    return volumes, "volumes"


def visit_numbers(scans: pd.DataFrame) -> pd.Series:
    """The same number for the runs of one visit. Each condition is a visit of its own."""
    when = scans["date"].astype(str) + scans["years"].astype(str)
    visit = scans["session"].where(scans["session"] != "", when)
    return scans.groupby(["subject", visit, *columns_in(scans)]).ngroup()


def equal_volumes(scans: pd.DataFrame) -> pd.Series:
    """How many usable volumes of each scan make every visit as long as the shortest.

    A visit uses as few of its runs as will do, each cut by the same share. The others get 0.
    """
    ready = scans["kind"] == "matrix"
    if ready.any():
        warn(f"{ready.sum()} ready matrices cannot be cut to an equal duration. Give their series.")
    scans = scans[~ready]
    if scans.empty:
        return pd.Series(dtype=int)
    lengths, unit = usable_lengths(scans)
    lengths, visit = lengths.sort_values(ascending=False, kind="stable"), visit_numbers(scans)
    totals = lengths.groupby(visit).sum()
    common = totals.min()
    used = lengths.where(lengths.groupby(visit).cumsum() - lengths < common * (1 - 1e-9), 0)
    share = (common / used.groupby(visit).transform("sum")).where(used > 0, 0)
    text = f"Every visit is cut to the {common:.0f} usable {unit} of the shortest"
    if common < 0.5 * totals.median():
        warn(f"{text}, under half the median. Leave short runs out by fmri.quality.min_seconds.")
    else:
        assumed(f"{text}.")
    return np.round(share * scans["volumes"].astype(float)).astype(int)
