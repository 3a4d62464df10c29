"""Inputs are matched with the objects by position. Any labels that they have must agree."""

from typing import Any

import pandas as pd

from geomixed.notes import InputError, listing, warn
from geomixed.spaces._distances import Distances, counts_rows
from geomixed.spaces.base import Space


def check_order(space: Space, objects: Any, **inputs: Any) -> None:
    """Distances refuse labels that are at odds. Other spaces have always gone by position."""
    given = {name: each.index for name, each in inputs.items() if _is_labelled(each)}
    if (own := _samples(space, objects)) is not None:
        for name, index in given.items():
            _require_same(own, index, name)
        return
    given = {"objects": objects.index, **given} if _is_labelled(objects) else given
    named = [(name, each.to_flat_index()) for name, each in given.items() if not counts_rows(each)]
    for name, labels in named[1:]:
        if not labels.equals(named[0][1]) and _is_reordering(labels, named[0][1]):
            warn(
                f"`{name}` has the row labels of `{named[0][0]}` in another order, and is matched "
                f"by position all the same. If the labels hold, order it by .loc[{named[0][0]}"
                ".index]."
            )


def in_sample_order(space: Space, objects: Any, subject: Any, covariates: Any) -> Any:
    """The covariates; where a matrix's samples index them, as a long table in its order."""
    own = _samples(space, objects)
    if own is None or not _is_labelled(covariates):
        return covariates
    ids, labels = _texts(pd.Index(subject)), _texts(covariates.index)
    # Small whole numbers can name both the samples and the subjects.
    is_by_subject = ids.isin(labels).all() and (
        ids.is_unique or covariates.index.name == getattr(subject, "name", None) is not None
    )
    if is_by_subject or not _is_reordering(labels, own):
        return covariates
    _require_same(own, covariates.index, "covariates")
    frame = pd.DataFrame(covariates).set_axis(pd.Index(subject, name="subject"))
    return frame.loc[:, [not column.astype(str).eq(ids).all() for _, column in frame.items()]]


def _is_labelled(values: Any) -> bool:
    return isinstance(values, pd.DataFrame | pd.Series)


def _samples(space: Space, objects: Any) -> pd.Index | None:
    """The labels of objects under `Distances`. A matrix may have them in its header alone."""
    if not (isinstance(space, Distances) and _is_labelled(objects)):
        return None
    axes = objects.axes[: 1 if space.metric or space.embedded else 2]
    return next((_texts(each) for each in axes if not counts_rows(each)), None)


def _texts(labels: pd.Index) -> pd.Index:
    return labels.to_flat_index().map(str)


def _is_reordering(labels: pd.Index, others: pd.Index) -> bool:
    return len(labels) == len(others) and labels.is_unique and bool(labels.isin(others).all())


def _require_same(own: pd.Index, index: pd.Index, name: str) -> None:
    labels = _texts(index)
    odd = own.symmetric_difference(labels)
    names_others = not own.isin(labels).any() and name != "subject"
    only_counts = pd.api.types.is_integer_dtype(index) and len(odd)
    if own.equals(labels) or only_counts or names_others:
        return
    cause = f"only one of them has {listing(odd)}" if len(odd) else "their order differs"
    raise InputError(
        f"The samples of the objects and of `{name}` do not match: {cause}. Give both the same "
        "samples, and order the sheet by sheet.loc[objects.index]."
    )
