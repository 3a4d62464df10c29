from pathlib import Path

from geomixed import storage
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.preprocessing.steps import preprocess
from geomixed.notes import InputError, collected
from geomixed.pipeline.jobs import job
from geomixed.seeds import stream

with job(globals()) as step:
    params = step.params
    atlas = load_atlas(params.atlas, params.reading)
    seed = int(stream(params.seed, "registration").integers(1, 2**31))
    with collected() as notes:
        try:
            scan = preprocess(Path(step.input[0]), params.kind, atlas, params.settings, seed)
            scan["reason"] = ""
        except InputError as error:  # One unusable scan must not stop the cohort.
            scan = {"reason": str(error)}
    storage.save(
        step.output[0],
        "scan",
        **scan,
        wanted=atlas.region_labels,
        notes=notes,
        inputs=storage.checksums(step.input),
    )
