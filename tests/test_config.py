from dataclasses import FrozenInstanceError

import pytest
import yaml

from geomixed import InputError
from geomixed.pipeline.defaults import defaults_text
from geomixed.pipeline.settings import read_config
from geomixed.pipeline.studies import plan_studies, slug
from made_up import configured
from references import ROOT

STUDY = {"space": "euclidean", "observations": "a.csv"}


def test_the_file_of_defaults_is_the_one_that_the_settings_write():
    assert (ROOT / "config/config.yaml").read_text() == defaults_text(), "run `make defaults`"
    assert read_config(yaml.safe_load(defaults_text())) == read_config({})


def test_settings_are_frozen():
    with pytest.raises(FrozenInstanceError):
        read_config({}).fmri.denoise.low_pass = 1


@pytest.mark.parametrize("name", ["as_published", "adni"])
def test_presets_are_valid(name):
    assert configured(**yaml.safe_load((ROOT / f"config/{name}.yaml").read_text())) != configured()


def test_text_becomes_the_type_meant():
    config = configured(
        seed="5",
        networks={"density": "1e-1"},
        validation={"root": "False"},
        mortality={"n_train": "null"},
    )
    assert (config["seed"], config["networks"]["density"], config["validation"]["root"]) == (
        5,
        0.1,
        False,
    )
    assert config["mortality"]["n_train"] is None


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"mortality": {"bandwith": 2}}, "no setting mortality.bandwith. Did you mean bandwidth"),
        ({"mortality": {"bandwidth": float("nan")}}, "finite"),
        ({"mortality": {"countries": [False]}}, "quotes"),
        ({"mortality": {"sex": "f"}}, "mortality.sex.*female"),
        ({"fmri": {"denoise": {"low_pass": 0.001}}}, "below low_pass"),
        ({"studies": {"a": {"space": "sphere"}}}, "'observations' is a required"),
        ({"studies": {"a": STUDY | {"lower": 0}}}, "lower is only for wasserstein"),
        ({"studies": {"a": STUDY | {"space": "spere"}}}, "no space named 'spere'.*sphere"),
        ({"studies": {"mortality": STUDY}}, "kept for the paper"),
        ({"studies": {"fmri_CN": STUDY}}, "both named"),
    ],
)
def test_bad_settings(changes, cause):
    with pytest.raises(InputError, match=cause):
        plan_studies(configured(**changes))


def test_study_names_stay_distinct_and_inside_the_folder():
    slugs = [slug(name) for name in ("a/b", "a_b", "a b", "a.b", "a-b", "..", "../b")]
    assert len(set(slugs)) == len(slugs)
    assert not any("/" in name or name.startswith(".") for name in slugs)
