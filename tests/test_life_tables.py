"""Life tables as they come, each through to the fitted life expectancy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from geomixed import GeodesicMixedModel, InputError
from geomixed.mortality.countries import iso3
from life_studies import CASES, YEARS, both_sexes, fitted_expectancy, life_table, own, study
from life_studies import run_fixture as run_fixture
from references import DATA, close, needs_data
from running import snakemake

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")

KEYS = ["country", "year", "age"]
FULL = life_table()
TO_100 = FULL[FULL["age"] <= 100]
PEOPLE = 1e5 * np.exp(-0.2 * (FULL["age"] - 60))  # far younger than the table's own population
COUNTED = FULL[KEYS].assign(deaths=FULL["mx"] * PEOPLE, exposure=PEOPLE)
ABRIDGED = life_table([0, 1, *range(5, 90, 5)])
WHO_AGES = {age: f"{age}-{age + 4} years" for age in range(5, 85, 5)}
WHO_AGES |= {0: "<1 year", 1: "1-4 years", 85: "85+ years"}
SAME_TABLE = {
    "deaths and exposures": COUNTED,
    "Dx and Nx": COUNTED.rename(columns={"deaths": "Dx", "exposure": "Nx"}),
    "Dx and Ex": COUNTED.rename(columns={"deaths": "Dx", "exposure": "Ex"}),
    "deaths and population": COUNTED.rename(columns={"exposure": "population"}),
    "registered deaths as dx": FULL[[*KEYS, "mx"]].assign(dx=COUNTED["deaths"]),
    "survivors": FULL[[*KEYS, "lx"]],
    "capitals": FULL.rename(columns=str.upper),
    "title case": FULL.rename(columns=str.title),
    **{f"closed at 100, {column}": TO_100[[*KEYS, "dx", column]] for column in ("qx", "lx", "mx")},
    "closed at 90, ex": FULL[FULL["age"] <= 90],
    "open at 85, ex": life_table(range(60, 86)).drop(columns="mx"),
    "blank top": FULL[KEYS].assign(mx=FULL["mx"].where(FULL["age"] < 104)),
    "nobody died at the top": FULL[KEYS].assign(mx=FULL["mx"].where(FULL["age"] < 107, 0)),
    "shared ends": FULL.assign(age=[f"{a}-{a + 1}" if a < 110 else "110+" for a in FULL["age"]]),
    "WHO": ABRIDGED.assign(age=ABRIDGED["age"].map(WHO_AGES)).rename(
        columns={"mx": "nMx", "qx": "nqx", "dx": "ndx"}
    ),
    "WHO, long": ABRIDGED.melt(KEYS, ["mx", "qx"], "Indicator", "FactValueNumeric")
    .replace({"age": WHO_AGES, "Indicator": {"mx": "nMx - age-specific death rate"}})
    .rename(columns={"country": "SpatialDimValueCode", "year": "Period", "age": "Dim2"}),
    "Eurostat": life_table(range(60, 86))
    .melt(KEYS, ["qx", "ex"], "indic_de", "OBS_VALUE")
    .replace({"age": {a: f"Y{a}" for a in range(60, 85)} | {85: "Y_GE85"}})
    .replace({"indic_de": {"qx": "PROBDEATH", "ex": "LIFEXP"}})
    .rename(columns={"country": "geo", "year": "TIME_PERIOD"}),
    "UN": ABRIDGED[[*KEYS, "mx"]]
    .assign(country=36, AgeGrpSpan=[*np.diff(list(ABRIDGED["age"].unique())), -1] * 2)
    .rename(columns={"country": "LocID", "year": "Time", "age": "AgeGrpStart"}),
    "mid-year times": FULL.assign(year=FULL["year"] + 0.5),
    "mid-year dates": FULL.assign(year=FULL["year"].astype(str) + "-07-01"),
    "mid-year columns": {
        "mxF.csv": FULL.assign(year=FULL["year"] + 0.5)
        .pivot_table("mx", ["country", "age"], "year")
        .reset_index()
    },
    "an endless width": ABRIDGED[[*KEYS, "mx"]].assign(
        AgeInt=[*np.diff(ABRIDGED["age"].unique()), "Inf"] * 2
    ),
    "R's intervals": ABRIDGED[[*KEYS, "mx"]].assign(
        age=["[0,1)", "[1,5)", *(f"[{a},{a + 5})" for a in range(5, 85, 5)), "[85,Inf)"] * 2
    ),
    "coded sexes": pd.concat([FULL.assign(sex=2), life_table(frailty=1.5).assign(sex=1)]),
    "commutation columns": FULL.drop(columns="mx").assign(
        Dx=FULL["lx"] / 1.03 ** FULL["age"], Nx=FULL["lx"] * FULL["ex"] / 1.04 ** FULL["age"]
    ),
    "periods": FULL.assign(year=FULL["year"].map({1990: "1990-1995", 2019: "2019-24"})),
    "years in columns": {
        "mxF.csv": FULL.pivot_table("mx", ["country", "age"], "year").reset_index()
    },
}


def hmd_file(title, **columns):
    table = pd.DataFrame({"Year": FULL["year"], "Age": FULL["age"]} | columns)
    return f"{title}\tLast modified: 1 Jan 2024\n\n{table.to_string(index=False)}"


SAME_TABLE["HMD counts"] = {
    f"AUS.{file}_1x1.txt": hmd_file(f"Australia, {title} (period 1x1), ", Female=counts, Male=1)
    for file, title, counts in [
        ("Deaths", "Deaths", COUNTED["deaths"]),
        ("Exposures", "Exposure to risk", PEOPLE),
    ]
}
SAME_TABLE["HMD download"] = {
    "AUS.Mx_1x1.txt": hmd_file("Australia, Death rates (period 1x1), ", Female=FULL["mx"], Male=1),
    "AUS.fltcoh_1x1.txt": hmd_file("Australia, Life tables (cohort 1x1), Females", mx=1),
    "AUS.fltper_1x5.txt": hmd_file("Australia, Life tables (period 1x5), Females", mx=1),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_gives_the_same_life_expectancy(form, run):
    sample, _, notes = run(SAME_TABLE[form])
    close(fitted_expectancy(sample), own(FULL), 0.03)
    is_doubtful = form.startswith(("registered", "closed at 100")) or form.endswith("top")
    assert ("warning" in notes) == is_doubtful


def test_one_population_needs_no_covariates(run):
    sample, about, _ = run(FULL, indicators=[])
    close(fitted_expectancy(sample), own(FULL), 0.01)
    assert sample.covariates.shape == (1, 0)
    assert "no covariates" in about.data


def test_named_columns(run):
    table = COUNTED.set_axis(["Land", "Jahr", "Alter", "Tote", "Leute"], axis=1)
    columns = dict(zip(["population", "year", "age", "deaths", "exposure"], table, strict=True))
    close(fitted_expectancy(run(table, columns=columns)[0]), own(FULL), 0.03)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (COUNTED.drop(columns="exposure").rename(columns={"deaths": "Dx"}), "no exposures"),
        (COUNTED.rename(columns={"deaths": "dx"}), "may be registered deaths"),
        (COUNTED.rename(columns={"deaths": "dx", "exposure": "ex"}), "no life expectancy"),
        (COUNTED.assign(exposure=PEOPLE / 1000), "not in thousands"),
        (FULL[KEYS].assign(mx=FULL["mx"].where(FULL["age"] < 90)), "no value at age 90"),
        (FULL.assign(year=FULL["year"] + 0.3), "not a calendar year"),
        (FULL.replace({"year": {2019: 2018.5}}), "elsewhere in its year"),
        (pd.concat([FULL.assign(sex=0), FULL.assign(sex=1)]), "do not say which sex"),
        (FULL[KEYS].assign(lx=FULL["lx"].mask(FULL["age"] == 80, 1)), "more survivors"),
    ],
)
def test_tables_in_doubt_are_refused(table, cause, run):
    with pytest.raises(InputError, match=cause):
        run(table)


@pytest.mark.parametrize("column", ["ex", "qx", "lx", "mx"])
def test_a_column_that_disagrees_is_reported(column, run):
    table = FULL.copy()
    table.loc[(table["year"] == 2019) & table["age"].between(75, 80), column] *= 1.2
    assert f"from what {column} gives in the tables of AUS 2019." in run(table)[2]


def test_deaths_that_may_stop_short_and_a_low_max_age_are_reported(run):
    assert "too few deaths" in run(TO_100[[*KEYS, "dx"]])[2]
    assert "Raise mortality.max_age" in run(FULL, max_age=90)[2]


@pytest.mark.parametrize("infants", [0.002, 0.15])
@pytest.mark.parametrize(("bandwidth", "tolerance"), [(0, 0.03), (2, 0.1), ("auto", 0.1)])
def test_life_expectancy_from_birth(infants, bandwidth, tolerance, run):
    table = life_table(range(111), infants=infants)
    sample, _, notes = run(table, start_age=0, bandwidth=bandwidth)
    close(fitted_expectancy(sample), own(table, 0), tolerance)
    assert ("Smoothing moves" in notes) == (bandwidth != 0)


@pytest.mark.parametrize(
    ("names", "settings", "expected"),
    [
        ("CA DE GA NY", {}, "CA DE GA NY"),
        ("CA DE GA NY", {"countries": ["CA", "DE"]}, "CA DE"),
        ("CA NY TX US", {}, "CA NY TX"),
        ("Georgia Texas", {}, "Georgia Texas"),
        ("1 2 4 8", {}, "1 2 4 8"),
        ("CA DE", {"populations": "as_named"}, "CA DE"),
        ("36 40 900", {}, "AUS AUT"),
        ("DE DE_TOT EL EU27_2020 UK", {}, "DEU GRC GBR"),
        ("GBR_SCO SWE", {}, "GBR_SCO SWE"),
        ("DEUTE DEUTNP", {}, "DEU"),
        ("Bayern Sweden", {"countries": ["Bayern", "SWE"]}, "Bayern SWE"),
    ],
)
def test_populations(names, settings, expected, run):
    names, expected = names.split(), expected.split()
    table = life_table(names=names)
    sample, _, _ = run(table, names, **settings)
    assert list(sample.covariates.index) == sorted(expected)
    fitted = fitted_expectancy(sample)
    for code, x in sample.covariates["x"].items():
        assert code in (names[int(x)], iso3(names[int(x)]))
        close(fitted[code], own(table[table["country"] == names[int(x)]]), 0.03)


def test_states_beside_their_country(run):
    table = life_table(names=["CA", "NY"]).rename(columns={"country": "state"})
    covariates = pd.DataFrame({"country": "USA", "state": ["ny", "ca"], "x": [1.5, 2.5]})
    sample, about, _ = run(table.assign(country="USA"), covariates=covariates)
    assert sample.covariates["x"].to_dict() == {"CA": 2.5, "NY": 1.5}
    assert about.subject_labels == {"CA": "CA", "NY": "NY"}


def test_codes_that_fit_states_and_countries_are_doubted(run):
    assert "could be parts of" in run(life_table(names=["CA", "GA", "IN"]), ["CA", "GA", "IN"])[2]


def test_spellings_of_countries():
    spellings = {
        "BOL": "Bolivia (Plurinational State of)",
        "CIV": "Côte d’Ivoire",
        "GMB": "Gambia, The",
        "HKG": "China, Hong Kong SAR",
        "KNA": "St. Kitts and Nevis",
        "TUR": "Turkiye",
        "AFG": "004",
        None: "Micronesia",
    }
    assert [iso3(name) for name in spellings.values()] == list(spellings)


@needs_data
def test_the_world_banks_names_are_its_codes():
    table = pd.read_csv(next((DATA / "worldbank").iterdir()))
    assert list(map(iso3, table["Country Name"])) == list(map(iso3, table["Country Code"]))


NAMES = ["AUS", "AUT", "BEL", "CAN", "CHE", "DNK"]


def test_codes_are_categories_if_so_named(run):
    table = life_table(names=NAMES)
    covariates = pd.DataFrame({"country": NAMES, "x": [1, 3, 2, 1, 3, 2]})
    assert "list it in mortality.categorical" in run(table, covariates=covariates)[2]
    sample, _, _ = run(table, covariates=covariates, categorical=["x"])
    model = GeodesicMixedModel(sample.space).fit(
        sample.objects, subject=sample.subject, time=sample.time, covariates=sample.covariates
    )
    fitted = model.predict(sample.covariates[:3], np.array(YEARS)).mean(axis=-1) - 75
    close(fitted, own(table).reshape(2, 3, 2).mean(axis=0), 0.01)


def test_an_indicator_of_each_year_and_a_cluster(run):
    covariates = pd.DataFrame(
        [("AUS", 1990, 1.5, 7), ("AUS", 2018, 2.5, 7), ("AUT", 1990, 3.5, 8)],
        columns=["country", "year", "x", "region"],
    )
    settings = {"indicators": [{"name": "x", "year": "each"}], "cluster": "region"}
    table = life_table(names=NAMES[:2])
    with pytest.raises(InputError, match=r"needs mortality\.formula"):
        run(table, covariates=covariates, **settings)
    sample, _, notes = run(
        table, covariates=covariates, formula="x + time", method="reml", **settings
    )
    assert sample.visits["x"].tolist() == [1.5, 2.5, 3.5]
    assert sample.covariates.to_dict() == {"region": {"AUS": "7", "AUT": "8"}}
    assert "x of 2019 is from 2018 for AUS" in notes
    assert "The visit of AUT at time 2019" in notes


RIGHT_ANSWERS = {
    "observed-deaths-Dx": ("SWE", {1990: 11.42, 2011: 13.10}, 1),
    "last-age-100-not-open": ("GBR", {2018: 13.19}, 1),
    "open-85-ignores-ex": ("FRA", {1990: 12.05, 2019: 15.08}, 2),
    "start-age-0-smoothing": ("SVK", {1950: 62.47}, 3),
    "us-states-become-countries": ("AK", {1990: 12.68}, 51),
    "un-numeric-codes": ("FRA", {1990: 12.44, 2015: 14.89}, 6),
    "un-csv-layout": ("FRA", {1990: 12.44, 2015: 14.89}, 6),
    "un-wide-periods": ("FRA", {1990: 12.44, 2015: 14.89}, 2),
    "hmd-Mx-file": ("DNK", {1990: 10.99, 2019: 13.17}, 1),
    "no-exposure-at-oldest-ages": ("DNK", {1990: 10.99, 2019: 13.17}, 1),
    "hmd-subpopulation": ("GBR_SCO", {1990: 10.41, 2019: 12.42}, 1),
    "hmd-cohort": ("SWE", {1880: 8.9, 1900: 10.8}, 1),
    "who-names-and-ages": ("NGA", {2019: 7.40}, 1),
    "categorical-covariate": ("JPN", {1990: 12.0}, 4),
    "world-bank-xls": ("JPN", {1990: 12.0}, 2),
}


@needs_data
@pytest.mark.parametrize("case", RIGHT_ANSWERS)
def test_real_files(case):
    population, expected, count = RIGHT_ANSWERS[case]
    settings = yaml.safe_load(Path(CASES, case, "config.yaml").read_text())["mortality"]
    sample, _, _ = study(CASES / case, settings)
    assert len(sample.covariates) == count
    mine = sample.subject == population
    observed = pd.Series(sample.objects[mine].mean(axis=1), sample.time[mine])
    observed -= sample.space.bounds[0]
    close(observed[list(expected)], list(expected.values()), 0.08)
    line = np.polyfit(observed.index, observed, 1)
    close(fitted_expectancy(sample)[population], np.polyval(line, sample.time_range), 0.01)


def test_a_formula_with_sexes_codes_and_yearly_values_reaches_the_figures(tmp_path):
    both_sexes(NAMES).to_csv(tmp_path / "t.csv", index=False)
    covariates = pd.MultiIndex.from_product([NAMES, YEARS], names=["country", "year"]).to_frame()
    covariates["bloc"] = np.repeat([1, 2, 1, 2, 1, 2], 2)
    covariates[["jobs", "unused"]] = np.random.default_rng(0).random((12, 2))
    covariates.to_csv(tmp_path / "z.csv", index=False)
    mortality = {
        "life_tables": "t.csv",
        "covariates": "z.csv",
        "countries": NAMES,
        "indicators": [{"name": "bloc"}, {"name": "jobs", "year": "each"}, {"name": "unused"}],
        "categorical": ["bloc"],
        "method": "reml",
        "sex": ["male", "female"],
        "formula": "sex + bloc + time + jobs",
    }
    names = ("effect_sex", "effect_unused", "fits")
    figures = [f"results/figures/mortality_{name}.png" for name in names]
    snakemake(tmp_path, {"mortality": mortality}, *figures, cores="1")
    model = GeodesicMixedModel.load(tmp_path / "results/studies/mortality/reml/model.npz")
    assert model.covariates_.levels == {"sex": ["male", "female"], "bloc": ["1", "2"], "jobs": None}
