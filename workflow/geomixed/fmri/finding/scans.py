"""Finding scans: in a BIDS tree, in fMRIPrep's derivatives, in a plain folder, or in a list."""

import hashlib
import os
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from geomixed.fmri.finding._conditions import (
    PROCESSING,
    conditions_of,
    warn_of_averaged_columns,
    warn_of_unnamed_conditions,
)
from geomixed.fmri.finding._versions import halfpipe_outputs, of_one_feature, run_of
from geomixed.fmri.finding.bids import entities, scans_table
from geomixed.fmri.finding.names import (
    MATRIX_NAME,
    NOT_SCANS,
    _in_folders,
    _kind_by_suffix,
    is_cifti,
    scan_ids,
)
from geomixed.fmri.settings import ScanSettings
from geomixed.notes import InputError, assumed, left_out, listing, warn
from geomixed.readers.cells import Dialect
from geomixed.readers.files import files_under
from geomixed.readers.table import Names, Table, read_table, unique_rows

SUBJECT = ("subject", "participant_id", "subject_id", "ptid", "rid", "id", "bids_id")
SESSION = ("session", "session_id", "viscode2", "viscode", "visit")
DATE = ("date", "examdate", "examination_date", "scan_date", "acq_time")
FILE = ("file", "path", "filename")
KINDS = ("raw", "fmriprep", "timeseries", "matrix")
_OF_A_RUN = ("acq", "dir", "run")
# In order of preference; AAL itself is closest to the first.
MNI_SPACES = ("MNI152NLin6Asym", "MNI152NLin2009cAsym")


@dataclass(frozen=True)
class Scan:
    path: Path
    subject: str
    session: str
    kind: str
    date: np.datetime64 | None = None
    years: float | None = None
    conditions: tuple[tuple[str, str], ...] = ()  # the name and the level of each
    by_shape: bool = False  # whether `kind` is a guess, which the shape of its numbers settles

    @property
    def is_image(self) -> bool:
        return self.kind in ("raw", "fmriprep")

    @property
    def key(self) -> str:
        """A safe name for its results, which other scans coming or going do not change."""
        stem = re.sub(r"[^A-Za-z0-9_-]", "-", self.path.name.split(".")[0])[:100]
        return f"{stem}-{hashlib.sha256(str(self.path).encode()).hexdigest()[:8]}"


def find_scans(path: Path, settings: ScanSettings, dialect: Dialect) -> list[Scan]:
    scans = (
        _dated(_in_folder(path, settings), dialect)
        if path.is_dir()
        else _listed(path, settings, dialect)
    )
    _warn_of_mixed_processing(scans, settings.conditions)
    return sorted(scans, key=lambda scan: (scan.subject, scan.session, scan.path))


def _kind(path: Path, configured: str) -> str:
    if configured != "auto":
        return configured
    if path.name.lower().endswith((".nii", ".nii.gz")) and not is_cifti(path):
        return "fmriprep" if {"space", "desc"} & set(entities(path)) else "raw"
    return _kind_by_suffix(path) or ("matrix" if MATRIX_NAME.search(path.name) else "timeseries")


def _is_guess(path: Path, configured: str) -> bool:
    return configured == "auto" and _kind(path, "auto") in KINDS[2:] and not _kind_by_suffix(path)


def _listed(path: Path, settings: ScanSettings, dialect: Dialect) -> list[Scan]:
    table = read_table(path, [SUBJECT, FILE], dialect)
    rows = table.text(SUBJECT).to_frame("subject")
    rows["file"] = table.files(FILE).map(os.path.normpath).map(Path)
    rows["session"] = table.text(SESSION, False) if table.has(SESSION) else ""
    rows["date"] = table.dates(DATE, True) if table.has(DATE) else None
    rows["years"] = table.numbers("years", True) if table.has("years") else None
    rows["kind"] = table.text("kind").str.lower() if table.has("kind") else settings.kind
    if table.has("kind"):
        table.require(rows["kind"].isin(KINDS), "kind", f"is not one of {listing(KINDS)}")
    names = [name for name in settings.conditions if table.has(name)]
    stated = {f"part {name}": table.text(name, False) for name in names}
    rows = unique_rows(rows.assign(**stated), ["file"], table.name)
    parts = [
        entities(row["file"]) | {key.removeprefix("part "): row[key] for key in stated if row[key]}
        for row in rows.to_dict("records")
    ]
    scans = [
        Scan(
            row.file,
            row.subject,
            row.session,
            _kind(row.file, row.kind),
            row.date and row.date.to_datetime64(),
            row.years,
            by_shape=_is_guess(row.file, row.kind),
        )
        for row in rows.itertuples()
    ]
    scans = _with_conditions(scans, parts, settings.conditions)
    further = _further_columns(table, settings.conditions).loc[rows.index]
    warn_of_averaged_columns(further.reset_index(drop=True), _visits(scans))
    return scans


def _further_columns(table: Table, conditions: tuple[str, ...]) -> pd.DataFrame:
    known: tuple[Names, ...] = (SUBJECT, SESSION, DATE, FILE, "years", "kind", *conditions)
    read = {table.heading(names) for names in known if table.has(names)}
    further = {name: k for k, name in enumerate(table.header) if name and name not in read}
    texts = {name: table._texts_at(k).to_pylist() for name, k in further.items()}
    return pd.DataFrame(texts, table.cells.index)


def _in_folder(folder: Path, settings: ScanSettings) -> list[Scan]:
    scans = [
        Scan(path, *ids, _kind(path, "auto"), by_shape=_is_guess(path, settings.kind))
        for path, ids in _named_files(halfpipe_outputs(folder), settings.pattern).items()
    ]
    task = "" if "task" in settings.conditions else settings.task
    others = {entities(scan.path).get("task", task) for scan in scans} - {task} if task else set()
    if others:
        assumed(f"Scans of the task {listing(sorted(others))} are not used (fmri.scans.task).")
    scans = [scan for scan in scans if entities(scan.path).get("task") not in others]
    scans = _of_one_kind(scans, settings.kind, folder)
    if not scans:
        advice = "Name them sub-…_ses-…, check fmri.scans, or list them in a table."
        if others:
            advice = f"It has the task {listing(sorted(others))}: set fmri.scans.task."
            advice += " To compare tasks, add task to fmri.scans.conditions."
        raise InputError(f"No scans were found in {folder}. {advice}")
    if scans[0].kind == "fmriprep":
        scans = _in_mni_space(scans, folder)
    if "feature" not in settings.conditions:
        chosen = set(of_one_feature([scan.path for scan in scans]))
        scans = [scan for scan in scans if scan.path in chosen]
    parts = {
        scan.path: _in_folders(scan.path.relative_to(folder), settings.conditions)
        | entities(scan.path)
        for scan in scans
    }
    scans = _distinct_runs(scans, parts, settings.conditions)
    return _with_conditions(scans, [parts[scan.path] for scan in scans], settings.conditions)


def _named_files(folder: Path, pattern: str) -> dict[Path, tuple[str, str]]:
    """Subject and session by file. Matrices from diffusion count where there is nothing else."""

    def found(skip: tuple[str, ...]) -> dict[Path, tuple[str, str]]:
        return scan_ids([path for path in files_under(folder, skip) if path.match(pattern)], folder)

    if usual := found(NOT_SCANS):
        return usual
    with_diffusion = found(tuple(name for name in NOT_SCANS if name != "dwi"))
    return {
        path: ids
        for path, ids in with_diffusion.items()
        if _kind(path, "auto") == "matrix" or _is_guess(path, "auto")
    }


def _of_one_kind(scans: list[Scan], kind: str, folder: Path) -> list[Scan]:
    if kind != "auto":
        # Where no name tells the kind, the setting does.
        alike = [scan for scan in scans if scan.is_image == (kind in KINDS[:2])]
        named = [scan for scan in alike if scan.kind == kind]
        return named or [replace(scan, kind=kind) for scan in alike]
    series, matrices = (
        {(scan.subject, scan.session, run_of(scan.path)) for scan in scans if scan.kind == each}
        for each in KINDS[2:]
    )
    if matrices and matrices <= series:
        assumed("The series are used, and not the matrices beside them (fmri.scans.kind).")
        scans = [scan for scan in scans if scan.kind != "matrix"]
    if len(kinds := sorted({scan.kind for scan in scans})) > 1:
        raise InputError(f"{folder} holds several kinds: {listing(kinds)}. Set fmri.scans.kind.")
    return scans


def _in_mni_space(scans: list[Scan], folder: Path) -> list[Scan]:
    """One image of each run, all in the same MNI space."""
    runs = defaultdict(list)
    for scan in scans:
        runs[re.sub(r"_(space|res)-[^_]+", "", str(scan.path))].append(scan)
    spaces = [entities(scan.path).get("space", "native") for scan in scans]
    standard = [
        space
        for space in (*MNI_SPACES, *sorted(set(spaces)))
        if space.startswith("MNI152") and space in spaces
    ]
    if not standard:
        raise InputError(
            f"The derivatives in {folder} are in the space {listing(sorted(set(spaces)))}, not "
            "in MNI space. Run fMRIPrep with --output-spaces MNI152NLin6Asym."
        )
    space, chosen = max(standard, key=spaces.count), []
    assumed(f"The derivatives in the space {space} are used.")
    for images in runs.values():
        usable = [scan for scan in images if entities(scan.path).get("space") == space]
        chosen += sorted(usable, key=_resolution_rank)[:1]
        if not usable:
            left_out(images[0].path, f"it has no version in the space {space}")
    return chosen


def _resolution_rank(scan: Scan) -> int:
    """2 mm, then the scan's own voxels, then coarser ones. 1 mm is eight times as large."""
    resolution = entities(scan.path).get("res", "native").lstrip("0").removesuffix("mm")
    return {"2": 0, "native": 1, "1": 3}.get(resolution, 2)


def _distinct_runs(
    scans: list[Scan], parts: dict[Path, dict[str, str]], conditions: tuple[str, ...]
) -> list[Scan]:
    """Echoes, atlases, formats or the concatenation of runs must not pass for further runs."""
    visits = defaultdict(list)
    for scan in scans:
        apart = [parts[scan.path].get(key) for key in ("task", *conditions) if key not in _OF_A_RUN]
        visits[scan.subject, scan.session, *apart].append(scan)
    distinct = []
    for visit in visits.values():
        runs: dict[frozenset[tuple[str, str]], Scan] = {}
        for scan in visit:
            run = frozenset(item for item in parts[scan.path].items() if item[0] in _OF_A_RUN)
            if run in runs:
                raise InputError(
                    f"{runs[run].path} and {scan.path} are the same run. Choose one by "
                    "fmri.scans.pattern, or tell runs apart by run-1 and run-2 in their names. "
                    "For conditions, add a part like acq-pre of their names or folders to "
                    "fmri.scans.conditions; or list the scans in a table, and add its column."
                )
            runs[run] = scan
        for run, scan in runs.items():
            # XCP-D names a concatenation like its runs, without what tells them apart.
            joined = [other for other in runs if run < other]
            telling = {key for other in joined for key, _ in other - run}
            if not scan.is_image and (len(joined) > 1 or telling & {"run", "dir"}):
                left_out(scan.path, "by its name, it joins runs that are counted one by one")
                continue
            if telling == {"run"}:
                raise InputError(
                    f"{scan.path} may hold {runs[joined[0]].path} again. "
                    "Choose by fmri.scans.pattern."
                )
            distinct.append(scan)
    return distinct


def _warn_of_mixed_processing(scans: list[Scan], conditions: tuple[str, ...]) -> None:
    names = [entities(scan.path) for scan in scans]
    for key in PROCESSING:
        if key in conditions:
            continue
        found = sorted({f"{key}-{name[key]}" if key in name else f"no {key}" for name in names})
        if len(found) > 1:
            warn(
                f"The scans were not all processed alike: their names have {listing(found)}. A "
                "mix of denoisings or atlases can pass for change. Choose by fmri.scans.pattern."
            )


def _with_conditions(
    scans: list[Scan], parts: list[dict[str, str]], conditions: tuple[str, ...]
) -> list[Scan]:
    """`parts` are those of each scan's name, and what its row in a list adds."""
    levels = conditions_of(parts, conditions)
    scans = [replace(scan, conditions=own) for scan, own in zip(scans, levels, strict=True)]
    warn_of_unnamed_conditions(
        pd.DataFrame(parts),
        pd.Series([scan.subject for scan in scans]),
        _visits(scans),
        conditions,
    )
    return scans


def _visits(scans: list[Scan]) -> pd.Series:
    """The same text for the runs that are averaged."""
    return pd.Series(
        repr((scan.subject, scan.session or (scan.date, scan.years), scan.conditions))
        for scan in scans
    )


def _dated(scans: list[Scan], dialect: Dialect) -> list[Scan]:
    """With the day of each session, from BIDS's tables of scans."""
    days: dict[tuple[str, str], np.datetime64] = {}
    for table in dict.fromkeys(scans_table(scan.path) for scan in scans):
        if table:
            days |= _session_days(table, dialect)
    return [replace(scan, date=days.get((scan.subject, scan.session))) for scan in scans]


def _session_days(path: Path, dialect: Dialect) -> dict[tuple[str, str], np.datetime64]:
    """By subject and session: the day of its first BOLD run, or else of its first image."""
    try:
        table = read_table(path, ["filename"], dialect)
        if not table.has("acq_time"):
            return {}
        rows = table.dates("acq_time").to_frame("day").assign(file=table.text("filename"))
    except InputError as error:
        warn(f"The dates in {path} are not used: {error}")
        return {}
    rows["other"] = ~rows["file"].str.contains("_bold")
    days: dict[tuple[str, str], np.datetime64] = {}
    for row in rows.dropna().sort_values(["other", "day"]).itertuples():
        ids = entities(path) | entities(Path(row.file))
        days.setdefault((ids["sub"], ids.get("ses", "")), row.day.to_datetime64())
    return days
