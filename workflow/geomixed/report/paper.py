"""The paper's figures and tables by their numbers, and which of our outputs each one is."""

from typing import NamedTuple

from geomixed.pipeline.settings import Config
from geomixed.pipeline.studies import slug

INDICATORS = {
    "NY.GDP.PCAP.PP.CD": "GDP per capita",
    "SP.DYN.TFRT.IN": "fertility",
    "SP.POP.GROW": "population growth",
    "SL.UEM.TOTL.ZS": "unemployment",
}


class Exhibit(NamedTuple):
    number: str
    topic: str
    name: str  # of our output
    covariate: str = ""  # that must be in our model for it to show anything

    @property
    def form(self) -> str:
        return "figures" if self.number.startswith("Figure") else "tables"

    @property
    def part(self) -> str:
        return self.name.partition("_")[0]


def exhibits(config: Config) -> list[Exhibit]:
    """Figures from 7 on, and Table 3, are in the paper's supplement."""
    ours = {each.code: each.name for each in config.mortality.indicators}

    def of_indicators(figure: str, when: str) -> list[tuple[str, ...]]:
        return [
            (f"Remaining life by {label}, {when}", f"mortality_{figure}_{slug(name)}", name)
            for code, label in INDICATORS.items()
            for name in [ours.get(code, code)]
        ]

    figures = [
        ("True, observed and fitted densities at three levels of noise", "simulation_perturbation"),
        ("The covariate's effect in the simulation settings I to IV", "simulation_covariate"),
        ("Simulation error for distributions", "simulation_ise"),
        ("Fitted correlation matrices of the CN group", "fmri_matrices_CN"),
        ("Fitted matrices, the end minus the start", "fmri_change"),
        ("Modularity over time", "fmri_modularity"),
        ("Simulation error on the sphere", "simulation_sphere"),
        *of_indicators("effect", "in 1990 and 2019"),
        *of_indicators("years", "in 1995, 2000 and 2008"),
        ("Observed and fitted remaining life in six countries", "mortality_fits"),
        ("Fitted correlation matrices of the MCI group", "fmri_matrices_MCI"),
        ("Communities of the CN group's networks", "fmri_networks_CN"),
        ("Communities of the MCI group's networks", "fmri_networks_MCI"),
        ("Global efficiency over time", "fmri_efficiency"),
    ]
    tables = [
        ("Modularity and global efficiency at both ends", "fmri_networks"),
        ("Prediction error for the brain networks", "fmri_rmpe"),
        ("Prediction error for remaining life", "mortality_rmpe"),
    ]
    return [
        Exhibit(f"{form} {number}", *row)
        for form, rows in (("Figure", figures), ("Table", tables))
        for number, row in enumerate(rows, 1)
    ]
