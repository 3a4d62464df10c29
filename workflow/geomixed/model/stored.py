"""A fitted model as an .npz file. It holds the observations too, which inference needs."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geomixed import storage
from geomixed.model._bound_parts import Labels
from geomixed.model.admission import ONE_TIME
from geomixed.model.covariates import Covariates
from geomixed.model.estimators import Reml, TwoStep
from geomixed.model.visits import Visits
from geomixed.notes import InputError
from geomixed.spaces._stored import restored_space, stored_space
from geomixed.spaces.base import FlatSpace, Means

if TYPE_CHECKING:
    from geomixed.model._fit import Fit

# What a file of format 1 does not say.
FORMAT_1: dict[str, Any] = {
    "formula": None,
    "shrink": False,
    "of_visits": [],
    "visit_covariates": None,
    "reasons": None,
    "cluster": None,
    "clusters": None,
    "size": None,
}
# Nor does one of format 2.
_FORMAT_2: dict[str, Any] = {
    "weights": None,
    "reference": [],
    "groups": [],
    "group_labels": [],
    "names": {},
}


def save_model(model: "Fit", path: storage.PathLike) -> None:
    estimator, covariates = model.estimator_, model.covariates_
    content = {
        "space": stored_space(model.space_, estimator.points, in_chart=True),
        "method": model.method,
        "ddof": int(model.ddof),
        "formula": model.formula,
        "shrink": bool(model.shrink),
        "time_range": model.time_range_,
        "subjects": pd.Index(model.subjects_).tolist(),
        "excluded": pd.Index(list(model.excluded_)).tolist(),
        "reasons": list(model.excluded_.values()),
        "levels": list(covariates.levels.items()),
        "of_visits": covariates.of_visits,
        "centre": covariates.centre,
        "whitener": covariates.whitener,
        "covariates": model.coded_covariates_,
        "visit_covariates": estimator.coded[:, model.coded_covariates_.shape[1] :],
        "cluster": model.cluster_,
        "clusters": model.clusters_,
        "size": model.size_,
        "points": estimator.points,
        "subject": estimator.visits.subject,
        "time": estimator.visits.time,
        "variance": None,
        "weights": model.weights,
        "names": model._names,
        "reference": list((model.reference or {}).items()),
        "groups": [(name, labels.texts) for name, labels in model._labels.items()],
        "group_labels": np.array([labels.values for labels in model._labels.values()]),
    }
    if isinstance(estimator, Reml):
        content["variance"] = estimator._structure.stored(estimator.variance)
    if isinstance(estimator, TwoStep):
        content |= {"ends": estimator.ends.points, "projected": estimator.ends.projected}
    if isinstance(estimator.space, FlatSpace) and estimator.linear.is_wide:
        content["reduced"] = estimator.linear.reduced
    try:
        storage.save(path, "model", **content)
    except TypeError:
        raise InputError("To be saved, ids and categories must be text or numbers.") from None


def load_model(cls: type["Fit"], path: storage.PathLike) -> Any:
    stored, version = storage.load_with_version(path, "model")
    stored = FORMAT_1 | _FORMAT_2 | stored
    options = {key: stored[key] for key in ("ddof", "formula", "shrink", "weights")}
    options["reference"] = dict(stored["reference"]) or None
    window = tuple(stored["time_range"])
    space = restored_space(stored["space"], version, stored["points"], in_chart=True)
    model = cls(space, stored["method"], window if window[0] < window[1] else None, **options)
    model.space_, model._names = model.space, stored["names"]
    model.time_range_, model.subjects_ = window, pd.Index(stored["subjects"]).to_numpy()
    reasons = stored["reasons"] or [ONE_TIME] * len(stored["excluded"])
    model.excluded_ = dict(zip(stored["excluded"], reasons, strict=True))
    model.covariates_ = Covariates(
        dict(stored["levels"]), stored["centre"], stored["whitener"], tuple(stored["of_visits"])
    )
    model.coded_covariates_, model.size_ = stored["covariates"], stored["size"]
    model.cluster_, model.clusters_ = stored["cluster"], stored["clusters"]
    model._labels = {
        name: Labels(values, texts)
        for (name, texts), values in zip(stored["groups"], stored["group_labels"], strict=True)
    }

    visits = Visits(stored["subject"], stored["time"], len(model.subjects_))
    if version == 1:
        stored |= {key: model.space_.from_format_1(stored[key]) for key in ("points", "ends")}
    estimator = model.adopt(stored["points"], visits, stored["visit_covariates"])
    if "ends" in stored:
        estimator.restore(ends=Means(stored["ends"], stored["projected"]))
    if "reduced" in stored:
        estimator.linear.restore(stored["reduced"])
    # Before format 3 some formulas made other columns than in R, so theirs are estimated again.
    if isinstance(estimator, Reml) and (version >= 3 or not model.formula):
        estimator.restore(variance=estimator._structure.restored(stored["variance"]))
    return model
