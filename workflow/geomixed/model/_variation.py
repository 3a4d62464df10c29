"""Whether a covariate belongs to the subject or to the visit."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from geomixed.notes import assumed


@dataclass(frozen=True)
class Variation:
    """Of one column within subjects. Missing values do not count."""

    name: Any
    counts: pd.Series  # of each subject's distinct values

    @classmethod
    def of(cls, column: pd.Series, subject: Any) -> "Variation":
        return cls(column.name, column.groupby(subject).nunique())

    @property
    def subjects(self) -> int:
        """How many have several values. If none has, the covariate belongs to the subject."""
        return int((self.counts > 1).sum())

    @property
    def example(self) -> Any:
        """The subject with the most values."""
        return self.counts.idxmax()

    def note_of_the_visit(self) -> None:
        assumed(f"{self.name} varies within subjects, and is a covariate of the visit.")
