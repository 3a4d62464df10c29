"""The random parts of a model whose formula names none, and which parts have the fast path."""

from geomixed.model._random_parts import SUBJECT, RandomPart
from geomixed.model.expressions import TIME, Column
from geomixed.model.formula import TIME_FACTOR, Term
from geomixed.model.visits import Visits

LEVEL = RandomPart("(1 | subject)", (), True, (SUBJECT,))
LEVEL_AND_SLOPE = RandomPart("(1 + time | subject)", (Term((TIME_FACTOR,)),), True, (SUBJECT,))


def usual_parts(visits: Visits, has_time: bool) -> tuple[RandomPart, ...]:
    if visits.size == 1:
        return ()
    if has_time:
        return (LEVEL_AND_SLOPE,)
    return (LEVEL,) if visits.counts.max() > 1 else ()


def is_level_and_slope(part: RandomPart) -> bool:
    slopes = [(f.expression, f.categorical) for term in part.terms for f in term.factors]
    return slopes == [(Column(TIME), False)] and part.intercept and part.by == (SUBJECT,)
