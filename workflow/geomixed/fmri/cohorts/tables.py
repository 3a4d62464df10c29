"""Who the scanned people are, from ADNIMERGE, Clinica's tables or a plain table."""

import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from geomixed.fmri.cohorts.covariates import OF_THE_SCAN, needed_columns
from geomixed.fmri.finding._conditions import PREFIX, columns_in, level
from geomixed.fmri.finding.scans import DATE, SESSION, SUBJECT
from geomixed.fmri.settings import NO_FORMULA, CohortSettings, usual_name
from geomixed.model._usage import uses
from geomixed.notes import InputError, assumed, warn
from geomixed.readers._uses import Use
from geomixed.readers.cells import Dialect
from geomixed.readers.files import existing_file
from geomixed.readers.table import Names, Table, read_table, simplified, unique_rows
from geomixed.settings import Question

YEAR = np.timedelta64(36525 * 864, "s")
GROUP_AT_ENTRY = ("dx_bl", "diagnosis_sc")
GROUP = (*GROUP_AT_ENTRY, "diagnosis", "group")
CAPPED_AGE = r"^(?:(\d+) ?\+|(?:>=?|≥) ?(\d+))$"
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
    levels: dict[str, list[str]] = field(default_factory=dict)  # where the table orders them


def read_cohort(
    files: list[Path],
    settings: CohortSettings,
    dialect: Dialect,
    question: Question = NO_FORMULA,
    conditions: tuple[str, ...] = (),
) -> Cohort:
    """The scans tell their `conditions`. A table that has those too has a row for each."""
    columns = [
        name for name in needed_columns(settings, question).values() if name not in conditions
    ]
    needed = [name for name in columns if name not in ("group", "session")]
    use = {usual_name(name): how for name, how in uses(question.formula, question.cluster).items()}
    names: dict[str, Names] = {"subject": SUBJECT, "session": SESSION, "date": DATE, "group": GROUP}
    names |= {name: ALIASES.get(name, name) for name in [*needed, "age"]}
    mapped = {role: column for role, column in settings.columns.items() if column and role in names}
    names |= mapped
    table = read_table(files[0], [names["subject"]], dialect).where({**settings.rows})
    ids = table.text(names["subject"])
    adni_ids = ids.str.contains(r"\d{3}_?S_?\d{4}").any()
    adni = bool(adni_ids or (table.has("rid") and table.has(("viscode", "viscode2", "dx_bl"))))
    sessions = {
        file.parent.name: read_table(file, [names["session"]], dialect)
        for file in files[1:]
        if _has_rows(file)
    }
    present = {
        role for role in names if any(t.has(names[role]) for t in (table, *sessions.values()))
    }
    optional = {*OF_THE_SCAN, *(["site"] if adni_ids else [])} - set(mapped)
    for name in [*needed, *mapped]:
        if name not in present | optional:
            table.raw(names[name])  # raises, naming the columns that are there
    categorical = {*settings.categorical, usual_name(question.cluster), *_sites(needed)}

    def columns_of(source: Table) -> pd.DataFrame:
        levels = {
            PREFIX + name: source.text(name, False).map(partial(level, name))
            for name in conditions
            if source.has(name)
        }
        return _columns(source, names, needed, categorical, adni, use).assign(**levels)

    rows = columns_of(table).assign(subject=[subject_key(name, adni) for name in ids])
    if "site" in needed and "site" not in present:
        assumed("The site is taken from the first three digits of ADNI's ids.")
        rows["site"] = ids.str.extract(r"(\d{3})_?S")[0]
    if sessions:
        visits = [
            columns_of(each).dropna(axis=1, how="all").assign(subject=subject_key(name, adni))
            for name, each in sessions.items()
        ]
        people = unique_rows(rows, ["subject"], table.name).set_index("subject")
        at_entry = "group" not in mapped and table.has(GROUP_AT_ENTRY)
        rows = _with_people(pd.concat(visits), people, at_entry)
    covariates = [name for name in needed if name in present or name not in OF_THE_SCAN]
    extra = [name for name in ("age", "age_capped", "is_m0") if name in rows] + columns_in(rows)
    rows = rows.reindex(columns=list(dict.fromkeys([*OWN_COLUMNS, *covariates, *extra])))
    rows = _one_baseline(rows.astype({"date": "M8[ns]"}).fillna({"session": ""}))
    rows = _one_row_a_visit(rows, "age" in needed, table.name).reset_index(drop=True)
    if "age" in rows and rows["age"].dtype.kind == "f":
        rows["age"] = _age_at_visits(rows, table.has("dx_bl"))
    ordered = [name for name in columns if name != "session" and table.has(names[name])]
    orders = {name: table._level_order(names[name]) for name in ordered}
    return Cohort(rows, adni, {name: order for name, order in orders.items() if order})


def _has_rows(file: Path) -> bool:
    if len(file.read_bytes().strip().splitlines()) > 1:
        return True
    assumed(f"{file} lists no session, so only participants.tsv tells of this subject.")
    return False


def _sites(names: list[str]) -> list[str]:
    """Sites are numbered, and their numbers are never amounts."""
    return [name for name in names if simplified(name) in ("site", "siteid")]


def _one_baseline(rows: pd.DataFrame) -> pd.DataFrame:
    """ADNIMERGE may have a row m0 beside bl. It fills bl's gaps, and is no visit of its own."""
    if "is_m0" not in rows:
        return rows
    rows = rows.reset_index(names="line")
    is_m0 = rows.pop("is_m0").eq(True)
    is_bl = (rows["session"] == "m0") & ~is_m0
    doubled = is_m0 & rows["subject"].isin(rows["subject"][is_bl])
    if doubled.any():
        assumed(f"{doubled.sum()} rows m0 are merged with the row bl of their subject.")
        second = rows[doubled].groupby("subject").first().reindex(rows["subject"])
        second = second.set_axis(rows.index).reindex_like(rows)
        for name in rows.columns.drop(["subject", "line"]):
            rows[name] = rows[name].mask(is_bl & rows[name].isna(), second[name])
    return rows[~doubled].set_index("line")


def _one_row_a_visit(rows: pd.DataFrame, needs_age: bool, name: str) -> pd.DataFrame:
    keys = ["subject", "session", "date", *columns_in(rows)]
    if "age" in rows and not needs_age and rows.drop_duplicates().duplicated(keys).any():
        rows = rows.drop(columns=["age", "age_capped"], errors="ignore")
    try:
        return unique_rows(rows, keys, name)
    except InputError as error:
        raise InputError(
            f"{error} Or, if they are conditions, give each its own session, or name the "
            "column that tells them apart in fmri.scans.conditions."
        ) from None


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
    table: Table,
    names: dict[str, Names],
    needed: list[str],
    categorical: set[str],
    adni: bool,
    use: dict[str, Use],
) -> pd.DataFrame:
    rows = pd.DataFrame(index=table.cells.index)
    if table.has(names["session"]):
        written = table.text(names["session"], False)
        rows["session"] = written.map(session_key)
        rows["is_m0"] = (rows["session"] == "m0") & ~written.str.lower().str.endswith("bl")
    if table.has(names["date"]):
        rows["date"] = table.dates(names["date"])
    if table.has(names["group"]):
        rows["group"] = table.covariate(names["group"], categorical=True)
    if table.has(names["age"]):
        try:
            rows["age"], rows["age_capped"] = _ages(table, names["age"], "age" in categorical)
        except InputError:
            if "age" in needed:  # Otherwise it is read only as a last means to tell the time.
                raise
    for name in needed:
        if name != "age" and table.has(names[name]):
            rows[name] = table.covariate(names[name], name in categorical, use.get(name, "plain"))
    for name in rows.columns.intersection([*needed, "age"]):
        if (adni or name == "adas13") and rows[name].isin(ADNI_MISSING).any():
            assumed(f"In {name}, -1 and -4 are read as ADNI's codes for a missing value.")
            rows[name] = rows[name].mask(rows[name].isin(ADNI_MISSING))
    if "adas13" in rows:
        valid = rows["adas13"].isna() | pd.to_numeric(rows["adas13"], "coerce").between(0, 85)
        table.require(valid, names["adas13"], "is not an ADAS-13 score, 0 to 85. Correct it")
    return rows


def _ages(table: Table, names: Names, categorical: bool) -> tuple[pd.Series, pd.Series]:
    """The ages, and which of them are only lower limits, as BIDS asks for from 89 years on."""
    limit = table.raw(names).str.extract(CAPPED_AGE).astype(float).max(axis=1)
    capped = limit.notna() & (not categorical)
    if not capped.any():
        return table.covariate(names, categorical), capped
    warn(f"Ages such as {table.raw(names)[capped].iloc[0]} are taken as that number, though older.")
    if capped.all():
        return limit, capped
    return limit.fillna(table.rows(~capped).numbers(names)), capped


def _with_people(visits: pd.DataFrame, people: pd.DataFrame, at_entry: bool) -> pd.DataFrame:
    """Session rows, completed by what participants.tsv says of the person.

    A diagnosis `at_entry` wins over those of the visits, as DX_bl does in ADNIMERGE.
    """
    unseen = people[~people.index.isin(visits["subject"])].reset_index()
    visits = visits.reset_index(drop=True)
    for name in people.columns:
        personal = visits["subject"].map(people[name])
        if name not in visits:
            visits[name] = personal
        elif name == "group" and at_entry:
            visits[name] = personal.where(personal.notna(), visits[name])
        elif name == "group":
            visits[name] = visits[name].where(visits[name].notna(), personal)
    return pd.concat([visits, unseen.dropna(axis=1, how="all")], ignore_index=True)
