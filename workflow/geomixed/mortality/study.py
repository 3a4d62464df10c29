"""The mortality study: life tables and covariates, joined by population."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from geomixed.mortality._eurostat import report_flags
from geomixed.mortality._open_age import with_open_age
from geomixed.mortality._pairs import subject_name, whole_pairs
from geomixed.mortality._sexes import sexes_in_words
from geomixed.mortality.countries import country_name, iso3
from geomixed.mortality.deaths import single_year_deaths
from geomixed.mortality.indicators import baseline_covariates, read_indicators, yearly_covariates
from geomixed.mortality.life_tables import read_life_tables
from geomixed.mortality.open_data import open_indicators, un_life_tables
from geomixed.mortality.populations import Selection, find_code, known_code
from geomixed.mortality.remaining_life import age_quantiles, report_shifts
from geomixed.mortality.settings import _PAIR, _SEX, Indicator, Mortality
from geomixed.mortality.wheels import INDICATOR_WHEEL, UN_WHEEL
from geomixed.notes import InputError, assumed, collected, left_out, listing, repeat, warn
from geomixed.readers.cells import Dialect
from geomixed.sample import About, Sample
from geomixed.spaces.wasserstein import Wasserstein

_MOST_WARNINGS = 3  # of one kind; more are summed up in one


def mortality_sample(
    life_tables: Path, covariates: Path, settings: Mortality, dialect: Dialect
) -> tuple[Sample, About]:
    rows = pd.concat(
        [_rows(life_tables, sex, settings, dialect) for sex in settings._sexes], ignore_index=True
    )
    _check_populations(rows, settings)
    rows = whole_pairs(rows, settings)
    _check_years(rows, settings)
    populations = rows["population"].unique().tolist()
    with collected() as notes:
        sample = _sample(rows, covariates, populations, settings, dialect)
    is_fitted = rows["country"].isin(sample.covariates.index)
    if is_fitted.all():
        repeat(notes)
    else:  # Once more, so that no note is about a population that is not in the fit.
        repeat(note for note in notes if note["kind"] == "left out")
        rows = whole_pairs(rows[is_fitted], settings)
        sample = _sample(rows, covariates, populations, settings, dialect)
    return sample, _about(rows, life_tables.name, covariates.name, settings)


def _rows(path: Path, sex: str, settings: Mortality, dialect: Dialect) -> pd.DataFrame:
    """The life tables of one sex. `country` names their subject, which may be one of a pair."""
    other = next((each for each in settings._sexes if each != sex), "")
    selection = Selection(
        sex, settings.countries, *settings.years, settings.populations, settings.cohort, other
    )
    if path.name == UN_WHEEL:
        rows = un_life_tables(path, selection)
        assumed(
            "The UN tables come every ten years and in five-year age groups; 2020 is a COVID year."
        )
    else:
        rows = read_life_tables(path, selection, dialect, settings.columns)
    subjects = {name: subject_name(name, sex, settings) for name in rows["country"].unique()}
    return rows.assign(population=rows["country"], sex=sex, country=rows["country"].map(subjects))


def _sample(
    rows: pd.DataFrame, path: Path, populations: list[str], settings: Mortality, dialect: Dialect
) -> Sample:
    """`path` has the covariates, and `populations` are all that it may name."""
    _report_periods(rows)
    report_flags(rows)
    deaths = with_open_age(single_year_deaths(rows, settings.start_age), rows, settings.open_age)
    _report_gaps(deaths.index)
    quantiles = age_quantiles(deaths.to_numpy(), settings)
    report_shifts(deaths, quantiles, settings)

    tables = rows.groupby(["country", "year"], as_index=False)[["population", "sex"]].first()
    tables = deaths.index.to_frame(index=False).merge(tables)
    baseline, yearly, levels = _covariates(path, tables, populations, settings, dialect)
    return Sample.assemble(
        Wasserstein(settings.start_age, settings.max_age),
        quantiles,
        tables["country"].to_numpy(),
        tables["year"].to_numpy(float),
        baseline,
        settings.years,
        visits=yearly,
        levels=levels,
    )


def _covariates(
    path: Path, tables: pd.DataFrame, populations: list[str], settings: Mortality, dialect: Dialect
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, list[str]]]:
    """Those of each subject, with its groups; those of each table; and the orders of levels."""
    indicators = list(settings.indicators)
    named = [each.name for each in indicators]
    indicators += [Indicator(name) for name in settings._labels if name not in named]
    of_years = [each for each in indicators if each.year == "each"]
    fixed = [each for each in indicators if each not in of_years]
    baseline, yearly = [], []
    levels: dict[str, list[str]] = {_SEX: list(settings._sexes)} if settings._is_paired else {}
    for sex, own in tables.groupby("sex"):
        if not indicators:
            values = pd.DataFrame()
        elif path.name == INDICATOR_WHEEL:
            values = open_indicators(path)
        else:
            values = read_indicators(
                path, indicators, dialect, populations, replace(settings, sex=sex)
            )
        levels |= values.attrs.get("levels", {})
        subjects = own.drop_duplicates("country")
        frame = baseline_covariates(values, fixed, subjects["population"].tolist(), settings)
        if settings._is_paired:
            frame.insert(0, _SEX, sex)
            frame[_PAIR] = frame.index
        baseline.append(frame.set_axis(subjects["country"].tolist()))
        years = pd.MultiIndex.from_frame(own[["population", "year"]])
        yearly.append(yearly_covariates(values, of_years, years, settings).set_axis(own.index))
    return pd.concat(baseline), pd.concat(yearly).sort_index(), levels


def _about(rows: pd.DataFrame, tables: str, covariates: str, settings: Mortality) -> About:
    stand_in = tables == UN_WHEEL or (covariates == INDICATOR_WHEEL and settings.indicators)
    tables = "UN World Population Prospects 2024" if tables == UN_WHEEL else tables
    covariates = "Gapminder and World Bank" if covariates == INDICATOR_WHEEL else covariates
    source = f"covariates from {covariates}" if settings.indicators else "no covariates"
    labels = dict(rows.groupby("population")["label"].first())
    counted = "populations"
    if all(iso3(code) == code and labels[code] == country_name(code) for code in labels):
        counted = "countries"
    counted = f"{len(labels)} {counted}" if len(labels) > 1 else listing(labels.values())
    if settings._is_paired:
        labels = {
            subject_name(code, sex, settings): f"{label}, {sex}"
            for code, label in labels.items()
            for sex in settings._sexes
        }
    sexes = sexes_in_words(labels, settings._sexes)
    kind = "cohort life tables" if rows["cohort"].any() else "life tables"
    time_label = "Year of birth" if rows["cohort"].any() else "Year"
    if rows["span"].any():
        time_label = (
            "Year of birth (first)" if rows["cohort"].any() else "Year in which the period starts"
        )
    return About(
        title="Mortality",
        origin="stand-in" if stand_in else "real",
        data=f"{'Real stand-in data' if stand_in else 'Data'}: {sexes} {kind} from "
        f"{tables}; {source}; {counted}.",
        time_label=time_label,
        time_unit="year",
        value_label="Age at death (years)"
        if settings.column == "dx"
        else "Age of survivors (years)",
        distance_unit="years",
        covariate_labels={each.name: each.title for each in settings._covariates},
        subject_labels=labels,
    )


def _check_populations(rows: pd.DataFrame, settings: Mortality) -> None:
    found = rows["population"].unique().tolist()
    for name in sorted(settings.countries):
        if find_code(name, found):
            continue
        if not known_code(name):
            raise InputError(
                f"mortality.countries: {name} is not a country, nor a population of the life "
                "tables in these years. Use ISO3 codes, or the tables' own names."
            )
        left_out(known_code(name), "it has no life table from {} to {}".format(*settings.years))


def _check_years(rows: pd.DataFrame, settings: Mortality) -> None:
    years = sorted(rows["year"].unique())
    for setting, year in zip(("first_year", "last_year"), settings.years, strict=True):
        if year not in years:
            raise InputError(
                f"No life table has the year {year}. Set mortality.{setting} to a year that they "
                f"have ({listing(years, 40) or 'none in this range'})."
            )


def _report_periods(rows: pd.DataFrame) -> None:
    if rows["cohort"].any():
        assumed("These are cohort tables: time is the year of birth.")
    if rows["span"].any():
        assumed("The table of a period stands at the period's first year.")
    if rows["span"].nunique() > 1:
        warn(
            "The periods differ in length, so their first years are spaced unlike their middles. "
            "Choose mortality.first_year and last_year so that they are alike."
        )


def _report_gaps(found: pd.MultiIndex) -> None:
    years = sorted(found.unique("year"))
    # Only in yearly tables is a year that no country has a gap.
    regular = range(years[0], years[-1]) if 2 * len(years) > years[-1] - years[0] else ()
    expected = pd.MultiIndex.from_product([found.unique("country"), sorted({*years, *regular})])
    gaps = expected.difference(found).to_frame(name=["country", "year"], index=False)
    lacking = gaps["country"].unique()
    if are_many := len(lacking) > _MOST_WARNINGS:
        warn(f"{listing(lacking)} lack some years, which the notes list.")
    for country, missing in gaps.groupby("country")["year"]:
        (assumed if are_many else warn)(
            f"{country} has no life table for {listing(missing)}, and is fitted to its other years."
        )
