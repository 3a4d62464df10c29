"""Spaces by their name alone."""

from typing import Any

from geomixed.spaces._stored import FORMAT_2, class_by_name
from geomixed.spaces.base import Space


def restore_space(name: str, **parameters: Any) -> Space:
    """The inverse of `Space.describe`."""
    ours = Space.registry.get(name)
    if ours and ours.__module__.startswith("geomixed.") and not _has_namesake(Space, ours):
        return ours(**parameters)
    version = 1 if name == "euclidean" and set(parameters) != FORMAT_2[name] else 2
    return class_by_name(name, set(parameters), version)(**parameters)


def _has_namesake(cls: Any, ours: type[Space]) -> bool:
    is_one = cls is not ours and vars(cls).get("name") == ours.name
    return is_one or any(_has_namesake(child, ours) for child in cls.__subclasses__())
