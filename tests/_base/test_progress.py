import io
import sys

import pytest

from riskbudget._base.progress import progress_bar

SHOW_CURSOR = "\x1b[?25h"


def stderr(monkeypatch, *, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    return stream


def test_a_terminal_gets_the_label_as_written_and_the_share_done(monkeypatch):
    stream = stderr(monkeypatch, terminal=True)
    with progress_bar("Reading", 4) as bar:
        bar.step("Reading [bold].csv")
    assert "Reading [bold].csv" in stream.getvalue()
    assert "25%" in stream.getvalue()


@pytest.mark.parametrize(("terminal", "delay"), [(False, 0.0), (True, 3600.0)])
def test_a_pipe_or_a_short_run_gets_nothing(monkeypatch, terminal, delay):
    stream = stderr(monkeypatch, terminal=terminal)
    with progress_bar("Reading", delay=delay) as bar:
        bar.step("Still reading")
    assert stream.getvalue() == ""


def test_an_error_gives_the_terminal_back(monkeypatch):
    stream = stderr(monkeypatch, terminal=True)
    with pytest.raises(KeyError), progress_bar("Reading"):
        raise KeyError
    assert sys.stderr is stream
    assert SHOW_CURSOR in stream.getvalue()
