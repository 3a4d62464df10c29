"""The model and its fit. The analyses are built on this, and `GeodesicMixedModel` on both."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geomixed import storage
from geomixed.arrays import Array, as_finite
from geomixed.large import take
from geomixed.model import admission
from geomixed.model.covariates import Coded, Covariates
from geomixed.model.design import Design, Query, at_times
from geomixed.model.estimators import METHODS, Estimator, Reml, Seen
from geomixed.model.formula import crossed_with_time, parse_formula
from geomixed.model.inputs import Tables, rows_of, sort_covariates
from geomixed.model.linear import Linear
from geomixed.model.parameters import Parameters
from geomixed.model.population import Population
from geomixed.model.shrinkage import Shrunk, shrink
from geomixed.model.stored import load_model, save_model
from geomixed.model.subjects import one_subject, warn_of_wild_extrapolation
from geomixed.model.variance import VarianceComponents
from geomixed.model.visits import Visits
from geomixed.notes import InputError, listing, warn
from geomixed.sample import complete_visits
from geomixed.spaces.base import Means, Space


class Fit(Parameters):
    def __init__(
        self,
        space: Space,
        method: str = "two_step",
        time_range: tuple[float, float] | None = None,
        *,
        ddof: int = 0,
        formula: str | None = None,
        shrink: bool = False,
    ) -> None:
        self.space, self.method, self.time_range, self.ddof = space, method, time_range, ddof
        self.formula, self.shrink = formula, shrink
        self._check_parameters()
        self._estimator: Estimator | None = None

    def fit(
        self,
        objects: ArrayLike,
        subject: ArrayLike,
        time: ArrayLike,
        covariates: pd.DataFrame | None = None,
        *,
        visits: pd.DataFrame | None = None,
        size: ArrayLike | None = None,
        cluster: Any = None,
    ) -> Self:
        """One id and one time for each object, in any order; covariates indexed by id.

        `visits` (covariates of the visit) and `size` (the readings behind an object) follow the
        order of the objects. `cluster` names a column of `covariates`, whose subjects are resampled
        together.
        """
        self._check_parameters()
        self._estimator = None
        self.space_ = self.space.for_objects(objects)
        points, times = self.space_.to_chart(objects), as_finite(time, "time")
        ids = admission.checked_ids(subject, times, len(points))
        sizes = admission.checked_sizes(size, len(points))
        terms = parse_formula(self.formula) if self.formula else None
        id_name = getattr(subject, "name", None)
        tables = sort_covariates(ids, covariates, visits, sizes, cluster, terms, id_name)

        rows, seen = self._admit(ids, times, complete_visits(tables.visits, ids, times))
        self.size_, self.cluster_ = None if sizes is None else sizes[rows], cluster
        self.clusters_: Array | None = None
        if tables.cluster is not None:
            self.clusters_ = admission.cluster_labels(tables.cluster, self.subjects_)
        varying = self._learn_covariates(tables, rows)
        if self.method == "two_step":
            admission.require_paper_model(terms, self.covariates_)
        if not seen.spread.any():
            admission.report_single_visits(self.formula)

        if not isinstance(rows, slice):
            points = take(points, np.flatnonzero(rows))
        estimator = self.adopt(points, seen, varying)
        try:
            for doubt in estimator.doubts() + self.space_.doubts(
                estimator.points, seen.subject, seen.time
            ):
                warn(doubt)
            self.smoother_  # noqa: B018  (computed now, so that its errors and notes come from fit)
        except InputError:
            self._estimator = None
            raise
        return self

    @property
    def estimator_(self) -> Estimator:
        if self._estimator is None:
            raise InputError("The model is not fitted. Call fit first.")
        return self._estimator

    @property
    def smoother_(self) -> Population | Shrunk:
        """The population fit behind predictions. Inference rests on the unshrunk one."""
        estimator = self.estimator_
        if not self.shrink:
            return estimator.population
        if "shrunk" not in self.computed_:
            self.computed_["shrunk"] = self.smoother_of(estimator, estimator.population)
        return self.computed_["shrunk"]

    @property
    def endpoints_(self) -> Array:
        """(n, 2, ...): each subject's object at both ends of the time range."""
        estimator = self.estimator_
        if self._shrunk_coefficients is None:
            return self.space_.from_chart(estimator.ends.points.copy())
        return self._own(estimator.seen, estimator.people, self.time_range_)

    @property
    def variance_components_(self) -> VarianceComponents | None:
        """The covariance of the endpoints and the error variance; None for two_step."""
        return self.estimator_.variance if isinstance(self.estimator_, Reml) else None

    @property
    def blocks_(self) -> Array:
        """(n,): the number of the unit with which each subject is resampled.

        The numbers follow the sorted labels, so that the order of the rows changes no draw.
        """
        labels = self.subjects_ if self.clusters_ is None else self.clusters_
        return np.unique(labels.astype(str), return_inverse=True)[1]

    @property
    def shape_(self) -> tuple[int, ...]:
        """Of one object."""
        return self.space_.from_chart(self.estimator_.points[:1].copy()).shape[1:]

    def unit_time(self, time: ArrayLike) -> Array:
        start, end = self.time_range_
        return (as_finite(time, "time") - start) / (end - start)

    def user_time(self, t: ArrayLike) -> Array:
        start, end = self.time_range_
        return start + (end - start) * np.asarray(t)

    def query(self, z: Any, time: ArrayLike) -> Query:
        t = self.unit_time(time)
        if t.ndim > 1:
            raise InputError(f"time must be one number or a list of them, not the shape {t.shape}.")
        return self.estimator_.design.query(self.covariates_.code(z), t.reshape(-1))

    def predict(self, z: Any, time: ArrayLike) -> Array:
        """The population's objects at covariates z: (m, ...) at one time, (m, T, ...) at T.

        Covariates of the visit that z leaves out stay at their mean.
        """
        smoother, query = self.smoother_, self.query(z, time)
        paths, projected = query.answer(self.space_, smoother.means)
        if projected.any():
            what = "An end of the fitted geodesic" if query.straight else "The fitted path"
            moved = ", which moves the whole path" if query.straight else ""
            warn(
                f"{what} left the space and was projected back{moved}. Stay nearer to the "
                "covariates and times observed."
            )
        return at_times(paths, time)

    def predict_subject(
        self,
        time: ArrayLike,
        *,
        subject: Any = None,
        covariates: Any = None,
        objects: ArrayLike | None = None,
        visit_times: ArrayLike | None = None,
        visits: pd.DataFrame | None = None,
    ) -> Array:
        """One subject's objects: (...) at one time, (T, ...) at T.

        Name a `subject` of the fit, or describe a new one by a row of `covariates` and by the
        `objects` seen at `visit_times`, if there are any, with the covariates of those `visits`.
        """
        seen, coded = one_subject(self, subject, covariates, objects, visit_times, visits)
        if seen is None:
            return self.predict(covariates, time)[0]
        warn_of_wild_extrapolation(self, seen.visits, self.unit_time(time).reshape(-1))
        return self._own(seen, coded, time)[0]

    def save(self, path: storage.PathLike) -> None:
        """Write an .npz file. It holds the observations too, which inference needs."""
        save_model(self, path)

    @classmethod
    def load(cls, path: storage.PathLike) -> Self:
        return load_model(cls, path)

    def adopt(self, points: Array, visits: Visits, varying: Array) -> Estimator:
        """Make the estimator for these points, once the covariates are learnt."""
        paper = self.method == "two_step" or not self.formula
        terms = (
            crossed_with_time(self.covariates_.levels)
            if paper
            else parse_formula(str(self.formula))
        )
        design = Design(tuple(terms), self.covariates_, self.time_range_, hierarchical=paper)
        coded = self.coded_covariates_[visits.subject]
        if self.covariates_.of_visits:
            coded = np.hstack([coded, varying])
        self._estimator = METHODS[self.method](
            Linear(self.space_, points), visits, coded, design, self.ddof
        )
        self.computed_: dict[str, Any] = {}  # what analyses keep for each other
        return self._estimator

    def smoother_of(self, estimator: Estimator, population: Population) -> Population | Shrunk:
        """A population fit as this model would use it: shrunk, if it asks for that."""
        return (
            shrink(population, estimator.design.owner, self.blocks_) if self.shrink else population
        )

    def along(self, ends: Means, time: ArrayLike) -> Array:
        """Objects on the geodesics between endpoints (m, 2, D), at times in the user's units."""
        paths = self.space_.path_objects(ends.points, self.unit_time(time).reshape(-1))
        return at_times(paths, time)

    @property
    def _shrunk_coefficients(self) -> Array | None:
        return self.smoother_.coefficients if isinstance(self.smoother_, Shrunk) else None

    def _own(self, seen: Seen, coded: Array, time: ArrayLike) -> Array:
        query = self.query(Coded(coded), time)
        return at_times(self.estimator_.own_paths(seen, query, self._shrunk_coefficients), time)

    def _check_parameters(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"The method must be one of {listing(METHODS)}, not {self.method!r}.")
        if self.ddof not in (0, 1) or (self.ddof and self.method != "two_step"):
            raise InputError("ddof must be 0, or 1 with the two-step method.")

    def _admit(self, ids: Array, times: Array, complete: Array) -> tuple[Array | slice, Visits]:
        """Set the time range and the subjects. Returns the rows taken, and their visits."""
        self.time_range_ = admission.time_window(self.time_range, times[complete])
        codes, names = pd.factorize(ids)
        visits = Visits(codes, self.unit_time(times), len(names))
        reasons = admission.exclusions(
            names, visits, complete, METHODS[self.method].needs_two_times
        )
        kept = reasons == ""
        self.excluded_ = dict(zip(names[~kept].tolist(), reasons[~kept], strict=True))
        self.subjects_, rows = names[kept], complete & kept[codes]
        if rows.all():
            return slice(None), visits
        return rows, Visits((np.cumsum(kept) - 1)[codes[rows]], visits.time[rows], int(kept.sum()))

    def _learn_covariates(self, tables: Tables, rows: Array | slice) -> Array:
        """Returns the coded covariates of the visits."""
        people = rows_of(tables.people, self.subjects_)
        self.covariates_ = Covariates.learn(people)
        self.coded_covariates_ = self.covariates_.code(people)
        if tables.visits is None:
            return np.empty((1, 0))
        varying = Covariates.learn(tables.visits[rows], rows="visits")
        self.covariates_ = self.covariates_.with_visits(varying)
        return varying.code(tables.visits[rows])
