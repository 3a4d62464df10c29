"""A contrast in words, and in a unit in which its size can be read."""

import re
from dataclasses import dataclass
from math import floor, log10, prod
from typing import Any

import numpy as np

from geomixed.analysis._contrast import Contrast, Difference, _plain, written
from geomixed.analysis._grid import Grid
from geomixed.arrays import Array
from geomixed.model.expressions import TIME
from geomixed.report._prose import joined
from geomixed.sample import About

UNITS = "year|month|week|day|hour|minute|second"
# A user's "Years in the study" and "Age (years)" name their unit, but "Time of day" does not.
TIME_UNIT = re.compile(rf"^({UNITS})s?(?:$| (?:in|of|since|from|after) )|\(({UNITS})s\)$", re.I)
BRACKETED = re.compile(r" \(([^()]+)\)$")  # the unit in a covariate's label
# Levels that say nothing without their covariate's name.
MUTE = re.compile(r"true|false|yes|no|.|[-+\d.e]+", re.I)


@dataclass(frozen=True)
class Wording:
    """The empty phrases are those that a contrast does not need, or has no plain form of."""

    scale: float  # from the tables' unit to this one
    measure: str  # right after the number, if the summary's name does not give it
    unit: str  # after that, as in " per 10 years"
    compared: str  # without a direction, as in "b against a"
    verbs: tuple[str, str]  # after a summary's name, if the contrast is positive and if not
    rest: str  # after the verb
    held: str  # where the other variables stand, each after a comma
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


def worded(grid: Grid, about: About, contrast: Contrast, of_shares: bool) -> Wording:
    differences = contrast.differences
    parts = [_part(grid, about, each, len(differences) > 1) for each in differences]
    if all(each.form == "level" for each in differences):  # two cells, which the label names
        parts = [_Part(compared=contrast.unplaced)]
    rates = [each for each in differences if each.form in ("rate", "power")]
    verbs, rest = _claims(differences, parts[0].where)
    return Wording(
        scale=prod(part.scale for part in parts) * (100 if of_shares else 1),
        measure=" percentage points" * of_shares,
        unit=" and".join(part.unit for part in parts[::-1] if part.unit),
        compared=", ".join(part.compared for part in parts if part.compared),
        verbs=verbs,
        rest=rest,
        held="".join(_stretch(each) for each in rates if each.axis not in grid.free)
        + _held(grid, about, contrast),
        unit_effect=prod(np.abs(each.weights).sum() / 2 for each in rates),
    )


def _claims(differences: tuple[Difference, ...], where: str) -> tuple[tuple[str, str], str]:
    last, count = differences[-1], len(differences)
    if count == 1 and (last.axis, last.form) == (TIME, "rate"):
        return ("rises", "falls"), "over time"
    if count == 1:
        return ("is higher", "is lower"), where
    if (last.axis, last.form) == (TIME, "rate"):
        noun = "slope"
    elif (last.axis, last.form) == (TIME, "pair"):
        noun = f"change from {last.against} to {last.level}"
    else:
        noun = f"step at {last.axis}" if (last.form, last.level) == ("step", "true") else ""
    return (f"has a higher {noun}", f"has a lower {noun}"), where if noun and count == 2 else ""


def _part(grid: Grid, about: About, difference: Difference, is_crossed: bool) -> _Part:
    axis, level, against = difference.axis, difference.level, difference.against
    if (difference.form, level) == ("step", "true"):
        return _Part(compared=f"the step at {axis}", where=f"where {axis} holds")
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
    if axis is TIME:
        step, unit = _time_step(grid, about)
        where = ""
    else:
        name, own_unit = _name(about, axis), BRACKETED.search(about.covariate_labels.get(axis, ""))
        step, unit = _of_power(_power(seen), "unit", own_unit[1] if own_unit else "units")
        unit += f" of {name}" * (is_crossed and (step == 1 or not own_unit))
        where = f"where {name} is higher"
    if order > 1:
        return _Part(step**order, f" per ({unit})^{order}")
    return _Part(step, f" per {unit}", where=where)


def _pair(label: str, level: str, against: str, scale: float = 1) -> _Part:
    if MUTE.fullmatch(level) or MUTE.fullmatch(against):
        where = f"where {label} is {level} than where it is {against}"
        return _Part(scale, "", f"{label} {level} against {against}", where)
    return _Part(scale, "", f"{level} against {against}", f"for {level} than for {against}")


def _name(about: About, axis: Any) -> str:
    """Without its unit, which the headline has."""
    label = str(about.label(axis))
    return BRACKETED.sub("", label) if axis in about.covariate_labels else label


def _power(seen: Array) -> int:
    """Of ten, nearest to the standard deviation; not negative, if the values span a whole unit."""
    power = round(log10(seen.std()))
    return max(power, 0) if np.ptp(seen) >= 1 else power


def _time_step(grid: Grid, about: About) -> tuple[float, str]:
    """The largest power of ten that fits three times into the visits' span, and at least 1."""
    named = TIME_UNIT.search(about.time_label)
    unit = about.time_unit or (named and (named[1] or named[2]).lower())
    nouns = (unit, f"{unit}s") if unit else ("unit of time", "units of time")
    return _of_power(max(floor(log10(_span(grid) / 3) + 1e-9), 0), *nouns)


def _of_power(power: int, one: str, many: str) -> tuple[float, str]:
    step = 10.0**power
    return step, f"{step:,.{max(-power, 0)}f} {many}" if power else one


def _stretch(rate: Difference) -> str:
    """Where a rate is taken, if the fit is curved."""
    if not rate.level:
        return ""
    return f", on average from {rate.axis} {rate.against} to {rate.level}"


def _held(grid: Grid, about: About, contrast: Contrast) -> str:
    """The other variables stand at their mean, unless a step puts one at its threshold."""
    at, phrases = dict(contrast.at), []
    if not any(each.axis in grid.free for each in contrast.differences):
        if TIME in at and grid.time_levels is None:
            time = grid.model.user_time(contrast.points[0, grid.clock])
            at[TIME] = f"at time {_plain(round(float(time), 2 - floor(log10(_span(grid)))), 12)}"
        levels = {
            axis: grid.covariates.levels[axis] for axis in at if axis in grid.covariates.levels
        }
        at = {axis: words for axis, words in at.items() if axis not in levels}
        if numbers := [_name(about, axis) for axis in levels if not levels[axis]]:
            phrases.append(f"at the average {joined(numbers)}")
        if categories := [_name(about, axis) for axis in levels if levels[axis]]:
            phrases.append(f"averaged over {joined(categories)}")
    return "".join(f", {phrase}" for phrase in [*at.values(), *phrases])


def _span(grid: Grid) -> float:
    return float(np.ptp(grid.model.user_time(grid.seen(TIME))))
