"""The mortality study: life tables and covariates joined on ISO3 codes."""

from pathlib import Path

import pandas as pd

from geomixed.mortality.countries import country_name, iso3
from geomixed.mortality.deaths import single_year_deaths
from geomixed.mortality.indicators import baseline_covariates, read_indicators
from geomixed.mortality.life_tables import Selection, read_life_tables
from geomixed.mortality.open_data import open_indicators, un_life_tables
from geomixed.mortality.remaining_life import age_quantiles
from geomixed.mortality.settings import Mortality
from geomixed.mortality.wheels import INDICATOR_WHEEL, UN_WHEEL
from geomixed.notes import InputError, assumed, left_out, listing, warn
from geomixed.readers.cells import Dialect
from geomixed.released import takes_mappings
from geomixed.sample import About, Sample
from geomixed.spaces.wasserstein import Wasserstein


@takes_mappings
def mortality_sample(
    life_tables: Path, covariates: Path, settings: Mortality, dialect: Dialect
) -> tuple[Sample, About]:
    if unknown := [name for name in settings.countries if not iso3(name)]:
        raise InputError(
            f"mortality.countries: {listing(unknown)} is not a country. Use ISO3 codes."
        )
    packaged_tables = life_tables.name == UN_WHEEL
    packaged_covariates = covariates.name == INDICATOR_WHEEL
    codes = tuple(str(iso3(name)) for name in settings.countries)
    selection = Selection(settings.sex, codes, *settings.years)
    if packaged_tables:
        rows = un_life_tables(life_tables, selection)
        assumed(
            "The UN tables come every ten years and in five-year age groups; 2020 is a COVID year."
        )
    else:
        rows = read_life_tables(life_tables, selection, dialect)
    _check_years(rows, selection)
    deaths = single_year_deaths(rows, settings.start_age)
    _report_gaps(deaths.index, selection)

    indicators, countries = settings.indicators, list(deaths.index.unique("country"))
    if packaged_covariates:
        values = open_indicators(covariates)
    else:
        values = read_indicators(covariates, indicators, dialect)
    sample = Sample.assemble(
        Wasserstein(settings.start_age, settings.max_age),
        age_quantiles(deaths.to_numpy(), settings),
        deaths.index.get_level_values("country").to_numpy(),
        deaths.index.get_level_values("year").to_numpy(float),
        baseline_covariates(values, indicators, countries, settings),
        (selection.first_year, selection.last_year),
    )
    tables = "UN World Population Prospects 2024" if packaged_tables else life_tables.name
    source = "Gapminder and World Bank" if packaged_covariates else covariates.name
    stand_in = packaged_tables or packaged_covariates
    about = About(
        title="Mortality",
        origin="stand-in" if stand_in else "real",
        data=f"{'Real stand-in data' if stand_in else 'Data'}: {selection.sex} life tables from "
        f"{tables}; covariates from {source}; {len(sample.covariates)} countries.",
        time_label="Year",
        value_label="Age at death (years)"
        if settings.column == "dx"
        else "Age of survivors (years)",
        distance_unit="years",
        covariate_labels={each.name: each.title for each in indicators},
        subject_labels={code: country_name(code) for code in sample.covariates.index},
    )
    return sample, about


def _check_years(rows: pd.DataFrame, selection: Selection) -> None:
    years = sorted(rows["year"].unique())
    for setting, year in (("first_year", selection.first_year), ("last_year", selection.last_year)):
        if year not in years:
            raise InputError(
                f"No life table has the year {year}. Set mortality.{setting} to a year that they "
                f"have ({listing(years, 40) or 'none in this range'})."
            )


def _report_gaps(found: pd.MultiIndex, selection: Selection) -> None:
    for country in sorted(set(selection.countries) - set(found.unique("country"))):
        left_out(
            country, f"it has no life table from {selection.first_year} to {selection.last_year}"
        )
    years = sorted(found.unique("year"))
    # Only in yearly tables is a year that no country has a gap.
    regular = range(years[0], years[-1]) if 2 * len(years) > years[-1] - years[0] else ()
    expected = pd.MultiIndex.from_product([found.unique("country"), sorted({*years, *regular})])
    gaps = expected.difference(found).to_frame(name=["country", "year"], index=False)
    for country, missing in gaps.groupby("country")["year"]:
        warn(
            f"{country} has no life table for {listing(missing)}, and is fitted to its other years."
        )
