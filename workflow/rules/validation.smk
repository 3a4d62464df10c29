# Prediction error over random splits of the subjects.


def error_files(*studies):
    return [
        f"results/studies/{key}/errors/{model}.npz"
        for key in studies
        for model in STUDIES[key].models
    ]


def validated_model(wildcards):
    if wildcards.model == NO_COVARIATES:
        return configured("model.npz", wildcards.study)
    return MODEL.format(study=wildcards.study, method=wildcards.model.removesuffix(SHRUNK))


def splits_taken(wildcards):
    """Models that are only compared take the first of the main model's splits."""
    study = STUDIES[wildcards.study]
    if wildcards.model == study.models[0] or SETTINGS.compare_splits is None:
        return study.splits
    return min(study.splits, SETTINGS.compare_splits)


rule validation:
    input:
        "results/tables/comparison.csv",


rule validate:
    input:
        model=validated_model,
        parts=in_parts("validate/{study}/{model}"),
    output:
        errors=f"{STUDY}/errors/{{model}}.npz",
        notes=f"{STUDY}/errors/{{model}}.notes.json",
    log:
        "results/logs/validate/{study}.{model}.log",
    wildcard_constraints:
        model=f"(?:two_step|reml)(?:{SHRUNK})?|{NO_COVARIATES}",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 15, per_input=6),
    params:
        splits=splits_taken,
        n_train=of_study("n_train"),
        seed=SETTINGS.seed,
        code=code("validate"),
    script:
        "../scripts/validate.py"


rule table_rmpe:
    input:
        errors=lambda wildcards: error_files(wildcards.study),
        about=f"{STUDY}/about.json",
    output:
        table("{study}_rmpe"),
    log:
        "results/logs/table_rmpe/{study}.log",
    wildcard_constraints:
        study=one_of(["mortality", *OWN]),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        root=SETTINGS.validation.root,
        topic=topic("{study}_rmpe"),
        code=code("table_rmpe"),
    script:
        "../scripts/table_rmpe.py"


rule table_fmri_rmpe:
    input:
        errors=error_files(*GROUPS.values()),
        abouts=GROUP_ABOUTS,
    output:
        table("fmri_rmpe"),
    log:
        "results/logs/table_fmri_rmpe.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        root=SETTINGS.validation.root,
        topic=topic("fmri_rmpe"),
        code=code("table_fmri_rmpe"),
    script:
        "../scripts/table_fmri_rmpe.py"


rule table_comparison:
    input:
        errors=error_files(*RUN),
        abouts=expand(f"{STUDY}/about.json", study=RUN),
    output:
        table("comparison"),
    log:
        "results/logs/table_comparison.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        root=SETTINGS.validation.root,
        topic=topic("comparison"),
        code=code("table_comparison"),
    script:
        "../scripts/table_comparison.py"
