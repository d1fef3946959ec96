"""What a user's type checker and editor learn from the package."""

import ast
import dataclasses
import inspect
import os
import subprocess
import sys
import typing
from collections import defaultdict
from pathlib import Path

import pytest

import riskbudget as rb
from tests.support.interface import PUBLIC
from tests.support.processes import PACKAGE, PATIENCE

PROGRAM = Path(__file__).parent / "support" / "typed_program.py"

# These name classes of pandas or matplotlib, which are not imported until they are needed.
UNRESOLVED = "riskbudget.plot."


@pytest.mark.slow
def test_mypy_gives_a_users_program_its_types_and_finds_its_mistakes(tmp_path):
    pytest.importorskip("mypy")
    # The package's own faults are no concern of its users, as when it is installed.
    flags = ["--strict", "--config-file=", "--follow-imports=silent", f"--cache-dir={tmp_path}"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *flags, PROGRAM],
        env=os.environ | {"MYPYPATH": str(PACKAGE.parent)},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", [name for name in PUBLIC if not name.startswith(UNRESOLVED)])
def test_annotations_are_complete_and_resolve_at_run_time(name):
    thing = PUBLIC[name]
    if dataclasses.is_dataclass(thing):
        expected = {field.name for field in dataclasses.fields(thing)}
    elif inspect.isclass(thing):
        thing = thing.__init__
        expected = set(getattr(thing, "__annotations__", ()))
    else:
        expected = {*inspect.signature(thing).parameters, "return"}
    assert typing.get_type_hints(thing).keys() >= expected


def test_a_result_type_can_be_subscripted_at_run_time():
    assert typing.get_origin(rb.Result[float]) is rb.Result


def test_every_overload_takes_every_argument_of_its_function():
    """mypy lets an overload lack an optional argument, which users then could not pass."""
    parameters = defaultdict(set)
    for path in PACKAGE.rglob("*.py"):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.FunctionDef):
                names = tuple(each.arg for each in node.args.args + node.args.kwonlyargs)
                parameters[path, node.name].add(names)
    assert [function for function, forms in parameters.items() if len(forms) > 1] == []
