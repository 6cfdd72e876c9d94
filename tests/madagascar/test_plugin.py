import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import demultiple
from demultiple import plugin
from support import DT, ROOT, needs_madagascar, save, shell, small_gather


def output(command):
    done = shell(command)
    assert done.returncode == 0, done.stdout.decode() + done.stderr.decode()
    return done.stdout.decode()


@pytest.fixture
def madagascar(monkeypatch):
    """A private copy of the installed Madagascar, so that the real one is never changed."""
    real, root = Path(os.environ["RSFROOT"]), Path("root").absolute()
    shutil.copytree(
        real, root, ignore=shutil.ignore_patterns("bin", "man", "doc", "include", "__pycache__"), symlinks=True
    )
    (root / "bin").mkdir()
    for program in (real / "bin").iterdir():
        (root / "bin" / program.name).symlink_to(program)
    for path in root.glob("**/*.py"):
        if path.name in ("prog.py", "config.py"):
            path.write_text(path.read_text().replace(str(real), str(root)))
    for name in ("RSFROOT", "PYTHONPATH"):
        monkeypatch.setenv(name, os.environ[name].replace(str(real), str(root)))
    output("python -m demultiple.plugin uninstall")
    return root


@needs_madagascar
def test_the_plug_in(madagascar):
    def state():
        return {path: path.read_bytes() for path in madagascar.glob("**/rsf/*.py")}, sorted(
            os.listdir(madagascar / "bin")
        )

    before = state()
    output("python -m demultiple.plugin install && python -m demultiple.plugin install")
    manual = output("PAGER=cat sfdoc sfcwtunary")
    assert all(f"{key}=" in manual for key in ("model", "voices", "octaves", "scalogram", "scheduler"))

    data, model = (np.array([small_gather(seed=seed)[k] for seed in range(4)]) for k in (0, 1))
    expected = demultiple.wiener(data, model, dt=DT, lag=0.008, local=True).primaries
    save("d.rsf", data), save("m.rsf", model)
    Path("SConstruct").write_text("""
from rsf.proj import *
for name in "dm":
    Flow(name + "2", name, "scale dscale=1")
for name, split in (("plain", []), ("omp", [3, "omp"]), ("jobs", [3, 4])):
  if not (split and ARGUMENTS):  # Madagascar's own splitting steps fail CHECKPAR, whatever the program
    Flow(name, "d2 m2", "wienersub model=${SOURCES[1]} lag=0.008 local=y", split=split)
End()
""")
    output("scons -Q -j2 CHECKPAR=y && OMP_NUM_THREADS=2 scons -Q -j2")  # with 1, sfomp runs only its first piece
    Path("script.py").write_text("""
import m8r, numpy, demultiple
data = m8r.File("d2.rsf")
a = m8r.wienersub(model="m2.rsf", lag=0.008)[data]
b = m8r.Filter("wienersub")(model="m2.rsf", lag=0.008).apply(data)
numpy.save("a", a[:])
numpy.save("b", b[:])
numpy.save("c", demultiple.wiener(data, m8r.File("m2.rsf"), lag=0.008).primaries)
""")
    output("python script.py")
    for found in (
        *(demultiple.read(f"{n}.rsf") for n in ("plain", "omp", "jobs")),
        *(np.load(f"{n}.npy") for n in "abc"),
    ):
        assert np.array_equal(found, expected)

    output("python -m demultiple.plugin uninstall")
    assert state() == before


def test_the_plug_in_keeps_permissions_and_the_links_of_others():
    root, package = Path("root"), Path("root/lib/python3/site-packages/rsf")
    package.mkdir(parents=True), (root / "bin").mkdir(), (package / "prog.py").touch()
    (package / "prog.py").chmod(0o644)
    (root / "bin/sfdemultiple").symlink_to(shutil.which("true"))
    with pytest.raises(demultiple.DemultipleError, match="not a link of ours"):
        plugin.install(root)
    (root / "bin/sfdemultiple").unlink()
    usual = os.umask(0o077)
    try:
        plugin.install(root)
    finally:
        os.umask(usual)
    assert [path.stat().st_mode & 0o777 for path in package.iterdir()] == [0o644, 0o644]


@needs_madagascar
def test_the_plain_flow_builds_and_locks(madagascar):
    if not (madagascar / "bin/vppen").exists():
        pytest.skip("this Madagascar was built without its pens, so it cannot join plots")
    shutil.copy(ROOT / "book/plain/SConstruct", ".")
    output("python -m demultiple.plugin install && RSFFIGS=$PWD/locked scons -Q lock")
    assert sorted(path.name for path in Path("locked").rglob("*.vpl")) == ["panels.vpl", "wiggles.vpl"]


def test_the_plug_in_says_when_there_is_no_madagascar():
    assert b"RSFROOT is not set" in shell("RSFROOT= python -m demultiple.plugin install").stderr
    assert b"holds no rsf/prog.py" in shell("RSFROOT=. python -m demultiple.plugin install").stderr
