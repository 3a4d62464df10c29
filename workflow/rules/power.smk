# The power of larger studies, for those studies that the setting `power` names.


rule estimate_power:
    input:
        model=lambda wildcards: configured("model.npz", wildcards.study),
    output:
        power=f"{STUDY}/power.npz",
        notes=f"{STUDY}/power.notes.json",
    log:
        "results/logs/estimate_power/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(1000, 60, per_input=12),
    params:
        **passed(questions=of_study("power")),
        level=INFERENCE.level,
        seed=SETTINGS.seed,
        code=code("estimate_power", kind=True),
    script:
        "../scripts/estimate_power.py"


rule plot_power:
    input:
        power=f"{STUDY}/power.npz",
        diagnostics=its_diagnostics,
        about=f"{STUDY}/about.json",
    output:
        figure("{study}_power"),
    log:
        "results/logs/plot_power/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        code=code("plot_power"),
    script:
        "../scripts/plot_power.py"


rule table_power:
    input:
        power=f"{STUDY}/power.npz",
        about=f"{STUDY}/about.json",
    output:
        table("{study}_power"),
    log:
        "results/logs/table_power/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        topic=topic("{study}_power"),
        code=code("table_power"),
    script:
        "../scripts/table_power.py"
