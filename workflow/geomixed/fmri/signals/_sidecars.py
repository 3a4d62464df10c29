"""What the JSON file beside a series or a matrix tells of its run, in HALFpipe's words."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geomixed.arrays import Array
from geomixed.fmri.finding.bids import metadata_of
from geomixed.fmri.signals.denoise import LONGEST_TR
from geomixed.notes import InputError


@dataclass(frozen=True)
class Sidecar:
    path: Path  # of the series or the matrix
    stated: dict[str, Any]

    @classmethod
    def beside(cls, path: Path) -> "Sidecar":
        return cls(path, metadata_of(path))

    @property
    def mean_fd(self) -> float | None:
        return self._amount("FDMean")

    @property
    def volumes(self) -> int | None:
        return int(self._amount("NumberOfVolumes") or 0) or None

    def repetition_time(self, in_file: float | None = None) -> float | None:
        tr = self.stated.get("RepetitionTime", in_file)
        return float(tr) if isinstance(tr, int | float) and 0 < tr <= LONGEST_TR else None

    def coverage(self, regions: int, columns: Array) -> Array | None:
        """Of these `columns` among the file's `regions`. NaN, for no voxels, becomes 0."""
        if self.stated.get("Coverage") is None:
            return None
        try:
            shares = np.nan_to_num(np.array(self.stated["Coverage"], float))
        except (ValueError, TypeError):
            shares = np.empty(0)
        if shares.shape != (regions,) or not ((shares >= 0) & (shares <= 1)).all():
            raise InputError(
                f"Coverage in the sidecar of {self.path} is not a share from 0 to 1 for each of "
                f"its {regions} regions. Mend or remove it."
            )
        return shares[columns]

    def _amount(self, key: str) -> float | None:
        value = self.stated.get(key)
        if value in (None, "n/a") or (isinstance(value, float) and np.isnan(value)):
            return None
        if type(value) not in (int, float) or not 0 <= value < np.inf:
            raise InputError(
                f"{key} in the sidecar of {self.path} is {value!r}, not a number from 0 up. "
                "Mend or remove it."
            )
        return float(value)
