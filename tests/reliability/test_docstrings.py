"""Every public name says what it means and what it takes, with an example that runs."""

import ast
import doctest
import inspect
import re
from dataclasses import is_dataclass

import pytest

from plantkpi import reliability
from plantkpi.reliability import simulation

# Users read these and never build one, so they need no example of their own.
RETURNED = {
    reliability: "BatchResult Curve FeederEstimate MinimalVectors OrderResult Result StationLoad",
    simulation: "Calibration Comparison Estimate FeederFit LineLog Performance Starvation "
    "StateShares",
}
UNITS = {"per_hour": "an hour", "minutes": "minutes", "hours": "hours", "share": "share"}


def public(is_wanted):
    return pytest.mark.parametrize(
        ("package", "name"),
        [
            pytest.param(package, name, id=f"{package.__name__}.{name}")
            for package in RETURNED
            for name in package.__all__
            if is_wanted(package, name, getattr(package, name))
        ],
    )


def written_docstring(thing):
    """From the source, since a dataclass makes one up and a subclass inherits one."""
    return ast.get_docstring(ast.parse(inspect.getsource(thing)).body[0]) or ""


def arguments(thing):
    if inspect.isfunction(thing):
        return list(inspect.signature(thing).parameters)
    own = inspect.get_annotations(thing) if is_dataclass(thing) else ()
    return [name for name in own if not name.startswith("_")]


@public(lambda package, name, thing: callable(thing))
def test_a_docstring_gives_the_meaning_and_each_argument_with_its_unit(package, name):
    thing = getattr(package, name)
    text = written_docstring(thing).partition("\nExample:\n")[0]
    assert text.partition("\n")[0].endswith(".")
    entries = dict(re.findall(r"^    (\w+): (.+(?:\n {8}.+)*)", text, re.MULTILINE))
    derived = [key for key in entries if isinstance(getattr(thing, key, None), property)]
    assert list(entries) == arguments(thing) + derived
    for key, entry in entries.items():
        for ending, unit in UNITS.items():
            assert not key.endswith(ending) or unit in " ".join(entry.lower().split()), key


@public(lambda package, name, thing: callable(thing) and name not in RETURNED[package].split())
def test_the_example_uses_the_name_and_prints_what_it_shows(package, name):
    thing = getattr(package, name)
    names = {each: getattr(package, each) for each in package.__all__}
    test = doctest.DocTestParser().get_doctest(written_docstring(thing), names, name, None, 0)
    assert any(f"{name}(" in each.source or name in (each.exc_msg or "") for each in test.examples)
    assert any(each.want for each in test.examples)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test).failed == 0
