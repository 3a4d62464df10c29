"""An entry of `studies`: the settings that any own study has, and those of its kind of data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import pandas as pd

from geomixed.kinds import KINDS, _refined, kind_named
from geomixed.kinds.base import Kind
from geomixed.model._formula_text import renamed
from geomixed.model._usage import can_do_without_time, group_columns, uses
from geomixed.notes import InputError, listing
from geomixed.own._cells import chosen_cells, recoded_cells
from geomixed.readers._uses import Use
from geomixed.readers.table import Table, simplified
from geomixed.settings import Question, setting

SHARED_ROLES = ("subject", "time", "size", "visit", "sample", "coordinate")


@dataclass(frozen=True, kw_only=True)
class TableSettings(Question):
    space: str
    observations: str = field(metadata={"min_length": 1})
    covariates: str = ""
    use: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    columns: dict[str, str] = setting({})
    values: tuple[str, ...] = ()  # `columns.values` in the config
    variable: str | None = None
    wide: str | dict[str, str] = ""
    pool: Literal["never", "hour", "day", "week", "month", "year"] | float | None = None
    replicates: Literal["keep", "mean", "refuse"] | None = None
    time_unit: Literal["years", "weeks", "days", "hours", "minutes"] = "years"
    equal_sizes: int | bool = False
    time_from: Literal["as_given", "first_visit"] = "as_given"
    time_range: tuple[float, ...] = ()
    splits: int = setting(100, ge=1)
    n_train: int | None = setting(None, ge=1)
    description: str = ""
    time_label: str = ""
    value_label: str = ""
    synthetic: bool = False
    min_hours: float | None = setting(None, ge=0, le=24)
    non_wear: Literal["drop", "keep"] | None = None
    samples: str = ""
    rows: dict[str, Any] = setting({})  # by column, the cells to keep
    recode: dict[str, Any] = setting({})  # by column, the new value of each cell
    leading_zeros: Literal["keep", "ignore"] | None = None
    pool_across: tuple[str, ...] = ()
    min_size: int | None = setting(None, ge=1)
    ids_within: str = ""

    def column(self, role: str) -> str:
        return self.columns.get(role, role)

    @property
    def pooled_by_period(self) -> bool:
        return self.pool not in (None, "never")

    @property
    def by_visit(self) -> bool:
        return "visit" in self.columns

    @property
    def _has_time(self) -> bool:
        """False where columns.time is null. The table may yet turn out to have none."""
        return bool(self.column("time"))

    @property
    def _time_settings(self) -> list[str]:
        """Those that are set, of the settings that need a time."""
        given = {
            "wide": self.wide,
            "pool": self.pooled_by_period,
            "time_unit": self.time_unit != "years",
            "time_from": self.time_from != "as_given",
            "time_range": self.time_range,
        }
        return [name for name, value in given.items() if value]

    @property
    def _replicate_rule(self) -> str:
        pooled = self.pooled_by_period or self.by_visit
        return self.replicates or ("mean" if pooled else "keep")

    def _column_in(self, table: Table, name: str) -> str:
        """The heading that a setting means by a column's name or role; empty if there is none."""
        found = (each for each in (name, self.column(name)) if each and table.has(each))
        return next(map(table.heading, found), "")

    def _sample_headings(self, table: Table) -> list[str]:
        """A sheet has its ids under the name that we give them, and perhaps under its own."""
        if not self.samples:
            return []
        ids = table._texts(self.column("sample"))
        return [cell for k, cell in enumerate(table.header) if table._texts_at(k) == ids]

    def _is_categorical(self, table: Table, name: str) -> bool:
        listed = [each for each in [*self.categorical, self.cluster] if each and table.has(each)]
        return table.heading(name) in map(table.heading, listed)

    def _covariate(self, table: Table, name: str, use: Use | None = None) -> pd.Series:
        use = use or uses(self.formula, self.cluster).get(name, "plain")
        return table.covariate(name, self._is_categorical(table, name), use)


@dataclass(frozen=True, kw_only=True)
class OwnStudy(TableSettings):
    kind: Kind

    def without(self, *names: str) -> "OwnStudy":
        defaults = TableSettings(space=self.space, observations=self.observations)
        return replace(self, **{name: getattr(defaults, name) for name in names})

    def entry(self) -> dict[str, Any]:
        """As it would stand in a config."""
        entry = {each.name: getattr(self, each.name) for each in fields(TableSettings)}
        columns = {role: self.column(role) for role in ("subject", "time", *self.kind.roles)}
        entry["columns"] = columns | self.columns | {"values": entry.pop("values")}
        return entry | {name: getattr(self.kind, name) for name in settings_of(type(self.kind))}


def settings_of(kind: type[Kind]) -> dict[str, Any]:
    """A kind's own settings, with their defaults."""
    return {each.name: each.default for each in fields(kind) if not each.metadata.get("global")}


def parse_study(entry: Any, where: str) -> OwnStudy:
    from geomixed.parsing import parse, refuse_unknown  # pydantic is slow to import

    if not isinstance(entry, Mapping) or not isinstance(entry.get("columns") or {}, Mapping):
        raise InputError(f"{where} and its columns must be mappings. See config/README.md.")
    kinds = {name: kind_named(name) for name in KINDS}
    shared = [each.name for each in fields(TableSettings) if each.name != "values"]
    of_kinds = [name for kind in kinds.values() for name in settings_of(kind)]
    refuse_unknown(entry, [*dict.fromkeys(shared + of_kinds)], where)
    columns = dict(entry.get("columns") or {})
    roles = [role for kind in kinds.values() for role in kind.roles]
    refuse_unknown(columns, [*dict.fromkeys([*SHARED_ROLES, *roles, "values"])], f"{where}.columns")

    given = {name: entry[name] for name in shared if name in entry}
    given |= {"values": columns.pop("values", ()), "columns": columns}
    if isinstance(given.get("wide"), Mapping):  # YAML reads 1950 as a number, and dates as dates.
        given["wide"] = {str(column): str(time) for column, time in given["wide"].items()}
    given["rows"] = chosen_cells(given.get("rows"), f"{where}.rows")
    given["recode"] = recoded_cells(given.get("recode"), f"{where}.recode")
    study = parse(TableSettings, given, where)
    if study.samples and study.wide:
        raise InputError(f"{where} has both samples and wide. Remove one.")
    window = study.time_range
    if window and not (len(window) == 2 and window[0] < window[1]):
        raise InputError(f"{where}.time_range must be [start, end], with start below end.")
    if not isinstance(study.equal_sizes, bool) and study.equal_sizes < 2:
        raise InputError(f"{where}.equal_sizes must be true, false, or a number from 2 up.")
    if isinstance(study.pool, float) and study.pool <= 0:
        raise InputError(f"{where}.pool must be a period, such as day, or a width above 0.")
    if "coordinate" in study.columns and (study.space != "euclidean" or study.values):
        raise InputError(
            f"{where}.columns.coordinate is for the space euclidean, with one column of values. "
            "Shares have columns.part, and series columns.variable."
        )
    if study.pooled_by_period and study.by_visit:
        raise InputError(f"{where} has both pool and columns.visit. Remove one.")
    study = replace(study, formula=_in_usual_names(study))
    if study._has_time and study.column("time") not in uses(study.formula):
        names = {study.column("time"): "time"}
        study = replace(study, contrasts=tuple(each.renamed(names) for each in study.contrasts))
    if not study._has_time and not can_do_without_time(study.formula):
        raise InputError(f"{where} has no time, so it needs a formula without it, such as drug.")
    if not study._has_time and study._time_settings:
        raise InputError(f"{where} has no time. Remove {listing(study._time_settings)}.")
    rest = {name: entry[name] for name in entry if name not in shared}
    kind = _parse_kind(study.space, rest, where)
    if kind._sample_table == "pairs" and not study.samples:
        raise InputError(f"{where} needs samples: a sheet with each sample's subject and time.")
    return OwnStudy(**vars(study), kind=kind)


def _in_usual_names(study: TableSettings) -> str:
    """The formula, in which the columns of time and subject are called time and subject."""
    # Counted from the first visit, time differs from its column: as the years do from the ages.
    differs = study.time_from == "first_visit"
    names = {}
    for name, use in uses(study.formula).items():
        if simplified(name) == simplified(study.column("subject")) and use == "group":
            names[name] = "subject"
        elif simplified(name) == simplified(study.column("time")):
            beside_time = not can_do_without_time(study.formula)
            if not (differs and (beside_time or name in group_columns(study.formula))):
                names[name] = "time"
    return renamed(study.formula, names)


def _parse_kind(space: str, given: dict[str, Any], where: str) -> Kind:
    """A setting of another kind has no effect, and is a mistake unless it is the default."""
    from geomixed.parsing import parse

    kind, own = kind_named(space), {}
    for name, value in given.items():
        known = {other: settings_of(kind_named(other)) for other in KINDS}
        defaults = {other: known[other][name] for other in KINDS if name in known[other]}
        if value in defaults.values():
            continue
        if space not in defaults:
            raise InputError(f"{where}.{name} is only for {listing(defaults)}. Remove it.")
        own[name] = value
    return _refined(parse(kind, own, where))
