"""A space in a stored file, written so that it never opens as another geometry.

A name alone cannot say that: a user's space may share it with one of ours, or inherit it.
"""

import importlib
import pkgutil
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from geomixed import spaces
from geomixed.arrays import Array
from geomixed.notes import InputError, warn
from geomixed.spaces.base import Space

CLASS, PROBE = "own class", "own probe"  # No parameter can have these names.
PROBED = 3  # observations
# Our spaces and their parameters, in the formats that stored nothing else.
FORMAT_1: dict[str, set[str]] = {
    "correlation": {"alpha"},
    "euclidean": set(),
    "log_cholesky": set(),
    "power_spd": {"alpha"},
    "sphere": set(),
    "wasserstein": {"lower", "upper"},
}
FORMAT_2 = FORMAT_1 | {
    "bures_wasserstein": set(),
    "circle": {"period"},
    "composition": {"metric"},
    "euclidean": {"scale"},
    "laplacian": set(),
    "log_euclidean": set(),
    "trees": {"leaf_edges", "leaves", "splits"},
}
BY_NAME_ALONE = {1: FORMAT_1, 2: FORMAT_2}


def stored_space(space: Space, observed: Array, *, in_chart: bool) -> dict[str, Any]:
    """A user's space also has its class, and numbers that it gives for the file's observations."""
    if type(space) in _shipped().values():
        return space.describe()
    probe = _probe(space, observed, in_chart).tolist()
    return space.describe() | {CLASS: type(space).__name__, PROBE: probe}


def restored_space(
    stored: dict[str, Any], version: int, observed: Array, *, in_chart: bool
) -> Space:
    """The inverse of `stored_space`, for a file of this format."""
    parameters = {key: stored[key] for key in stored if key not in ("name", CLASS, PROBE)}
    name = stored["name"]
    if version in BY_NAME_ALONE:
        return class_by_name(name, set(parameters), version)(**parameters)
    if CLASS not in stored:
        if name not in _shipped():
            raise InputError(f"There is no space named '{name}'. Upgrade geomixed to open it.")
        return _shipped()[name](**parameters)
    classes = [each for each in _users_classes(name) if each.__name__ == stored[CLASS]]
    for cls in reversed(classes):
        try:
            probe = _probe(space := cls(**parameters), observed, in_chart)
        except (TypeError, ValueError):
            continue
        if _agree(probe, np.array(stored[PROBE])):
            return space
    problem = "gives other distances or objects than it did then" if classes else "is not defined"
    raise InputError(
        f"The file was stored with your own space {stored[CLASS]}, named '{name}', which "
        f"{problem}. Import the module that defined it then."
    )


def class_by_name(name: str, parameters: set[str], version: int) -> type[Space]:
    """The class behind a file of format 1 or 2."""
    ours, users = _shipped().get(name), _users_classes(name)
    if (chosen := Space.registry.get(name)) and ours and chosen is not ours:
        return chosen
    alike = [each for each in users if _parameters(each) == parameters]
    if ours is None or BY_NAME_ALONE[version].get(name) != parameters:
        # A class may have gained parameters since, or describe itself in a way of its own.
        if found := alike or [each for each in users if "name" in vars(each)]:
            return found[-1]
        known = " That was not the space which geomixed now has by this name." if ours else ""
        raise InputError(
            f"The file was stored with your own space named '{name}'.{known} Import the module "
            "that defines it."
        )
    if alike:
        rival = alike[-1].__name__
        doubt = f"The file names the space '{name}', which may be geomixed's or your {rival}."
        mend = f"If it is yours, set Space.registry['{name}'] = {rival} first."
        if "name" in vars(alike[-1]):
            raise InputError(f"{doubt} {mend} If not, open it where {rival} is not defined.")
        warn(f"{doubt} It is opened as geomixed's. {mend}")
    return ours


def _shipped() -> dict[str, type[Space]]:
    classes = (getattr(spaces, each) for each in spaces.__all__)
    return {each.name: each for each in classes if hasattr(each, "name")}


def _users_classes(name: str) -> list[type[Space]]:
    """Those with this name, the latest last. A user may have added one to our own folder."""
    for module in pkgutil.iter_modules(spaces.__path__):
        importlib.import_module(f"{spaces.__name__}.{module.name}")
    shipped = _shipped().values()
    return [
        each
        for each in _descendants(Space)
        if getattr(each, "name", None) == name and each not in shipped
    ]


def _descendants(cls: Any) -> Iterator[type[Space]]:
    for child in cls.__subclasses__():
        yield child
        yield from _descendants(child)


def _parameters(cls: type[Space]) -> set[str]:
    return {each.name for each in fields(cls)}


def _probe(space: Space, observed: Array, in_chart: bool) -> Array:
    """Distances among a few observations and from their midpoints, and sums of the midpoints."""
    some = observed[np.linspace(0, len(observed) - 1, PROBED).astype(int)]
    points = some if in_chart else space.to_chart(some)
    others = np.roll(points, 1, axis=0)
    halfway = space.point_geodesic(points, others, np.full(PROBED, 0.5))
    numbers = [space.point_distance(points, each) for each in (others, halfway)]
    objects = np.reshape(space.from_chart(halfway), (PROBED, -1))
    if objects.dtype.kind == "f":
        numbers.append(objects @ np.linspace(1, 2, objects.shape[1]))
    return np.concatenate(numbers)


def _agree(probe: Array, stored: Array) -> bool:
    rounding = 1e-12 * np.abs(np.nan_to_num(stored)).max()
    return probe.shape == stored.shape and np.allclose(probe, stored, 1e-6, rounding, True)
