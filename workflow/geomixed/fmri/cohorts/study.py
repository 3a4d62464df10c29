"""The sample of one group: its visits' matrices, on the time since each subject's first scan."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geomixed.arrays import Array, blocks
from geomixed.fmri.cohorts.covariates import _check_conditions, needed_columns, of_the_visit
from geomixed.fmri.cohorts.losses import warn_of_differences
from geomixed.fmri.cohorts.tables import Cohort, session_key, subject_key
from geomixed.fmri.cohorts.timeline import _undated, at_each_scan, at_first_scan, scan_times
from geomixed.fmri.finding._conditions import PREFIX, columns_in
from geomixed.fmri.quality import warn_of_many_lost
from geomixed.fmri.settings import NO_FORMULA, CohortSettings, Group
from geomixed.fmri.signals.durations import usable_lengths, visit_numbers
from geomixed.large import BLOCK, allocate, release, take
from geomixed.model._random_parts import random_parts
from geomixed.model._usage import can_do_without_time
from geomixed.model.formula import variables
from geomixed.notes import InputError, assumed, collected, left_out, listing, repeat
from geomixed.sample import Sample
from geomixed.settings import Question
from geomixed.spaces.base import Space
from geomixed.spaces.matrices import Correlation


def group_sample(
    quality: pd.DataFrame,
    matrices: Array,
    cohort: Cohort,
    group: Group,
    settings: CohortSettings,
    alpha: float,
    question: Question = NO_FORMULA,
    space: Space | None = None,
) -> Sample:
    """`quality` has a row for each scan, and `matrices` one for each scan without a `reason`.

    Without a `space`, they are correlation matrices under the power `alpha`.
    """
    if not (quality["reason"] == "").any():
        first = quality.iloc[0]
        raise InputError(f"No scan is usable. The first, {first['file']}: {first['reason']}")
    listed = quality.assign(
        name=quality["subject"],
        subject=[subject_key(name, cohort.adni) for name in quality["subject"]],
        session=quality["session"].map(session_key),
        date=pd.to_datetime(quality["date"]),
    )
    _check_conditions(listed, cohort.rows, question)
    optional = can_do_without_time(question.formula)
    with collected() as notes:
        scans = listed[listed["reason"] == ""].reset_index(drop=True)
        scans["length"], unit = usable_lengths(scans)
        scans, people = _of_the_group(
            _of_the_cohort(scans, cohort), cohort, group, settings, optional
        )
        has_time = scans["years"].any() or not optional
        window = (group.years or float(scans["years"].max())) if has_time else 0.0
        for file in scans["file"][scans["years"] > window]:
            left_out(file, f"it was made more than {window:g} years after the first scan")
        visits, combined = _combine_runs(scans[scans["years"] <= window], matrices)
        covariates, by_visit = _covariates(visits, people, cohort, settings, question)
        if not has_time:
            repeated = visits["name"].duplicated().any()
            if repeated and by_visit.columns.empty and not random_parts(question.formula):
                raise _undated(scans)
            assumed("Neither the scans nor the formula tell a time, so the study has none.")
            visits, by_visit, combined = _with_all_covariates(visits, by_visit, combined)
        sample = Sample.assemble(
            space or Correlation(alpha),
            combined,
            visits["name"].to_numpy(),
            visits["years"].to_numpy(),
            covariates,
            (0, window),
            by_visit,
            _sizes(visits, unit, question),
            cohort.levels,
        )
    # These come first, since the terminal shows only a few notes.
    _warn_of_losses(listed, people.index, sample, cohort, settings, question)
    repeat(notes)
    return sample


def _of_the_cohort(scans: pd.DataFrame, cohort: Cohort) -> pd.DataFrame:
    known = scans["subject"].isin(cohort.rows["subject"])
    if not known.any():
        raise InputError(
            f"No scanned subject ({listing(scans['name'].unique(), 3)}) is in the cohort table "
            f"({listing(cohort.rows['subject'].unique(), 3)}). Spell the ids alike."
        )
    for name in scans["name"][~known].unique():
        left_out(name, "it is not in the cohort table")
    return scans[known]


def _of_the_group(
    scans: pd.DataFrame, cohort: Cohort, group: Group, settings: CohortSettings, optional: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Its scans, with the years since each subject's first, and its subjects at that scan."""
    scans = scan_times(scans, cohort.rows, settings.session_years, optional)
    first = scans.sort_values("years", kind="stable").drop_duplicates("subject")
    people = at_first_scan(first, cohort.rows, settings).set_axis(first["name"])
    scans["name"] = scans["subject"].map(first.set_index("subject")["name"])
    scans["years"] -= scans.groupby("subject")["years"].transform("min")
    members = _members(people["group"], group, settings.groups)
    return scans[scans["name"].isin(members)], people.loc[members]


def _covariates(
    visits: pd.DataFrame,
    people: pd.DataFrame,
    cohort: Cohort,
    settings: CohortSettings,
    question: Question,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those of the subjects, and those of the visits."""
    known = at_each_scan(visits, cohort.rows, settings)
    first_visits = visits.sort_values("years", kind="stable").drop_duplicates("name")
    by_subject, by_visit = pd.DataFrame(index=people.index), pd.DataFrame(index=visits.index)
    for name, column in needed_columns(settings, question).items():
        if column in known:
            by_subject[name], by_visit[name] = people[column], known[column]
            continue
        own = column if column in ("length", "session") else "mean_fd"
        of_scan = visits[PREFIX + name if PREFIX + name in visits else own]
        by_visit[name] = of_scan.mask(of_scan == "")
        if by_visit[name].isna().all():
            raise InputError(
                f"Neither the scans nor the cohort's table tell the {name}. Add it as a column, "
                f"or name yours in fmri.cohort.columns, as {{{name}: COLUMN}}."
            )
        by_subject[name] = by_visit[name][first_visits.index].set_axis(first_visits["name"])
    varying = of_the_visit(by_visit, visits["name"], settings, question)
    return by_subject.drop(columns=varying), by_visit[varying]


def _with_all_covariates(
    visits: pd.DataFrame, by_visit: pd.DataFrame, matrices: Array
) -> tuple[pd.DataFrame, pd.DataFrame, Array]:
    """Without time, a visit that is left out is named by its session and conditions."""
    lacking = by_visit.isna().any(axis=1)
    if lacking.all() or not lacking.any():
        return visits, by_visit, matrices
    for row, visit in visits[lacking].iterrows():
        which = listing(filter(None, visit[["session", *columns_in(visits)]]))
        names = listing(by_visit.columns[by_visit.loc[row].isna()])
        left_out(
            f"The visit {which} of {visit['name']}", f"it has no value for the covariate {names}"
        )
    return visits[~lacking], by_visit[~lacking], take(matrices, np.flatnonzero(~lacking))


def _sizes(visits: pd.DataFrame, unit: str, question: Question) -> Array | None:
    unknown = int(visits["length"].isna().sum())
    if unknown and "size" in variables(question.formula):
        raise InputError(
            f"The formula has size, but the length of {unknown} visits is not known. Give series "
            "in place of ready matrices, or put a column of the cohort's table in its place."
        )
    if unknown:
        return None
    assumed(f"The size of a visit is its usable length in {unit}.")
    return visits["length"].to_numpy()


def _warn_of_losses(
    listed: pd.DataFrame,
    members: pd.Index,
    sample: Sample,
    cohort: Cohort,
    settings: CohortSettings,
    question: Question,
) -> None:
    """Of subjects of the group who lack a covariate, and of unusable scans in the whole cohort."""
    own = listed[listed["name"].isin(members)]
    fitted = (own["reason"] == "") & own["name"].isin(sample.subject)
    warn_of_many_lost(own, fitted, "See results/tables/fmri_quality.csv.")

    listed = listed[listed["subject"].isin(cohort.rows["subject"])]
    visit = visit_numbers(listed)
    kept = (listed["reason"] == "").groupby(visit).transform("any")
    if kept.all():
        return
    with collected():  # The usable scans have had their notes.
        visits = scan_times(
            listed[~visit.duplicated()], cohort.rows, settings.session_years, optional=True
        )
    known = at_each_scan(visits, cohort.rows, settings)
    compared = known.loc[
        :, known.columns.isin(["group", *needed_columns(settings, question).values()])
    ]
    years = visits["years"] - visits.groupby("subject")["years"].transform("min")
    warn_of_differences(
        compared.assign(**{"years since the first scan": years}), kept[visits.index]
    )


def _members(labels: pd.Series, group: Group, groups: tuple[Group, ...]) -> pd.Index:
    def belongs(candidate: Group) -> Array:
        wanted = [label.casefold() for label in candidate.labels]
        return labels.astype(str).str.casefold().isin(wanted).to_numpy() | (not wanted)

    in_some_group = np.any([belongs(each) for each in groups], axis=0)
    for name, label in labels[~in_some_group].items():
        left_out(
            name, f"its label {label} is in no group" if pd.notna(label) else "it has no group"
        )
    members = belongs(group)
    if not members.any():
        raise InputError(
            f"Nobody is in the group {group.name}. The cohort has the labels "
            f"{listing(labels.dropna().unique()) or '(none)'}: set fmri.cohort.groups to match."
        )
    return labels.index[members]


def _combine_runs(scans: pd.DataFrame, matrices: Array) -> tuple[pd.DataFrame, Array]:
    """The runs of a visit are averaged by their length, like joining their standardised signals."""
    visit = scans["session"].where(scans["session"] != "", scans["years"].astype(str))
    conditions = columns_in(scans)
    grouped = scans.groupby([scans["name"], visit, *(scans[each] for each in conditions)])
    number = grouped.ngroup().to_numpy()
    shared = dict.fromkeys(["name", "subject", "session", *conditions], "first")
    visits = grouped.agg(shared | {"date": "min", "years": "min"})
    if (grouped["years"].max() - visits["years"]).max() > 0.25:
        name, session, *_ = (grouped["years"].max() - visits["years"]).idxmax()
        raise InputError(
            f"The session {session} of {name} has scans months apart. Name them apart."
        )
    visits["length"] = np.bincount(number, scans["length"])
    # Where the length of one run is unknown, those of the visit count alike.
    weights = np.where(visits["length"].isna().to_numpy()[number], 1, scans["length"])
    weights = weights / np.bincount(number, weights)[number]
    motion = scans["mean_fd"].astype(float) if "mean_fd" in scans else np.nan
    visits["mean_fd"] = np.bincount(number, weights * motion)
    if len(visits) < len(scans):
        assumed(f"{len(scans)} runs are combined into {len(visits)} visits.")
    if unweighted := int((visits["length"].isna() & (grouped.size() > 1)).sum()):
        assumed(f"The runs of {unweighted} visits count alike, since their lengths are not known.")
    mean = csr_array((weights, (number, scans.index)), (len(visits), len(matrices)))
    combined = allocate((len(visits), *matrices.shape[1:]))
    for rows in blocks(combined, BLOCK):
        flat = mean[rows] @ matrices.reshape(len(matrices), -1)
        combined[rows] = flat.reshape(-1, *matrices.shape[1:])
        release(matrices, combined)
    return visits.reset_index(drop=True), combined
