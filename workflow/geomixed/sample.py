"""What every study is reduced to, and the words needed to present it."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from geomixed import storage
from geomixed._version import __version__
from geomixed.arrays import Array
from geomixed.large import take
from geomixed.notes import InputError, left_out, listing
from geomixed.readers._when import visit_title
from geomixed.spaces._stored import restored_space, stored_space
from geomixed.spaces.base import Space


@dataclass(frozen=True)
class Sample:
    space: Space
    objects: Array  # (N, ...)
    subject: Array  # (N,) text
    time: Array  # (N,)
    covariates: pd.DataFrame  # one complete row for each subject
    time_range: tuple[float, float]  # (0, 0) in a study without time, whose times are all 0
    visits: pd.DataFrame | None = None  # covariates of the visit: a complete row for each object
    size: Array | None = None  # (N,) how many readings, volumes or seconds are behind each object
    # Of the covariates whose file orders their categories. All others are sorted.
    levels: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def assemble(
        cls,
        space: Space,
        objects: Array,
        subject: Array,
        time: Array,
        covariates: pd.DataFrame,
        time_range: tuple[float, float] | None = None,
        visits: pd.DataFrame | None = None,
        size: Array | None = None,
        levels: dict[str, list[str]] | None = None,
    ) -> "Sample":
        """Leave out who and what lacks a covariate, and sort, so that row order changes nothing."""
        subject = np.asarray(subject, str)
        if visits is not None and visits.columns.empty:
            visits = None
        usable = complete_visits(visits, subject, time)
        rows = covariates.reindex(np.unique(subject[usable]))
        complete = rows.notna().all(axis=1)
        for name, row in rows[~complete].iterrows():
            left_out(name, f"it has no value for the covariate {listing(row.index[row.isna()])}")
        if not complete.any():
            raise InputError(
                f"No subject has all covariates. Observations have the ids {listing(rows.index, 3)}"
                f" and the covariates {listing(covariates.dropna().index, 3) or 'no full row'}."
            )
        order = np.lexsort((time, subject))
        order = order[usable[order] & np.isin(subject[order], rows.index[complete].to_numpy(str))]
        window = time_range or (float(time[order].min()), float(time[order].max()))
        return cls(
            space=space,
            objects=take(objects, order),
            subject=subject[order],
            time=time[order],
            covariates=rows[complete],
            time_range=window,
            visits=None if visits is None else visits.iloc[order].reset_index(drop=True),
            size=None if size is None else np.asarray(size, float)[order],
            levels=levels or {},
        )

    def save(self, path: storage.PathLike) -> None:
        storage.save(
            path,
            "sample",
            space=stored_space(self.space, self.objects, in_chart=False),
            objects=self.objects,
            subject=self.subject,
            time=self.time,
            covariates=self.covariates,
            time_range=self.time_range,
            visits=self.visits,
            size=self.size,
            levels=list(self.levels.items()),
        )

    @classmethod
    def load(cls, path: storage.PathLike) -> "Sample":
        stored, version = storage.load_with_version(path, "sample")
        return cls(
            restored_space(stored["space"], version, stored["objects"], in_chart=False),
            stored["objects"],
            stored["subject"],
            stored["time"],
            stored["covariates"],
            tuple(stored["time_range"]),
            stored.get("visits"),
            stored.get("size"),
            dict(stored.get("levels", [])),
        )


def complete_visits(visits: pd.DataFrame | None, subject: Array, time: Array) -> Array:
    """(N,): which visits have all their covariates. The others are listed as left out."""
    if visits is None:
        return np.ones(len(subject), bool)
    missing = visits.isna().to_numpy()
    if missing.any(axis=1).all():
        names = listing(visits.columns[missing.any(axis=0)])
        raise InputError(f"No visit has all of the covariates {names}. Leave one out.")
    for row in np.flatnonzero(missing.any(axis=1)):
        left_out(
            visit_title(subject[row], time[row]),
            f"it has no value for the covariate {listing(visits.columns[missing[row]])}",
        )
    return ~missing.any(axis=1)


@dataclass(frozen=True)
class About:
    title: str
    origin: str  # "real", "stand-in" or "synthetic"
    data: str  # printed on every figure and table
    time_label: str = "Time"
    value_label: str = "Value"
    distance_unit: str = ""
    covariate_labels: dict[str, str] = field(default_factory=dict)
    subject_labels: dict[str, str] = field(default_factory=dict)
    coordinates: list[str] = field(default_factory=list)
    lobes: list[str] = field(default_factory=list)
    group: str = ""  # which part of the data this study is
    inputs: dict[str, str] = field(default_factory=dict)  # path to SHA-256
    # Known only once the fit is checked: the times that enough subjects reach, and its flaws.
    reach: tuple[float, float] | None = None
    cautions: list[str] = field(default_factory=list)
    at_visits: bool = False  # whether the fit exists at its stored steps alone, and is no path
    conditions: list[str] = field(default_factory=list)  # without time, the names of those steps
    # What the reading found that can fake an effect, such as "part_days" or "mixed_rows".
    flags: list[str] = field(default_factory=list)
    time_unit: str = ""  # such as "year", where the reading knows it

    @property
    def caption(self) -> str:
        return f"{self.data} {self.group}".strip()

    def if_unreached(self, time: float) -> str:
        """What to add to the title of a panel at this time."""
        reached = not self.reach or self.reach[0] <= time <= self.reach[1]
        return "" if reached else " (extrapolated)"

    def names(self, count: int) -> list[str]:
        """Of the coordinates, or of a matrix's variables. Unnamed ones are numbered from 1."""
        return self.coordinates or [str(k + 1) for k in range(count)]

    def label(self, covariate: str) -> str:
        return self.covariate_labels.get(covariate, covariate)

    def save(self, path: storage.PathLike) -> None:
        content = {"format_version": storage.FORMAT_VERSION, "geomixed": __version__} | asdict(self)
        storage.write_text(path, json.dumps(content, indent=1, ensure_ascii=False))

    @classmethod
    def load(cls, path: storage.PathLike) -> "About":
        content = json.loads(Path(path).read_text("utf-8"))
        del content["format_version"]
        content.pop("geomixed", None)
        return cls(**content)


def data_line(abouts: list[About]) -> str:
    """For an output that shows several studies of the same data."""
    return " ".join(dict.fromkeys(about.data for about in abouts))
