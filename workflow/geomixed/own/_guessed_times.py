"""Which columns of a table hold the subjects and the times, and what those times mean."""

import re
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from geomixed.own._survey import Survey
from geomixed.own._timeless import _is_like_time

SUBJECTS = (
    "usubjid",
    r"(host_)?(subject|subj|participant|patient|person|respondent)(_?(id|no|number|code))?",
    "record_id|pid|ptid|rid|eid|individual_local_identifier",
    r"(individual|animal|mouse|rat|child|infant|user|country)(_?(id|code))?",
    "id|studyid",
    "(plot|quadrat|transect|colony|station)(_?(id|code))?",
)
TIMES = ("time", "avisitn", r"time_?(stamp|point).*")
CYCLES = ("month", "day")  # Beside a year, they start afresh in each.
VISITS = r"(.*_)?(a?visit(num)?|viscode|session|wave|event_name|collection|occasion|period)|age"
ARM = r"_arm_\d+$"  # as REDCap ends every event's name
START = re.compile(r"base(line)?|bl|screening|enrol+ment|pre", re.IGNORECASE)
NO_TIMES = re.compile(r"(z?otu|asv|taxon|feature|gene|sample|s)\W?_?", re.IGNORECASE)  # as in OTU7
DAYS = {"d": 1, "w": 7, "m": 30.4375, "y": 365.25}


def subject_column(survey: Survey) -> tuple[str, str] | None:
    """With the reason. Its values repeat, unless each subject has one row of a wide table."""
    is_wide = wide_pattern(survey) is not None
    possible = [
        name
        for name in survey.cells
        if (survey.repeats(name) or is_wide) and not survey.holds_dates(name)
    ]
    for name in survey.named(*SUBJECTS):
        if name in possible and (len(survey.values(name)) > 1 or name == "subject"):
            return name, "by its name"
    times = [name for name in survey.cells if _is_like_time(survey.table, name)]
    possible = [name for name in possible if name not in times and len(survey.values(name)) > 1]
    words = [name for name in possible if not survey.holds_numbers(name)]
    for name in words + [name for name in possible if all(map(str.isdigit, survey.values(name)))]:
        if times and not survey.cells.duplicated([name, times[0]]).any():
            return name, f"since each has one row for each {times[0]}"
    return (words[0], "as the first column of words") if words else None


def time_column(survey: Survey, subject: str) -> str | None:
    varying = [name for name in survey.cells if name != subject and survey.varies(name, subject)]
    alike = [name for name in varying if _is_like_time(survey.table, name)]
    if {*survey.named("year")} & {*varying}:
        alike = [name for name in alike if name not in survey.named(*CYCLES)]
    named = [
        name for name in [*survey.named(*TIMES), *alike, *survey.named(VISITS)] if name in varying
    ]
    quantities = [name for name in named if survey.holds_numbers(name) or survey.holds_dates(name)]
    return next(iter(quantities + named), None)


def wide_pattern(survey: Survey) -> str | None:
    """Of headers like score_0 and score_6, in a table whose first column has no repeats."""
    forms = (re.fullmatch(r"(\D*?)\d+(?:\.\d+)?(\D*)", name) for name in survey.cells)
    stems = Counter(form.groups() for form in forms if form and survey.holds_numbers(form.string))
    first = [*survey.named(*SUBJECTS), survey.cells.columns[0]][0]
    if not stems or max(stems.values()) < 2 or survey.repeats(first):
        return None
    before, after = stems.most_common(1)[0][0]
    return None if NO_TIMES.fullmatch(before) else f"{before}{{time}}{after}"


def event_times(events: list[str]) -> tuple[dict[str, float], str] | None:
    """A number for each name like week_2_arm_1, and the reason; if every name tells its own."""
    found = list(map(_number_and_unit, events))
    starts = {re.sub(ARM, "", event) for event in events if START.fullmatch(re.sub(ARM, "", event))}
    if None in found or len(starts) > 1:
        return None
    parts = [each for each in found if each]
    units = {unit for number, unit in parts if number}
    if len(units) > 1 and "" not in units:
        days = [number * DAYS.get(unit, 0) for number, unit in parts]
        return dict(zip(events, days, strict=True)), "in days, from their names"
    return dict(zip(events, (number for number, _ in parts), strict=True)), "from their names"


def clock_settings(dates: pd.Series, subjects: pd.Series) -> Iterator[tuple[str, str, str]]:
    """Settings for times that are dates, each with its value and reason."""
    first, last = dates.groupby(subjects).min(), dates.groupby(subjects).max()
    span = (last - first).median()
    if span < pd.Timedelta(days=365):
        unit = "days" if span > pd.Timedelta(days=1) else "hours"
        yield "time_unit", unit, "most subjects are followed for under a year"
    if first.max() - first.min() > span:
        yield "time_from", "first_visit", "the subjects start at very different dates"


def _number_and_unit(event: str) -> tuple[float, str] | None:
    name = re.sub(ARM, "", event)
    if START.fullmatch(name):
        return 0, ""
    numbers = re.findall(r"(?:(?<!\w)-)?\d+(?:\.\d+)?", name)
    unit = re.search(r"(?<![a-z])(days?|weeks?|wk|months?|years?|yr|[dwmy])(?![a-z])", name.lower())
    return (float(numbers[0]), unit[0][0] if unit else "") if len(numbers) == 1 else None
