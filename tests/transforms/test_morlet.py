import numpy as np
import pytest

from demultiple.transforms.frames.morlet import morlet
from support import ricker


@pytest.mark.parametrize("n", [97, 256, 1751])
@pytest.mark.parametrize("w0, first, count, voices, b0", [(6.4, 1, 4, 4, 1), (4, 0.5, 4, 2, 1.7), (5.3, 1, 4, 3, 0.3)])
def test_reconstruction_is_exact_within_the_band(n, w0, first, count, voices, b0):
    frame = morlet(n, w0, first, count, voices, b0)
    t = np.arange(n) - n / 2 + np.array([[0.0], [1.3]])
    traces = np.exp(-((t / 9) ** 2)) * np.cos(1.6 * t)
    assert np.abs(np.fft.rfft(traces, frame.size)[:, ~frame.inside]).max() < 1e-5
    spectra = frame.spectra(traces)
    back = frame.synthesise([frame.analyse(spectra, octave) for octave in frame.octaves])
    np.testing.assert_allclose(back, traces, atol=1e-5)


def test_outside_the_band_nothing_grows():
    frame = morlet(300, 6.4, 2, 2, 4, 1)
    trace = ricker((np.arange(300) - 150.0)[None] * 0.004)
    back = frame.synthesise([frame.analyse(frame.spectra(trace), octave) for octave in frame.octaves])
    assert np.sum(back**2) <= np.sum(back * trace) < 0.95 * np.sum(trace**2)
