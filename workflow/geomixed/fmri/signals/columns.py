"""Which column of a file is which region. A doubt is an error, so that columns never shift."""

import re
from pathlib import Path

import numpy as np

from geomixed.arrays import Array
from geomixed.fmri.atlas import Atlas
from geomixed.notes import InputError, assumed
from geomixed.readers.matrices import order_by_name
from geomixed.readers.numeric import Labelled
from geomixed.readers.table import simplified

NUMBERED = re.compile(r"(\D*)(\d+)(?:\.0+)?")


class RegionColumns:
    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.first_names = atlas, list[str]()

    def orientation(self, table: Labelled, path: Path) -> str:
        """Whether regions are the "rows" or the "columns": by their labels, else by the shape."""
        in_rows, in_columns = (
            bool(names and re.search(r"[^\d.]", names[-1])) for names in (table.rows, table.columns)
        )
        if in_rows == in_columns:
            in_rows, in_columns = (size in self.atlas.widths for size in table.values.shape)
        if in_rows and in_columns:
            raise InputError(
                f"{path} holds {table.values.shape} numbers, so regions could be its rows or its "
                "columns. Set fmri.timeseries.regions_in, or fmri.scans.kind if it is a matrix."
            )
        return "rows" if in_rows else "columns"

    def positions(self, count: int, names: list[str] | None, path: Path) -> Array:
        """Where each region used stands: by its name, by its number, or else by position."""
        atlas, names = self.atlas, names or []
        plain, regions = [*map(simplified, names)], [*map(simplified, atlas.regions)]
        if atlas.named and set(regions) <= set(plain) and len(set(plain)) == count:
            return np.array([plain.index(region) for region in regions])
        if count not in atlas.widths:
            raise InputError(
                f"{path} has {count} regions, not {' or '.join(map(str, atlas.widths))}. Keep a "
                "column for every region, or set fmri.atlas or fmri.timeseries.regions_in."
            )
        if not names:
            return np.array(atlas.used)
        numbered = [match for match in map(NUMBERED.fullmatch, plain) if match]
        if 2 * len(numbered) > count and len({match[1] for match in numbered}) == 1:
            return self._by_number([int(match[2]) for match in numbered], count, path)
        own = map(simplified, atlas.names)
        if atlas.named and any(a in regions and a != b for a, b in zip(plain, own, strict=False)):
            raise InputError(f"{path} has some of the atlas's names, out of place. Correct them.")
        assumed("Its names are not the atlas's, so regions are taken in the first file's order.")
        self.first_names = self.first_names or names
        return order_by_name(names, self.first_names, path)[atlas.used]

    def _by_number(self, numbers: list[int], count: int, path: Path) -> Array:
        """Numbers must count the regions from 0 or 1, or be codes, like AAL's from 2001."""
        ordered = sorted(set(numbers))
        counts = ordered[0] <= 1 and ordered[-1] - ordered[0] == count - 1
        if len(ordered) != count or not (
            counts or ordered == self.atlas.labels or ordered[0] > 1000
        ):
            raise InputError(f"The numbers of the regions in {path} have gaps. Give every region.")
        return np.argsort(numbers)[self.atlas.used]
