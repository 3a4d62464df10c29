"""In plain words, the view of the object in which a term showed most clearly."""

from geomixed.kinds.base import Kind
from geomixed.report._prose import plural

# The first four are those of every kind; the others follow the kinds' `_views`. A view says where
# the test looked. One entry that moves far can carry any of them, so none may say what moves.
WORDS = {
    "sum": "all {entries} taken together",
    "pattern": "the pattern of the {entries}, with their shared noise set aside",
    "largest entry": "the one {entry} that stands out most",
    "cluster": "clusters of connected {entries}",
    "mean": "the average of the {entries}",
    "spread": "the spread of the distribution",
    "strength": "the overall strength of the {entries}",
    "size": "the average of the standard deviations",
    "dominance": "the balance between common and rare parts",
}


def clearest_view(view: str, kind: Kind) -> str:
    words = WORDS[view].format(entry=kind.entry_noun, entries=plural(kind.entry_noun))
    return f"The test was clearest when it looked at {words}."
