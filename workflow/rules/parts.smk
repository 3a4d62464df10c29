# The heavy rules again, for a share of their work. Each has its rule's script and parameters.


wildcard_constraints:
    part=r"\d+of\d+",


use rule connectivity as connectivity_part with:
    input:
        **SCAN_INPUTS,
    output:
        part=temp("results/parts/connectivity/{part}.npz"),
    log:
        "results/logs/connectivity_part/{part}.log",


use rule summarise as summarise_part with:
    input:
        model=behind_findings("model.npz"),
        about=f"{STUDY}/about.json",
    output:
        part=temp("results/parts/summarise/{study}/{part}.npz"),
    log:
        "results/logs/summarise_part/{study}.{part}.log",


use rule validate as validate_part with:
    input:
        model=validated_model,
    output:
        part=temp("results/parts/validate/{study}/{model}/{part}.npz"),
    log:
        "results/logs/validate_part/{study}.{model}.{part}.log",


use rule bootstrap as bootstrap_part with:
    input:
        model=MODEL,
        about=f"{STUDY}/about.json",
    output:
        part=temp("results/parts/bootstrap/{study}/{method}/{part}.npz"),
    log:
        "results/logs/bootstrap_part/{study}.{method}.{part}.log",
