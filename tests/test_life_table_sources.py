"""National offices' layouts, titles and open ages. All tables here are synthetic."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml

from geomixed import InputError
from geomixed.mortality._titles import title_country, title_sex
from life_studies import CASES, YEARS, both_sexes, fitted_expectancy, life_table, own, study
from life_studies import run_fixture as run_fixture
from references import close, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
KEYS = ["country", "year", "age"]
FULL, MEN = life_table(), life_table(frailty=1.5)


def ssa_file(table, title):
    discounted = table["lx"] / 1.023 ** table["age"]
    columns = {"Year": table["year"], "x": table["age"]}
    columns |= {f"{name[0]}(x)": table[name] for name in ("qx", "lx", "dx", "ex")}
    columns |= {"D(x)": discounted, "M(x)": 0.7 * discounted, "N(x)": 9 * discounted}
    return f"{title}\n,,,,o,,..\n{pd.DataFrame(columns).to_csv(index=False)}"


def test_the_ssa_names_its_country_and_sex_in_the_title(run):
    title = "United States life table functions at 2.3 percent interest\nbased on {}.\nMales"
    files = {"t.csv": ssa_file(MEN, title.format("the historical mortality probabilities"))}
    with pytest.raises(InputError, match=r"its sex is male.*Change mortality\.sex"):
        run(files, ["USA"])
    sample, about, notes = run(files, ["USA"], sex="male")
    close(fitted_expectancy(sample)["USA"], own(MEN), 0.02)
    assert about.data.startswith("Data: male") and "warning" not in notes
    files = {"t.csv": ssa_file(MEN, title.format("the Alternative 2 mortality probabilities"))}
    assert "projections" in run(files, ["USA"], sex="male")[2]


@pytest.mark.parametrize(
    ("title", "country", "sex"),
    [
        ("Table 2. Life table for males: United States, 2019", "USA", "male"),
        ("U.S. women", "USA", "female"),
        ("National Life Tables, Northern Ireland\nMales Females", "GBR_NIR", None),
        ("Guinea-Bissau, both sexes", "GNB", "total"),
        ("Life table of New Mexico", None, None),
        ("Ontario, Canada", None, None),
        ("Sweden and Norway", None, None),
        ("ARE MEN IN TOTAL\nSource: Statistics Canada", None, "male"),
        ("Sterbetafel Deutschland, männlich", None, "male"),
        ("France, sexe féminin", "FRA", "female"),
        ("Isle of Man, males and females combined", "IMN", "total"),
        ("Life table for the total population: United States", "USA", "total"),
        ("Department of Employment", None, None),
    ],
)
def test_what_a_title_names(title, country, sex):
    assert (title_country(title), title_sex(title)) == (country, sex)


@pytest.mark.parametrize(
    ("file", "title", "expected"),
    [
        ("SPA_fltper_1x1.txt", "Spain, Life tables (period 1x1), Females", "ESP"),
        ("AU_fltper_1x1.txt", "Austria, Life tables (period 1x1), Females", "AUT"),
        ("fltper_1x1.txt", "Japan, Life tables (1x1) Last modified:2020-01-01", "JPN"),
    ],
)
def test_a_title_goes_before_a_file_name_that_is_no_countrys(file, title, expected, run):
    text = f"{title}\n\n{FULL.drop(columns='country').to_string(index=False)}"
    sample, _, _ = run({file: text}, [expected], countries=[expected])
    close(fitted_expectancy(sample)[expected], own(FULL), 0.02)


def test_a_state_keeps_its_code_and_a_contradiction_is_reported(run):
    body = FULL.drop(columns="country").to_string(index=False)
    files = {
        f"{code}_fltper_1x1.txt": f"{name}, Life tables (period 1x1), Females\n\n{body}"
        for code, name in (("GA", "Georgia"), ("TX", "Texas"))
    }
    assert list(run(files, ["GA", "TX"])[0].covariates.index) == ["GA", "TX"]
    notes = run({"SWE.txt": f"Life table of Norway\n{body}"}, ["SWE"], countries=["SWE"])[2]
    assert "named for SWE, but its title names Norway" in notes


def test_codes_that_seem_swapped_are_doubted(run):
    assert "lives longer" in run(pd.concat([FULL.assign(sex=1), MEN.assign(sex=2)]))[2]


def test_codes_in_which_m_may_be_a_woman_must_be_explained(run):
    files = {"a.csv": FULL.assign(sex="M"), "b.csv": MEN.assign(sex="H")}
    with pytest.raises(InputError, match=r"mortality\.columns\.sexes"):
        run(files, sex="male")
    sample, _, _ = run(files, sex="male", columns={"sexes": {"H": "male", "M": "female"}})
    close(fitted_expectancy(sample), own(MEN), 0.02)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (MEN.assign(Gruppe="Männer"), "its sex is Männer"),
        (MEN.join(FULL[["qx", "ex"]], rsuffix=".1"), "side by side"),
        (life_table(range(60, 77)), "three or more groups"),
    ],
)
def test_tables_that_are_not_the_ones_asked_for(table, cause, run):
    with pytest.raises(InputError, match=cause):
        run(table)


def test_a_column_that_contradicts_the_files_name_is_reported(run):
    assert "female by its name" in run({"females.csv": FULL.assign(sex=1)}, sex="male")[2]


def test_a_workbook_with_a_sheet_for_each_sex(tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        for sheet, table in (("Males", MEN), ("Females 2019", FULL)):
            table.to_excel(book, sheet_name=sheet, index=False)
    settings = {"life_tables": "t.xlsx", "indicators": [], "bandwidth": 0}
    sample, _, _ = study(tmp_path, settings | {"sex": ["female", "male"]})
    close(sample.objects.mean(axis=1) - 75, [*own(FULL), *own(MEN)], 0.02)


def test_tables_that_end_too_early_are_left_out_with_one_warning(run):
    names = ["AUS", "AUT", "BEL", "CAN", "CHE"]
    short = life_table(range(60, 77), names[1:], years=[2000])
    table = pd.concat([life_table(names=names), short, life_table(years=[2000])])
    sample, _, notes = run(table, names)
    assert len(sample.time) == 11 and notes.count("warning") == 1
    assert "left out: CHE 2000 its life table ends at age 76" in notes


def eurostat_file(tables, header):
    names = {"mx": "DEATHRATE", "qx": "PROBDEATH", "ex": "LIFEXP"}
    rows = tables.melt(KEYS, list(names)).replace({"variable": names})
    is_open = rows["age"] == rows.groupby(["country", "year"])["age"].transform("max")
    age = np.where(is_open, "Y_GE", "Y") + rows["age"].astype(str)
    rows[header] = "A," + rows["variable"] + ",F," + age + "," + rows["country"]
    flags = np.where((rows["country"] == "EL") & (rows["year"] == 2019), "bp", "")
    rows["cell"] = rows["value"].map("{:.5g} ".format) + flags
    wide = rows.pivot_table("cell", header, "year", "first").fillna(": ")
    return wide.rename(columns="{} ".format).to_csv(sep="\t")


@pytest.mark.parametrize(("time", "has_subtotal"), [("TIME_PERIOD", False), ("time", True)])
def test_eurostats_bulk_file_with_both_of_its_open_groups(time, has_subtotal, run):
    early, late = (life_table(range(60, end + 1), ["AT", "EL"], top=0.2) for end in (85, 95))
    tables = pd.concat([early[early["year"] == 1990], late[late["year"] == 2019]])
    text = eurostat_file(tables, f"freq,indic_de,sex,age,geo\\{time}")
    if has_subtotal:
        text = re.sub(r"(Y_GE85,\w+\t)(.*)\t.*", r"\1\2\t\2", text)
    sample, _, notes = run({"t.tsv": text}, ["AT", "EL"])
    close(fitted_expectancy(sample), own(late), 0.03)
    assert "break in the series at GRC 2019." in notes
    assert "AUT (85 in 1990, 95 in 2019)" in notes


def test_the_hld_gives_one_national_table_for_each_year(run):
    def source(table, **keys):
        usual = {"Country": "AUS", "Version": 2}
        usual |= dict.fromkeys(["Region", "Residence", "Ethnicity", "SocDem"], 0)
        usual |= {"Ref-ID": "10.01", "Year1": table["year"], "Year2": table["year"], "TypeLT": 1}
        width = np.diff(table["age"], append=0)
        usual |= {"Sex": 2, "Age": table["age"], "AgeInt": np.where(width < 0, 99, width)}
        return pd.DataFrame(usual | keys | {"q(x)": table["qx"], "e(x)": table["ex"]})

    others = [{"Sex": 1}, {"Region": 10}, {"Ethnicity": "E020"}, {"Residence": "S010"}]
    others += [{"Version": 1}, {"Ref-ID": "9.01"}, {"Year2": MEN["year"] + 4}]
    abridged = source(life_table(range(60, 101, 5), frailty=1.5), TypeLT=4, Version=3)
    wanted = source(FULL, Region=np.where(FULL["year"] == 2019, "NA", "0"))
    table = pd.concat([*(source(MEN, **keys) for keys in others), wanted, abridged])
    sample, _, notes = run(table)
    close(fitted_expectancy(sample)["AUS"], own(FULL), 0.02)
    assert "several tables" in notes and "whole countries" in notes
    sample, _, _ = run(table, indicators=[], columns={"population": "Region"})
    close(fitted_expectancy(sample)["AUS 10"], own(MEN), 0.02)
    assert "period's first year" in run(source(FULL, Year2=FULL["year"] + 2))[2]


def test_statistics_canadas_zip(tmp_path):
    elements = {
        "lx": "Number of survivors at age x (lx)",
        "qx": "Death probability between age x and x+1 (qx)",
        "error": "Margin of error of the death probability (m.e.(qx))",
        "lived": "Number of life years lived between age x and x+1 (Lx)",
        "ex": "Life expectancy (in years) at age x (ex)",
    }
    table = both_sexes(["Canada", "Ontario", "Quebec"]).assign(error=0.001, lived=7)
    rows = table.melt([*KEYS, "sex"], list(elements), "Element", "VALUE")
    rows = rows.replace({"Element": elements}).assign(
        year=rows["year"].map({1990: "1990/1992", 2019: "2019/2021"}),
        age=rows["age"].map("{} years".format).replace("110 years", "110 years and over"),
        sex=rows["sex"].str.title() + "s",
    )
    rows.columns = ["GEO", "REF_DATE", "Age group", "Sex", "Element", "VALUE"]
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("13100114.csv", rows.to_csv(index=False))
        archive.writestr("13100114_MetaData.csv", 'ID,Name\n2,"Age group"\n1,Canada,11124,1\n')
    settings = {"life_tables": "t.zip", "indicators": [], "bandwidth": 0}
    for countries, rows in (([], slice(2, 6)), (["CAN"], slice(2))):
        sample, _, _ = study(tmp_path, settings | {"countries": countries})
        close(fitted_expectancy(sample), own(table)[rows], 0.02)


def test_an_open_age_that_changes_is_reported_and_can_be_made_one(run):
    same = {"years": [1990], "top": 0.2}  # A hazard that levels off, unlike the open group's.
    early = life_table(range(60, 86), **same)
    table = pd.concat([early, life_table(**same).assign(year=2019)])
    sample, _, notes = run(table)
    assert np.ptp(sample.objects.std(axis=1)) > 0.03
    assert "AUS (85 in 1990, 110 in 2019)" in notes and "open_age to 85" in notes
    sample, _, notes = run(table, open_age=85)
    assert np.ptp(sample.objects.std(axis=1)) < 0.01 and "warning" not in notes
    close(fitted_expectancy(sample), own(table), 0.03)
    with pytest.raises(InputError, match="for 1990 ends at age 85"):
        run(table, open_age=90)


def test_open_ages_are_reported_between_populations_but_not_where_few_are_left(run):
    table = pd.concat([life_table(top=0.2), life_table(range(60, 86), ["AUT"], top=0.2)])
    assert "The open age is 85 for AUT" in run(table, ["AUS", "AUT"])[2]
    table = pd.concat([life_table(range(60, 106), years=YEARS[:1]), life_table(years=YEARS[1:])])
    assert "open age" not in run(table)[2]


def test_no_note_is_about_a_population_that_lacks_a_covariate(run):
    odd = life_table(range(60, 86), ["NAM"], years=[1990]).assign(ex=3.0)
    covariates = pd.DataFrame(
        [("AUS", 1990.5, 1.5, 1.5), ("AUS", 1989.5, 7.5, 7.5), ("NAM", 1991, 2.5, None)],
        columns=["country", "year", "x", "y"],
    )
    indicators = [{"name": "x"}, {"name": "y"}]
    sample, _, notes = run(pd.concat([FULL, odd]), covariates=covariates, indicators=indicators)
    assert [line for line in notes.splitlines() if "NAM" in line] == [
        "left out: NAM it has no value for the covariate y"
    ]
    assert sample.covariates.loc["AUS", "x"] == 1.5


@needs_data
@pytest.mark.parametrize(
    ("case", "more", "tables", "populations"),
    [
        ("ssa-layout", {"sex": "male"}, 6, "Somewhere"),
        ("eurostat-tsv", {}, 65, "AUT ESP GBR GRC POL SWE"),
        ("hld", {}, 33, "AUT POL SWE"),
        ("statcan", {}, 11, "CAN"),
        ("jmd-title", {}, 3, "JPN"),
        ("renamed-hmd", {}, 15, "AUT ESP JPN NOR SWE"),
    ],
)
def test_hmd_values_in_other_layouts(case, more, tables, populations):
    settings = yaml.safe_load((CASES / case / "config/config.yaml").read_text())["mortality"]
    sample, _, _ = study(CASES / case, settings | more | {"bandwidth": 0})
    assert (len(sample.time), " ".join(sample.covariates.index)) == (tables, populations)
    if case == "ssa-layout":
        close(sample.objects[[0, -1]].mean(axis=1) - 75, [9.80, 10.37], 0.015)
