"""Trace weighting factors, and revision 2's extended trace header."""

import struct

import numpy as np
import pytest
from surveys import DATA, MODEL, call, expected, put, segy, with_samples

import demultiple
from demultiple.files.opening import open_input
from demultiple.survey import navigation
from demultiple.survey.index import Index

WEIGHTS = np.random.default_rng(0).integers(2, 6, len(DATA))
WHOLE = np.rint(DATA["samples"] * 2.0 ** WEIGHTS[:, None])
TRUE = np.float32(WHOLE / 2.0 ** WEIGHTS[:, None])


def with_bytes(traces, binary, at, rows):
    """A SEG-Y file with `rows` written into its traces from byte `at` on."""
    raw = bytearray(segy(traces, binary))
    for k, row in enumerate(rows):
        start = 3600 + k * traces.dtype.itemsize + at - 1
        raw[start : start + len(row)] = row
    return put("d.sgy", bytes(raw))


def weighted(samples, form, code):
    rows = [struct.pack(">h", weight) for weight in WEIGHTS]
    return with_bytes(with_samples(DATA, samples, form=form), {3225: code}, 169, rows)


@pytest.mark.parametrize("form, code", [("i2", 3), ("f4", 5)])
def test_weights_are_applied_on_the_way_in_and_cleared_on_the_way_out(form, code):
    assert np.array_equal(demultiple.read(weighted(WHOLE, form, code)).data, TRUE)
    call("sfwienersub", "input=d.sgy", f"model={put('m.sgy', MODEL)}", "output=p.sgy")
    written = np.fromfile("p.sgy", [("h", ">i2", 120), ("s", ">f4", TRUE.shape[1])], offset=3600)
    assert np.array_equal(written["s"], expected(TRUE)) and not written["h"][:, 84].any()


def test_weights_that_a_converter_has_applied_already_are_left_alone():
    data = demultiple.read(weighted(TRUE, "f4", 5))
    assert np.array_equal(data.data, TRUE) and np.array_equal(data.headers[169], WEIGHTS)


@pytest.mark.parametrize("code", ["ascii", "cp037"])
def test_extended_coordinates_and_offsets_reach_the_geometry(code):
    sources, offsets = 5e5 + 0.125 + DATA["sx"] / 10, DATA["offset"] + 0.25
    rows = [
        struct.pack(">5d", x, 7e6, x - offset, 7e6, offset).ljust(136, b"\0") + "SEG00001".encode(code)
        for x, offset in zip(sources, offsets, strict=True)
    ]
    traces = with_samples(DATA, DATA["samples"], extra=1, sx=0, gx=0, offset=0)
    with open_input(with_bytes(traces, {3501: ("B", 2), 3507: ("I", 1)}, 240 + 97, rows)) as source:
        geometry = navigation.read(source, Index.of(source))
    assert np.allclose(np.abs(geometry.offsets), offsets) and np.allclose(np.ptp(geometry.sources.real), 100)


def test_a_part_of_a_file_that_counts_its_traces_can_be_read():
    whole = demultiple.read(put("d.sgy", segy(DATA, {3501: ("B", 2), 3513: ("Q", len(DATA))})))
    demultiple.write("part.sgy", whole.select(slice(5)))
    assert len(demultiple.read("part.sgy").data) == 5
