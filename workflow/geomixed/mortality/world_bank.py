"""Replies of the World Bank's API."""

import json
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from geomixed.mortality.settings import Indicator
from geomixed.notes import InputError, listing
from geomixed.readers.cells import Dialect, decode
from geomixed.readers.files import Source


def parse_reply(reply: Any, name: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The paging details and the rows of one reply of the World Bank's API."""
    match reply:
        case [{"message": message}, *_]:
            raise InputError(f"{name} is an error of the World Bank: {json.dumps(message)[:200]}.")
        case [{"page": _, "pages": _} as paging, list() | None as rows]:
            return paging, rows or []
    raise InputError(f"{name} is not a reply of the World Bank's API. Download it again.")


def _json(source: Source, dialect: Dialect) -> Any:
    try:
        return json.loads(decode(source.read(), source.name, dialect)[0])
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{source.name} is not whole JSON ({error}). Download it again.") from None


def read_replies(
    sources: list[Source], indicators: Sequence[Indicator], dialect: Dialect
) -> list[pd.DataFrame]:
    """Rows of country, name, year and value. All pages of a request must be there."""
    names = {each.code: each.name for each in indicators if each.code}
    frames = []
    seen: dict[tuple[Any, ...], dict[int, str]] = {}  # the file of each page of each request
    for source in sources:
        file = source.name
        paging, rows = parse_reply(_json(source, dialect), file)
        try:
            frame = pd.DataFrame(
                {
                    "country": [row.get("countryiso3code") or row["country"]["id"] for row in rows],
                    "name": [row["indicator"]["id"] for row in rows],
                    "year": np.array([row["date"] for row in rows], float),
                    "value": np.array([row["value"] for row in rows], float),
                },
                [f"{k + 1} of {PurePath(file).name}" for k in range(len(rows))],
            )
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(f"{file} has rows that are not yearly indicator values.") from None
        request = (*frame["name"][:1], paging.get("total"), int(paging["pages"]))
        seen.setdefault(request, {})[int(paging["page"])] = file
        frames.append(frame.assign(name=frame["name"].map(names)).dropna(subset="name"))
    for (*_, count), pages in seen.items():
        if len(pages) < count:
            raise InputError(
                f"{listing(pages.values())} holds only page {listing(pages)} of {count}. Put the "
                "other pages beside it, or download again with a larger per_page."
            )
    return frames
