import numpy as np
import pytest
import scipy

import demultiple
from demultiple.synth.kinds import Settings, make, sail
from support import DT, error_line, run, shifted, snr


def test_the_files_add_up_and_follow_the_seed():
    def synth(seed):
        outputs = "model=a.rsf,b.rsf truth=t.rsf clean=c.rsf mult=m.rsf".split()  # noqa: SIM905
        run("sfmultsynth", "kind=cmp", "n1=200", "n2=12", "noise=0.05", f"seed={seed}", *outputs, stdout="d.rsf")
        return {name: demultiple.read(f"{name}.rsf").data for name in "dabtcm"}

    first = synth(3)
    np.testing.assert_allclose(first["t"] + first["m"], first["d"], atol=1e-6)
    assert np.std(first["t"] - first["c"]) == pytest.approx(0.05, rel=0.1)
    assert snr(first["a"], first["b"]) < 10
    assert np.array_equal(synth(3)["d"], first["d"]) and not np.array_equal(synth(4)["c"], first["c"])
    assert "aliased" in error_line(run("sfmultsynth", "freq=90"))


@pytest.mark.parametrize("kind, traces", [("shot", 48), ("line", 24)])
def test_marine_data_keep_the_times_and_signs_of_the_water_layer(kind, traces):
    case, _ = make(Settings(kind, n1=230, n2=traces, depth=240, freq=16))
    primaries, multiples = (
        a.reshape(-1, traces, 230)[traces // 2 * (kind == "line"), traces // 2]
        for a in (case.primaries, case.multiples)
    )
    bounce = 2 * 240 / 1500 / DT
    assert np.argmax(np.abs(primaries[:110])) == pytest.approx(bounce, abs=9)
    assert np.abs(multiples[: int(1.5 * bounce)]).max() < 0.03 * np.abs(primaries).max()
    floor = primaries * (np.arange(230) < bounce + 18)
    likeness = [multiples @ shifted(floor, lag) for lag in range(int(bounce) - 10, int(bounce) + 10)]
    assert min(likeness) < -max(likeness)


@pytest.mark.parametrize("kind, freq", [("streamer", 16), ("broadband", 24)])
def test_a_towed_line_keeps_the_geometry_of_its_axes(kind, freq):
    """Over a dipping floor the arrival depends on the midpoint, so the cable's side shows."""
    made = demultiple.multsynth(kind=kind, n1=260, n2=24, n3=12, d2=15, depth=240, freq=freq, dip=12, direct=False)
    time, offset, shot = made.data.axes
    midpoints = shot.coordinates[:, None] + offset.coordinates / 2
    envelope = np.abs(scipy.signal.resample(scipy.signal.hilbert(made.truth.data[:, :12]), 8 * time.n, axis=-1))
    arrival = np.argmax(envelope > 0.5 * envelope.max(axis=-1, keepdims=True), axis=-1) * DT / 8
    offsets = np.broadcast_to(offset.coordinates[:12], arrival.shape)
    terms = np.stack([np.ones_like(offsets), midpoints[:, :12], offsets**2], axis=-1).reshape(-1, 3)
    (_, slope, curvature), *_ = np.linalg.lstsq(terms, arrival.ravel())
    assert slope == pytest.approx(2 * np.tan(np.radians(12)) / 1500, rel=0.5)
    assert curvature == pytest.approx(1 / (2 * arrival.mean() * 1500**2), rel=0.25)
    assert np.abs(made.mult.data[..., :120]).max() < 0.05 * np.abs(made.mult.data).max()


def test_a_streamer_records_the_direct_wave_in_data_and_answer():
    with_it, without = (demultiple.multsynth(kind="streamer", n1=150, n2=20, n3=1, direct=d) for d in (True, False))
    assert snr(with_it.mult.data, without.mult.data) > 60
    direct = (with_it.truth.data - without.truth.data)[0]
    near, far = np.abs(scipy.signal.hilbert(direct[[0, -1]])).argmax(axis=1) * DT
    assert far - near == pytest.approx(19 * abs(with_it.data.axes[1].d) / 1500, abs=3 * DT)


def test_broadband_multiples_have_the_strength_that_the_sea_floor_gives():
    """A line source's wave weakens with the root of its path, and each bounce multiplies it by -0.35."""
    made = demultiple.multsynth(kind="broadband", n1=330, n2=4, n3=1, d2=10, near=0, depth=450, freq=25)
    floor, bounce = made.truth.data[0, 0, 130:170], made.mult.data[0, 0, 280:320]
    likeness = scipy.signal.correlate(bounce, floor) / (floor @ floor)
    assert likeness.min() == pytest.approx(-0.35 / np.sqrt(2), rel=0.15)
    assert "lower n3=" in error_line(run("sfmultsynth", "kind=broadband", "n3=900"))


def test_coloured_noise_keeps_its_strength_and_the_datas_band():
    made = demultiple.multsynth(kind="cmp", freq=15, noise=0.1, white=False)
    noise = made.truth.data - made.clean.data
    power = np.mean(np.abs(np.fft.rfft(noise)) ** 2, axis=0)
    assert noise.std() == pytest.approx(0.1, rel=0.1) and power[150:].sum() < 1e-3 * power.sum()


@pytest.mark.parametrize("kind", ["pham", "buried"])
def test_the_pham_filters_make_its_multiples(kind):
    case, _ = make(Settings(kind))
    taps = [
        shifted(m, lag)
        for m, count in zip(case.models, (10, 14), strict=True)
        for lag in range(-count // 2, count // 2)
    ]
    np.testing.assert_allclose(np.sum(np.stack(taps, 1) * case.extras["filters"][0], 1), case.multiples, atol=1e-12)


def test_a_survey_has_its_positions_in_its_headers():
    size = {"kind": "survey", "lines": 2, "n3": 4, "cables": 3, "n2": 5, "n1": 220, "noise": 0, "direct": False}
    run("sfmultsynth", *(f"{key}={value}" for key, value in size.items()), "truth=t.su", stdout="d.sgy")
    data, truth, made = demultiple.read("d.sgy"), demultiple.read("t.su"), demultiple.multsynth(**size)
    assert np.array_equal(data.data, made.data.data) and data.headers == made.data.headers
    assert np.unique(truth.headers["fldr"]).tolist() == [1001, 1002, 1003, 1004, 2001, 2002, 2003, 2004]
    sources, receivers = ((truth.headers[x] + 1j * truth.headers[y]) / 100 for x, y in (("sx", "sy"), ("gx", "gy")))
    survey = sail(Settings(**size))
    exact = survey.model.record(sources, receivers, (truth.headers["fldr"] - 1) % 2, multiples=False)
    np.testing.assert_allclose(truth.data, exact * survey.strengths.reshape(-1, 1), atol=1e-5)
    assert "under 30 m deep" in error_line(run("sfmultsynth", "kind=survey", "dip=15"))
