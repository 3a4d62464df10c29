"""Both sexes in one study: each sex of a population is a subject, and the two are a pair."""

import pandas as pd

from geomixed.mortality.settings import Mortality
from geomixed.notes import InputError, left_out, listing


def subject_name(population: str, sex: str, settings: Mortality) -> str:
    return f"{population} {sex}" if settings._is_paired else population


def whole_pairs(rows: pd.DataFrame, settings: Mortality) -> pd.DataFrame:
    """Without the populations that have one sex alone, which would pass for the sexes' gap."""
    sexes = rows.groupby("population")["sex"].unique()
    lone = sexes[sexes.map(len) < len(settings._sexes)].str[0]
    if len(lone) == len(sexes):
        found = listing(f"{population} {sex}" for population, sex in lone.items())
        raise InputError(
            f"No population has both sexes: there are {found}. Name each population alike for "
            "both, or set mortality.sex to one."
        )
    for population, sex in lone.items():
        left_out(population, f"only its {sex} tables can be used, and mortality.sex asks for both")
    return rows[~rows["population"].isin(lone.index)]
