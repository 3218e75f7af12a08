import os
import sys
from collections import Counter
from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_terminal_summary(terminalreporter):
    counts = Counter()
    for report in terminalreporter.stats.get("passed", []):
        counts.update(dict(report.user_properties).get("cases"))
    if counts:
        terminalreporter.write_line(
            f"properties: {counts.total()} cases, of which {counts['refused']} were refused"
        )


@pytest.fixture(autouse=True, scope="session")
def _same_cases_every_time():
    """Keep Hypothesis from mixing in the constants that it finds in loaded modules."""
    method = "hypothesis.internal.conjecture.providers.HypothesisProvider._maybe_draw_constant"
    with mock.patch(method, lambda *_, **__: None, create=True):
        yield


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run ``hssm-exact`` in a scratch folder; give the status and both streams."""
    import shlex

    from hssm_exact.cli import main

    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


@pytest.fixture
def clock(monkeypatch):
    """The requests' clock stands at ``now``, and moves on by ``tick`` each time that it is read."""
    fake = SimpleNamespace(now=0.0, tick=0.0)

    def read():
        fake.now += fake.tick
        return fake.now

    monkeypatch.setattr("hssm_exact.guards.clock.monotonic", read)
    return fake
