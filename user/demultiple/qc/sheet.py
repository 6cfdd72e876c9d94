"""The one picture of a subtraction."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.qc import drawing
from demultiple.qc.measures import autocorrelations, similarity_map
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import normalise
from demultiple.transforms.spectrum import power_spectrum
from demultiple.transforms.windows import window_sums


@drawing.plain_text
def draw(
    data: Array,
    model: Array | None,
    result: Array,
    time: Axis,
    across: Axis,
    headline: Sequence[str],
    new: drawing.Maker = drawing.new_figure,
) -> Any:
    """The panels at one clip; under them spectra, autocorrelations and the local similarity."""
    data, scale = normalise(data)
    result = result / np.float32(scale)
    removed = data - result
    panels = {"Data": data}
    if model is not None:
        panels["Prediction (scaled)"] = normalise(model)[0] * (normalise(removed)[1] if removed.any() else 1)
    panels |= {"Primaries": result, "Removed": removed}
    x_label, t_label = drawing.caption(across, "Trace"), drawing.caption(time, "Time")

    figure = new(15, 10)
    upper, lower = figure.subfigures(2, height_ratios=(2, 1))
    top, bottom = upper.subplots(1, len(panels)), lower.subplots(1, 4)
    drawing.headline(figure, "\n".join(headline))
    clip = drawing.clip_of([data], 98)
    for plot, (title, panel) in zip(top, panels.items(), strict=True):
        if across.n > 1:
            drawing.image(plot, panel, time, across, -clip, clip)
        else:
            plot.plot(panel[0], time.coordinates, "k", linewidth=0.7)
            plot.set(xlim=np.array([-1.1, 1.1]) * (np.abs(data).max() or 1), ylim=drawing.limits(time)[::-1])
        drawing.name(plot, title, x_label if across.n > 1 else "Amplitude / RMS", t_label)

    _spectra(bottom[0], panels, time)
    lags = Axis(max(1, time.n // 3), time.d, 0.0, "Lag", time.unit)
    for plot, title in zip(bottom[1:3], ("Data", "Primaries"), strict=True):
        found = autocorrelations(panels[title], lags.n)
        drawing.image(plot, found / np.maximum(found[:, :1], 1e-30), lags, across, -0.4, 0.4)
        drawing.name(plot, f"Autocorrelation: {title.lower()}", x_label, drawing.caption(lags, ""))
    lower.colorbar(drawing.image(bottom[3], similarity_map(data, result)[0], time, across, -1, 1, "RdBu_r"))
    drawing.name(bottom[3], "Local similarity: primaries, removed", x_label, t_label)
    return figure


def _spectra(plot: Any, panels: dict[str, Array], time: Axis) -> None:
    power = {title: window_sums(power_spectrum(panel), time.n / 80, 0) for title, panel in panels.items()}
    peak = power["Data"].max() or 1
    for title, values in power.items():
        plot.plot(scipy.fft.rfftfreq(time.n, time.d), 10 * np.log10(values / peak + 1e-12), label=title, linewidth=1)
    plot.set_ylim(-60, 5)
    plot.legend(fontsize=8)
    drawing.name(plot, "Spectra", "Frequency (Hz)" if time.unit in ("s", "") else f"Frequency (1/{time.unit})", "dB")
