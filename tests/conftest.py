import os

import pytest
from hypothesis import settings

import demultiple.programs  # noqa: F401  (before NumPy, to hold BLAS to one thread as a program does)

# The tests start hundreds of programs, and each would otherwise parse the whole package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# Parallel workers fill the cores already. A test of threads or processes asks for them with nthreads=.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Keep neighbouring tests on one worker, since they share modelled data."""
    if config.getoption("dist", None) == "load":
        config.option.dist = "worksteal"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Every test works in an empty folder, and its binaries go there."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DATAPATH", "./")
