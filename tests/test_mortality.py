import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

from geomixed import InputError
from geomixed.mortality.deaths import single_year_deaths
from geomixed.mortality.indicators import read_indicators
from geomixed.mortality.life_tables import Selection, read_life_tables
from geomixed.mortality.remaining_life import age_quantiles
from geomixed.mortality.study import mortality_sample
from geomixed.mortality.wheels import UN_WHEEL, verify_wheel
from geomixed.notes import collected
from geomixed.readers.cells import Dialect
from made_up import configured, gompertz_table
from references import DATA, close, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
SETTINGS = configured(mortality={"life_tables": "own", "covariates": "own"})["mortality"]


def raw_quantiles(path, sex="female", years=(1990, 2019), countries=()):
    deaths = single_year_deaths(
        read_life_tables(path, Selection(sex, countries, *years), Dialect()), 75
    )
    return pd.DataFrame(age_quantiles(deaths.to_numpy(), SETTINGS | {"bandwidth": 0}), deaths.index)


def printed_e75(path):
    table = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".")
    return table[table["Age"].isin(["75", "75-79"])].set_index("Year")["ex"]


@needs_data
def test_mean_remaining_life_is_the_databases_own():
    means = raw_quantiles(DATA / "hmd", countries=tuple(SETTINGS["countries"])).mean(axis=1) - 75
    assert len(means) == 28 * 30
    close(means["AUS", 1990], 11.73, 0.02)
    for country in SETTINGS["countries"]:
        printed = printed_e75(DATA / "hmd" / f"{country.replace('FRA', 'FRATNP')}.fltper_1x1.txt")
        close(means[country], printed.loc[1990:2019], 0.05)


@needs_data
@pytest.mark.parametrize(
    ("name", "sex"), [("fltper_5x1.txt", "female"), ("mltper_1x1.txt", "male")]
)
def test_abridged_and_male_tables(name, sex):
    means = raw_quantiles(DATA / "hmd-other" / name, sex, (1990, 2010)).mean(axis=1) - 75
    close(means["USA"], printed_e75(DATA / "hmd-other" / name).loc[1990:2010], 0.05)


@needs_data
def test_wrong_sex_and_blank_years():
    with pytest.raises(InputError, match=r"sex is male, but mortality\.sex is female"):
        raw_quantiles(DATA / "hmd-other" / "mltper_1x1.txt")
    with collected() as notes:
        quantiles = raw_quantiles(DATA / "hmd" / "BEL.fltper_1x1.txt", years=(1912, 1920))
    assert list(quantiles.loc["BEL"].index) == [1912, 1913, 1919, 1920]
    assert "BEL 1915" in [note["item"] for note in notes]


@needs_data
def test_a_zip_and_folders_by_country_read_like_the_files(tmp_path):
    with zipfile.ZipFile(tmp_path / "bulk.zip", "w") as archive:
        for code in ("GRC", "HKG"):
            source, folder = (
                DATA / "hmd" / f"{code}.fltper_1x1.txt",
                tmp_path / "by country" / code / "STATS",
            )
            folder.mkdir(parents=True)
            shutil.copy(source, folder / "fltper_1x1.txt")
            (folder / "Births.txt").write_text("Year Female Male\n1990 1 2\n")
            archive.write(source, f"lt_female/fltper_1x1/{source.name}")
    expected = raw_quantiles(DATA / "hmd", countries=("GRC", "HKG"))
    for path in ("bulk.zip", "by country"):
        pd.testing.assert_frame_equal(raw_quantiles(tmp_path / path), expected)


@pytest.mark.parametrize("measure", ["dx", "qx", "mx"])
@pytest.mark.parametrize("ages", [range(60, 111), range(60, 101, 5)])
def test_plain_tables_give_the_gompertz_quantiles(measure, ages, tmp_path):
    table = gompertz_table(["Namibia"], [1990], ages)[["country", "year", "age", measure]]
    table.sample(frac=1, random_state=0).to_csv(tmp_path / "table.csv", index=False)
    exact = 75 + np.log1p(-0.11 / 0.025 * np.log1p(-(np.arange(200) + 0.5) / 200)) / 0.11
    close(raw_quantiles(tmp_path / "table.csv").loc["NAM", 1990], exact, 0.06)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: t[t["age"] != 80], "lacks the ages after 79"),
        (lambda t: t[t["age"] < 90], "stops at age 89"),
        (lambda t: t[t["year"] != 2019], "No life table has the year 2019"),
        (lambda t: t.assign(qx=1000 * t["qx"]), "above 1"),
        (lambda t: t.assign(sex="M"), "sex is M"),
        (
            lambda t: pd.concat([t, t[20:21].assign(dx=1)]),
            "different values for country AUS, year 1990, age 80",
        ),
    ],
)
def test_bad_life_tables(spoil, cause, tmp_path):
    spoil(gompertz_table()).to_csv(tmp_path / "table.csv", index=False)
    with pytest.raises(InputError, match=cause):
        mortality_sample(tmp_path / "table.csv", tmp_path, SETTINGS, Dialect())


def test_gaps_and_nearest_years_are_reported(tmp_path):
    table = gompertz_table(["AUS", "NAM", "JPN"], range(1990, 2020))
    table.query("country != 'AUS' or year != 2003").to_csv(tmp_path / "table.csv", index=False)
    (tmp_path / "z.csv").write_text(
        "country,year,gdp\nNA,1992,5\nNA,1989,4\nAustralia,1990,7\nWLD,1990,9\nJPN,1993,1\n"
    )
    settings = SETTINGS | {"countries": [], "indicators": [{"name": "gdp"}]}
    with collected() as notes:
        sample, _ = mortality_sample(
            tmp_path / "table.csv", tmp_path / "z.csv", settings, Dialect()
        )
    assert sample.covariates["gdp"].to_dict() == {"AUS": 7, "NAM": 4}
    said = " ".join(f"{note['item']} {note['text']}" for note in notes)
    for words in ("AUS has no life table for 2003", "from 1989", "WLD", "JPN it has no value"):
        assert words in said


@needs_data
@pytest.mark.parametrize(
    ("name", "code", "country", "year", "value"),
    [
        ("API_SP.POP.GROW_DS2_en_csv_v2.csv", "SP.POP.GROW", "ABW", 1960, 3.148036835756),
        ("databank_years_in_columns.csv", "SP.ADO.TFRT", "ARG", 2006, 57.6602),
        ("unemployment_total.zip", "SL.UEM.TOTL.ZS", "USA", 1991, 6.8),
    ],
)
def test_world_bank_downloads(name, code, country, year, value):
    rows = read_indicators(
        DATA / "worldbank-other" / name, [{"name": "x", "code": code}], Dialect()
    )
    close(rows.set_index(["country", "year"])["value"][country, year], value)
    assert not {"WLD", "EUU"} & set(rows["country"])


@needs_data
def test_one_page_of_a_reply_is_refused_and_two_are_read(tmp_path):
    page = shutil.copy(DATA / "worldbank-other" / "NY.GDP.PCAP.PP.CD.page1of2.json", tmp_path)
    with pytest.raises(InputError, match="only page 1 of 2"):
        read_indicators(page, SETTINGS["indicators"][:1], Dialect())
    paging, rows = json.loads((tmp_path / page).read_text())
    last = rows[0] | {"countryiso3code": "ZWE", "date": "1990", "value": 12.5}
    (tmp_path / "second.json").write_text(json.dumps([paging | {"page": 2}, [last]]))
    found = read_indicators(tmp_path, SETTINGS["indicators"][:1], Dialect()).set_index("country")
    assert found["value"]["ZWE"] == 12.5
    assert "AUS" in found.index


def test_a_changed_wheel_is_refused(tmp_path):
    (tmp_path / UN_WHEEL).write_bytes(b"something else")
    with pytest.raises(InputError, match="checksum"):
        verify_wheel(tmp_path / UN_WHEEL)
