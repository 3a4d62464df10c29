"""The whole config, checked before any job starts."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from geomixed.fmri.settings import Fmri
from geomixed.mortality.settings import Mortality
from geomixed.networks import Networks
from geomixed.notes import InputError
from geomixed.own.settings import OwnStudy, parse_study
from geomixed.readers.cells import Dialect
from geomixed.settings import Inference, Method, Settings, _Power, setting
from geomixed.simulation.settings import Simulation

Result = TypeVar("Result")


@dataclass(frozen=True)
class Validation(Settings):
    root: bool = setting(True, "false reports the mean square in place of its root")


@dataclass(frozen=True)
class Config(Settings):
    seed: int = setting(2023, "all random results follow from it", ge=0)
    paper: tuple[Literal["mortality", "fmri", "simulation"], ...] = setting(
        ("mortality", "fmri", "simulation"), "the parts that the default run makes"
    )
    method: Method = setting("two_step", "two_step (the paper's) or reml")
    compare_methods: bool = setting(True, "also fit, validate and test the other method")
    parts: int | None = setting(
        None, "jobs that share each heavy stage; null for one for every 500 scans", ge=1
    )
    most_exported: int = setting(
        20_000_000, "numbers in a file of subjects' endpoints; more are not computed", ge=0
    )
    studies: dict[str, OwnStudy] = setting({}, "your own data: see config/README.md")
    reading: Dialect = setting(Dialect(), "each counts only where a file leaves the question open")
    validation: Validation = Validation()
    inference: Inference = Inference()
    networks: Networks = Networks()
    mortality: Mortality = Mortality()
    fmri: Fmri = Fmri()
    simulation: Simulation = Simulation()
    power: tuple[_Power, ...] = setting(
        (), 'for the page, e.g. [{study: trial, term: "arm:time", subjects: [40, 80], effect: 1}]'
    )
    compare_splits: int | None = setting(
        20, "for models that are only compared; null for all", ge=1
    )
    caption_files: bool = setting(
        False, "move each figure's title and cautions into a text file beside it"
    )


def read_config(values: Mapping[str, Any]) -> Config:
    """Typed and checked, with the global method in every part that names none of its own."""
    from geomixed.parsing import parse  # pydantic is slow to import, and jobs do not need it

    config = parse(Config, {**values, "studies": {}})
    if not isinstance(values.get("studies"), Mapping | None):
        raise InputError("studies must give each study's settings under its name.")
    studies = {
        str(name): parse_study(entry, f"studies.{name}")
        for name, entry in (values.get("studies") or {}).items()
    }
    if not (config.paper or studies):
        raise InputError("Nothing is to be run. Fill in paper or studies.")
    if len(set(config.paper)) < len(config.paper):
        raise InputError("paper names a part twice. Remove one.")

    def with_method(part: Any) -> Any:
        return replace(part, method=part.method or config.method)

    return replace(
        config,
        studies={name: with_method(study) for name, study in studies.items()},
        mortality=with_method(config.mortality.completed()),
        fmri=with_method(config.fmri.completed()),
        simulation=with_method(config.simulation),
    )


def takes_config(function: Callable[..., Result]) -> Callable[..., Result]:
    """Let a function's argument `config` be a plain mapping too, as `checked` returns it."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def converting(*positional: Any, **named: Any) -> Result:
        call = signature.bind(*positional, **named)
        if isinstance(call.arguments["config"], Mapping):
            call.arguments["config"] = read_config(call.arguments["config"])
        return function(*call.args, **call.kwargs)

    return converting


def as_plain(value: Any) -> Any:
    """Settings as the mappings and lists of a config file."""
    if isinstance(value, OwnStudy):
        return as_plain(value.entry())
    if is_dataclass(value):
        return {each.name: as_plain(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, Mapping):
        return {key: as_plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        # An indicator or a group is short without what it leaves unset.
        return [_stated(item) if is_dataclass(item) else item for item in value]
    return value


def checked(config: Mapping[str, Any], schema_file: Path | None = None) -> dict[str, Any]:
    """`read_config` for programs that want a plain mapping. They need not name a schema."""
    return as_plain(read_config(config))


def _stated(item: Any) -> dict[str, Any]:
    return {key: value for key, value in as_plain(item).items() if value not in (None, "", [])}
