"""Finding scans: in a BIDS tree, in fMRIPrep's derivatives, in a plain folder, or in a list."""

import hashlib
import os
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from geomixed.fmri.finding.bids import entities
from geomixed.fmri.settings import ScanSettings
from geomixed.notes import InputError, assumed, left_out, listing
from geomixed.readers.cells import Dialect
from geomixed.readers.files import files_under
from geomixed.readers.numeric import ARRAY_ENDINGS
from geomixed.readers.table import read_table, unique_rows
from geomixed.released import takes_mappings

SUBJECT = ("subject", "participant_id", "subject_id", "ptid", "rid", "id")
SESSION = ("session", "session_id", "viscode2", "viscode", "visit")
DATE = ("date", "examdate", "examination_date", "scan_date", "acq_time")
FILE = ("file", "path", "filename")
KINDS = ("raw", "fmriprep", "timeseries", "matrix")
NOT_SCANS = ("derivatives", "sourcedata", "code", "figures", "log", "anat", "dwi", "fmap")
# In order of preference; AAL itself is closest to the first.
MNI_SPACES = ("MNI152NLin6Asym", "MNI152NLin2009cAsym")
OTHER_TABLE = re.compile(
    r"_(sessions|scans|events|motion|outliers|design|coverage|mixing|xfm|bold|reho|alff|\w*qc)\."
    r"|confounds|aroma"
)
MATRIX_NAME = re.compile(r"relmat|conmat|matrix|correlation|connectome", re.IGNORECASE)


@dataclass(frozen=True)
class Scan:
    path: Path
    subject: str
    session: str
    kind: str
    date: np.datetime64 | None = None
    years: float | None = None

    @property
    def is_image(self) -> bool:
        return self.kind in ("raw", "fmriprep")

    @property
    def key(self) -> str:
        """A safe name for its results, which other scans coming or going do not change."""
        stem = re.sub(r"[^A-Za-z0-9_-]", "-", self.path.name.split(".")[0])[:100]
        return f"{stem}-{hashlib.sha256(str(self.path).encode()).hexdigest()[:8]}"


@takes_mappings
def find_scans(path: Path, settings: ScanSettings, dialect: Dialect) -> list[Scan]:
    scans = _in_folder(path, settings) if path.is_dir() else _listed(path, settings, dialect)
    return sorted(scans, key=lambda scan: (scan.subject, scan.session, scan.path))


def _kind(path: Path, configured: str) -> str:
    if configured != "auto":
        return configured
    if path.name.lower().endswith((".nii", ".nii.gz")):
        return "fmriprep" if {"space", "desc"} & set(entities(path)) else "raw"
    return "matrix" if MATRIX_NAME.search(path.name) else "timeseries"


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
    return [
        Scan(
            row.file,
            row.subject,
            row.session,
            _kind(row.file, row.kind),
            row.date and row.date.to_datetime64(),
            row.years,
        )
        for row in unique_rows(rows, ["file"], table.name).itertuples()
    ]


def _in_folder(folder: Path, settings: ScanSettings) -> list[Scan]:
    scans = [
        Scan(path, *labels, _kind(path, "auto"))
        for path in files_under(folder, skip=NOT_SCANS)
        if path.match(settings.pattern) and (labels := _labels(path))
    ]
    task, kind = settings.task, settings.kind
    others = {entities(scan.path).get("task", task) for scan in scans} - {task} if task else set()
    if others:
        assumed(f"Scans of the task {listing(sorted(others))} are not used (fmri.scans.task).")
    scans = [scan for scan in scans if entities(scan.path).get("task") not in others]
    kinds = sorted({scan.kind for scan in scans})
    if kind == "auto" and len(kinds) > 1:
        raise InputError(f"{folder} holds several kinds: {listing(kinds)}. Set fmri.scans.kind.")
    if kind != "auto":
        # Where no name tells the kind, the setting does.
        alike = [scan for scan in scans if scan.is_image == (kind in KINDS[:2])]
        scans = [scan for scan in alike if scan.kind == kind] or [
            replace(scan, kind=kind) for scan in alike
        ]
    if not scans:
        advice = "Name them sub-…_ses-…, check fmri.scans, or list them in a table."
        if others:
            advice = f"It has the task {listing(sorted(others))}: set fmri.scans.task."
        raise InputError(f"No scans were found in {folder}. {advice}")
    if scans[0].kind == "fmriprep":
        scans = _in_mni_space(scans, folder)
    _check_distinct_runs(scans)
    return scans


def _labels(path: Path) -> tuple[str, str] | None:
    """Subject and session, if the file is a scan."""
    name, found = path.name.lower(), entities(path)
    if name.endswith(ARRAY_ENDINGS):
        if OTHER_TABLE.search(name):
            return None
        if dpabi := re.fullmatch(r"ROI(?:Signals|Correlation)_(?!FisherZ_)(.+)\.\w+", path.name):
            # DPABI keeps later sessions in folders S2_Results, S3_Results, …
            session = re.search(r"(?:^|/)S(\d+)_Results/", path.as_posix())
            found = {"sub": dpabi[1], "ses": session[1] if session else "1"} | entities(
                Path(dpabi[1])
            )
            if path.suffix == ".txt" and path.with_suffix(".mat").exists():
                return None
    elif not re.search(r"_bold\.nii(\.gz)?$", name) or found.get("desc", "preproc") != "preproc":
        return None
    return (found["sub"], found.get("ses", "")) if "sub" in found else None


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
        chosen += usable[:1]
        if not usable:
            left_out(images[0].path, f"it has no version in the space {space}")
    return chosen


def _check_distinct_runs(scans: list[Scan]) -> None:
    """Echoes, atlases or formats of one run must not pass for several runs."""
    runs: dict[tuple[str | None, ...], Path] = {}
    for scan in scans:
        run = (
            scan.subject,
            scan.session,
            *map(entities(scan.path).get, ("task", "acq", "dir", "run")),
        )
        if run in runs:
            raise InputError(
                f"{runs[run]} and {scan.path} are the same run. Choose one by fmri.scans.pattern, "
                "or tell runs apart by run-1 and run-2 in their names."
            )
        runs[run] = scan.path
    for run, path in runs.items():
        if run[-1] is not None and (joined := runs.get((*run[:-1], None))):
            raise InputError(f"{joined} may hold {path} again. Choose by fmri.scans.pattern.")
