import os
import re
from pathlib import Path

import numpy as np
import pytest

import demultiple
from demultiple import Axis, Dataset, DemultipleError, DemultipleWarning
from ringing import DT, gain, section, shot
from support import run, save, shell, unpack

SUPEF = Path(os.environ.get("RSFROOT", "/absent"), "bin/sfpef")


def as_shots(data, start=0.0, step=DT, unit="s"):
    time, offset = Axis(data.shape[-1], step, start, "Time", unit), Axis(data.shape[-2], 12.5, 100.0, "Offset", "m")
    return Dataset(data, (time, offset, *(Axis(n, 25.0, 0.0, "Shot", "m") for n in data.shape[:-2])))


@pytest.fixture(scope="module")
def ringing():
    return shot(0.12, bubble=0.09)[:2]


def test_each_shot_gets_its_own_period_and_the_program_says_what_it_found(tmp_path):
    data, primaries = (np.array(a) for a in zip(*(shot(t, bubble=0.09)[:2] for t in (0.08, 0.16)), strict=True))
    path = save(tmp_path / "shots.rsf", data, extra='label2="Offset" unit2="m" o2=100 d2=12.5')
    done = run("sfdeconpred", stdin=path)
    assert gain(data, primaries, unpack(done, data.shape)) > 9
    assert re.search(r"it is (59|60|61) to (119|120|121) m deep", done.stderr.decode())
    assert "warning" not in done.stderr.decode()
    model = demultiple.deconpred(as_shots(data))
    np.testing.assert_allclose(model.data, unpack(done, data.shape), atol=1e-4 * np.abs(model.data).max())
    np.testing.assert_allclose(model.findings.periods, [[0.08, 0.08], [0.16, 0.16]], atol=DT)


@pytest.mark.skipif(not SUPEF.exists(), reason="there is no sfpef, Madagascar's copy of Seismic Unix's supef")
def test_the_textbook_filter_is_that_of_supef(tmp_path, ringing):
    data, path = ringing[0], save(tmp_path / "shot.rsf", ringing[0])
    keys = "minlag=0.06 maxlag=0.256 pnoise=0.01 mincorr=0.4 maxcorr=1.6"
    theirs = unpack(shell(f"sfpef < {path} {keys} --out=stdout"), data.shape)
    ours = demultiple.deconpred(data, dt=DT, gap=0.06, length=0.2, eps=0.01, design=(0.4, 1.6)).data
    np.testing.assert_allclose(data - ours, theirs, atol=1e-4 * np.abs(data).max())


def test_gap_and_length_give_the_textbook_filter():
    trace = np.zeros(400, "f4")
    trace[20::25] = (-0.5) ** np.arange(16)
    model = demultiple.deconpred(trace, dt=DT, gap=0.08, length=0.04, eps=0).data
    np.testing.assert_allclose(trace - model, np.eye(400)[20], atol=1e-4)


def test_a_long_section_is_worked_in_pieces_with_no_seam():
    data, primaries = section(np.linspace(0.12, 0.2, 270), samples=400)
    model = demultiple.deconpred(data, dt=DT)
    assert len(model.findings.taps) == 2
    assert min(gain(data[k : k + 10], primaries[k : k + 10], model.data[k : k + 10]) for k in range(0, 270, 10)) > 5


def test_the_bubble_goes_only_when_asked():
    (data, bubbling, _), clean = shot(0.2, bubble=0.09), shot(0.2)[1]
    kept, taken = (demultiple.deconpred(as_shots(data), bubble=asked).data for asked in (False, True))
    assert gain(data, bubbling, kept) > gain(data, clean, kept) + 3
    assert gain(data, clean, taken) > gain(data, bubbling, taken) + 3


def test_late_and_early_starts_and_milliseconds_are_served(ringing):
    data, primaries = ringing
    late = demultiple.deconpred(as_shots(data[:, 25:], 100.0, 4.0, "ms"), design=(500, 1900)).data
    assert gain(data[:, 25:], primaries[:, 25:], late) > 9
    early = demultiple.deconpred(as_shots(np.pad(data, ((0, 0), (50, 0))), -0.2)).data
    assert gain(data, primaries, early[:, 50:]) > 9


def test_a_typed_depth_is_used_and_an_empty_model_is_a_warning(ringing):
    assert gain(*ringing, demultiple.deconpred(as_shots(ringing[0]), depth=90).data) > 9
    with pytest.warns(DemultipleWarning, match="no reverberation could be predicted"):
        assert not demultiple.deconpred(as_shots(shot(floor=0, seed=2)[0])).data.any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gap": 60}, "for 60 ms on an axis in seconds type 0.06"),
        ({"gap": 0.001}, "shorter than a sample"),
        ({"design": (1.0, 0.5)}, "the earlier first"),
        ({"depth": 3000}, "end before any multiple"),
    ],
)
def test_keys_that_cannot_be_meant_are_refused(ringing, keys, message):
    with pytest.raises(DemultipleError, match=message):
        demultiple.deconpred(as_shots(ringing[0]), **keys)
