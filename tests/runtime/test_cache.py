"""The compiler's cache, shown on kernels of the test's own."""

import ast
import os
import pty
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from demultiple.runtime import cache, machine_code
from demultiple.runtime.jit import kernel
from support import ROOT

KERNELS = """
import sys
from demultiple.runtime.jit import kernel

FACTOR = 2

@kernel
def scaled(x):
    return FACTOR * x

@kernel
def outer(x):
    return scaled(x)

answer, compiled = outer(21), "_dispatcher" in vars(outer)
if __name__ == "__main__":
    print(answer, "numba" in sys.modules)
"""


@pytest.fixture(autouse=True)
def own_cache(scratch, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("cache"))


def compiles(source=KERNELS, answer=42):
    scope = {"__name__": __name__}
    exec(source, scope)
    assert scope["answer"] == answer
    return scope["compiled"]


@pytest.mark.parametrize("damage", [lambda raw: b"", lambda raw: raw[:-900] + b"\1" * 50 + raw[-850:]])
def test_a_damaged_cache_is_mended(damage):
    assert compiles()
    (path,) = Path("cache").glob("*/*.kernel")
    path.write_bytes(damage(path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_change_to_a_constant_or_a_called_kernel_is_seen():
    assert compiles() and compiles(KERNELS.replace("= 2", "= 3"), 63) and compiles(KERNELS.replace("*", "+"), 23)
    assert not compiles("# a remark\n" + KERNELS)


def test_a_full_cache_costs_only_time(monkeypatch):
    def full(*args):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert [compiles(), compiles()] == [True, True]


@pytest.mark.parametrize("home, used", [("home", "home/demultiple"), ("not-a-folder", "demultiple-kernels-*")])
def test_a_read_only_package_compiles_once(home, used, monkeypatch):
    Path("not-a-folder").touch()  # which stops even root
    monkeypatch.setattr(cache, "_PACKAGE", Path("not-a-folder"))
    monkeypatch.setenv("XDG_CACHE_HOME", os.path.abspath(home))
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr("tempfile.tempdir", os.getcwd())
    assert [compiles(), compiles()] == [True, False] and list(Path().glob(f"{used}/*.kernel"))


def test_code_that_cannot_be_linked_is_left_to_numba(monkeypatch):
    taken = machine_code.compiled
    monkeypatch.setattr(machine_code, "compiled", lambda *args: taken(*args)._replace(needs=["no_such_symbol"]))
    assert [compiles(), compiles()] == [True, True]


@pytest.mark.parametrize("opened", ["cache/demultiple", "cache/demultiple/*.kernel"])
def test_a_cache_that_others_can_write_is_not_read(opened, monkeypatch):
    monkeypatch.setattr(cache, "_PACKAGE", Path("package"))
    assert cache.fetch("label", "identity", lambda: "planted") == "planted"
    next(Path().glob(opened)).chmod(0o777)
    assert [cache.fetch("label", "identity", lambda word=word: word) for word in ("own", "again")] == ["own", "own"]


def test_entries_are_trusted_under_a_umask_that_lets_the_group_write():
    usual = os.umask(0o002)
    try:
        assert [cache.fetch("label", "identity", lambda word=word: word) for word in "ab"] == ["a", "a"]
    finally:
        os.umask(usual)


@pytest.mark.parametrize("version", ["0.99.0", "0.61.0rc1", ""])
def test_a_numba_that_was_not_tested_uses_only_its_public_cache(version, monkeypatch):
    monkeypatch.setattr(machine_code, "_numba_version", lambda: version)
    monkeypatch.delattr(machine_code, "compiled")
    monkeypatch.delattr(machine_code, "load")

    def twice(x):
        return 2 * x

    first, second = kernel(twice), kernel(twice)
    assert first(21) == second(21) == 42 and list(Path("cache").glob("demultiple/numba-*/*/*.nbc"))
    assert [sum(function.stats.cache_hits.values()) for function in second._versions.values()] == [1]


def test_numbas_file_of_settings_is_obeyed():
    pytest.importorskip("yaml")
    Path(".numba_config.yaml").write_text("disable_jit: 1")
    assert not compiles() and not Path("cache").exists()
    Path(".numba_config.yaml").write_text("boundscheck: 1")
    assert compiles()
    Path(".numba_config.yaml").unlink()
    sys.modules["numba"].core.config.reload_config()
    assert [compiles(), compiles()] == [True, False]


def test_the_cache_and_threads_work_without_the_parts_of_unix():
    bare = "import os, sys; sys.modules.update(fcntl=None, resource=None); import concurrent.futures.thread, random\n"
    bare += "del os.fork, os.register_at_fork, os.getuid, os.sched_getaffinity\n"
    bare += "from demultiple.runtime import cache, limits, threads\n"
    bare += "with threads.using(2): print(threads.each(abs, [-1, -2]), cache.fetch('a', 'b', int), limits.memory() > 0)"
    assert subprocess.run([sys.executable, "-c", bare], capture_output=True).stdout == b"[1, 2] 0 True\n"


def test_of_programs_that_start_together_one_compiles_and_says_so_and_the_rest_need_no_numba():
    screen, terminal = pty.openpty()
    runs = [
        subprocess.Popen([sys.executable, "-c", KERNELS], stdout=subprocess.PIPE, stderr=terminal) for _ in range(4)
    ]
    assert sorted(run.communicate()[0] for run in runs) == [b"42 False\n"] * 3 + [b"42 True\n"]
    os.write(terminal, b"\n")
    assert os.read(screen, 4096).count(b"compiling") == 1


class Pair(NamedTuple):
    values: np.ndarray
    factor: float


def test_each_type_and_layout_of_argument_gets_its_own_code():
    @kernel
    def corner(pair, *others):
        copy = pair.values.copy()
        if len(copy) < 2:
            raise ValueError("too short")
        return pair.factor * copy[1, 0] + others[1], copy

    values = np.arange(12.0).reshape(3, 4)
    for array in values, values.T, values[:, 1::2], values.astype("f4"):
        number, copy = corner(Pair(array, 2.0), 0, 5)
        assert number == 2 * array[1, 0] + 5 and np.array_equal(copy, array) and copy.dtype == array.dtype
    with pytest.raises(ValueError, match="too short"):
        corner(Pair(values[:1], 2.0), 0, 5)


def test_no_kernel_of_the_package_returns_an_array_which_would_load_numba():
    sources = (ast.parse(path.read_text("utf-8")) for path in (ROOT / "user").rglob("*.py"))
    functions = [node for source in sources for node in ast.walk(source) if isinstance(node, ast.FunctionDef)]
    kernels = [function for function in functions if "kernel" in map(ast.unparse, function.decorator_list)]
    assert kernels and not [function.name for function in kernels if "Array" in ast.unparse(function.returns)]
