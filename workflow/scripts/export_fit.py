import numpy as np
import pandas as pd

from geomixed import storage
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_beside
from geomixed.report.tables import at_profiles
from geomixed.sample import About

with job(globals()) as step:
    fit, about = storage.load(step.input.fit, "fit"), About.load(step.input.about)
    model = GeodesicMixedModel.load(step.input.model)
    subjects, ends = pd.DataFrame({"subject": model.subjects_}), np.array(model.time_range_)
    for path, rows, objects in (
        (step.output.population, at_profiles(fit["profiles"], fit["times"]), fit["objects"]),
        (step.output.subjects, at_profiles(subjects, ends), model.endpoints_),
    ):
        values = step.params.kind.export(np.concatenate(objects), about)
        write_beside(rows.assign(data=about.caption), values, path)
