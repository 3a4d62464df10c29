import numpy as np
import pandas as pd

from geomixed import GeodesicMixedModel, storage
from geomixed.notes import left_out
from geomixed.pipeline.jobs import job
from geomixed.report.files import write_beside
from geomixed.report.tables import at_profiles
from geomixed.sample import About

with job(globals()) as step:
    fit, about = storage.load(step.input.fit, "fit"), About.load(step.input.about)
    model = GeodesicMixedModel.load(step.input.model)
    kind, points = step.params.kind, model.estimator_.points
    rows = at_profiles(fit["profiles"], fit["times"]).assign(data=about.caption)
    write_beside(rows, kind.export(np.concatenate(fit["objects"]), about), step.output.population)

    subjects, ends = pd.DataFrame({"subject": model.subjects_}), np.array(model.time_range_)
    rows = at_profiles(subjects, ends).assign(data=about.caption)
    if (count := len(rows) * points.shape[1]) > step.params.most:
        left_out(
            f"The endpoints in {step.output.subjects}",
            f"they would be {count:,} numbers. Raise most_exported, or use model.predict_subject",
        )
        values = pd.DataFrame(index=rows.index)
    else:
        values = kind.export(np.concatenate(model.endpoints_), about)
    write_beside(rows, values, step.output.subjects)
