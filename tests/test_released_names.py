"""Every name of every release still takes its released call."""

import inspect
import re
from math import inf
from pkgutil import resolve_name

import pytest

from inventory import call_of, is_ours, members, released


def parameters(call):
    return inspect.signature(eval(f"lambda {call[1:-1]}: 0", {"inf": inf})).parameters


def accepts(now, then):
    """Whether every way to make the call `then` is a call of `now` with the same meaning."""
    now, then = parameters(now), parameters(then)
    for place, old in enumerate(then.values()):
        if old.kind in (old.VAR_POSITIONAL, old.VAR_KEYWORD):
            if old.kind not in [each.kind for each in now.values()]:
                return False
            continue
        new = now.get(old.name)
        if new is None or old.default not in (old.empty, new.default):
            return False
        if old.kind != old.KEYWORD_ONLY and (new.kind != old.kind or list(now)[place] != old.name):
            return False
    added = (each for name, each in now.items() if name not in then)
    return all(
        each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        for each in added
    )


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
    if call and not any(now and accepts(now, call) for now in calls):
        return f"took {call}, and takes {calls[0]}"
    return None


@pytest.mark.parametrize(("release", "least"), [("e42196e", 2000)])
def test_released_names_take_their_released_calls(release, least):
    names = released(release)
    faults = {name: fault(name, call) for name, call in names.items()}
    assert len(names) > least
    assert {name: text for name, text in faults.items() if text} == {}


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
