"""Studies that carry their settings and the recipe of their summaries."""

from dataclasses import fields
from typing import Any

from geomixed.kinds import kind_named
from geomixed.pipeline import studies
from geomixed.pipeline.settings import read_config
from geomixed.settings import Question

SUMMARIES = {
    "wasserstein": "distribution",
    "correlation": "network",
    "power_spd": "covariance",
    "log_cholesky": "covariance",
}


def initialise_study(
    self: studies.Study,
    name: str,
    part: str,
    space: str,
    methods: list[Any],
    summaries: dict[str, Any],
    splits: int,
    n_train: int | None,
    settings: dict[str, Any],
    ddof: int = 0,
    vary: list[str] | None = None,
) -> None:
    kind = kind_named(space)
    given = (each.name for each in fields(kind) if settings.get(each.name) is not None)
    studies.Study.__init__(
        self,
        name=name,
        part=part,
        kind=kind(**{key: settings[key] for key in given}),
        question=Question(method=methods[0]),
        compare_methods=len(methods) > 1,
        splits=splits,
        n_train=n_train,
        ddof=ddof,
        vary=vary,
    )
    vars(self).update(summaries=summaries, settings=settings)


def plan_studies(config: dict[str, Any]) -> dict[str, studies.Study]:
    parsed = read_config(config)
    planned = studies.plan_studies(parsed)
    groups = config.get("fmri", {}).get("cohort", {}).get("groups", ())
    entries = {"fmri": {each["name"]: each for each in groups}, "own": config.get("studies") or {}}
    for study in planned.values():
        summaries: dict[str, Any] = {"kind": SUMMARIES.get(study.space, "coordinates")}
        if study.space == "correlation":
            summaries |= config.get("networks", {})
        if study.part == "mortality" and parsed.mortality.column == "dx":
            summaries = {"kind": "remaining_life", "start_age": parsed.mortality.start_age}
        settings = entries.get(study.part, {}).get(study.name, {})
        vars(study).update(summaries=summaries, settings=settings)
    return planned
