"""Detrending, band-pass, censoring and confound regression, by nilearn."""

import warnings

import numpy as np
from scipy.interpolate import make_interp_spline

from geomixed.arrays import Array
from geomixed.fmri.settings import Denoising
from geomixed.notes import InputError, assumed

HEAD_RADIUS = 50  # mm
FILTER_PADDING = 33  # volumes that a fifth-order band-pass needs at each end
SPARE_FREEDOM = 5
FEWEST_VOLUMES = 10
LONGEST_TR = 30  # seconds; anything longer is in milliseconds


def framewise_displacement(motion: Array) -> Array:
    """(T,): Σ|Δ shift| + 50 mm × Σ|Δ turn| (Power and others, 2012), from motion (T, 6)."""
    steps = np.abs(np.diff(motion, axis=0, prepend=motion[:1]))
    return steps[:, :3].sum(axis=1) + HEAD_RADIUS * steps[:, 3:].sum(axis=1)


def denoise(signals: Array, confounds: Array, keep: Array, tr: float, settings: Denoising) -> Array:
    """Clean signals (kept volumes, K) from signals (T, K) and confounds (T, C).

    Confounds are filtered like the signals before they are regressed out, so that the regression
    cannot bring filtered frequencies back. Censored volumes are bridged for the filter alone.
    """
    from nilearn.signal import clean  # slow to import, and not needed for ready series

    low, high = settings.high_pass, settings.low_pass
    if high and high >= 0.5 / tr:
        assumed(f"At a repetition time of {tr:g} s there is nothing above {high} Hz to filter.")
        high = None
    _check_length(int(keep.sum()), tr, low, high, confounds.shape[1])
    both, volumes = np.column_stack([signals, confounds]), np.arange(len(keep))
    if not keep.all():
        # nilearn 0.13 bridges the wrong volumes when it is given a sample mask.
        bridge = make_interp_spline(volumes[keep], both[keep], k=1)
        both = bridge(volumes.clip(volumes[keep][0], volumes[keep][-1]))
    band = {"filter": "butterworth", "high_pass": low, "low_pass": high, "butterworth__copy": True}
    both = clean(both, standardize=None, t_r=tr, **(band if low or high else {"filter": False}))
    both = both[keep] - both[keep].mean(axis=0)
    signals, confounds = np.hsplit(both, [signals.shape[1]])
    confounds = confounds[:, np.ptp(confounds, axis=0) > 0]
    if not confounds.size:
        return signals
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        return clean(signals, confounds=confounds, detrend=False, standardize=None, filter=False)


def _check_length(
    volumes: int, tr: float, low: float | None, high: float | None, regressors: int
) -> None:
    freedom = 2 * volumes * tr * ((high or 0.5 / tr) - (low or 0)) - regressors
    too_short_to_filter = (low or high) and (
        volumes <= FILTER_PADDING or (low and volumes * tr < 1 / low)
    )
    if too_short_to_filter or freedom < SPARE_FREEDOM:
        raise InputError(
            f"The run is too short to filter and regress: {volumes} usable volumes "
            f"({volumes * tr:.0f} s). Widen the band in fmri.denoise, or censor less."
        )
