"""One real run turned, shaded and spoilt: `python benchmarks/registration.py BOLD [TRIAL ...]`.

A trial is `header:x:25` or `head:z:-15` (an axis and degrees), `bias:y` (a threefold field along an
axis), or `spoilt:backwards`, `spoilt:upside_down` or `spoilt:scrambled`. Without any, all are run.
A single volume is only registered, and has no edges.
"""

import json
import resource
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from geomixed import InputError, Note
from geomixed.arrays import Array
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.preprocessing.registration import register
from geomixed.fmri.preprocessing.steps import preprocess
from geomixed.fmri.preprocessing.template import load_template
from geomixed.fmri.settings import AtlasSettings, Denoising, Preprocessing
from geomixed.fmri.signals.denoise import denoise
from geomixed.readers.cells import Dialect

TRIALS = [
    *(f"header:{axis}:25" for axis in "xyz"),
    *(f"head:{axis}:{degrees}" for axis in "xyz" for degrees in (-25, 25)),
    *(f"bias:{axis}" for axis in "yz"),
    *(f"spoilt:{how}" for how in ("backwards", "upside_down", "scrambled")),
]
SPARE_SLICES = 12  # above and below, so that a turned head stays in the grid


def changed(data: Array, affine: Array, trial: str) -> tuple[Array, Array]:
    kind, how, *degrees = trial.split(":")
    if kind == "bias":
        axis = "xyz".index(how)
        field = 3 ** np.linspace(-0.5, 0.5, data.shape[axis], dtype=np.float32)
        return data * field.reshape(-1, *[1] * (3 - axis)), affine
    if kind == "spoilt":
        return spoilt(data, how), affine
    turn = Rotation.from_euler(how, float(degrees[0]), degrees=True).as_matrix()
    if kind == "header":
        return data, nib.affines.from_matvec(turn) @ affine
    data = np.pad(data, [(0, 0), (0, 0), (SPARE_SLICES, SPARE_SLICES), (0, 0)])
    size, centre = nib.affines.voxel_sizes(affine), (np.array(data.shape[:3]) - 1) / 2
    matrix = turn * size / size[:, None]
    volumes = [
        ndimage.affine_transform(volume, matrix, centre - matrix @ centre, order=1)
        for volume in np.moveaxis(data, 3, 0)
    ]
    return np.stack(volumes, axis=3), affine


def spoilt(data: Array, how: str) -> Array:
    if how != "scrambled":
        return np.flip(data, (0, 1) if how == "backwards" else (0, 2))
    mean, data = data.mean(axis=3), data.copy()
    inside = ndimage.binary_erosion(mean > 1.5 * mean.mean(), iterations=2)
    data[inside] = np.random.default_rng(0).permutation(data[inside])
    return data


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def processed(data: Array, affine: Array, tr: float) -> dict[str, Any]:
    """What preprocessing stores, with the `edges` and the `seconds` that it took."""
    atlas = load_atlas(AtlasSettings(), Dialect())
    if data.shape[3] == 1 and atlas.image:
        start = cpu_seconds()
        found = register(data[..., 0], affine, load_template(atlas.image), seed=1)
        seconds = cpu_seconds() - start
        return {"anatomy_match": found.anatomy_match, "dice": found.dice, "seconds": seconds}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial_bold.nii")
        nib.save(nib.Nifti1Image(data, affine), path)
        path.with_suffix(".json").write_text(json.dumps({"RepetitionTime": tr}))
        start = cpu_seconds()
        scan = preprocess(path, "raw", atlas, Preprocessing(), seed=1)
        scan["seconds"] = cpu_seconds() - start
    signals = np.nan_to_num(scan["signals"])
    cleaned = denoise(signals, scan["confounds"], scan["usable"], tr, Denoising())
    return scan | {"edges": np.corrcoef(cleaned.T)[np.triu_indices(len(atlas.used), 1)]}


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    image: Any = nib.as_closest_canonical(nib.load(sys.argv[1]))
    data = image.get_fdata(dtype=np.float32).reshape(*image.shape[:3], -1)
    tr = float(image.header["pixdim"][4])
    original = processed(data, image.affine, tr)
    print("trial | edges' correlation | anatomy match | Dice | least coverage | CPU s")
    for trial in ["original", *(sys.argv[2:] or TRIALS)]:
        try:
            unchanged = trial == "original"
            scan = original if unchanged else processed(*changed(data, image.affine, trial), tr)
        except InputError as error:
            print(f"{trial} | excluded: {error}")
            continue
        agreement = coverage = np.nan
        if "edges" in scan:
            agreement = np.corrcoef(scan["edges"], original["edges"])[0, 1]
            coverage = scan["coverage"].min()
        figures = agreement, scan["anatomy_match"], scan["dice"], coverage
        cells = [trial, *(f"{value:.3f}" for value in figures), f"{scan['seconds']:.0f}"]
        print(" | ".join(cells), flush=True)
