"""BIDS names, and the files that belong to an image."""

import os
import re
from functools import cache
from pathlib import Path


def entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_.]+)", path.name))


def sidecars(image: Path) -> list[Path]:
    """The JSON files that apply by BIDS inheritance, from the most general to the most specific."""
    found: list[Path] = []
    for depth, folder in enumerate(Path(os.path.abspath(image)).parents):  # noqa: PTH100
        level = [file for file in _json_files(folder) if _applies(file, image)]
        found = sorted(level, key=lambda file: len(file.stem)) + found
        if depth == 3 or not (folder.name == "func" or folder.name.startswith(("sub-", "ses-"))):
            break
    return found


def confounds_file(image: Path) -> Path | None:
    """fMRIPrep's table for a preprocessed image, under its present or its older name."""
    stem = re.sub(r"_(space|cohort|res|den|desc)-[^_]+", "", image.name).rpartition("_")[0]
    names = (f"{stem}_desc-confounds_{suffix}.tsv" for suffix in ("timeseries", "regressors"))
    return next((file for file in map(image.with_name, names) if file.exists()), None)


def mask_file(image: Path) -> Path | None:
    mask = image.with_name(image.name.replace("desc-preproc_bold", "desc-brain_mask"))
    return mask if mask != image and mask.exists() else None


def companions(image: Path, kind: str) -> list[Path]:
    """The other files that preprocessing reads."""
    extra = [confounds_file(image), mask_file(image)] if kind == "fmriprep" else []
    return [*sidecars(image), *filter(None, extra)]


def _applies(sidecar: Path, image: Path) -> bool:
    stem = image.name.split(".")[0]
    if sidecar.stem == stem:
        return True
    same_suffix = sidecar.stem.rpartition("_")[2] == stem.rpartition("_")[2]
    more_general = entities(sidecar).items() <= entities(image).items()
    return same_suffix and more_general and _is_bids_name(sidecar.stem)


def _is_bids_name(stem: str) -> bool:
    return bool(re.fullmatch(r"([a-z]+-[^_]+_)*[A-Za-z0-9]+", stem))


@cache
def _json_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*.json"))
