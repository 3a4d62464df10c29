"""Days on which a device was worn in part or not at all, which can fake a change."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geomixed.arrays import Array
from geomixed.kinds.reading import Observations, Outcome, number_visits
from geomixed.notes import InputError, assumed, collected, left_out, listing, warn
from geomixed.own._days import MINUTES, Coverage, number_days
from geomixed.own.settings import OwnStudy

FEWEST_READINGS = 6  # in a day, for anything to be said of it
LEVEL = 0.01
SHORT, VERY_SHORT = 1 / 6, 0.45  # the shares of the usual hours that a day lacks
LEAST_HOURS = 2  # that it must lack
BEYOND_CHANCE = 15  # times the unevenness: readings at random times leave no such gap
NAMED, NOTED = 8, 200


def worn_days(
    source: Observations, study: OwnStudy, outcome: Outcome
) -> tuple[Observations, list[str]]:
    """The rows that `min_hours` and `non_wear` keep, and the flags for what is still wrong."""
    is_pooled = outcome.row == "reading" or (outcome.row == "object" and study.pooled_by_period)
    by_days = is_pooled and study.pooled_by_period and study.pool != "hour"
    by_days = by_days and source.table.holds_dates(study.column("time"))
    if study.min_hours and not by_days:
        raise InputError(
            "min_hours needs readings with dates, pooled by day or more. Set pool, or use min_size."
        )
    if study.non_wear == "drop" and not is_pooled:
        raise InputError("non_wear needs readings that are pooled into visits. Remove it.")
    if not is_pooled:
        return source, []
    days, flags = _Days(source, study, outcome), []
    dropped = days.only_zeros & (study.non_wear == "drop")
    days.leave_out(dropped, "it has only zeros (non_wear)")
    if study.min_hours:
        short = (days.coverage.hours < study.min_hours) & ~dropped
        days.leave_out(short, f"its readings cover under {study.min_hours:g} hours (min_hours)")
        dropped = dropped | short
    if dropped.all():
        raise InputError(
            f"No day is left in {source.table.name}, whose readings cover up to "
            f"{days.coverage.hours.max():.3g} hours of one. Lower min_hours."
            if study.min_hours
            else f"{source.table.name} has only zeros. Remove non_wear."
        )
    used = ~dropped & ~_too_small(days, ~dropped)
    if _warn_of_non_wear(days, used):
        flags.append("non_wear")
    if by_days and study.min_hours != 0 and _warn_of_part_days(days, used & ~days.only_zeros):
        flags.append("part_days")
    if dropped.any():
        kept = ~dropped[days.of_reading]
        source = replace(source, table=source.table.rows(kept), keys=source.keys[kept])
    return source, flags


@dataclass(frozen=True)
class _Days:
    """Each subject's calendar days; or, where times are no dates, their visits."""

    source: Observations
    study: OwnStudy
    outcome: Outcome

    @cached_property
    def _minutes(self) -> Array | None:
        """(N,): on the local clock, since 1970."""
        table, column = self.source.table, self.study.column("time")
        if not (column and table.holds_dates(column)):
            return None
        with collected():  # The times have had their notes.
            return table._stamps(column, True).written.astype("M8[m]").astype(np.int64)

    @cached_property
    def _numbered(self) -> tuple[Array, Array, Array]:
        keys = self.source.keys
        if self._minutes is None:
            return number_days(keys["subject"].factorize()[0], keys["time"].to_numpy())
        subject = self.source.table.ids(self.study.column("subject")).cat.codes.to_numpy()
        return number_days(subject, self._minutes // MINUTES)

    @property
    def of_reading(self) -> Array:
        return self._numbered[0]

    @property
    def at_an_end(self) -> Array:
        """(D,): the first and the last of each stretch of days."""
        follows = self._numbered[2]
        return ~follows | ~np.r_[follows[1:], False]

    @cached_property
    def is_zero(self) -> Array:
        """(N,): the readings that may stand for no reading."""
        table, none = self.source.table, np.zeros(len(self.of_reading), bool)
        if self.study.non_wear == "keep":
            return none
        try:
            with collected():
                zeros = [table.numbers(name).to_numpy() == 0 for name in self.outcome.columns]
        except InputError:  # They are no numbers, or the kind of data will say what is wrong.
            return none
        return np.all(zeros, axis=0) if zeros else none

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.of_reading)

    @cached_property
    def only_zeros(self) -> Array:
        return np.bincount(self.of_reading, self.is_zero) == self.sizes

    @cached_property
    def coverage(self) -> Coverage:
        assert self._minutes is not None
        worn = slice(None) if self.is_zero.all() else ~self.is_zero
        return Coverage.of(self.of_reading[worn], self._minutes[worn] % MINUTES, self._numbered[2])

    def names(self, which: Array) -> list[str]:
        first = self._numbered[1][which]
        keys = self.source.keys.iloc[first]
        if self._minutes is None:
            when = [f" at time {time:.6g}" * self.study._has_time for time in keys["time"]]
            return [f"{name}{each}" for name, each in zip(keys["subject"], when, strict=True)]
        subjects = self.source.table.ids(self.study.column("subject")).iloc[first]
        dates = (self._minutes[first] // MINUTES).astype("M8[D]")
        return [f"{name} on {date}" for name, date in zip(subjects, dates, strict=True)]

    def named(self, which: Array, what: str) -> str:
        """The first few, for a warning. A note has the rest."""
        names = self.names(which)
        if len(names) > NAMED:
            assumed(f"These {what} are used: {listing(names, NOTED)}.")
        return listing(names, NAMED)

    def leave_out(self, which: Array, reason: str) -> None:
        for name in self.names(which) if which.any() else []:
            left_out(f"The day of {name}", reason)


def _too_small(days: _Days, kept: Array) -> Array:
    """(D,): the days of those visits which `min_size` will leave out."""
    study, first = days.study, days._numbered[1]
    # Under pool: hour, a day has several visits.
    are_whole = study.pool != "hour" and (study.pooled_by_period or days._minutes is None)
    if (
        not (study.min_size and are_whole)
        or days.outcome.row != "reading"
        or "size" in study.columns
    ):
        return np.zeros_like(kept)
    visit = number_visits(days.source.keys.iloc[first])[0]
    return np.bincount(visit, days.sizes * kept)[visit] < study.min_size


def _warn_of_non_wear(days: _Days, kept: Array) -> bool:
    """Of days of only zeros, which the zeros of the other days do not make likely."""
    others = ~days.only_zeros[days.of_reading]
    if not others.any():
        return False
    chance = days.is_zero[others].mean() ** days.sizes * len(kept)
    found = kept & days.only_zeros & (days.sizes >= FEWEST_READINGS) & (chance < LEVEL)
    if found.any():
        warn(
            f"{found.sum()} of {kept.sum()} days have only zeros, as when a device is not worn: "
            f"{days.named(found, 'days of only zeros')}. They can fake a change. To leave them "
            "out, set non_wear: drop; if the zeros are real, non_wear: keep.",
            "non_wear",
        )
    return bool(found.any())


def _warn_of_part_days(days: _Days, kept: Array) -> bool:
    """If a day is far shorter than chance allows, or if short ones gather at the records' ends."""
    coverage, at_an_end = days.coverage, days.at_an_end
    lacking = coverage.usual - coverage.hours
    short = kept & (lacking >= max(SHORT * coverage.usual, LEAST_HOURS))
    if coverage.moments < FEWEST_READINGS or not short.any():
        return False
    from scipy.stats import hypergeom  # slow to import

    far = max(VERY_SHORT * coverage.usual, BEYOND_CHANCE * coverage.unevenness)
    at_ends = hypergeom(kept.sum(), (kept & at_an_end).sum(), short.sum())
    if lacking[short].max() < far and at_ends.sf((short & at_an_end).sum() - 1) >= LEVEL:
        return False
    whole = coverage.hours[kept & ~short]
    advice = "make each record one visit by columns.visit, since no day is whole"
    if whole.size:
        advice = f"leave them out with min_hours: {max(int(np.median(whole)) - 1, 1)}"
    warn(
        f"{short.sum()} of {kept.sum()} days have readings for only part of the usual "
        f"{coverage.usual:.3g} hours: {days.named(short, 'part days')}. Mornings differ "
        f"from evenings, so this can fake a change. To mend it, {advice}; to keep them, set "
        "min_hours: 0.",
        "part_days",
    )
    return True
