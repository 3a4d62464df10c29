"""Where a contrast holds, in words."""

import re
from math import floor, log10
from typing import Any

import numpy as np

from geomixed.analysis._contrast import Contrast, _plain, written
from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import _is_step
from geomixed.model.expressions import TIME
from geomixed.report._prose import joined
from geomixed.sample import About

BRACKETED = re.compile(r" \(([^()]+)\)$")  # the unit in a covariate's label


def bare_name(about: About, axis: Any) -> str:
    """Without its unit, which the headline has."""
    label = str(about.label(axis))
    return BRACKETED.sub("", label) if axis in about.covariate_labels else label


def bends_beside(grid: Grid, contrast: Contrast) -> list[Any]:
    """The hinges and other bends in a rate's own variable, which that rate leaves out."""
    rates = [each.axis for each in contrast.differences if each.form == "rate"]
    return [
        axis
        for axis, factor in grid.free.items()
        if axis in dict(contrast.at)
        and grid.lone_number(factor) in rates
        and not _is_step(grid, axis)
    ]


def where_straight(grid: Grid, contrast: Contrast, bends: list[Any]) -> str:
    """The one stretch in which all of them are flat, so that the rate is the whole; or nothing."""
    if len(bends) == 1 and (words := dict(contrast.at)[bends[0]]).startswith("before "):
        return words
    name, *others = {grid.lone_number(grid.free[axis]) for axis in bends}
    if others:
        return ""
    courses = [grid.course(grid.free[axis]) for axis in bends]
    flat = np.flatnonzero(~np.diff([values for _, values in courses]).any(axis=0))
    if len(flat) < 2 or np.ptp(flat) >= len(flat):
        return ""
    ends = courses[0][0][[flat[0], flat[-1] + 1], grid.columns[name][0]]
    return "only from {} {} to {}".format(name, *(written(grid, name, end) for end in ends))


def held(grid: Grid, about: About, contrast: Contrast) -> str:
    """The other variables stand at their mean, unless a step puts one at its threshold."""
    at, phrases = dict(contrast.at), []
    if not any(each.axis in grid.free for each in contrast.differences):
        if TIME in at and grid.time_levels is None:
            time = grid.model.user_time(contrast.points[0, grid.clock])
            at[TIME] = (
                f"at time {_plain(round(float(time), 2 - floor(log10(time_span(grid)))), 12)}"
            )
        levels = {
            axis: grid.covariates.levels[axis] for axis in at if axis in grid.covariates.levels
        }
        at = {axis: words for axis, words in at.items() if axis not in levels}
        if numbers := [bare_name(about, axis) for axis in levels if not levels[axis]]:
            phrases.append(f"at the average {joined(numbers)}")
            phrases += _sides_of_steps(grid, contrast, [*levels])
        if categories := [bare_name(about, axis) for axis in levels if levels[axis]]:
            phrases.append(f"averaged over {joined(categories)}")
    return "".join(f", {phrase}" for phrase in [*at.values(), *phrases])


def _sides_of_steps(grid: Grid, contrast: Contrast, names: list[Any]) -> list[str]:
    """An average lies on one side of a step, and the size is of that side alone."""
    return [
        f"so only where {axis} {'holds' if contrast.points[0, grid.columns[axis][0]] else 'fails'}"
        for axis, factor in grid.free.items()
        if factor.logical and grid.lone_number(factor) in names
    ]


def time_span(grid: Grid) -> float:
    return float(np.ptp(grid.model.user_time(grid.seen(TIME))))
