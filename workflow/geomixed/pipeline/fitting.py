"""A study's question put to its sample."""

import pandas as pd

from geomixed._mixed import GeodesicMixedModel
from geomixed.analysis.traps import LEAST_REACH
from geomixed.model._usage import can_do_without_time
from geomixed.model.visits import Visits
from geomixed.notes import InputError, warn
from geomixed.readers._when import written_time
from geomixed.sample import Sample
from geomixed.settings import Question


def fit_sample(
    sample: Sample, question: Question, ddof: int = 0, cut: bool = False
) -> GeodesicMixedModel:
    """With `cut`, a time range that few subjects span gives way to the times that enough reach."""
    has_time = any(sample.time_range) or not can_do_without_time(question.formula)
    if question.weights and sample.size is None:
        raise InputError(
            "weights is size, but the number of readings behind the objects is not known. Give "
            "it (by columns.size, or by series in place of ready matrices), or remove weights."
        )
    window = _reached_range(sample) if cut else sample.time_range
    model = GeodesicMixedModel(
        sample.space,
        question.method or "two_step",
        window if has_time else None,
        ddof=ddof,
        formula=question.formula or None,
        shrink=question.shrink,
        weights=question.weights,
        reference=question.reference or None,
    )
    return model.fit(
        sample.objects,
        sample.subject,
        sample.time if has_time else None,
        _with_categories(sample.covariates, sample.levels),
        visits=None if sample.visits is None else _with_categories(sample.visits, sample.levels),
        size=sample.size,
        cluster=question.cluster or None,
    )


def _with_categories(frame: pd.DataFrame, declared: dict[str, list[str]]) -> pd.DataFrame:
    """In a sample, text is a category even where it spells a number; and those sort as numbers.

    Whole numbers become integers, so that the level 50 of C(dose) is not named 50.0.
    """
    numbers = frame.select_dtypes(float)
    whole = ((numbers % 1 == 0) & (numbers.abs() < 2**53)).all()
    frame = frame.astype(dict.fromkeys(numbers.columns[whole], int))
    for name in frame.columns[(frame.dtypes == "object") | frame.columns.isin(declared)]:
        levels = pd.Series(sorted(frame[name].unique(), key=str))
        numbers = pd.to_numeric(levels, errors="coerce")
        ordered = levels[numbers.sort_values().index] if numbers.notna().all() else levels
        frame[name] = pd.Categorical(
            frame[name], [*dict.fromkeys([*declared.get(name, []), *ordered])]
        )
    return frame


def _reached_range(sample: Sample) -> tuple[float, float]:
    subject, names = pd.factorize(sample.subject)
    (start, end), (first, last) = (
        sample.time_range,
        Visits(subject, sample.time, len(names)).reach(),
    )
    if not 0 < last - first < LEAST_REACH * (end - start):
        return start, end
    whole, reached = (
        " to ".join(map(written_time, ends)) for ends in ((start, end), (first, last))
    )
    warn(
        f"The visits run from {whole}, but only a few subjects reach beyond {reached}. So the fit "
        "is shown for that range alone, since further out it would be extrapolated. All visits are "
        "used. To see more, set `time_range`."
    )
    return first, last
