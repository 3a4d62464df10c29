"""A fitted model's observations, and their summaries as its kind of data defines them."""

from collections.abc import Callable

import numpy as np

from geomixed.arrays import Array
from geomixed.kinds import kind_of
from geomixed.kinds.matrix import mean_connectivity
from geomixed.measures import Measures
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.sample import About

__all__ = ["UNNAMED", "default_summary", "mean_connectivity", "observed_objects", "summaries_of"]

UNNAMED = About("", "real", "")


def summaries_of(model: GeodesicMixedModel) -> Measures:
    return kind_of(model.space).summaries(model.shape_, UNNAMED)


def default_summary(model: GeodesicMixedModel) -> Callable[[Array], Array]:
    """The objects themselves where they are numbers, and otherwise their kind's summaries."""
    one = model.space_.from_chart(model.estimator_.points[:1].copy())
    return np.asarray if np.issubdtype(one.dtype, np.number) else summaries_of(model)


def observed_objects(model: GeodesicMixedModel) -> Array:
    if "objects" not in model.computed_:
        model.computed_["objects"] = model.space_.from_chart(model.estimator_.points.copy())
    return model.computed_["objects"]
