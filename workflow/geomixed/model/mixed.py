from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geomixed import storage
from geomixed.arrays import Array, as_finite
from geomixed.model.covariates import Coded, Covariates
from geomixed.model.estimators import METHODS, Estimator, Reml
from geomixed.model.variance import VarianceComponents
from geomixed.model.visits import Visits
from geomixed.notes import InputError, left_out, listing, warn
from geomixed.spaces import restore_space
from geomixed.spaces.base import Means, Space

ONE_TIME = "it has one distinct time, and the two-step method needs two (reml can use it)"


class GeodesicMixedModel:
    """Each subject follows a geodesic, whose endpoints depend on baseline covariates.

    `method` is "two_step" (the paper's) or "reml". `time_range` is mapped to [0, 1] and defaults
    to the range of the data. `ddof=1` makes the two-step weights divide by n − 1, as the R
    package frechet does; that is biased, and serves only to compare with it.
    """

    def __init__(
        self,
        space: Space,
        method: str = "two_step",
        time_range: tuple[float, float] | None = None,
        *,
        ddof: int = 0,
    ) -> None:
        if method not in METHODS:
            raise InputError(f"The method must be one of {listing(METHODS)}, not {method!r}.")
        if ddof not in (0, 1) or (ddof and method != "two_step"):
            raise InputError("ddof must be 0, or 1 with the two-step method.")
        self.space, self.method, self.time_range, self.ddof = space, method, time_range, ddof
        self._estimator: Estimator | None = None

    def fit(
        self,
        objects: ArrayLike,
        subject: ArrayLike,
        time: ArrayLike,
        covariates: pd.DataFrame | None = None,
    ) -> Self:
        """One id and one time for each object, in any order; covariates indexed by id."""
        self._estimator = None
        points, times = self.space.to_chart(objects), as_finite(time, "time")
        ids = np.array(subject, object) if isinstance(subject, list) else np.asarray(subject)
        if not ids.shape == times.shape == (len(points),):
            raise InputError(
                f"Give one subject and one time for each of the {len(points)} objects, "
                f"not the shapes {ids.shape} and {times.shape}."
            )
        codes, names = pd.factorize(ids)
        if codes.min() < 0:
            raise InputError(f"The subject is missing at index {codes.argmin()}. Fill it in.")
        self.time_range_ = _window(self.time_range, times)
        visits = Visits(codes, self.unit_time(times), len(names))
        usable = (visits.spread > 0) | (not METHODS[self.method].needs_two_times)
        if not usable.any():
            raise InputError("Too few subjects: none has visits at two distinct times.")
        self.excluded_ = dict.fromkeys(names[~usable].tolist(), ONE_TIME)
        for name in self.excluded_:
            left_out(name, ONE_TIME)
        if self.excluded_:
            rows = usable[codes]
            points, names = points[rows], names[usable]
            visits = Visits((np.cumsum(usable) - 1)[codes[rows]], visits.time[rows], len(names))

        frame = _rows_of(covariates, names)
        self.subjects_, self.covariates_ = names, Covariates.learn(frame)
        self.coded_covariates_ = self.covariates_.code(frame)
        estimator = self._build(points, visits)
        for doubt in estimator.doubts() + self.space.doubts(points, visits.subject, visits.time):
            warn(doubt)
        _ = estimator.ends, estimator.population
        self._estimator = estimator
        return self

    @property
    def estimator_(self) -> Estimator:
        if self._estimator is None:
            raise InputError("The model is not fitted. Call fit first.")
        return self._estimator

    @property
    def endpoints_(self) -> Array:
        """(n, 2, ...): each subject's object at both ends of the time range."""
        return self.space.from_chart(self.estimator_.ends.points.copy())

    @property
    def variance_components_(self) -> VarianceComponents | None:
        """The covariance of the endpoints and the error variance; None for two_step."""
        return self.estimator_.variance if isinstance(self.estimator_, Reml) else None

    def unit_time(self, time: ArrayLike) -> Array:
        start, end = self.time_range_
        return (as_finite(time, "time") - start) / (end - start)

    def predict(self, z: Any, time: ArrayLike) -> Array:
        """The population's objects at covariates z: (m, ...) at one time, (m, T, ...) at T."""
        ends = self.estimator_.population.ends(self.covariates_.design(z))
        if ends.projected.any():
            warn(
                "An end of the fitted geodesic left the space and was projected back, which moves "
                "the whole path. Stay nearer to the covariates and times observed."
            )
        return self.along(ends, time)

    def predict_subject(
        self,
        time: ArrayLike,
        *,
        subject: Any = None,
        covariates: Any = None,
        objects: ArrayLike | None = None,
        visit_times: ArrayLike | None = None,
    ) -> Array:
        """One subject's objects: (...) at one time, (T, ...) at T.

        Name a `subject` of the fit, or describe a new one by a row of `covariates` and by the
        `objects` seen at `visit_times`, if there are any.
        """
        estimator = self.estimator_
        if subject is not None:
            if not (covariates is None and objects is None and visit_times is None):
                raise InputError("Give a known subject, or a new one's data, but not both.")
            (row,) = pd.Index(self.subjects_).get_indexer([subject])
            if row < 0:
                reason = self.excluded_.get(subject, "describe it by covariates and visits")
                raise InputError(f"Subject {subject!r} is not in the fit: {reason}.")
            return self.along(Means(*(part[row, None] for part in estimator.ends)), time)[0]
        design = self.covariates_.design(covariates)
        if len(design) != 1:
            raise InputError(f"Give one row of covariates for one subject, not {len(design)}.")
        if objects is None and visit_times is None:
            return self.predict(covariates, time)[0]
        if objects is None or visit_times is None:
            raise InputError("Give objects and visit_times together.")
        points, times = self.space.to_chart(objects), self.unit_time(visit_times).reshape(-1)
        if points.shape != (len(times), estimator.points.shape[1]):
            raise InputError("Give one visit time for each object, and objects of the fitted size.")
        visits = Visits(np.zeros(len(times), int), times, 1)
        return self.along(estimator.new_ends(points, visits, design), time)[0]

    def save(self, path: storage.PathLike) -> None:
        """Write an .npz file. It holds the observations too, which inference needs."""
        estimator, variance = self.estimator_, self.variance_components_
        content = {
            "space": self.space.describe(),
            "method": self.method,
            "ddof": int(self.ddof),
            "time_range": self.time_range_,
            "subjects": pd.Index(self.subjects_).tolist(),
            "excluded": pd.Index(list(self.excluded_)).tolist(),
            "levels": list(self.covariates_.levels.items()),
            "centre": self.covariates_.centre,
            "whitener": self.covariates_.whitener,
            "covariates": self.coded_covariates_,
            "points": estimator.points,
            "subject": estimator.visits.subject,
            "time": estimator.visits.time,
            "ends": estimator.ends.points,
            "projected": estimator.ends.projected,
            "variance": variance and [variance.ratio.tolist(), float(variance.error)],
        }
        try:
            storage.save(path, "model", **content)
        except TypeError:
            raise InputError("To be saved, ids and categories must be text or numbers.") from None

    @classmethod
    def load(cls, path: storage.PathLike) -> Self:
        stored = storage.load(path, "model")
        window = tuple(stored["time_range"])
        model = cls(restore_space(**stored["space"]), stored["method"], window, ddof=stored["ddof"])
        model.time_range_, model.subjects_ = window, pd.Index(stored["subjects"]).to_numpy()
        model.excluded_ = dict.fromkeys(stored["excluded"], ONE_TIME)
        model.covariates_ = Covariates(dict(stored["levels"]), stored["centre"], stored["whitener"])
        model.coded_covariates_ = stored["covariates"]
        visits = Visits(stored["subject"], stored["time"], len(model.subjects_))
        model._estimator = model._build(stored["points"], visits)
        model._estimator.restore(ends=Means(stored["ends"], stored["projected"]))
        if stored["variance"]:
            ratio, error = stored["variance"]
            model._estimator.restore(variance=VarianceComponents(np.array(ratio), error))
        return model

    def _build(self, points: Array, visits: Visits) -> Estimator:
        design = self.covariates_.design(Coded(self.coded_covariates_))
        return METHODS[self.method](self.space, points, visits, design, self.ddof)

    def along(self, ends: Means, time: ArrayLike) -> Array:
        """Objects on the geodesics between endpoints (m, 2, D), at times in the user's units."""
        t = self.unit_time(time)
        if t.ndim > 1:
            raise InputError(f"time must be one number or a list of them, not the shape {t.shape}.")
        paths = self.space.paths(ends.points, t.reshape(-1))
        return self.space.from_chart(paths if t.ndim else paths[:, 0])


def _window(time_range: tuple[float, float] | None, times: Array) -> tuple[float, float]:
    if times.min() == times.max():
        raise InputError("All visits have the same time. The model needs two distinct times.")
    if time_range is None:
        return float(times.min()), float(times.max())
    window = as_finite(time_range, "time_range")
    if window.shape != (2,) or window[0] >= window[1]:
        raise InputError(f"time_range must be (start, end) with start < end, not {time_range}.")
    return float(window[0]), float(window[1])


def _rows_of(covariates: pd.DataFrame | None, subjects: Array) -> pd.DataFrame:
    if covariates is None:
        return pd.DataFrame(index=subjects)
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_frame()
    if not isinstance(covariates, pd.DataFrame):
        raise InputError("covariates must be a pandas frame whose index holds the subject ids.")
    if covariates.index.has_duplicates:
        repeated = covariates.index[covariates.index.duplicated()].unique()
        raise InputError(f"Subject {listing(repeated)} has several rows of covariates. Keep one.")
    rows = covariates.index.get_indexer(subjects)
    if rows.min() < 0:
        raise InputError(
            f"There are no covariates for subject {listing(map(repr, subjects[rows < 0].tolist()))}"
            ". Index the frame by subject id, or leave those subjects out."
        )
    return covariates.take(rows)
