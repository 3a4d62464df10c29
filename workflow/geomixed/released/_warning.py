"""The warning of every shim."""

import sys
import warnings
from types import FrameType


def superseded(old: str, new: str) -> None:
    """Warn at the line that used `old`. Python shows that once for each line."""
    frame: FrameType | None = sys._getframe(1)
    level = 2
    while frame and (module := frame.f_globals.get("__name__", "")).startswith(
        ("geomixed.released", "importlib")
    ):
        level += "_bootstrap" not in module  # `warn` itself passes over the import machinery.
        frame = frame.f_back
    message = f"geomixed keeps {old} for earlier programs. Use {new}.".replace(":", ".")
    warnings.warn(message, DeprecationWarning, stacklevel=level)
