"""Where the four ways in meet: one matrix and one row of quality for each scan."""

from collections import Counter
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from geomixed import storage
from geomixed.arrays import Array
from geomixed.fmri._edges import EDGES
from geomixed.fmri.atlas import Atlas
from geomixed.fmri.finding.names import is_cifti
from geomixed.fmri.finding.scans import Scan
from geomixed.fmri.quality import NOT_NEEDED, scan_table, warn_of_many_lost
from geomixed.fmri.settings import Fmri
from geomixed.fmri.signals import files, series
from geomixed.fmri.signals._sidecars import Sidecar
from geomixed.fmri.signals.columns import RegionColumns
from geomixed.fmri.signals.confounds import strategy_confounds
from geomixed.fmri.signals.denoise import framewise_displacement
from geomixed.fmri.signals.durations import equal_volumes
from geomixed.fmri.signals.matrices import (
    _OTHER_EDGES,
    _as_edges,
    _has_matrix_shape,
    as_correlations,
    semidefinite,
)
from geomixed.large import allocate, release, take
from geomixed.notes import InputError, Record, assumed, collected, left_out, listing, repeat, warn
from geomixed.readers.cells import Dialect
from geomixed.readers.limits import check_limit
from geomixed.readers.matrices import read_matrix
from geomixed.readers.numeric import Labelled, read_array

_SURE_MATCH = 0.23  # Every head that is known to be well registered scores more.


class _ScanResult(TypedDict):
    quality: dict[str, Any]  # with a `reason` if the scan is unusable
    notes: list[Record]
    lacking: list[str]  # regions


class LackingRegions(InputError):
    def __init__(self, message: str, regions: list[str]) -> None:
        super().__init__(message)
        self.regions = regions


class Connector:
    def __init__(self, atlas: Atlas, settings: Fmri, dialect: Dialect) -> None:
        self.settings = settings
        self.dialect = dialect
        self.columns = RegionColumns(atlas)

    @property
    def atlas(self) -> Atlas:
        """After `connect_all`, without the regions that it dropped."""
        return self.columns.atlas

    def connect_all(
        self, scans: list[Scan], preprocessed: dict[str, Path]
    ) -> tuple[Array, pd.DataFrame, pd.DataFrame]:
        """The usable scans' matrices, the quality of all, and each image's coverage by region."""
        return self.completed(scans, preprocessed, **self.connect_each(scans, preprocessed))

    def connect_each(self, scans: list[Scan], preprocessed: dict[str, Path]) -> dict[str, Any]:
        """The `matrices` (0 if unusable) and the `outcomes` of scans, each taken alone."""
        self.check_size(scans)
        size, outcomes = len(self.atlas.used), []
        matrices = allocate((len(scans), size, size))
        for row, scan in enumerate(scans):
            matrix, outcome = self._outcome(scan, preprocessed.get(scan.key), None)
            matrices[row] = 0 if matrix is None else matrix
            outcomes.append(outcome)
            release(matrices)
        return {"matrices": matrices, "outcomes": outcomes}

    def completed(
        self,
        scans: list[Scan],
        preprocessed: dict[str, Path],
        matrices: Array,
        outcomes: list[_ScanResult],
    ) -> tuple[Array, pd.DataFrame, pd.DataFrame]:
        """What `connect_all` returns, after the steps that look at all scans together."""
        coverage = {
            str(scan.path): outcome["quality"]["coverage"]
            for scan, outcome in zip(scans, outcomes, strict=True)
            if "coverage" in outcome["quality"]
        }
        by_region = pd.DataFrame.from_dict(coverage, "index", columns=self.atlas.regions)
        if self._drop_lacking_regions(outcomes):
            matrices, outcomes = self.connect_each(scans, preprocessed).values()
        if self.settings.equal_durations:
            whole = scan_table(scans, [outcome["quality"] for outcome in outcomes])
            for row, most in equal_volumes(whole[whole["reason"] == ""]).items():
                if most < whole["volumes"][row]:
                    scan = scans[row]
                    matrix, outcomes[row] = self._outcome(scan, preprocessed.get(scan.key), most)
                    matrices[row] = 0 if matrix is None else matrix
                    release(matrices)

        quality = scan_table(scans, [outcome["quality"] for outcome in outcomes])
        _report(quality, outcomes)
        usable = np.flatnonzero(quality["reason"] == "")
        kept = matrices if len(usable) == len(scans) else take(matrices, usable)
        return kept, quality, by_region.reset_index(names="file")

    def check_size(self, scans: list[Scan]) -> None:
        values = len(scans) * len(self.atlas.used) ** 2
        check_limit("values in all matrices", values, "The cohort", self.dialect.limits)

    def connect(self, scan: Scan, preprocessed: Path | None) -> tuple[Array | None, dict[str, Any]]:
        """The matrix, or None if the scan is unusable, and what is known of its quality."""
        matrix, outcome = self._outcome(scan, preprocessed, None)
        return matrix, outcome["quality"]

    def _outcome(
        self, scan: Scan, preprocessed: Path | None, most: int | None
    ) -> tuple[Array | None, _ScanResult]:
        """Only a fault of the input excludes a scan. Any other exception stops the run."""
        quality: dict[str, Any] = {"volumes": None, "reason": ""}
        matrix, lacking = None, []
        with collected() as notes:
            try:
                if most == 0:
                    raise InputError(NOT_NEEDED)
                if self.settings.denoise.has_strategy and scan.kind != "fmriprep":
                    warn("It is not from fMRIPrep, so the strategy in fmri.denoise is not applied.")
                quality["kind"] = self._kind(scan)
                if quality["kind"] == "matrix":
                    matrix = self._ready_matrix(scan.path, quality)
                elif not EDGES[self.settings.edges].from_series:
                    raise InputError(
                        f"It is no ready matrix, as fmri.edges: {self.settings.edges} needs. "
                        "From series, choose correlation, partial or fisher_z. If it is a matrix, "
                        "set fmri.scans.kind."
                    )
                else:
                    if preprocessed:
                        found = self._image_series(scan, preprocessed, quality)
                    else:
                        found = self._file_series(scan.path, quality)
                    matrix = series.correlate(found, self.settings, quality, most)
            except InputError as error:
                quality["reason"] = str(error)
                lacking = error.regions if isinstance(error, LackingRegions) else []
        quality["notes"] = " ".join(note["text"] for note in notes)
        return matrix, _ScanResult(quality=quality, notes=notes, lacking=lacking)

    def _kind(self, scan: Scan) -> str:
        if not scan.by_shape:
            return scan.kind
        if not EDGES[self.settings.edges].from_series or files.read_conn(scan.path):
            return "matrix"
        values = self._table(scan.path).values
        return "matrix" if _has_matrix_shape(values, scan.kind == "matrix") else "timeseries"

    def _table(self, path: Path) -> Labelled:
        return files.read_roistats(path, self.dialect) or read_array(
            path, self.dialect, self.settings.variable
        )

    def _drop_lacking_regions(self, outcomes: list[_ScanResult]) -> bool:
        share = self.settings.quality.drop_regions_lacking_in
        if share is None:
            return False
        judged = sum(not each["quality"]["reason"] or bool(each["lacking"]) for each in outcomes)
        counts = Counter(region for outcome in outcomes for region in outcome["lacking"])
        dropped = [region for region in self.atlas.regions if counts[region] > share * judged]
        if len(self.atlas.regions) - len(dropped) < 2:
            raise InputError("Nearly all regions are lacking. Check fmri.atlas and the scans.")
        for region in dropped:
            left_out(f"The region {region}", f"{counts[region]} of {judged} scans lack it")
        if dropped:
            self.columns = RegionColumns(self.atlas.without(dropped))
        return bool(dropped)

    def _image_series(self, scan: Scan, path: Path, quality: dict[str, Any]) -> series.Series:
        stored, limits = storage.load(path, "scan"), self.settings.quality
        repeat(stored["notes"])
        if stored["reason"]:
            raise InputError(stored["reason"])
        used = np.isin(stored.get("wanted", self.atlas.region_labels), self.atlas.region_labels)
        signals, coverage = stored["signals"][:, used], stored["coverage"][used]
        confounds, match = stored["confounds"], stored.get("anatomy_match")
        quality.update(
            dice=stored["dice"], anatomy_match=match, slice_timing=stored["slice_timing"]
        )
        outside = self._uncovered(coverage, quality)
        if stored["dice"] is not None and stored["dice"] < limits.min_dice:
            raise InputError(
                f"Its registration failed (Dice {stored['dice']:.2f}). See its overlay."
            )
        if match is not None and match < limits.min_anatomy_match:
            raise InputError(
                f"Its registration failed: the inside of the brain matches the template by only "
                f"{match:.2f}. See its overlay, and check the orientation in its header."
            )
        if match is not None and match < _SURE_MATCH:
            warn(
                f"Its anatomy match is below {_SURE_MATCH}, between those of good and of failed "
                "registrations. Look at its overlay; results/fmri/scans.csv has this note."
            )
        displacement = stored.get("displacement", framewise_displacement(confounds[:, :6]))
        usable = stored.get("usable", np.ones(len(signals), bool))
        series.require_stillness(displacement, limits, quality)
        self._require_regions(outside | _faults(signals[usable]))
        if scan.kind == "fmriprep" and self.settings.denoise.has_strategy:
            confounds = strategy_confounds(scan.path, self.settings.denoise, len(signals))
        return series.Series(signals, usable, displacement, stored["repetition_time"], confounds)

    def _file_series(self, path: Path, quality: dict[str, Any]) -> series.Series:
        signals, names, stated_tr = self._file_signals(path)
        sidecar, columns = (
            Sidecar.beside(path),
            self.columns.positions(signals.shape[1], names, path),
        )
        outside = self._uncovered(sidecar.coverage(signals.shape[1], columns), quality)
        signals = signals[:, columns]
        displacement = np.full(len(signals), np.nan)
        if motion := files.RunMotion.beside(path):
            signals, displacement = motion.on_its_volumes(signals), motion.displacement
        series.require_stillness(displacement, self.settings.quality, quality, sidecar.mean_fd)
        # Other tools write a censored volume as a row of NaN or of zeros.
        usable = np.count_nonzero(np.nan_to_num(signals), axis=1) > 0
        if usable.any() and not usable.all():
            assumed(f"{np.sum(~usable)} volumes are flagged or empty, and are censored.")
        self._require_regions(outside | _faults(signals[usable]))
        if tr := self.settings.timeseries.repetition_time:
            return series.Series(signals, usable, displacement, tr, confounds=signals[:, :0])
        return series.Series(
            signals, usable, displacement, sidecar.repetition_time(stated_tr), None
        )

    def _file_signals(self, path: Path) -> tuple[Array, list[str] | None, float | None]:
        """(T, all its regions), their names, and the repetition time if the file has one."""
        regions_in: str = self.settings.timeseries.regions_in
        if is_cifti(path):
            (table, tr), regions_in = files.read_cifti(path), "columns"
        else:
            table, tr = self._table(path), None
        if regions_in == "auto":
            regions_in = self.columns.orientation(table, path)
        values, names = table.values, table.columns
        if regions_in == "rows":
            values, names = values.T, table.rows
        if values.shape[0] == values.shape[1] and np.allclose(values, values.T, equal_nan=True):
            raise InputError(f"{path} is symmetric, like a matrix. Set fmri.scans.kind to matrix.")
        return values, names, tr

    def _ready_matrix(self, path: Path, quality: dict[str, Any]) -> Array:
        values, limits = self.settings.matrix_values, self.settings.quality
        names: list[str] | None
        if is_cifti(path):
            matrix, names, _ = files.read_cifti(path)[0]
            if matrix.shape[0] != matrix.shape[1]:
                raise InputError(f"{path} holds a series. Set its kind to timeseries.")
        elif conn := files.read_conn(path):
            (matrix, names), values = conn, "fisher_z"
        else:
            matrix, names = read_matrix(path, self.dialect, self.settings.variable)
        sidecar, columns = Sidecar.beside(path), self.columns.positions(len(matrix), names, path)
        outside = self._uncovered(sidecar.coverage(len(matrix), columns), quality)
        matrix = matrix[np.ix_(columns, columns)]

        motion = files.RunMotion.beside(path)
        displacement = motion.displacement if motion else np.empty(0)
        series.require_stillness(displacement, limits, quality, sidecar.mean_fd)
        if volumes := int(np.sum(~motion.flagged)) if motion else sidecar.volumes:
            series.record_length(volumes, sidecar.repetition_time(), quality)
        series.require_length(quality, limits)
        if self.settings.denoise.censor_above:
            warn("It is a ready matrix, so fmri.denoise.censor_above does nothing.")

        missing = ~np.isfinite(matrix) & ~np.eye(len(matrix), dtype=bool)
        absent = missing.mean(axis=1) > 0.5
        in_part = missing[:, ~absent].any(axis=1)
        self._require_regions(outside | {"missing": absent, "missing in part": in_part})
        if self.settings.edges != "correlation":
            return _as_edges(matrix, self.settings.edges, values, path)
        matrix, change = semidefinite(
            as_correlations(matrix, values, path), limits.max_repair, path
        )
        if change:
            quality["repair"] = change
            assumed(
                f"Negative eigenvalues are repaired, which moves entries by up to {change:.3f}."
            )
        return matrix

    def _uncovered(self, coverage: Array | None, quality: dict[str, Any]) -> dict[str, Array]:
        """The regions with too little `coverage` (K,), as a fault. Adds to `quality`."""
        if coverage is None:
            return {}
        quality.update(min_coverage=coverage.min(), coverage=coverage.tolist())
        too_little = coverage < self.settings.quality.min_coverage
        return {"mostly outside the field of view or without signal": too_little}

    def _require_regions(self, faults: dict[str, Array]) -> None:
        """`faults` has, for each problem, which regions (K,) have it."""
        regions = np.array(self.atlas.regions)
        for problem, faulty in faults.items():
            if faulty.any():
                raise LackingRegions(
                    f"The region {listing(regions[faulty])} is {problem}. To keep the scan, drop "
                    "that region from all scans in fmri.atlas.drop, or by "
                    "fmri.quality.drop_regions_lacking_in.",
                    regions[np.any(list(faults.values()), axis=0)].tolist(),
                )


def _faults(signals: Array) -> dict[str, Array]:
    if len(signals) < 2:
        raise InputError(f"It is too short to correlate: {len(signals)} volumes hold a signal.")
    return {
        "missing in some or all volumes": ~np.isfinite(signals).all(axis=0),
        "constant": np.ptp(signals, axis=0) <= 1e-10 * np.abs(signals).max(axis=0),
    }


def _report(quality: pd.DataFrame, outcomes: list[_ScanResult]) -> None:
    """What concerns many scans comes first, since the terminal shows only a few notes."""
    warn_of_many_lost(quality, quality["reason"] == "", "See results/fmri/scans.csv.")
    kept = [outcome for outcome in outcomes if not outcome["quality"]["reason"]]
    warnings = (note for outcome in kept for note in outcome["notes"] if note["kind"] == "warning")
    for text, count in Counter(note["text"] for note in warnings).most_common():
        warn(f"{count} of {len(kept)} scans: {text}")
    if "repair" in quality:
        warn(
            f"{quality['repair'].count()} of the matrices had negative eigenvalues. Their repair "
            f"moved entries by up to {quality['repair'].max():.3f}. {_OTHER_EDGES}"
        )
    for scan in quality[quality["reason"] != ""].itertuples():
        left_out(scan.file, scan.reason)
