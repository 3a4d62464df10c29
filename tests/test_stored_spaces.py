"""A stored space never opens as another geometry, and damage to a file is noticed."""

import gc
import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel, InputError, Note, __version__, storage
from geomixed.kinds import kind_of
from geomixed.sample import About, Sample
from geomixed.spaces import Composition, Euclidean, FlatSpace, PowerSPD, Space, Sphere
from geomixed.spaces._stored import restored_space
from made_up import study_in
from references import close


@pytest.fixture(autouse=True)
def forget_own_spaces(monkeypatch):
    gc.collect()  # Python lists a class among its base's subclasses until then.
    monkeypatch.setattr(Space, "registry", dict(Space.registry))
    yield
    monkeypatch.undo()
    gc.collect()


def own_space(space_name, unit=2):
    class Own(FlatSpace):
        name = space_name

        def chart(self, objects):
            return objects * unit

        def from_chart(self, points):
            return points / unit

    return Own


def save_both(space, folder, rng):
    """Returns the functions that give the space of a stored model and of a stored sample."""
    study = study_in(Euclidean(), rng)
    GeodesicMixedModel(space).fit(**study).save(folder / "model.npz")
    study["covariates"].index = study["covariates"].index.astype(str)
    Sample.assemble(space, **study).save(folder / "sample.npz")
    return (
        lambda: GeodesicMixedModel.load(folder / "model.npz").space,
        lambda: Sample.load(folder / "sample.npz").space,
    )


def by_name(version, name, **parameters):
    return restored_space({"name": name, **parameters}, version, None, in_chart=True)


@pytest.mark.parametrize("name", ["composition", "sphere", "euclidean", "mine"])
def test_a_users_space_opens_as_itself_or_not_at_all(name, tmp_path, rng):
    own = own_space(name)
    loads = save_both(own(), tmp_path, rng)
    other = own_space(name, unit=3)
    assert [type(load()) for load in loads] == [own, own]
    del own
    Space.registry.pop("mine", None)
    gc.collect()
    for load in loads:
        with pytest.raises(InputError, match="other distances"):
            load()
    del other
    gc.collect()
    for load in loads:
        with pytest.raises(InputError, match=r"Own, named .* is not defined"):
            load()


def test_ours_opens_as_ours_beside_a_namesake(tmp_path, rng):
    loads = save_both(Euclidean(), tmp_path, rng)
    own = own_space("euclidean")
    assert [type(load()) for load in loads] == [Euclidean, Euclidean] != [own, own]


def test_a_subclass_of_ours_opens_as_the_subclass(tmp_path, rng):
    class Longer(Euclidean):
        def unit_length(self, dimension):
            return 3.0

    assert [type(load()) for load in save_both(Longer(), tmp_path, rng)] == [Longer, Longer]


@pytest.mark.parametrize(
    ("version", "name"), [(1, "composition"), (1, "laplacian"), (2, "composition"), (2, "circle")]
)
def test_a_name_that_cannot_have_been_ours_needs_the_users_class(version, name):
    with pytest.raises(InputError, match="not the space which geomixed now has"):
        by_name(version, name)
    own = own_space(name)
    assert type(by_name(version, name)) is own
    assert by_name(2, "composition", metric="aitchison") == Composition("aitchison")


def test_a_name_that_may_have_been_either_is_for_the_user_to_settle():
    own = own_space("sphere")
    with pytest.raises(InputError, match="may be geomixed's or your Own"):
        by_name(1, "sphere")
    Space.registry["sphere"] = own
    assert type(by_name(1, "sphere")) is own


def test_subclasses_in_files_that_hold_a_name_alone():
    @dataclass(frozen=True)
    class Scaled(Sphere):
        radius: float = 1

    assert by_name(2, "sphere", radius=3) == Scaled(3)
    assert by_name(2, "sphere") == Sphere()

    class Plain(Sphere):
        pass

    with pytest.warns(Note, match=Plain.__name__):
        assert by_name(2, "sphere") == Sphere()


def test_a_kind_follows_descent_and_not_the_name():
    class Renamed(PowerSPD):
        name = "wasserstein"

    assert type(kind_of(own_space("composition")())) is type(kind_of(Euclidean()))
    assert type(kind_of(Renamed())) is type(kind_of(Euclidean()))
    assert kind_of(type("Heir", (PowerSPD,), {})(0.3)) == kind_of(PowerSPD(0.3))


@pytest.mark.parametrize("mapped_from", [1000, storage.MAPPED_FROM])
def test_no_damaged_byte_changes_what_is_read(mapped_from, tmp_path, monkeypatch, rng):
    monkeypatch.setattr(storage, "MAPPED_FROM", mapped_from)
    path, values = tmp_path / "file.npz", rng.normal(size=(80, 10))
    storage.save(path, "test", values=values, frame=pd.DataFrame({"a": [1]}))
    whole = path.read_bytes()
    assert storage.load(path, "test")["values"].flags.writeable == (mapped_from > len(whole))
    refused = 0
    for place in [*range(200), *range(200, len(whole), 7)]:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        try:
            close(storage.load(path, "test")["values"], values, 0)
        except InputError:
            refused += 1
    assert refused > values.nbytes / 7


def test_stored_files_say_which_version_wrote_them(tmp_path):
    storage.save(tmp_path / "file.npz", "test", a=1)
    assert np.load(tmp_path / "file.npz")["geomixed"] == __version__
    assert storage.load(tmp_path / "file.npz", "test") == {"a": 1}
    About("a", "real", "b").save(tmp_path / "about.json")
    assert json.loads((tmp_path / "about.json").read_text())["geomixed"] == __version__
    assert About.load(tmp_path / "about.json") == About("a", "real", "b")
