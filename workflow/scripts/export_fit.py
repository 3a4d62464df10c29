import numpy as np
import pandas as pd

from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._axis import axis_of
from geomixed.notes import left_out
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_beside
from geomixed.report.tables import at_profiles
from geomixed.sample import About

with job(globals()) as step:
    fit, about = storage.load(step.input.fit, "fit"), About.load(step.input.about)
    model = GeodesicMixedModel.load(step.input.model)
    kind, points = step.params.kind, model.estimator_.points
    rows = at_profiles(fit["profiles"], fit["times"], fit.get("conditions"))
    values = kind.export(np.concatenate(fit["objects"]), about)
    write_beside(rows.assign(data=about.caption), values, step.output.population)

    axis = axis_of(model, 2)
    rows = pd.DataFrame({"subject": model.subjects_})
    if axis.within_subjects:
        times = axis.times if fit["at_visits"] else np.array(model.time_range_)
        rows = at_profiles(rows, times, fit.get("conditions"))
    if (count := len(rows) * points.shape[1]) > step.params.most:
        left_out(
            f"The endpoints in {step.output.subjects}",
            f"they would be {count:,} numbers. Raise most_exported, or use model.predict_subject",
        )
        values = pd.DataFrame(index=rows.index)
    else:
        objects = axis.of_subjects() if fit["at_visits"] else model.endpoints_
        values = kind.export(np.concatenate(objects), about)
    write_beside(rows.assign(data=about.caption), values, step.output.subjects)
