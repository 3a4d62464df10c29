"""A fitted model in plain sentences."""

from typing import TYPE_CHECKING

from geomixed.model._random_parts import SUBJECT, RandomPart
from geomixed.model._units import resampled
from geomixed.model.estimators import Reml
from geomixed.model.expressions import TIME
from geomixed.notes import listing

if TYPE_CHECKING:
    from geomixed.model._fit import Fit


def in_words(model: "Fit") -> list[str]:
    estimator, units = model.estimator_, resampled(model)
    terms = listing((term.name for term in estimator.design.terms), 30)
    sentences = [f"The population's mean follows {terms}." if terms else "Only a mean is fitted."]
    if estimator.random is None:
        sentences.append("Each subject has a level and a slope in time of their own.")
    else:
        sentences += map(_of_part, estimator.random.parts)
    if model.weights:
        sentences.append(
            "An observation's error variance is a + b / size, so small ones weigh less."
        )
    if units.count == 1:
        one = "subject" if units.one_subject else "pair"
        return [*sentences, f"With one {one} nothing is tested, and the fit describes it alone."]
    sentences.append(f"Tests and intervals resample {units.count} {units.noun}.")
    if isinstance(estimator, Reml):
        for part in estimator.population.covariance.shared(units.of_rows(estimator.visits.subject)):
            lasting = "" if part.positions is None else ", whose shocks may last"
            sentences.append(
                f"A term that differs mainly with {part.name} is judged against the "
                f"{part.level.max() + 1} values of {part.name}{lasting}."
            )
    return sentences + ["The results are about that subject alone."] * units.one_subject


def _of_part(part: RandomPart) -> str:
    names = " and ".join(map(str, part.by))
    who = f"Each {names}" if part.by == (SUBJECT,) else f"Each value of {names}"
    if part.unstructured:
        what = "visit" if part.variables == [TIME] else f"value of {part.variables[0]}"
        return f"Within each {names}, every {what} has a variance, and every pair a covariance."
    if part.by == (TIME,):
        return "Each time has a shock that all subjects share."
    own = ["a level"] * part.intercept + [
        f"a response to {term.name}" if TIME not in term.variables else f"a slope in {term.name}"
        for term in part.terms
    ]
    return f"{who} has {' and '.join(own)} of {'their' if part.by == (SUBJECT,) else 'its'} own."
