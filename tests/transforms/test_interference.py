import numpy as np
import pytest

import demultiple
from demultiple.transforms.interference import remove, separate
from support import DT, ricker, small_gather, snr

DATA, MODEL, TRUTH = small_gather(nx=24, nt=501)
TIMES, PHASES = np.arange(501) * DT, np.random.default_rng(0).uniform(0, 6, (24, 1))
KINDS = {
    "bias": 3 + PHASES + 0 * TIMES,
    "drift": PHASES * (TIMES - np.exp(-TIMES)),
    "hum": np.sin(2 * np.pi * 50 * TIMES + PHASES),
    "weak hum": 0.03 * np.sin(2 * np.pi * 60.2 * TIMES + PHASES),
    "gained hum": TIMES**2 * np.sin(2 * np.pi * 49.8 * TIMES + PHASES),
    "hum on one channel": (np.arange(24) == 7)[:, None] * np.sin(2 * np.pi * 60 * TIMES),
    "hum with aliased harmonics": sum(np.sin(2 * np.pi * 59.9 * k * TIMES + k * PHASES) / k for k in (1, 3, 5)),
    "bias, hum and a harmonic": 9 + np.sin(2 * np.pi * 50 * TIMES + PHASES) + np.sin(2 * np.pi * 100 * TIMES) / 3,
}


@pytest.mark.parametrize("scale", [1e-20, 1e20])
@pytest.mark.parametrize("kind", KINDS)
def test_interference_is_taken_out_and_mutes_stay(kind, scale):
    live = np.arange(501) > np.arange(24)[:, None]
    live[3] = False
    cleaned, found = separate(np.float32((DATA + KINDS[kind]) * live * scale), DT)
    assert snr(DATA * live, cleaned / scale) > 30 and not cleaned[~live].any() and cleaned.dtype == "f4"
    assert ("hum" in kind) == any("Hz hum on" in phrase for phrase in found)


def test_clean_traces_come_back_as_they_are():
    rng = np.random.default_rng(0)
    ringing = sum((-0.9) ** n * ricker(TIMES - 0.1 * n, 45) for n in range(1, 20)) * np.ones((24, 1))
    sparse = sum((-0.6) ** n * ricker(TIMES - 0.05 * n, 45) for n in range(1, 40)) * TIMES * np.ones((24, 1))
    spikes = np.eye(24, 501, 100)
    for traces in (
        DATA,
        MODEL,
        np.round(200 * DATA),
        rng.standard_normal((3, 50, 101)),
        ringing,
        sparse,
        spikes,
        0 * DATA,
    ):
        traces = np.float32(traces)
        assert remove(traces, DT) is traces


@pytest.mark.parametrize(
    "value, where",
    [
        (1e33, np.s_[9:12]),
        (-999.25, np.s_[:, 400:]),
        (-3e38, np.s_[5, 77]),
        (-999.25, np.s_[5, 70:73]),
        (-(2**31), np.s_[2, 9]),
    ],
)
def test_fill_values_become_zeros(value, where):
    filled, blanked = DATA.copy(), DATA.copy()
    filled[where], blanked[where] = value, 0
    assert np.array_equal(remove(filled, None), blanked)


@pytest.mark.parametrize("name", ["wiener", "subtract"])
def test_a_subtraction_leaves_interference_in_its_output_and_out_of_its_fit(name):
    function, noise, sound = getattr(demultiple, name), KINDS["bias, hum and a harmonic"], np.r_[:9, 12:24]
    data, model = np.float32(DATA + noise), MODEL.copy()
    data[9:12] = model[10] = 1e33
    result = function(data, model, dt=DT)
    assert np.array_equal(result.primaries[9:12], data[9:12]) and not result.warnings
    assert "fill values on 3 traces, bias or drift on 21 traces" in result.notes[0]
    clean = snr(TRUTH[sound], function(DATA, MODEL, dt=DT).primaries[sound])
    assert snr(TRUTH[sound], (result.primaries - noise)[sound]) > min(clean - 1, 28)
