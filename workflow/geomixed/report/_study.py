"""What the page says of one study."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from geomixed.analysis.profiles import _visit_times
from geomixed.model._units import resampled
from geomixed.model.expressions import TIME, _is_basis
from geomixed.notes import listing
from geomixed.pipeline.settings import Config
from geomixed.pipeline.studies import Study
from geomixed.report._answer import answer
from geomixed.report._cautions import cautions
from geomixed.report._prose import counted
from geomixed.report._sizes import Sizes
from geomixed.report._variance import variance_in_words
from geomixed.report.choices import labels
from geomixed.report.evidence import Evidence, _stored_table
from geomixed.report.findings import CHANGE, FLAGS, METHODS, Finding, findings

MOST_PANELS = 6  # With more summaries, their figure is no first picture.


def study_block(key: str, folder: Path, study: Study, config: Config) -> dict[str, Any]:
    evidence = Evidence.load(folder, key, study, config.inference.level)
    model, warnings, found = evidence.model, evidence.warnings, findings(evidence)
    if 1 / (config.inference.permutations + 1) > 1 - evidence.level + 1e-12:
        too_few = "With so few permutations no test can pass. Raise `inference.permutations`."
        warnings = [too_few, *warnings]
    marks = evidence.entries[["significant", "listed", "clustered"]]
    unchecked = evidence.checks["check"][~evidence.checks["checked"]]
    return {
        "key": key,
        "model": model,
        "at_visits": _visit_times(model) is not None,
        "units": resampled(model),
        "about": evidence.about,
        "description": config.studies[study.name].description if study.part == "own" else "",
        "facts": _facts(evidence),
        "covariates": list(model.covariates_.levels),
        "same_fit": evidence.same_fit,
        "is_located": bool(marks.any(axis=None)) and evidence.entries["entry"].nunique() > 1,
        "left_out": evidence.left_out,
        "answer": answer(evidence, found),
        "picture": f"{key}_{_best_picture(evidence, study, found)}",
        "findings": [each for each in found if each.verdict != "not found"],
        "not_found": [each for each in found if each.verdict == "not found"],
        "entry_noun": "" if _are_entries(evidence) else evidence.kind.entry_noun,
        "variance": variance_in_words(
            _stored_table(folder, f"{key}_reliability"),
            _stored_table(folder, f"{key}_variance"),
            len(evidence.terms),
        ),
        "cautions": cautions(evidence, found),
        "unchecked": [FLAGS.get(check, check) for check in unchecked],
        "warnings": warnings,
        "explorer": json.loads((folder / "studies" / key / "explorer.json").read_bytes()),
    }


def _best_picture(evidence: Evidence, study: Study, found: list[Finding]) -> str:
    """The one that shows the leading finding. Where summaries are mere coordinates, the fit."""
    if not study.kind._has_entries:
        return "fit"
    seen = sorted((each for each in found if each.claim), key=lambda each: each.verdict != "found")
    in_time = [term for term in evidence.terms if term.variables == [TIME]]
    terms = {term.name: term for term in evidence.terms}
    if in_time:
        terms[CHANGE] = in_time[0]
    sizes = [Sizes(evidence, terms[each.test]) for each in seen if each.test in terms]
    if not sizes:
        return "summaries"
    first = sizes[0].term
    if first not in in_time and any(_is_basis(factor.expression) for factor in first.factors):
        return "curves"
    is_readable = evidence.effects["summary"].nunique() <= MOST_PANELS
    if is_readable and any(len(each.established) for each in sizes):
        return "summaries"
    if len(sizes[0].entries) < 2 or not any(each.entries["passes"].any() for each in sizes):
        return "summaries"
    return "located"


def _are_entries(evidence: Evidence) -> bool:
    return {*evidence.entries["entry"]} <= {*evidence.effects["summary"]}


def _facts(evidence: Evidence) -> dict[str, str]:
    model, terms = evidence.model, " + ".join(term.name for term in evidence.terms)
    count = f"{len(model.estimator_.points):,} from {counted(len(model.subjects_), 'subject')}"
    return {
        "Observations": f"{count}: {evidence.kind.wording}",
        "Time": _times_seen(evidence),
        "Model": f"{model.formula or terms or 'one mean'}, by {METHODS[model.method]}",
    }


def _times_seen(evidence: Evidence) -> str:
    model, label = evidence.model, evidence.about.time_label
    if not model.has_time_:
        return "None: the study compares conditions"
    if (visits := _visit_times(model)) is not None:
        return f"{label}, at the visits {listing(labels(visits), 8)}"
    seen, drawn = (
        " to ".join(labels(model.user_time(ends)))
        for ends in (np.quantile(model.estimator_.visits.time, [0, 1]), np.array([0, 1]))
    )
    return f"{label}, {seen}" + f"; the figures run from {drawn}" * (drawn != seen)
