"""Outputs against other runs, power cuts and the files that they replace."""

import errno
import fcntl
import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from surveys import DATA, MODEL, call, changed, expected, put, result, segy, subtract

import demultiple
from demultiple import DemultipleError
from demultiple.files.safe.destination import Outputs
from demultiple.files.safe.journal import Journal

HOLD = "import fcntl; f = open('p.sgy.running', 'w'); fcntl.flock(f, fcntl.LOCK_EX); print(flush=True); input()"
# As version 1.0.0 writes it.
RECORD = (
    '{"format": 1, "arguments": {"input": "d.sgy", "model": "m.sgy", "output": "p.sgy", "program": "sfwienersub"}, '
    '"inputs": INPUTS, "done": 1, "token": "0a1b2c", "sizes": {"HERE/p.sgy.0a1b2c.part": SIZE}}'
)
RESUME = ["sfwienersub", "input=d.sgy", "model=m.sgy", "output=p.sgy", "resume=y"]


@pytest.mark.parametrize("resume", ["y", "n"])
def test_a_second_run_is_refused_and_disturbs_nothing(resume):
    with Outputs("first") as outputs:
        journal, staged = Journal(outputs, "p.sgy", {}, False), outputs.stage("p.sgy")
        staged.file.write(b"the first run's"), journal.record(1)
        for args in ([], ["output=q.sgy", "mult=./p.sgy"]):
            with pytest.raises(DemultipleError, match="another run is writing"):
                subtract(DATA, MODEL, f"resume={resume}", *args)
        staged.commit(), journal.close()
    assert Path("p.sgy").read_bytes() == b"the first run's" and sorted(os.listdir()) == ["d.sgy", "m.sgy", "p.sgy"]


def test_a_dead_run_does_not_block():
    with subprocess.Popen([sys.executable, "-c", HOLD], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(DemultipleError, match="another run"):
            subtract(DATA, MODEL)
        holder.kill()
    subtract(DATA, MODEL)
    assert sorted(os.listdir()) == ["d.sgy", "m.sgy", "p.sgy"]


def test_bytes_are_on_the_disk_before_a_record_or_a_name_claims_them(monkeypatch):
    synced, claims, rename = {}, [], os.replace

    def on_disk(path):
        return synced.get(os.stat(path).st_ino, -1)

    def replace(draft, target):
        sizes = json.loads(Path(draft).read_text())["sizes"] if target.endswith(".resume") else {}
        assert all(on_disk(path) >= size for path, size in (sizes | {draft: os.path.getsize(draft)}).items())
        rename(draft, target), claims.append(os.path.basename(target)), synced.pop(os.stat(".").st_ino, None)

    monkeypatch.setattr(os, "fsync", lambda fd: synced.update({os.fstat(fd).st_ino: os.fstat(fd).st_size}))
    monkeypatch.setattr(os, "replace", replace)
    subtract(DATA, MODEL, "mult=x.rsf")
    assert set(claims) == {"p.sgy.resume", "x.rsf@", "x.rsf", "p.sgy"} and on_disk(".") >= 0


@pytest.mark.parametrize("name, files", [("p.sgy", ["p.sgy"]), ("p.rsf", ["p.rsf", "p.rsf@"])])
def test_a_replaced_file_keeps_its_mode_and_a_protected_one_stays(name, files):
    axes = [demultiple.Axis(1, 0.004)]
    demultiple.write(name, np.zeros(5), axes)
    for file in files:
        os.chmod(file, 0o640)
    demultiple.write(name, np.ones(5), axes)
    assert {os.stat(file).st_mode & 0o777 for file in files} == {0o640}
    os.chmod(files[-1], 0o444)
    with pytest.raises(DemultipleError, match="write-protected"):
        demultiple.write(name, np.zeros(5), axes)
    assert demultiple.read(name).data.all() and sorted(os.listdir()) == files


def test_a_descriptor_is_appended_to_and_not_replaced():
    put("log", b"earlier\n"), put("d.sgy", DATA)
    with open("log", "ab") as log:
        os.symlink(f"/dev/fd/{log.fileno()}", "link")
        for output in (f"/dev/fd/{log.fileno()}", "link"):
            call("sfsubqc", "input=d.sgy", "result=d.sgy", "format=txt", f"output={output}")
    assert Path("log").read_text().startswith("earlier\n") and Path("log").read_text().count("removed=") == 2


@pytest.mark.parametrize("fields, traces", [({}, 16), ({"fldr": np.repeat([1, 1, 2], 16), "sx": 0, "gx": 0}, 32)])
def test_a_record_of_the_first_release_resumes(fields, traces):
    """That release took the two cables of the second case as one gather."""
    data = changed(DATA, **fields)
    put("d.sgy", data), put("m.sgy", changed(MODEL, **fields))
    done = segy(data[:traces])
    put("p.sgy.0a1b2c.part", done + b"half a trace")
    inputs = [[status.st_ino, status.st_size, status.st_mtime_ns] for status in map(os.stat, ("d.sgy", "m.sgy"))]
    record = RECORD.replace("INPUTS", str(inputs)).replace("HERE", os.getcwd()).replace("SIZE", str(len(done)))
    put("p.sgy.resume", record.encode())
    assert f"resuming after {traces // 16} of 3" in call(*RESUME)
    assert np.array_equal(result()["samples"], np.r_[DATA["samples"][:traces], expected()[traces:]])
    put("p.sgy.resume", record.replace('"done": 1', '"done": "one"').encode())
    with pytest.raises(DemultipleError, match="damaged"):
        call(*RESUME)


@pytest.mark.parametrize("output, unpack", [("p.sgy", bytes), ("p.sgy.gz", gzip.decompress)])
def test_an_awkward_survey_resumes_to_the_same_bytes(output, unpack, monkeypatch):
    data = np.insert(DATA, [0, 16, 32], changed(DATA[::16], trid=4))
    subtract(data, MODEL[:15:-1], "output=whole.sgy")
    record = Journal.record

    def interrupt(*args):
        record(*args)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Journal, "record", interrupt)
        call(*RESUME, f"output={output}")
    assert "resuming after 1" in call(*RESUME, f"output={output}")
    assert unpack(Path(output).read_bytes()) == Path("whole.sgy").read_bytes()


def test_a_latin_1_par_file_names_files_by_their_bytes():
    put("donnée.sgy", DATA), put(os.fsdecode(b"mod\xe8le.sgy"), MODEL)
    put("a.par", b"input=donn\xe9e.sgy model=mod\xe8le.sgy output=r\xe9sultat.sgy")
    call("sfwienersub", "par=a.par")
    assert np.array_equal(result(os.fsdecode(b"r\xe9sultat.sgy"))["samples"], expected())


def test_the_partial_files_of_a_run_that_died_before_its_first_record_are_removed():
    os.mkdir("far")
    with Outputs("sfwienersub", keep=True) as dead:
        for path in ("p.sgy", "far/x.rsf", dead.binary_for("far/x.rsf"), "other.sgy"):
            dead.stage(path)
    assert len(list(Path().glob("**/*.part"))) == 4
    subtract(DATA, MODEL, "mult=far/x.rsf")
    assert [path.name for path in Path().glob("**/*.part")] == [f"other.sgy.{dead.token}.part"]


def test_another_users_lock_holds_on_nfs(monkeypatch):
    """NFS refuses an exclusive lock on a file that is open only for reading."""
    flock, access = fcntl.flock, os.access

    def as_nfs(descriptor, how):
        if how & fcntl.LOCK_EX and fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")
        flock(descriptor, how)

    monkeypatch.setattr(fcntl, "flock", as_nfs)
    with Outputs("first") as outputs:
        outputs.lock("p.sgy")
        assert os.stat("p.sgy.running").st_mode & 0o666 == 0o666
        monkeypatch.setattr(os, "access", lambda path, mode: not path.endswith(".running") and access(path, mode))
        with pytest.raises(DemultipleError, match="another run"):
            subtract(DATA, MODEL)


WITHOUT_POSIX = """
import os, signal, sys
sys.modules.update(fcntl=None, termios=None, resource=None)
import numpy, scipy.fft  # which look at the platform's name, not at what it has
for name in ("fork", "register_at_fork", "pread", "fchown", "fchmod", "getuid", "sched_getaffinity"):
    delattr(os, name)
del signal.SIGHUP, signal.SIGPIPE, signal.pthread_sigmask
import demultiple
data = demultiple.read("d.sgy")
demultiple.write("q.sgy", demultiple.wiener(data, "m.sgy").primaries, data)
from demultiple.programs.sfwienersub import main
sys.argv[1:] = "input=d.sgy", "model=m.sgy", "output=p.sgy", "nthreads=2"
main()
"""


def test_a_system_without_fcntl_and_fork_reads_subtracts_and_writes():
    data, model = (changed(np.tile(traces, 3), fldr=np.arange(144) // 16) for traces in (DATA, MODEL))
    put("d.sgy", data), put("m.sgy", model), put("p.sgy", b"earlier")
    subprocess.run([sys.executable, "-c", WITHOUT_POSIX], check=True)
    assert np.array_equal(result()["samples"], np.tile(expected(), (3, 1)))
    assert Path("q.sgy").read_bytes() == Path("p.sgy").read_bytes()
