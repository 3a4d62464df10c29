# A user's own studies, from their tables to a sample.

from geomixed.own.study import study_files

OWN = [key for key, study in STUDIES.items() if study.part == "own"]


def own_settings(study):
    """Those that shape the sample."""
    settings = SETTINGS.studies[STUDIES[study].name]
    return settings.without(
        "method", "shrink", "weights", "reference", "contrasts", "splits", "n_train", "description"
    )


@functools.cache
def own_files(study):
    return plainly(study_files, own_settings(study), DIALECT)


def sample_needs(resource):
    """Plain text takes some times its size in memory, and a packed file many times."""

    def amount(wildcards, input, attempt):
        plain = all(path.lower().endswith((".csv", ".tsv", ".txt")) for path in input)
        return needs(600, 10, per_input=8 if plain else 60)[resource](wildcards, input, attempt)

    return amount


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
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=sample_needs("mem_mb"),
        runtime=sample_needs("runtime"),
    params:
        **passed(
            name=of_study("name"),
            settings=lambda wildcards: own_settings(wildcards.study),
            reading=DIALECT,
            seed=lambda wildcards: (
                SETTINGS.seed if own_settings(wildcards.study).equal_sizes else 0
            ),
        ),
        inputs=lambda wildcards: input_digest(own_files(wildcards.study)),
        code=code("own_sample", kind=True),
    script:
        "../scripts/own_sample.py"


rule plot_own_fit:
    input:
        fit=lambda wildcards: configured("fit.npz", wildcards.study),
        diagnostics=its_diagnostics,
        sample=f"{STUDY}/sample.npz",
        about=f"{STUDY}/about.json",
    output:
        figure("{study}_fit"),
    log:
        "results/logs/plot_own_fit/{study}.log",
    wildcard_constraints:
        study=one_of(OWN),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=2),
    params:
        **passed(kind=of_study("kind")),
        code=code("plot_own_fit", kind=True),
    script:
        "../scripts/plot_own_fit.py"
