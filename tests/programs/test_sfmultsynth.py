import numpy as np
import pytest

import demultiple
from demultiple.synth.kinds import Settings, make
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


def test_the_pham_filters_make_its_multiples():
    case, _ = make(Settings("pham"))
    taps = [
        shifted(m, lag)
        for m, count in zip(case.models, (10, 14), strict=True)
        for lag in range(-count // 2, count // 2)
    ]
    np.testing.assert_allclose(np.sum(np.stack(taps, 1) * case.extras["filters"][0], 1), case.multiples, atol=1e-12)
