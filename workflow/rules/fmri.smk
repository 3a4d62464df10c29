# Matrices and a cohort to a sample for each group, and the fits to brain networks.

from dataclasses import replace

from geomixed.fmri._edges import kind_for
from geomixed.fmri.cohorts.tables import cohort_files
from geomixed.fmri.settings import Group
from geomixed.kinds.correlation import Correlations
from geomixed.settings import Question

GROUPS = {slug(study.name): key for key, study in STUDIES.items() if study.part == "fmri"}
GROUP_SETTINGS = {slug(group.name): group for group in FMRI.cohort.groups}
GROUP_LABELS = tuple(Group(group.name, group.labels) for group in FMRI.cohort.groups)
GROUP_SPACE = kind_for(FMRI).space.name
GROUP = "results/studies/fmri_{group}"
GROUP_ABOUTS = expand(f"{GROUP}/about.json", group=GROUPS)
GROUP_NETWORKS = expand(f"{GROUP}/networks.npz", group=GROUPS)
GROUP_DIAGNOSTICS = [configured("diagnostics.npz", study) for study in GROUPS.values()]
GROUP_GRAPHS = expand("results/fmri/networks/{group}", group=GROUPS)


def cohort_tables():
    if GENERATED:
        return []
    return plainly(cohort_files, Path(FMRI.cohort.table or SCAN_LIST))


def group_file(name):
    return lambda wildcards: configured(name, GROUPS[wildcards.group])


wildcard_constraints:
    group=one_of(GROUPS),


rule fmri:
    input:
        section_files(SECTIONS["fmri"]),
        overlays,
        GROUP_GRAPHS,


rule networks:
    input:
        GROUP_NETWORKS,
        GROUP_GRAPHS,


rule fmri_sample:
    input:
        matrices=rules.connectivity.output.matrices,
        cohort=lambda wildcards: cohort_tables(),
    output:
        sample=f"{GROUP}/sample.npz",
        about=f"{GROUP}/about.json",
        notes=f"{GROUP}/notes.json",
    log:
        "results/logs/fmri_sample/{group}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=4),
    params:
        **passed(
            group=lambda wildcards: replace(GROUP_SETTINGS[wildcards.group], n_train=None),
            settings=replace(FMRI.cohort.without("score"), groups=GROUP_LABELS),
            question=Question(formula=FMRI.formula, cluster=FMRI.cluster),
            conditions=FMRI.scans.conditions,
            alpha=FMRI.alpha,
            edges=FMRI.edges,
            reading=DIALECT,
            scan_list=SCAN_LIST,
            generated=GENERATED,
            synthetic=SYNTHETIC,
        ),
        inputs=lambda wildcards: input_digest(cohort_tables()),
        code=code("fmri_sample"),
    script:
        "../scripts/fmri_sample.py"


rule measure_networks:
    input:
        model=group_file("model.npz"),
    output:
        networks=f"{GROUP}/networks.npz",
        notes=f"{GROUP}/networks.notes.json",
    log:
        "results/logs/measure_networks/{group}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=3),
    params:
        **passed(
            settings=SETTINGS.networks,
            score=FMRI.cohort.score,
            seed=SETTINGS.seed,
        ),
        code=code("measure_networks", space=GROUP_SPACE),
    script:
        "../scripts/measure_networks.py"


rule plot_fmri_networks:
    input:
        networks=f"{GROUP}/networks.npz",
        about=f"{GROUP}/about.json",
        diagnostics=group_file("diagnostics.npz"),
    output:
        figure("fmri_networks_{group}"),
    log:
        "results/logs/plot_fmri_networks/{group}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        code=code("plot_fmri_networks"),
    script:
        "../scripts/plot_fmri_networks.py"


rule plot_fmri_brain:
    input:
        networks=f"{GROUP}/networks.npz",
        about=f"{GROUP}/about.json",
        diagnostics=group_file("diagnostics.npz"),
    output:
        figure("fmri_brain_{group}"),
    log:
        "results/logs/plot_fmri_brain/{group}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(800, 5),
    params:
        **passed(atlas=FMRI.atlas, reading=DIALECT, edges=FMRI.edges),
        code=code("plot_fmri_brain"),
    script:
        "../scripts/plot_fmri_brain.py"


rule export_networks:
    input:
        networks=f"{GROUP}/networks.npz",
        about=f"{GROUP}/about.json",
    output:
        graphs=directory("results/fmri/networks/{group}"),
    log:
        "results/logs/export_networks/{group}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(800, 5),
    params:
        **passed(settings=SETTINGS.networks, atlas=FMRI.atlas, reading=DIALECT),
        code=code("export_networks", space=GROUP_SPACE),
    script:
        "../scripts/export_networks.py"


rule plot_fmri_matrices:
    input:
        fits=[configured("fit.npz", study) for study in GROUPS.values()],
        abouts=GROUP_ABOUTS,
        diagnostics=GROUP_DIAGNOSTICS,
    output:
        groups=[file for group in GROUPS for file in figure(f"fmri_matrices_{group}")],
        change=figure("fmri_change"),
    log:
        "results/logs/plot_fmri_matrices.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        edges=FMRI.edges,
        code=code("plot_fmri_matrices"),
    script:
        "../scripts/plot_fmri_matrices.py"


rule plot_fmri_measures:
    input:
        networks=GROUP_NETWORKS,
        abouts=GROUP_ABOUTS,
        diagnostics=GROUP_DIAGNOSTICS,
    output:
        modularity=figure("fmri_modularity"),
        efficiency=figure("fmri_efficiency"),
    log:
        "results/logs/plot_fmri_measures.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        code=code("plot_fmri_measures"),
    script:
        "../scripts/plot_fmri_measures.py"


def of_each_method(name):
    return [
        f"results/studies/{study}/{method}/{name}"
        for study in GROUPS.values()
        for method in STUDIES[study].methods
    ]


rule plot_fmri_truth:
    input:
        bands=of_each_method("bands.npz"),
        diagnostics=of_each_method("diagnostics.npz"),
        abouts=GROUP_ABOUTS,
    output:
        figure("fmri_truth"),
    log:
        "results/logs/plot_fmri_truth.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(1000, 5),
    params:
        **passed(
            labels=MADE_UP_LABELS,
            decline=FMRI.synthetic.decline,
            kind=Correlations(alpha=FMRI.alpha, networks=SETTINGS.networks),
            atlas=FMRI.atlas.without("drop"),
            reading=DIALECT,
            seed=SETTINGS.seed,
        ),
        code=code("plot_fmri_truth"),
    script:
        "../scripts/plot_fmri_truth.py"


rule table_fmri_networks:
    input:
        networks=GROUP_NETWORKS,
        abouts=GROUP_ABOUTS,
    output:
        table("fmri_networks"),
    log:
        "results/logs/table_fmri_networks.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        topic=topic("fmri_networks"),
        code=code("table_fmri_networks"),
    script:
        "../scripts/table_fmri_networks.py"


rule table_fmri_quality:
    input:
        matrices=rules.connectivity.output.matrices,
        abouts=GROUP_ABOUTS,
        notes=expand(f"{GROUP}/notes.json", group=GROUPS)
        + [configured("model.notes.json", study) for study in GROUPS.values()],
    output:
        table("fmri_quality"),
    log:
        "results/logs/table_fmri_quality.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=1),
    params:
        topic=topic("fmri_quality"),
        code=code("table_fmri_quality"),
    script:
        "../scripts/table_fmri_quality.py"
