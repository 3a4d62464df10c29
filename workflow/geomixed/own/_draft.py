"""The commented config that `geomixed init --from` writes."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from textwrap import wrap

from geomixed.notes import collected
from geomixed.own._cells import inline
from geomixed.own._guess import Draft, guess_study
from geomixed.own.example import _HEAD
from geomixed.readers.settings import Dialect

ORDER = ("observations", "samples", "wide", "space", "form", "columns", "rows", "recode")
PAPER = ("mortality", "fmri", "simulation")  # whose names no study may have


def drafted_config(observations: str, samples: str, folder: Path) -> str:
    """The paths are given from the working directory, and written as from the project's folder."""
    with collected():  # `geomixed check` gives the notes.
        draft = guess_study(observations, samples, Dialect())
    for key, path in (("observations", observations), ("samples", samples)):
        if path:
            draft.guess(key, _seen_from(folder, path))
    name = re.sub(r"\W+", "_", re.sub(r"\{.*?\}", "", Path(observations).name.split(".")[0]))
    name = name.strip("_") or "study"
    name = f"my_{name}" if name.lower().startswith(PAPER) else name
    lines = [
        "# Each GUESS below is read off the table, and may be wrong. Correct it, and then see by",
        "# `geomixed check` how the table is understood. config/README.md lists all settings.",
        "studies:",
        f"  {inline(name)}:",
        *_settings(draft),
    ]
    return _HEAD + "\n".join(lines) + "\n"


def _settings(draft: Draft) -> Iterator[str]:
    entry = draft.entry()
    for key in dict.fromkeys([*(key for key in ORDER if key in entry), *entry]):
        paths = [path for path in draft.values if path[0] == key]
        if paths != [(key,)]:
            yield f"    {key}:"
        for path in paths:
            indent = "  " * (len(path) + 1)
            if reason := draft.reasons[path]:
                yield from _comment(f"GUESS: {reason}{'.' * (reason[-1] != '?')}", indent)
            yield f"{indent}{inline(path[-1])}: {inline(draft.values[path])}"
    for question in draft.questions:
        yield from _comment(f"TO DO: {question}", "    ")


def _comment(text: str, indent: str) -> list[str]:
    printable = "".join(char if char.isprintable() else " " for char in text)
    return [f"{indent}# {line}" for line in wrap(printable, 96 - len(indent))]


def _seen_from(folder: Path, path: str) -> str:
    return path if Path(path).is_absolute() else Path(os.path.relpath(path, folder)).as_posix()
