"""Placing scans in time, and finding each subject's covariates at their first scan."""

import numpy as np
import pandas as pd

from geomixed.fmri.cohorts.tables import YEAR, session_key, session_months
from geomixed.fmri.finding._conditions import columns_in
from geomixed.fmri.settings import CohortSettings
from geomixed.notes import InputError, assumed, left_out, listing

EPOCH = pd.Timestamp("2000-01-01")


def scan_times(
    scans: pd.DataFrame, rows: pd.DataFrame, session_years: dict[str, float], optional: bool = False
) -> pd.DataFrame:
    """Add `date` and `years`, each subject's by the one clock that dates most of their scans.

    If times are `optional` and no clock tells any, they are all 0.
    """
    dated = rows[rows["session"] != ""].drop_duplicates(["subject", "session", "date"])
    dated = dated.drop_duplicates(["subject", "session"], keep=False)
    visit = scans[["subject", "session"]].merge(dated, how="left").set_axis(scans.index)
    # BIDS hides dates by shifting them to 1925 or before. They keep their gaps, but match no visit.
    date = scans["date"].where(scans["date"].dt.year > 1925).fillna(visit["date"])
    clocks = pd.DataFrame(
        {
            "the list of scans": scans["years"],
            "the dates of the scans": (scans["date"] - EPOCH) / YEAR,
            "the dates of the visits": (date - EPOCH) / YEAR,
            "the names of the sessions": _planned(scans["session"], session_years),
        },
        dtype=float,
    )
    if "age" in visit and visit["age"].dtype.kind == "f":
        age = (
            visit["age"].mask(visit["age_capped"].eq(True))
            if "age_capped" in visit
            else visit["age"]
        )
        varies = age.groupby(scans["subject"]).transform("nunique") > 1
        clocks["the age at each visit"] = age.where(varies)
    if clocks.isna().all(axis=None):
        if optional:
            return scans.assign(date=date, years=0.0)
        raise _undated(scans)
    by_subject = clocks.groupby(scans["subject"])
    # A clock that stands still, as with one made-up date for all sessions, is the last choice.
    runs = by_subject.transform("nunique") > 1
    best = (by_subject.transform("count") * np.where(runs, 1, 1e-3)).to_numpy().argmax(axis=1)
    years = clocks.to_numpy()[np.arange(len(scans)), best]
    for clock, subjects in scans["name"][~np.isnan(years)].groupby(best[~np.isnan(years)]):
        assumed(f"Times come from {clocks.columns[clock]} for {subjects.nunique()} subjects.")
    # A subject's only visit is their first, whenever it was.
    one_visit = scans.groupby("subject")["session"].transform("nunique") == 1
    undated = by_subject.transform("count").sum(axis=1) == 0
    years = np.where(one_visit & undated, 0, years)
    for file in scans["file"][np.isnan(years)]:
        left_out(file, "its session has no date or time")
    return scans.assign(date=date, years=years).dropna(subset="years")


def _undated(scans: pd.DataFrame) -> InputError:
    return InputError(
        f"Nothing tells when the sessions {listing(map(repr, scans['session'].unique()))} took "
        "place. Set fmri.cohort.session_years, or give the list of scans a date or years. If they "
        "are conditions, name those in a formula without time."
    )


def _planned(sessions: pd.Series, session_years: dict[str, float]) -> pd.Series:
    """The years of sessions by the setting, or else by the months in their names."""
    stated = sessions.map({session_key(name): years for name, years in session_years.items()})
    return stated.astype(float).fillna(session_months(sessions) / 12)


def at_first_scan(
    first: pd.DataFrame, rows: pd.DataFrame, settings: CohortSettings
) -> pd.DataFrame:
    """Group and covariates by subject: from the scan's own visit, else the nearest in reach."""
    pairs = _by_nearness(first, rows, settings)
    near = pairs[pairs["gap"] <= settings.max_days / 365.25]
    found = near.groupby("subject")[_described(rows)].first().reindex(first["subject"])
    # A diagnosis can come from any visit, and an age from any that has a date.
    anytime = pairs.groupby("subject")["group"].first().to_frame()
    if "age" in found:
        anytime["age"] = pairs.dropna(subset="gap").groupby("subject")["age"].first()
    return found.mask(found.isna(), anytime.reindex_like(found)).infer_objects()


def at_each_scan(scans: pd.DataFrame, rows: pd.DataFrame, settings: CohortSettings) -> pd.DataFrame:
    """What the table says of each scan's own visit, or else of the nearest in reach.

    A gap is not filled from another visit, which may have had another coil or scanner.
    """
    pairs = _by_nearness(scans, rows, settings)
    near = pairs[pairs["own_visit"] | (pairs["gap"] <= settings.max_days / 365.25)]
    near = near.sort_values("own_visit", ascending=False, kind="stable")
    return near.drop_duplicates("scan").set_index("scan")[_described(rows)].reindex(scans.index)


def _described(rows: pd.DataFrame) -> list[str]:
    placing = ["subject", "session", "date", "age_capped", *columns_in(rows)]
    return list(rows.columns.drop(placing, errors="ignore"))


def _by_nearness(scans: pd.DataFrame, rows: pd.DataFrame, settings: CohortSettings) -> pd.DataFrame:
    """Each `scan` with each row of its subject, by their `gap` in years. Ages are at the scan."""
    scans = scans[["subject", "session", "date", *columns_in(rows)]].assign(scan=scans.index)
    pairs = scans.merge(rows, on="subject", suffixes=("_scan", ""))
    for column in columns_in(rows):  # A row that names no condition is for all.
        pairs = pairs[pairs[column].fillna("").eq("") | pairs[column].eq(pairs[f"{column}_scan"])]
    pairs = pairs.reset_index(drop=True)
    planned = [
        _planned(pairs[name], settings.session_years) for name in ("session_scan", "session")
    ]
    since = ((pairs["date_scan"] - pairs["date"]) / YEAR).fillna(planned[0] - planned[1])
    pairs["own_visit"] = (pairs["session"] == pairs["session_scan"]) & (pairs["session"] != "")
    timeless = (pairs["session"] == "") & pairs["date"].isna()
    pairs["gap"] = since.abs().mask(timeless | (pairs["own_visit"] & since.isna()), 0)
    if "age" in pairs and pairs["age"].dtype.kind == "f":
        pairs["age"] += since.fillna(0)
    return pairs.sort_values(["gap", "date"], kind="stable")
