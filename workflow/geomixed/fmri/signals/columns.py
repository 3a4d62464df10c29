"""Which column of a file is which region. A doubt is an error, so that columns never shift."""

import re
from pathlib import Path

import numpy as np

from geomixed.arrays import Array
from geomixed.fmri.atlas import AAL_CEREBRUM, Atlas
from geomixed.notes import InputError, assumed, listing, warn
from geomixed.readers.matrices import order_by_name
from geomixed.readers.numeric import Labelled
from geomixed.readers.table import simplified

AAL_CODES = (2001, 8302)  # of its first and its last cerebral region
NUMBERED = re.compile(r"(\D*)(\d+)(?:\.0+)?")


class RegionColumns:
    def __init__(self, atlas: Atlas) -> None:
        self.atlas = atlas
        self.first_names: list[str] = []
        self.first_codes: list[int] = []

    def orientation(self, table: Labelled, path: Path) -> str:
        """Whether regions are the "rows" or the "columns": by their labels, else by the shape."""
        in_rows, in_columns = _are_words(table.rows), _are_words(table.columns)
        if table.columns and not table.rows:
            return "columns"
        if in_rows == in_columns:
            in_rows, in_columns = (size in self.atlas.widths for size in table.values.shape)
            if in_rows and not in_columns:
                assumed("By its shape, its rows are the regions (fmri.timeseries.regions_in).")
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
        if atlas.is_aal:
            raise InputError(_not_aal(path, names))
        (warn if atlas.named else assumed)(
            "Its names are not the atlas's, so regions are taken in the first file's order."
        )
        self.first_names = self.first_names or names
        return order_by_name(names, self.first_names, path)[atlas.used]

    def _by_number(self, numbers: list[int], count: int, path: Path) -> Array:
        """Numbers must count the regions from 0 or 1, or be codes, like AAL's from 2001."""
        ordered = sorted(set(numbers))
        counts = ordered[0] <= 1 and ordered[-1] - ordered[0] == count - 1
        are_codes = ordered[-1] > 2 * count
        if len(ordered) != count or not (counts or are_codes or ordered == self.atlas.labels):
            raise InputError(f"The numbers of the regions in {path} have gaps. Give every region.")
        if are_codes:
            self._check_codes(ordered, path)
        return np.argsort(numbers)[self.atlas.used]

    def _check_codes(self, codes: list[int], path: Path) -> None:
        """They must be the atlas's where it has codes, and the same in every file."""
        if self.atlas.is_aal and (codes[0], codes[AAL_CEREBRUM - 1]) != AAL_CODES:
            raise InputError(_not_aal(path, list(map(str, codes))))
        if not self.first_codes:
            has_codes = self.atlas.labels[-1] > len(self.atlas.labels)
            self.first_codes = self.atlas.labels if has_codes else codes
        for code, expected in zip(codes, self.first_codes, strict=False):
            if code != expected:
                raise InputError(
                    f"{path} has the region {code} where the atlas or the first file has "
                    f"{expected}. Give the same regions in all."
                )


def _are_words(labels: list[str] | None) -> bool:
    return bool(labels and re.search(r"[^\d.]", labels[-1]))


def _not_aal(path: Path, names: list[str]) -> str:
    return (
        f"The regions of {path} ({listing(names, 3)}) are not those of AAL, the default atlas. "
        "Describe yours in fmri.atlas, by `labels` or `regions`."
    )
