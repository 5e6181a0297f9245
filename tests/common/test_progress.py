"""A bar for a person who is watching, and a few lines for a log."""

import sys
from itertools import count
from types import SimpleNamespace

import pytest

from pyising.common import progress
from pyising.common.progress import Progress


def work(steps, total, show=None):
    with Progress("Work", show, total, "refit") as bar:
        for _ in range(steps):
            bar.advance()


@pytest.fixture
def slow(monkeypatch):
    """A second passes at each look at the clock."""
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=count().__next__))


@pytest.mark.parametrize(("total", "most"), [(5000, 5), (None, 8)])
def test_a_log_gets_a_few_whole_lines(slow, capsys, total, most):
    work(5000, total)
    text = capsys.readouterr().err
    assert "\r" not in text
    assert 3 <= len(text.splitlines()) <= most
    assert text.splitlines()[-1].startswith("Work: 5,000")
    assert ("left" in text) == (total is not None)


def test_a_log_says_where_a_run_stopped(slow, capsys):
    work(30, 100)
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("Work: 30 of 100 refits in")
    assert "left" not in last


@pytest.mark.parametrize("place", ["terminal", "notebook"])
def test_a_watcher_gets_a_bar(monkeypatch, capsys, place):
    if place == "terminal":
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    else:
        shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object()))
        monkeypatch.setitem(sys.modules, "IPython", shell)
    work(10, 10, show=True)
    assert "\rWork:  10%|" in capsys.readouterr().err


def test_a_program_without_a_console_runs_on(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stderr", None)
    work(10, 10, show=True)
    assert not capsys.readouterr().out
