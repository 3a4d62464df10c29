"""What a run would fit and leave out, as `geomixed check` tells it. Nothing is written."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from geomixed.analysis._asked import asked_comparisons
from geomixed.analysis._grid import Grid
from geomixed.analysis._splits import can_validate
from geomixed.analysis.hypotheses import term_index
from geomixed.analysis.validation import held_out_errors
from geomixed.fmri.cohorts.tables import cohort_files, read_cohort
from geomixed.fmri.finding.scans import find_scans
from geomixed.model._units import resampled
from geomixed.mortality.study import mortality_sample
from geomixed.mortality.wheels import INDICATOR_WHEEL, UN_WHEEL
from geomixed.notes import InputError, Note, collected, listing, warn
from geomixed.own.study import _reading
from geomixed.own.times import _calendar
from geomixed.pipeline._first_visits import first_visits
from geomixed.pipeline._rehearsal import stand_in_sample, synthetic_design
from geomixed.pipeline.fitting import fit_sample
from geomixed.pipeline.settings import Config
from geomixed.pipeline.studies import _NOT_VALIDATED, Study, plan_studies, slug
from geomixed.readers._when import dated, written_dates
from geomixed.sample import Sample

MOST_OF_A_KIND = 10
LABELS = {"warning": "Warning: ", "left out": "", "assumed": "Assumed: "}


def preview(config: Config) -> Iterator[str]:
    studies = plan_studies(config)
    parts = [(name, partial(_own, config, studies[slug(name)])) for name in config.studies]
    paper = {
        "mortality": partial(_mortality, config, studies["mortality"]),
        "fmri": partial(_fmri, config, studies),
        "simulation": partial(_simulation, config),
    }
    for name, describe in [*parts, *((part, paper[part]) for part in config.paper)]:
        try:
            with collected() as notes:
                lines = describe()
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        for kind, label in LABELS.items():
            found = [f"{label}{Note(**note)}" for note in notes if note["kind"] == kind]
            lines += found[:MOST_OF_A_KIND]
            if len(found) > MOST_OF_A_KIND:
                lines.append(f"… and {len(found) - MOST_OF_A_KIND} more like these.")
        yield "\n  ".join([name, *lines])
    yield "Nothing stands in the way so far. Next: geomixed run"


def _own(config: Config, study: Study) -> list[str]:
    settings = config.studies[study.name]
    sample, about, dates = _reading(study.name, settings, config.reading, config.seed)
    study.kind.entry_groups(sample.objects.shape[1:], about)
    span = "" if dates is None else "from {} to {}".format(*written_dates(np.sort(dates))[[0, -1]])
    with dated(_calendar(settings, on_axis=True) if span else None):
        fitted = _fit(sample, study, config.seed, span)
    return fitted + first_visits(sample, about, study.kind, dates)


def _mortality(config: Config, study: Study) -> list[str]:
    settings, download = config.mortality, config.mortality.download
    tables = settings._hmd_zip if download.hmd else UN_WHEEL
    indicators = "world_bank" if download.world_bank else INDICATOR_WHEEL
    paths, absent = [], []
    for given, fetched in ((settings.life_tables, tables), (settings.covariates, indicators)):
        paths.append(Path(given) if given else Path("resources", fetched))
        if not given and not paths[-1].exists() and (fetched == tables or settings.indicators):
            absent.append(paths[-1])
    if absent:
        return [f"Not checked: the run will first download {listing(absent)}."]
    sample, _ = mortality_sample(paths[0], paths[1], settings, config.reading)
    return _fit(sample, study, config.seed)


def _fmri(config: Config, studies: dict[str, Study]) -> list[str]:
    settings = config.fmri
    if settings.scans.path:
        scans = find_scans(Path(settings.scans.path), settings.scans, config.reading)
        kinds = listing(f"{count} {kind}" for kind, count in Counter(s.kind for s in scans).items())
        tables = cohort_files(Path(settings.cohort.table or settings.scans.path))
        cohort = read_cohort(
            tables, settings.cohort, config.reading, settings.question, settings.scans.conditions
        )
        lines = [
            f"{len(scans)} scans ({kinds}) of {_subjects(len({scan.subject for scan in scans}))}.",
            f"The cohort's table has {_subjects(cohort.rows['subject'].nunique())}.",
            "No scan was opened. Which ones pass quality control, `geomixed run scans` tells.",
        ]
    else:
        scans, cohort = synthetic_design(config)
        lines = [f"A SYNTHETIC cohort of {_subjects(sum(settings.synthetic.subjects))}."]
    for group in settings.cohort.groups:
        try:
            sample = stand_in_sample(scans, cohort, group, settings)
            fitted = _fit(sample, studies[f"fmri_{slug(group.name)}"], config.seed)
        except InputError as error:
            raise InputError(f"group {group.name}: {error}") from None
        lines += [f"Group {group.name}, if all its scans pass:", *(f"  {each}" for each in fitted)]
    return lines


def _simulation(config: Config) -> list[str]:
    settings = config.simulation
    return [f"{settings.runs} runs of each design, in the settings {listing(settings.settings)}."]


def _fit(sample: Sample, study: Study, seed: int, span: str = "") -> list[str]:
    """Fit as the run would, by every method, and draw the sets that validation would train on."""
    models = [
        fit_sample(
            sample,
            replace(study.question, method=each),
            study.ddof * (each == "two_step"),
            study.cut,
        )
        for each in study.methods
    ]
    for each in models:
        if can_validate(each):
            held_out_errors(
                each, n_train=study.n_train, splits=study.splits, seed=seed, only=slice(0)
            )
        else:
            warn(_NOT_VALIDATED)
    model, units = models[0], resampled(models[0])
    asked_comparisons(Grid(model), study.question.contrasts)
    for question in study.power:
        term_index(model, question.term)
    if units.too_few:
        warn(f"There are too few {units.noun} to test. The page will only describe the fit.")
    estimator = model.estimator_
    terms = listing((term.name for term in estimator.design.terms), 30)
    times = span or "over the times {:.5g} to {:.5g}".format(*model.time_range_)
    return [
        f"{len(estimator.points)} observations of {_subjects(len(model.subjects_))}, "
        f"{times if model.has_time_ else 'without time'}: {study.kind.wording}.",
        f"Method {model.method}; terms {terms or 'none'}.",
        *model.in_words(),
    ]


def _subjects(count: int) -> str:
    return f"{count} subject{'s' * (count != 1)}"
