# The two steps, for any study.

from dataclasses import replace

MODEL = f"{STUDY}/{{method}}/model.npz"


rule samples:
    input:
        expand(f"{STUDY}/sample.npz", study=RUN),


rule endpoints:
    input:
        [configured("model.npz", study) for study in RUN],


rule fits:
    input:
        expand("results/fitted/{study}.csv", study=RUN),


rule subject_endpoints:
    """Step 1. The stored model is what GeodesicMixedModel.load opens."""
    input:
        sample=f"{STUDY}/sample.npz",
    output:
        model=MODEL,
        notes=f"{STUDY}/{{method}}/model.notes.json",
    log:
        "results/logs/subject_endpoints/{study}.{method}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=10),
    params:
        **passed(
            question=lambda w: replace(STUDIES[w.study].question, method=w.method, contrasts=())
        ),
        cut=of_study("cut"),
        ddof=lambda w: STUDIES[w.study].ddof if w.method == "two_step" else 0,
        code=code("subject_endpoints"),
    script:
        "../scripts/subject_endpoints.py"


rule covariate_fit:
    """Step 2, at the covariate values and times that are shown."""
    input:
        model=MODEL,
    output:
        fit=f"{STUDY}/{{method}}/fit.npz",
        notes=f"{STUDY}/{{method}}/fit.notes.json",
    log:
        "results/logs/covariate_fit/{study}.{method}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=3),
    params:
        vary=of_study("vary"),
        code=code("covariate_fit"),
    script:
        "../scripts/covariate_fit.py"


rule export_fit:
    input:
        fit=lambda wildcards: configured("fit.npz", wildcards.study),
        model=lambda wildcards: configured("model.npz", wildcards.study),
        about=f"{STUDY}/about.json",
    output:
        population="results/fitted/{study}.csv",
        subjects="results/fitted/{study}.subjects.csv",
        notes=f"{STUDY}/export.notes.json",
    log:
        "results/logs/export_fit/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=6),
    params:
        **passed(kind=of_study("kind")),
        most=SETTINGS.most_exported,
        code=code("export_fit", kind=True),
    script:
        "../scripts/export_fit.py"
