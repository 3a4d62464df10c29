"""One term's rows of the tables of effects and entries, and what may be claimed of them."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd
from scipy.special import stdtrit

from geomixed.analysis._grid import Grid
from geomixed.analysis._term_contrasts import term_contrasts
from geomixed.model._units import resampled
from geomixed.model.formula import Term
from geomixed.report._contrast_words import Wording, worded
from geomixed.report.evidence import Evidence


@dataclass(frozen=True)
class Sizes:
    evidence: Evidence
    term: Term

    @cached_property
    def wordings(self) -> dict[str, Wording]:
        """By the label that each contrast has in the tables."""
        grid = Grid(self.evidence.model)
        contrasts = term_contrasts(grid, self.term)
        about, kind = self.evidence.about, self.evidence.kind
        return {each.label: worded(grid, about, each, kind) for each in contrasts}

    @cached_property
    def rows(self) -> pd.DataFrame:
        """With each one's `clarity`: its estimate in half-widths of its interval."""
        effects = self.evidence.effects
        rows = effects[effects["term"] == self.term.name].dropna(subset="estimate")
        clarity = 2 * rows["estimate"].abs() / (rows["upper"] - rows["lower"])
        return rows.assign(clarity=clarity.fillna(0))

    @cached_property
    def entries(self) -> pd.DataFrame:
        """With `passes`, for those that do so alone or in the list."""
        entries = self.evidence.entries[self.evidence.entries["term"] == self.term.name]
        return entries.assign(passes=entries["significant"] | entries.get("listed", False))

    @property
    def are_entries(self) -> bool:
        """Whether the summaries are the entries, and so have tests of their own."""
        return len(self.entries) > 0 and {*self.entries["entry"]} <= {*self.rows["summary"]}

    @cached_property
    def established(self) -> pd.DataFrame:
        """The rows whose direction may be claimed, if the term is found.

        Some of many intervals leave out zero by chance. So each is widened for their number, by
        Bonferroni's rule; but an entry's own test has allowed for the other entries already.
        """
        rows, count = self.rows, len(self.rows)
        if self.are_entries and len(self.entries) > 1:
            rows = rows[rows["summary"].isin(self.entries["entry"][self.entries["passes"]])]
            count = len(self.wordings)
        # The intervals' own degrees of freedom are not stored. Fewer make the rule stricter.
        freedom = max(resampled(self.evidence.model).count / 4, 2)
        tail = (1 - self.evidence.level) / 2
        widening = stdtrit(freedom, tail / max(count, 1)) / stdtrit(freedom, tail)
        return rows[rows["clarity"] > widening]
