import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import demultiple
from demultiple import Axis, DemultipleError
from support import SHARED, error_line, needs_shared, run, save, unpack

PANEL = np.arange(12, dtype="f4").reshape(3, 4)
FIXTURES = sorted(path.name for path in (SHARED / "rsf").glob("*.rsf"))
LABELS = {
    "long_pipe.rsf": ["Two-way time", "Source-receiver offset"],
    "unquoted_label.rsf": ["Two"],
    "typed_crlf.rsf": ["Two-way time"],
    "typed_latin1.rsf": ["Durée", "Déport"],
    "typed_utf8.rsf": ["Durée", "Déport"],
}
FAULTS = {
    "truncated": ["1000", "1536"],
    "truncated_packed": ["1000", "1536"],
    "missing_binary": ["absent.bin"],
    "no_in": ["in="],
    "empty": ["empty"],
    "no_n1": ["n1"],
    "n1_zero": ["n1=0"],
    "n1_text": ["n1=abc"],
    "open_quote": ["line"],
    "complex": ["complex"],
}


@needs_shared
@pytest.mark.parametrize("name", FIXTURES)
def test_shared_files_pass_through_a_program(name):
    shutil.copytree(SHARED / "rsf", ".", dirs_exist_ok=True, copy_function=shutil.copyfile)
    os.chmod(".", 0o755)
    if name == "typed_seplib.rsf":
        with pytest.raises(DemultipleError, match="data_format"):
            demultiple.read(name)
        Path(name).write_bytes(Path(name).read_bytes() + b"\ndata_format=xdr_float\n")
    step = 1 if name == "typed_minimal.rsf" else 0.004
    done = run("sfwienersub", f"model={save('zero.rsf', np.zeros((6, 64)), d1=step)}", stdin=name)
    assert np.array_equal(unpack(done, (6, 64)), np.load("expected.npy"))
    assert b"\xef\xbb\xbf" not in done.stdout
    Path("out.rsf").write_bytes(done.stdout)
    axes = demultiple.read("out.rsf").axes
    assert [(a.n, a.d, a.o) for a in axes[:2]] == [(64, step, 0), (6, 1, 0) if step == 1 else (6, 25, 100)]
    labels = LABELS.get(name, [])
    assert [a.label for a in axes[: len(labels)]] == labels


@needs_shared
@pytest.mark.parametrize("name", FAULTS)
def test_broken_files_name_their_fault(name):
    done = run("sfwienersub", f"model={SHARED}/rsf/native.rsf", stdin=SHARED / f"rsf/broken/{name}.rsf")
    assert all(word in error_line(done) for word in FAULTS[name])
    assert not done.stdout


@pytest.mark.parametrize("form, order", [("native", "="), ("xdr", ">")])
@pytest.mark.parametrize(
    "kind, code", {"float": "f4", "double": "f8", "int": "i4", "short": "i2", "long": "i8", "uchar": "u1"}.items()
)
def test_every_real_type(form, order, kind, code):
    PANEL.astype(order + code).tofile("a.bin")
    Path("a.rsf").write_text(f"n1=4 n2=3 data_format={form}_{kind} in=a.bin")
    assert np.array_equal(demultiple.read("a.rsf").data, PANEL)


def test_long_text_is_read_across_blocks():
    values = np.random.default_rng(0).standard_normal(30000).astype("f4")
    Path("a.txt").write_text(" ".join(map(str, values)))
    Path("a.rsf").write_text("n1=30000 data_format=ascii_float in=a.txt")
    assert np.array_equal(demultiple.read("a.rsf").data, values)


def test_a_relative_binary_is_sought_here_and_then_beside_the_header():
    os.mkdir("far")
    Path("far/a.rsf").write_text("n1=4 n2=3 data_format=native_float in=a.bin")
    PANEL.tofile("far/a.bin")
    assert np.array_equal(demultiple.read("far/a.rsf").data, PANEL)
    (-PANEL).tofile("a.bin")
    assert np.array_equal(demultiple.read("far/a.rsf").data, -PANEL)


def test_write_then_read():
    axes = (Axis(4, 0.002, 0.5, "Two-way time", "s"), Axis(3, -12.5, 100, "Déport", "m"))
    demultiple.write("a.rsf", PANEL, axes)
    back = demultiple.read("a.rsf")
    assert back.axes == axes and np.array_equal(back, PANEL)
    demultiple.write("b.rsf", PANEL[:2], back)
    assert demultiple.read("b.rsf").axes[1] == Axis(2, -12.5, 100, "Déport", "m")


def test_oversized_input_is_refused():
    Path("long.rsf").write_bytes(b"remark " * 2_500_000)
    with pytest.raises(DemultipleError, match="16 MB"):
        demultiple.read("long.rsf")
    huge = b'n1=2000000 n2=2000000 d1=1 data_format=native_float in="stdin"\n\f\f\x04abcd'
    Path("huge.rsf").write_bytes(huge)
    with pytest.raises(DemultipleError, match="promise"):
        demultiple.read("huge.rsf")
    assert "memory" in error_line(run("sfwienersub", f"model={save('m.rsf', PANEL)}", stdin=huge))
