"""A config's questions of power, put to one study's fit."""

from collections.abc import Iterable

import pandas as pd

from geomixed._mixed import GeodesicMixedModel
from geomixed.analysis._power import power
from geomixed.settings import _Power
from geomixed.spaces._distances import Distances


def power_table(
    model: GeodesicMixedModel,
    questions: Iterable[_Power],
    level: float,
    seed: int,
    progress: bool = False,
) -> pd.DataFrame:
    tables = [
        power(
            model,
            each.term,
            each.subjects or None,
            each.effect,
            distance=each.distance,
            level=level,
            simulations=each.simulations,
            seed=seed,
            progress=progress,
        ).assign(term=each.term, effect=_in_words(each, model))
        for each in questions
    ]
    return pd.concat(tables).set_index(["term", "effect"]).reset_index()


def _in_words(question: _Power, model: GeodesicMixedModel) -> str:
    if question.distance is None:
        return f"{question.effect:g} × the pilot's corrected effect"
    unit = " in principal coordinates" * isinstance(model.space_, Distances)
    return f"a distance of {question.effect * question.distance:g}{unit}"
