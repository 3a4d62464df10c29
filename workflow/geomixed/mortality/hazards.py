"""Deaths by single year of age, from one column of life tables that have the same age groups."""

import numpy as np
from scipy.interpolate import make_interp_spline

from geomixed.arrays import Array

OLDEST = 131
STEPS_A_YEAR = 4
RADIX = 100_000
INFANT_AGE = 0.25  # the mean age of those who die before 1
INFANT_AGES = ((0.02, 0.07), (0.14, 0.31))  # and by their death rate, about as in the HMD's tables


def spread(ages: Array, measure: str, values: Array, open_rates: Array) -> Array:
    """Deaths (N, years from ages[0] to 130), from values (N, groups) of dx, qx, lx or mx.

    The last group is open, and has the death rates `open_rates` (N,), NaN where unknown. The model
    of the hazard only shares out each group's deaths: their number stays the table's.
    """
    widths = np.diff(ages)
    if measure == "mx":
        rates = values[:, :-1]
        fine, group, lived = _log_linear_deaths(ages, rates, open_rates, are_hazards=False)
        if ages[0] == 0 and ages[1] == 1:
            lived[:, 0] = np.interp(rates[:, 0], *INFANT_AGES)
        dx = _deaths_from(np.minimum(widths * rates / (1 + (widths - lived) * rates), 1))
    else:
        if measure == "qx":
            dx = _deaths_from(values[:, :-1])
        else:
            dx = values if measure == "dx" else -np.diff(values, append=0)
        alive = np.cumsum(dx[:, ::-1], axis=1)[:, ::-1]
        dying = (dx / np.maximum(alive, 1e-300))[:, :-1].clip(1e-9, 1 - 1e-6)
        hazards = -np.log1p(-dying) / widths
        fine, group, _ = _log_linear_deaths(ages, hazards, open_rates, are_hazards=True)
    fine *= (dx / np.maximum(fine @ np.eye(len(ages))[group], 1e-300))[:, group]
    return fine.reshape(len(fine), -1, STEPS_A_YEAR).sum(axis=2)


def expectancy(deaths: Array, age: int) -> Array:
    """(N,): the mean remaining life at `age`, from deaths (N, years) that start there."""
    lived = np.arange(deaths.shape[1]) + 0.5
    if age == 0:
        lived[0] = INFANT_AGE
    return deaths @ lived / deaths.sum(axis=1)


def _deaths_from(dying: Array) -> Array:
    """dx (N, groups) from qx (N, closed groups)."""
    alive = RADIX * np.cumprod(np.pad(1 - dying, ((0, 0), (1, 0)), constant_values=1), axis=1)
    return -np.diff(alive, append=0)


def _log_linear_deaths(
    ages: Array, rates: Array, open_rates: Array, are_hazards: bool
) -> tuple[Array, Array, Array]:
    """Deaths (N, S) in short steps of age, each step's group, and ax (N, closed groups).

    The log hazard is linear between one knot in each group. The knots move until each closed
    group has its rate (its mean hazard, or else deaths over years lived) and the open group its
    own. An open group without a rate continues the trend of the last ten years.
    """
    centres = ages[0] + (np.arange((OLDEST - ages[0]) * STEPS_A_YEAR) + 0.5) / STEPS_A_YEAR
    group = np.searchsorted(ages, centres) - 1
    member = np.eye(len(ages))[group]
    knots = np.append((ages[1:] + ages[:-1]) / 2, ages[-1] + 3)
    basis = make_interp_spline(knots, np.eye(len(ages)), k=1)(centres.clip(max=knots[-1])).T
    target = np.log(np.maximum(np.column_stack([rates, open_rates]), 1e-9))
    back = min(np.searchsorted(knots, knots[-2] - 10), len(knots) - 3)
    slope = ((target[:, -2] - target[:, back]) / (knots[-2] - knots[back])).clip(0, 0.15)
    beyond = slope[:, None] * (centres - knots[-1]).clip(0)
    free = np.isnan(target)
    # Where few are left, the last closed group may have no deaths.
    trend = target[:, -4:-1].max(axis=1) + slope * (knots[-1] - knots[-2])
    target[:, -1] = np.where(free[:, -1], trend, target[:, -1])
    reach = np.append(np.ones(len(ages) - 1), 3)  # An open group may span decades.
    level = target.copy()
    for _ in range(30):
        hazard = np.exp(level @ basis + beyond)
        alive = np.exp(-(np.cumsum(hazard, axis=1) - hazard).clip(max=5e2) / STEPS_A_YEAR)
        deaths = -alive * np.expm1(-hazard / STEPS_A_YEAR)
        implied = (deaths @ member) / ((deaths / hazard) @ member)
        if are_hazards:
            implied[:, :-1] = (hazard @ member / member.sum(axis=0))[:, :-1]
        level += np.where(free, 0, target - np.log(implied))
        level = level.clip(target - reach, target + reach)
    # Years lived in a step by those who die in it, and before it in their group.
    lived = deaths / hazard - (alive - deaths) / STEPS_A_YEAR
    lived += deaths * (centres - 0.5 / STEPS_A_YEAR - ages[group])
    ax = (lived @ member / (deaths @ member))[:, :-1].clip(0, np.diff(ages))
    return RADIX * deaths, group, ax
