"""The sample of one group: its visits' matrices, on the time since each subject's first scan."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geomixed.arrays import Array
from geomixed.fmri.cohorts.tables import Cohort, session_key, subject_key
from geomixed.fmri.cohorts.timeline import at_first_scan, scan_times
from geomixed.fmri.settings import CohortSettings, Group
from geomixed.notes import InputError, assumed, left_out, listing
from geomixed.released import takes_mappings
from geomixed.sample import Sample
from geomixed.spaces.matrices import Correlation


@takes_mappings
def group_sample(
    quality: pd.DataFrame,
    matrices: Array,
    cohort: Cohort,
    group: Group,
    settings: CohortSettings,
    alpha: float,
) -> Sample:
    """`quality` has a row for each scan, and `matrices` one for each scan without a `reason`."""
    scans = quality[quality["reason"] == ""].reset_index(drop=True)
    if scans.empty:
        first = quality.iloc[0]
        raise InputError(f"No scan is usable. The first, {first['file']}: {first['reason']}")
    scans = scans.assign(
        name=scans["subject"],
        subject=[subject_key(name, cohort.adni) for name in scans["subject"]],
        session=scans["session"].map(session_key),
        date=pd.to_datetime(scans["date"]),
    )
    known = scans["subject"].isin(cohort.rows["subject"])
    if not known.any():
        raise InputError(
            f"No scanned subject ({listing(scans['name'].unique(), 3)}) is in the cohort table "
            f"({listing(cohort.rows['subject'].unique(), 3)}). Spell the ids alike."
        )
    for name in scans["name"][~known].unique():
        left_out(name, "it is not in the cohort table")
    scans = scan_times(scans[known], cohort.rows, settings.session_years)
    first = scans.sort_values("years", kind="stable").drop_duplicates("subject")
    people = at_first_scan(first, cohort.rows, settings).set_axis(first["name"])
    scans["name"] = scans["subject"].map(first.set_index("subject")["name"])
    scans["years"] -= scans.groupby("subject")["years"].transform("min")

    members = _members(people["group"], group, settings.groups)
    scans = scans[scans["name"].isin(members)]
    window = group.years or float(scans["years"].max())
    for file in scans["file"][scans["years"] > window]:
        left_out(file, f"it was made more than {window:g} years after the first scan")
    scans = scans[scans["years"] <= window]
    visits, combined = _combine_runs(scans, matrices)
    covariates = people.loc[members, list(settings.covariates)]
    return Sample.assemble(
        Correlation(alpha),
        combined,
        visits["name"].to_numpy(),
        visits["years"].to_numpy(),
        covariates,
        (0, window),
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
    grouped = scans.groupby([scans["name"], visit])
    number, visits = grouped.ngroup().to_numpy(), grouped.agg({"name": "first", "years": "min"})
    if (grouped["years"].max() - visits["years"]).max() > 0.25:
        name, session = (grouped["years"].max() - visits["years"]).idxmax()
        raise InputError(
            f"The session {session} of {name} has scans months apart. Name them apart."
        )
    weights = scans["volumes"].astype(float).fillna(1).to_numpy()
    weights = weights / np.bincount(number, weights)[number]
    if len(visits) < len(scans):
        assumed(f"{len(scans)} runs are combined into {len(visits)} visits.")
    mean = csr_array((weights, (number, scans.index)), (len(visits), len(matrices)))
    return visits, (mean @ matrices.reshape(len(matrices), -1)).reshape(-1, *matrices.shape[1:])
