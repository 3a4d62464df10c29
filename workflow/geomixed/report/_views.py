"""In plain words, the view of the object in which a term showed most clearly."""

from geomixed.kinds.base import Kind

# The first four are those of every kind; the others follow the kinds' `_views`.
WORDS = {
    "sum": "the object as a whole, with all its parts taken together",
    "pattern": "a pattern across the parts, once the noise that they share is set aside",
    "largest entry": "a single {entry}",
    "cluster": "a cluster of connected {entries}",
    "mean": "the mean of all {entries}: they move in one direction",
    "spread": "the spread: the distribution widens or narrows",
    "strength": "the overall strength: the {entries} grow or fade together, the strong ones most",
    "size": "the mean of the standard deviations",
    "dominance": "the balance between common and rare parts",
}


def plural(noun: str) -> str:
    return noun.removesuffix("y") + ("ies" if noun.endswith("y") else "s")


def clearest_view(view: str, kind: Kind) -> str:
    words = WORDS[view].format(entry=kind.entry_noun, entries=plural(kind.entry_noun))
    return f"It shows most clearly in {words}."
