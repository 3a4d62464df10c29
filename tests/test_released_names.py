"""Every name of every release still takes its released call."""

import inspect
import re
from math import inf, nan
from pkgutil import resolve_name

import pytest

from geomixed.released._tables import CALLS
from inventory import call_of, is_ours, members, released


def parameters(call):
    return inspect.signature(eval(f"lambda {call[1:-1]}: 0", {"inf": inf, "nan": nan})).parameters


def accepts(now, then):
    """Whether every way to make the call `then` is a call of `now` with the same meaning."""
    now, then = parameters(now), parameters(then)
    for place, old in enumerate(then.values()):
        if old.kind in (old.VAR_POSITIONAL, old.VAR_KEYWORD):
            if old.kind not in [each.kind for each in now.values()]:
                return False
            continue
        new = now.get(old.name)
        if new is None or not keeps_default(new, old):
            return False
        if old.kind != old.KEYWORD_ONLY and (new.kind != old.kind or list(now)[place] != old.name):
            return False
    added = (each for name, each in now.items() if name not in then)
    return all(
        each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        for each in added
    )


def keeps_default(new, old):
    if old.default is ...:
        return new.default is not new.empty
    return old.default in (old.empty, new.default)


def is_set_on_instances(cls, name):
    sources = (inspect.getsource(each) for each in filter(is_ours, cls.__mro__))
    return any(re.search(rf"self\.{name}\b[\w ,.:\[\]|]* = ", source) for source in sources)


def fault(name, call):
    """What is wrong with a released name, or None."""
    try:
        value = resolve_name(name)
    except (ImportError, AttributeError):
        owner, _, member = name.rpartition(".")
        if ":" not in owner or fault(owner, ""):
            return "is gone"
        cls = resolve_name(owner)
        is_kept = member in members(cls) or is_set_on_instances(cls, member)
        return None if is_kept and not call else "is gone"
    if type(value).__name__ == "_FormerMember":
        value = value.target()
    calls = [call_of(value)]
    if name in CALLS:
        calls.append(call_of(resolve_name(CALLS[name].home)))
    if f"{name}.__init__" in CALLS:
        calls.append(call_of(resolve_name(CALLS[f"{name}.__init__"].home)).replace("(self, ", "("))
    if call and not any(now and accepts(now, call) for now in calls):
        return f"took {call}, and takes {calls[0]}"
    return None


# docs/upgrading.md lists these. Those of Population and Lines remain on one that is built directly.
BROKEN = {
    "bd6d17e": {
        "geomixed.model.estimators:Estimator",
        "geomixed.model.estimators:Estimator.train",
        "geomixed.model.lines:Lines.leftover",
        "geomixed.model.population:Population.at_visits",
        "geomixed.model.population:Population.design",
        "geomixed.model.population:Population.ends",
        "geomixed.model.population:Population.visits",
        "geomixed.model.population:Population.weights",
    }
}
# These are set on each instance, by its released call. test_released.py compares their values.
ON_INSTANCES = {
    "geomixed.pipeline.studies:Study.settings",
    "geomixed.pipeline.studies:Study.summaries",
}


@pytest.mark.parametrize("release", ["bd6d17e", "e42196e"])
def test_released_names_take_their_released_calls(release):
    names = released(release)
    faults = {name: fault(name, call) for name, call in names.items() if name not in ON_INSTANCES}
    faults = {name: text for name, text in faults.items() if text}
    assert len(names) > 1000
    assert faults.keys() == BROKEN.get(release, set()), faults


@pytest.mark.parametrize(
    ("now", "is_accepted"),
    [
        ("(a, b=1, *, c=2)", True),
        ("(a=0, b=1, d=None, c=2)", True),
        ("(b, a=1, *, c=2)", False),
        ("(x, b=1, *, c=2)", False),
        ("(a, b, *, c=2)", False),
        ("(a, b=2, *, c=2)", False),
        ("(a, d=0, b=1, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, b=1, *, c=2, d)", False),
        ("(a, b=1)", False),
        ("(*positional, **named)", False),
    ],
)
def test_the_check_notices_a_changed_call(now, is_accepted):
    assert accepts(now, "(a, b=1, *, c=2)") == is_accepted


@pytest.mark.parametrize("name", ["geomixed.gone:a", "geomixed:gone", "geomixed:Note.gone"])
def test_the_check_notices_a_missing_name(name):
    assert fault(name, "") == "is gone"
