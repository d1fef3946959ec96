"""A tiny kernel, declared afresh for each start that a new process would make."""

import errno
import importlib.util
import os
import shutil
import sys
import zipfile

import numba
import pytest

from tests.support.processes import PACKAGE, run_python

SOURCE = """
from riskbudget._kernels.jit import kernel

@kernel
def double(x):
    return 2.0 * x
"""

DAMAGE = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "text": lambda data: b"not a pickle",
    "a hole of zeros": lambda data: data[:-150] + bytes(50) + data[-100:],
}


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Runs the kernel, checks its answer, and tells whether it had to be compiled."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "tiny.py").write_text(SOURCE)

    def run(before_the_call=lambda: None):
        spec = importlib.util.spec_from_file_location("tiny", tmp_path / "tiny.py")
        monkeypatch.setitem(sys.modules, "tiny", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        double = module.double.dispatcher
        before_the_call()
        assert double(1.5) == 3.0
        return bool(double.stats.cache_misses)

    return run


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_compiled_afresh_and_mended(compiles, tmp_path, files, damage):
    assert compiles()
    (path,) = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_code_that_is_damaged_but_unpickles_is_not_run(compiles, tmp_path):
    assert compiles()
    (path,) = tmp_path.rglob("*.nbc")
    data = path.read_bytes()
    assert b"double" in data
    path.write_bytes(data.replace(b"double", b"treble"))
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_damaged_cache_that_cannot_be_written_stops_nothing(
    compiles, tmp_path, monkeypatch, code
):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    assert compiles()
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(os, "replace", refuse)
    assert [compiles(), compiles()] == [True, True]


def test_a_folder_that_is_lost_after_the_import_stops_nothing(compiles, tmp_path):
    def block():
        shutil.rmtree(tmp_path / "cache")
        (tmp_path / "cache").touch()

    assert compiles(block)


def test_a_constant_that_kernels_import_names_the_cache(tmp_path):
    copy = tmp_path / "riskbudget"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    types = copy / "_base" / "types.py"
    types.write_text(types.read_text().replace("FEASIBILITY = 1e-9", "FEASIBILITY = 1e-8"))
    code = "from riskbudget._kernels import products as p; print(p.dot.dispatcher.__qualname__)"
    assert run_python(code, source=tmp_path) != run_python(code)


@pytest.mark.parametrize("name", ["library.zip", "library.pyz", "library.zipped"])
def test_a_kernel_runs_from_a_zip_under_the_same_fingerprint(tmp_path, name):
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        for file in PACKAGE.rglob("*.py"):
            archive.write(file, file.relative_to(PACKAGE.parent))
    code = """
import numpy as np
from riskbudget._kernels.products import dot
print(dot(np.ones(2), np.ones(2)), dot.dispatcher.__qualname__)
"""
    assert run_python(code, source=tmp_path / name, XDG_CACHE_HOME=tmp_path) == run_python(code)
