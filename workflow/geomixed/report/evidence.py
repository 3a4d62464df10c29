"""The tables of one study, read back as the findings and the page need them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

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
    warnings: list[str]  # but for those of the checks
    left_out: int
    tests: pd.DataFrame
    effects: pd.DataFrame
    entries: pd.DataFrame
    pairs: pd.DataFrame | None
    checks: pd.DataFrame
    set_aside: bool = False  # whether that is the reml fit, since the configured one was flagged

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.model.estimator_.model.terms

    @cached_property
    def biased(self) -> tuple[str, ...]:
        return self.kind.summaries(self.model.shape_, self.about).biased

    @classmethod
    def load(cls, folder: Path, key: str, study: Study, level: float) -> "Evidence":
        """`folder` is results/, and `key` the name that the study's files have."""
        own, tables = folder / "studies" / key, folder / "tables"
        paths = [own / method / "diagnostics.npz" for method in study.methods]
        diagnostics = [storage.load(path, "diagnostics") for path in paths]
        chosen = _trusted([each["flags"] for each in diagnostics]) if study._has_fallback else 0
        of_checks = [text for each in diagnostics for text in each["checks"]["message"]]
        notes, pairs = read_csv(tables / f"{key}_notes.csv"), tables / f"{key}_pairs.csv"
        warnings = notes["text"][(notes["kind"] == "warning") & ~notes["text"].isin(of_checks)]
        return cls(
            about=About.load(own / "about.json"),
            kind=study.kind,
            model=GeodesicMixedModel.load(own / study.methods[chosen] / "model.npz"),
            level=level,
            same_fit=same_fit(paths),
            flags=diagnostics[chosen]["flags"],
            warnings=warnings.tolist(),
            left_out=int((notes["kind"] == "left out").sum()),
            tests=_typed(tables / f"{key}_tests.csv"),
            effects=_typed(tables / f"{key}_effects.csv"),
            entries=_typed(folder / "fitted" / f"{key}.entries.csv"),
            pairs=_typed(pairs) if study.has_pairs else None,
            checks=_typed(tables / f"{key}_checks.csv"),
            set_aside=chosen > 0,
        )


def _typed(path: Path) -> pd.DataFrame:
    table = read_csv(path)
    for name in table.columns.intersection(NUMBERS):
        table[name] = pd.to_numeric(table[name])
    for name in table.columns.intersection(TRUTHS):
        table[name] = table[name] == "True"
    return table
