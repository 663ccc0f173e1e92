"""A program written against a release keeps working: its names, parameters and flags hold."""

import functools
import importlib
import inspect
from pathlib import Path

import griffe
import pytest

from appliance.cli import sabci
from tests.released.interface import command_lines

ROOT = Path(__file__).parents[2]
RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


@functools.cache
def source_of(package):
    return griffe.load(package, search_paths=[ROOT])


def sets_attribute(kind, name):
    """Only the source tells what an instance will have."""
    for base in kind.__mro__:
        package, _, rest = base.__module__.partition(".")
        if (ROOT / package).is_dir() and name in source_of(package)[
            f"{rest}.{base.__qualname__}"
        ].members:
            return True
    return False


def broken_call(function, written):
    now = list(inspect.signature(function).parameters.values())
    by_name = {parameter.name: parameter for parameter in now}
    old = [name for name in written.split(", ") if name]
    if old[:1] in (["self"], ["cls"]) and old[0] not in by_name:
        old = old[1:]
    for place, entry in enumerate(old):
        parameter = by_name.get(entry.strip(":*="))
        if parameter is None:
            return f"lost {entry}"
        if entry.endswith("=") and parameter.default is parameter.empty:
            return f"now requires {parameter.name}"
        by_place = parameter.kind is not parameter.KEYWORD_ONLY and now.index(parameter) == place
        if entry[0] not in ":*" and not by_place:
            return f"moved {parameter.name}"
    for parameter in now:
        optional = (
            parameter.default is not parameter.empty or "variadic" in parameter.kind.description
        )
        if not optional and parameter.name not in [entry.strip(":*=") for entry in old]:
            return f"now requires {parameter.name}"
    return None


def broken(line):
    """What no longer works of one line of a release, or None."""
    path, called, written = line.removesuffix(")").partition("(")
    module, _, names = path.partition(":")
    try:
        found = importlib.import_module(module)
        for name in filter(None, names.split(".")):
            if inspect.isclass(found) and not hasattr(found, name) and sets_attribute(found, name):
                return None
            found = getattr(found, name)
    except (ImportError, AttributeError):
        return "is gone"
    return broken_call(found, written) if called and inspect.isfunction(found) else None


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_parameter_and_flag_works(release):
    lines = release.read_text().splitlines()
    commands = {line for line in lines if line.partition(" ")[0] == "sabci"}
    assert commands and commands <= set(command_lines(sabci))
    faults = [f"{line}: {why}" for line in lines if line not in commands and (why := broken(line))]
    assert not faults, "Keep these working; see sabci/_old_names/table.py:\n" + "\n".join(faults)


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("models.box.nothing", "is gone"),
        ("models.box.evidence:Trial.nothing", "is gone"),
        ("models.box.evidence:Trial.add(self, llr, stimulus)", "moved llr"),
        ("models.box.evidence:Trial.add(self, stimulus)", "now requires llr"),
        ("models.box.evidence:Trial.add(self, stimulus, llr=)", "now requires llr"),
        ("models.box.evidence:Trial.add(self, stimulus, llr, :old=)", "lost :old="),
    ],
)
def test_a_break_is_noticed(line, why):
    assert broken(line) == why
