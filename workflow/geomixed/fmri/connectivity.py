"""Where the four ways in meet: one correlation matrix and one row of quality for each scan."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geomixed import storage
from geomixed.arrays import Array
from geomixed.fmri.atlas import Atlas
from geomixed.fmri.finding.scans import Scan
from geomixed.fmri.settings import Fmri
from geomixed.fmri.signals.columns import RegionColumns
from geomixed.fmri.signals.denoise import FEWEST_VOLUMES, denoise, framewise_displacement
from geomixed.notes import InputError, collected, left_out, listing, repeat
from geomixed.readers.cells import Dialect
from geomixed.readers.limits import check_limit
from geomixed.readers.matrices import read_matrix
from geomixed.readers.numeric import Labelled, read_array
from geomixed.released import takes_mappings
from geomixed.spaces.base import InvalidObject
from geomixed.spaces.matrices import ENTRY_TOLERANCE, Correlation


class Connector:
    @takes_mappings
    def __init__(self, atlas: Atlas, settings: Fmri, dialect: Dialect) -> None:
        self.atlas = atlas
        self.settings = settings
        self.dialect = dialect
        self.columns = RegionColumns(atlas)

    def connect_all(
        self, scans: list[Scan], preprocessed: dict[str, Path]
    ) -> tuple[Array, pd.DataFrame, pd.DataFrame]:
        """The usable scans' matrices, the quality of all, and each image's coverage by region."""
        size = len(self.atlas.used)
        check_limit("values in an array", len(scans) * size**2, "The cohort")
        matrices, rows, coverage = [], [], {}
        for scan in scans:
            matrix, quality = self.connect(scan, preprocessed.get(scan.key))
            if matrix is None:
                left_out(scan.path, quality["reason"])
            else:
                matrices.append(matrix)
            if "coverage" in quality:
                coverage[str(scan.path)] = quality.pop("coverage")
            rows.append(
                {
                    "subject": scan.subject,
                    "session": scan.session,
                    "file": str(scan.path),
                    "kind": scan.kind,
                }
                | {"date": None if scan.date is None else str(scan.date), "years": scan.years}
                | {"overlay": f"fmri/overlays/{scan.key}.png" if scan.is_image else ""}
                | quality
            )
        quality_table = pd.DataFrame(rows)
        last = ["notes", "reason"]
        by_region = pd.DataFrame.from_dict(coverage, "index", columns=self.atlas.regions)
        return (
            np.reshape(matrices, (-1, size, size)),
            quality_table[[*quality_table.columns.drop(last), *last]],
            by_region.reset_index(names="file"),
        )

    def connect(self, scan: Scan, preprocessed: Path | None) -> tuple[Array | None, dict[str, Any]]:
        """The matrix, or None if the scan is unusable, and what is known of its quality.

        Only a fault of the input excludes a scan. Any other exception stops the run.
        """
        quality: dict[str, Any] = {"volumes": None, "reason": ""}
        matrix = None
        with collected() as notes:
            try:
                if scan.kind == "matrix":
                    matrix = self._ready_matrix(scan.path)
                elif preprocessed:
                    matrix = self._correlate(self._image_signals(preprocessed, quality), quality)
                else:
                    matrix = self._correlate(self._file_signals(scan.path), quality)
            except InputError as error:
                quality["reason"] = str(error)
        return matrix, quality | {"notes": " ".join(note["text"] for note in notes)}

    def _image_signals(self, path: Path, quality: dict[str, Any]) -> Array:
        stored, limits = storage.load(path, "scan"), self.settings.quality
        repeat(stored["notes"])
        if stored["reason"]:
            raise InputError(stored["reason"])
        displacement = framewise_displacement(stored["confounds"][:, :6])
        keep = displacement <= (self.settings.denoise.censor_above or np.inf)
        quality.update(
            mean_fd=displacement[1:].mean(),
            max_fd=displacement.max(),
            censored=int((~keep).sum()),
            dice=stored["dice"],
            min_coverage=stored["coverage"].min(),
            slice_timing=stored["slice_timing"],
            coverage=stored["coverage"].tolist(),
        )
        if stored["dice"] is not None and stored["dice"] < limits.min_dice:
            raise InputError(
                f"Its registration failed (Dice {stored['dice']:.2f}). See its overlay."
            )
        if quality["mean_fd"] > (limits.max_mean_fd or np.inf):
            raise InputError(f"It moves too much (mean displacement {quality['mean_fd']:.2f} mm).")
        self._require(
            stored["coverage"] >= limits.min_coverage,
            "mostly outside the field of view or without signal",
        )
        self._require_varying(stored["signals"])
        return denoise(
            stored["signals"],
            stored["confounds"],
            keep,
            stored["repetition_time"],
            self.settings.denoise,
        )

    def _file_signals(self, path: Path) -> Array:
        options = self.settings.timeseries
        values, columns, rows = read_array(path, self.dialect, self.settings.variable)
        regions_in: str = options.regions_in
        if regions_in == "auto":
            regions_in = self.columns.orientation(Labelled(values, columns, rows), path)
        if regions_in == "rows":
            values, columns = values.T, rows
        signals = values[:, self.columns.positions(values.shape[1], columns, path)]
        if signals.shape[0] == signals.shape[1] and np.allclose(signals, signals.T):
            raise InputError(f"{path} is symmetric, like a matrix. Set fmri.scans.kind to matrix.")
        self._require_varying(signals)
        if not options.repetition_time:
            return signals
        keep = np.ones(len(signals), bool)
        return denoise(
            signals, signals[:, :0], keep, options.repetition_time, self.settings.denoise
        )

    def _ready_matrix(self, path: Path) -> Array:
        matrix, names = read_matrix(path, self.dialect, self.settings.variable)
        columns = self.columns.positions(len(matrix), names, path)
        matrix = matrix[np.ix_(columns, columns)]
        unit = np.abs(np.diag(matrix) - 1) <= ENTRY_TOLERANCE
        off_diagonal = np.where(np.eye(len(matrix), dtype=bool), 0, matrix)
        self._require(np.isfinite(off_diagonal).mean(axis=1) >= 0.5, "missing")
        self._require(np.isfinite(off_diagonal).all(axis=1), "missing in part")
        if self.settings.matrix_values == "fisher_z":
            if unit.all() and np.abs(off_diagonal).max() <= 1:
                raise InputError(
                    f"{path} holds correlations. Set fmri.matrix_values to correlation."
                )
            off_diagonal = np.tanh(off_diagonal)
        elif np.abs(off_diagonal).max() > 1 + ENTRY_TOLERANCE or not (
            unit.all() or self.settings.matrix_values == "correlation"
        ):
            raise InputError(
                f"{path} has entries beyond ±1 or no unit diagonal, as Fisher z values do. "
                "Set fmri.matrix_values to fisher_z, or to correlation to ignore the diagonal."
            )
        matrix = off_diagonal + np.eye(len(matrix))
        try:
            Correlation().to_chart(matrix[None])
        except InvalidObject as error:
            raise InputError(f"{path} {error.problem}.") from None
        return matrix

    def _correlate(self, signals: Array, quality: dict[str, Any]) -> Array:
        quality["volumes"] = len(signals)
        if len(signals) < FEWEST_VOLUMES:
            raise InputError(f"It is too short to correlate: {len(signals)} volumes.")
        return np.corrcoef(signals, rowvar=False)

    def _require_varying(self, signals: Array) -> None:
        self._require(np.isfinite(signals).all(axis=0), "missing in some or all volumes")
        self._require(np.ptp(signals, axis=0) > 1e-10 * np.abs(signals).max(axis=0), "constant")

    def _require(self, valid: Any, problem: str) -> None:
        if not valid.all():
            raise InputError(
                f"The region {listing(np.array(self.atlas.regions)[~valid])} is {problem}. "
                "To keep the scan, drop that region from all scans in fmri.atlas.drop."
            )
