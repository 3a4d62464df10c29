"""Models that a release pickled. Their parts have changed, so they are opened as its files are."""

import inspect
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np


def set_state(model: Any, state: dict[str, Any]) -> None:
    """A model's `__setstate__`. One of an earlier release lacks some of today's parameters."""
    ours = next(each for each in type(model).__mro__ if each.__module__.startswith("geomixed."))
    lacking = [
        each for name, each in inspect.signature(ours).parameters.items() if name not in state
    ]
    vars(model).update(state | {each.name: each.default for each in lacking})
    if lacking and state["_estimator"]:
        rebuilt = vars(_as_if_stored(ours, state))
        kept = ("space", "time_range", "subjects_", "excluded_")
        vars(model).update(rebuilt | {key: state[key] for key in kept})


def _as_if_stored(cls: Any, state: dict[str, Any]) -> Any:
    version, content = _content(state)
    arrays = {key: value for key, value in content.items() if isinstance(value, np.ndarray)}
    header = {key: value for key, value in content.items() if key not in arrays}
    text = json.dumps(header, default=lambda number: number.item())
    space = state.get("space_", state["space"])
    registry = space.registry.copy()
    space.registry[space.name] = type(space)  # The pickle knows its class, where a file does not.
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.npz")
            np.savez(path, format_version=version, kind="model", header=text, **arrays)  # type: ignore[arg-type]
            return cls.load(path)
    finally:
        space.registry.update(registry)


def _content(state: dict[str, Any]) -> tuple[int, dict[str, Any]]:
    """The format and the content of the file that the model's release would have saved."""
    estimator, covariates = vars(state["_estimator"]), vars(state["covariates_"])
    space = state.get("space_", state["space"])
    described = space.describe()  # with the parameters that its class has gained since
    variance = estimator.get("variance") and vars(estimator["variance"])
    content = {
        "space": {key: described[key] for key in described if key in ("name", *vars(space))},
        "method": state["method"],
        "ddof": state["ddof"],
        "time_range": state["time_range_"],
        "subjects": list(map(str, state["subjects_"])),
        "excluded": [],
        "levels": list(covariates["levels"].items()),
        "centre": covariates["centre"],
        "whitener": covariates["whitener"],
        "covariates": state["coded_covariates_"],
        "points": estimator["linear"].points if "linear" in estimator else estimator["points"],
        "subject": estimator["visits"].subject,
        "time": estimator["visits"].time,
        "variance": variance and [variance["ratio"].tolist(), variance["error"]],
    }
    if "ends" in estimator:
        content["ends"], content["projected"] = estimator["ends"]
    if "formula" not in state:
        return 1, content
    return 2, content | {
        "formula": state["formula"],
        "shrink": state["shrink"],
        "reasons": [],
        "of_visits": covariates["of_visits"],
        "visit_covariates": estimator["coded"][:, state["coded_covariates_"].shape[1] :],
        "cluster": state["cluster_"],
        "clusters": state["clusters_"],
        "size": state["size_"],
    }
