# Confidence bands, tests and diagnostics, for any study and either method.

INFERENCE = SETTINGS.inference


def stage_notes(wildcards):
    study, folder = STUDIES[wildcards.study], STUDY.format(**wildcards)
    stages = ("model", "bands", "tests", "diagnostics")
    files = [f"{folder}/notes.json", f"{folder}/observed.notes.json", f"{folder}/export.notes.json"]
    files += [configured("fit.notes.json", wildcards.study)]
    files += [
        behind_findings(f"{each}.notes.json")(wildcards)
        for each in ("effects", "comparisons", "located")
    ]
    files += [
        f"{folder}/{method}/{stage}.notes.json" for method in study.methods for stage in stages
    ]
    files += [f"{folder}/errors/{model}.notes.json" for model in study.models]
    files += [f"{folder}/power.notes.json"] * bool(study.power)
    if study.part == "fmri":
        files += [rules.connectivity.output.notes, f"{folder}/networks.notes.json"]
    return files


rule inference:
    input:
        expand("results/tables/{study}_{name}.csv", study=RUN, name=["summaries", "means", "tests"]),
        expand("results/figures/{study}_{name}.pdf", study=RUN, name=["summaries", "means"]),


rule diagnostics:
    input:
        expand("results/tables/{study}_diagnostics.csv", study=RUN),
        expand("results/figures/{study}_{name}.pdf", study=RUN, name=["control", "diagnostics"]),


rule summarise:
    input:
        model=behind_findings("model.npz"),
        about=f"{STUDY}/about.json",
        parts=in_parts("summarise/{study}"),
    output:
        observed=f"{STUDY}/observed.npz",
        notes=f"{STUDY}/observed.notes.json",
    log:
        "results/logs/summarise/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 10, per_input=1.5),
    params:
        **passed(kind=summarised),
        code=code("summarise", kind=True),
    script:
        "../scripts/summarise.py"


rule bootstrap:
    input:
        model=MODEL,
        about=f"{STUDY}/about.json",
        observed=f"{STUDY}/observed.npz",
        parts=in_parts("bootstrap/{study}/{method}"),
    output:
        bands=f"{STUDY}/{{method}}/bands.npz",
        notes=f"{STUDY}/{{method}}/bands.notes.json",
    log:
        "results/logs/bootstrap/{study}.{method}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 20, per_input=3),
    params:
        **passed(settings=INFERENCE.only("level", "resamples", "time_points"), kind=summarised),
        vary=of_study("vary"),
        seed=SETTINGS.seed,
        code=code("bootstrap", kind=True),
    script:
        "../scripts/bootstrap.py"


rule permute:
    input:
        model=MODEL,
    output:
        tests=f"{STUDY}/{{method}}/tests.npz",
        notes=f"{STUDY}/{{method}}/tests.notes.json",
    log:
        "results/logs/permute/{study}.{method}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 10, per_input=8),
    params:
        permutations=INFERENCE.permutations,
        seed=SETTINGS.seed,
        code=code("permute", kind=True),
    script:
        "../scripts/permute.py"


rule diagnose:
    input:
        model=MODEL,
        about=f"{STUDY}/about.json",
    output:
        diagnostics=f"{STUDY}/{{method}}/diagnostics.npz",
        notes=f"{STUDY}/{{method}}/diagnostics.notes.json",
    log:
        "results/logs/diagnose/{study}.{method}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 10, per_input=8),
    params:
        **passed(settings=INFERENCE.only("shuffles", "time_points"), kind=summarised),
        seed=SETTINGS.seed,
        code=code("diagnose", kind=True),
    script:
        "../scripts/diagnose.py"


rule plot_means:
    input:
        bands=each_method("bands.npz"),
        diagnostics=each_method("diagnostics.npz"),
        about=f"{STUDY}/about.json",
    output:
        figure("{study}_means"),
    log:
        "results/logs/plot_means/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        **passed(kind=of_study("kind")),
        code=code("plot_means", kind=True),
    script:
        "../scripts/plot_means.py"


rule plot_bands:
    input:
        bands=lambda wildcards: configured("bands.npz", wildcards.study),
        diagnostics=its_diagnostics,
        about=f"{STUDY}/about.json",
    output:
        figure("{study}_bands"),
    log:
        "results/logs/plot_bands/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        code=code("plot_bands"),
    script:
        "../scripts/plot_bands.py"


rule plot_diagnostics:
    input:
        diagnostics=each_method("diagnostics.npz"),
        about=f"{STUDY}/about.json",
    output:
        control=figure("{study}_control"),
        diagnostics=figure("{study}_diagnostics"),
    log:
        "results/logs/plot_diagnostics/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        **passed(kind=of_study("kind")),
        code=code("plot_diagnostics", kind=True),
    script:
        "../scripts/plot_diagnostics.py"


rule table_inference:
    input:
        bands=each_method("bands.npz"),
        tests=each_method("tests.npz"),
        about=f"{STUDY}/about.json",
    output:
        means=table("{study}_means"),
        tests=table("{study}_tests"),
    log:
        "results/logs/table_inference/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        means=topic("{study}_means"),
        tests=topic("{study}_tests"),
        code=code("table_inference"),
    script:
        "../scripts/table_inference.py"


rule table_diagnostics:
    input:
        diagnostics=each_method("diagnostics.npz"),
        about=f"{STUDY}/about.json",
    output:
        table=table("{study}_diagnostics"),
        checks=table("{study}_checks"),
        subjects="results/fitted/{study}.extrapolation.csv",
    log:
        "results/logs/table_diagnostics/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        topic=topic("{study}_diagnostics"),
        checks=topic("{study}_checks"),
        code=code("table_diagnostics"),
    script:
        "../scripts/table_diagnostics.py"


rule table_notes:
    input:
        notes=stage_notes,
        about=f"{STUDY}/about.json",
    output:
        table("{study}_notes"),
    log:
        "results/logs/table_notes/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        topic=topic("{study}_notes"),
        code=code("table_notes"),
    script:
        "../scripts/table_notes.py"
