"""From life tables in any age groups to deaths by single year of age."""

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from geomixed.arrays import Array
from geomixed.notes import InputError, left_out

OLDEST = 131
STEPS_A_YEAR = 4
RADIX = 100_000


def single_year_deaths(rows: pd.DataFrame, start_age: int) -> pd.DataFrame:
    """Deaths at the ages start_age … 130, in one row for each (country, year).

    dx is used where a table has it, else qx, else mx.
    """
    layouts: dict[tuple[str, tuple[int, ...]], dict[tuple[str, int], Array]] = {}
    for (country, year), table in rows.sort_values("age").groupby(["country", "year"]):
        ages, widths = table["age"].to_numpy(), table["width"].to_numpy()
        first = int(np.searchsorted(ages, start_age, "right")) - 1
        columns = table[["dx", "qx", "mx"]].to_numpy()[max(first, 0) :]
        known = ~np.isnan(columns)
        known[-1, 1] = True  # qx of the open group is 1, whatever is printed
        if np.isnan(columns).all():
            left_out(f"{country} {year}", "its life table is blank for that year")
            continue
        where = f"The life table of {country} for {year}"
        _check_ages(ages, widths, first, start_age, where)
        if not known.all(axis=0).any():
            age = ages[first + (~known[:, known.sum(axis=0).argmax()]).argmax()]
            raise InputError(f"{where} has no value at age {age}. Fill it in.")
        measure = ("dx", "qx", "mx")[known.all(axis=0).argmax()]
        if measure != "qx" and not columns[:, known.all(axis=0).argmax()].sum() > 0:
            raise InputError(f"{where} has no deaths from age {start_age}. Check its {measure}.")
        layouts.setdefault((measure, tuple(ages[first:])), {})[country, year] = columns
    if not layouts:
        raise InputError("All life tables are blank in the years asked for. Choose other years.")
    frames = [
        pd.DataFrame(
            _spread(np.array(ages), measure, np.array(list(tables.values()))),
            pd.MultiIndex.from_tuples(tables, names=["country", "year"]),
            range(ages[0], OLDEST),
        ).loc[:, start_age:]
        for (measure, ages), tables in layouts.items()
    ]
    return pd.concat(frames).sort_index()


def _check_ages(ages: Array, widths: Array, first: int, start_age: int, where: str) -> None:
    if first < 0 or len(ages) - first < 3 or ages[-1] >= OLDEST - 5:
        raise InputError(
            f"{where} has the ages {ages[0]} to {ages[-1]}. It needs three or more groups from "
            f"mortality.start_age ({start_age}), the last of them starting below {OLDEST - 5}."
        )
    ages, widths = ages[first:], widths[first:]
    steps = np.diff(ages)
    values, counts = np.unique(steps, return_counts=True)
    usual = np.where(ages[:-1] < 5, steps, values[counts.argmax()])
    gap = steps != np.where(np.isnan(widths[:-1]), usual, widths[:-1])
    if gap.any():
        raise InputError(f"{where} lacks the ages after {ages[gap.argmax()]}. Add their rows.")
    if np.isfinite(widths[-1]) or (np.isnan(widths[-1]) and ages[-1] < 100):
        raise InputError(
            f"{where} stops at age {ages[-1]}. Add the older ages, or write the last group as "
            f"{ages[-1]}+ if it holds them all."
        )


def _spread(ages: Array, measure: str, columns: Array) -> Array:
    """Deaths (N, years) from columns (N, groups, [dx, qx, mx]); the last group is open."""
    dx, qx, mx = np.moveaxis(columns, 2, 0)
    hazards = None
    if measure == "qx":
        alive = RADIX * np.cumprod(np.pad(1 - qx[:, :-1], ((0, 0), (1, 0)), constant_values=1), 1)
        dx = -np.diff(alive, append=0)
    if measure != "mx":
        alive = np.cumsum(dx[:, ::-1], axis=1)[:, ::-1]
        dying = (dx / np.maximum(alive, 1e-300))[:, :-1].clip(1e-9, 1 - 1e-6)
        hazards = -np.log1p(-dying) / np.diff(ages)
    fine, group = _log_linear_deaths(ages, hazards, mx)
    if measure != "mx":
        # The model only shares out each group's deaths; their number stays the table's.
        fine *= (dx / np.maximum(fine @ np.eye(len(ages))[group], 1e-300))[:, group]
    return fine.reshape(len(fine), -1, STEPS_A_YEAR).sum(axis=2)


def _log_linear_deaths(ages: Array, hazards: Array | None, mx: Array) -> tuple[Array, Array]:
    """Deaths (N, S) in short steps of age, and each step's group.

    The log hazard is linear between one knot in each group. The knots move until each closed
    group has its mean hazard (or else its mx, deaths over years lived) and the open group its mx.
    An open group without mx continues the trend of the last ten years.
    """
    centres = ages[0] + (np.arange((OLDEST - ages[0]) * STEPS_A_YEAR) + 0.5) / STEPS_A_YEAR
    group = np.searchsorted(ages, centres) - 1
    member = np.eye(len(ages))[group]
    knots = np.append((ages[1:] + ages[:-1]) / 2, ages[-1] + 3)
    basis = make_interp_spline(knots, np.eye(len(ages)), k=1)(centres.clip(max=knots[-1])).T
    target = np.log(np.maximum(mx if hazards is None else np.c_[hazards, mx[:, -1]], 1e-9))
    back = min(np.searchsorted(knots, knots[-2] - 10), len(knots) - 3)
    slope = ((target[:, -2] - target[:, back]) / (knots[-2] - knots[back])).clip(0, 0.15)
    beyond = slope[:, None] * (centres - knots[-1]).clip(0)
    free = np.isnan(target)
    target[:, -1] = np.where(
        free[:, -1], target[:, -2] + slope * (knots[-1] - knots[-2]), target[:, -1]
    )
    level = target.copy()
    for _ in range(30):
        hazard = np.exp(level @ basis + beyond)
        alive = np.exp(-(np.cumsum(hazard, axis=1) - hazard).clip(max=5e2) / STEPS_A_YEAR)
        deaths = -alive * np.expm1(-hazard / STEPS_A_YEAR)
        implied = (deaths @ member) / ((deaths / hazard) @ member)
        if hazards is not None:
            implied[:, :-1] = (hazard @ member / member.sum(axis=0))[:, :-1]
        level = (level + np.where(free, 0, target - np.log(implied))).clip(target - 1, target + 1)
    return RADIX * deaths, group
