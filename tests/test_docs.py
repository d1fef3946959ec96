"""Runs the examples of each page, in order, in an empty folder, and checks the output shown.

- A `python` block is run. So is each line of an `sh` block that starts with `riskbudget`.
- A `text` block is what the block just above it prints.
- A `console` block is `$ riskbudget ...`, which must fail, and then what it prints.
- A block with `title="name"` is written to that file.

Any other block is an error, so that no output goes unchecked. Indent a formula or a diagram.
In an output, a line of three dots stands for any lines.
"""

import contextlib
import io
import re
import shlex
import sys
import types
from pathlib import Path

import pytest
from click.testing import CliRunner

import riskbudget as rb
from riskbudget._cli import main
from riskbudget._mandate.settings import SETTINGS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
EXTRAS = ("matplotlib", "openpyxl", "pyarrow", "dask", "distributed", "skfolio", "sklearn")

# All that may differ between runs: a report's time, and a residual of at most 1e-8.
VARYING = re.compile(
    r"(?<= in )[\d.,]+ m?s(?=, and certified)"
    r"|(?<=residual )(0\.0e\+00|1\.0e-08|\d\.\de-(09|[1-9]\d))"
)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def skip_if_it_needs_an_extra(code):
    for module in EXTRAS:
        if re.search(rf"\b(import|from) (riskbudget\.)?{module}\b", code):
            pytest.importorskip(module)
    for sign, module in ((r"[-.]plot\b", "matplotlib"), (r"\.xlsx", "openpyxl")):
        if re.search(sign, code):
            pytest.importorskip(module)


def run_command(line, *, fails=False):
    skip_if_it_needs_an_extra(line)
    done = CliRunner().invoke(main, shlex.split(line, comments=True)[1:], catch_exceptions=False)
    assert bool(done.exit_code) == fails, f"{line}\nexited with {done.exit_code}:\n{done.output}"
    return done.output


def run_script(script):
    lines = script.replace("\\\n", " ").splitlines()
    return "".join(run_command(line) for line in lines if line.startswith("riskbudget "))


def run_python(code, page, line, names):
    skip_if_it_needs_an_extra(code)
    with contextlib.redirect_stdout(io.StringIO()) as output:
        # Padded, so that a traceback points at the page's own line.
        exec(compile("\n" * line + code, page, "exec"), names)
    return output.getvalue()


def steady_lines(output):
    return [line.rstrip() for line in VARYING.sub("<varies>", output).splitlines()]


def check_output(shown, printed, place):
    parts = [r"(.*\n)+" if s == "..." else re.escape(s) + "\n" for s in steady_lines(shown)]
    matches = re.fullmatch("".join(parts), "\n".join([*steady_lines(printed), ""]))
    assert matches, f"{place} shows\n{shown}\nbut the example prints\n{printed}"


def check_page(page, names):
    text = page.read_text(encoding="utf-8")
    blocks = list(BLOCK.finditer(text))
    assert 2 * len(blocks) == text.count("```"), "a block is fenced in a way that would not be run"
    printed, last_end = "", 0
    for block in blocks:
        language, title, body = block.groups()
        line = text.count("\n", 0, block.start(3))
        place = f"{page.name}:{line}"
        just_above = "" if text[last_end : block.start()].strip() else printed
        printed, last_end = "", block.end()
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            printed = run_python(body, page, line, names)
        elif language == "sh":
            printed = run_script(body)
        elif language == "text" and just_above:
            check_output(body, just_above, place)
        elif language == "console" and body.startswith("$ riskbudget "):
            command, _, shown = body.removeprefix("$ ").partition("\n")
            check_output(shown, run_command(command, fails=True), place)
        else:
            raise AssertionError(
                f"{place} is not checked. Put an output right below the example that prints it,"
                " and indent a formula or a diagram instead of fencing it."
            )


@each_page
def test_the_examples_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setitem(sys.modules, "example", module := types.ModuleType("example"))
    check_page(page, vars(module))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```python\nprint(1)\n```\n\n```text\n2\n```", "but the example prints"),
        ("```python\nprint(1); print(2)\n```\n\n```text\n1\n```", "but the example prints"),
        ("```python\nprint(1)\n```\n\nIt prints:\n\n```text\n1\n```", "not checked"),
        ("```python\nprint(1)\n```\n\n```\n1\n```", "not checked"),
        ("```sh\nls\n```\n\n```text\nREADME.md\n```", "not checked"),
        ("```console\n$ riskbudget solve --max-weight 1%\nFine\n```", "but the example prints"),
    ],
    ids=["wrong", "cut short", "apart", "no language", "not run", "wrong error"],
)
def test_a_wrong_or_unchecked_output_fails(text, complaint, tmp_path):
    (page := tmp_path / "page.md").write_text(text, encoding="utf-8")
    with pytest.raises(AssertionError, match=complaint):
        check_page(page, {})


def test_only_the_time_and_a_small_residual_may_differ():
    report = "Solved by ccd (absolute) in {}, and certified: residual {}.".format
    shown = report("1.20 ms", "3.1e-10")
    check_output(shown, report("20.5 s", "0.0e+00"), "here")
    for printed in (report("1.20 ms", "3.1e-07"), shown.replace("absolute", "scale_free")):
        with pytest.raises(AssertionError):
            check_output(shown, printed, "here")


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """Those that GitHub gives the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_the_links_work_on_github(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^::: riskbudget\.(\w+)$", prose(ROOT / "docs/api.md"), re.MULTILINE)
    assert set(listed) == {*rb.__all__, "estimation", "io", "plot", "prox", "skfolio"}


def test_the_table_of_settings_has_each_setting_once():
    section = prose(ROOT / "docs/mandates.md").split("## Settings")[1].split("\n## ")[0]
    first_cells = re.findall(r"^\| (.+?) \|", section, re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", " ".join(first_cells))) == sorted(SETTINGS)


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.+?\]\(docs/(.+?)\)", prose(ROOT / "README.md"), re.MULTILINE)
    assert sorted(listed) == sorted(page.name for page in ROOT.glob("docs/*.md"))
