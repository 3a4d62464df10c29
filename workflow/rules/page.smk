# The results page, and the targets for all figures and all tables.

OUTPUTS = section_files(*CHOSEN)
TEMPLATE = ROOT / "workflow/report/index.html.j2"
PAGE_PARTS = sorted(
    path for path in TEMPLATE.parent.iterdir() if path.suffix in (".j2", ".css", ".js")
)


rule figures:
    input:
        [file for file in OUTPUTS if file.startswith("results/figures/")],


rule tables:
    input:
        [file for file in OUTPUTS if file.startswith("results/tables/")],


rule page:
    input:
        "results/index.html",


rule plot_explorer:
    input:
        model=behind_findings("model.npz"),
        about=f"{STUDY}/about.json",
    output:
        f"{STUDY}/explorer.json",
    log:
        "results/logs/plot_explorer/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 10, per_input=4),
    params:
        **passed(kind=summarised),
        code=code("plot_explorer", kind=True),
    script:
        "../scripts/plot_explorer.py"


rule render_page:
    input:
        OUTPUTS,
        overlays if "fmri" in SETTINGS.paper else [],
        GROUP_GRAPHS if "fmri" in SETTINGS.paper else [],
        expand(f"{STUDY}/{{name}}", study=RUN, name=["about.json", "explorer.json", "observed.npz"]),
        expand("results/fitted/{study}.entries.csv", study=RUN),
        [
            f"results/studies/{key}/{each}/{name}.npz"
            for key in RUN
            for each in STUDIES[key].methods
            for name in ("model", "diagnostics")
        ],
    output:
        page="results/index.html",
        findings="results/findings.txt",
    log:
        "results/logs/render_page.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5, per_input=4),
    params:
        **passed(sections=CHOSEN, config=SETTINGS, template=TEMPLATE.read_text("utf-8")),
        parts=input_digest(PAGE_PARTS),
        code=code("render_page"),
    script:
        "../scripts/render_page.py"
