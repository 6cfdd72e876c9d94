"""Reverberating data with a known answer, from closed forms."""

import numpy as np

DT = 0.004


def _spectra(samples, bubble):
    """Damped frequencies, the spectrum of a 30 Hz pulse with its bubble, and the way back to time."""
    size = 2 * samples
    damping = 6 / (size * DT)
    omega = 2 * np.pi * np.fft.rfftfreq(size, DT) - 1j * damping
    ratio = omega / (2 * np.pi * 30)
    pulse = ratio**2 * np.exp(-(ratio**2) - 0.03j * omega)
    if bubble:
        pulse = pulse / (1 - 0.35 * np.exp(-1j * omega * bubble))
    return omega, pulse, lambda s: np.fft.irfft(s, size)[..., :samples] * np.exp(damping * DT * np.arange(samples))


def shot(period=0.12, bubble=0.0, floor=0.4, seed=0, channels=48, samples=500, near=100.0, ocean_bottom=False):
    """The data, the primaries and the offsets of a shot over level beds, with 12.5 m between channels.

    With `ocean_bottom`, the multiples are those of the receiver's side, as a hydrophone on the sea floor hears them.
    """
    rng = np.random.default_rng(seed)
    omega, pulse, in_time = _spectra(samples, bubble)
    wavenumber = 2 * np.pi * np.fft.fftfreq(512, 12.5)[:, None]

    def delay(time, speed):
        return np.exp(-time * np.sqrt((speed * wavenumber) ** 2 - omega**2))

    water, beds, down = delay(period, 1500), 0, 1
    for thickness in rng.uniform(0.02, 0.2, 16):
        down = down * delay(thickness, 1900)
        beds = beds + 0.06 * rng.standard_normal() * down
    source = pulse * np.clip(1 - (1500 * wavenumber / (omega.real + 1)) ** 2, 0, 1)
    if ocean_bottom:
        primaries = source * delay(period / 2, 1500) * (1 + beds)
        data = primaries * (1 - water * beds / (1 + beds)) / (1 + floor * water)
    else:
        primaries = source * water * (floor + beds)
        data = source * water * (floor / (1 + floor * water) + beds / (1 + floor * water) ** 2)
    rows = round(near / 12.5) + np.arange(channels)
    data, primaries = (in_time(np.fft.ifft(s, axis=0)[rows]) for s in (data, primaries))
    noise = 1e-3 * data.std() * rng.standard_normal(data.shape)
    return (data + noise).astype("f4"), (primaries + noise).astype("f4"), 12.5 * rows


def section(periods, bubble=0.0, floor=0.4, samples=600):
    """The data and the primaries of a stack under water of those two-way times."""
    rng = np.random.default_rng(1)
    omega, pulse, in_time = _spectra(samples, bubble)
    water = np.exp(-1j * omega * periods[:, None])
    times = rng.uniform(0.3, DT * samples, 30) + rng.uniform(-1e-3, 1e-3, 30) * np.arange(len(periods))[:, None]
    beds = np.exp(-1j * omega[:, None] * times[:, None]) @ (0.08 * rng.standard_normal(30))
    data = in_time(pulse * (floor * water / (1 + floor * water) + beds / (1 + floor * water) ** 2))
    noise = 1e-3 * data.std() * rng.standard_normal(data.shape)
    return (data + noise).astype("f4"), (in_time(pulse * (floor * water + beds)) + noise).astype("f4")


def gain(data, primaries, model, start=0.8):
    """How many dB closer to the primaries the data come from `start` seconds on, once the model is subtracted."""
    late = slice(round(start / DT), None)
    before, after = (np.sum(error[..., late] ** 2) for error in (data - primaries, data - model - primaries))
    return 10 * np.log10(before / after)
