"""What `model.summary()` shows."""

import html
import textwrap
from dataclasses import dataclass

import pandas as pd

from geomixed.analysis.contrasts import effects
from geomixed.analysis.permutation import term_tests
from geomixed.analysis.traps import checks
from geomixed.model._fit import Fit
from geomixed.notes import collected
from geomixed.readers._when import written_time

WIDTH = 100


@dataclass(frozen=True, repr=False)
class Overview:
    facts: dict[str, str]
    tests: pd.DataFrame
    effects: pd.DataFrame
    checks: pd.DataFrame
    warnings: list[str]

    def __repr__(self) -> str:
        width = max(map(len, self.facts))
        parts = ["\n".join(f"{name:<{width}}  {fact}" for name, fact in self.facts.items())]
        for title, table in self._tables().items():
            parts.append(f"{title}\n{table.to_string(float_format=_rounded)}")
        parts += [textwrap.fill(f"Warning: {text}", WIDTH) for text in self.warnings]
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        parts = [pd.Series(self.facts).to_frame().to_html(header=False)]
        for title, table in self._tables().items():
            parts.append(f"<h4>{title}</h4>{table.to_html(float_format=_rounded)}")
        parts += [f"<p><b>Warning.</b> {html.escape(text)}</p>" for text in self.warnings]
        return "\n".join(parts)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "Tests of the terms": self.tests,
            "Effects, with 95% intervals": self.effects.set_index(["term", "contrast", "summary"]),
        }


def overview(model: Fit, permutations: int, resamples: int, seed: int) -> Overview:
    visits, terms = model.estimator_.visits, model.estimator_.design.terms
    data = f"{len(visits.time)} observations of {visits.size} subjects"
    if model.excluded_:
        data += f"; {len(model.excluded_)} left out"
    facts = {
        "Space": repr(model.space),
        "Method": model.method + (", with predictions shrunk" if model.shrink else ""),
        "Formula": model.formula or " + ".join(term.name for term in terms),
        "Data": data,
    }
    if model.has_time_:
        facts["Time range"] = " to ".join(map(written_time, model.time_range_))
    facts["Model"] = " ".join(model.in_words()[1:])
    if variance := model.variance_components_:
        facts |= {name: _rounded(value) for name, value in variance.named().items()}
    with collected() as notes:
        tests = term_tests(model, permutations, seed)
        found = effects(model, resamples=resamples, seed=seed)
    return Overview(facts, tests, found, checks(model, seed), [note["text"] for note in notes])


def _rounded(value: float) -> str:
    return f"{value:.4g}"
