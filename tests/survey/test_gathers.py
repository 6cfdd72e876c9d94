"""Trace kinds, and the ways in which a file falls into gathers."""

import numpy as np
import pytest
from surveys import CHANNELS, DATA, MODEL, NT, call, changed, expected, put, result, segy, subtract, with_samples

import demultiple
from demultiple.survey import cables
from support import save

SHOT, CHANNEL = np.divmod(np.arange(len(DATA)), CHANNELS)
NOISE = np.random.default_rng(0).normal(0, 1e4, DATA["samples"].shape)
UNPLACED = {"sx": 0, "gx": 0}


def with_others(traces, places, code, **fields):
    """Loud traces of another kind, put in before `places`."""
    others = with_samples(traces[np.minimum(places, len(traces) - 1)], NOISE[: len(places)], trid=code, **fields)
    others["samples"][:, 7] = np.nan
    return np.insert(traces, places, others)


@pytest.mark.parametrize("in_model", [False, True])
@pytest.mark.parametrize(
    "places, code, fields",
    [
        ([0, 0, 16, 16, 32, 32], 4, {"offset": 0}),
        ([16, 32, 48], 9, {"fldr": 0, "sx": 0}),
        ([5, 21, 22], -1, {"fldr": 9999}),
        ([5, 21, 48], 3, {"tracf": 0, "offset": 0}),
        ([3], 20_000, {}),
    ],
)
def test_what_is_not_seismic_passes_through_and_sways_nothing(places, code, fields, in_model):
    data = with_others(DATA, places, code, **fields)
    said = subtract(data, with_others(MODEL, places, code, **fields) if in_model else MODEL, "mult=x.sgy")
    assert "key=fldr gives 3 gathers of 16 traces" in said and f"{len(places)} of" in said
    seismic = data["trid"] == 1
    assert np.array_equal(result()["samples"][seismic], expected())
    assert result()["samples"][~seismic].tobytes() == data["samples"][~seismic].tobytes()
    assert np.array_equal(result()["trid"], data["trid"]) and not result("x.sgy")["samples"][~seismic].any()


def test_other_formats_and_programs_leave_auxiliary_traces_out_too(capfd):
    data = with_others(DATA, [0, 16, 32], 4)
    put("aux.sgy", data), put("d.sgy", DATA), save("m.rsf", MODEL["samples"])
    call("sfwienersub", "input=aux.sgy", "model=m.rsf", "output=p.rsf")
    found = demultiple.read("p.rsf").data
    assert np.array_equal(found[:, 1:].reshape(-1, NT), expected())
    assert np.array_equal(found[:, 0], data["samples"][::17], equal_nan=True)
    for name in ("aux", "d"):
        call("sfradonpred", f"input={name}.sgy", f"output={name}-radon.sgy")
        call("sfsubqc", f"input={name}.sgy", f"result={name}-radon.sgy", "model=m.rsf", "format=txt")
    assert np.array_equal(result("aux-radon.sgy")["samples"][data["trid"] == 1], result("d-radon.sgy")["samples"])
    lines = capfd.readouterr().out.splitlines()
    assert lines and lines[: len(lines) // 2] == lines[len(lines) // 2 :]


@pytest.mark.parametrize("dead", [[0, 6, 7, 15, 31, 32], list(range(16, 32)), list(range(48))])
def test_a_dead_trace_is_a_trace_of_zeros_whatever_it_holds(dead):
    marked = np.isin(np.arange(48), dead)
    data = with_samples(DATA, np.where(marked[:, None], NOISE, DATA["samples"]), trid=1 + marked)
    subtract(data, MODEL)
    assert np.array_equal(result()["samples"][~marked], expected(DATA["samples"] * ~marked[:, None])[~marked])
    assert np.array_equal(result()["samples"][marked], data["samples"][marked])


def test_one_bad_header_does_not_split_a_gather():
    data = changed(DATA, sx=DATA["sx"] * (np.arange(48) != 7), fldr=DATA["fldr"] + 50 * (np.arange(48) == 25))
    assert "key=fldr gives 3 gathers of 16 traces" in subtract(data, MODEL, "pair=place")


def test_a_key_that_the_file_is_not_sorted_by_is_refused():
    put("shots.sgy", changed(DATA, cdp=20 + SHOT - CHANNEL))
    with pytest.raises(demultiple.DemultipleError, match="sort it by cdp first"):
        demultiple.radonpred(demultiple.read("shots.sgy"), key="cdp")


def test_an_untouched_trace_keeps_its_unnormalised_bits():
    words = np.full((48, NT), 0x46000000) + np.abs(DATA["samples"]).astype(int)
    subtract(segy(with_samples(DATA, words, form="u4", trid=np.where(CHANNEL, 1, 5)), {3225: 1}), MODEL)
    assert np.array_equal(result(form="u4")["samples"][::16], words[::16])


ONE_RECORD = {"fldr": 7, "sx": 50_000, "tracf": 1 + np.arange(48)}
OUT_AND_BACK = np.where(SHOT == 1, CHANNELS - 1 - CHANNEL, CHANNEL)


@pytest.mark.parametrize(
    "fields, key",
    [
        ({"fldr": 0}, "sx"),
        ({"fldr": 0, "sx": 7, "sy": 100 * SHOT}, "sy"),
        ({"fldr": 0, "cdp": np.arange(48) // 4}, "sx"),
        ({"fldr": 1 + SHOT // 2}, "fldr,sx"),
        ({"fldr": 0, "sx": DATA["sx"] * (1 + 9 * (CHANNEL % 2)), "scalco": -10 - 90 * (CHANNEL % 2)}, "sx"),
        ({"fldr": 0, "ep": SHOT} | UNPLACED, "ep"),
        ({"fldr": 1 + CHANNEL, "sx": 10 * CHANNEL, "cdp": 1 + SHOT}, "cdp"),
        (ONE_RECORD | UNPLACED, "cable"),
        (ONE_RECORD | UNPLACED | {"offset": -100 - 25 * OUT_AND_BACK}, "cable"),
        (ONE_RECORD | {"offset": 0, "gx": 125 * OUT_AND_BACK, "gy": 1000 * SHOT}, "cable"),
        (ONE_RECORD | UNPLACED | {"offset": np.hypot(50 * (CHANNEL - 7.5), 100 * SHOT)}, "cable"),
        ({"fldr": 7, "offset": 0} | UNPLACED, "cable"),
        (ONE_RECORD | {"trid": 11 + SHOT}, "sensor"),
    ],
)
def test_the_split_is_found_and_said(fields, key):
    said = subtract(changed(DATA, **fields), changed(MODEL, **fields))
    assert f"{key} gives 3 gathers of 16 traces" in said
    assert np.array_equal(result()["samples"], expected())


def test_interleaved_sensors_are_matched_apart_and_keep_their_order():
    order = np.argsort(CHANNEL, kind="stable")
    data, model = (changed(traces, fldr=7, sx=9, trid=11 + SHOT)[order] for traces in (DATA, MODEL))
    call("sfwienersub", f"input={put('d.sgy', data)}", f"model={save('m.rsf', model['samples'])}", "output=p.sgy")
    assert np.array_equal(result()["samples"], expected()[order])


def test_a_typed_key_may_have_several_fields_and_is_obeyed():
    data, model = (changed(traces, fldr=1 + SHOT // 2, iline=SHOT % 2) for traces in (DATA, MODEL))
    for key in ("fldr,189", "fldr,cable"):
        assert "key=" not in subtract(data, model, f"key={key}") and np.array_equal(result()["samples"], expected())
    assert "try key=fldr,cable" in subtract(data, model, "key=fldr")
    assert np.array_equal(result()["samples"][:32], expected(DATA["samples"][:32], MODEL["samples"][:32], 1))


LINE = 100 + 25 * np.arange(60)


@pytest.mark.parametrize(
    "offsets",
    [
        LINE - 900,
        np.abs(LINE - 900),
        np.r_[-LINE[::-1], LINE],
        np.r_[LINE[:20], LINE[35:]],
        np.where(np.arange(60) == 30, 0, LINE),
        np.where(np.arange(60) == 59, 0, LINE),
        LINE[np.r_[:20, 21, 20, 22:60]],
        LINE + np.random.default_rng(0).integers(-20, 20, 60),
        np.repeat(LINE, 2),
        *(np.random.default_rng(seed).permutation(LINE)[: 8 + 3 * seed] for seed in range(12)),
    ],
)
def test_one_cable_is_not_split(offsets):
    for receivers in (0 * offsets, 5000 - offsets * (0.6 + 0.8j)):
        assert cables.ends(offsets, receivers + 0j, 1 + np.arange(len(offsets))) == []
