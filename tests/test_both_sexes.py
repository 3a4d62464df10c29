"""`mortality.sex: [female, male]`, on synthetic tables unless the HMD's are named."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from geomixed import InputError, analysis
from geomixed.analysis.validation import training_sets
from geomixed.mortality.examples import observed_examples
from geomixed.pipeline.fitting import fit_sample
from geomixed.pipeline.settings import read_config
from life_studies import CASES, both_sexes, own, study
from life_studies import run_fixture as run_fixture
from references import close, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
BOTH = ["female", "male"]
NAMES = ["AUS", "AUT", "BEL", "CAN", "CHE", "DNK", "ESP", "FIN"]
TWO = both_sexes(NAMES[:2])
WOMEN, MEN = (TWO[TWO["sex"] == sex].drop(columns="sex") for sex in BOTH)
NAMED = TWO.assign(country=TWO["country"] + " " + TWO["sex"].str.title()).drop(columns="sex")


def fitted(sample, **settings):
    config = read_config({"mortality": {"sex": BOTH, "covariates": "z.csv"} | settings})
    return fit_sample(sample, config.mortality.question)


def means(quantiles):
    return quantiles.mean(axis=-1, keepdims=True)


def hmd_rates():
    rates = {"Female": WOMEN["mx"], "Male": MEN["mx"].to_numpy(), "Total": 1}
    table = WOMEN[["year", "age"]].assign(**rates)
    return {
        f"{code}.Mx_1x1.txt": f"{code}, Death rates (period 1x1)\n\n{rows.to_string(index=False)}"
        for code, rows in table.groupby(WOMEN["country"])
    }


FORMS = {
    "a column": pd.concat([TWO, WOMEN.assign(sex="total")]),
    "codes": TWO.replace({"sex": {"female": "2", "male": "1"}}),
    "file names": {"women.csv": WOMEN, "men.csv": MEN},
    "letters": {"lt_F_2020.csv": WOMEN, "lt_M_2020.csv": MEN},
    "folders": {"females/t.csv": WOMEN, "males/t.csv": MEN},
    "titles": {
        "a.csv": f"Males\n{MEN.to_csv(index=False)}",
        "b.csv": f"Females\n{WOMEN.to_csv(index=False)}",
    },
    "populations' names": pd.concat([NAMED, WOMEN.assign(country=WOMEN["country"] + " Total")]),
    "columns of sexes": hmd_rates(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_pairs(form, run):
    sample, about, notes = run(FORMS[form], NAMES[:2], sex=BOTH)
    assert sample.covariates.to_numpy().tolist() == [
        [sex, x, country] for country, x in (("AUS", 0.5), ("AUT", 1.5)) for sex in BOTH
    ]
    close(
        means(sample.objects).ravel() - 75, own(TWO.sort_values(["country", "sex", "year"])), 0.02
    )
    assert "female and male life tables" in about.data and about.data.endswith("2 countries.")
    assert "warning" not in notes and "Not read" not in notes


def test_names_that_end_in_a_sex_are_not_labelled_female(run):
    _, about, notes = run(NAMED, indicators=[])
    assert "female and male life tables" in about.data and "[female, male]" in notes


@pytest.mark.parametrize(
    "covariates",
    [
        {"country": ["AUS", "AUS", "AUS", "AUT"], "gender": ["M", "F", "total", "total"]},
        {"country": ["AUS Male", "AUS (women)", "AUS", "AUT"]},
    ],
)
def test_covariates_of_each_sex_go_before_those_of_both(covariates, run):
    covariates = pd.DataFrame(covariates).assign(x=[1.5, 2.5, 3.5, 4.5])
    sample, _, _ = run(TWO, covariates=covariates, sex=BOTH)
    assert sample.covariates["x"].tolist() == [2.5, 1.5, 4.5, 4.5]
    assert run(TWO, covariates=covariates, sex="male")[0].covariates["x"].tolist() == [1.5, 4.5]


@pytest.mark.parametrize("sex", ["female", BOTH])
def test_a_covariate_of_men_is_not_given_to_women(sex, run):
    covariates = pd.DataFrame({"country": NAMES[:2], "sex": 1, "x": [1.5, 2.5]})
    with pytest.raises(InputError, match="another sex than female"):
        run(TWO, covariates=covariates, sex=sex)


def test_a_population_with_one_sex_is_left_out(run):
    lacking = pd.DataFrame({"country": ["AUS", "AUT Male"], "x": [1.5, 2.5]})
    for table, covariates in (
        (TWO.query("country == 'AUS' or sex == 'male'"), None),
        (TWO, lacking),
    ):
        sample, _, notes = run(table, NAMES[:2], covariates, sex=BOTH)
        assert list(sample.covariates.index) == ["AUS female", "AUS male"]
        assert "left out: AUT only its male tables" in notes


@pytest.mark.parametrize(
    ("table", "settings", "cause"),
    [
        (WOMEN, {}, "does not state a sex"),
        (WOMEN.assign(sex="F"), {}, "only the female tables"),
        (TWO, {"sex": ["female", "total"]}, "counts again"),
        (TWO, {"sex": []}, "must be one of"),
        (TWO, {"indicators": [{"name": "sex"}]}, "comes from the life tables"),
    ],
)
def test_refusals(table, settings, cause, run):
    with pytest.raises(InputError, match=cause):
        run(table, NAMES[:2], **{"sex": BOTH} | settings)


@pytest.mark.parametrize(
    ("settings", "resampled", "held_out"),
    [
        ({}, "country", "country"),
        ({"formula": "sex * year + (1 | country/sex)"}, "country", "country"),
        ({"formula": "sex + year + (1 | subject) + (1 | bloc)"}, "country", "bloc"),
        ({"formula": "sex + year + (1 | subject) + (1 + year | bloc)"}, "bloc", "bloc"),
    ],
)
def test_a_pair_is_resampled_and_held_out_together(settings, resampled, held_out, run):
    settings = settings | {"method": "reml" if settings else "two_step", "indicators": []}
    covariates = pd.DataFrame({"country": NAMES, "bloc": [*"aabbccdd"]})
    table = both_sexes(NAMES, years=[1990, 2000, 2019])
    sample, _, _ = run(table, covariates=covariates, sex=BOTH, quantiles=10, **settings)
    model, people = fitted(sample, **settings), sample.covariates
    assert list(model.blocks_) == list(pd.factorize(people[resampled])[0])
    for train in training_sets(model, None, 10, seed=0):
        assert (pd.Series(train).groupby(people[held_out].to_numpy()).nunique() == 1).all()


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("method", ["two_step", "reml"])
def test_a_few_pairs_are_described_and_not_tested(count, method, run):
    table = both_sexes(NAMES[:count], years=[1990, 2000, 2019])
    sample, _, _ = run(table, indicators=[], sex=BOTH, quantiles=50)
    model = fitted(sample, method=method)
    women, men = means(model.predict(pd.DataFrame({"sex": BOTH}), [2003])).ravel()
    close(women - men, np.subtract(*own(table).reshape(2, -1).mean(axis=1)), 0.02)
    assert not (analysis.term_tests(model, permutations=99)["p_value"] <= 0.05).any()
    close(analysis.variance_shares(model)["share"].sum(), 1)
    subjects, _, _ = observed_examples(sample, ["AUS"], np.array([2000]))
    assert subjects == ["AUS female", "AUS male"]


@needs_data
def test_the_gap_in_the_hmd_has_the_interval_of_a_paired_t_test():
    settings = {"life_tables": "tables.csv", "countries": [], "indicators": [], "sex": BOTH}
    sample, _, notes = study(CASES / "both-sexes", settings)
    assert "warning" not in notes
    women, men = means(sample.objects).reshape(11, 2, 30).mean(axis=2).T
    effects = analysis.effects(fitted(sample), resamples=500)
    gap = effects[effects["term"] == "sex"].iloc[0]
    close(gap["estimate"], -2.24, 0.005)
    close([gap["lower"], gap["upper"]], ttest_rel(men, women).confidence_interval(), 0.02)
