import json
from pathlib import Path

import nibabel as nib
import numpy as np

from geomixed import storage
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.synthetic import REPETITION_TIME
from geomixed.fmri.synthetic.phantom import phantom, random_motion, slice_times
from geomixed.pipeline.jobs import job
from geomixed.seeds import stream

with job(globals()) as step:
    name, atlas = step.wildcards.name, load_atlas(step.params.atlas, step.params.reading)
    assert atlas.image
    rng = stream(step.params.seed, "phantom", name)
    # Dummy volumes come first, as in a real run.
    signals = np.pad(np.load(Path(step.input.cohort, f"{name}_bold.npy")), ((4, 0), (0, 0)), "wrap")
    image = phantom(signals, random_motion(len(signals), rng), REPETITION_TIME, atlas.image, rng)
    with storage.atomic(step.output.image) as scratch:
        nib.save(image, scratch)
    sidecar = {
        "RepetitionTime": REPETITION_TIME,
        "SliceTiming": slice_times(REPETITION_TIME).tolist(),
        "Description": "synthetic phantom",
    }
    storage.write_text(step.output.sidecar, json.dumps(sidecar))
