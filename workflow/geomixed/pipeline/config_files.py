"""Config files, read as Snakemake reads them, but with the place of a mistake."""

from pathlib import Path
from typing import Any

import yaml

from geomixed.notes import InputError


def merged_files(paths: list[Path]) -> dict[str, Any]:
    """Later files override earlier ones, key by key."""
    values: dict[str, Any] = {}
    for path in paths:
        values = _overridden(values, _read(path))
    return values


def _read(path: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name.") from None
    except yaml.MarkedYAMLError as error:
        marks = [mark for mark in (error.context_mark, error.problem_mark) if mark]
        lines = " to ".join(dict.fromkeys(str(mark.line + 1) for mark in marks))
        raise InputError(
            f"{path}, line {lines}, is not valid YAML: {error.problem}. Indent with spaces, and "
            "put text that has a colon or a bracket in quotes."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not text in UTF-8. Save it in that encoding.") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} holds no settings. Write them as key: value.")
    return content or {}


def _overridden(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _overridden(old.get(key), value) for key, value in new.items()}
