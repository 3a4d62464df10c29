"""An entry of `studies`."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

from geomixed.notes import InputError, listing
from geomixed.settings import Question, setting

ROLES = "subject time value probability lower upper count file latitude longitude"


@dataclass(frozen=True, kw_only=True)
class OwnStudy(Question):
    space: str
    observations: str = field(metadata={"min_length": 1})
    covariates: str = ""
    use: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    columns: dict[str, Any] = setting({})
    form: Literal["quantiles", "histogram", "samples"] = "quantiles"
    quantiles: int = 100
    lower: float | None = None
    upper: float | None = None
    alpha: float = 0.5
    variable: str | None = None
    time_from: Literal["as_given", "first_visit"] = "as_given"
    time_range: tuple[float, ...] = ()
    splits: int = setting(100, ge=1)
    n_train: int | None = setting(None, ge=1)
    time_label: str = ""
    value_label: str = ""
    synthetic: bool = False

    def entry(self) -> dict[str, Any]:
        columns: dict[str, Any] = (
            {role: role for role in ROLES.split()} | {"values": []} | self.columns
        )
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"columns": columns}


def parse_study(entry: Any, where: str) -> OwnStudy:
    from geomixed.parsing import parse

    study = parse(OwnStudy, entry, where)
    only_for = dict.fromkeys(("form", "quantiles", "lower", "upper"), ("wasserstein",))
    for key, spaces in (only_for | {"alpha": ("correlation", "power_spd")}).items():
        if study.space not in spaces and study != study.without(key):
            raise InputError(f"{where}.{key} is only for {listing(spaces)}. Remove it.")
    if (study.use or study.categorical) and not study.covariates:
        raise InputError(f"{where} names covariates but not their table. Set covariates.")
    window = study.time_range
    if window and not (len(window) == 2 and window[0] < window[1]):
        raise InputError(f"{where}.time_range must be [start, end], with start below end.")
    return study
