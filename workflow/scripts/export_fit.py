import numpy as np
import pandas as pd

from geomixed import storage
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_objects
from geomixed.report.tables import at_profiles
from geomixed.sample import About
from geomixed.spaces.sphere import degrees

with job(globals()) as step:
    fit, about = storage.load(step.input.fit, "fit"), About.load(step.input.about)
    model = GeodesicMixedModel.load(step.input.model)
    subjects, ends = pd.DataFrame({"subject": model.subjects_}), np.array(model.time_range_)
    for path, rows, objects in (
        (step.output.population, at_profiles(fit["profiles"], fit["times"]), fit["objects"]),
        (step.output.subjects, at_profiles(subjects, ends), model.endpoints_),
    ):
        objects = np.concatenate(objects)
        if model.space.name == "sphere" and objects.shape[1] == 3:
            rows["latitude"], rows["longitude"] = degrees(objects)
        write_objects(rows.assign(data=about.caption), objects, about.coordinates, path)
