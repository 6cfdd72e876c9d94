"""Small surveys, written byte by byte without the package's help, and programs run in this process."""

import contextlib
import io
import struct
from pathlib import Path

import numpy as np

import demultiple
from demultiple.madagascar.installed import entry_points
from support import DT, small_gather

SHOTS, CHANNELS, NT = 3, 16, 128
FIELDS = {"tracl": (1, "i4"), "fldr": (9, "i4"), "tracf": (13, "i4"), "ep": (17, "i4"), "cdp": (21, "i4")}
FIELDS |= {"trid": (29, "i2"), "offset": (37, "i4"), "scalco": (71, "i2"), "sx": (73, "i4"), "sy": (77, "i4")}
FIELDS |= {"gx": (81, "i4"), "gy": (85, "i4"), "delrt": (109, "i2"), "ns": (115, "u2"), "dt": (117, "u2")}
FIELDS |= {"cdpx": (181, "i4"), "cdpy": (185, "i4"), "iline": (189, "i4"), "sctrh": (215, "i2")}


def record(samples=NT, order=">", form="f4", extra=0):
    fields = {name: (order + kind, at - 1) for name, (at, kind) in FIELDS.items()}
    return np.dtype(fields | {"samples": ((order + form, (samples,)), 240 * (1 + extra))})


def with_samples(traces, samples, order=">", form="f4", extra=0, **fields):
    """The same headers over other samples, or in another layout."""
    new = np.zeros(len(traces), record(samples.shape[1], order, form, extra))
    for name in FIELDS:
        new[name] = traces[name]
    new["samples"], new["ns"] = samples, samples.shape[1] % 2**16
    for name, values in fields.items():
        new[name] = values
    return new


def changed(traces, **fields):
    return with_samples(traces, traces["samples"], **{"ns": traces["ns"]} | fields)


def _survey(which):
    shot, channel = np.divmod(np.arange(SHOTS * CHANNELS), CHANNELS)
    samples = np.concatenate([(100 + 70 * k) * small_gather(CHANNELS, NT, k)[which] for k in range(SHOTS)])
    offset, sx = 100 + 25 * channel, 50_000 + 500 * shot
    fields = {"tracl": 1 + np.arange(len(shot)), "fldr": 101 + shot, "tracf": 1 + channel, "trid": 1, "dt": 4000}
    fields |= {"offset": offset, "scalco": -10, "sx": sx, "gx": sx - 10 * offset}
    return with_samples(np.zeros(len(shot), record()), samples, **fields)


DATA, MODEL = _survey(0), _survey(1)


def packed(traces):
    """The traces' bytes. numpy leaves the gaps between fields unset when it copies."""
    clean = np.zeros(len(traces), traces.dtype)
    for name in traces.dtype.names:
        clean[name] = traces[name]
    return clean.tobytes()


def segy(traces, binary=None, text=b"", order=">"):
    """`binary` maps a byte position to a two-byte value, or to a `struct` code and a value."""
    head = bytearray("C 1 A TEST".ljust(3200).encode("cp037") + bytes(400))
    usual = {3217: int(traces["dt"][0]), 3221: traces["samples"].shape[1] % 2**16, 3225: 5, 3501: ("B", 1)}
    for at, value in (usual | (binary or {})).items():
        code, value = value if isinstance(value, tuple) else ("H", value)
        struct.pack_into(order + code, head, at - 1, value)
    return bytes(head) + text + packed(traces)


def put(path, content):
    Path(path).write_bytes(content if isinstance(content, bytes) else segy(content))
    return path


def call(program, *args):
    """Run a program that names its files. Returns its lines on standard error; a refusal is raised."""
    with contextlib.redirect_stderr(io.StringIO()) as said:
        entry_points()[program].load()._main([*map(str, args), "nthreads=1"])
    return said.getvalue()


def subtract(data, model, *args):
    """sfwienersub's messages, with its result in p.sgy."""
    return call("sfwienersub", f"input={put('d.sgy', data)}", f"model={put('m.sgy', model)}", "output=p.sgy", *args)


def result(path="p.sgy", start=3600, **layout):
    raw, dtype = Path(path).read_bytes(), record(**layout)
    return np.frombuffer(raw, dtype, (len(raw) - start) // dtype.itemsize, start)


def expected(data=DATA["samples"], model=MODEL["samples"], gathers=SHOTS, **settings):
    """What the Python function makes of gathers of one size."""
    data, model = (np.float32(panel).reshape(gathers, -1, panel.shape[1]) for panel in (data, model))
    return demultiple.wiener(data, model, dt=DT, **settings).primaries.reshape(-1, data.shape[2])
