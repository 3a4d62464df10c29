"""One image to regional signals, confounds and quality measures."""

from pathlib import Path
from typing import Any

from geomixed.fmri.atlas import Atlas
from geomixed.fmri.preprocessing.fmriprep import from_fmriprep
from geomixed.fmri.preprocessing.raw import from_raw
from geomixed.fmri.preprocessing.tools import require_raw_tools
from geomixed.fmri.settings import Preprocessing


def preprocess(
    path: Path, kind: str, atlas: Atlas, settings: Preprocessing, seed: int
) -> dict[str, Any]:
    """What is stored of a scan.

    `signals` (T, K), `confounds` (T, 8), `displacement` (T,), `usable` (T,), `coverage` (K,), the
    measures of its registration, and what the overlay draws.
    """
    assert atlas.image, "the config is checked for an atlas image before any scan is read"
    if kind == "raw":
        require_raw_tools()
        return from_raw(path, atlas.image, atlas.region_labels, settings, seed)
    return from_fmriprep(path, atlas.image, atlas.region_labels, settings)
