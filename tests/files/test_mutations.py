"""Whatever is done to an input: a result that its bytes justify, or one line of refusal."""

import contextlib
import gzip
import os
import tracemalloc
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from surveys import DATA, FIELDS, packed, put, segy, with_samples

from demultiple import DemultipleError
from demultiple.cli import running
from demultiple.cli.arguments import parse
from demultiple.cli.program import Run
from demultiple.files.opening import open_input
from demultiple.matching.contract import Common, Result
from demultiple.stream.options import Threads
from demultiple.stream.subtracting import SubtractionJob
from support import pack

TRACES = with_samples(DATA[:32], DATA["samples"][:32, :40])
SAMPLES = TRACES["samples"].astype("f4")
FILES = {
    "d.rsf": pack(SAMPLES.reshape(2, 16, 40), extra="o1=0 label2=Offset d2=25"),
    "d.sgy": segy(TRACES),
    "two.sgy": segy(with_samples(TRACES, SAMPLES, extra=1), {3501: ("B", 2), 3507: ("I", 1), 3505: 1}, b"text" * 800),
    "d.su": packed(with_samples(TRACES, SAMPLES, "<")),
    "d.sgy.gz": gzip.compress(segy(TRACES), mtime=0),
}
STARTS = {"d.sgy": (3600, 400), "two.sgy": (6800, 640), "d.su": (0, 400)}
BINARY = [3217, 3221, 3225, 3269, 3273, 3501, 3505, 3507, 3513, 3521, 3529]
NUMBERS = [b"0", b"-1", b"1e308", b"1e-308", b"nan", b"99999999999", b"4000000", b"", b'"']
QUICK = settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])


@st.composite
def mutated(draw, name):
    """Changes are aimed at the headers, since nearly any bytes are valid samples."""
    content = bytearray(FILES[name])
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content) - 1))
        new = draw(
            st.sampled_from([b"\0" * 4, b"\xff" * 4, b"\x7f\xff", b"\x80\0"]) | st.binary(min_size=1, max_size=8)
        )
        if name == "d.rsf" and draw(st.booleans()):
            key = draw(st.sampled_from([b"n1", b"n2", b"n3", b"n9", b"d1", b"o1", b"d2", b"o2"]))
            content = content.replace(b"\ndata_", b" %s=%s\ndata_" % (key, draw(st.sampled_from(NUMBERS))))
            continue
        if name == "d.rsf":
            at %= 120
        elif name in STARTS:
            start, stride = STARTS[name]
            in_trace = start + stride * draw(st.sampled_from([0, 1, 9, 31])) - 1
            at = draw(st.sampled_from([at, *(p - 1 for p in BINARY), *(in_trace + p for p, _ in FIELDS.values())]))
        content[at : at + len(new)] = new
    return bytes(content)


def halve(data, model, output):
    """The frame of a subtracting program round a trivial method. Returns whether it ran."""
    arguments = parse([f"input={data}", f"output={output}", "nthreads=1"])
    try:
        with contextlib.ExitStack() as files, warnings.catch_warnings(action="error", category=RuntimeWarning):
            run = Run("test", arguments, files)
            gathers = running.open_gathers(run, Threads(), [("model", model)])
            method = SimpleNamespace(outputs={}, apply=lambda data, models, *others: Result(data / 2, models[0]))
            running.process(run, SubtractionJob(gathers, method, Common(), ["primaries"]), {"primaries": output})
    except DemultipleError as error:
        assert "; " in str(error) or "partner" in str(error)
        return False
    return True


def read(path):
    with open_input(path, say=lambda message: None) as source:
        return source.whole().ravel()


@pytest.mark.parametrize("name", FILES)
@QUICK
@given(st.data())
def test_a_mutated_input_is_read_within_its_size_or_refused(name, draws):
    bad, good = put(name, draws.draw(mutated(name))), put("good.sgy", FILES["d.sgy"])
    data, model = draws.draw(st.sampled_from([(bad, good), (good, bad), (bad, bad)]))
    output = draws.draw(st.sampled_from(["p.sgy", "p.su"]))
    put(output, b"earlier")
    import scipy.signal, scipy.spatial  # noqa: E401, F401, I001, so that loading them is not measured

    tracemalloc.start()
    ran, peak = halve(data, model, output), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23 and not [left for left in os.listdir() if left.endswith((".part", ".resume", ".running"))]
    if ran:
        before, after = read(data), read(output)
        assert np.all((after == before / 2) | (after == before) | np.isnan(before) | (np.abs(before) < 1e-37))
    else:
        assert os.path.getsize(output) == len(b"earlier")


@pytest.mark.parametrize("name", FILES)
@QUICK
@given(st.data())
def test_a_truncated_input_gives_whole_traces_only_if_it_ends_with_one(name, draws):
    start, stride = STARTS.get(name, (0, 400))
    near_a_trace = st.builds(lambda k, more: start + k * stride + more, st.integers(0, 31), st.integers(0, 20))
    size = draws.draw(st.integers(0, len(FILES[name]) - 1) | near_a_trace) % len(FILES[name])
    traces, rest = divmod(size - start, stride)
    if name in STARTS and traces > 0 and not rest:
        assert np.array_equal(read(put(name, FILES[name][:size])), SAMPLES[:traces].ravel())
    else:
        with pytest.raises(DemultipleError):
            read(put(name, FILES[name][:size]))
