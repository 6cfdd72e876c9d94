"""A raw towed-streamer line, by finite differences, with and without the free surface."""

import math

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.marine.statics import delayed
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.synth.acoustic import COURANT, propagate
from demultiple.synth.case import WATER_DENSITY, WATER_VELOCITY, Case, Survey
from demultiple.synth.earth import SALT_VELOCITY, salt_basin

_MARGIN = 16  # cells of earth ahead of the gun and behind the cable
_CELLS_PER_WAVELENGTH = 6.5  # in water, at the peak frequency
_SWELL_LENGTH = 80.0  # metres from crest to crest
_GUN_SPREAD = 0.03  # standard deviation of the shots' strengths


def streamer(survey: Survey) -> Case:
    """Shots (shot, offset, time) of a boat that sails towards larger x.

    They hold both ghosts, an air gun's delay and bubble, and the direct wave. The modelling is two-dimensional, so
    a point source's spreading is imitated by dividing by the square root of time. There is no prediction.
    """
    time, towing = survey.time, survey.towing
    group = math.ceil(survey.spacing * _CELLS_PER_WAVELENGTH * survey.frequency / WATER_VELOCITY)
    cell = survey.spacing / group
    step, near = max(1, round(towing.interval / cell)), round(towing.near / cell)
    gun = _MARGIN + near + group * (survey.traces - 1)
    window, channels = gun + _MARGIN + 1, gun - near - group * np.arange(survey.traces)
    velocity, density = salt_basin(survey, cell, window + step * (towing.shots - 1))
    every = math.ceil(time.d * SALT_VELOCITY / (COURANT * cell))
    wavelet = air_gun(survey, every)

    def shoot(v: Array, rho: Array) -> Array:
        """With the free surface and without."""
        runs = [propagate(v, rho, time.d / every / cell, wavelet, gun, 1, every, free) for free in (True, False)]
        return np.array(runs)[:, channels]

    def record(shot: int) -> Array:
        under = slice(step * shot, step * shot + window)
        return shoot(velocity[:, under], density[:, under]) - direct

    direct = shoot(*(np.full((len(velocity), window), value) for value in (WATER_VELOCITY, WATER_DENSITY)))
    both = np.stack(threads.each(record, range(towing.shots)), axis=1) + towing.direct * direct[0]
    both *= survey.random(2).normal(1, _GUN_SPREAD, (towing.shots, 1, 1)) / np.sqrt(survey.times + 0.5 * time.d)
    if towing.swell:
        both = delayed(both, _swell(survey) / WATER_VELOCITY, time.d)
    data, primaries = both / np.abs(both[0] - both[1]).max() / 4
    axes = towed_axes(survey, near * cell, step * cell)
    earth = [Axis(len(velocity), cell, 0.0, "Depth", "m"), Axis(velocity.shape[1], cell, -gun * cell, "Distance", "m")]
    return Case(primaries, data - primaries, [], axes, {"velocity": (velocity.T, earth)})


def _swell(survey: Survey) -> Array:
    """The lift (shot, channel) of gun and hydrophone together, in metres. The waves have moved on by every shot."""
    phase = survey.random(4).uniform(0, 2 * np.pi, (survey.towing.shots, 1))
    behind = survey.towing.near + survey.spacing * np.arange(survey.traces)
    return survey.towing.swell * (np.cos(phase) + np.cos(phase + 2 * np.pi * behind / _SWELL_LENGTH))


def towed_axes(survey: Survey, near: float, interval: float) -> list[Axis]:
    """A receiver lies at shot + offset, as in SEG-Y, so a cable behind the boat has negative offsets."""
    offsets = Axis(survey.traces, -survey.spacing, -near, "Offset", "m")
    return [survey.time, offsets, Axis(survey.towing.shots, interval, 0.0, "Shot", "m")]


def air_gun(survey: Survey, every: int) -> Array:
    """A causal pulse, fired a little late, and the echoes of its bubble; `every` values to a sample."""
    rng, rate = survey.random(3), every / survey.time.d
    delay, period, echo = rng.uniform(0.005, 0.03), rng.uniform(0.08, 0.14), rng.uniform(0.12, 0.25)
    bubble, length = survey.towing.bubble, survey.time.n * survey.time.d
    pulses = [1, echo, echo / 2, echo / 4] if bubble is None else bubble ** np.arange(1 + int(length / period))
    spikes = np.zeros(survey.time.n * every + math.ceil(rate))
    spikes[np.rint((delay + period * np.arange(len(pulses))) * rate).astype(int)] = pulses
    low_cut = scipy.signal.butter(2, 0.25 * survey.frequency, "highpass", fs=rate, output="sos")
    high_cut = scipy.signal.butter(8, 1.35 * survey.frequency, fs=rate, output="sos")
    return scipy.signal.sosfilt(np.vstack([low_cut, high_cut]), spikes)[: survey.time.n * every]
