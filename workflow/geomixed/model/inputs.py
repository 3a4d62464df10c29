"""Which row of a user's frames belongs to which subject, and which columns the model needs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.model._categories import hint, set_categories
from geomixed.model._random_parts import RandomPart
from geomixed.model._subject_means import column_behind, is_mean
from geomixed.model._variation import Variation
from geomixed.model.expressions import TIME
from geomixed.model.formula import Term
from geomixed.notes import InputError, assumed, listing, warn

SIZE = "size"
ID_NAME = re.compile(r"(?i)(.*[\W_])?(study|subj(ect)?|p(atien)?t|participant|r)?_?id|subj(ect)?")


@dataclass(frozen=True)
class Tables:
    people: pd.DataFrame  # indexed by id; may hold more subjects than were observed
    visits: pd.DataFrame | None  # a row for each object
    cluster: pd.Series | None  # indexed by id
    # A row for each object, and a column of labels for each name after the bar of a random part.
    groups: pd.DataFrame = field(default_factory=pd.DataFrame)
    means: list[str] = field(default_factory=list)  # each subject_mean(x) that the fit must add


def sort_covariates(
    ids: Array,
    covariates: Any,
    visits: Any,
    size: Array | None,
    cluster: Any,
    terms: list[Term] | None,
    id_name: Any = None,
    parts: Sequence[RandomPart] = (),
    reference: Mapping[Any, Any] | None = None,
) -> Tables:
    """The columns that the terms name, or all without terms, by whether they vary by visit."""
    people, by_visit = _by_id(_frame(covariates, "covariates"), ids, id_name)
    given = _frame(visits, "visits")
    if given is not None and len(given) != len(ids):
        raise InputError(f"visits must have a row for each of the {len(ids)} objects.")
    given = pd.DataFrame(index=range(len(ids))) if given is None else given.reset_index(drop=True)
    if terms is not None:
        terms = [*terms, *(term for part in parts for term in part.terms)]
    wanted = _wanted(terms, [*people.columns, *given.columns], size is not None, cluster)

    baseline, varying = [], {}
    for name in wanted:
        if name in people and not _varies_within(people[name]):
            baseline.append(name)
            if name in given and _varies_within(given[name].set_axis(ids)):
                raise InputError(f"{name} is in covariates and in visits, and differs. Rename one.")
        elif name in given:
            varying[name] = given[name]
        elif name not in people:
            varying[name] = pd.Series(size)
        elif by_visit and terms is not None:
            Variation.of(people[name], ids).note_of_the_visit()
            varying[name] = people[name].reset_index(drop=True)
        else:
            raise _varies(name, people[name])
    untouched = len(baseline) == people.shape[1] and terms is None and not reference
    own = people if untouched else people[baseline].copy()
    tables = _one_row_each(own), pd.DataFrame(varying, given.index) if varying else None
    means = [n for n in _named(terms or []) if is_mean(n) and n not in wanted]
    for name in means:
        if column_behind(name) not in varying:
            raise InputError(
                f"{column_behind(name)} never varies within a subject. Write it for {name}."
            )
    bare = [term for part in parts if not part.intercept for term in part.terms]
    set_categories([t for t in tables if t is not None], terms or [], reference or {}, bare)
    groups = {
        name: _labels(name, part, ids, people, by_visit, given)
        for part in parts
        for name in part.group_columns
    }
    clusters = None if cluster is None else _clusters(people, cluster)
    return Tables(*tables, clusters, pd.DataFrame(groups, given.index), means)


def _labels(
    name: Any,
    part: RandomPart,
    ids: Array,
    people: pd.DataFrame,
    by_visit: bool,
    given: pd.DataFrame,
) -> Array:
    """(N,): each object's group. It is missing where the subject has no row."""
    if name in people and not _varies_within(people[name]):
        if name in given and _varies_within(given[name].set_axis(ids)):
            raise InputError(f"{name} is in covariates and in visits, and differs. Rename one.")
        return np.asarray(_one_row_each(people[name]).reindex(ids))
    if name in given:
        return np.asarray(given[name])
    if name not in people:
        known = ["subject", "time", *map(str, dict.fromkeys([*people.columns, *given.columns]))]
        raise InputError(f"{part.text} groups by {name}, which is no column. {hint(name, known)}")
    if not by_visit:
        raise _varies(name, people[name])
    return np.asarray(people[name])


def rows_of(people: pd.DataFrame, subjects: Array) -> pd.DataFrame:
    rows = people.index.get_indexer(subjects)
    if rows.min() < 0:
        raise InputError(
            f"There are no covariates for subject {listing(map(repr, subjects[rows < 0].tolist()))}"
            ". Index the frame by subject id, or leave those subjects out."
        )
    return people.take(rows)


def _varies_within(column: pd.Series) -> bool:
    return not column.index.is_unique and Variation.of(column, column.index).subjects > 0


def _one_row_each(people: Any) -> Any:
    return people if people.index.is_unique else people.groupby(level=0).first()


def _frame(values: Any, what: str) -> pd.DataFrame | None:
    if isinstance(values, pd.Series):
        return values.to_frame()
    if values is not None and not isinstance(values, pd.DataFrame):
        rows = (
            "whose index holds the subject ids" if what == "covariates" else "in the objects' order"
        )
        raise InputError(f"{what} must be a pandas frame {rows}.")
    if values is not None and values.columns.has_duplicates:
        raise InputError("Two covariates have the same name. Rename one.")
    return values


def _by_id(frame: pd.DataFrame | None, ids: Array, id_name: Any) -> tuple[pd.DataFrame, bool]:
    """The frame indexed by id, and whether it has a row for each object, in their order."""
    subjects = pd.Index(pd.unique(ids))
    if frame is None:
        return pd.DataFrame(index=subjects), False
    if frame.index.name is None and frame.index.dtype.kind in "iu" and frame.index.is_unique:
        frame = _from_row_numbers(frame, ids, subjects, id_name)
    by_visit = len(frame) == len(ids) and bool(np.all(frame.index == ids))
    return frame if frame.index.is_unique else frame[frame.index.isin(subjects)], by_visit


def _from_row_numbers(
    frame: pd.DataFrame, ids: Array, subjects: pd.Index, id_name: Any
) -> pd.DataFrame:
    """An index of whole numbers without a name may hold the ids, or merely count the rows."""
    holding = [name for name, column in frame.items() if _holds(column, subjects)]
    named = [name for name in holding if name == id_name or ID_NAME.fullmatch(str(name))]
    index_fits = len(frame) == len(subjects) and subjects.isin(frame.index).all()
    # Any column of small whole numbers holds a few small ids, but only ids tell the rows apart.
    telling = [n for n in holding if frame[n].is_unique or np.array_equal(frame[n], ids)]
    other = [name for name in telling if not np.array_equal(frame[name], frame.index)]
    if candidates := named or ([] if index_fits else other):
        if not all(frame[name].equals(frame[candidates[0]]) for name in candidates):
            raise InputError(
                f"The columns {listing(candidates)} could each hold the subject ids. "
                "Choose one with set_index."
            )
        assumed(f"The column {candidates[0]} of covariates holds the subject ids.")
        return frame.set_index(candidates[0]).drop(columns=candidates[1:])
    if other:
        warn(
            f"The column {other[0]} of covariates could hold the subject ids, but the index is "
            "taken for them. Say which with set_index, or name the index."
        )
    elif len(frame) == len(ids) > len(subjects):
        assumed("covariates has a row for each object, and is read in the objects' order.")
        return frame.set_axis(ids)
    elif (
        not index_fits
        and subjects.isin(frame.index).all()
        and 0 not in subjects
        and 0 in frame.index
    ):
        warn(
            "The index of covariates counts from 0 and is taken for the subject ids, of which none "
            "is 0. If it only counts the rows, everyone is shifted: index the frame by id."
        )
    return frame


def _holds(column: pd.Series, subjects: pd.Index) -> bool:
    if column.dtype == float and (column.to_numpy() % 1 > 0).any():
        return False
    return bool(subjects.isin(column).all())


def _named(terms: list[Term]) -> list[Any]:
    return [*dict.fromkeys(name for term in terms for name in term.variables if name != TIME)]


def _wanted(terms: list[Term] | None, columns: list[Any], sized: bool, cluster: Any) -> list[Any]:
    if terms is None:
        return [name for name in dict.fromkeys(columns) if name != cluster]
    names = [*dict.fromkeys(n if n in columns else column_behind(n) for n in _named(terms))]
    known = ["time", *map(str, dict.fromkeys(columns)), *([SIZE] if sized else [])]
    for name in names:
        if name not in columns and not (name == SIZE and sized):
            raise InputError(
                f"The formula names {name}, which is no covariate. {hint(name, known)}"
            )
    return names


def _clusters(people: pd.DataFrame, name: Any) -> pd.Series:
    if name not in people:
        raise InputError(
            f"cluster must name a column of covariates ({listing(people.columns)}), not {name!r}."
        )
    if _varies_within(people[name]):
        raise InputError(f"The cluster {name} varies within a subject. Give each subject one.")
    return _one_row_each(people[name])


def _varies(name: Any, column: pd.Series) -> InputError:
    subject = Variation.of(column, column.index).example
    return InputError(
        f"Subject {subject} has several rows of covariates, in which {name} varies. Keep one, or "
        "pass it in `visits` as a covariate of the visit."
    )
