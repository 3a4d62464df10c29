"""What each flag can do to each term. A term is spared only where that can be shown."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
import pandas as pd

from geomixed.analysis._probe import FLIPS, new_directions
from geomixed.analysis._testing import Posed
from geomixed.analysis._waves import leans_on, waves_of
from geomixed.analysis.flips import random_signs
from geomixed.analysis.hypotheses import pose_term
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model._groups import between_groups, marks
from geomixed.model._units import resampled
from geomixed.model.expressions import TIME
from geomixed.model.formula import Term
from geomixed.notes import collected
from geomixed.report.amounts import role_of

# P-values of a term's test, with a flag's cause as the outcome. Above the first, the cause shifts
# the term's statistic by under one standard error however strong it is, and with such a shift a 5%
# test still errs in under 5%. Down to the second, the link between them may be chance.
NO_TRACE, LINKED = 1 / 3, 0.05


class Bearing(IntEnum):
    NONE = 0
    HIDES = 1  # The test may miss an effect, but intervals hold.
    SHIFTS = 2  # The size may be off, so nothing is ruled out.
    FAKES = 3  # The finding itself may be false.


@dataclass(frozen=True)
class Bearings:
    model: Fit
    flags: list[str]
    beats_control: bool = False  # whether the fit changes more than with visits shuffled
    _posed: dict[str, Posed] = field(default_factory=dict)

    def on(self, terms: list[Term]) -> dict[str, Bearing]:
        """The flags that bear on a test of these terms together, each by its worst."""
        found = {
            flag: max((self._bearing(flag, term) for term in terms), default=Bearing.NONE)
            for flag in self.flags
        }
        return {flag: bearing for flag, bearing in found.items() if bearing}

    def on_change(self) -> dict[str, Bearing]:
        found = self.on([term for term in self._terms if TIME in term.variables])
        # A bend is itself a change over time.
        return found | ({"curvature": Bearing.SHIFTS} if "curvature" in found else {})

    def _bearing(self, flag: str, term: Term) -> Bearing:
        match flag:
            case "extrapolation" | "too_few" | "one_subject":
                return Bearing.NONE
            case "scale":
                return Bearing.HIDES
            case "two_step":
                return Bearing.SHIFTS if TIME in term.variables else Bearing.HIDES
            case "dropout" if self.model.method == "reml":
                return Bearing.SHIFTS
            case "curvature" if role_of(term) == "time":
                return Bearing.SHIFTS
        link = self._link(flag, term)
        if link > NO_TRACE:
            return Bearing.NONE
        is_mild = link > LINKED or (flag == "drift" and self.beats_control)
        return Bearing.SHIFTS if is_mild else Bearing.FAKES

    def _link(self, flag: str, term: Term) -> float:
        """The p-value of the cause's trace in the term. It is 0 where the link is certain."""
        model = self.model
        visits, variables = model.estimator_.visits, {*term.variables}
        of_visits = variables & {*model.covariates_.of_visits}
        is_fixed = TIME not in variables and not of_visits
        compares_subjects = bool(variables - of_visits - {TIME})
        times = pd.Series(visits.time).groupby(visits.subject)
        match flag:
            case "size" if model.size_ is not None:
                # The bias of a size differs between unlike groups, which fakes an interaction too.
                parts = [each for each in self._terms if {*each.variables} <= variables]
                sizes = np.log(model.size_), 1 / model.size_
                return min(self._trace(each, *sizes) for each in parts)
            case "cohort" if is_fixed:
                return self._trace(term, times.transform("min").to_numpy())
            case "drift" if is_fixed:
                return self._trace(term, times.transform("mean").to_numpy())
            case "curvature" if compares_subjects:
                return self._trace(term, visits.time**2, visits.time**3)
            case "waves" if compares_subjects and (wave := waves_of(model)) is not None:
                return 0 if self._lies_between(term, wave) else self._trace(term, self._means(wave))
            case "sites" if is_fixed:
                groupings = model.estimator_._above_subjects()
                return self._trace(term, *(marks(each[1][visits.subject]) for each in groupings))
            case "within" if not of_visits:
                columns = [model.covariates_.terms[name] for name in model.covariates_.of_visits]
                values = pd.DataFrame(model.estimator_.coded[:, np.concatenate(columns)])
                means = values.groupby(visits.subject).transform("mean").to_numpy()
                return self._trace(term, *means.T)
        return 0

    def _trace(self, term: Term, *causes: Array) -> float:
        """The least p-value of the term's own test, with each cause (N, ...) as the outcome."""
        if resampled(self.model).too_few:
            return 0
        if term.name not in self._posed:
            with collected():  # The tests have given these notes.
                index = self._terms.index(term)
                self._posed[term.name] = pose_term(self.model, index)
        posed, p_values = self._posed[term.name], [1.0]
        flips = replace(posed.hypothesis, judges=())
        for cause in (each.reshape(len(each), -1).astype(float) for each in causes):
            white = posed.whiten(cause)
            # In a balanced design only rounding is left, whose p-value is arbitrary.
            if np.linalg.norm(flips.x.T @ white) > 1e-8 * np.linalg.norm(white):
                p_values.append(flips.test(cause, self._signs, posed.whiten).p_value)
        return min(p_values)

    def _lies_between(self, term: Term, wave: Array) -> bool:
        """Whether its groups were in good part seen in different waves."""
        estimator = self.model.estimator_
        design = estimator.design
        columns = design.columns(estimator.coded, estimator.visits.time)
        containing = [k for k, other in enumerate(design.terms) if other.contains(term)]
        before = np.linalg.qr(columns[:, ~np.isin(design.owner, containing)])[0]
        own = columns[:, design.owner == design.terms.index(term)]
        return leans_on(wave, new_directions(own, before))

    def _means(self, wave: Array) -> Array:
        """(N, at most the waves): the mean outcome of each visit's wave."""
        y = self.model.estimator_.linear.reduced
        directions, lengths, _ = np.linalg.svd(between_groups(y, wave), full_matrices=False)
        return (directions * lengths / np.sqrt(np.bincount(wave))[:, None])[wave]

    @property
    def _terms(self) -> tuple[Term, ...]:
        return self.model.estimator_.model.terms

    @cached_property
    def _signs(self) -> Array:
        return random_signs(self.model, FLIPS, 0)
