# Life tables and country covariates to a sample, and the paper's figures of it.

from geomixed.mortality.wheels import INDICATOR_WHEEL, SHA256, UN_WHEEL

MORTALITY = SETTINGS.mortality
DOWNLOAD = MORTALITY.download
INDICATORS = {slug(each.name): each.name for each in MORTALITY._covariates}
CODES = [each.code for each in MORTALITY.indicators]
HMD_ZIP = f"resources/{MORTALITY._hmd_zip}"
LIFE_TABLES = MORTALITY.life_tables or (HMD_ZIP if DOWNLOAD.hmd else f"resources/{UN_WHEEL}")
COVARIATES = MORTALITY.covariates or (
    "resources/world_bank" if DOWNLOAD.world_bank else f"resources/{INDICATOR_WHEEL}"
)
MORTALITY_FIT = {
    "model": configured("model.npz", "mortality"),
    "about": "results/studies/mortality/about.json",
    "diagnostics": configured("diagnostics.npz", "mortality"),
}


def own_mortality_files():
    paths = filter(None, [MORTALITY.life_tables, MORTALITY.covariates])
    return [file for path in paths for file in plainly(files_under, path)]


def mortality_files(wildcards):
    files = own_mortality_files()
    if not MORTALITY.life_tables:
        files.append(LIFE_TABLES)
    if DOWNLOAD.world_bank:
        files += expand("resources/world_bank/{indicator}.json", indicator=CODES)
    elif MORTALITY.indicators and not MORTALITY.covariates:
        files.append(COVARIATES)
    return files


rule mortality:
    input:
        section_files(SECTIONS["mortality"]),


# Downloads have no `code` parameter: an edit must not throw away what is there.
rule download_wheel:
    output:
        "resources/{wheel}",
    log:
        "results/logs/download_wheel/{wheel}.log",
    wildcard_constraints:
        wheel=one_of(SHA256),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(500, 10),
    script:
        "../scripts/download_wheel.py"


rule download_world_bank:
    output:
        "resources/world_bank/{indicator}.json",
    log:
        "results/logs/download_world_bank/{indicator}.log",
    wildcard_constraints:
        indicator=one_of(CODES if DOWNLOAD.world_bank else []),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(500, 10),
    params:
        **passed(settings=DOWNLOAD.only("world_bank_url", "timeout", "retries")),
    script:
        "../scripts/download_world_bank.py"


rule download_hmd:
    output:
        "resources/hmd_{sex}.zip",
    log:
        "results/logs/download_hmd/{sex}.log",
    wildcard_constraints:
        sex=one_of(["_".join(MORTALITY._sexes)] if DOWNLOAD.hmd else []),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(500, 10),
    params:
        **passed(
            settings=DOWNLOAD.only("hmd_url", "timeout", "retries"),
            countries=MORTALITY.countries,
            cohort=MORTALITY.cohort,
        ),
    script:
        "../scripts/download_hmd.py"


rule mortality_sample:
    input:
        mortality_files,
    output:
        sample="results/studies/mortality/sample.npz",
        about="results/studies/mortality/about.json",
        notes="results/studies/mortality/notes.json",
    log:
        "results/logs/mortality_sample.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(800, 10),
    params:
        **passed(
            life_tables=LIFE_TABLES,
            covariates=COVARIATES,
            settings=MORTALITY._for_sample(),
            dialect=DIALECT,
        ),
        inputs=lambda wildcards: input_digest(own_mortality_files()),
        code=code("mortality_sample"),
    script:
        "../scripts/mortality_sample.py"


rule plot_mortality_effect:
    input:
        **MORTALITY_FIT,
    output:
        ends=figure("mortality_effect_{indicator}"),
        years=figure("mortality_years_{indicator}"),
    log:
        "results/logs/plot_mortality_effect/{indicator}.log",
    wildcard_constraints:
        indicator=one_of(INDICATORS),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        **passed(covariate=lambda w: INDICATORS[w.indicator], years=MORTALITY.shown_years),
        code=code("plot_mortality_effect"),
    script:
        "../scripts/plot_mortality_effect.py"


rule plot_mortality_fits:
    input:
        **MORTALITY_FIT,
        sample="results/studies/mortality/sample.npz",
    output:
        figure("mortality_fits"),
    log:
        "results/logs/plot_mortality_fits.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(600, 5),
    params:
        **passed(countries=MORTALITY.shown_countries, years=MORTALITY.shown_years),
        code=code("plot_mortality_fits"),
    script:
        "../scripts/plot_mortality_fits.py"
