# The simulation studies, in batches of runs.

SIMULATION = SETTINGS.simulation
BATCHES = [
    f"{first}-{min(first + SIMULATION.batch, SIMULATION.runs)}"
    for first in range(0, SIMULATION.runs, SIMULATION.batch)
]
DISTRIBUTIONS = [setting for setting in SIMULATION.settings if setting != "sphere"]


def batches(settings):
    return expand("results/simulation/{setting}/{runs}.npz", setting=settings, runs=BATCHES)


def simulation_code(wildcards):
    other = "distributions" if wildcards.setting == "sphere" else "directions"
    return code("simulate", without=(f"geomixed.simulation.{other}",))(wildcards)


rule simulation:
    input:
        section_files(SECTIONS["simulation"]),


rule simulate:
    output:
        "results/simulation/{setting}/{runs}.npz",
    log:
        "results/logs/simulate/{setting}.{runs}.log",
    wildcard_constraints:
        setting="I|II|III|IV|sphere",
        runs=r"\d+-\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(700, 10),
    params:
        **passed(settings=SIMULATION.without("settings", "runs", "batch"), seed=SETTINGS.seed),
        code=simulation_code,
    script:
        "../scripts/simulate.py"


rule simulate_examples:
    output:
        "results/simulation/examples.npz",
    log:
        "results/logs/simulate_examples.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        **passed(settings=SIMULATION.only("alpha", "quantiles", "method"), seed=SETTINGS.seed),
        code=code("simulate_examples"),
    script:
        "../scripts/simulate_examples.py"


rule plot_simulation_examples:
    input:
        rules.simulate_examples.output,
    output:
        perturbation=figure("simulation_perturbation"),
        covariate=figure("simulation_covariate"),
    log:
        "results/logs/plot_simulation_examples.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        code=code("plot_simulation_examples"),
    script:
        "../scripts/plot_simulation_examples.py"


rule plot_simulation_errors:
    input:
        lambda wildcards: batches(["sphere"] if wildcards.name == "sphere" else DISTRIBUTIONS),
    output:
        figure("simulation_{name}"),
    log:
        "results/logs/plot_simulation_errors/{name}.log",
    wildcard_constraints:
        name="ise|sphere",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        code=code("plot_simulation_errors"),
    script:
        "../scripts/plot_simulation_errors.py"


rule table_simulation:
    input:
        batches(SIMULATION.settings),
    output:
        table=table("simulation_ise"),
        runs="results/simulation/runs.csv",
    log:
        "results/logs/table_simulation.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        topic=topic("simulation_ise"),
        code=code("table_simulation"),
    script:
        "../scripts/table_simulation.py"
