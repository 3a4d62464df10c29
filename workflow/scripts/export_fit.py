import numpy as np
import pandas as pd

from geomixed import storage
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_objects
from geomixed.report.tables import at_profiles
from geomixed.sample import About

with job(globals()) as step:
    fit, about = storage.load(step.input.fit, "fit"), About.load(step.input.about)
    model = GeodesicMixedModel.load(step.input.model)
    rows = at_profiles(fit["profiles"], fit["times"]).assign(data=about.data)
    write_objects(rows, np.concatenate(fit["objects"]), about.coordinates, step.output.population)
    rows = at_profiles(
        pd.DataFrame({"subject": model.subjects_}), np.array(model.time_range_)
    ).assign(data=about.data)
    write_objects(rows, np.concatenate(model.endpoints_), about.coordinates, step.output.subjects)
