"""Programs that do not subtract read an awkward survey as those that do."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from surveys import call, changed, put, record, result, segy, with_samples

import towed
from support import snr

SHOTS, CHANNELS, NT = 6, len(towed.OFFSETS), 200
QUICK = ["spreading=0", "fmax=45"]


def clean(which):
    """A line whose seventh channel is empty."""
    shot, channel = np.divmod(np.arange(SHOTS * CHANNELS), CHANNELS)
    samples = 100 * towed.line(SHOTS)[which][..., :NT].reshape(-1, NT) * (channel != 6)[:, None]
    offset, sx = towed.OFFSETS[channel], 5000 + towed.SHOT_STEP * shot
    fields = {"fldr": 1 + shot, "tracf": 1 + channel, "offset": offset, "sx": sx, "gx": sx - offset, "dt": 4000}
    return with_samples(np.zeros(len(shot), record()), samples, trid=np.where(channel == 6, 2, 1), **fields)


def awkward(traces):
    """No record numbers, a time break before each shot, junk in what is not live, a wrong header, padding, gzip."""
    traces = changed(traces[np.repeat(np.arange(len(traces)), 1 + (traces["tracf"] == 1))], fldr=0, ns=0)
    breaks = slice(None, None, CHANNELS + 1)
    traces["trid"][breaks], traces["tracf"][breaks] = 4, -1
    traces["samples"][traces["trid"] != 1] = 1e6
    return gzip.compress(segy(traces, {3225: 1, 3221: 750}) + bytes(500))


@pytest.mark.parametrize(
    "program, args, others",
    [("sfsrme", QUICK, 1e6), ("sfsrmepred", [*QUICK, "niter=1"], 0), ("sfradonpred", ["vnmo=1500"], 0)],
)
def test_live_traces_come_out_as_from_a_clean_file(program, args, others):
    call(program, f"input={put('clean.sgy', clean(0))}", "output=a.sgy", *args)
    call(program, f"input={put('awkward.gz', awkward(clean(0)))}", "output=b.sgy", *args)
    wanted, got = result("a.sgy", samples=NT), result("b.sgy", samples=NT)
    live = got["trid"] == 1
    assert wanted["samples"].any() and snr(wanted["samples"][wanted["trid"] == 1], got["samples"][live]) > 80
    assert np.all(got["samples"][~live] == others)


@pytest.mark.parametrize(
    "program, key, args, output",
    [("sfsubqc", "result", [], "o.txt"), ("sfsubfig", "panels", ["gather=2"], "o.png")],
)
def test_numbers_and_pictures_are_those_of_clean_files(program, key, args, output):
    made = []
    for data, primaries in (clean(0), clean(1)), (awkward(clean(0)), clean(1)[::-1]):
        call(program, f"input={put('d', data)}", f"{key}={put('p', primaries)}", f"output={output}", *args)
        made.append(Path(output).read_bytes())
    assert made[0] == made[1]
