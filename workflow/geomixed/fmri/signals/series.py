"""One run's regional signals, censored, cleaned and correlated."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geomixed.arrays import Array
from geomixed.fmri.settings import Fmri, Quality
from geomixed.fmri.signals.denoise import FEWEST_VOLUMES, denoise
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
    if not keep.all() or "mean_fd" in quality:
        quality["censored"] = int(np.sum(~keep))
    if settings.denoise.censor_above and np.isnan(series.displacement).all():
        warn("Its motion is not known, so fmri.denoise.censor_above does nothing.")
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
    return np.corrcoef(signals, rowvar=False)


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


def require_stillness(displacement: Array, limits: Quality, quality: dict[str, Any]) -> None:
    """Adds the mean and the largest displacement to `quality`."""
    if np.isnan(displacement).all():
        if limits.max_mean_fd:
            warn("Its motion is not known, so fmri.quality.max_mean_fd does nothing.")
        return
    quality.update(mean_fd=np.nanmean(displacement), max_fd=np.nanmax(displacement))
    if quality["mean_fd"] > (limits.max_mean_fd or np.inf):
        raise InputError(f"It moves too much (mean displacement {quality['mean_fd']:.2f} mm).")
