# Where a study's variance lies: its shares, and the reliability of the objects.


rule table_variance:
    input:
        model=behind_findings("model.npz"),
        about=f"{STUDY}/about.json",
        observed=f"{STUDY}/observed.npz",
    output:
        reliability=table("{study}_reliability"),
        shares=table("{study}_variance"),
    log:
        "results/logs/table_variance/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=6),
    params:
        **passed(kind=summarised),
        level=INFERENCE.level,
        reliability=topic("{study}_reliability"),
        shares=topic("{study}_variance"),
        code=code("table_variance", kind=True),
    script:
        "../scripts/table_variance.py"
