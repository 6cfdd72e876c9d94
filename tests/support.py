"""What the tests share: running programs, small RSF files and a small gather with a known answer."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import segyio

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
BIN = Path(sys.executable).parent
DT = 0.004

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared data folder is not beside the checkout")
needs_madagascar = pytest.mark.skipif("RSFROOT" not in os.environ, reason="RSFROOT is unset: no Madagascar")


def run(program, *args, stdin=None, stdout=subprocess.PIPE, **options):
    """Run one of our programs. `stdin` is a path or bytes; `stdout` may be a path."""
    with (
        open(stdin if isinstance(stdin, str | Path) else os.devnull, "rb") as source,
        open(stdout if isinstance(stdout, str | Path) else os.devnull, "wb") as sink,
    ):
        options |= {"input": stdin} if isinstance(stdin, bytes) else {"stdin": source}
        target = sink if isinstance(stdout, str | Path) else stdout
        return subprocess.run([BIN / program, *map(str, args)], stdout=target, stderr=subprocess.PIPE, **options)


def shell(command):
    """Run a bash pipeline with our programs, and Madagascar's if it is installed, on PATH."""
    path = os.pathsep.join([str(BIN), os.path.join(os.environ.get("RSFROOT", ""), "bin"), os.environ["PATH"]])
    return subprocess.run(
        ["bash", "-o", "pipefail", "-c", command], env=os.environ | {"PATH": path}, capture_output=True
    )


def pack(array, d1=DT, extra=""):
    """A packed RSF file, written without the package's help."""
    array = np.asarray(array, "<f4")
    sizes = " ".join(f"n{i}={n}" for i, n in enumerate(array.shape[::-1], 1))
    return f'{sizes} d1={d1} {extra}\ndata_format="native_float" in="stdin"\n\f\f\x04'.encode() + array.tobytes()


def save(path, array, **header):
    Path(path).write_bytes(pack(array, **header))
    return Path(path)


def unpack(done, shape=-1):
    """The samples that a successful run sent down its pipe."""
    assert done.returncode == 0, done.stderr.decode()
    return np.frombuffer(done.stdout.partition(b"\n\f\f\x04")[2], "<f4").reshape(shape)


def error_line(done):
    """The message of a failed run, which must be one line with exit status 1."""
    lines = done.stderr.decode().splitlines()
    assert done.returncode == 1 and len(lines) == 1, (done.returncode, lines)
    assert lines[0].startswith(Path(done.args[0]).name + ": ")
    return lines[0]


def snr(truth, estimate):
    truth = np.asarray(truth, float)
    return 10 * np.log10(np.sum(truth**2) / (np.sum((truth - estimate) ** 2) + 1e-200))


def ricker(t, frequency=25.0):
    square = (np.pi * frequency * t) ** 2
    return (1 - 2 * square) * np.exp(-square)


def small_gather(nx=31, nt=257, seed=0, dt=DT):
    """(data, model, primaries): flat primaries crossed by curved multiples, predicted weak, late and reversed."""
    rng = np.random.default_rng(seed)
    t, x = np.arange(nt) * dt, np.linspace(0, 1, nx)[:, None]
    length = nt * dt
    primaries = sum(rng.choice([-1, 1]) * ricker(t - at * length + 0 * x) for at in (0.12, 0.3, 0.52, 0.77))
    events = [(at * length + 0.12 * length * x**2, rng.uniform(0.6, 1)) for at in (0.25, 0.39, 0.58, 0.66, 0.8)]
    multiples = sum(size * ricker(t - at) for at, size in events)
    model = sum(-0.3 * size * (1 + 0.2 * x) * ricker(t - at - 0.006) for at, size in events)
    primaries = primaries + 0.003 * rng.standard_normal((nx, nt))
    return tuple(np.float32(a) for a in (primaries + multiples, model, primaries))


def shifted(array, lag, axis=-1):
    """Delayed by `lag` samples, with zeros coming in."""
    n = array.shape[axis]
    index = np.arange(n) - lag
    inside = ((index >= 0) & (index < n)).reshape([-1] + [1] * (array.ndim - 1 - axis % array.ndim))
    return np.take(array, index % n, axis) * inside


def save_segy(path, traces, endian="big", form=5, interval=(4000, 4000), **fields):
    """A SEG-Y file written by segyio, with random bytes in the fields that we do not read."""
    traces, rng = np.reshape(traces, (-1, np.shape(traces)[-1])), np.random.default_rng(0)
    spec = segyio.spec()
    spec.samples, spec.tracecount, spec.format, spec.endian = range(traces.shape[1]), len(traces), form, endian
    with segyio.create("new.sgy", spec) as file:
        file.bin.update(hdt=interval[0], jobid=77)
        for i, trace in enumerate(traces):
            values = {getattr(segyio.su, key): int(column[i]) for key, column in fields.items()}
            values |= {at: int(rng.integers(1, 30000)) for at in (41, 95, 181, 209)}
            file.header[i] = values | {segyio.su.dt: interval[1], segyio.su.ns: len(trace)}
            file.trace[i] = trace.astype(file.dtype)
    return Path("new.sgy").rename(path)


def save_su(path, traces, **options):
    raw = save_segy(path, traces, **options).read_bytes()
    Path(path).write_bytes(raw[3600:])
    return Path(path)


def load_traces(path, endian="big"):
    """The samples of a SEG-Y or SU file, read by segyio."""
    opener = segyio.su.open if str(path).lower().endswith(".su") else segyio.open
    with opener(str(path), ignore_geometry=True, endian=endian) as file:
        return file.trace.raw[:].astype("f4")
