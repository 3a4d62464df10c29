"""The first observations of a study, as a small table for `geomixed check`."""

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.kinds.base import Kind
from geomixed.readers._when import written_dates
from geomixed.sample import About, Sample

SUBJECTS, VISITS, SUMMARIES, WIDTH = 2, 3, 4, 28


def first_visits(sample: Sample, about: About, kind: Kind, dates: Array | None) -> list[str]:
    """`dates` (N,) are those of the observations, if the table had any."""
    subjects = pd.Series(sample.subject)
    first = subjects.isin(subjects.unique()[:SUBJECTS]) & (
        subjects.groupby(subjects).cumcount() < VISITS
    )
    rows = np.flatnonzero(first)
    columns = [("subject", sample.subject[rows])]
    if dates is not None:
        columns.append(("date", written_dates(dates)[rows]))
    if sample.time_range[0] < sample.time_range[1] and (
        dates is None or about.time_label != "Year"
    ):
        columns.append((about.time_label, sample.time[rows]))
    if sample.size is not None:
        columns.append(("size", sample.size[rows]))
    columns += sample.covariates.loc[sample.subject[rows]].items()
    columns += [] if sample.visits is None else sample.visits.iloc[rows].items()
    summaries = kind.summaries(sample.objects.shape[1:], about)
    values = summaries(sample.objects[rows])
    largest = np.sort(np.argsort(-np.abs(values).mean(axis=0), kind="stable")[:SUMMARIES])
    columns += [(summaries.names[k], values[:, k]) for k in largest]

    texts = [[_cell(name), *map(_cell, cells)] for name, cells in columns]
    padded = [[text.ljust(max(map(len, column))) for text in column] for column in texts]
    more = f" (the largest {SUMMARIES} of {values.shape[1]} values)" * (values.shape[1] > SUMMARIES)
    lines = ["  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    return [f"The first visits, as they were understood{more}:", *lines]


def _cell(value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else " ".join(str(value).split())
    if len(text) <= WIDTH:
        return text
    return (
        "…" + text[1 - WIDTH :] if "__" in text else text[: WIDTH - 1] + "…"
    )  # A lineage's end tells.
