"""Our programs among the real ones."""

import os

import numpy as np
import pytest

import demultiple
from support import DT, needs_madagascar, save, shell, small_gather

pytestmark = needs_madagascar
DATA, MODEL = (np.array([small_gather(seed=seed)[k] for seed in range(4)]) for k in (0, 1))


@pytest.fixture(autouse=True)
def files(scratch):
    save("d.rsf", DATA), save("m.rsf", MODEL)


def output(command):
    done = shell(command)
    said = done.stderr.decode()
    assert done.returncode == 0 and "warning" not in said, said
    assert all(line.startswith("sfwienersub: gather") for line in said.splitlines()), said  # our notes, and no more
    return done.stdout.decode()


def test_in_the_middle_of_a_pipe():
    output("sfdd form=xdr < d.rsf | sfwienersub model=m.rsf mult=x.rsf | sfscale dscale=2 > p.rsf")
    assert np.array_equal(demultiple.read("p.rsf"), 2 * demultiple.wiener(DATA, MODEL, dt=DT).primaries)
    assert f"{DATA.size} elements {DATA.nbytes} bytes" in output("sfin x.rsf")
    rms = float(output("sfattr want=rms < x.rsf").split("=")[1])
    assert rms == pytest.approx(np.sqrt(np.mean(demultiple.read("x.rsf").data ** 2)), rel=1e-4)
    output("sfrm x.rsf p.rsf")
    assert sorted(os.listdir()) == ["d.rsf", "m.rsf"]


def test_under_sfomp():
    shell("sfcp d.rsf d2.rsf; sfcp m.rsf m2.rsf")
    assert shell("OMP_NUM_THREADS=2 sfomp sfwienersub _model=m2.rsf split=3 < d2.rsf > p.rsf").returncode == 0
    assert np.array_equal(demultiple.read("p.rsf"), demultiple.wiener(DATA, MODEL, dt=DT).primaries)
