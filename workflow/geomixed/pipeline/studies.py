"""The studies that a config asks for, as the generic rules see them."""

import hashlib
import re
from dataclasses import dataclass, replace

from geomixed.fmri._edges import kind_for
from geomixed.kinds.base import Kind
from geomixed.kinds.distribution import Distributions, RemainingLives
from geomixed.model.expressions import _is_basis
from geomixed.model.formula import parse_formula
from geomixed.notes import InputError, listing
from geomixed.pipeline.settings import Config, takes_config
from geomixed.settings import Method, Question, _Power

NO_COVARIATES = "no_covariates"
SHRUNK = "_shrunk"
_NOT_VALIDATED = "There are too few subjects to hold some out, so prediction error is not measured."
KEPT_NAMES = re.compile(r"(mortality|fmri|simulation)(_(effect|years|matrices|networks)(_.*)?)?")


@dataclass(frozen=True, kw_only=True)
class Study:
    name: str
    part: str  # "mortality", "fmri" or "own"
    kind: Kind
    question: Question
    compare_methods: bool
    splits: int
    n_train: int | None
    ddof: int = 0
    cut: bool = False  # whether the time range may shrink to the times that enough subjects reach
    vary: list[str] | None = None  # the covariates shown; None for all
    power: tuple[_Power, ...] = ()

    @property
    def space(self) -> str:
        return self.kind.space.name

    @property
    def has_pairs(self) -> bool:
        """Whether pairs of groups are tested too. An atlas brings its own groups."""
        return self.part == "fmri" or self.kind.has_groups

    @property
    def _has_curves(self) -> bool:
        """Whether the formula has a term without a single size."""
        terms = parse_formula(self.question.formula) if self.question.formula else []
        return any(_is_basis(factor.expression) for term in terms for factor in term.factors)

    @property
    def methods(self) -> list[Method]:
        """The configured one first. The two-step method takes no formula and no weights."""
        first = self.question.method or "two_step"
        if not self.compare_methods or self.question.formula or self.question.weights:
            return [first]
        return [first, "reml" if first == "two_step" else "two_step"]

    @property
    def _has_fallback(self) -> bool:
        """Whether reml is fitted beside two_step, and can take its place in the findings."""
        return self.methods == ["two_step", "reml"]

    @property
    def models(self) -> list[str]:
        """Those whose errors are compared."""
        shrunk = [each for each in self.methods if each == "reml" or self.question.shrink]
        return [*self.methods, NO_COVARIATES, *(each + SHRUNK for each in shrunk)]


def slug(name: str) -> str:
    """The name itself if it is safe in paths and links, else a safe form that stays distinct."""
    safe = re.sub(r"[^A-Za-z0-9_.-]|^[.-]", "_", name)[:60]
    return safe if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


@takes_config
def plan_studies(config: Config) -> dict[str, Study]:
    """Every study that can be run, by the name that its files have."""
    studies = [("mortality", _mortality(config))]
    studies += [(f"fmri_{slug(study.name)}", study) for study in _fmri_groups(config)]
    for name, own in config.studies.items():
        if not name or KEPT_NAMES.fullmatch(name.lower()):
            raise InputError(
                f"The study name '{name}' is kept for the paper's results. Choose another."
            )
        study = Study(
            name=name,
            part="own",
            kind=own.kind,
            question=own.question,
            compare_methods=config.compare_methods,
            splits=own.splits,
            n_train=own.n_train,
            cut=not own.time_range,
        )
        studies.append((slug(name), study))
    keys = [key.lower() for key, _ in studies]
    for key in keys:
        if keys.count(key) > 1:
            raise InputError(f"Two studies or groups are both named {key}. Rename one.")
    planned = dict(studies)
    for each in config.power:
        if (key := slug(each.study)) not in planned:
            raise InputError(
                f"power names no study {each.study}. Choose from {listing(planned, 20)}."
            )
        planned[key] = replace(planned[key], power=(*planned[key].power, each))
    return planned


def _mortality(config: Config) -> Study:
    settings = config.mortality
    kind = RemainingLives if settings.column == "dx" else Distributions
    return Study(
        name="mortality",
        part="mortality",
        kind=kind(lower=settings.start_age),
        question=settings.question,
        compare_methods=config.compare_methods,
        splits=settings.splits,
        n_train=settings.n_train,
    )


def _fmri_groups(config: Config) -> list[Study]:
    settings = config.fmri
    return [
        Study(
            name=group.name,
            part="fmri",
            kind=kind_for(settings),
            question=settings.question,
            compare_methods=config.compare_methods,
            splits=settings.splits,
            n_train=group.n_train,
            ddof=settings.ddof,
            vary=[settings.cohort.score],
        )
        for group in settings.cohort.groups
    ]
