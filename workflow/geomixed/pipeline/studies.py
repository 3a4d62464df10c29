"""The studies that a config asks for, as the generic rules see them."""

import hashlib
import re
from dataclasses import dataclass
from typing import Any

from geomixed.notes import InputError

Config = dict[str, Any]
NO_COVARIATES = "no_covariates"
SUMMARIES = {
    "wasserstein": "distribution",
    "correlation": "network",
    "power_spd": "covariance",
    "log_cholesky": "covariance",
}


@dataclass(frozen=True)
class Study:
    name: str
    part: str  # "mortality", "fmri" or "own"
    space: str
    methods: list[str]  # the configured one first
    summaries: dict[str, Any]
    splits: int
    n_train: int | None
    settings: Config  # the fMRI group, or the entry of `studies`
    ddof: int = 0
    vary: list[str] | None = None  # the covariates shown; None for all

    @property
    def models(self) -> list[str]:
        return [*self.methods, NO_COVARIATES]


def slug(name: str) -> str:
    """The name itself if it is safe in paths and links, else a safe form that stays distinct."""
    safe = re.sub(r"[^A-Za-z0-9_.-]|^[.-]", "_", name)[:60]
    return safe if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def plan_studies(config: Config) -> dict[str, Study]:
    """Every study that can be run, by the name that its files have."""

    def methods(first: str) -> list[str]:
        return [first, *({"two_step", "reml"} - {first} if config["compare_methods"] else ())]

    def summaries(kind: str) -> dict[str, Any]:
        return {"kind": kind, **(config["networks"] if kind == "network" else {})}

    mortality, fmri, usual = config["mortality"], config["fmri"], methods(config["method"])
    life = (
        {"kind": "remaining_life", "start_age": mortality["start_age"]}
        if mortality["column"] == "dx"
        else summaries("distribution")
    )
    studies = [
        (
            "mortality",
            Study(
                "mortality",
                "mortality",
                "wasserstein",
                usual,
                life,
                mortality["splits"],
                mortality["n_train"],
                {},
            ),
        )
    ]
    for group in fmri["cohort"]["groups"]:
        study = Study(
            group["name"],
            "fmri",
            "correlation",
            usual,
            summaries("network"),
            fmri["splits"],
            group.get("n_train"),
            group,
            fmri["ddof"],
            [fmri["cohort"]["score"]],
        )
        studies.append((f"fmri_{slug(group['name'])}", study))
    for name, own in config["studies"].items():
        if not name or re.fullmatch(
            r"(mortality|fmri|simulation)(_(effect|years|matrices|networks)(_.*)?)?", name.lower()
        ):
            raise InputError(
                f"The study name '{name}' is kept for the paper's results. Choose another."
            )
        kind = SUMMARIES.get(own["space"], "coordinates")
        study = Study(
            name,
            "own",
            own["space"],
            methods(own["method"] or config["method"]),
            summaries(kind),
            own["splits"],
            own["n_train"],
            own,
        )
        studies.append((slug(name), study))
    keys = [key.lower() for key, _ in studies]
    if repeated := next((key for key in keys if keys.count(key) > 1), None):
        raise InputError(f"Two studies or groups are both named {repeated}. Rename one.")
    return dict(studies)
