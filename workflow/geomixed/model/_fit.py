"""The model and its fit. The analyses are built on this, and `GeodesicMixedModel` on both."""

from collections.abc import Mapping
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geomixed import storage
from geomixed.arrays import Array, as_finite
from geomixed.large import take
from geomixed.model import admission
from geomixed.model._bound_parts import Labels
from geomixed.model._covariance import Who
from geomixed.model._own_names import own_names, warn_of_unused_time
from geomixed.model._projection import is_moved
from geomixed.model._random import Random
from geomixed.model._random_parts import RandomPart, random_parts
from geomixed.model._row_order import check_order, in_sample_order
from geomixed.model._units import resampled
from geomixed.model._usual_parts import is_level_and_slope, usual_parts
from geomixed.model._words import in_words
from geomixed.model.covariates import Coded, Covariates
from geomixed.model.design import Design, Query, at_times
from geomixed.model.estimators import METHODS, Estimator, Reml, Seen
from geomixed.model.expressions import TIME
from geomixed.model.formula import Term, crossed_with_time, parse_formula
from geomixed.model.inputs import Tables, rows_of, sort_covariates
from geomixed.model.linear import Linear
from geomixed.model.parameters import Parameters
from geomixed.model.population import Population
from geomixed.model.shrinkage import Shrunk, shrink
from geomixed.model.stored import load_model, save_model
from geomixed.model.subjects import _warn_of_forecast, _who, one_subject, warn_of_wild_extrapolation
from geomixed.model.visits import Visits
from geomixed.notes import InputError, listing, warn
from geomixed.spaces.base import Means, Space
from geomixed.spaces.euclidean import Euclidean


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
        weights: str | None = None,
        reference: Mapping[Any, Any] | None = None,
    ) -> None:
        self.space, self.method, self.time_range, self.ddof = space, method, time_range, ddof
        self.formula, self.shrink = formula, shrink
        self.weights, self.reference = weights, reference
        self._check_parameters()
        self._labels: dict[Any, Labels] = {}  # the columns that group the visits
        self._names: dict[str, str] = {}  # the formula's own names for time and subject
        self._estimator: Estimator | None = None

    def fit(
        self,
        objects: ArrayLike,
        subject: ArrayLike,
        time: ArrayLike | None,
        covariates: pd.DataFrame | None = None,
        *,
        visits: pd.DataFrame | None = None,
        size: ArrayLike | None = None,
        cluster: Any = None,
    ) -> Self:
        """Fit the model to objects that are given in any order.

        Parameters
        ----------
        objects : array (N, ...)
            The observations, in the form that the space takes.
        subject : array (N,)
            The id of each object's subject.
        time : array (N,) or None
            The time of each object, as a number; None for a study without time.
        covariates : DataFrame, optional
            A row for each subject, indexed by id. A long table whose rows follow the objects
            serves too.
        visits : DataFrame (N rows), optional
            Covariates of the visit, and groups such as a batch, in the order of the objects.
        size : array (N,), optional
            The number of readings behind each object.
        cluster : column name, optional
            A column of `covariates`, whose subjects are resampled together.

        Returns
        -------
        GeodesicMixedModel
            The model itself, fitted.

        Examples
        --------
        >>> from geomixed import GeodesicMixedModel
        >>> from geomixed.spaces import Euclidean
        >>> model = GeodesicMixedModel(Euclidean()).fit([1, 3, 2, 6], list("aabb"), [0, 1, 0, 1])
        >>> model.predict(None, 1).round(2)
        array([[4.5]])
        """
        self._check_parameters()
        self._estimator = None
        self.space_ = self.space.for_objects(objects)
        check_order(self.space_, objects, subject=subject, time=time, visits=visits, size=size)
        points = self.space_.to_chart(objects)
        times = np.zeros(len(points)) if time is None else as_finite(time, "time")
        ids = admission.checked_ids(subject, times, len(points))
        sizes = admission.checked_sizes(size, len(points))
        self._names = own_names(self.formula, subject, time, covariates, visits)
        covariates = in_sample_order(self.space_, objects, subject, covariates)
        terms, parts, id_name = self._terms, self._parts, getattr(subject, "name", None)
        admission._require_inputs(self, time is not None, sizes is not None)
        tables = sort_covariates(
            ids, covariates, visits, sizes, cluster, terms, id_name, parts, self.reference
        )

        complete = admission._complete(tables, ids, times)
        self.time_range_ = (0.0, 0.0) if time is None else admission._window(self, times[complete])
        rows, seen = self._admit(ids, times, complete)
        self._labels = {name: Labels.of(each[rows]) for name, each in tables.groups.items()}
        self.size_, self.cluster_ = None if sizes is None else sizes[rows], cluster
        self.clusters_: Array | None = None
        if tables.cluster is not None:
            self.clusters_ = admission.cluster_labels(tables.cluster, self.subjects_)
        varying = self._learn_covariates(tables, rows, seen)
        if self.method == "two_step":
            admission.require_paper_model(terms, self.covariates_)
        if self.has_time_ and not parts and not seen.spread.any():
            admission.report_single_visits(self.formula)
        admission._report_left_out_parts(parts, seen)
        admission._report_recurring_ids(parts)

        if not isinstance(rows, slice):
            points = take(points, np.flatnonzero(rows))
        estimator = self.adopt(points, seen, varying)
        try:
            if isinstance(estimator, Reml):
                estimator._structure.require_support(estimator.x)
            for doubt in estimator.doubts():
                warn(doubt, "two_step")
            for doubt in self.space_.doubts(estimator.points, seen.subject, seen.time):
                warn(doubt, "space")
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
        self.space_._require_objects("A subject's path")
        if self._shrunk_coefficients is None:
            return self.space_.from_chart(estimator.ends.points.copy())
        return self._of_everyone(estimator.people, self.time_range_)

    @property
    def has_time_(self) -> bool:
        """Whether the fit was given times. If not, `time_range_` is (0, 0)."""
        return bool(self.time_range_[0] < self.time_range_[1])

    @property
    def variance_components_(self) -> Any:
        """Of the random parts and the error, which `.named()` lists; None for two_step."""
        return self.estimator_.variance if isinstance(self.estimator_, Reml) else None

    @property
    def blocks_(self) -> Array:
        """(n,): the number of the unit with which each subject is resampled.

        The numbers follow the sorted labels, so that the order of the rows changes no draw.
        """
        return resampled(self).of_subjects

    @property
    def shape_(self) -> tuple[int, ...]:
        """Of one object."""
        return self.space_.from_chart(self.estimator_.points[:1].copy()).shape[1:]

    def unit_time(self, time: ArrayLike | None) -> Array:
        start, end = self.time_range_
        if time is None and self.has_time_:
            raise InputError("Give the time at which the fit is wanted.")
        times = as_finite(0 if time is None else time, "time")
        if not self.has_time_ and times.any():
            raise InputError("The model was fitted without time. Give none.")
        return (times - start) / ((end - start) or 1)

    def user_time(self, t: ArrayLike) -> Array:
        start, end = self.time_range_
        return start + (end - start) * np.asarray(t)

    def query(self, z: Any, time: ArrayLike | None) -> Query:
        t = self.unit_time(time)
        if t.ndim > 1:
            raise InputError(f"time must be one number or a list of them, not the shape {t.shape}.")
        warn_of_unused_time(self._names, z)
        return self.estimator_.design.query(self.covariates_.code(z), t.reshape(-1))

    def predict(self, z: Any, time: ArrayLike | None = None) -> Array:
        """The population's objects at some covariates and times.

        Parameters
        ----------
        z : DataFrame, dict, array (m, p) or None
            The covariates, by name or in the order of their columns. Those of the visit that are
            left out stay at their mean. None suits a model without covariates.
        time : number, array (T,) or None
            When; None for a study without time. A time beyond the observations warns.

        Returns
        -------
        array
            (m, ...) at one time, and (m, T, ...) at T.

        Examples
        --------
        >>> from geomixed import GeodesicMixedModel
        >>> from geomixed.spaces import Euclidean
        >>> model = GeodesicMixedModel(Euclidean()).fit([1, 3, 2, 6], list("aabb"), [0, 1, 0, 1])
        >>> model.predict(None, [0, 0.5, 1])[0, :, 0].round(2)
        array([1.5, 3. , 4.5])
        """
        smoother, query = self.smoother_, self.query(z, time)
        self.space_._require_objects("A prediction")
        _warn_of_forecast(self, query.t)
        paths, projected = query.answer(self.space_, smoother.means)
        if is_moved(smoother, query.rows, projected):
            what = "An end of the fitted geodesic" if query.straight else "The fitted path"
            moved = ", which moves the whole path" if query.straight else ""
            warn(
                f"{what} left the space and was projected back{moved}. Stay nearer to the "
                "covariates and times observed.",
                "fitted_objects",
            )
        return at_times(paths, time)

    def predict_subject(
        self,
        time: ArrayLike | None = None,
        *,
        subject: Any = None,
        covariates: Any = None,
        objects: ArrayLike | None = None,
        visit_times: ArrayLike | None = None,
        visits: pd.DataFrame | None = None,
        visit_sizes: ArrayLike | None = None,
    ) -> Array:
        """One subject's own path: of a subject of the fit, or of a new one.

        Parameters
        ----------
        time : number, array (T,) or None
            When; None for a study without time.
        subject : id, optional
            A subject of the fit. Its path includes the effects of its site and of the waves.
        covariates : DataFrame, dict or array of one row, optional
            A new subject's covariates. Beside `subject`, only those of the visit, as a condition,
            and groups such as a batch.
        objects : array (V, ...), optional
            What was seen of the new subject, who is taken to come from a new site and new waves.
        visit_times : array (V,), optional
            The times of those objects.
        visits : DataFrame (V rows), optional
            The covariates of those visits.
        visit_sizes : array (V,), optional
            The readings behind those objects, under `weights="size"`.

        Returns
        -------
        array
            (...) at one time, and (T, ...) at T.

        Examples
        --------
        >>> from geomixed import GeodesicMixedModel
        >>> from geomixed.spaces import Euclidean
        >>> model = GeodesicMixedModel(Euclidean()).fit([1, 3, 2, 6], list("aabb"), [0, 1, 0, 1])
        >>> model.predict_subject(0.5, subject="b").round(2)
        array([4.])
        """
        seen, coded = one_subject(self, subject, covariates, objects, visit_times, visits)
        who = _who(self, seen, coded, subject, covariates, visit_sizes)
        if seen is None:
            return self.predict(covariates, time)[0]
        warn_of_wild_extrapolation(self, seen.visits, self.unit_time(time).reshape(-1))
        return self._own(seen, who, time)[0]

    def in_words(self) -> list[str]:
        """What was fitted, and what its tests and intervals rest on.

        Returns
        -------
        list of str
            Whole sentences.

        Examples
        --------
        >>> from geomixed import GeodesicMixedModel
        >>> from geomixed.spaces import Euclidean
        >>> model = GeodesicMixedModel(Euclidean()).fit([1, 3, 2, 6], list("aabb"), [0, 1, 0, 1])
        >>> model.in_words()[0]
        "The population's mean follows time."
        """
        return in_words(self)

    def save(self, path: storage.PathLike) -> None:
        """Write the model to a file. It holds the observations too, which inference needs.

        Parameters
        ----------
        path : str or Path
            The .npz file to write.

        Examples
        --------
        >>> from geomixed import GeodesicMixedModel
        >>> from geomixed.spaces import Euclidean
        >>> model = GeodesicMixedModel(Euclidean()).fit([1, 3, 2, 6], list("aabb"), [0, 1, 0, 1])
        >>> model.save("model.npz")
        """
        save_model(self, path)

    @classmethod
    def load(cls, path: storage.PathLike) -> Self:
        """Open a model that this or an earlier release has saved.

        Parameters
        ----------
        path : str or Path
            The .npz file.

        Returns
        -------
        GeodesicMixedModel
            The fitted model.

        Examples
        --------
        >>> from geomixed import GeodesicMixedModel
        >>> from geomixed.spaces import Euclidean
        >>> model = GeodesicMixedModel(Euclidean()).fit([1, 3, 2, 6], list("aabb"), [0, 1, 0, 1])
        >>> model.save("model.npz")
        >>> GeodesicMixedModel.load("model.npz").subjects_.tolist()
        ['a', 'b']
        """
        return load_model(cls, path)

    def adopt(self, points: Array, visits: Visits, varying: Array) -> Estimator:
        """Make the estimator for these points, once the covariates are learnt."""
        paper = self.method == "two_step" or not self.formula
        terms = crossed_with_time(self.covariates_.levels) if paper else self._terms or []
        if not self.has_time_:
            terms = [term for term in terms if TIME not in term.variables]
        design = Design(tuple(terms), self.covariates_, self.time_range_, hierarchical=paper)
        coded = self.coded_covariates_[visits.subject]
        if self.covariates_.of_visits:
            coded = np.hstack([coded, varying])
        self._estimator = METHODS[self.method](
            Linear(self.space_, points, visits.subject),
            visits,
            coded,
            design,
            self.ddof,
            self._random(visits),
        )
        self.computed_: dict[str, Any] = {}  # what analyses keep for each other
        return self._estimator

    def smoother_of(self, estimator: Estimator, population: Population) -> Population | Shrunk:
        """A population fit as this model would use it: shrunk, if it asks for that."""
        if not self.shrink or len(self.subjects_) == 1:
            return population
        return shrink(population, estimator.design.owner, self.blocks_)

    def along(self, ends: Means, time: ArrayLike) -> Array:
        """Objects on the geodesics between endpoints (m, 2, D), at times in the user's units."""
        paths = self.space_.path_objects(ends.points, self.unit_time(time).reshape(-1))
        return at_times(paths, time)

    @property
    def _terms(self) -> list[Term] | None:
        return parse_formula(self.formula, self._names) if self.formula else None

    @property
    def _parts(self) -> tuple[RandomPart, ...]:
        return random_parts(self.formula, self._names)

    @property
    def _shrunk_coefficients(self) -> Array | None:
        return self.smoother_.coefficients if isinstance(self.smoother_, Shrunk) else None

    def _own(self, seen: Seen, who: Who, time: ArrayLike | None) -> Array:
        query = self.query(Coded(who.coded), time)
        paths = self.estimator_.own_paths(seen, query, self._shrunk_coefficients, who)
        return at_times(paths, time)

    def _of_everyone(self, coded: Array, time: ArrayLike | None) -> Array:
        """(n, T, ...): every subject's own path, at their coded covariates (n, c)."""
        return self._own(self.estimator_.seen, Who(coded, np.arange(len(coded))), time)

    def _of_values(self, values: Array) -> Self:
        """The same design fitted by reml to other numbers (N, k), with variances of their own."""
        estimator, other = self.estimator_, copy(self)
        other.space = other.space_ = Euclidean()
        other.method, other.ddof, other.shrink = "reml", 0, False
        varying = estimator.coded[:, self.coded_covariates_.shape[1] :]
        fitted = other.adopt(values, estimator.visits, varying)
        if isinstance(estimator, Reml):
            fitted.restore(design=estimator.design, x=estimator.x)
        other.computed_["checked elsewhere"] = True
        return other

    def _usual_parts(self, visits: Visits) -> tuple[RandomPart, ...]:
        """Like one subject, one pair leaves no variance to estimate beside its covariates."""
        is_one_pair = self.clusters_ is not None and len(set(self.clusters_)) == 1
        return () if is_one_pair else usual_parts(visits, self.has_time_)

    def _random(self, visits: Visits) -> Random | None:
        parts = self._parts or self._usual_parts(visits)
        usual = len(parts) == 1 and is_level_and_slope(parts[0]) and not self.weights
        if self.method == "two_step" or (usual and visits.size > 1):
            return None
        return Random(parts, self._labels, self.size_ if self.weights else None)

    def _check_parameters(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"The method must be one of {listing(METHODS)}, not {self.method!r}.")
        if self.ddof not in (0, 1) or (self.ddof and self.method != "two_step"):
            raise InputError("ddof must be 0, or 1 with the two-step method.")
        if self.weights not in (None, "size"):
            raise InputError(f'weights must be "size" or None, not {self.weights!r}.')

    def _admit(self, ids: Array, times: Array, complete: Array) -> tuple[Array | slice, Visits]:
        """Set the subjects. Returns the rows taken, and their visits."""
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

    def _learn_covariates(self, tables: Tables, rows: Array | slice, seen: Visits) -> Array:
        """Returns the coded covariates of the visits."""
        people = rows_of(tables.people, self.subjects_)
        self.covariates_ = Covariates.learn(people)
        self.coded_covariates_ = self.covariates_.code(people)
        if tables.visits is None:
            return np.empty((1, 0))
        varying = Covariates.learn(tables.visits[rows], rows="visits")
        coded = varying.code(tables.visits[rows])
        own, self.coded_covariates_ = self.covariates_._with_means(
            self.coded_covariates_, varying, coded, seen.subject, tables.means
        )
        self.covariates_ = own.with_visits(varying)
        return coded
