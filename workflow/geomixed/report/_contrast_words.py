"""A contrast in words, and in a unit in which its size can be read."""

import re
from dataclasses import dataclass, replace
from math import floor, log10, prod
from typing import Any

import numpy as np

from geomixed.analysis._contrast import Contrast, Difference, written
from geomixed.analysis._grid import Grid
from geomixed.analysis._jumps import thresholds
from geomixed.arrays import Array
from geomixed.kinds.base import Kind
from geomixed.model.expressions import TIME
from geomixed.report._held import (
    BRACKETED,
    bare_name,
    bends_beside,
    held,
    time_span,
    where_straight,
)
from geomixed.report._margins import is_between_less_within, is_within
from geomixed.sample import About

UNITS = "year|month|week|day|hour|minute|second"
# A user's "Years in the study" and "Age (years)" name their unit, but "Time of day" does not.
TIME_UNIT = re.compile(
    rf"^({UNITS})s?(?:$| (?:in|of|since|from|after|before) )|\(({UNITS})s\)$", re.I
)
# Levels that say nothing without their covariate's name.
MUTE = re.compile(r"true|false|yes|no|.|[-+\d.e]+", re.I)
# Times of day straddle midnight, where "higher" would be the reverse of the clock's numbers.
ON_THE_CLOCK = {
    ("rises", "falls"): ("gets later", "gets earlier"),
    ("is higher", "is lower"): ("is later", "is earlier"),
}


@dataclass(frozen=True)
class Wording:
    """The empty phrases are those that a contrast does not need, or has no plain form of."""

    scale: float  # from the tables' unit to this one
    measure: str  # right after the number, if the summary's name does not give it
    unit: str  # after that, as in " per 10 years"
    compared: str  # without a direction, as in "b against a"
    verbs: tuple[str, str]  # after a summary's name, if the contrast is positive and if not
    rest: str  # after the verb
    stretch: str  # after a comma: what even the answer must say of where it holds
    held: str  # that, and where the other variables stand, each after a comma
    # The size, in the tables' unit, of an effect that moves a summary by one in all.
    unit_effect: float

    def verb(self, estimate: float) -> str:
        return self.verbs[0] if estimate > 0 else self.verbs[1]


@dataclass(frozen=True)
class _Part:
    """One difference of a contrast."""

    scale: float = 1
    unit: str = ""
    compared: str = ""
    where: str = ""  # what follows "is higher"
    stretch: str = ""  # over which a rate is averaged, if the fit is curved
    jump: str = ""  # where a step sets in


def worded(grid: Grid, about: About, contrast: Contrast, kind: Kind) -> Wording:
    differences, of_shares = contrast.differences, kind.entry_noun == "share"
    parts = [_part(grid, about, each, len(differences) > 1) for each in differences]
    if all(each.form == "level" for each in differences):  # two cells, which the label names
        parts = [_Part(compared=contrast.unplaced)]
    variables = [name for each in differences for name in grid.variables(each.axis)]
    for k, each in enumerate(differences[: len(parts)]):
        if is_between_less_within(grid, variables, each.axis):
            # Its sign is not that of the effect.
            compared = ", ".join(filter(None, [parts[k].compared, "between less within subjects"]))
            parts[k] = replace(parts[k], compared=compared, where="")
    within = ", within a subject" * any(is_within(grid, variables, name) for name in variables)
    rates = [each for each in differences if each.form in ("rate", "power")]
    verbs, rest = _claims(grid, differences, parts)
    if getattr(kind, "period", None) == "time_of_day":
        verbs = ON_THE_CLOCK.get(verbs, verbs)
    stretch = "".join(f", on average {each.stretch}" for each in parts if each.stretch) + within
    if bends := bends_beside(grid, contrast):
        straight = where_straight(grid, contrast, bends)
        stretch, rest = stretch + f", {straight}" * bool(straight), rest * bool(straight)
        contrast = contrast._replace(
            at=tuple(each for each in contrast.at if not (straight and each[0] in bends))
        )
    return Wording(
        scale=prod(part.scale for part in parts) * (100 if of_shares else 1),
        measure=" percentage points" * of_shares,
        unit=" and".join(part.unit for part in parts[::-1] if part.unit),
        compared=", ".join(part.compared for part in parts if part.compared),
        verbs=verbs,
        rest=rest,
        stretch=stretch,
        held=stretch + held(grid, about, contrast),
        unit_effect=prod(np.abs(each.weights).sum() / 2 for each in rates),
    )


def _claims(
    grid: Grid, differences: tuple[Difference, ...], parts: list[_Part]
) -> tuple[tuple[str, str], str]:
    last, part = differences[-1], parts[-1]
    is_rate = (last.axis, last.form) == (TIME, "rate")
    if len(differences) == 1 and is_rate:
        return ("rises", "falls"), "over time"
    if len(differences) == 1 and part.jump:
        return ("jumps up", "jumps down"), part.jump
    if len(differences) == 1:
        return ("is higher", "is lower"), part.where
    when = "over time" if is_rate else part.jump * (grid.variables(last.axis) == [TIME])
    if (last.axis, last.form) == (TIME, "pair"):
        when = f"from {last.against} to {last.level}"
    # A difference of two changes does not say whether either is a rise or a fall.
    verbs = "rises more or falls less", "falls more or rises less"
    is_plain = when and len(differences) == 2 and parts[0].where
    return verbs, f"{when} {parts[0].where}" if is_plain else ""


def _part(grid: Grid, about: About, difference: Difference, is_crossed: bool) -> _Part:
    axis, level, against = difference.axis, difference.level, difference.against
    if (difference.form, level) == ("step", "true"):
        where, jump = f"where {axis} holds", _jump(grid, about, axis)
        return _Part(compared=f"the step {jump or where}", where=where, jump=jump)
    if axis in grid.free or difference.form in ("level", "curve"):
        return _Part(compared=difference.label)
    if difference.form == "pair" and axis is TIME:
        return _Part(compared=f"{level} against {against}", where=f"at {level} than at {against}")
    if difference.form == "pair":
        return _pair(about.label(axis), str(level), str(against))
    levels = grid.covariates.levels.get(axis)  # of a category that counts as a number here
    seen = np.array(levels, float) if levels else grid.seen(axis)
    order = len(difference.weights) - 1
    if axis is not TIME and order == 1 and len(ends := np.unique(seen)) == 2 and not levels:
        low, high = (written(grid, axis, value) for value in ends)
        return _pair(about.label(axis), high, low, float(np.ptp(ends)))
    if axis is not TIME and order == 1 and level and not levels:
        # On a curved scale, a rate holds for no other stretch than its own.
        return _pair(bare_name(about, axis), level, against, float(1 / difference.weights[-1]))
    stretch = f"from {axis} {against} to {level}" if level else ""
    if axis is TIME:
        step, unit = _time_step(grid, about)
        where = ""
    else:
        name, own_unit = (
            bare_name(about, axis),
            BRACKETED.search(about.covariate_labels.get(axis, "")),
        )
        step, unit = _of_power(_power(seen), "unit", own_unit[1] if own_unit else "units")
        unit += f" of {name}" * (is_crossed and (step == 1 or not own_unit))
        where = f"where {name} is higher"
    if order > 1:
        return _Part(step**order, f" per ({unit})^{order}", stretch=stretch)
    return _Part(step, f" per {unit}", where=where, stretch=stretch)


def _jump(grid: Grid, about: About, axis: Any) -> str:
    """As in "at time 12", of a step that sets in once and stays; else nothing."""
    factor = grid.free[axis]
    if (name := grid.lone_number(factor)) is None or (np.diff(grid.course(factor)[1]) < 0).any():
        return ""
    noun = "time" if name is TIME else bare_name(about, name)
    return f"at {noun} {written(grid, name, thresholds(grid, factor)[0])}"


def _pair(label: str, level: str, against: str, scale: float = 1) -> _Part:
    if MUTE.fullmatch(level) or MUTE.fullmatch(against):
        where = f"where {label} is {level} than where it is {against}"
        return _Part(scale, "", f"{label} {level} against {against}", where)
    return _Part(scale, "", f"{level} against {against}", f"for {level} than for {against}")


def _power(seen: Array) -> int:
    """Of ten, nearest to the standard deviation; not negative, if the values span a whole unit."""
    power = round(log10(seen.std()))
    return max(power, 0) if np.ptp(seen) >= 1 else power


def _time_step(grid: Grid, about: About) -> tuple[float, str]:
    """The largest power of ten that fits three times into the visits' span, and at least 1."""
    named = TIME_UNIT.search(about.time_label)
    unit = about.time_unit or (named and (named[1] or named[2]).lower())
    nouns = (unit, f"{unit}s") if unit else ("unit of time", "units of time")
    return _of_power(max(floor(log10(time_span(grid) / 3) + 1e-9), 0), *nouns)


def _of_power(power: int, one: str, many: str) -> tuple[float, str]:
    step = 10.0**power
    return step, f"{step:,.{max(-power, 0)}f} {many}" if power else one
