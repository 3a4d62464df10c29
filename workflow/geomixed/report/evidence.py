"""The tables of one study, read back as the findings and the page need them."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from geomixed import storage
from geomixed._mixed import GeodesicMixedModel
from geomixed.kinds.base import Kind
from geomixed.model.formula import Term
from geomixed.pipeline.agreement import same_fit
from geomixed.pipeline.cautions import _trusted
from geomixed.pipeline.studies import Study
from geomixed.report.files import read_csv
from geomixed.sample import About

NUMBERS = ["estimate", "lower", "upper", "p_value", "p_adjusted", "permutations"]
NUMBERS += ["p_combined", "least_possible_p", "q_value", "p_cluster", "cluster"]
TRUTHS = ["significant", "listed", "clustered", "flagged", "checked"]


@dataclass(frozen=True, kw_only=True)
class Evidence:
    about: About
    kind: Kind
    model: GeodesicMixedModel  # from which the findings come
    level: float
    same_fit: bool
    flags: list[str]  # the keys of `CAUTIONS` that this model raised
    warnings: list[str]  # but for those that explain a flag
    left_out: int
    tests: pd.DataFrame
    effects: pd.DataFrame
    entries: pd.DataFrame
    pairs: pd.DataFrame | None
    checks: pd.DataFrame
    set_aside: bool = False  # whether that is the reml fit, since the configured one was flagged
    explained: dict[str, list[str]] = field(default_factory=dict)  # the warnings of each flag
    ranges: dict[str, float] = field(default_factory=dict)  # of each summary's observed values
    beats_control: bool = False  # whether the fit changes more than with visits shuffled

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.model.estimator_.model.terms

    @cached_property
    def biased(self) -> tuple[str, ...]:
        return self.kind.summaries(self.model.shape_, self.about).biased

    @property
    def _is_one_number(self) -> bool:
        return self.model.shape_ in ((), (1,))

    def _spoken(self, summary: object) -> str:
        """Within a sentence. Our own names get an article, and a user's stay as they are."""
        name, about = str(summary), self.about
        if self._is_one_number and name.lower() in ("value", "1"):
            return "the value"
        if self.kind.entry_noun == "share":
            return f"the share of {name}"
        if name.isdigit():
            return f"the {self.kind.entry_noun} {name}"
        given = (*about.coordinates, about.value_label)
        is_ours = re.match(r"[A-Z][a-z]+( |$)", name) and name not in given
        spoken = self.kind.spoken(name, about)
        return f"the {spoken[0].lower()}{spoken[1:]}" if is_ours else spoken

    @classmethod
    def load(cls, folder: Path, key: str, study: Study, level: float) -> "Evidence":
        """`folder` is results/, and `key` the name that the study's files have."""
        own, tables = folder / "studies" / key, folder / "tables"
        paths = [own / method / "diagnostics.npz" for method in study.methods]
        diagnostics = [storage.load(path, "diagnostics") for path in paths]
        chosen = _trusted([each["flags"] for each in diagnostics]) if study._has_fallback else 0
        notes, pairs = read_csv(tables / f"{key}_notes.csv"), tables / f"{key}_pairs.csv"
        warned = notes[notes["kind"] == "warning"]
        explained = warned[warned["item"] != ""].groupby("item", sort=False)["text"].agg(list)
        # Both fits may flag a check, each in its own words.
        checks, flags = diagnostics[chosen]["checks"], diagnostics[chosen]["flags"]
        of_checks = {row.check: [row.message] for row in checks[checks["flagged"]].itertuples()}
        if study.methods[chosen] == "two_step":  # Its drift comes from its extrapolation.
            flags = [*dict.fromkeys("two_step" if flag == "drift" else flag for flag in flags)]
        effects = _typed(tables / f"{key}_effects.csv")
        observed = storage.load(own / "observed.npz", "observed")["observed"]
        return cls(
            about=About.load(own / "about.json"),
            kind=study.kind,
            model=GeodesicMixedModel.load(own / study.methods[chosen] / "model.npz"),
            level=level,
            same_fit=same_fit(paths),
            flags=flags,
            warnings=warned["text"][warned["item"] == ""].tolist(),
            left_out=int((notes["kind"] == "left out").sum()),
            tests=_typed(tables / f"{key}_tests.csv"),
            effects=effects,
            entries=_typed(folder / "fitted" / f"{key}.entries.csv"),
            pairs=_typed(pairs) if study.has_pairs else None,
            checks=checks,
            set_aside=chosen > 0,
            explained=explained.to_dict() | of_checks,
            ranges=dict(zip(effects["summary"].unique(), np.ptp(observed, axis=0), strict=False)),
            beats_control=_beats_control(diagnostics[chosen]),
        )


def _beats_control(diagnostics: dict[str, Any]) -> bool:
    """Whether some summary changes further than the shuffles make likely, at 1% for all together.

    Noise in the fitted objects can make one summary drift, beside a real change in another.
    """
    if len(change := diagnostics.get("change", ())) < 3:
        return False
    real, shuffled = change[0, -1, 1:], change[1:, -1, 1:]
    count, excess = len(shuffled), np.sign(real) * (real - shuffled.mean(axis=0))
    quantile = stdtrit(count - 1, 1 - 0.005 / max(len(real), 1)) * (1 + 1 / count) ** 0.5
    return bool((excess > quantile * shuffled.std(axis=0, ddof=1) + 1e-9 * np.abs(real)).any())


def _stored_table(folder: Path, name: str) -> pd.DataFrame:
    return read_csv(folder / "tables" / f"{name}.csv").drop(columns="data")


def _typed(path: Path) -> pd.DataFrame:
    table = read_csv(path)
    for name in table.columns.intersection(NUMBERS):
        table[name] = pd.to_numeric(table[name])
    for name in table.columns.intersection(TRUTHS):
        table[name] = table[name] == "True"
    return table
