"""Sentences on where an effect lies. Each claim names the kind of error that it controls."""

import numpy as np
import pandas as pd

from geomixed.report._numbers import p_text, significant
from geomixed.report._prose import joined, plural
from geomixed.report._sizes import Sizes
from geomixed.report.evidence import Evidence

MOST_PLACES = 3


def among_entries(sizes: Sizes) -> list[str]:
    """Of a term that was found."""
    entries, evidence = sizes.entries, sizes.evidence
    if len(entries) < 2:
        return []
    alone, listed = entries["significant"], entries["passes"]
    noun, error = evidence.kind.entry_noun, f"{100 * (1 - evidence.level):.3g}%"
    of_all, sentences = f"of {len(entries):,} {plural(noun)}", []
    if alone.any():
        sentences.append(
            f"Tested one by one, it shows in {alone.sum():,} {of_all}, with at most a {error} "
            f"chance of any false one.{_which(sizes, alone)}"
        )
    if listed.sum() > alone.sum():
        sentences.append(
            f"A {'wider ' * bool(alone.any())}list has {listed.sum():,} {of_all}, of which up to "
            f"{error} are expected to be false.{'' if alone.any() else _which(sizes, listed)}"
        )
    clustered = entries.get("clustered", alone)
    if (clustered & ~alone).any():
        clusters = [rows for _, rows in entries[clustered].groupby("cluster")]
        parts = "; and in ".join(_cluster(evidence, rows) for rows in clusters[:MOST_PLACES])
        more = f"; and in {len(clusters) - MOST_PLACES} more" * (len(clusters) > MOST_PLACES)
        sentences.append(
            f"It shows in {parts}{more}. A cluster is claimed as a whole, not any one {noun} in "
            f"it, with at most a {error} chance of any false cluster."
        )
    if sentences or entries["p_adjusted"].isna().all():
        return sentences
    return [f"No single {noun} is clear enough to be named, which takes more evidence."]


def among_pairs(sizes: Sizes) -> list[str]:
    if (pairs := sizes.evidence.pairs) is None:
        return []
    pairs = pairs[pairs["term"] == sizes.term.name]
    passed = pairs[pairs["significant"]]
    if passed.empty:
        return []
    passed = passed.assign(entry=passed["first"] + " with " + passed["second"])
    return [f"It shows in {len(passed)} of {len(pairs)} pairs of groups.{_named(sizes, passed)}"]


def lead_among_entries(sizes: Sizes) -> list[str]:
    """Of a term that was not found: what the tables of its entries mark all the same."""
    entries, nouns = sizes.entries, plural(sizes.evidence.kind.entry_noun)
    if len(entries) < 2:
        return second_test(sizes, found=False)
    marked, pairs = entries["passes"] | entries.get("clustered", False), sizes.evidence.pairs
    places = [f"{marked.sum():,} of {len(entries):,} {nouns}"] * bool(marked.any())
    if pairs is not None and len(own := pairs["significant"][pairs["term"] == sizes.term.name]):
        places += [f"{own.sum()} of {len(own)} pairs of groups"] * bool(own.any())
    if not places:
        return []
    return [
        f"Their own tests mark {joined(places)}. Since the term as a whole does not pass, that is "
        "a lead and no finding."
    ]


def second_test(sizes: Sizes, found: bool) -> list[str]:
    """A lone entry is the whole object. So its test asks the same, and may answer otherwise."""
    entries = sizes.entries.dropna(subset="p_adjusted")
    if len(sizes.entries) > 1 or entries.empty or entries["significant"].iloc[0] == found:
        return []
    p_value = p_text(entries["p_adjusted"].iloc[0], sizes.evidence.level)
    return [
        f"The table of entries tests the same in another way, and gets p = {p_value}. The two "
        "disagree, so the matter is open."
    ]


def _which(sizes: Sizes, chosen: pd.Series) -> str:
    passed = sizes.entries[chosen]
    if len(passed) == len(chosen) > MOST_PLACES:
        return ""
    unbroken = passed.index[-1] - passed.index[0] == len(passed) - 1
    if sizes.evidence.kind.bands_for_entries and unbroken and len(passed) > MOST_PLACES:
        return f" They run from {passed['entry'].iloc[0]} to {passed['entry'].iloc[-1]}."
    return _named(sizes, passed)


def _named(sizes: Sizes, passed: pd.DataFrame) -> str:
    """The clearest few with their estimates; of several contrasts, a sentence for each."""
    ranked = passed.assign(size=-passed["estimate"].abs())
    ranked = ranked.sort_values([*passed.columns.intersection(["p_adjusted", "q_value"]), "size"])
    has_several, text = len(sizes.wordings) > 1, ""
    for label, rows in [*ranked.groupby("contrast", sort=False)][:MOST_PLACES]:
        words = sizes.wordings[str(label)]
        names = ", ".join(
            f"{row.entry} ({significant(words.scale * row.estimate, 2)}{words.measure})"
            for row in rows[:MOST_PLACES].itertuples()
        )
        of = f" for {words.compared or label}" * has_several + f",{words.unit}" * bool(words.unit)
        text += f" The clearest{of}: {names}."
    return text + " Their tests cover all of the term's comparisons together." * has_several


def _cluster(evidence: Evidence, rows: pd.DataFrame) -> str:
    nouns = plural(evidence.kind.entry_noun)
    p_value = p_text(rows["p_cluster"].iloc[0], evidence.level)
    first, last, shape = rows["entry"].iloc[0], rows["entry"].iloc[-1], evidence.model.shape_
    if len(rows) == 1:
        return f"a cluster of {first} alone (p = {p_value})"
    if len(shape) == 1:
        return f"a run of {len(rows)} {nouns}, from {first} to {last} (p = {p_value})"
    ends = np.asarray(evidence.kind._ends(shape, evidence.about))
    degrees = np.bincount(ends[rows.index % len(ends)].ravel())
    busiest = np.argsort(-degrees, kind="stable")[: min(MOST_PLACES, np.count_nonzero(degrees))]
    hubs = ", ".join(evidence.about.names(shape[0])[k] for k in busiest)
    return f"a cluster of {len(rows):,} connected {nouns}, most of all at {hubs} (p = {p_value})"
