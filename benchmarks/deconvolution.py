"""The quality and cost of sfdeconpred, in about two minutes: python benchmarks/deconvolution.py [quality] [cost]

`picture` also draws docs/deconvolution.png.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import demultiple.programs  # before NumPy, to hold BLAS to one thread

# isort: split
import numpy as np
import scipy
from matplotlib.figure import Figure
from measuring import fft_seconds, measure, run, table
from PIL import Image

import demultiple
from demultiple import Axis, Dataset
from demultiple.runtime.arrays import Array

DT, WATER = 0.004, 1500.0
DEPTHS = (30, 60, 90, 150)
PICTURE = Path(__file__).resolve().parent.parent / "docs/deconvolution.png"


def modelled(depth: float, seed: int = 31) -> tuple[Dataset, Array]:
    """The data and the primaries of 96 channels from 100 m on, over level beds."""
    made = demultiple.multsynth(kind="shot", n1=750, n2=208, d2=12.5, depth=depth, seed=seed)
    time, offset = made.data.axes[:2]
    return Dataset(made.data.data[112:], (time, replace(offset, n=96, o=100.0))), made.truth.data[112:]


def weights(shot: Dataset) -> Array:
    """Zero up to the end of the guided waves, and then such that weak and strong events count alike."""
    time, offset = shot.axes
    level = np.sqrt(np.abs(scipy.ndimage.uniform_filter1d(shot.data.astype(float) ** 2, 125)))
    return (time.coordinates > 0.3 + offset.coordinates[:, None] / 1200) / (level + 1e-4 * level.max())


def quality() -> None:
    def rows() -> Iterator[Sequence[object]]:
        for depth in DEPTHS:
            found, gains = [], []
            for seed in (31, 32, 33):
                shot, truth = modelled(depth, seed)
                period = 2 * depth / WATER
                textbook = demultiple.deconpred(
                    shot, gap=max(0.03, period - 0.02), length=period + 0.06, wx=13, design=(1, 3)
                )
                automatic = demultiple.deconpred(shot)
                errors = [
                    np.sum(((shot.data - truth - m) * weights(shot)) ** 2) for m in (0, textbook.data, automatic.data)
                ]
                gains.append(10 * np.log10(errors[0] / np.array(errors[1:])))
                found.append(automatic.findings.periods.mean() * WATER / 2)
            yield [depth, float(np.median(found)), *np.mean(gains, axis=0).tolist()]

    table("Modelled shots", ["Depth (m)", "Found (m)", "Textbook filter, told the period (dB)", "No keys (dB)"], rows())


def cost() -> None:
    shot = modelled(90)[0]

    def row(label: str, axis: Axis, *keys: str) -> Sequence[object]:
        costs = []
        for count in (4, 4, 100):  # the first run fills the compiler's cache
            demultiple.write("in.rsf", Dataset(np.tile(shot.data, (count, 1, 1)), (shot.axes[0], axis, Axis(count))))
            costs.append(run("sfdeconpred", "nthreads=1", *keys, stdin="in.rsf"))
        trips = (costs[2].processor - costs[1].processor) / (96 * shot.data.size) / fft_seconds(shot.axes[0].n)
        return [label, round(trips), round(costs[1].megabytes), round(costs[2].megabytes)]

    rows = [row("shots", shot.axes[1]), row("sections", Axis(96))]
    rows.append(row("textbook filter", Axis(96), "gap=0.1", "length=0.2"))
    table("Cost", ["Input", "FFT round trips", "Memory, 4 gathers (MB)", "100 gathers (MB)"], rows)


def picture() -> None:
    shot, truth = modelled(90)
    figure, weight = Figure((7.5, 2.4), layout="constrained"), weights(shot)
    panels = {"Data": shot.data, "Data less the model": shot.data - demultiple.deconpred(shot).data, "Primaries": truth}
    for axes, (title, traces) in zip(figure.subplots(1, 3, sharey=True), panels.items(), strict=True):
        lags = scipy.fft.irfft(np.abs(scipy.fft.rfft(traces * weight, 2048)) ** 2)[:, :100]
        axes.imshow(
            (lags / lags[:, :1]).T, "RdBu_r", aspect="auto", vmin=-0.7, vmax=0.7, extent=(94, 1294, 100 * DT, 0)
        )
        axes.set(title=title, xlabel="Offset (m)", ylabel="Lag (s)" if title == "Data" else "")
    figure.savefig(PICTURE, dpi=90)
    Image.open(PICTURE).convert("RGB").quantize(64).save(PICTURE, optimize=True)  # a third of the size


if __name__ == "__main__":
    measure(__doc__, quality, cost, picture)
