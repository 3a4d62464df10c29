"""Which files of a folder are scans, and whose, by their names and those of their folders."""

import re
from pathlib import Path

from geomixed.fmri.finding.bids import entities
from geomixed.readers.numeric import ARRAY_ENDINGS

NOT_SCANS = (
    *("derivatives", "sourcedata", "code", "figures", "log", "phenotype", "stimuli"),
    *("anat", "dwi", "fmap", "perf", "pet", "beh", "eeg", "ieeg", "meg", "nirs", "mrs", "micr"),
)
OTHER_TABLE = re.compile(
    r"_(sessions|scans|events|motion|outliers|design|coverage|mixing|xfm|bold|reho|alff|\w*qc)\."
    r"|_(aslcontext|physio|stim|beh|blood|channels|electrodes|dseg|probseg|timing)\.|confounds|aroma"
    r"|_desc-(design|contrast)_matrix\."
)
MATRIX_NAME = re.compile(
    r"relmat|conmat|matrix|correlation|connectome|pconn|resultsROI", re.IGNORECASE
)
_SERIES_SUFFIX = re.compile(r"(series|signals?|timecourses?|^ts)$", re.IGNORECASE)
CIFTI_ENDINGS = (".ptseries.nii", ".pconn.nii")
DPABI = re.compile(r"ROI(?:Signals|Correlation)_(?!FisherZ_)(.+)\.\w+")
CONN = re.compile(r"resultsROI_Subject(\d+)_Condition(\d+)\.mat")


def is_cifti(path: Path) -> bool:
    return path.name.lower().endswith(CIFTI_ENDINGS)


def _kind_by_suffix(path: Path) -> str | None:
    """The kind, if the name's last word or its tool's convention tells."""
    if is_cifti(path):
        return "matrix" if path.name.lower().endswith(".pconn.nii") else "timeseries"
    if path.name.startswith(("ROISignals_", "ROICorrelation_", "resultsROI_")):
        return "timeseries" if path.name.startswith("ROISignals_") else "matrix"
    suffix = path.stem.rpartition("_")[2]
    if "-" in suffix:  # a pair like feature-corrMatrix, whose value is anyone's choice
        return None
    if _SERIES_SUFFIX.search(suffix):
        return "timeseries"
    return "matrix" if MATRIX_NAME.fullmatch(suffix) else None


def scan_ids(files: list[Path], folder: Path) -> dict[Path, tuple[str, str]]:
    """Subject and session of each scan among the files of a folder."""
    ids, named = {}, []
    for path in filter(_may_be_scan, files):
        in_name = _ids_in_name(path)
        found = _in_folders(path.relative_to(folder), ("sub", "ses")) | in_name
        if "sub" in found:
            ids[path] = (found["sub"], found.get("ses", ""))
        if "sub" in in_name:
            named.append(path)
    # Beside files that are named for their subject, the others are notes and logs. CIFTI files
    # repeat the tables or images beside them.
    chosen = [path for path in named if not is_cifti(path)] or named or list(ids)
    return {path: ids[path] for path in chosen}


def _may_be_scan(path: Path) -> bool:
    name = path.name.lower()
    if name.endswith(ARRAY_ENDINGS):
        is_copy = DPABI.fullmatch(path.name) and path.suffix == ".txt"
        return not (OTHER_TABLE.search(name) or (is_copy and path.with_suffix(".mat").exists()))
    # HALFpipe names the images that it has denoised for their `setting`.
    is_bold = name.endswith(("_bold.nii", "_bold.nii.gz")) and "setting" not in entities(path)
    return is_cifti(path) or (is_bold and entities(path).get("desc", "preproc") == "preproc")


def _ids_in_name(path: Path) -> dict[str, str]:
    if conn := CONN.fullmatch(path.name):
        return {"sub": conn[1], "ses": conn[2]}
    if dpabi := DPABI.fullmatch(path.name):
        # DPABI keeps later sessions in folders S2_Results, S3_Results, …
        session = re.search(r"(?:^|/)S(\d+)_Results/", path.as_posix())
        return {"sub": dpabi[1], "ses": session[1] if session else "1"} | entities(Path(dpabi[1]))
    return entities(path)


def _in_folders(path: Path, keys: tuple[str, ...]) -> dict[str, str]:
    """The parts like ses-1 in the names of its folders, for these keys."""
    parts = re.findall(r"(?:^|[/_])([a-z]+)-([^/_]+)", path.parent.as_posix())
    return {key: value for key, value in parts if key in keys}
