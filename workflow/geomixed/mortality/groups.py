"""One life table, checked, and cut to the age groups from the start age to an open last one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.notes import InputError

PREFERENCE = ("dx", "qx", "lx", "mx")
OLDEST = 131  # the age that nobody reaches
TOP_AGE = 100  # from which a table may have blanks, or stop, since few are left
FEW = 0.002  # of those alive at the start age


class _EndsEarly(InputError):
    """The table has too few groups from the start age on."""


@dataclass(frozen=True)
class Groups:
    ages: tuple[int, ...]  # at which the groups start
    columns: dict[str, Array]  # the complete ones, in order of preference
    open_rate: float  # deaths over years lived in the last group, NaN if unknown
    expectancy: float  # the table's own at the first age, or NaN
    doubt: str = ""  # what had to be assumed about the last group


def age_groups(table: pd.DataFrame, start_age: int, where: str) -> Groups | None:
    """From rows in order of age. None if the table is blank."""
    all_ages = table["age"].to_numpy()
    first = int(np.searchsorted(all_ages, start_age, "right")) - 1
    rows = {
        name: table[name].to_numpy(float)[max(first, 0) :]
        for name in ("age", "width", "ex", *PREFERENCE)
    }
    if np.isnan([rows[measure] for measure in PREFERENCE]).all():
        return None
    if first < 0 or len(all_ages) - first < 3 or all_ages[-1] >= OLDEST - 5:
        raise (_EndsEarly if first >= 0 and len(all_ages) - first < 3 else InputError)(
            f"{where} has the ages {all_ages[0]} to {all_ages[-1]}. It needs three or more groups "
            f"from mortality.start_age ({start_age}), the last of them starting below {OLDEST - 5}."
            " Lower start_age, or choose other years or countries."
        )
    # Rates of zero above the last death rest on a handful of people, and count as blanks.
    later = np.cumsum(np.nan_to_num(rows["mx"])[::-1])[::-1]
    if later[0] > 0:
        rows["mx"] = np.where(later > 0, rows["mx"], np.nan)
    end = _usable_rows(rows, where)
    is_cut = end < len(rows["age"])
    rows = {name: column[:end] for name, column in rows.items()}
    columns = {name: rows[name].copy() for name in PREFERENCE if _known(rows, name).all()}
    used = next(iter(columns))
    if used != "qx" and not columns[used].sum() > 0:
        raise InputError(f"{where} has no deaths from age {start_age}. Check its {used}.")
    if used == "lx" and (rising := np.diff(columns["lx"]) > 0).any():
        age = rows["age"][rising.argmax()]
        raise InputError(f"{where} has more survivors (lx) after age {age:.0f}. Correct them.")

    is_open = not is_cut and _is_open(rows)
    rate, doubt = _open_rate(rows, is_open), ""
    if not is_open:
        doubt = _open_last_group(rows, columns, np.isnan(rate), where)
    elif list(columns) == ["dx"] and np.isnan(rows["width"][-1]):
        dx = columns["dx"]
        if rows["age"][-1] - rows["age"][-2] == 1 and FEW * dx.sum() < dx[-1] < dx[-2]:
            doubt = (
                "the last age is taken to hold all older ones, but has too few deaths for that. "
                "Add lx or qx, or the older ages"
            )
    columns = {name: column for name, column in columns.items() if column[:-1].sum() > 0} or columns
    return Groups(tuple(rows["age"].astype(int)), columns, rate, rows["ex"][0], doubt)


def _known(rows: dict[str, Array], measure: str) -> Array:
    known = ~np.isnan(rows[measure])
    if measure == "qx":
        known[-1] = True  # That of the open group is 1, whatever is printed.
    return known


def _usable_rows(rows: dict[str, Array], where: str) -> int:
    """How many rows come before the first blank or missing age, which must be a top age."""
    ages, widths = rows["age"], rows["width"]
    steps = np.diff(ages)
    values, counts = np.unique(steps, return_counts=True)
    usual = np.where(ages[:-1] < 5, steps, values[counts.argmax()])
    gaps = steps != np.where(np.isnan(widths[:-1]), usual, widths[:-1])
    unbroken = int(np.append(gaps, True).argmax()) + 1
    if unbroken < len(ages) and (ages[unbroken - 1] < TOP_AGE or unbroken < 3):
        raise InputError(f"{where} lacks the ages after {ages[unbroken - 1]:.0f}. Add their rows.")
    filled = {name: int(np.append(_known(rows, name), False).argmin()) for name in PREFERENCE}
    measure = max(filled, key=lambda name: filled[name])
    end = filled[measure]
    if end < len(ages) and (end < 3 or (ages[end] < TOP_AGE and _left(rows, measure, end) > FEW)):
        raise InputError(
            f"{where} has no value at age {ages[end]:.0f}. Fill it in; or, if this is a cohort "
            "that is still alive, lower mortality.last_year."
        )
    return min(end, unbroken)


def _left(rows: dict[str, Array], measure: str, end: int) -> float:
    """Roughly, the share who outlive the first `end` groups."""
    values = rows[measure][:end]
    if measure == "mx":
        return float(np.exp(-values @ np.diff(rows["age"])[:end]))
    if measure == "qx":
        return float(np.prod(1 - values))
    if not values.sum() > 0 or not np.isnan(rows[measure][end:]).all():
        return 1.0
    return float(values[-1] / (values.sum() if measure == "dx" else values[0]))


def _last_dying(rows: dict[str, Array]) -> float:
    """qx of the last row, as printed or as the other columns imply it; NaN if they do not."""
    dx, lx, mx = rows["dx"], rows["lx"], rows["mx"]
    if not np.isnan(rows["qx"][-1]):
        return float(rows["qx"][-1])
    if lx[-1] > 0 and dx[-1] >= 0:
        return float(dx[-1] / lx[-1])
    if rows["age"][-1] - rows["age"][-2] == 1 and dx[-2] > 0 and mx[-2] > 0:
        survivors = dx[-2] / np.expm1(mx[-2])
        return float(dx[-1] / survivors) if dx[-1] < 0.75 * survivors else 1.0
    return np.nan


def _is_open(rows: dict[str, Array]) -> bool:
    if not np.isnan(rows["width"][-1]):
        return bool(np.isinf(rows["width"][-1]))
    dying = _last_dying(rows)
    return bool(rows["age"][-1] >= TOP_AGE if np.isnan(dying) else dying > 0.99)


def _open_rate(rows: dict[str, Array], is_open: bool) -> float:
    """1 / ex. The mx of an open group is the same with more digits, unless the two disagree."""
    rate, remaining = rows["mx"][-1], rows["ex"][-1]
    if is_open and rate > 0 and not abs(1 / rate - remaining) > 0.06:
        return float(rate)
    return float(1 / remaining) if remaining > 0 else np.nan


def _open_last_group(
    rows: dict[str, Array], columns: dict[str, Array], is_blind: bool, where: str
) -> str:
    """Let a closed last group take in all older ages, and say what that assumes."""
    last, dying = rows["age"][-1], _last_dying(rows)
    lacks_survivors = False
    if "dx" in columns and 0 < dying <= 1:
        columns["dx"][-1] /= dying
    elif "dx" in columns and len(columns) > 1:
        del columns["dx"]
    elif "dx" in columns:
        lacks_survivors = columns["dx"][-1] > FEW * columns["dx"].sum()
    measure = next(iter(columns))
    end = len(rows["age"]) - 1
    left = _left(rows | {measure: np.append(columns[measure][:end], np.nan)}, measure, end)
    if lacks_survivors or (is_blind and last < TOP_AGE - 1 and left > FEW):
        raise InputError(
            f"{where} stops at age {last:.0f}. Add the older ages or the columns lx and ex, or "
            f"write the last group as {last:.0f}+ if it holds them all."
        )
    if is_blind and left > 5 * FEW:
        return "the ages beyond the last are filled in by the trend of the hazard. Add ex"
    return ""
