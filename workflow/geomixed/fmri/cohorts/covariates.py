"""Which columns a study needs, and whether each belongs to the subject or to the visit."""

import pandas as pd

from geomixed.fmri.finding._conditions import PREFIX, columns_in
from geomixed.fmri.settings import CohortSettings, usual_name
from geomixed.model._variation import Variation
from geomixed.model.formula import variables
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.settings import Question

# What the scans themselves tell, where the cohort's table has no column of the name.
OF_THE_SCAN = ("motion", "mean_fd", "length")


def needed_columns(settings: CohortSettings, question: Question) -> dict[str, str]:
    """Their names in the sample, and in `Cohort.rows`. A formula stands in for the covariates."""
    return {name: usual_name(name) for name in settings.columns_for(question)}


def _check_conditions(scans: pd.DataFrame, rows: pd.DataFrame, question: Question) -> None:
    """The formula should name each, and a cohort's table that has one must spell it alike."""
    for column in columns_in(scans):
        name, levels = column.removeprefix(PREFIX), sorted(set(scans[column]))
        if not question.formula:
            raise InputError(
                f"{name} is in fmri.scans.conditions, so it needs fmri.formula, like "
                f'"time + {name}" or "session * {name}", and fmri.method: reml.'
            )
        if name not in variables(question.formula) and len(levels) > 1:
            warn(
                f"fmri.formula lacks the condition {name}. Unless another term tells "
                f"{listing(levels)} apart, they count as repeats, and effects are their average."
            )
        if column in rows and not rows[column].isin(levels).any():
            raise InputError(
                f"The scans have the {name} {listing(levels)}, and the cohort's table has "
                f"{listing(rows[column].unique())}. Spell them alike, or rename that column."
            )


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
