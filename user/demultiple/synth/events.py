"""Traces and gathers made of wavelets placed along curves: the lesson's and the papers' examples."""

import numpy as np

from demultiple.axes import Axis
from demultiple.runtime.arrays import Array
from demultiple.synth.case import Case, Survey, distort, ricker


def lesson(survey: Survey) -> Case:
    """Two primaries and a multiple of amplitude 0.70 at 1 s, predicted at 0.55 and 15 ms late.

    The prediction also holds a faint false event under the first primary, which a careless design window
    will blow up.
    """

    def event(at: float, size: float) -> Array:
        return np.tile(size * ricker(survey.times - at, survey.frequency), (survey.traces, 1))

    model = event(1.015, 0.55) + event(0.5, 0.005)
    return Case(event(0.5, 1.0) + event(1.4, 0.4), event(1.0, 0.7), [model], _axes(survey))


def crossing(survey: Survey) -> Case:
    """A primary and a multiple with one wavelet and opposite dips (Ventosa et al., Figure 1)."""
    t = survey.times - survey.time.end / 2
    moveout = 0.25 * survey.time.end * np.linspace(-1, 1, survey.traces)[:, None]
    primary, multiple = (ricker(t + sign * moveout, survey.frequency) for sign in (1, -1))
    return Case(primary, multiple, [0.7 * ricker(t - moveout - survey.time.d, survey.frequency)], _axes(survey))


def midpoint(survey: Survey) -> Case:
    """An NMO-corrected gather: dense flat primaries under dense parabolic multiples."""
    rng, x = survey.random(), np.linspace(0, 1, survey.traces)[:, None]

    def events(start: float, curvature: float) -> Array:
        total = np.zeros((survey.traces, survey.time.n))
        for at in rng.uniform(start, 1, int(2 * survey.frequency * survey.time.end) + 1) * survey.time.end:
            moveout = (curvature * rng.uniform(0.5, 1) + 0.3 * rng.uniform(-1, 1)) * x**2 / survey.frequency
            size = rng.laplace() * (1 + rng.uniform(-0.5, 0.5) * x**2)
            total += size * ricker(survey.times - at - moveout, survey.frequency)
        return total

    primaries, multiples = events(0.06, 0), survey.strength * events(0.2, min(10, survey.traces / 8))
    peak = np.abs(primaries + multiples).max()
    return Case(primaries / peak, multiples / peak, [distort(multiples, survey) / peak], _axes(survey))


def two_templates(survey: Survey) -> Case:
    """Sparse primaries, and two templates under averaging filters of 10 and 14 taps (Pham et al., section 6.2)."""
    rng, t = survey.random(), survey.times

    def events(count: int, start: float, end: float, frequency: float) -> Array:
        times = rng.uniform(start, end, count) * survey.time.end
        sizes = rng.choice([-1, 1], count) * rng.uniform(0.3, 1, count)
        trace = sizes @ ricker(t - times[:, None], frequency)
        return np.tile(trace / np.abs(trace).max(), (survey.traces, 1))

    primaries = events(14, 0.04, 0.96, survey.frequency)
    templates = [2 * events(24, 0.2, 0.98, 0.8 * survey.frequency) for _ in range(2)]
    return _filtered(primaries, templates, (10, 14), survey, _fading(survey))


def buried(survey: Survey) -> Case:
    """The trace as section 6.2 of Pham et al. describes it, with the places of its events out of 704 samples.

    A strong primary at 400 to 500 stands nearly alone. A weak one at 540 to 600 starts in a stronger multiple, at 500
    to 550. One filter takes over from the other at a stroke, so taps change by the paper's 1/10 and 1/14.
    """
    rng, place = survey.random(), np.arange(survey.time.n) * 704 / survey.time.n

    def packet(start: float, end: float) -> Array:
        """A stretch of a recorded trace: many reflections under one wavelet, with a peak of 1."""
        trace = rng.standard_normal(len(place)) @ ricker(survey.times - survey.times[:, None], survey.frequency)
        trace *= np.sin(np.pi * np.clip((place - start) / (end - start), 0, 1)) ** 2
        return np.tile(trace / np.abs(trace).max(), (survey.traces, 1))

    primaries = packet(390, 490) + 0.3 * packet(530, 610)
    templates = [2 * (packet(20, 200) + packet(200, 380) + 3 * packet(485, 565)) for _ in range(2)]
    second = (place >= 352).astype(float)
    return _filtered(primaries, templates, (10, 14), survey, (1 - second, second))


def three_events(survey: Survey) -> Case:
    """A hyperbolic primary across two flatter multiples, under filters of 6 taps (Pham et al., Figure 6)."""
    x = np.linspace(0, 1, survey.traces)[:, None]

    def event(apex: float, moveout: float) -> Array:
        return ricker(survey.times - survey.time.end * np.hypot(apex, moveout * x), survey.frequency)

    templates = [1.5 * event(0.45, 0.3), 1.5 * event(0.65, 0.3)]
    return _filtered(event(0.25, 0.8), templates, (6, 6), survey, _fading(survey))


def _fading(survey: Survey) -> tuple[Array, Array]:
    """Gains that pass evenly from one template to the other."""
    rising = np.linspace(0, 1.5, survey.time.n)
    return 1.5 - rising, rising


def _filtered(
    primaries: Array, templates: list[Array], taps: tuple[int, int], survey: Survey, gains: tuple[Array, Array]
) -> Case:
    """Multiples by equation 2 of Pham et al., with centred uniform filters under `gains` that change with time."""
    multiples, filters = np.zeros_like(primaries), []
    for template, count, gain in zip(templates, taps, gains, strict=True):
        for lag in range(-(count // 2), count - count // 2):
            filters.append(survey.strength * gain / count)
            multiples += filters[-1] * np.pad(template, ((0, 0), (count, count)))[:, count - lag :][:, : len(gain)]
    axes = _axes(survey)
    block = np.tile(filters, (survey.traces, 1, 1)), [axes[0], Axis(len(filters), label="Tap"), axes[1]]
    return Case(primaries, multiples, templates, axes, {"filters": block})


def _axes(survey: Survey) -> list[Axis]:
    return [survey.time, Axis(survey.traces, survey.spacing, 0.0, "Offset", "m")]
