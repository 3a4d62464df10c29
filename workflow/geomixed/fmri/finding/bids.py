"""BIDS names, and the files that belong to an image."""

import json
import os
import re
from functools import cache
from pathlib import Path
from typing import Any

from geomixed.notes import InputError

# What tells one acquisition from another. All other entities name what was made of it.
RUN_ENTITIES = ("sub", "ses", "task", "acq", "ce", "rec", "dir", "run")


def entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_.]+)", path.name))


def sidecars(image: Path) -> list[Path]:
    """The JSON files that apply by BIDS inheritance, from the most general to the most specific."""
    if "feature" in entities(image):  # HALFpipe describes a matrix in the sidecar of its series.
        image = image.with_name(re.sub(r"_desc-[^_]+_matrix\.", "_timeseries.", image.name))
    found: list[Path] = []
    for depth, folder in enumerate(Path(os.path.abspath(image)).parents):  # noqa: PTH100
        level = [file for file in _json_files(folder) if _applies(file, image)]
        found = sorted(level, key=lambda file: len(file.stem)) + found
        if depth == 3 or not (folder.name == "func" or folder.name.startswith(("sub-", "ses-"))):
            break
    return found


def metadata_of(path: Path) -> dict[str, Any]:
    metadata: dict[str, Any] = {}
    for sidecar in sidecars(path):
        try:
            metadata |= json.loads(sidecar.read_bytes())
        except (ValueError, TypeError) as error:
            raise InputError(f"{sidecar} is not a JSON object ({error}). Mend it.") from None
    return metadata


def confounds_file(image: Path) -> Path | None:
    """fMRIPrep's table for a preprocessed image, under its present or its older name."""
    stem = re.sub(r"_(space|cohort|res|den|desc)-[^_]+", "", image.name).rpartition("_")[0]
    all_echoes = re.sub(r"_(echo|part)-[^_]+", "", stem)
    endings = ("_desc-confounds_timeseries.tsv", "_desc-confounds_regressors.tsv")
    return _first_beside(image, [name + end for name in (stem, all_echoes) for end in endings])


def motion_file(series: Path) -> Path | None:
    """XCP-D's table of the run's motion."""
    return _of_the_run(series, ("_desc-filtered_motion.tsv", "_motion.tsv"))


def outliers_file(series: Path) -> Path | None:
    """XCP-D's flags on the volumes that it censored."""
    return _of_the_run(series, ("_outliers.tsv",))


def scans_table(scan: Path) -> Path | None:
    """The table of the session, or else of the subject, that has the times of acquisition."""
    for folder in scan.parents[:3]:
        if folder.name.startswith("sub-"):
            return _first_beside(folder / scan.name, [f"{folder.name}_scans.tsv"])
        if folder.name.startswith("ses-"):
            table = folder / f"{folder.parent.name}_{folder.name}_scans.tsv"
            if table.exists():
                return table
    return None


def mask_file(image: Path) -> Path | None:
    mask = image.with_name(image.name.replace("desc-preproc_bold", "desc-brain_mask"))
    return mask if mask != image and mask.exists() else None


def companions(image: Path, kind: str) -> list[Path]:
    """The other files that are read with a scan of this kind."""
    extra: list[Path | None] = []
    if kind == "fmriprep":
        extra = [confounds_file(image), mask_file(image)]
    elif kind != "raw":
        extra = [motion_file(image), outliers_file(image)]
    return [*sidecars(image), *filter(None, extra)]


def strategy_files(image: Path) -> list[Path]:
    """What nilearn reads for a strategy of confounds."""
    table = confounds_file(image)
    return [file for file in (table, table.with_suffix(".json")) if file.exists()] if table else []


def _of_the_run(path: Path, endings: tuple[str, ...]) -> Path | None:
    run = "_".join(f"{key}-{value}" for key, value in entities(path).items() if key in RUN_ENTITIES)
    return _first_beside(path, [run + ending for ending in endings])


def _first_beside(path: Path, names: list[str]) -> Path | None:
    return next((file for file in map(path.with_name, names) if file.exists()), None)


def _applies(sidecar: Path, image: Path) -> bool:
    stem = image.name.split(".")[0]
    if sidecar.stem == stem:
        return True
    if sidecar.name.startswith("sub-") and sidecar.name.split("_")[0] not in stem:
        return False  # The quick answer, for folders with the files of all subjects.
    same_suffix = sidecar.stem.rpartition("_")[2] == stem.rpartition("_")[2]
    more_general = entities(sidecar).items() <= entities(image).items()
    return same_suffix and more_general and _is_bids_name(sidecar.stem)


def _is_bids_name(stem: str) -> bool:
    return bool(re.fullmatch(r"([a-z]+-[^_]+_)*[A-Za-z0-9]+", stem))


@cache
def _json_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*.json"))
