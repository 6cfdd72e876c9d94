"""Models from other packages: other orders, numbers, signs, scalars and times."""

import numpy as np
import pytest
from surveys import CHANNELS, DATA, MODEL, NT, call, changed, expected, put, result, subtract, with_samples

import demultiple
from demultiple import Axis, DemultipleError
from demultiple.survey.retiming import Times, resample
from support import DT, ricker, save, shifted, snr

SHOT, CHANNEL = np.divmod(np.arange(len(DATA)), CHANNELS)
SHUFFLE = np.random.default_rng(0).permutation(len(DATA))
UNPLACED = {"sx": 0, "gx": 0}
SPLIT = 25 * CHANNEL - 187 - (CHANNEL < 8)
OTHER_SHOT = with_samples(MODEL[:16], DATA["samples"][:16], fldr=99, sx=49_000, gx=MODEL["gx"][:16] - 1000)

# name: changes to the data, and the model
MODELS = {
    "shuffled": ({}, MODEL[SHUFFLE]),
    "unsigned": ({"offset": -DATA["offset"]} | UNPLACED, changed(MODEL, tracf=0)[SHUFFLE]),
    "split spread, unsigned": ({"offset": SPLIT} | UNPLACED, changed(MODEL, offset=abs(SPLIT))[SHUFFLE]),
    "another scalar": ({}, changed(MODEL, sx=10 * MODEL["sx"], gx=10 * MODEL["gx"], scalco=-100)[SHUFFLE]),
    "rounded": ({"gx": DATA["gx"] + 4}, changed(MODEL, sx=MODEL["sx"] / 10, gx=MODEL["gx"] / 10, scalco=1)[SHUFFLE]),
    "shots numbered again": ({}, changed(MODEL, fldr=103 - SHOT)),
    "channels numbered again": (UNPLACED, changed(MODEL, tracf=CHANNELS - CHANNEL)[::-1]),
    "numbers only": ({}, changed(MODEL, offset=0, **UNPLACED)[SHUFFLE]),
    "positions only": ({}, changed(MODEL, fldr=0, tracf=0, offset=0)[SHUFFLE]),
    "midpoints only": ({"cdp": 4 * SHOT - CHANNEL}, changed(MODEL, cdp=4 * SHOT - CHANNEL, fldr=0, **UNPLACED)[::-1]),
    "sequence only": ({}, changed(MODEL, fldr=0, tracf=0, offset=0, **UNPLACED)[SHUFFLE]),
    "no headers": ({}, with_samples(np.zeros_like(MODEL), MODEL["samples"], dt=4000)),
    "more shots": ({}, np.insert(MODEL, 0, OTHER_SHOT)),
    "a shot fired twice": ({"sx": 9, "gx": DATA["offset"]}, changed(MODEL, sx=9, gx=DATA["offset"])[SHUFFLE]),
    "local coordinates": ({}, changed(MODEL, sx=MODEL["sx"] - 40_000, gx=MODEL["gx"] - 40_000)[SHUFFLE]),
    "offsets in feet": (UNPLACED, changed(MODEL, offset=np.rint(MODEL["offset"] / 0.3048))),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_trace_is_found_by_what_identifies_it(name):
    fields, model = MODELS[name]
    said = subtract(changed(DATA, **fields), model)
    assert np.array_equal(result()["samples"], expected()) and "paired" in said and "no model" not in said


@pytest.mark.parametrize("fields", [{}, {"fldr": np.repeat([101, 102, 102], 16)}], ids=["as it was", "numbered again"])
def test_a_shot_with_no_model_passes_through_with_one_warning(fields):
    said = subtract(DATA, changed(MODEL, **fields)[SHOT != 1])
    assert said.count("warning") == 1 and "16 of 48 live traces have no model" in said
    assert np.array_equal(result()["samples"], np.where(SHOT[:, None] == 1, DATA["samples"], expected()))


@pytest.mark.parametrize("dead", [False, True])
def test_a_trace_with_no_model_stays_out_of_the_fit(dead):
    lacking = CHANNEL % 7 == 3
    subtract(DATA, changed(MODEL, trid=1 + lacking) if dead else MODEL[~lacking])
    without = expected(*(traces["samples"] * ~lacking[:, None] for traces in (DATA, MODEL)))
    assert np.array_equal(result()["samples"], np.where(lacking[:, None], DATA["samples"], without))


@pytest.mark.parametrize(
    "fields, model, cause",
    [
        ({}, np.insert(MODEL, 0, MODEL[16:32]), "ambiguous: it has several traces with sx=5050"),
        ({}, MODEL[:16], "32 of the data's 48 live traces have no partner"),
        ({}, changed(MODEL, fldr=900 + SHOT, sx=MODEL["sx"] + 10**5), "48 of the data's 48 live traces have no"),
        (UNPLACED, changed(MODEL, fldr=1 + SHOT), "trace 1 with fldr=101"),
        (UNPLACED, changed(MODEL, offset=MODEL["offset"] + 5000), "no partner"),
        ({"offset": SPLIT} | UNPLACED, changed(MODEL, offset=abs(SPLIT), tracf=0)[SHUFFLE], "ambiguous|no partner"),
        ({"offset": 50 * CHANNEL - 375} | UNPLACED, changed(MODEL, offset=375 - 50 * CHANNEL, tracf=0), "either sign"),
        ({}, changed(MODEL, trid=2), "only 0 of"),
        ({}, changed(MODEL, delrt=9000), "no time in common"),
    ],
)
def test_doubt_is_refused_with_its_cause(fields, model, cause):
    with pytest.raises(DemultipleError, match=cause):
        subtract(changed(DATA, **fields), model)


def test_the_user_can_say_how_to_pair():
    for model, how in (changed(MODEL, fldr=SHOT, sx=1), "place"), (changed(MODEL, sx=1)[SHUFFLE], "fldr,13"):
        subtract(DATA, model, f"pair={how}")
        assert np.array_equal(result()["samples"], expected())


@pytest.mark.parametrize("theirs", [Axis(400, 0.002, -0.1), Axis(110, 0.006, 0.003), Axis(200, 0.004, 0.0013)])
def test_resampling_gives_the_wave_itself_and_does_not_alias(theirs):
    def wave(axis):
        return ricker(axis.coordinates[None] - 0.3, 18).astype("f4")

    ours = Axis(NT, DT)
    hiss = np.cos(2 * np.pi * 200 * theirs.coordinates) * np.hanning(theirs.n) * (theirs.d < DT)
    found = resample(np.float32(wave(theirs) + hiss), Times.along(theirs, 1), Times.along(ours, 1))
    assert snr(wave(ours), found) > 60


def test_a_model_of_another_length_start_and_interval():
    longer = np.pad(MODEL["samples"], ((0, 0), (25, 60)))
    assert "n1=213 d1=0.004 o1=-0.1 onto" in subtract(DATA, with_samples(MODEL, longer, delrt=-1000, sctrh=-10))
    assert np.array_equal(result()["samples"], expected())
    finer = np.fft.irfft(np.fft.rfft(longer, 512), 1024)[:, :426] * 2
    save("d.rsf", DATA["samples"].reshape(3, 16, NT)), save("m.rsf", finer.reshape(3, 16, -1), d1="2 o1=-100 unit1=ms")
    for data in ("d.rsf", "d.sgy"):
        call("sfwienersub", f"input={data}", "model=m.rsf", "output=p.sgy")
        assert snr(expected(), result()["samples"]) > 40
    with pytest.raises(DemultipleError, match="trace 33 is in one file only"):
        call("sfwienersub", "input=d.sgy", f"model={save('m.rsf', MODEL['samples'][:32])}", "output=p.sgy")


@pytest.mark.parametrize("as_rsf", [False, True])
@pytest.mark.parametrize("dropped", [False, True])
def test_each_shot_has_its_own_start(dropped, as_rsf):
    """A model that starts at zero throughout either does so, or lost its delays on the way."""
    data, model = (np.pad(traces["samples"], ((0, 0), (0, 50))) for traces in (DATA, MODEL))
    given = model if dropped else np.where(SHOT[:, None] == 1, shifted(model, 50), model)
    other = [f"model={save('m.rsf', given)}"] * as_rsf
    said = subtract(with_samples(DATA, data, delrt=200 * (SHOT == 1)), with_samples(MODEL, given), "tmin=0.3", *other)
    wanted = np.where(SHOT[:, None] == 1, expected(data, model, tmin=0.1), expected(data, model, tmin=0.3))
    assert np.array_equal(result(samples=178)["samples"], wanted) and ("start times are ignored" in said) == dropped


def test_traces_of_a_gather_that_start_at_different_times_are_lined_up():
    late = (CHANNEL % 2 == 1)[:, None]
    data = np.where(late, DATA["samples"][:, 10:], DATA["samples"][:, :-10])
    staggered = with_samples(DATA, data, delrt=40 * late[:, 0])
    subtract(staggered, MODEL)
    recorded = np.where(late, np.arange(NT) >= 10, np.arange(NT) < NT - 10)
    lined_up = expected(DATA["samples"] * recorded, MODEL["samples"] * recorded)
    assert np.array_equal(result(samples=118)["samples"], lined_up[recorded].reshape(48, -1))
    call("sfsubqc", "input=d.sgy", "result=p.sgy", "output=qc.html")
    assert "RSF has only o1=0" in subtract(staggered, MODEL, "output=p.rsf")
    assert demultiple.read("p.rsf").data.shape == (3, 16, 118)


def test_a_typed_interval_is_not_forced_on_a_model_with_its_own():
    coarse = with_samples(MODEL, MODEL["samples"][:, ::2], dt=8000)
    assert "d1=0.008" in call(
        "sfwienersub",
        f"input={put('d.sgy', changed(DATA, dt=0))}",
        f"model={put('m.sgy', coarse)}",
        "dt=0.004",
        "output=p.sgy",
    )
