"""One run's regional signals, censored, cleaned and correlated."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geomixed.arrays import Array
from geomixed.fmri.settings import Fmri, Quality
from geomixed.fmri.signals.denoise import FEWEST_VOLUMES, denoise
from geomixed.fmri.signals.matrices import _fisher_z
from geomixed.notes import InputError, warn


@dataclass(frozen=True)
class Series:
    signals: Array  # (T, K)
    usable: Array  # (T,): not blank or flagged
    displacement: Array  # (T,) mm; NaN where it is unknown
    repetition_time: float | None
    confounds: Array | None  # (T, C); None for a series that is correlated as given

    def kept(self, censor_above: float | None) -> Array:
        return self.usable & ~(self.displacement > (censor_above or np.inf))


def correlate(series: Series, settings: Fmri, quality: dict[str, Any], most: int | None) -> Array:
    """(K, K), from the first `most` volumes that censoring leaves. Adds to `quality`."""
    keep, tr = series.kept(settings.denoise.censor_above), series.repetition_time
    if not keep.all() or "max_fd" in quality:
        quality["censored"] = int(np.sum(~keep))
    if settings.denoise.censor_above and np.isnan(series.displacement).all():
        warn("The motion of its volumes is not known, so fmri.denoise.censor_above does nothing.")
    record_length(int(keep.sum()), tr, quality)
    require_length(quality, settings.quality)
    if most is not None:
        # Cut before cleaning, since filter and regression take more from a short run.
        keep = keep[: np.flatnonzero(keep)[most - 1] + 1]
        record_length(most, tr, quality)
    signals = series.signals[: len(keep)]
    if series.confounds is not None and tr:
        signals = denoise(signals, series.confounds[: len(keep)], keep, tr, settings.denoise)
    else:
        signals = signals[keep]
    if len(signals) < FEWEST_VOLUMES:
        raise InputError(f"It is too short to correlate: {len(signals)} volumes.")
    if settings.edges == "partial":
        return _partial_correlations(signals)
    correlations = np.corrcoef(signals, rowvar=False)
    return _fisher_z(correlations) if settings.edges == "fisher_z" else correlations


def _partial_correlations(signals: Array) -> Array:
    """(K, K) with a diagonal of 0. Shrinkage lets regions outnumber the volumes of (T, K)."""
    from nilearn.connectome import ConnectivityMeasure  # slow to import

    # nilearn leaves them in their units, which would shrink the faint regions most.
    standardised = (signals - signals.mean(axis=0)) / signals.std(axis=0)
    (matrix,) = ConnectivityMeasure(kind="partial correlation").fit_transform([standardised])
    np.fill_diagonal(matrix, 0)
    return matrix


def record_length(volumes: int, tr: float | None, quality: dict[str, Any]) -> None:
    quality["volumes"] = volumes
    if tr:
        quality["seconds"] = volumes * tr


def require_length(quality: dict[str, Any], limits: Quality) -> None:
    if not limits.min_seconds:
        return
    if "seconds" not in quality:
        warn("Its duration is not known, so fmri.quality.min_seconds does nothing.")
    elif quality["seconds"] < limits.min_seconds:
        raise InputError(
            f"It is too short: {quality['seconds']:.0f} usable seconds, and "
            f"fmri.quality.min_seconds is {limits.min_seconds:g}."
        )


def require_stillness(
    displacement: Array, limits: Quality, quality: dict[str, Any], stated: float | None = None
) -> None:
    """Adds the mean and the largest displacement to `quality`, or else the `stated` mean."""
    if not np.isnan(displacement).all():
        quality.update(mean_fd=np.nanmean(displacement), max_fd=np.nanmax(displacement))
    elif stated is not None:
        quality["mean_fd"] = stated
    elif limits.max_mean_fd:
        warn("Its motion is not known, so fmri.quality.max_mean_fd does nothing.")
    if quality.get("mean_fd", 0) > (limits.max_mean_fd or np.inf):
        raise InputError(f"It moves too much (mean displacement {quality['mean_fd']:.2f} mm).")
