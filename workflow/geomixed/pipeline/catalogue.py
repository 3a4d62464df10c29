"""Every figure and table, with its topic: the one list behind the targets and the results page."""

from typing import Any

from geomixed.fmri import outputs
from geomixed.mortality.settings import Mortality
from geomixed.pipeline.settings import Config, takes_config
from geomixed.pipeline.studies import Study, slug

Section = dict[str, Any]
SIMULATED = "SYNTHETIC data: simulated by the designs of the paper."
# The page shows the first figure of a study or a simulation, and folds the others away.
STUDY_FIGURES = {
    "summaries": "Summaries over time, with bands",
    "comparisons": "Comparisons of levels, with intervals",
    "curves": "The effects of curved terms, with bands",
    "fit": "The fit by covariate",
    "means": "Summaries of the fitted objects",
    "bands": "Fitted quantile functions, with confidence bands",
    "located": "Where each term's effect lies",
    "brain": "The edges and clusters that were found, on the brain",
    "power": "The power of a new study, by its size",
    "control": "The no-change control",
    "diagnostics": "Extrapolation, projection and residuals",
}
STUDY_TABLES = {
    "tests": "Tests of change over time, of each covariate and of each term",
    "effects": "Effects of each term on the summaries, with intervals",
    "comparisons": "Comparisons of levels, with intervals and tests of the whole object",
    "located": "The entries that carry each term: alone, as a list, and in clusters",
    "pairs": "Effects on the mean edge of each pair of groups, with family-wise p-values",
    "variance": "Shares of the variance",
    "reliability": "Reliability of the whole object and of each summary, with intervals",
    "power": "The power of a new study, with limits",
    "checks": "Checks for designs that can give a false finding",
    "rmpe": "Prediction error over random splits of the subjects",
    "diagnostics": "Fréchet R², projections, the control's change and variance components",
    "summaries": "Summaries over time, with the limits of their bands",
    "means": "Summaries of the fitted objects, by method",
    "notes": "Warnings, exclusions and assumptions",
}
TABLES = {
    "simulation_ise": "Quartiles of the integrated error",
    "comparison": "Held-out error of each method, with shrinkage, and without covariates",
}


@takes_config
def catalogue(config: Config, studies: dict[str, Study]) -> dict[str, Section]:
    """Sections by part: "mortality", "fmri", "simulation", and each own study's file name."""
    sections = {
        "mortality": _mortality(config.mortality, studies),
        "fmri": _fmri(studies, synthetic=not config.fmri.scans.path),
        "simulation": _simulation(config.simulation.settings),
    }
    for key, study in studies.items():
        if study.part == "own":
            sections[key] = _section(study.name, {}, {}, {key: study})
    if config.caption_files:
        for item in (item for section in sections.values() for item in section["figures"]):
            item["beside"] = ["caption.txt"]
    return sections


@takes_config
def chosen_sections(config: Config, sections: dict[str, Section]) -> list[Section]:
    """What the default run makes: own studies, the paper's parts, and the comparison."""
    chosen = [sections[key] for key in [*map(slug, config.studies), *config.paper]]
    if any(section["studies"] for section in chosen):
        chosen.append(_section("Comparison of methods", {}, _tables("comparison"), {}))
    return chosen


def section_files(*sections: Section) -> list[str]:
    endings = {"figures": ("pdf", "png"), "tables": ("csv", "tex")}
    return [
        f"results/{kind}/{item['name']}.{ending}"
        for section in sections
        for kind in endings
        for item in section[kind]
        for ending in (*endings[kind], *item.get("beside", []))
    ] + [f"results/fitted/{study}.csv" for section in sections for study in section["studies"]]


def _tables(*names: str) -> dict[str, str]:
    return {name: TABLES[name] for name in names}


def _section(
    title: str, figures: dict[str, str], tables: dict[str, str], studies: dict[str, Study]
) -> Section:
    """The outputs given are those of the whole part. Each study adds its own."""
    section: Section = {
        "title": title,
        "studies": list(studies),
        "data": [],
        "figures": [{"name": name, "topic": topic} for name, topic in figures.items()],
        "tables": [{"name": name, "topic": topic} for name, topic in tables.items()],
    }
    for key, study in studies.items():
        prefix = f"{study.name}: " if study.part == "fmri" else ""
        made = {
            "fit": study.part == "own",
            "bands": study.kind.bands_for_entries,
            "figures/located": study.kind._has_entries,
            "brain": study.part == "fmri",
            "curves": study._has_curves,
            "power": bool(study.power),
            "pairs": study.has_pairs,
            "rmpe": study.part != "fmri",  # One table has all groups.
        }
        # Where the summaries are mere coordinates, the picture of the fit says more.
        first = {} if study.kind._has_entries else {"fit": ""}
        for form, topics in (("figures", first | STUDY_FIGURES), ("tables", STUDY_TABLES)):
            section[form] += [
                {"name": f"{key}_{name}", "topic": prefix + topic, "study": key}
                for name, topic in topics.items()
                if made.get(name, True) and made.get(f"{form}/{name}", True)
            ]
    return section


def _mortality(settings: Mortality, studies: dict[str, Study]) -> Section:
    labels = {slug(each.name): each.title for each in settings._covariates}
    figures = {
        f"mortality_effect_{key}": f"Effect at the beginning and the end: {label}"
        for key, label in labels.items()
    }
    figures |= {
        f"mortality_years_{key}": f"Effect along the geodesic: {label}"
        for key, label in labels.items()
    }
    figures["mortality_fits"] = "Observed and fitted distributions of selected countries"
    return _section("Mortality", figures, {}, {"mortality": studies["mortality"]})


def _fmri(studies: dict[str, Study], synthetic: bool) -> Section:
    groups = {key: study for key, study in studies.items() if study.part == "fmri"}
    names = {slug(study.name): study.name for study in groups.values()}
    return _section("fMRI", outputs.figures(names, synthetic), dict(outputs.TABLES), groups)


def _simulation(settings: tuple[str, ...]) -> Section:
    figures = {}
    if set(settings) - {"sphere"}:
        figures["simulation_ise"] = "Integrated error for distributions"
    if "sphere" in settings:
        figures["simulation_sphere"] = "Integrated error on the sphere"
    figures |= {
        "simulation_perturbation": "True, observed and fitted densities by perturbation level",
        "simulation_covariate": "The effect of the covariate in settings I to IV",
    }
    return _section("Simulation", figures, _tables("simulation_ise"), {}) | {"data": [SIMULATED]}
