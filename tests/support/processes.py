"""Runs Python in a new process that imports the same riskbudget as the tests."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import riskbudget as rb

PACKAGE = Path(rb.__file__).parent
ROOT = Path(__file__).parents[2]

#: Seconds after which a child counts as hung. It may have to compile on a busy machine.
PATIENCE = 600


@contextmanager
def python(code, source=PACKAGE.parent, **variables):
    """The running child, which is ended on the way out. A variable given as None is unset."""
    variables = os.environ | {"PYTHONPATH": f"{source}{os.pathsep}{ROOT}"} | variables
    with subprocess.Popen(
        [sys.executable, "-c", code],
        env={name: str(value) for name, value in variables.items() if value is not None},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def output(child):
    """What a child prints, once it has succeeded."""
    printed, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 0, errors
    return printed.strip()


def run_python(code, **variables):
    with python(code, **variables) as child:
        return output(child)
