"""Which columns a study needs, and whether each belongs to the subject or to the visit."""

import pandas as pd

from geomixed.fmri.settings import CohortSettings, usual_name
from geomixed.model._variation import Variation
from geomixed.notes import assumed, warn
from geomixed.settings import Question

# What the scans themselves tell, where the cohort's table has no column of the name.
OF_THE_SCAN = ("motion", "mean_fd", "length")


def needed_columns(settings: CohortSettings, question: Question) -> dict[str, str]:
    """Their names in the sample, and in `Cohort.rows`. A formula stands in for the covariates."""
    return {name: usual_name(name) for name in settings.columns_for(question)}


def of_the_visit(
    values: pd.DataFrame, subject: pd.Series, settings: CohortSettings, question: Question
) -> list[str]:
    """Which columns of `values`, with a row for each visit, are to enter visit by visit."""
    names = []
    for name in values:
        variation = Variation.of(values[name], subject)
        if not variation.subjects:
            continue
        seen = f"{name} varies within {variation.subjects} subjects"
        if name == question.cluster:
            warn(f"{seen}. Each is put in the cluster of their first scan.")
        elif usual_name(name) in settings.at_first_scan:
            assumed(f"{seen}, and is taken at the first scan (fmri.cohort.at_first_scan).")
        elif question.formula:
            variation.note_of_the_visit()
            names.append(name)
        else:
            warn(
                f"{seen}, but only its value at the first scan is used, so what its changes do "
                f'passes for change over time. Set fmri.formula, like "time + {name}", with '
                "fmri.method: reml, or list it in fmri.cohort.at_first_scan."
            )
    return names
