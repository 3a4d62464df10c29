"""What a run would fit and leave out, as `geomixed check` tells it. Nothing is written."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from geomixed.fmri.cohorts.tables import cohort_files, read_cohort
from geomixed.fmri.finding.scans import find_scans
from geomixed.mortality.study import mortality_sample
from geomixed.mortality.wheels import INDICATOR_WHEEL, UN_WHEEL
from geomixed.notes import InputError, Note, collected, listing
from geomixed.own.study import own_sample
from geomixed.pipeline.fitting import fit_sample
from geomixed.pipeline.settings import Config
from geomixed.pipeline.studies import Study, plan_studies, slug
from geomixed.sample import Sample

MOST_OF_A_KIND = 10
LABELS = {"warning": "Warning: ", "left out": "", "assumed": "Assumed: "}


def preview(config: Config) -> Iterator[str]:
    studies = plan_studies(config)
    parts = [(name, partial(_own, config, studies[slug(name)])) for name in config.studies]
    paper = {
        "mortality": partial(_mortality, config, studies["mortality"]),
        "fmri": partial(_fmri, config),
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
    sample, _ = own_sample(study.name, config.studies[study.name], config.reading, config.seed)
    return _fit(sample, study)


def _mortality(config: Config, study: Study) -> list[str]:
    settings, download = config.mortality, config.mortality.download
    tables = f"hmd_{settings.sex}.zip" if download.hmd else UN_WHEEL
    indicators = "world_bank" if download.world_bank else INDICATOR_WHEEL
    paths, absent = [], []
    for given, fetched in ((settings.life_tables, tables), (settings.covariates, indicators)):
        paths.append(Path(given) if given else Path("resources", fetched))
        if not given and not paths[-1].exists() and (fetched == tables or settings.indicators):
            absent.append(paths[-1])
    if absent:
        return [f"Not checked: the run will first download {listing(absent)}."]
    return _fit(mortality_sample(paths[0], paths[1], settings, config.reading)[0], study)


def _fmri(config: Config) -> list[str]:
    settings = config.fmri
    if not settings.scans.path:
        return [f"A SYNTHETIC cohort of {sum(settings.synthetic.subjects)} subjects."]
    scans = find_scans(Path(settings.scans.path), settings.scans, config.reading)
    kinds = listing(f"{count} {kind}" for kind, count in Counter(s.kind for s in scans).items())
    tables = cohort_files(Path(settings.cohort.table or settings.scans.path))
    cohort = read_cohort(tables, settings.cohort, config.reading, settings.question)
    return [
        f"{len(scans)} scans ({kinds}) of {len({scan.subject for scan in scans})} subjects.",
        f"The cohort's table has {cohort.rows['subject'].nunique()} subjects.",
        "No scan was opened. Which ones pass quality control, `geomixed run scans` tells.",
    ]


def _simulation(config: Config) -> list[str]:
    settings = config.simulation
    return [f"{settings.runs} runs of each design, in the settings {listing(settings.settings)}."]


def _fit(sample: Sample, study: Study) -> list[str]:
    model = fit_sample(sample, study.question, study.ddof, study.cut)
    estimator, (start, end) = model.estimator_, model.time_range_
    return [
        f"{len(estimator.points)} observations of {len(model.subjects_)} subjects, over the times "
        f"{start:.5g} to {end:.5g}: {study.kind.wording}.",
        f"Method {model.method}; terms {listing((t.name for t in estimator.design.terms), 30)}.",
    ]
