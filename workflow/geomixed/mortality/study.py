"""The mortality study: life tables and covariates, joined by population."""

from pathlib import Path

import pandas as pd

from geomixed.mortality.countries import country_name, iso3
from geomixed.mortality.deaths import single_year_deaths
from geomixed.mortality.indicators import baseline_covariates, read_indicators, yearly_covariates
from geomixed.mortality.life_tables import read_life_tables
from geomixed.mortality.open_data import open_indicators, un_life_tables
from geomixed.mortality.populations import Selection, find_code, known_code
from geomixed.mortality.remaining_life import age_quantiles, report_shifts
from geomixed.mortality.settings import Indicator, Mortality
from geomixed.mortality.wheels import INDICATOR_WHEEL, UN_WHEEL
from geomixed.notes import InputError, assumed, left_out, listing, warn
from geomixed.readers.cells import Dialect
from geomixed.sample import About, Sample
from geomixed.spaces.wasserstein import Wasserstein


def mortality_sample(
    life_tables: Path, covariates: Path, settings: Mortality, dialect: Dialect
) -> tuple[Sample, About]:
    selection = Selection(
        settings.sex, settings.countries, *settings.years, settings.populations, settings.cohort
    )
    if life_tables.name == UN_WHEEL:
        rows = un_life_tables(life_tables, selection)
        assumed(
            "The UN tables come every ten years and in five-year age groups; 2020 is a COVID year."
        )
    else:
        rows = read_life_tables(life_tables, selection, dialect, settings.columns)
    _check_populations(rows, selection)
    _check_years(rows, selection)
    deaths = single_year_deaths(rows, settings.start_age)
    _report_gaps(deaths.index, selection)
    quantiles = age_quantiles(deaths.to_numpy(), settings)
    report_shifts(deaths, quantiles, settings)

    baseline, yearly, levels = _covariates(covariates, deaths.index, settings, dialect)
    sample = Sample.assemble(
        Wasserstein(settings.start_age, settings.max_age),
        quantiles,
        deaths.index.get_level_values("country").to_numpy(),
        deaths.index.get_level_values("year").to_numpy(float),
        baseline,
        settings.years,
        visits=yearly,
        levels=levels,
    )
    used = rows[rows["country"].isin(sample.covariates.index)]
    return sample, _about(used, life_tables.name, covariates.name, settings)


def _covariates(
    path: Path, tables: pd.MultiIndex, settings: Mortality, dialect: Dialect
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, list[str]]]:
    """Those of each population, with its groups; those of each year; and the orders of levels."""
    indicators, populations = list(settings.indicators), list(tables.unique("country"))
    named = [each.name for each in indicators]
    indicators += [Indicator(name) for name in settings._labels if name not in named]
    if not indicators:
        return pd.DataFrame(index=populations), pd.DataFrame(), {}
    if path.name == INDICATOR_WHEEL:
        values = open_indicators(path)
    else:
        values = read_indicators(path, indicators, dialect, populations, settings)
    yearly = [each for each in indicators if each.year == "each"]
    baseline = [each for each in indicators if each not in yearly]
    return (
        baseline_covariates(values, baseline, populations, settings),
        yearly_covariates(values, yearly, tables, settings),
        values.attrs.get("levels", {}),
    )


def _about(rows: pd.DataFrame, tables: str, covariates: str, settings: Mortality) -> About:
    stand_in = tables == UN_WHEEL or (covariates == INDICATOR_WHEEL and settings.indicators)
    tables = "UN World Population Prospects 2024" if tables == UN_WHEEL else tables
    covariates = "Gapminder and World Bank" if covariates == INDICATOR_WHEEL else covariates
    source = f"covariates from {covariates}" if settings.indicators else "no covariates"
    labels = dict(rows.groupby("country")["label"].first())
    counted = "populations"
    if all(iso3(code) == code and labels[code] == country_name(code) for code in labels):
        counted = "countries"
    counted = f"{len(labels)} {counted}" if len(labels) > 1 else listing(labels.values())
    kind = "cohort life tables" if rows["cohort"].any() else "life tables"
    time_label = "Year of birth" if rows["cohort"].any() else "Year"
    if rows["span"].any():
        time_label = f"First {time_label.lower()}"
    return About(
        title="Mortality",
        origin="stand-in" if stand_in else "real",
        data=f"{'Real stand-in data' if stand_in else 'Data'}: {settings.sex} {kind} from "
        f"{tables}; {source}; {counted}.",
        time_label=time_label,
        value_label="Age at death (years)"
        if settings.column == "dx"
        else "Age of survivors (years)",
        distance_unit="years",
        covariate_labels={each.name: each.title for each in settings.indicators},
        subject_labels=labels,
    )


def _check_populations(rows: pd.DataFrame, selection: Selection) -> None:
    found = rows["country"].unique().tolist()
    for name in selection.countries:
        if not (known_code(name) or find_code(name, found)):
            raise InputError(
                f"mortality.countries: {name} is not a country, nor a population of the life "
                "tables in these years. Use ISO3 codes, or the tables' own names."
            )


def _check_years(rows: pd.DataFrame, selection: Selection) -> None:
    years = sorted(rows["year"].unique())
    for setting, year in (("first_year", selection.first_year), ("last_year", selection.last_year)):
        if year not in years:
            raise InputError(
                f"No life table has the year {year}. Set mortality.{setting} to a year that they "
                f"have ({listing(years, 40) or 'none in this range'})."
            )
    if rows["cohort"].any():
        assumed("These are cohort tables: time is the year of birth.")
    if rows["span"].any():
        assumed("The table of a period stands at the period's first year.")
    if rows["span"].nunique() > 1:
        warn(
            "The periods differ in length, so their first years are spaced unlike their middles. "
            "Choose mortality.first_year and last_year so that they are alike."
        )


def _report_gaps(found: pd.MultiIndex, selection: Selection) -> None:
    for name in sorted(selection.countries):
        if not find_code(name, list(found.unique("country"))):
            reason = f"it has no life table from {selection.first_year} to {selection.last_year}"
            left_out(known_code(name) or name, reason)
    years = sorted(found.unique("year"))
    # Only in yearly tables is a year that no country has a gap.
    regular = range(years[0], years[-1]) if 2 * len(years) > years[-1] - years[0] else ()
    expected = pd.MultiIndex.from_product([found.unique("country"), sorted({*years, *regular})])
    gaps = expected.difference(found).to_frame(name=["country", "year"], index=False)
    for country, missing in gaps.groupby("country")["year"]:
        warn(
            f"{country} has no life table for {listing(missing)}, and is fitted to its other years."
        )
