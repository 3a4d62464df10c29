"""A study's reliability and its shares of variance, in a sentence each."""

import pandas as pd


def variance_in_words(reliability: pd.DataFrame, shares: pd.DataFrame, terms: int) -> list[str]:
    """From both tables, whose cells are text. The first rows of the shares are the terms'."""
    sentences, share = [], pd.to_numeric(shares["share"])
    if share.notna().all():
        parts = [f"{share[:terms].sum():.1%} to the terms"] * bool(terms)
        parts += map("{:.1%} to {}".format, share[terms:], shares["source"][terms:])
        *others, last = parts
        listed = f"{', '.join(others)} and {last}" if others else last
        sentences.append(f"Of the variance, {listed.replace(' to ', ' belongs to ', 1)}.")
    if len(reliability) and reliability["icc"].iloc[0]:
        icc, lower, upper = map(float, reliability[["icc", "lower", "upper"]].iloc[0])
        sentences.append(
            f"Beside the terms, two visits of one subject have a correlation of {icc:.2f} "
            f"({lower:.2f} to {upper:.2f}), which is the reliability of the whole object."
        )
    return sentences
