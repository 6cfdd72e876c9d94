"""Tables 1 to 3, and the numbers drawn from them: grid.py TABLE1 TABLE2 TABLE3 SUMMARY RESULT...

Results are named WAVELET-FRAME-NOISE-LEVELS, and come with the last part running fastest. One whose name goes on with
_NORM repeats that result under another norm.
"""

import itertools
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import demultiple

targets = sys.argv[1:5]
names, repeats = ([name for name in sys.argv[5:] if ("_" in name) == repeat] for repeat in (False, True))
settings = [list(dict.fromkeys(parts)) for parts in zip(*(name.split("-") for name in names), strict=True)]
wavelets, _, noises, levels = settings
columns = [f"noise_0.{noise},_{level}_levels" for noise in noises for level in levels]


def snr(answer: str, results: Iterable[str]) -> NDArray:
    """By result and realisation."""
    truth = demultiple.read(answer).data.astype(float)
    errors = np.array([demultiple.read(f"{name}.rsf").data for name in results]) - truth
    return 10 * np.log10(np.sum(truth**2, axis=-1) / np.sum(errors**2, axis=-1))


def frame_gain(values: NDArray) -> NDArray:
    return values[:, 1].mean(axis=-1) - values[:, 0].mean(axis=-1)


def significance(values: NDArray) -> NDArray:
    return frame_gain(values) / np.sqrt(values.var(axis=-1, ddof=1).sum(axis=1))


def save(path: str, keys: Iterable[str], values: Iterable[float]) -> None:
    Path(path).write_text("".join(f"{key}={value:.2f}\n" for key, value in zip(keys, values, strict=True)))


def cells(*rows: Iterable[str]) -> list[str]:
    return [f"{'_'.join(row)}/{column}" for row in itertools.product(*rows) for column in columns]


shape = (*map(len, settings), -1)  # wavelet, basis or frame, noise, levels and realisation
primaries = snr("n01-y.rsf", names).reshape(shape)
multiples = snr("n01-s.rsf", [f"{name}-mult" for name in names]).reshape(shape)
by_norm = snr("n01-y.rsf", repeats) - snr("n01-y.rsf", [name.partition("_")[0] for name in repeats])
for path, values in ((targets[0], primaries), (targets[1], multiples)):
    save(path, cells(wavelets, ("basis", "frame")), values.mean(axis=-1).ravel())
save(
    targets[2],
    cells(("primaries", "multiples"), wavelets),
    np.ravel([*map(significance, (primaries, multiples))]),
)

gain, framed = frame_gain(primaries), primaries[:, 1].mean(axis=-1)
summary = {
    "least_gain": gain.min(),
    "most_gain": gain.max(),
    "mean_gain": gain.mean(),
    "significant": np.mean(significance(primaries) > 1),
    "multiples_quiet": frame_gain(multiples)[:, 0].mean(),
    "multiples_noisy": frame_gain(multiples)[:, -1].mean(),
    "four_levels": np.mean(framed[..., 1] - framed[..., 0]),
    "norm_spread": np.abs(by_norm).max(),
    **dict(zip(wavelets, framed.mean(axis=(1, 2)), strict=True)),
}
save(targets[3], summary, summary.values())
