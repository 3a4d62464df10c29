"""A study's reliability and its shares of variance, in a sentence each."""

import pandas as pd

from geomixed.report._prose import joined

NOTICEABLE = 0.05  # a gap between the reliability and what the shares would suggest


def variance_in_words(reliability: pd.DataFrame, shares: pd.DataFrame, terms: int) -> list[str]:
    """From both tables, whose cells are text. The first rows of the shares are the terms'."""
    sentences, share = [], pd.to_numeric(shares["share"])
    if share.notna().all():
        parts = [(share[:terms].sum(), "the terms")] * bool(terms)
        parts += zip(share[terms:], shares["source"][terms:], strict=True)
        (first, source), *others = parts
        listed = [f"{_percent(first)} belongs to {source}"]
        listed += [f"{_percent(part)} to {name}" for part, name in others]
        sentences.append(f"Of the variance, {joined(listed)}.")
    if len(reliability) and reliability["icc"].iloc[0]:
        icc, lower, upper = map(float, reliability[["icc", "lower", "upper"]].iloc[0])
        sentences.append(
            f"Beside the terms, two visits of one subject have a correlation of {icc:.2f} "
            f"({lower:.2f} to {upper:.2f}), which is the reliability of the whole object."
        )
        of = dict(zip(shares["source"][terms:], share[terms:], strict=True))
        if of.get("subject", 0) > (icc + NOTICEABLE) * (of.get("subject", 0) + of.get("noise", 0)):
            sentences.append("There, subjects' own slopes and shared swings count as noise.")
    return sentences


def _percent(share: float) -> str:
    return f"{share:.0%}" if 0.05 <= share <= 0.95 else f"{share:.1%}"
