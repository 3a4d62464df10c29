"""Who the scanned people are, from ADNIMERGE, Clinica's tables or a plain table."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from geomixed.fmri.finding.scans import DATE, SESSION, SUBJECT
from geomixed.fmri.settings import CohortSettings
from geomixed.notes import InputError, assumed
from geomixed.readers.cells import Dialect
from geomixed.readers.files import existing_file
from geomixed.readers.table import Names, Table, read_table, unique_rows
from geomixed.released import takes_mappings

YEAR = np.timedelta64(36525 * 864, "s")
GROUP = ("dx_bl", "diagnosis", "group", "diagnosis_sc")
ALIASES = {"age": ("age", "age_bl")}
ADNI_MISSING = (-1, -4)
ADNI_ID = re.compile(r"(?:ADNI)?\d{3}_?S_?(\d{4,5})")
OWN_COLUMNS = ["subject", "session", "date", "group"]


def subject_key(name: str, adni: bool) -> str:
    """One spelling for sub-01 and 01; in ADNI also for ADNI123S0456, 123_S_0456 and RID 456."""
    name = name.removeprefix("sub-")
    if adni and (match := ADNI_ID.fullmatch(name) or re.fullmatch(r"(\d+)", name)):
        return f"RID {int(match[1])}"
    return name


def session_key(name: str) -> str:
    """One spelling for ses-M006 and m06, for ses-M000 and bl, and for ses-01 and 1."""
    name = name.lower().removeprefix("ses-").removesuffix(".0")
    return "m0" if name == "bl" else re.sub(r"^(m?)0+(?=\d+$)", r"\1", name)


def cohort_files(path: Path) -> list[Path]:
    """A table, or the participants and session tables of a BIDS folder."""
    if not path.is_dir():
        return [existing_file(path)]
    if not (path / "participants.tsv").exists():
        raise InputError(
            f"{path} has no participants.tsv. Name a table of subjects in fmri.cohort.table."
        )
    return [path / "participants.tsv", *sorted(path.glob("sub-*/sub-*_sessions.tsv"))]


@dataclass(frozen=True)
class Cohort:
    rows: pd.DataFrame  # one for each subject or visit: OWN_COLUMNS and the covariates
    adni: bool


@takes_mappings
def read_cohort(files: list[Path], settings: CohortSettings, dialect: Dialect) -> Cohort:
    names: dict[str, Names] = {"subject": SUBJECT, "session": SESSION, "date": DATE, "group": GROUP}
    names |= {name: ALIASES.get(name, name) for name in settings.covariates}
    names |= {role: column for role, column in settings.columns.items() if column}
    table = read_table(files[0], [names["subject"]], dialect).where({**settings.rows})
    adni_ids = table.text(names["subject"]).str.contains(r"\d{3}_?S_?\d{4}").any()
    adni = bool(adni_ids or (table.has("rid") and table.has(("viscode", "viscode2", "dx_bl"))))
    sessions = [read_table(file, [names["session"]], dialect) for file in files[1:]]
    wanted = [
        *settings.covariates,
        *(role for role, column in settings.columns.items() if column),
    ]
    for name in wanted:
        if not any(each.has(names[name]) for each in (table, *sessions)):
            table.raw(names[name])  # raises, naming the columns that are there

    rows = _columns(table, names, settings, adni)
    rows["subject"] = [subject_key(name, adni) for name in table.text(names["subject"])]
    if sessions:
        people = unique_rows(rows, ["subject"], table.name).set_index("subject")
        visits = [
            _columns(each, names, settings, adni).assign(
                subject=subject_key(file.parent.name, adni)
            )
            for file, each in zip(files[1:], sessions, strict=True)
        ]
        rows = _with_people(pd.concat([each.dropna(axis=1, how="all") for each in visits]), people)
    rows = rows.reindex(columns=[*OWN_COLUMNS, *settings.covariates]).astype({"date": "M8[ns]"})
    rows = unique_rows(rows.fillna({"session": ""}), ["subject", "session", "date"], table.name)
    rows = rows.reset_index(drop=True)
    if "age" in rows and rows["age"].dtype.kind == "f":
        rows["age"] = _age_at_visits(rows, table.has("dx_bl"))
    return Cohort(rows, adni)


def session_months(sessions: pd.Series) -> pd.Series:
    return sessions.str.extract(r"^m(\d+)$")[0].astype(float)


def _age_at_visits(rows: pd.DataFrame, at_baseline: bool) -> pd.Series:
    """ADNIMERGE repeats the age at baseline in every row, as does any table where it is fixed."""
    subject, planned = rows["subject"], session_months(rows["session"]) / 12
    several = rows.groupby(subject)["age"].count().max() > 1
    if rows.groupby(subject)["age"].nunique().max() > 1 or not (several or at_baseline):
        return rows["age"]
    assumed("The table gives the age at baseline, so the time since then is added to it.")
    # Counted from the earliest visit, which need not be the baseline.
    earliest = (
        rows.assign(planned=planned).sort_values(["date", "planned"]).drop_duplicates("subject")
    )
    earliest = earliest.set_index("subject").reindex(subject).set_axis(rows.index)
    elapsed = (rows["date"] - earliest["date"]) / YEAR + earliest["planned"].fillna(0)
    return rows["age"] + elapsed.fillna(planned).fillna(0)


def _columns(
    table: Table, names: dict[str, Names], settings: CohortSettings, adni: bool
) -> pd.DataFrame:
    rows = pd.DataFrame(index=table.cells.index)
    if table.has(names["session"]):
        rows["session"] = table.text(names["session"], False).map(session_key)
    if table.has(names["date"]):
        rows["date"] = table.dates(names["date"])
    if table.has(names["group"]):
        rows["group"] = table.covariate(names["group"], categorical=True)
    for name in settings.covariates:
        if table.has(names[name]):
            rows[name] = table.covariate(names[name], name in settings.categorical)
            if (adni or name == "adas13") and rows[name].isin(ADNI_MISSING).any():
                assumed(f"In {name}, -1 and -4 are read as ADNI's codes for a missing value.")
                rows[name] = rows[name].mask(rows[name].isin(ADNI_MISSING))
    if "adas13" in rows:
        valid = rows["adas13"].isna() | pd.to_numeric(rows["adas13"], "coerce").between(0, 85)
        table.require(valid, names["adas13"], "is not an ADAS-13 score, 0 to 85. Correct it")
    return rows


def _with_people(visits: pd.DataFrame, people: pd.DataFrame) -> pd.DataFrame:
    """Session rows, completed by what participants.tsv says of the person."""
    unseen = people[~people.index.isin(visits["subject"])].reset_index()
    visits = visits.reset_index(drop=True)
    for name in people.columns:
        personal = visits["subject"].map(people[name])
        if name not in visits:
            visits[name] = personal
        elif name == "group":
            visits[name] = visits[name].where(visits[name].notna(), personal)
    return pd.concat([visits, unseen.dropna(axis=1, how="all")], ignore_index=True)
