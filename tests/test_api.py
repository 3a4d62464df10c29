"""docs/api.md lists the public API. All of it is documented, and nothing else may look public."""

import doctest
import importlib
import inspect
import re
import tomllib
from pkgutil import resolve_name

import pytest
import yaml

from geomixed import __version__
from inventory import inventory, is_ours, released, releases
from references import ROOT


def declared():
    """Names like "geomixed.spaces:Space.distance", from the first column of the page's tables."""
    _, *parts = re.split(r"^## `(.*)`$", (ROOT / "docs/api.md").read_text(), flags=re.MULTILINE)
    return [
        f"{module}:{name}"
        for module, text in zip(parts[::2], parts[1::2], strict=True)
        for cell in re.findall(r"^\|(.*?)\|", text, re.MULTILINE)
        for name in re.findall("`(.*?)`", cell)
    ]


DECLARED = declared()
CALLABLES = [name for name in DECLARED if callable(resolve_name(name))]


@pytest.mark.parametrize("module", ["geomixed", "geomixed.analysis", "geomixed.spaces"])
def test_the_page_lists_what_a_module_exports(module):
    listed = [name.split(":")[1] for name in DECLARED if name.startswith(f"{module}:")]
    exported = importlib.import_module(module).__all__
    assert sorted(name for name in listed if "." not in name) == sorted(exported)


def sections(docstring):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{4,}$", inspect.cleandoc(docstring), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", CALLABLES)
def test_a_docstring_gives_the_arguments_and_the_result(name):
    value = resolve_name(name)
    found = sections(value.__doc__ or "")
    is_plain_error = inspect.isclass(value) and not inspect.isfunction(value.__init__)
    is_plain_error = is_plain_error and issubclass(value, Exception)
    signature = inspect.Signature() if is_plain_error else inspect.signature(value)
    entries = re.findall(r"^([\w, *]+?) ?: \S", found.get("Parameters", ""), re.MULTILINE)
    named = {each for entry in entries if entry[0] != " " for each in re.findall(r"\w+", entry)}
    assert named == set(signature.parameters) - {"self"}
    if not inspect.isclass(value) and signature.return_annotation is not None:
        assert found.get("Returns", "").strip()


@pytest.mark.filterwarnings("ignore::geomixed.Note")
@pytest.mark.parametrize("name", CALLABLES)
def test_a_docstring_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = sections(resolve_name(name).__doc__ or "").get("Examples", "")
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    result = runner.run(example)
    assert result.attempted and not result.failed


def is_declared(name):
    """Under this name, or under any other that it has."""
    owner, _, member = name.rpartition(".")
    if ":" not in owner:
        return name in DECLARED or any(
            resolve_name(name) is resolve_name(each) for each in DECLARED
        )
    homes = [each.rpartition(".")[0] for each in DECLARED if each.endswith(f".{member}")]
    return any(resolve_name(home) in resolve_name(owner).__mro__ for home in homes)


def is_inherited_or_field(name, known):
    """A field is an argument or a config key. Neither it nor a released member adds a name."""
    owner, _, member = name.rpartition(".")
    if ":" not in owner:
        return False
    cls = resolve_name(owner)
    if member in (*getattr(cls, "__dataclass_fields__", ()), *getattr(cls, "_fields", ())):
        return True
    homes = [each.rpartition(".")[0] for each in known if each.endswith(f".{member}")]
    return any(resolve_name(home) in filter(is_ours, cls.__mro__) for home in homes if ":" in home)


def test_no_new_name_looks_public_unless_it_is_declared():
    """Begin its name or its module's with an underscore, or add it to docs/api.md for good."""
    known, names = {name for release in releases() for name in released(release)}, inventory()
    new = [name for name in names if name not in known and not is_declared(name)]
    assert len(names) > 3000
    assert [name for name in new if not is_inherited_or_field(name, known)] == []


def test_the_version_is_written_in_one_place():
    assert "version" in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dynamic"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__
