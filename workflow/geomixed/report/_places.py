"""Sentences on where an effect lies. Each claim names the kind of error that it controls."""

import numpy as np
import pandas as pd

from geomixed.report._numbers import number
from geomixed.report._views import plural
from geomixed.report.evidence import Evidence

MOST_NAMED, MOST_CLUSTERS = 3, 3


def among_entries(evidence: Evidence, entries: pd.DataFrame) -> list[str]:
    """From one term's rows of the table of entries, in their order."""
    alone, error = entries["significant"], f"{100 * (1 - evidence.level):.3g}%"
    listed = alone | entries.get("listed", False)
    nouns, sentences = plural(evidence.kind.entry_noun), []
    if alone.any():
        sentences.append(
            f"Tested one by one, it shows in {alone.sum()} of {len(entries)} {nouns}"
            f"{_which(evidence, entries, alone)}. The chance of any false one among them is at "
            f"most {error}."
        )
    if listed.sum() > alone.sum():
        named = "" if alone.any() else _which(evidence, entries, listed)
        sentences.append(
            f"A {'wider ' * bool(alone.any())}list has {listed.sum()} of {len(entries)} {nouns}"
            f"{named}. Up to {error} of that list is expected to be false."
        )
    clustered = entries.get("clustered", alone)
    if (clustered & ~alone).any():
        clusters = [rows for _, rows in entries[clustered].groupby("cluster")]
        parts = "; and in ".join(_cluster(evidence, rows) for rows in clusters[:MOST_CLUSTERS])
        more = f"; and in {len(clusters) - MOST_CLUSTERS} more" * (len(clusters) > MOST_CLUSTERS)
        sentences.append(
            f"It shows in {parts}{more}. A cluster is claimed as a whole, not any one "
            f"{evidence.kind.entry_noun} in it, and the chance of any false cluster is at most "
            f"{error}."
        )
    return sentences


def named(passed: pd.DataFrame) -> str:
    """The clearest few, each with its estimate."""
    ranked = passed.assign(size=-passed["estimate"].abs())
    ranked = ranked.sort_values([*passed.columns.intersection(["p_adjusted", "q_value"]), "size"])
    names = "; ".join(
        f"{row.entry} ({number(row.estimate, signed=True)}, {row.contrast})"
        for row in ranked[:MOST_NAMED].itertuples()
    )
    return f", among them {names}" if len(passed) > MOST_NAMED else f": {names}"


def _which(evidence: Evidence, entries: pd.DataFrame, chosen: pd.Series) -> str:
    passed = entries[chosen]
    if len(passed) == len(entries) > MOST_NAMED:
        return ""
    unbroken = passed.index[-1] - passed.index[0] == len(passed) - 1
    if evidence.kind.bands_for_entries and unbroken and len(passed) > MOST_NAMED:
        return f", from {passed['entry'].iloc[0]} to {passed['entry'].iloc[-1]}"
    return named(passed)


def _cluster(evidence: Evidence, rows: pd.DataFrame) -> str:
    nouns, p_value = plural(evidence.kind.entry_noun), number(rows["p_cluster"].iloc[0])
    first, last, shape = rows["entry"].iloc[0], rows["entry"].iloc[-1], evidence.model.shape_
    if len(rows) == 1:
        return f"a cluster of {first} alone (p = {p_value})"
    if len(shape) == 1:
        return f"a run of {len(rows)} {nouns}, from {first} to {last} (p = {p_value})"
    ends = np.asarray(evidence.kind._ends(shape, evidence.about))
    degrees = np.bincount(ends[rows.index % len(ends)].ravel())
    busiest = np.argsort(-degrees, kind="stable")[: min(MOST_NAMED, np.count_nonzero(degrees))]
    hubs = ", ".join(evidence.about.names(shape[0])[k] for k in busiest)
    return f"a cluster of {len(rows)} connected {nouns}, most of all at {hubs} (p = {p_value})"
