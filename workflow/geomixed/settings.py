"""How a setting is declared, and the settings that every study has.

Settings are frozen dataclasses. They are the schema and hold the defaults: `config/config.yaml`
is written from them.
"""

from copy import copy
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Literal, Self, TypeVar

Value = TypeVar("Value")
Method = Literal["two_step", "reml"]


def setting(default: Value, meaning: str = "", **limits: Any) -> Value:
    """A field with its comment, and with limits in pydantic's words, like `ge` or `min_length`."""
    metadata = {"description": meaning, **limits}
    if isinstance(default, dict):
        return field(default_factory=lambda: copy(default), metadata=metadata)
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Settings:
    __pydantic_config__: ClassVar = {
        "extra": "forbid",
        "allow_inf_nan": False,
        "coerce_numbers_to_str": True,
    }

    def without(self, *names: str) -> Self:
        """With these at their defaults, so that a job which ignores them does not rerun."""
        return self.only(*(each.name for each in fields(self) if each.name not in names))

    def only(self, *names: str) -> Self:
        """With all others at their defaults."""
        return type(self)(**{name: getattr(self, name) for name in names})


_Place = float | str  # a number, or a category's level


@dataclass(frozen=True)
class _Comparison(Settings):
    """The arguments of `analysis.compare`."""

    compare: str
    by: str | tuple[str, ...] = ()
    at: dict[str, _Place | tuple[_Place, ...]] = setting({})

    def renamed(self, names: dict[str, str]) -> "_Comparison":
        """With the names that the formula's columns have in the model, such as time for week."""
        by = [self.by] if isinstance(self.by, str) else self.by
        return _Comparison(
            names.get(self.compare, self.compare),
            tuple(names.get(name, name) for name in by),
            {names.get(name, name): values for name, values in self.at.items()},
        )


@dataclass(frozen=True)
class _Power(Settings):
    """The arguments of `analysis.power`, and the study that is the pilot."""

    study: str
    term: str
    subjects: tuple[int, ...] = ()
    effect: float = setting(1.0, ge=0)
    distance: float | None = setting(None, ge=0)
    simulations: int = setting(400, ge=1)


@dataclass(frozen=True, kw_only=True)
class Question(Settings):
    """What a study asks of its sample."""

    method: Method | None = setting(None, "two_step or reml; null for the global one")
    formula: str = setting("", 'for reml, e.g. "arm * time + age"; empty for (covariates) * time')
    shrink: bool = setting(False, "shrink the population's effects in fits and predictions")
    cluster: str = setting("", "a column of sites or families, which are resampled whole")
    weights: Literal["size"] | None = setting(
        None, "size, for reml: objects of more readings count as more precise"
    )
    reference: dict[str, str] = setting({}, "the first level of a category, e.g. {arm: placebo}")
    contrasts: tuple[_Comparison, ...] = setting(
        (), "for the page, e.g. [{compare: arm, by: time, at: {time: [4, 8]}}]; [] for the usual"
    )

    @property
    def question(self) -> "Question":
        """These settings alone, out of all that a study has."""
        return Question(**{each.name: getattr(self, each.name) for each in fields(Question)})


@dataclass(frozen=True)
class Inference(Settings):
    level: float = setting(0.95, gt=0, lt=1)
    resamples: int = setting(200, "bootstrap replicates", ge=2)
    permutations: int = setting(999, ge=1)
    shuffles: int = setting(20, "refits of the no-change control", ge=1)
    time_points: int = setting(5, "along the path, for bands and the control", ge=2, le=101)
