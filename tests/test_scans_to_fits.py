"""Changes of protocol in cohorts where nobody changes, from the files to the test of time."""

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel
from geomixed.analysis import term_tests
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.cohorts.study import group_sample
from geomixed.fmri.cohorts.tables import read_cohort
from geomixed.fmri.connectivity import Connector
from geomixed.fmri.finding.scans import find_scans
from geomixed.pipeline.settings import read_config
from geomixed.readers.cells import Dialect

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
REGIONS = 20


def write_cohort(folder, series_of, rng):
    """30 subjects with two visits. Two in three of them get a new coil for the second."""
    rows = []
    for subject in range(30):
        for session, age in enumerate(10 + rng.random(2) + [0, 2]):
            coil = "new" if session and subject % 3 else "old"
            np.save(folder / f"sub-{subject}_ses-{session}.npy", series_of(session, coil))
            rows.append({"subject": subject, "session": session, "age": age, "coil": coil})
    pd.DataFrame(rows).to_csv(folder / "visits.csv", index=False)


def p_of_time(folder, **fmri):
    fmri |= {"method": "reml", "atlas": {"regions": REGIONS}, "cohort": {"groups": [{"name": "a"}]}}
    settings, dialect = read_config({"fmri": fmri}).fmri, Dialect()
    connector = Connector(load_atlas(settings.atlas, dialect), settings, dialect)
    matrices, quality, _ = connector.connect_all(find_scans(folder, settings.scans, dialect), {})
    cohort = read_cohort([folder / "visits.csv"], settings.cohort, dialect, settings.question)
    (group,) = settings.cohort.groups
    sample = group_sample(quality, matrices, cohort, group, settings.cohort, 0.5, settings.question)
    model = GeodesicMixedModel(sample.space, "reml", formula=settings.formula)
    model.fit(sample.objects, sample.subject, sample.time, sample.covariates, visits=sample.visits)
    return term_tests(model, permutations=199).loc["time", "p_value"]


def test_a_new_coil_is_no_change_once_it_is_in_the_formula(tmp_path, rng):
    def series_of(_, coil):
        shared = {"old": 0.5, "new": 1}[coil] * rng.normal(size=(100, 1))
        return shared + rng.normal(size=(100, REGIONS))

    write_cohort(tmp_path, series_of, rng)
    assert p_of_time(tmp_path, formula="time + age") <= 0.01
    assert p_of_time(tmp_path, formula="time + age + coil") > 0.05


def test_longer_scans_are_no_change_at_equal_durations(tmp_path, rng):
    def series_of(session, _):
        volumes = 120 if session else 15
        return rng.normal(size=(volumes, 1)) + rng.normal(size=(volumes, REGIONS))

    write_cohort(tmp_path, series_of, rng)
    assert p_of_time(tmp_path, formula="time + age") <= 0.01
    assert p_of_time(tmp_path, formula="time + age", equal_durations=True) > 0.05
