"""Checking the config before any job starts, with messages that a user can act on."""

import copy
import datetime
import difflib
import math
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from geomixed.notes import InputError, listing
from geomixed.readers.table import simplified

Config = dict[str, Any]
SPACE_SETTINGS = {
    **dict.fromkeys(("form", "quantiles", "lower", "upper"), ("wasserstein",)),
    "alpha": ("correlation", "power_spd"),
}
WORDS = {"true": True, "false": False, "null": None, "none": None, "~": None, "": None}


def checked(config: Config, schema_file: Path) -> Config:
    """A copy with text turned into the types meant, and defaults filled in."""
    schema = yaml.safe_load(schema_file.read_text("utf-8"))
    config = _typed(copy.deepcopy(config), schema, "config")
    for error in jsonschema.Draft202012Validator(schema).iter_errors(config):
        where = ".".join(map(str, error.absolute_path)) or "the config"
        raise InputError(
            f"In {where}: {error.message}. See config/README.md for the allowed values."
        )
    _fill_mortality(config["mortality"])
    _name_covariates(config["fmri"]["cohort"])
    _check_together(config)
    for name, study in config["studies"].items():
        _check_study(name, study, schema["properties"]["studies"]["additionalProperties"])
    return config


def _typed(value: Any, schema: Config, where: str) -> Any:
    """YAML reads 1e-6 as text and NO as false, and nested --config values all arrive as text."""
    types = [schema["type"]] if isinstance(schema.get("type"), str) else schema.get("type", [])
    if "object" in types and (value is None or isinstance(value, dict)):
        return _typed_mapping(value or {}, schema, where)
    if "array" in types and isinstance(value, list):
        return [_typed(item, schema["items"], where) for item in value]
    if isinstance(value, str) and value.lower() in WORDS:
        word = WORDS[value.lower()]
        if ("null" if word is None else "boolean") in types:
            return word
    if isinstance(value, str) and {"number", "integer"} & set(types):
        try:
            value = float(value)
        except ValueError:
            return value
    if isinstance(value, datetime.date):
        raise InputError(f"{where} is a date. Give a number, like the year 2015.5, or quote it.")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{where} is {value}. Give a finite number.")
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if types == ["string"] and isinstance(value, bool):
        raise InputError(f"{where} was read as {value}. Put quotes around words like NO and on.")
    if types == ["string"] and (value is None or isinstance(value, int | float)):
        return "" if value is None else str(value)
    return value


def _typed_mapping(value: Config, schema: Config, where: str) -> Config:
    known, others = schema.get("properties", {}), schema["additionalProperties"]
    typed = {}
    for key, item in (
        {k: v["default"] for k, v in known.items() if "default" in v} | value
    ).items():
        place = f"{where}.{key}".removeprefix("config.")
        if key not in known and not others:
            close = difflib.get_close_matches(str(key), known, 1)
            hint = f"Did you mean {close[0]}?" if close else f"Known here: {listing(known, 30)}."
            raise InputError(f"There is no setting {place}. {hint}")
        typed[str(key)] = _typed(item, known.get(key, others), place)
    return typed


def _fill_mortality(settings: Config) -> None:
    """The packaged data has no table for 2019, and no unemployment."""
    own_tables = settings["life_tables"] or settings["download"]["hmd"]
    settings["last_year"] = settings["last_year"] or (2019 if own_tables else 2020)
    if not (settings["covariates"] or settings["download"]["world_bank"]):
        settings["indicators"] = [
            each for each in settings["indicators"] if each["name"] != "unemployment"
        ]
        for each in settings["indicators"]:
            if each["name"] not in ("gdp", "fertility", "growth"):
                raise InputError(
                    f"The packaged data has no {each['name']}. Set mortality.covariates."
                )
            if each["name"] == "gdp":
                each["label"] = "GDP per capita (constant $)"


def _name_covariates(cohort: Config) -> None:
    """Age and ADAS-13 are treated specially, so they get one spelling."""

    def usual(name: str) -> str:
        return simplified(name) if simplified(name) in ("age", "adas13") else name

    cohort["score"], cohort["covariates"] = (
        usual(cohort["score"]),
        [*map(usual, cohort["covariates"])],
    )
    cohort["columns"] = {usual(role): column for role, column in cohort["columns"].items()}
    roles = {"subject", "session", "date", "group"}
    if taken := roles & set(cohort["covariates"]):
        raise InputError(
            f"A covariate cannot be named {listing(taken)}. Rename it in fmri.cohort.columns."
        )
    if unknown := set(cohort["columns"]) - roles - set(cohort["covariates"]):
        raise InputError(
            f"fmri.cohort.columns: {listing(unknown)} is neither a covariate nor a role."
        )


def _check_together(config: Config) -> None:
    mortality, fmri = config["mortality"], config["fmri"]
    band, cohort, download = fmri["denoise"], fmri["cohort"], mortality["download"]
    names = [each["name"].casefold() for each in mortality["indicators"]]
    rules = {
        "mortality.first_year must be before last_year": mortality["first_year"]
        < mortality["last_year"],
        "mortality.max_age must be 5 or more above start_age": mortality["max_age"]
        >= mortality["start_age"] + 5,
        "mortality.indicators must have different names": len(set(names)) == len(names),
        "Set mortality.life_tables or mortality.download.hmd, not both": not (
            mortality["life_tables"] and download["hmd"]
        ),
        "Set mortality.covariates or mortality.download.world_bank, not both": not (
            mortality["covariates"] and download["world_bank"]
        ),
        "To be downloaded, all mortality.indicators need a code": not download["world_bank"]
        or all("code" in each for each in mortality["indicators"]),
        "fmri.denoise.high_pass must be below low_pass": (band["high_pass"] or 0)
        < (band["low_pass"] or math.inf),
        "fmri.cohort.score must be one of fmri.cohort.covariates": cohort["score"]
        in cohort["covariates"],
        "fmri.cohort.table is set, so fmri.scans.path must be too": fmri["scans"]["path"]
        or not cohort["table"],
        "Nothing is to be run. Fill in paper or studies": config["paper"] or config["studies"],
    }
    for message, holds in rules.items():
        if not holds:
            raise InputError(f"{message}.")


def _check_study(name: str, study: Config, schema: Config) -> None:
    """A setting that would have no effect is a mistake."""
    for key, spaces in SPACE_SETTINGS.items():
        if study["space"] not in spaces and study[key] != schema["properties"][key]["default"]:
            raise InputError(f"studies.{name}.{key} is only for {listing(spaces)}. Remove it.")
    if (study["use"] or study["categorical"]) and not study["covariates"]:
        raise InputError(f"studies.{name} names covariates but not their table. Set covariates.")
    window = study["time_range"]
    if window and not (len(window) == 2 and window[0] < window[1]):
        raise InputError(f"studies.{name}.time_range must be [start, end], with start below end.")
