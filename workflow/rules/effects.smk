# How large each term's effect is and where it lies, by the fit behind a study's findings.

ANY_FIT = "two_step|reml|findings"


rule effects:
    input:
        expand("results/tables/{study}_{name}.csv", study=RUN, name=["effects", "comparisons"]),
        expand("results/figures/{study}_{name}.pdf", study=RUN, name=["located", "comparisons"]),


rule choose_fit:
    """The two-step fit; or the reml fit, if the two-step one is flagged as biased."""
    input:
        models=each_method("model.npz"),
        diagnostics=each_method("diagnostics.npz"),
    output:
        f"{STUDY}/findings/model.npz",
        f"{STUDY}/findings/diagnostics.npz",
    log:
        "results/logs/choose_fit/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        code=code("choose_fit"),
    script:
        "../scripts/choose_fit.py"


rule estimate_effects:
    input:
        model=MODEL,
        about=f"{STUDY}/about.json",
        observed=f"{STUDY}/observed.npz",
    output:
        effects=f"{STUDY}/{{method}}/effects.npz",
        curves=f"{STUDY}/{{method}}/curves.npz",
        notes=f"{STUDY}/{{method}}/effects.notes.json",
    log:
        "results/logs/estimate_effects/{study}.{method}.log",
    wildcard_constraints:
        method=ANY_FIT,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 20, per_input=6),
    params:
        **passed(settings=INFERENCE.only("level", "resamples", "time_points"), kind=summarised),
        vary=of_study("vary"),
        seed=SETTINGS.seed,
        code=code("estimate_effects", kind=True),
    script:
        "../scripts/estimate_effects.py"


rule compare_levels:
    input:
        model=MODEL,
        about=f"{STUDY}/about.json",
        observed=f"{STUDY}/observed.npz",
    output:
        comparisons=f"{STUDY}/{{method}}/comparisons.npz",
        notes=f"{STUDY}/{{method}}/comparisons.notes.json",
    log:
        "results/logs/compare_levels/{study}.{method}.log",
    wildcard_constraints:
        method=ANY_FIT,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 20, per_input=6),
    params:
        **passed(
            settings=INFERENCE.only("level", "resamples", "permutations"),
            kind=summarised,
            contrasts=lambda wildcards: STUDIES[wildcards.study].question.contrasts,
        ),
        seed=SETTINGS.seed,
        code=code("compare_levels", kind=True),
    script:
        "../scripts/compare_levels.py"


rule locate_effects:
    input:
        model=MODEL,
        about=f"{STUDY}/about.json",
    output:
        located=f"{STUDY}/{{method}}/located.npz",
        notes=f"{STUDY}/{{method}}/located.notes.json",
    log:
        "results/logs/locate_effects/{study}.{method}.log",
    wildcard_constraints:
        method=ANY_FIT,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 10, per_input=8),
    params:
        **passed(settings=INFERENCE.only("level", "permutations"), kind=of_study("kind")),
        seed=SETTINGS.seed,
        code=code("locate_effects", kind=True),
    script:
        "../scripts/locate_effects.py"


rule plot_summaries:
    input:
        located=behind_findings("located.npz"),
        curves=behind_findings("curves.npz"),
        diagnostics=diagnostics_of_findings,
        about=f"{STUDY}/about.json",
    output:
        figure("{study}_summaries"),
    log:
        "results/logs/plot_summaries/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        **passed(kind=of_study("kind")),
        code=code("plot_summaries", kind=True),
    script:
        "../scripts/plot_summaries.py"


rule plot_curves:
    input:
        curves=behind_findings("curves.npz"),
        diagnostics=diagnostics_of_findings,
        about=f"{STUDY}/about.json",
    output:
        figure("{study}_curves"),
    log:
        "results/logs/plot_curves/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        **passed(kind=of_study("kind")),
        code=code("plot_curves", kind=True),
    script:
        "../scripts/plot_curves.py"


rule plot_comparisons:
    input:
        comparisons=behind_findings("comparisons.npz"),
        diagnostics=diagnostics_of_findings,
        about=f"{STUDY}/about.json",
    output:
        figure("{study}_comparisons"),
    log:
        "results/logs/plot_comparisons/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        **passed(kind=of_study("kind")),
        code=code("plot_comparisons", kind=True),
    script:
        "../scripts/plot_comparisons.py"


rule plot_located:
    input:
        located=behind_findings("located.npz"),
        diagnostics=diagnostics_of_findings,
        about=f"{STUDY}/about.json",
    output:
        figure("{study}_located"),
    log:
        "results/logs/plot_located/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=10),
    params:
        **passed(kind=of_study("kind")),
        code=code("plot_located", kind=True),
    script:
        "../scripts/plot_located.py"


rule plot_found_on_brain:
    input:
        located=behind_findings("located.npz"),
        diagnostics=diagnostics_of_findings,
        about=f"{STUDY}/about.json",
    output:
        figure("{study}_brain"),
    log:
        "results/logs/plot_found_on_brain/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(800, 5, per_input=10),
    params:
        **passed(atlas=FMRI.atlas, reading=DIALECT),
        code=code("plot_found_on_brain"),
    script:
        "../scripts/plot_found_on_brain.py"


rule table_summaries:
    input:
        curves=behind_findings("curves.npz"),
        about=f"{STUDY}/about.json",
    output:
        table("{study}_summaries"),
    log:
        "results/logs/table_summaries/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        topic=topic("{study}_summaries"),
        code=code("table_summaries"),
    script:
        "../scripts/table_summaries.py"


rule table_comparisons:
    input:
        comparisons=behind_findings("comparisons.npz"),
        about=f"{STUDY}/about.json",
    output:
        table("{study}_comparisons"),
    log:
        "results/logs/table_comparisons/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        topic=topic("{study}_comparisons"),
        code=code("table_comparisons"),
    script:
        "../scripts/table_comparisons.py"


rule table_effects:
    input:
        effects=behind_findings("effects.npz"),
        located=behind_findings("located.npz"),
        about=f"{STUDY}/about.json",
    output:
        effects=table("{study}_effects"),
        located=table("{study}_located"),
        entries="results/fitted/{study}.entries.csv",
        predictions="results/fitted/{study}.predictions.csv",
    log:
        "results/logs/table_effects/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=10),
    params:
        effects=topic("{study}_effects"),
        located=topic("{study}_located"),
        code=code("table_effects"),
    script:
        "../scripts/table_effects.py"


rule table_pairs:
    input:
        located=behind_findings("located.npz"),
        about=f"{STUDY}/about.json",
    output:
        table("{study}_pairs"),
    log:
        "results/logs/table_pairs/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=10),
    params:
        topic=topic("{study}_pairs"),
        code=code("table_pairs"),
    script:
        "../scripts/table_pairs.py"
