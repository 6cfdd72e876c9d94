"""What notebooks hold goes in, and comes back as it was held."""

import html
import io
import re
import sys

import numpy as np
import pytest

import demultiple
import towed
from demultiple import DemultipleError
from demultiple.runtime import progress
from support import DT, small_gather, snr

DATA, MODEL, TRUTH = small_gather()
SHOTS = towed.line(2)[0]


@pytest.fixture
def xr():
    return pytest.importorskip("xarray")


@pytest.fixture(scope="module")
def plain():
    return demultiple.wiener(DATA, MODEL, dt=DT, tmin=0.3)


@pytest.mark.parametrize(
    "name, times",
    [("twt", 4.0 * np.arange(257)), ("time", DT * np.arange(257)), ("t", np.arange(257) * np.timedelta64(4, "ms"))],
)
def test_an_xarray_brings_its_sampling_and_its_order(xr, plain, name, times):
    data = xr.DataArray(DATA.T, {name: times, "trace": np.arange(31)}, name="shot", attrs={"survey": "A"})
    for model in (MODEL.T, data.copy(data=MODEL.T).T):
        result = demultiple.wiener(data, model, tmin=0.3)
        xr.testing.assert_identical(result.primaries, data.copy(data=plain.primaries.T))
    with pytest.raises(DemultipleError, match="coordinate trace"):
        demultiple.wiener(data, data.assign_coords(trace=np.arange(31) + 1))
    with pytest.raises(DemultipleError, match="dt="):
        demultiple.wiener(data.drop_vars(name), MODEL.T)


@pytest.mark.parametrize("channels", [np.arange(20), np.delete(np.arange(20), [3, 4, 11])], ids=["even", "uneven"])
def test_an_xarray_brings_its_offsets(xr, channels):
    """It is laid out as segysak does it, with NaN where the file has no trace."""
    shots, offsets, keys = SHOTS[:, channels].copy(), towed.OFFSETS[channels], {"vnmo": 1800, "niter": 1}
    shots[1, 5] = 0
    places = {"cdp": [7, 8], "offset": offsets, "samples": 4 * np.arange(320, dtype="f4")}
    data = xr.DataArray(np.where(shots.any(axis=2, keepdims=True), shots, np.nan), places)
    found = demultiple.radonpred(data.transpose("offset", "samples", "cdp").to_dataset(name="data"), **keys)
    assert found.dims == ("offset", "samples", "cdp") and found.sel(cdp=8)[5].isnull().all()
    assert demultiple.radonpred(data.rename(cdp="shot"), shots=[8, 8], **keys).shot.values.tolist() == [8]
    expected = demultiple.radonpred(shots, dt=DT, offsets=offsets, **keys).data
    assert snr(expected, found.fillna(0).transpose(*data.dims).values) > 80


def test_a_time_that_has_no_such_name_is_warned_of(xr):
    with pytest.warns(demultiple.DemultipleWarning, match="the last, z, is taken for time"):
        demultiple.wiener(xr.DataArray(DATA, dims=("x", "z")), MODEL, dt=DT)


def test_a_mask_marks_dead_samples():
    dead = np.zeros(DATA.shape, bool)
    dead[4], dead[9, 100:140] = True, True
    result = demultiple.wiener(np.ma.masked_invalid(np.where(dead, np.nan, DATA)), MODEL, dt=DT)
    assert np.array_equal(result.primaries.mask, dead)
    assert np.array_equal(result.primaries.data, demultiple.wiener(DATA * ~dead, MODEL, dt=DT).primaries)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_stream_brings_its_sampling_and_its_headers(plain):
    obspy = pytest.importorskip("obspy")
    data, model = (obspy.Stream([obspy.Trace(row, {"delta": DT}) for row in rows]) for rows in (DATA, MODEL))
    assert np.array_equal(demultiple.wiener(data, model, tmin=0.3).primaries, plain.primaries)
    stream, keys = obspy.read(str(towed.save("d.sgy", SHOTS)), "SEGY"), {"vnmo": 1800, "niter": 1}
    assert snr(demultiple.radonpred("d.sgy", **keys).data, demultiple.radonpred(stream, **keys).data) > 80
    data[3].stats.delta = 0.002
    with pytest.raises(DemultipleError, match="differ in length or sampling"):
        demultiple.wiener(data, model)


def test_a_result_and_a_report_show_themselves(plain):
    assert '<img src="data:image/png;base64,iVBOR' in plain._repr_html_()
    report = demultiple.subqc(DATA, plain, dt=DT, title='"><b>', output="r.html")
    shown = report._repr_html_()
    assert "Did the multiples go? Yes" in shown and "Did the multiples go? Yes" in report.verdict and "<b>" not in shown
    with open("r.html", encoding="utf-8") as page:
        assert html.unescape(re.search('srcdoc="([^"]*)"', shown)[1]) == page.read()


@pytest.mark.parametrize("module, shown", [("ipykernel.iostream", True), ("a_log", False)])
def test_progress_shows_in_a_notebook_and_not_in_a_log(monkeypatch, module, shown):
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr(sys, "stderr", type("OutStream", (io.StringIO,), {"__module__": module})())
    demultiple.wiener(np.array([DATA, DATA]), np.array([MODEL, MODEL]), dt=DT)
    assert (f"0/{2 * len(DATA)} traces" in sys.stderr.getvalue()) == shown
