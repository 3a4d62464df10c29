"""A first reading of a table, as the settings of a study, each with the reason for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from geomixed.kinds.reading import Observations, Outcome
from geomixed.notes import InputError, listing
from geomixed.own import _guessed_kind as kinds
from geomixed.own import _guessed_times as times
from geomixed.own._cells import as_value
from geomixed.own._marks import marks
from geomixed.own._recurring_ids import with_distinct_ids
from geomixed.own._survey import Survey, likely_headings
from geomixed.own._unused import MATTERS, MEASURES, Label, differing_columns
from geomixed.own.observations import _read_observations, _telling_column
from geomixed.own.settings import OwnStudy, parse_study
from geomixed.own.times import FEWEST_READINGS
from geomixed.readers._biom import is_biom
from geomixed.readers._choosing import chosen, shown
from geomixed.readers._features import FEATURE_HEADINGS, feature_source
from geomixed.readers._sheet import read_sheet, sample_position
from geomixed.readers.files import is_pattern
from geomixed.readers.headers import matches
from geomixed.readers.settings import Dialect
from geomixed.readers.table import Table, read_table
from geomixed.readers.values import is_number

ARMS = (
    "trtp|trt01p",
    r"(.*_)?(arm|treatment|trt)",
    r"(.*_)?(group|diagnosis|condition|diet|drug|dose)",
)
SITES = r"(study|centre|center|clinic|hospital|school|cohort|lab)(_?(id|code))?"
CONTROLS = {"placebo", "pbo", "control", "healthy", "sham", "vehicle", "nonibd"}
MOST_ARMS = 6
DEXCOM = {"Glucose Value (mg/dL)": {"Low": 40, "High": 400}}  # the ends of its range


@dataclass
class Draft:
    """Settings by their path in a study's entry, as in ("columns", "time")."""

    values: dict[tuple[str, ...], Any] = field(default_factory=dict)
    reasons: dict[tuple[str, ...], str] = field(default_factory=dict)
    questions: list[str] = field(default_factory=list)  # what no guess can settle

    def guess(self, path: str | tuple[str, ...], value: Any, reason: str = "") -> None:
        path = (path,) if isinstance(path, str) else path
        self.values[path], self.reasons[path] = value, reason

    def entry(self) -> dict[str, Any]:
        entry: dict[str, Any] = {}
        for (key, *inner), value in self.values.items():
            entry[key] = entry.get(key, {}) | {inner[0]: value} if inner else value
        return entry


def guess_study(observations: str, samples: str, dialect: Dialect) -> Draft:
    draft = Draft()
    draft.guess("observations", observations)
    if samples:
        draft.guess("samples", samples)
    survey = Survey.of(_keyed_table(observations, samples, dialect))
    if not (found := times.subject_column(survey)):
        raise _no_subjects(survey.table)
    subject = found[0]
    draft.guess(("columns", "subject"), subject, f"the subjects' ids, {found[1]}")
    if not samples and (pattern := times.wide_pattern(survey)):
        draft.guess("wide", pattern, "each time has a column of its own")
        draft.guess("space", "euclidean", "each cell is one number")
        _guess_question(draft, survey, subject, has_time=True)
        return draft
    time = times.time_column(survey, subject)
    reason = "it varies within subjects" if time else "no column looks like a time"
    draft.guess(("columns", "time"), time, reason)
    survey = _guess_rows(draft, survey, time)
    if time:
        _guess_clock(draft, survey, subject, time)
    if time and (site := _site_of_ids(survey, subject, time)):
        draft.guess("ids_within", site, f"the ids start afresh in each {site}")
        survey = Survey(with_distinct_ids(survey.table, _so_far(draft)))
    conditions = _conditions(survey, subject, time)
    if samples:
        kind = _sample_kind(draft, dialect)
    else:
        kind = _kind(draft, survey, subject, time, conditions)
    for position, (name, value) in enumerate(kind.settings.items()):
        draft.guess(name, value, "" if position else kind.reason)
    for role, column in kind.columns.items():
        draft.guess(("columns", role), column, f"the column that holds the {role}")
    if (value := kind.columns.get("value", "")) in survey.cells:
        _guess_limits(draft, survey, value)
    _guess_question(draft, survey, subject, time is not None, conditions)
    return draft


def _keyed_table(observations: str, samples: str, dialect: Dialect) -> Table:
    if samples:
        return read_sheet(samples, None, likely_headings(samples, dialect), dialect)
    if not is_pattern(observations) and is_biom(feature_source(observations, dialect), dialect):
        raise InputError(f"{observations} names samples. Give their sheet too, after --samples.")
    table = _any_table(observations, dialect)
    first = table.header[0]
    if matches([first], FEATURE_HEADINGS) and not Survey.of(table).repeats(first):
        raise _no_subjects(table)
    return table


def _any_table(path: str, dialect: Dialect) -> Table:
    return read_table(path, likely_headings(path, dialect), dialect)


def _no_subjects(table: Table) -> InputError:
    return InputError(
        f"No column of {table.name} looks like the ids of subjects, among {listing(table.header)}. "
        "If it is a feature table, give its sample sheet after --samples. If each subject has a "
        'file, give a pattern like "data/{subject}.csv".'
    )


def _guess_rows(draft: Draft, survey: Survey, time: str | None) -> Survey:
    """Choose the rows that have a time, that are of one measure, and that nothing marks."""
    has_gaps = time and survey.cells[time].isna().any()
    if has_gaps and (telling := _telling_column(survey.table, survey.cells[time].notna())):
        column, dated, undated = telling
        reason = f"{listing(undated)} have no time; of {listing(dated)}, this is the commonest"
        survey = _choose(draft, survey, column, dated[:1], reason)
    measures = [name for name in survey.cells if MEASURES.fullmatch(name)]
    for name in sorted(measures, key=lambda name: not name.upper().endswith("CD"))[:1]:
        if len(values := survey.values(name)) > 1:
            survey = _choose(draft, survey, name, values[:1], _one_of(values))
    for name in survey.named("param|[a-z]{2}test")[:1]:
        draft.guess("value_label", survey.values(name)[0], f"from {name}; change it with the rows")
    for mark in list(marks(survey.table)):
        if any(mark.column == each.column for each in marks(survey.table)):
            reason = f"{listing(map(shown, mark.marked))} marks rows as {mark.meaning}"
            survey = _choose(draft, survey, mark.column, mark.others, reason)
    return survey


def _choose(draft: Draft, survey: Survey, column: str, cells: list[str], reason: str) -> Survey:
    values = list(map(as_value, cells))
    draft.guess(("rows", column), values[0] if len(values) == 1 else values, reason)
    return Survey(chosen(survey.table, column, cells))


def _one_of(values: list[str]) -> str:
    return f"the table stacks {listing(map(shown, values), 10)}, and this is only the first"


def _guess_clock(draft: Draft, survey: Survey, subject: str, time: str) -> None:
    if (dates := survey.dates(time)) is not None:
        for name, value, reason in times.clock_settings(dates, survey.cells[subject]):
            draft.guess(name, value, reason)
    elif not survey.holds_dates(time) and not all(map(is_number, survey.values(time))):
        if not (found := times.event_times(survey.values(time))):
            draft.questions.append(
                f"{time} names the events {listing(survey.values(time), 30)}. Give the time of "
                "each, as in recode: {time: {before: 0, after: 6}}."
            )
            return
        numbers, reason = found
        plain = {event: int(x) if x == int(x) else x for event, x in numbers.items()}
        draft.guess(("recode", time), plain, f"the times of these events, {reason}")


def _kind(
    draft: Draft, survey: Survey, subject: str, time: str | None, conditions: list[str]
) -> kinds.GuessedKind:
    chosen_by = [path[1] for path in draft.values if path[0] == "rows"]
    free = [name for name in survey.cells if name not in (subject, time, *chosen_by, *conditions)]
    if kind := kinds.by_columns(survey, free):
        return kind
    value, *others = kinds.outcome_columns(survey, free, subject)
    visit = _visits(draft, survey, subject, time)
    for name in conditions:
        visit["subject"] += " " + survey.cells[name].fillna("")
    if time and (label := _label(survey, visit, value)):
        if kinds.are_shares(survey.numbers(value).groupby([visit["subject"], visit["time"]]).sum()):
            reason = f"{value} adds up to a whole over {label.column}"
            columns = {"part": label.column, "value": value}
            return kinds.GuessedKind({"space": "composition"}, columns, reason)
        survey = _choose(draft, survey, label.column, label.values[:1], _one_of(label.values))
    return kinds.by_readings(value, others, visit.loc[survey.cells.index].value_counts().median())


def _visits(draft: Draft, survey: Survey, subject: str, time: str | None) -> pd.DataFrame:
    """The keys of each row. Readings that have times of their own are pooled by day."""
    when = survey.cells[time].factorize()[0] if time else 0
    keys = pd.DataFrame({"subject": survey.cells[subject].fillna(""), "time": when})
    if time and (dates := survey.dates(time)) is not None:
        days = keys.assign(time=dates.dt.floor("D").factorize()[0])
        sizes = keys.value_counts().median(), days.value_counts().median()
        if sizes[0] < FEWEST_READINGS and sizes[1] >= kinds.MANY_READINGS:
            draft.guess("pool", "day", "the readings have times of their own")
            return days
    return keys


def _label(survey: Survey, keys: pd.DataFrame, value: str) -> Label | None:
    """The column, if any, by which the outcome differs most within visits."""
    limits = {value: dict.fromkeys(text for text in survey.values(value) if not is_number(text))}
    study = parse_study({"space": "euclidean", "observations": "-", "recode": limits}, "the study")
    labels, _ = differing_columns(Observations(survey.table, keys), study, Outcome([value]))
    return next((label for label in labels if label.share >= MATTERS), None)


def _sample_kind(draft: Draft, dialect: Dialect) -> kinds.GuessedKind:
    """For observations beside a sheet: a feature table, unless they have a sample's rows."""
    entry = draft.entry()
    try:
        features = _read_observations(_so_far(draft), dialect)[1]
    except InputError:
        features = None
        table = _any_table(entry["observations"], dialect)
        if not Survey.of(table).repeats(table.header[sample_position(table, None)]):
            raise
    if features:
        return kinds.of_features(features.values)
    survey = Survey.of(_any_table(entry["observations"], dialect))
    sample = survey.table.header[sample_position(survey.table, None)]
    free = [name for name in survey.cells if name != sample]
    if kind := kinds.by_columns(survey, free):
        return kind
    value, *others = kinds.outcome_columns(survey, free, "")
    return kinds.by_readings(value, others, survey.cells[sample].value_counts().median())


def _guess_limits(draft: Draft, survey: Survey, value: str) -> None:
    words = [text for text in survey.values(value) if not is_number(text)]
    if words and set(words) <= set(DEXCOM.get(value, ())):
        draft.guess(("recode", value), DEXCOM[value], "the ends of a Dexcom sensor's range")
    elif words:
        draft.questions.append(
            f"{value} also holds {listing(words)}. Give the number that each stands for under "
            "`recode`: for a reading beyond a device's range, that limit."
        )


def _so_far(draft: Draft) -> OwnStudy:
    return parse_study(draft.entry() | {"space": "euclidean", "formula": "1"}, "the study")


def _site_of_ids(survey: Survey, subject: str, time: str) -> str | None:
    """A column that is named like a study or a centre, if an id is in several at one time."""
    visits = survey.cells.groupby([subject, time])
    named = (name for name in survey.named(SITES) if survey.cells[name].notna().all())
    return next((name for name in named if visits[name].nunique().median() > 1), None)


def _conditions(survey: Survey, subject: str, time: str | None) -> list[str]:
    """The first column that is named like a treatment, if a subject has several at one time."""
    visits = survey.cells.groupby([subject, *filter(None, [time])])
    few = (name for name in survey.named(*ARMS) if len(survey.values(name)) <= MOST_ARMS)
    return [name for name in few if visits[name].nunique().median() > 1][:1]


def _guess_question(
    draft: Draft, survey: Survey, subject: str, has_time: bool, conditions: Sequence[str] = ()
) -> None:
    """Conditions of each subject; or else, over time, groups of subjects."""
    taken = {subject, *(path[1] for path in draft.values if path[0] == "rows")}
    taken |= {str(value) for path, value in draft.values.items() if path[0] == "columns"}
    groups = [
        name
        for name in survey.cells
        if name not in taken
        and 2 <= len(survey.values(name)) <= min(MOST_ARMS, len(survey.values(subject)) / 2 + 1)
        and survey.varies(name, subject) != has_time
    ]
    named = [name for name in survey.named(*ARMS) if name in groups]
    words = [name for name in groups if not survey.holds_numbers(name)]
    # Without time there must be a condition, so numbers may be its codes.
    arm = next(iter([*conditions, *named, *words, *groups * (not has_time)]), None)
    if arm is None and not has_time:
        raise InputError(
            f"No column of {survey.table.name} looks like a time or a condition that varies within "
            f"{subject}. Give the table of observations, or name its time column time."
        )
    if arm is None:
        draft.guess("formula", "time", "no column looks like a group")
        return
    term = arm if arm.isidentifier() else f"`{arm}`"
    rest = [each for each in groups if each != arm]
    others = f". Others are {listing(rest)}" * bool(rest)
    asked = "the level or the rate" if has_time else "the outcome"
    reason = f"does {arm} ({listing(survey.values(arm))}) change {asked}?{others}"
    draft.guess("formula", f"{term} * time" if has_time else term, reason.replace("?.", "?"))
    if survey.holds_numbers(arm):
        draft.guess("categorical", [arm], "its numbers are codes")
    for level in survey.values(arm):
        if level.lower() in CONTROLS:
            draft.guess(("reference", arm), level, "the others are compared with it")
