"""What the data rule out of a term that was not found."""

import numpy as np
import pandas as pd

from geomixed.report._numbers import rounded_up
from geomixed.report._prose import joined
from geomixed.report._sizes import Sizes

MOST_ENTRIES = 4


def ruled_out(sizes: Sizes, is_biased: bool) -> str:
    """The far ends of the intervals, of the contrasts that have the first one's unit.

    That all are smaller fails only if the truly largest one's interval does, so their number needs
    no correction.
    """
    if is_biased:
        return "Nothing, since the estimate may be biased."
    if sizes.rows.empty or sizes.rows["lower"].isna().any():
        return "Nothing, since there is no interval."
    first = next(iter(sizes.wordings.values()))
    labels = [label for label, each in sizes.wordings.items() if each.unit == first.unit]
    rows = sizes.rows[sizes.rows["contrast"].isin(labels)]
    ends = rows[["lower", "upper"]].abs().max(axis=1).groupby(rows["summary"], sort=False).max()
    telling = ends[ends < first.unit_effect * _widest(sizes, ends.index)] * first.scale
    if telling.empty:
        return "Nothing of use: the interval is wider than any effect that these data could show."
    of = f", for {first.compared}" * bool(first.compared)
    if len(labels) > 1:
        of = f", in each of the {len(labels)} comparisons that the table of effects lists"
    if sizes.are_entries and len(ends) > MOST_ENTRIES:
        bounds = [(ends.max() * first.scale, f"any {sizes.evidence.kind.entry_noun}")]
    else:
        shown = telling if sizes.are_entries or len(ends) == 2 else telling[:1]
        bounds = [(bound, sizes.evidence._spoken(name)) for name, bound in shown.items()]
    listed = joined(f"±{rounded_up(bound)}{first.measure} in {name}" for bound, name in bounds)
    unit = f",{first.unit}" * bool(first.unit)
    is_curve = len(labels) < len(sizes.wordings)
    beyond = " The curve may move more in between." * is_curve
    if len(labels) > 1 and not is_curve:
        beyond = " Two levels that it does not compare may differ by more."
    return f"More than {listed}{unit}{of}.{beyond}"


def doubt_of_interval(sizes: Sizes) -> list[str]:
    """If the first interval, or a very clear one, seems to show what the test does not."""
    is_clear = (sizes.rows["clarity"][:1] > 1).any() or len(sizes.established) > 0
    return ["An interval leaves out zero, but the test does not bear it out."] * bool(is_clear)


def _widest(sizes: Sizes, summaries: pd.Index) -> pd.Series:
    """The largest difference of each summary: that of the observations, or half a turn."""
    evidence = sizes.evidence
    periods = evidence.kind.summaries(evidence.model.shape_, evidence.about).periods
    widest = evidence.ranges | {name: period / 2 for name, period in periods.items()}
    return pd.Series(widest, dtype=float).reindex(summaries, fill_value=np.inf)
