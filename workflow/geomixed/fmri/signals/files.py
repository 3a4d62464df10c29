"""Series and matrices as other tools write them: CIFTI, CONN, AFNI's 3dROIstats and XCP-D."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

import numpy as np
from scipy.io import loadmat, whosmat

from geomixed.arrays import Array
from geomixed.fmri.finding.bids import motion_file, outliers_file
from geomixed.notes import InputError, warn
from geomixed.readers.cells import Dialect
from geomixed.readers.limits import check_limit
from geomixed.readers.numeric import DAMAGED, Labelled
from geomixed.readers.table import MissingColumns, read_table

DISPLACEMENT = ("framewise_displacement_filtered", "framewise_displacement")


def read_cifti(path: Path) -> tuple[Labelled, float | None]:
    """The values with their parcels as columns, and the repetition time of a series."""
    import nibabel as nib  # slow to import

    try:
        image: Any = nib.load(path)
        check_limit("cells", np.prod(image.shape, dtype=float), path)
        first, parcels = image.header.get_axis(0), image.header.get_axis(1)
        values = image.get_fdata()
    except InputError:
        raise
    except (
        *DAMAGED,
        AttributeError,
        ExpatError,
        nib.filebasedimages.ImageFileError,
        nib.spatialimages.HeaderDataError,
        nib.wrapstruct.WrapStructError,
    ) as error:
        raise InputError(f"{path} is no whole CIFTI file ({error}). Copy it again.") from None
    if not isinstance(parcels, nib.cifti2.ParcelsAxis):
        raise InputError(f"{path} is not parcellated. Run wb_command -cifti-parcellate on it.")
    in_seconds = isinstance(first, nib.cifti2.SeriesAxis) and first.unit == "SECOND"
    return Labelled(values, list(map(str, parcels.name))), float(first.step) if in_seconds else None


def read_conn(path: Path) -> tuple[Array, list[str]] | None:
    """The Fisher z values among the sources of CONN's resultsROI file; None for any other file."""
    if path.suffix.lower() != ".mat":
        return None
    try:
        shapes = {name: shape for name, shape, _ in whosmat(path)}
        if not {"Z", "names", "names2"} <= set(shapes):
            return None
        check_limit("regions", max(shapes["Z"][:2]), path)
        stored = loadmat(path, variable_names=["Z", "names", "names2"], squeeze_me=True)
    except InputError:
        raise
    except (*DAMAGED, NotImplementedError):
        return None  # The general reader says what is wrong with it.
    sources, targets = ([*map(str, np.ravel(stored[key]))] for key in ("names", "names2"))
    if np.shape(stored["Z"]) != (len(sources), len(targets)) or set(sources) - set(targets):
        raise InputError(
            f"{path} does not hold one matrix of CONN's. Give the files resultsROI_Subject*.mat."
        )
    matrix = stored["Z"][:, [targets.index(name) for name in sources]].astype(float)
    # CONN writes the name of the atlas before that of each region.
    if len({name.partition(".")[0] for name in sources}) == 1:
        sources = [name.partition(".")[2] for name in sources]
    return matrix, sources


def read_roistats(path: Path, dialect: Dialect) -> Labelled | None:
    """The means in the output of 3dROIstats; None for any other file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        if file.read(100).split()[:2] != [b"File", b"Sub-brick"]:
            return None
    table = read_table(path, ["Sub-brick"], dialect)
    for prefix in ("Mean_", "NZMean_"):
        if names := [name for name in table.header if name.startswith(prefix)]:
            return Labelled(np.column_stack([table.numbers(name) for name in names]), names)
    raise InputError(f"{path} has no columns of means. Run 3dROIstats without -nomeanout.")


@dataclass(frozen=True)
class RunMotion:
    """What XCP-D wrote of each volume of a run, beside its series."""

    displacement: Array  # (T,) mm; NaN where it is unknown
    flagged: Array  # (T,)

    @classmethod
    def beside(cls, path: Path) -> "RunMotion | None":
        displacement, flags = _column(motion_file(path)), _column(outliers_file(path))
        if displacement is None:
            return None if flags is None else cls(np.full(len(flags), np.nan), flags > 0)
        if flags is None:
            flags = np.zeros(len(displacement))
        if len(flags) != len(displacement):
            raise InputError(f"The motion and outliers tables of {path} differ in length.")
        return cls(displacement, flags > 0)

    def on_its_volumes(self, signals: Array) -> Array:
        """(T, K): the series with NaN where it is flagged, whether or not it had those volumes."""
        if len(signals) == len(self.flagged):
            return np.where(self.flagged[:, None], np.nan, signals)
        if len(signals) != np.sum(~self.flagged):
            raise InputError(
                f"It has {len(signals)} volumes, and the tables of motion beside it have "
                f"{len(self.flagged)} with {self.flagged.sum()} censored. Mend or remove them."
            )
        whole = np.full((len(self.flagged), signals.shape[1]), np.nan)
        whole[~self.flagged] = signals
        return whole


def _column(path: Path | None) -> Array | None:
    if path is None:
        return None
    try:
        table = read_table(path, [DISPLACEMENT], Dialect(decimal="."))
    except MissingColumns:
        warn("A table of motion beside it has no framewise_displacement, and is not used.")
        return None
    return table.numbers(DISPLACEMENT).to_numpy()
