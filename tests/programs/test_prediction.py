from dataclasses import replace

import numpy as np
import pytest
from surveys import DATA, call, changed, put

import demultiple
import towed
from demultiple.matching.contract import Fit
from demultiple.methods import wiener
from demultiple.synth.kinds import Settings, make
from support import DT, error_line, load_traces, pack, run, save, save_su, small_gather, snr, unpack


def test_srme_is_a_convolution_summed_over_the_surface():
    data, primaries = np.random.default_rng(0).standard_normal((2, 5, 5, 33))
    save("p.rsf", primaries)
    found = unpack(run("sfsrmepred", "primaries=p.rsf", "fade=0", stdin=pack(1e20 * data)), data.shape) / 1e20
    plain = np.array(
        [[-sum(np.convolve(data[s, k], primaries[k, r])[:33] for k in range(5)) for r in range(5)] for s in range(5)]
    )
    assert snr(plain * np.linalg.norm(data) / np.linalg.norm(plain), found) > 100


@pytest.mark.parametrize(
    "shape, extra, fault",
    [
        ((4, 9), "", "no geometry"),
        ((3, 4, 9), "", "no geometry"),
        ((4, 4, 9), "d2=5", "whole records"),
        ((4, 4, 9), "label2=Offset", "whole records"),
    ],
)
def test_other_geometries_are_told_what_is_needed(shape, extra, fault):
    line = error_line(run("sfsrmepred", stdin=pack(np.ones(shape), extra=extra)))
    assert fault in line


def test_radon_finds_curved_events_and_sharpening_helps():
    case, _ = make(Settings("cmp", n1=400, n2=48))
    data = pack(case.primaries + case.multiples)
    sharp, blunt = (
        snr(case.multiples, unpack(run("sfradonpred", *a, stdin=data), (48, 400))) for a in ([], ["niter=1"])
    )
    assert sharp > 10 and sharp > blunt + 0.5


def test_radon_reads_offsets_from_headers_and_keeps_mutes():
    data, _, truth = small_gather(40, 300)
    data[:, :20] = data[7] = 0
    order = np.random.default_rng(0).permutation(40)
    save_su("d.su", data[order], offset=order * 50)
    run("sfradonpred", "input=d.su", "output=m.su")
    model = load_traces("m.su")
    assert not model[data[order] == 0].any()
    assert snr(unpack(run("sfradonpred", stdin=pack(data)), data.shape)[order], model) > 80
    assert snr(truth * (data != 0), demultiple.wiener(data, model[np.argsort(order)], dt=DT).primaries) > 10
    assert b"same offset" in run("sfradonpred", stdin=save_su("flat.su", data)).stderr


def test_radon_corrects_a_raw_gather_with_given_or_picked_velocities():
    data, truth = (line[0] for line in towed.line())
    save("v.rsf", np.interp(towed.TIME.coordinates, *np.transpose(towed.EVENTS)[:2]) / 1000)
    raw = pack(data, extra='o2=0.1 d2=0.05 label2="offset (km)"')
    picked, given = run("sfradonpred", stdin=raw), run("sfradonpred", "velocity=v.rsf", stdin=raw)
    assert b"vnmo=" in picked.stderr and not given.stderr
    for done in (picked, given):
        found = unpack(done, data.shape)
        assert snr(data - truth, found) > 5 and not found[0, :125].any()
    alone = unpack(run("sfradonpred", stdin=pack(truth, extra="o2=100 d2=50")))
    assert np.sum(alone**2) < 0.02 * np.sum(truth**2)
    assert "nmo=n" in error_line(run("sfradonpred", "nmo=n", "vnmo=1500", stdin=raw))


def test_keys_that_a_fixed_spread_has_no_use_for_are_named_and_a_typed_cable_is_obeyed():
    put("d.rsf", pack(np.ones((4, 4, 9))))
    assert "no use for depth=, niter=" in call("sfsrmepred", "input=d.rsf", "output=p.rsf", "depth=90", "niter=2")
    with pytest.raises(demultiple.DemultipleError, match="SRME needs whole records"):
        call("sfsrmepred", "input=d.rsf", "output=p.rsf", "near=100", "dgroup=25")


def test_radon_asks_for_shots_to_be_sorted_before_it_works_on_midpoints():
    put("d.sgy", changed(DATA, cdp=DATA["tracf"] + 2 * DATA["fldr"]))
    with pytest.raises(demultiple.DemultipleError, match=r"key=cdp.*not in that order; sort it"):
        call("sfradonpred", "input=d.sgy", "output=p.sgy", "key=cdp")


def test_the_warnings_of_the_method_that_ends_srme_name_their_shots(monkeypatch):
    def doubtful(gather, settings):
        return Fit(gather.data / 2, warnings=("it looks odd",))

    monkeypatch.setattr(wiener, "METHOD", replace(wiener.METHOD, fit=doubtful))
    with pytest.warns(demultiple.DemultipleWarning) as said:
        demultiple.srme(towed.save("d.sgy", towed.line(4)[0]), method="wienersub", niter=1, spreading=0, fmax=30)
    assert "method=wienersub on shots 101 to 104: it looks odd" in [str(warning.message) for warning in said]
