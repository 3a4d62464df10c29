"""What each release stored and documented still works, and its shims say what to use."""

import ast
import gc
import importlib
import json
import pickle
import runpy
import subprocess
import sys
import types
import zipfile
from pkgutil import resolve_name

import numpy as np
import pytest
import yaml

from geomixed import GeodesicMixedModel, InputError, analysis
from geomixed.own.study import own_sample
from geomixed.pipeline.studies import plan_studies
from geomixed.readers.cells import Dialect
from geomixed.released._tables import KEPT, MOVED, RENAMED
from geomixed.sample import About, Sample
from geomixed.spaces import Space, Trees
from inventory import RELEASES, releases
from made_up import configured
from recording import answers, content
from references import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
PAGES = {each: json.loads((RELEASES / each / "documented.json").read_text()) for each in releases()}


def stored(release):
    return zipfile.Path(RELEASES / release / "stored.zip")


EXPECTED = {each: json.loads((stored(each) / "expected.json").read_text()) for each in releases()}


@pytest.fixture(autouse=True)
def in_a_new_folder_without_own_spaces(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Space, "registry", dict(Space.registry))


def pages_with(language):
    return [
        (release, page)
        for release in PAGES
        for page, blocks in PAGES[release].items()
        if any(block[0] == language for block in blocks)
    ]


def blocks(release, page, language):
    return [(name, code) for each, name, code in PAGES[release][page] if each == language]


def run_page(release, page):
    exec("\n".join(code for _, code in blocks(release, page, "python")), scope := {"__name__": "a"})
    return scope


def assert_same(found, expected, name="", tolerance=1e-6):
    found, expected = np.array(found), np.array(expected)
    assert found.shape == expected.shape, name
    if expected.dtype.kind == "f":
        np.testing.assert_allclose(found, expected, tolerance, 1e-8, err_msg=name)
    elif expected.dtype.kind == "U" and expected.size and ";" in expected.flat[0]:
        assert Trees().distance(found, expected).max() < 1e-6, name
    else:
        assert found.tolist() == expected.tolist(), name


def unpacked(release, name, folder):
    (folder / name).write_bytes((stored(release) / name).read_bytes())
    return folder / name


def test_the_records_are_not_empty():
    assert {each: len(EXPECTED[each]) for each in EXPECTED}.items() >= {
        "bd6d17e": 25,
        "e42196e": 62,
    }.items()
    assert len(pages_with("python")) >= 4 and len(pages_with("yaml")) >= 12


@pytest.mark.parametrize(
    ("release", "name"), [(each, name) for each in EXPECTED for name in EXPECTED[each]]
)
def test_what_a_release_stored_gives_what_it_gave_then(release, name, tmp_path):
    path = unpacked(release, name, tmp_path)
    if name.startswith("own"):
        gc.collect()
        with pytest.raises(InputError, match="your own space named 'composition'"):
            GeodesicMixedModel.load(path)
        own = run_page(release, "CONTRIBUTING.md")["Composition"]
        assert type(GeodesicMixedModel.load(path).space) is own
    cls, ask = (Sample, content) if path.suffix == ".sample" else (GeodesicMixedModel, answers)
    opened = pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else cls.load(path)
    opened.save("again.npz")
    # On a curved space, the second release finds a subject's own path in a slightly different way.
    tolerance = 1e-4 if (release, name) == ("bd6d17e", "Sphere_reml.npz") else 1e-6
    for found in map(ask, (opened, cls.load("again.npz"))):
        for key, expected in EXPECTED[release][name].items():
            assert_same(found[key], expected, key, tolerance)


@pytest.mark.parametrize("release", releases())
def test_a_stored_model_can_be_analysed_and_its_description_opens(release, tmp_path):
    file, pickled = (
        unpacked(release, f"Correlation_two_step.{end}", tmp_path) for end in ("npz", "pickle")
    )
    models = GeodesicMixedModel.load(file), pickle.loads(pickled.read_bytes())
    first, second = (analysis.term_tests(model, 19)["statistic"] for model in models)
    assert np.isfinite(first).all()
    assert_same(first, second)
    assert About.load(unpacked(release, "about.json", tmp_path)).coordinates == ["x"]


@pytest.mark.parametrize(("release", "page"), pages_with("python"))
def test_documented_python(release, page):
    run_page(release, page)


@pytest.mark.parametrize(("release", "page"), pages_with("yaml"))
def test_documented_configs(release, page, tmp_path):
    for name, text in blocks(release, page, "csv"):
        (tmp_path / name).write_text(text)
    for _, text in blocks(release, page, "yaml"):
        for name, study in configured(**yaml.safe_load(text))["studies"].items():
            assert "007" in own_sample(name, study, Dialect())[0].subject


def test_the_documented_kind_of_ones_own(monkeypatch):
    (_, space), (_, kind), _ = blocks("e42196e", "CONTRIBUTING.md", "py")
    module = types.ModuleType("mine")
    monkeypatch.setitem(sys.modules, "geomixed.spaces.positive", module)
    exec(space + kind, vars(module))
    amounts = module.Amounts()
    assert_same(amounts.space.geodesic([1, 4], [4, 1], 0.5), [2.0, 2.0])
    assert_same(amounts.summaries((2,), About("", "", ""))(np.array([1.0, 4.0])), [5.0])


def test_the_inner_calls_of_the_first_release_give_its_results():
    with pytest.warns(DeprecationWarning, match="geomixed keeps"):
        found = runpy.run_path(RELEASES / "bd6d17e/inner_calls.py")["results"]()
    expected = json.loads((RELEASES / "bd6d17e/inner_calls.json").read_text())
    assert found.keys() == expected.keys()
    for name in expected:
        for now, then in zip(found[name], expected[name], strict=True):
            assert_same(now, then, name)


def test_studies_planned_from_a_mapping_have_their_settings():
    config = configured(studies={"a": {"space": "correlation", "observations": "a.csv"}})
    studies = plan_studies(config)
    assert studies["a"].settings == config["studies"]["a"]
    assert studies["a"].summaries == {"kind": "network", **config["networks"]}
    assert studies["mortality"].summaries == {"kind": "remaining_life", "start_age": 75}


@pytest.mark.parametrize("name", MOVED)
def test_a_moved_module_warns_and_has_the_content_of_its_new_home(name, monkeypatch):
    monkeypatch.delitem(sys.modules, name, raising=False)
    with pytest.warns(DeprecationWarning, match=f"keeps the module {name} .* Use ") as caught:
        module = importlib.import_module(name)
    assert caught[0].filename == __file__
    home = importlib.import_module(MOVED[name][-1])
    public = [key for key in vars(home) if key[0] != "_"]
    assert public and all(getattr(module, key) is getattr(home, key) for key in public)


@pytest.mark.parametrize("name", [each for each in RENAMED | KEPT if "." not in each.split(":")[1]])
def test_a_former_name_warns_at_the_line_that_uses_it(name):
    module, attribute = name.split(":")
    module = importlib.import_module(module)
    with pytest.warns(DeprecationWarning, match=f"{attribute} for earlier .* Use ") as caught:
        value = getattr(module, attribute)
    assert caught[0].filename == __file__
    assert value is resolve_name(RENAMED.get(name) or KEPT[name][0])


def test_todays_code_imports_nothing_by_a_former_name():
    former = {name.replace(":", ".") for name in (*MOVED, *RENAMED, *KEPT)}
    for path in [*ROOT.glob("workflow/**/*.py"), *ROOT.glob("benchmarks/*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not former & {node.module, *(f"{node.module}.{a.name}" for a in node.names)}


def test_a_shim_that_the_library_uses_is_an_error_here():
    with pytest.raises(DeprecationWarning):
        exec("from geomixed.spaces import restore_space", {"__name__": "geomixed.model"})


def test_an_ordinary_import_loads_no_shim():
    code = "import sys, geomixed.analysis, geomixed.pipeline.studies; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-W", "error", "-c", code], text=True).split()
    assert "geomixed.released._tables" in loaded
    assert not [name for name in loaded if "released._first" in name or "released.retired" in name]
