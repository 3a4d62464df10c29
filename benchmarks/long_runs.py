"""Time and memory for a synthetic multiband run: `python benchmarks/long_runs.py raw|fmriprep`."""

import gzip
import json
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd

from geomixed import Note
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.preprocessing.alignment import Volume
from geomixed.fmri.preprocessing.steps import preprocess
from geomixed.fmri.preprocessing.template import load_template
from geomixed.fmri.settings import AtlasSettings, Preprocessing
from geomixed.fmri.signals.confounds import CONFOUNDS
from geomixed.readers.cells import Dialect

VOLUMES, REPETITION_TIME = 976, 0.607
GRIDS = {"raw": ((88, 88, 64), 2.5), "fmriprep": ((97, 115, 97), 2.0)}  # voxels, and their mm


def write_run(path: Path, kind: str, atlas_image: Path) -> None:
    """The template with noise, a volume at a time, so that writing it sets no peak of memory."""
    (shape, size), rng = GRIDS[kind], np.random.default_rng(0)
    affine = nib.affines.from_matvec(size * np.eye(3), [0, -17, 8] - size * np.array(shape) / 2)
    template = load_template(atlas_image)
    anatomy = Volume(1000 * template.brain * (1.6 - template.t1), template.affine)
    still = anatomy.at(Volume(np.empty(shape), affine).points)
    brain = still > 0
    header = nib.Nifti1Image(still, affine).header
    header.set_data_shape((*shape, VOLUMES))
    header.set_data_offset(352)
    with gzip.open(path, "wb", compresslevel=1) as file:
        header.write_to(file)
        for _ in range(VOLUMES):
            volume = still.round()
            volume[brain] += rng.integers(10, size=brain.sum())
            file.write(volume.tobytes("F"))
    slices = np.arange(shape[2]) % 8 * REPETITION_TIME / 8
    sidecar = {"RepetitionTime": REPETITION_TIME, "SliceTiming": slices.tolist()}
    path.with_name(path.name.replace(".nii.gz", ".json")).write_text(json.dumps(sidecar))
    confounds = pd.DataFrame(rng.normal(size=(VOLUMES, len(CONFOUNDS))), columns=CONFOUNDS)
    confounds.to_csv(path.with_name("sub-1_desc-confounds_timeseries.tsv"), sep="\t", index=False)


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    kind, atlas = sys.argv[1], load_atlas(AtlasSettings(), Dialect())
    assert atlas.image
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sub-1_space-MNI152NLin2009cAsym_desc-preproc_bold.nii.gz")
        write_run(path, kind, atlas.image)
        start = time.process_time()
        scan = preprocess(path, kind, atlas, Preprocessing(), seed=1)
    own, children = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    seconds = time.process_time() - start + children.ru_utime + children.ru_stime
    peak = max(own.ru_maxrss, children.ru_maxrss) / 2**20
    print(
        f"{kind}: signals {scan['signals'].shape}, {seconds:.0f} CPU s, {peak:.2f} GB at the peak"
    )
