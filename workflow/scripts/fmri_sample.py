from pathlib import Path

from geomixed import storage
from geomixed.fmri._edges import EDGES
from geomixed.fmri.cohorts.study import group_sample
from geomixed.fmri.cohorts.tables import read_cohort
from geomixed.pipeline.jobs import job
from geomixed.sample import About

with job(globals()) as step:
    params, stored = step.params, storage.load(step.input.matrices, "matrices")
    edges = EDGES[params.edges]
    tables = [Path(path) for path in step.input.cohort or [params.scan_list]]
    cohort = read_cohort(
        tables, params.settings, params.reading, params.question, params.conditions
    )
    sample = group_sample(
        stored["quality"],
        stored["matrices"],
        cohort,
        params.group,
        params.settings,
        params.alpha,
        params.question,
        edges.space,
    )
    sample.save(step.output.sample)
    source = " and ".join(dict.fromkeys([Path(params.scan_list).name, tables[0].name]))
    count = len(sample.covariates)
    About(
        title=params.group.name,
        origin="synthetic" if params.synthetic else "real",
        data="SYNTHETIC cohort with a planted truth: not ADNI, and no finding about any disease."
        if params.generated
        else f"{'SYNTHETIC data' if params.synthetic else 'Data'}: {source}.",
        time_label="Years since the first scan",
        value_label=edges.label if edges.space else About.value_label,
        covariate_labels={"age": "Age", "adas13": "ADAS-13"},
        coordinates=stored["regions"],
        lobes=stored["lobes"],
        group=f"Group {params.group.name}, {count} subject{'s' * (count > 1)}.",
        inputs=stored["inputs"] | storage.checksums(step.input.cohort),
    ).save(step.output.about)
