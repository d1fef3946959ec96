"""Runs the examples of each page, in order, in an empty folder.

That is every `python` block, and every line of an `sh` block that starts with `riskbudget`.
A block with `title="name"` is written to that file.
"""

import re
import shlex
import sys
import types
from pathlib import Path

import pytest
from click.testing import CliRunner

from riskbudget._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
EXTRAS = ("matplotlib", "openpyxl", "pyarrow", "dask", "distributed", "skfolio", "sklearn")


def skip_if_it_needs_an_extra(code):
    for module in EXTRAS:
        if re.search(rf"\b(import|from) (riskbudget\.)?{module}\b", code):
            pytest.importorskip(module)
    for sign, module in ((r"[-.]plot\b", "matplotlib"), (r"\.xlsx", "openpyxl")):
        if re.search(sign, code):
            pytest.importorskip(module)


def run_commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        if line.startswith("riskbudget "):
            skip_if_it_needs_an_extra(line)
            arguments = shlex.split(line, comments=True)[1:]
            done = CliRunner().invoke(main, arguments, catch_exceptions=False)
            assert done.exit_code == 0, f"{line}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setitem(sys.modules, "example", module := types.ModuleType("example"))
    text = page.read_text(encoding="utf-8")
    blocks = list(BLOCK.finditer(text))
    assert 2 * len(blocks) == text.count("```"), "a block is fenced in a way that would not be run"
    for block in blocks:
        language, title, body = block.groups()
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "sh":
            run_commands(body)
        elif language == "python":
            skip_if_it_needs_an_extra(body)
            # Padded, so that a traceback points at the page's own line.
            padding = "\n" * text.count("\n", 0, block.start(3))
            exec(compile(padding + body, page, "exec"), vars(module))
