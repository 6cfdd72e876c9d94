"""What each approximation of 3-D SRME costs, in about a minute: python benchmarks/survey_errors.py

The modeller of `sfmultsynth kind=survey` gives exact traces between any two places. They replace the interpolated legs,
one cause at a time, in a plain sum over the bounces of some traces in the middle of the survey.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, cast
from unittest import mock

import numpy as np
import scipy
from measuring import measure, snr, table

import demultiple
from demultiple.api.session import Session
from demultiple.prediction.srme import predictor
from demultiple.prediction.srme.areal import iteration
from demultiple.prediction.srme.areal.interpolation import volumes
from demultiple.prediction.srme.areal.tile import Tile
from demultiple.prediction.srme.areal.traces import Traces
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.stream.predicting import InputSurvey
from demultiple.synth import kinds

SURVEY: dict[str, Any] = {"kind": "survey", "freq": 15, "d1": 0.008, "n1": 200, "lines": 4, "n3": 40, "n2": 24}
TRACES = 24
LAGS = np.arange(-25, 25)

Leg = Callable[[complex, Array], Array]  # traces with their spreading, from one place to many


def causes() -> None:
    made, earth = demultiple.multsynth(**SURVEY), kinds.sail(kinds.Settings(**SURVEY)).model
    with Session({}) as session:
        survey = InputSurvey(session.open_data(made.data), predictor.Settings(), session)
        part = predictor.PREDICTOR.plan(survey, predictor.Settings()).parts[0]
        tile, block = cast(Tile, cast(Any, part.predict).__self__), survey.read(part.wanted, part.time)
    data, truth = (
        Traces(
            replace(block, traces=some.data.reshape(block.traces.shape)),
            tile.lines,
            tile.frame,
            tile.floor,
            tile.guns,
            tile.settings,
        )
        for some in (made.data, made.truth)
    )
    steps, conditioning = (
        iteration.Steps(data, tile.floor, tile.rule),
        tile.guns[-1].conditioning,
    )  # the modeller's first gun
    times, samples = conditioning.dt * np.arange(conditioning.nt), conditioning.nt
    spreading = np.maximum(times - tile.guns[0].delay, 2 * conditioning.dt)

    def exact(multiples: bool) -> Leg:
        def leg(end: complex, others: Array) -> Array:
            here, there = (tile.frame.origin + tile.frame.heading * np.asarray(places) for places in (end, others))
            return conditioning.forward(earth.record(here, there, multiples=multiples)) / np.sqrt(spreading)

        return leg

    def interpolated(traces: Traces) -> Leg:
        legs, gain = steps.legs(traces.reflections), (1 / spreading).astype(np.float32)
        return lambda end, others: legs.between(np.array([end]), others, gain, samples)[0]

    def with_exact_multiples(leg: Leg) -> Leg:
        return lambda end, others: leg(end, others) + exact(True)(end, others) - exact(False)(end, others)

    inner = np.flatnonzero(steps.inside >= np.quantile(steps.inside, 0.75))
    rows = np.random.default_rng(0).choice(inner, TRACES, replace=False)
    ends = list(zip(data.sources[rows], data.receivers[rows], strict=True))
    wanted = [(exact(True)(s, np.array([r])) - exact(False)(s, np.array([r])))[0] * spreading**2 for s, r in ends]

    def gain(first: Leg, second: Leg, wider: float = 1) -> float:
        """In dB, with each trace weighted by time, under the one filter that fits the true multiples best."""
        apertures = tile.rule.apertures(data.shots, data.sources, data.receivers, tile.floor)
        apertures, products = replace(apertures, margins=wider * apertures.margins), []
        for shot, (source, receiver) in zip(data.shots[rows, None], ends, strict=True):
            low, high = apertures.take(shot).corners
            nodes = np.add.outer(*(np.arange(a, b, tile.rule.cell) * unit for a, b, unit in _sides(low, high))).ravel()
            both = first(source, nodes), second(receiver, nodes)
            one, other = scipy.fft.rfft(both, 2 * samples)
            products.append(scipy.fft.irfft(apertures.weights(shot, nodes)[0] @ (one * other)))
        shifted = np.array(products)[:, np.arange(samples)[:, None] - LAGS] * spreading[:, None] ** 2
        matrix, target = shifted.reshape(-1, len(LAGS)), np.ravel(wanted)
        return snr(target, matrix @ np.linalg.lstsq(matrix, target, rcond=1e-4)[0])

    def cases() -> Iterator[tuple[str, float]]:
        yield "exact legs, and an aperture with twice the margin", gain(exact(True), exact(False), 2)
        yield "exact legs", gain(exact(True), exact(False))
        primaries = interpolated(truth)
        yield "primaries interpolated, as iterating could reach", gain(with_exact_multiples(primaries), primaries)
        yield "multiples interpolated too", gain(interpolated(data), primaries)
        turns = volumes.inverse_dip_moveout
        with mock.patch.object(volumes, "inverse_dip_moveout", lambda k, f, offset: turns(k, f, 0j)):
            primaries = interpolated(truth)
        yield "primaries interpolated without dip moveout", gain(with_exact_multiples(primaries), primaries)

    with threads.using(threads.available()):
        table("Gain of one sum over the bounces", ["Legs", "dB"], cases())


def _sides(low: complex, high: complex) -> list[tuple[float, float, complex]]:
    return [(low.real, high.real, 1), (low.imag, high.imag, 1j)]


if __name__ == "__main__":
    measure(__doc__, causes)
