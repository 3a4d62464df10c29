"""The settings under `reading`."""

from dataclasses import dataclass, field
from typing import Literal

from geomixed.notes import InputError, listing
from geomixed.readers.limits import default_limits
from geomixed.settings import Settings, setting


@dataclass(frozen=True)
class Dialect(Settings):
    """The `reading` settings. Each counts only where the file itself leaves the question open."""

    encoding: str | None = setting(None, "of files that are not Unicode, e.g. cp1252")
    decimal: Literal[".", ","] | None = setting(None, '"." or ","')
    date_order: Literal["day_first", "month_first"] | None = setting(
        None, "day_first or month_first"
    )
    sheet: str | None = setting(
        None, "of a workbook, or data frame of an .rda, if several hold the table"
    )
    century_from: int = setting(
        1950, "two-digit years lie in the hundred years from this one", ge=1500, le=2100
    )
    limits: dict[str, int] = field(
        default_factory=default_limits,
        hash=False,
        metadata={"description": "larger input is refused before it can exhaust the machine"},
    )
    duration_unit: Literal["seconds", "minutes", "hours", "days", "weeks", "years"] | None = (
        setting(
            None, "of stored durations: seconds to years; null is days, or the unit that R stored"
        )
    )

    def __post_init__(self) -> None:
        known = default_limits()
        if unknown := [key for key in self.limits if key not in known]:
            raise InputError(
                f"There is no setting reading.limits.{unknown[0]}. Known: {listing(known, 20)}."
            )
