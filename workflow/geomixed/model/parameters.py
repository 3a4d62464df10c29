import inspect
from typing import Any, Self

from geomixed.notes import InputError, listing


class Parameters:
    """scikit-learn's protocol for a model whose constructor stores its arguments untouched."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **changes: Any) -> Self:
        known = self.get_params()
        if unknown := set(changes) - set(known):
            raise InputError(f"There is no parameter {listing(unknown)}, only {listing(known)}.")
        for name, value in changes.items():
            setattr(self, name, value)
        return self

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        given = [
            f"{name}={value!r}"
            for name, value in self.get_params().items()
            if repr(value) != repr(defaults[name].default)
        ]
        return f"{type(self).__name__}({', '.join(given)})"
