import os
from pathlib import Path

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

import demultiple
from demultiple import DemultipleError
from demultiple.files.segy.sample_formats import to_ibm
from demultiple.stream import places
from support import (
    DT,
    SHARED,
    error_line,
    load_traces,
    needs_shared,
    run,
    save,
    save_segy,
    save_su,
    small_gather,
    snr,
    unpack,
)

WIDTHS = (31, 9, 20)
DATA, MODEL = (np.concatenate([small_gather(nx, 200, nx)[k] for nx in WIDTHS]) for k in (0, 1))
FIELDS = {"fldr": np.repeat([7, 8, 7], WIDTHS), "offset": np.arange(60) * 25 + 1}


def expected(data, model, widths=WIDTHS, dt=DT):
    parts = zip(*(np.split(a, np.cumsum(widths)[:-1]) for a in (data, model)), strict=True)
    return np.concatenate([demultiple.wiener(d, m, dt=dt).primaries for d, m in parts])


def headers(path, start, width=4, samples=200):
    raw = np.fromfile(path, np.uint8)
    return raw[:start].tobytes(), raw[start:].reshape(-1, 240 + width * samples)[:, :240].tobytes()


@pytest.mark.parametrize(
    "endian, form", [("big", 1), ("little", 1), ("little", 5), ("big", 6), ("big", 2), ("little", 3)]
)
def test_headers_survive_and_gathers_may_differ_in_size(endian, form):
    data = load_traces(save_segy("d.sgy", 1000 * DATA, endian, form, **FIELDS), endian)
    os.rename("d.sgy", "tiré.SGY")
    save_su("m.su", MODEL, endian="little", **FIELDS)
    done = run("sfwienersub", "input=tiré.SGY", "model=m.su", "output=p.SEGY", "mult=x.rsf")
    assert done.stderr.decode().startswith("sfwienersub: key=fldr gives 3 gathers of 9 to 31 traces\n")
    assert snr(expected(data, MODEL), load_traces("p.SEGY", endian)) > 120
    assert snr(data, load_traces("p.SEGY", endian) + demultiple.read("x.rsf").data) > 120
    (head, traces), (new_head, new_traces) = (
        headers("tiré.SGY", 3600, {3: 2, 6: 8}.get(form, 4)),
        headers("p.SEGY", 3600, 8 if form == 6 else 4),
    )
    assert traces == new_traces
    assert new_head == head[:3224] + (5 if form in (2, 3) else form).to_bytes(2, endian) + head[3226:]
    assert sorted(os.listdir()) == ["m.su", "p.SEGY", "tiré.SGY", "x.rsf", "x.rsf@"]


def test_formats_mix():
    save_su("d.su", DATA, endian="little", **FIELDS), save("m.rsf", MODEL)
    run("sfwienersub", "input=d.su", "model=m.rsf", "output=p.sgy", "mult=x.su", "key=9")
    assert np.array_equal(load_traces("p.sgy"), expected(DATA, MODEL))
    assert headers("x.su", 0) == headers("d.su", 0)
    with segyio.open("p.sgy", ignore_geometry=True) as file:
        assert segyio.tools.dt(file) == 4000 and np.array_equal(file.attributes(37)[:], FIELDS["offset"])

    save("d.rsf", DATA.reshape(3, 20, 200), extra="label2=Offset o2=100 d2=25 o1=0.5"), save_segy("m.sgy", MODEL)
    run("sfwienersub", "model=m.sgy", "output=q.sgy", stdin="d.rsf")
    assert np.array_equal(load_traces("q.sgy"), expected(DATA, MODEL, (20, 20, 20)))
    with segyio.open("q.sgy", ignore_geometry=True) as file:
        assert [file.header[21][at] for at in (1, 9, 13, 37, 109)] == [22, 2, 2, 125, 500]

    done = run("sfsubqc", "input=d.su", "model=m.rsf", "result=p.sgy", "gather=2", "output=qc.PDF")
    assert b"removed=" in done.stderr and Path("qc.PDF").read_bytes().startswith(b"%PDF")


def test_python_writes_segy_by_its_suffix():
    demultiple.write("a.sgy", DATA.reshape(3, 20, 200), [demultiple.Axis(200, 0.002)])
    assert np.array_equal(load_traces("a.sgy"), DATA) and demultiple.read("a.sgy").axes[0].d == 0.002


@given(st.lists(st.floats(-(2.0**100), 2.0**100, width=32, allow_subnormal=False), min_size=1))
def test_ibm_floats_read_back_in_segyio(values):
    back = segyio.tools.native(to_ibm(np.float32(values)).astype(">u4"))
    np.testing.assert_allclose(back, values, rtol=2**-21 * 1.01)
    assert np.array_equal(segyio.tools.native(to_ibm(back).astype(">u4")), back)


@pytest.mark.parametrize("interval", [(2000, 0), (0, 2000)])
def test_an_interval_in_either_header_serves(interval):
    assert demultiple.read(save_segy("d.sgy", DATA, interval=interval)).axes[0].d == 0.002


def test_content_tells_the_format_and_byte_order():
    data = small_gather(5, 257)[0]  # 257 reads the same both ways
    for endian in ("big", "little"):
        assert np.array_equal(demultiple.read(save_su("a.sgy", data, endian=endian)), data)
        assert np.array_equal(demultiple.read(save_segy("a.dat", data, endian)), data)
    with pytest.raises(DemultipleError, match="endian="):
        demultiple.read(save_su("zeros.su", np.zeros_like(data)))


def test_what_is_ambiguous_or_wrong_is_named():
    def subtract(*args):
        return run("sfwienersub", "input=d.sgy", "model=m.sgy", "output=p.sgy", "key=fldr", *args)

    save_segy("m.sgy", MODEL, **FIELDS), save_segy("d.sgy", DATA, interval=(2000, 4000), **FIELDS)
    assert "set dt=" in error_line(subtract())
    save_segy("d.sgy", DATA, interval=(0, 0), **FIELDS)
    assert "set dt=" in error_line(subtract("wt=0.2"))
    save_segy("d.sgy", DATA, **FIELDS)
    assert "fldr" in error_line(subtract("key=fdlr")) and "key=10" in error_line(subtract("key=10"))
    save_segy("m.sgy", MODEL[:20], **FIELDS)
    assert "40 of the data's 60 live traces have no partner" in error_line(subtract())
    os.truncate("d.sgy", os.path.getsize("d.sgy") - 100)
    assert "trace 60" in error_line(subtract()) and sorted(os.listdir()) == ["d.sgy", "m.sgy"]


@needs_shared
@pytest.mark.parametrize(
    "name, widths",
    [
        *((f"segy/{name}.sgy", [18] * 23) for name in ("f3", "f3-lsb", "Format1msb", "Format2msb", "Format5lsb")),
        ("segy/small.su", None),
        ("segy/small-lsb.su", None),
        ("segy/shot-gather.sgy", None),
        ("field/gom_cdp_nmo.su", [92]),
    ],
)
def test_shared_files_give_what_their_samples_give(name, widths):
    endian = "little" if "lsb" in name else "big"
    data, out = load_traces(SHARED / name, endian), "p" + Path(name).suffix
    if "shot" in name:
        with segyio.open(SHARED / name, ignore_geometry=True) as file:
            widths = np.unique(file.attributes(9)[:], return_counts=True)[1]
    model = np.roll(data, 3, axis=1)
    save("m.rsf", model)
    done = run("sfwienersub", f"input={SHARED / name}", "model=m.rsf", f"output={out}", "dt=0.004")
    assert done.returncode == 0, done.stderr
    assert snr(expected(data, model, [len(data)] if widths is None else widths), load_traces(out, endian)) > 110


def test_a_wide_section_goes_in_tiles_without_seams():
    data, model, truth = small_gather(2500, 120)
    save_segy("d.sgy", data, cdp=np.arange(2500)), save("m.rsf", model), save("d.rsf", data)
    done = run("sfwienersub", "input=d.sgy", "model=m.rsf", "output=p.sgy")
    assert b"2500 traces" in done.stderr and headers("p.sgy", 3600, 4, 120) == headers("d.sgy", 3600, 4, 120)
    assert np.array_equal(load_traces("p.sgy"), unpack(run("sfwienersub", "model=m.rsf", stdin="d.rsf"), data.shape))
    assert np.array_equal(load_traces("p.sgy"), demultiple.wiener(data, model, dt=DT).primaries)
    error = load_traces("p.sgy") - truth
    assert snr(truth, truth + error) > snr(truth, data) + 8
    tiles = places.tiles_of(2500)
    seams = np.array([edge for k in (0, 1) for edge in (tiles.span(k).stop, tiles.span(k + 1).start)])
    assert tiles.count == 3 and np.abs(error[seams] - error[seams - 1]).max() < 0.005
    assert demultiple.wiener(data, 0 * model, dt=DT).primaries.tobytes() == data.tobytes()
