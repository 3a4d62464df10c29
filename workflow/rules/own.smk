# A user's own studies, from their tables to a sample.

from geomixed.own.observations import study_files

OWN = [key for key, study in STUDIES.items() if study.part == "own"]


@functools.cache
def own_files(study):
    return plainly(study_files, STUDIES[study].settings, DIALECT)


rule studies:
    input:
        section_files(*(SECTIONS[study] for study in OWN)),


rule own_sample:
    input:
        lambda wildcards: own_files(wildcards.study),
    output:
        sample=f"{STUDY}/sample.npz",
        about=f"{STUDY}/about.json",
        notes=f"{STUDY}/notes.json",
    log:
        "results/logs/own_sample/{study}.log",
    wildcard_constraints:
        study=one_of(OWN),
    priority: 1
    threads: 1
    resources:
        **needs(600, 10, per_input=30),
    params:
        name=of_study("name"),
        settings=lambda w: omit(STUDIES[w.study].settings, "method", "splits", "n_train"),
        reading=CONFIG["reading"],
        inputs=lambda wildcards: input_digest(own_files(wildcards.study)),
        code=code("own_sample"),
    script:
        "../scripts/own_sample.py"


rule plot_own_fit:
    input:
        fit=lambda wildcards: configured("fit.npz", wildcards.study),
        sample=f"{STUDY}/sample.npz",
        about=f"{STUDY}/about.json",
    output:
        figure("{study}_fit"),
    log:
        "results/logs/plot_own_fit/{study}.log",
    wildcard_constraints:
        study=one_of(OWN),
    threads: 1
    resources:
        **needs(600, 5, per_input=2),
    params:
        code=code("plot_own_fit"),
    script:
        "../scripts/plot_own_fit.py"
