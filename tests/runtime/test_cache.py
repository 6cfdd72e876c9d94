"""The compiler's cache, shown on a kernel of the test's own."""

import os
import pty
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

KERNEL = """
from demultiple.runtime.jit import kernel

@kernel
def twice(x):
    return 2 * x

assert twice(21) == 42
compiled = sum(twice.compiled().stats.cache_misses.values())
if __name__ == "__main__":
    print(compiled)
"""


@pytest.fixture(autouse=True)
def kernel_file(scratch, monkeypatch):
    Path("twice.py").write_text(KERNEL)
    monkeypatch.setattr(numba.config, "CACHE_DIR", os.path.abspath("cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("cache"))


def compilations():
    scope = {"__name__": __name__}
    exec(compile(KERNEL, os.path.abspath("twice.py"), "exec"), scope)
    return scope["compiled"]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda raw: b"", lambda raw: raw[:-150] + bytes(50) + raw[-100:]])
def test_a_damaged_cache_is_mended(suffix, damage):
    assert compilations() == 1
    (path,) = Path("cache").glob(f"*/*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [compilations(), compilations()] == [1, 0]


def test_a_full_cache_costs_only_time(monkeypatch):
    def full(*args):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert [compilations(), compilations()] == [1, 1]


def test_with_no_usual_folder_a_private_one_serves(monkeypatch):
    for name in ("not-a-folder", "__pycache__"):
        Path(name).touch()
    monkeypatch.setenv("XDG_CACHE_HOME", os.path.abspath("not-a-folder"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr("tempfile.tempdir", os.getcwd())
    assert [compilations(), compilations()] == [1, 0] and list(Path().glob("demultiple-kernels-*/*/*.nbc"))


def test_of_programs_that_start_together_one_compiles_and_says_so():
    screen, terminal = pty.openpty()
    runs = [subprocess.Popen([sys.executable, "twice.py"], stdout=subprocess.PIPE, stderr=terminal) for _ in range(3)]
    assert sorted(int(run.communicate()[0]) for run in runs) == [0, 0, 1]
    os.write(terminal, b"\n")
    assert b"compiling" in os.read(screen, 4096)
