"""Released functions that the product no longer calls, in terms of those that it does."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from tqdm import trange

from geomixed.arrays import Array
from geomixed.kinds import kind_of
from geomixed.kinds.base import Kind
from geomixed.kinds.correlation import Correlations
from geomixed.kinds.covariance import PowerCovariances
from geomixed.kinds.distribution import Distributions, RemainingLives
from geomixed.kinds.matrix import upper_half
from geomixed.kinds.reading import Observations
from geomixed.measures import Measures
from geomixed.model.visits import Visits
from geomixed.networks import Networks
from geomixed.notes import InputError
from geomixed.own import times
from geomixed.own.settings import parse_study
from geomixed.own.study import study_files
from geomixed.plots.curves import summary_panels
from geomixed.readers.table import Table
from geomixed.released._first.population import at_both_ends, in_pairs
from geomixed.report.files import write_beside
from geomixed.sample import About, Sample
from geomixed.spaces.wasserstein import midpoints
from geomixed.storage import PathLike

__all__ = ["at_both_ends", "in_pairs", "study_files"]

Summaries = Measures


def summaries_for(kind: str, coordinates: list[str], **settings: Any) -> Measures:
    kinds: dict[str, Callable[[], Kind]] = {
        "remaining_life": lambda: RemainingLives(lower=settings["start_age"]),
        "distribution": Distributions,
        "covariance": PowerCovariances,
        "network": lambda: Correlations(networks=Networks(**settings)),
    }
    if kind not in kinds:
        return Measures(coordinates, np.asarray)
    return kinds[kind]().summaries((len(coordinates),) * 2, About("", "real", ""))


def read_times(table: Table, study: Mapping[str, Any]) -> tuple[pd.Series, str]:
    parsed = parse_study(study, "the study")
    keys = times.read_keys(table, parsed)
    return times.on_axis(keys, keys, table, parsed)


def read_objects(
    table: Table, keys: pd.DataFrame, study: Mapping[str, Any]
) -> tuple[pd.DataFrame, Array, list[str]]:
    parsed = parse_study(study, "the study")
    source = Observations(table, keys, parsed.columns, parsed.values, parsed.variable)
    observed = parsed.kind.read(source)
    return observed.rows, observed.objects, observed.coordinates


def read_distributions(
    table: Table, keys: pd.DataFrame, study: Mapping[str, Any]
) -> tuple[pd.DataFrame, Array]:
    return read_objects(table, keys, study)[:2]


def write_objects(
    rows: pd.DataFrame, objects: Array, coordinates: list[str], path: PathLike
) -> None:
    names = coordinates or [f"q{p:.6g}" for p in midpoints(objects.shape[1])]
    entries = upper_half(names, 0) if objects.ndim == 3 else Measures(names, np.asarray)
    write_beside(rows, pd.DataFrame(entries(objects), columns=entries.names), path)


def fit_figure(fit: dict[str, Any], sample: Sample, about: About) -> Figure:
    return kind_of(sample.space).draw_fit(fit, sample, about)


def coordinate_figure(paths: Array, profiles: pd.DataFrame, times: Array, about: About) -> Figure:
    names = about.names(paths.shape[-1])
    result = {"names": names, "summaries": paths[None], "profiles": profiles, "times": times}
    return summary_panels({"": result}, about, "Fits")


def is_estimable(design: Array, visits: Visits, counts: Array) -> bool:
    x = (design[visits.subject, :, None] * visits.basis[:, None, :]).reshape(len(visits.time), -1)
    return bool(np.linalg.matrix_rank(x[counts[visits.subject] > 0]) == x.shape[1])


def subject_counts(
    draw: Callable[[], Array], design: Array, visits: Visits, repeats: int, progress: bool
) -> Iterator[Array]:
    for _ in trange(repeats, disable=not progress):
        usable = (
            each for each in (draw() for _ in range(200)) if is_estimable(design, visits, each)
        )
        if (counts := next(usable, None)) is None:
            raise InputError("Too few subjects: random subsets of them cannot fit all covariates.")
        yield counts
