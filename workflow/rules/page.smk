# The results page, and the targets for all figures and all tables.

OUTPUTS = section_files(*CHOSEN)
TEMPLATE = ROOT / "workflow/report/index.html.j2"


rule figures:
    input:
        [file for file in OUTPUTS if file.startswith("results/figures/")],


rule tables:
    input:
        [file for file in OUTPUTS if file.startswith("results/tables/")],


rule page:
    input:
        "results/index.html",


rule render_page:
    input:
        OUTPUTS,
        overlays if "fmri" in SETTINGS.paper else [],
        expand(f"{STUDY}/about.json", study=RUN),
    output:
        "results/index.html",
    log:
        "results/logs/render_page.log",
    threads: 1
    resources:
        **needs(600, 5),
    params:
        **passed(sections=CHOSEN, config=SETTINGS, template=TEMPLATE.read_text("utf-8")),
        code=code("render_page"),
    script:
        "../scripts/render_page.py"
