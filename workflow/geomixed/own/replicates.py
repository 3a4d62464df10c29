"""Several objects of one subject at one time."""

import numpy as np

from geomixed.kinds.reading import KEYS, Observed, number_visits
from geomixed.notes import assumed, warn
from geomixed.own.settings import OwnStudy
from geomixed.readers.table import Table
from geomixed.spaces.base import Space


def by_rule(observed: Observed, study: OwnStudy, space: Space, table: Table) -> Observed:
    """Each kept as an observation, or one mean for each visit."""
    repeated = observed.rows.duplicated(KEYS, keep=False)
    if not repeated.any():
        return observed
    number, visits = number_visits(observed.rows)
    counts = np.bincount(number)
    found = (
        f"{np.sum(counts > 1)} visits have up to {counts.max()} replicates "
        f"(first: {table.place(repeated.idxmax())})"
    )
    if study._replicate_rule == "keep":
        note = assumed if study.replicates else warn
        note(
            f"{found}, and each counts as an observation. If they measure one occasion again, "
            "set replicates to mean."
        )
        return observed
    assumed(f"{found}, which are replaced by their mean in the space.")
    points = space.to_chart(observed.objects)
    order = np.argsort(number, kind="stable")
    objects = observed.objects[order[np.cumsum(counts) - counts]]
    for visit, rows in enumerate(np.split(order, np.cumsum(counts)[:-1])):
        if len(rows) > 1:
            mean = space.means(np.full((1, len(rows)), 1 / len(rows)), points[rows])
            objects[visit] = space.from_chart(mean.points)[0]
    size = np.bincount(number, observed.size)
    return Observed(visits, objects, observed.coordinates, size)
