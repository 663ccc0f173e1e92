"""Runs each step that uses the VM despite stalls of the host, and tells which were repeated."""

from functools import partial
from inspect import signature

import pytest

from tests.system.stalls import despite_stalls

_repeats = []


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    given, step = pyfuncitem.funcargs, pyfuncitem.obj
    if "machine" not in given:
        return None
    arguments = {name: given[name] for name in signature(step).parameters}
    for failure in despite_stalls(given["machine"], partial(step, **arguments)):
        _repeats.append(f"{pyfuncitem.name}: {failure!r:.200}")
    return True


def pytest_terminal_summary(terminalreporter):
    for repeat in _repeats:
        terminalreporter.write_line(f"Repeated after a stall of the host: {repeat}")
