"""Work that several jobs can share. The result does not depend on how many do."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geomixed import storage
from geomixed.large import joined
from geomixed.notes import collected, repeat

Rows = dict[str, Any]  # arrays or lists, with a row for each task


def shared(step: Any, tasks: int, work: Callable[[slice], Rows]) -> Rows | None:
    """The rows of all tasks: done here, or read from the input `parts` if the job has one.

    The job of a part does its share, stores it, and gets None.
    """
    if "part" in step.wildcards.keys():  # noqa: SIM118  (not a dict)
        number, count = map(int, step.wildcards.part.split("of"))
        share = slice(tasks * (number - 1) // count, tasks * number // count)
        with collected() as notes:
            rows = work(share) if share.start < share.stop else {}
        storage.save(step.output.part, "part", notes=notes, **rows)
        return None
    if not step.input.parts:
        return work(slice(0, tasks))
    parts = [storage.load(path, "part") for path in step.input.parts]
    for part in parts:
        repeat(part.pop("notes"))
    parts = [part for part in parts if part]
    return {name: _together([part[name] for part in parts]) for name in parts[0]}


def _together(pieces: list[Any]) -> Any:
    if isinstance(pieces[0], np.ndarray):
        return joined(pieces)
    return [row for piece in pieces for row in piece]
