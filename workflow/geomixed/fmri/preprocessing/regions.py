"""From a series of volumes to one signal for each region."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_array

from geomixed.arrays import Array
from geomixed.fmri.preprocessing.pieces import Volumes, pieces
from geomixed.fmri.settings import Preprocessing


def coverage(labels: Array, signal: Array, wanted: list[int]) -> Array:
    """(K,): the share of each region's voxels that have signal; 0 for a region without voxels."""
    size = max(labels.max(), *wanted) + 1
    total = np.bincount(labels.ravel().clip(0), minlength=size)
    return (np.bincount(labels[signal].clip(0), minlength=size) / np.maximum(total, 1))[wanted]


def region_signals(data: Array, labels: Array, signal: Array, wanted: list[int], how: str) -> Array:
    """(T, K): each parcel's mean, or that of a 3×3×3 cube or voxel at its centre. NaN if empty."""
    members = [_voxels((labels == label) & signal, signal, how) for label in wanted]
    sizes = np.array([len(voxels) for voxels in members])
    used, position = np.unique(np.concatenate(members), return_inverse=True)
    weights = np.repeat(1 / np.maximum(sizes, 1), sizes)
    mean = csr_array((weights, position, np.r_[0, np.cumsum(sizes)]), (len(wanted), len(used)))
    return np.where(sizes > 0, (mean @ data[np.unravel_index(used, labels.shape)]).T, np.nan)


def signals_of_run(
    data: Volumes,
    voxel_size: Array,
    labels: Array,
    signal: Array,
    wanted: list[int],
    settings: Preprocessing,
    tissues: Sequence[Array] = (),
) -> tuple[Array, Array]:
    """The regions' signals (T, K), and the unsmoothed means (T, M) within M masks of tissues."""
    regions, means = np.empty((data.shape[3], len(wanted))), np.empty((data.shape[3], len(tissues)))
    for piece in pieces(data.shape):
        volumes, times = data[piece], piece[3]
        smoothed = smooth(volumes, signal, voxel_size, settings.smoothing_fwhm)
        regions[times] = region_signals(smoothed, labels, signal, wanted, settings.extraction)
        for column, mask in enumerate(tissues):
            means[times, column] = volumes[mask].mean(axis=0, dtype=float)
    return regions, means


def smooth(data: Array, signal: Array, voxel_size: Array, fwhm: float) -> Array:
    """Gaussian smoothing within the voxels that have signal."""
    if not fwhm:
        return data
    sd = fwhm / np.sqrt(8 * np.log(2)) / voxel_size
    return ndimage.gaussian_filter(np.where(signal[..., None], data, 0), (*sd, 0))


def _voxels(parcel: Array, signal: Array, how: str) -> Array:
    if how == "parcel" or not parcel.any():
        return np.flatnonzero(parcel)
    # The centroid of a bent region may lie outside it, so take the nearest voxel inside.
    places = np.argwhere(parcel)
    seed = places[np.sum((places - places.mean(axis=0)) ** 2, axis=1).argmin()]
    reach, chosen = int(how == "cube"), np.zeros_like(parcel)
    chosen[tuple(slice(max(0, k - reach), k + reach + 1) for k in seed)] = True
    return np.flatnonzero(chosen & signal)
