"""fMRIPrep's table of confounds, and the strategies that choose from it."""

from pathlib import Path
from typing import Any

import numpy as np

from geomixed.arrays import Array
from geomixed.fmri.finding.bids import confounds_file
from geomixed.fmri.settings import Denoising
from geomixed.notes import InputError, assumed
from geomixed.readers.cells import Dialect
from geomixed.readers.table import Table, read_table

CONFOUNDS = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z", "white_matter", "csf")
# The arguments of nilearn's load_confounds.
STRATEGIES: dict[str, dict[str, Any]] = {
    "basic": {"strategy": ["motion", "wm_csf"], "motion": "basic"},
    "24p": {"strategy": ["motion", "wm_csf"], "motion": "full"},
    "36p": {
        "strategy": ["motion", "wm_csf", "global_signal"],
        "motion": "full",
        "wm_csf": "full",
        "global_signal": "full",
    },
    "acompcor": {
        "strategy": ["motion", "high_pass", "compcor"],
        "motion": "derivatives",
        "compcor": "anat_combined",
        "n_compcor": 5,
    },
}


def confounds_table(image: Path) -> Table:
    return read_table(_existing_table(image), CONFOUNDS, Dialect(decimal="."))


def unsteady_volumes(table: Table) -> int:
    """How many volumes at the start fMRIPrep flags as not yet in the steady state."""
    flags = [table.numbers(name) for name in table.header if name.startswith("non_steady_state")]
    flagged = np.flatnonzero(np.nansum(flags, axis=0))
    return int(flagged[-1]) + 1 if len(flagged) else 0


def basic_confounds(table: Table, dropped: int, volumes: int) -> Array:
    """(dropped + volumes, 8), in the order of CONFOUNDS."""
    columns = []
    for name in CONFOUNDS:
        column = table.numbers(name)
        if len(column) != dropped + volumes:
            raise InputError(
                f"{table.name} has {len(column)} rows for {dropped + volumes} volumes."
            )
        if np.isnan(column.iloc[0]) and not dropped:
            assumed(f"{name} is n/a in the first row, and takes the value of the second.")
        column.iloc[:2] = column.iloc[:2].bfill()
        table.require(column.iloc[dropped:].notna(), name, "is missing. Run fMRIPrep again")
        columns.append(column.to_numpy())
    return np.column_stack(columns)


def strategy_confounds(image: Path, settings: Denoising, volumes: int) -> Array:
    """(volumes, C): the regressors of the configured strategy for the run's last volumes."""
    from nilearn.interfaces.fmriprep import load_confounds  # slow to import

    table, options = _existing_table(image), STRATEGIES[settings.confounds]
    if settings.global_signal and "global_signal" not in options["strategy"]:
        options = options | {"strategy": [*options["strategy"], "global_signal"]}
    # nilearn finds the table by an image's name, and knows only names of this form.
    name = table.name.split("_desc-confounds")[0] + "_desc-preproc_bold.nii.gz"
    try:
        frame, _ = load_confounds(str(table.with_name(name)), demean=False, **options)
        confounds = frame.to_numpy(float)[-volumes:]
    except (ValueError, KeyError) as error:
        raise InputError(
            f"{table} does not serve the strategy {settings.confounds} ({error}). "
            "Choose another in fmri.denoise.confounds."
        ) from None
    if not np.isfinite(confounds).all():
        missing = frame.columns[~np.isfinite(confounds).all(axis=0)][0]
        raise InputError(f"{table} has gaps in {missing}. Run fMRIPrep again.")
    return confounds


def _existing_table(image: Path) -> Path:
    path = confounds_file(image)
    if path is None:
        raise InputError(f"{image} has no desc-confounds table beside it. Copy it there.")
    return path
