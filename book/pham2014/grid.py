"""Tables 1 to 3, and the numbers drawn from them: grid.py table1|table2|table3|numbers RESULT...

Results are named nNOISE-LEVELS-WAVELET-NORM-FRAME, and come with the last part running fastest.
"""

import sys

import numpy as np

import demultiple
from demultiple.qc import drawing, tables
from demultiple.runtime.arrays import Array

what, *names = sys.argv[1:]
noises, levels, families, norms, _ = (
    list(dict.fromkeys(parts)) for parts in zip(*(name.split("-") for name in names), strict=True)
)
rows = [f"noise 0.{noise[1:]}, {level} levels" for noise in noises for level in levels]
columns = [f"{family}\n{norm}" for family in families for norm in norms]


def snr(answer: str, suffix: str) -> Array:
    """By row, column, basis or frame, and realisation."""
    truth = demultiple.read(answer).data.astype(float)
    errors = np.array([demultiple.read(f"{name}{suffix}.rsf").data for name in names]) - truth
    return 10 * np.log10(np.sum(truth**2, axis=-1) / np.sum(errors**2, axis=-1)).reshape(len(rows), len(columns), 2, -1)


def significance(values: Array) -> Array:
    return np.diff(values.mean(axis=-1))[..., 0] / np.sqrt(values.var(axis=-1, ddof=1).sum(axis=-1))


primaries, multiples = snr("n01-y.rsf", ""), snr("n01-s.rsf", "-mult")
if what == "numbers":
    gain, framed = np.diff(primaries.mean(axis=-1)), primaries[:, :, 1].mean(axis=-1)
    by_setting = framed.reshape(len(noises), len(levels), len(families), len(norms))
    numbers = {
        "least_gain": gain.min(),
        "mean_gain": gain.mean(),
        "most_gain": gain.max(),
        "multiples_gain": np.diff(multiples.mean(axis=-1)).mean(),
        "significant": np.mean(significance(primaries) > 1),
        "four_levels": np.mean(by_setting[:, -1] - by_setting[:, 0]),
        "l2_wins": np.mean(by_setting.argmax(axis=-1) == norms.index("l2")),
        **dict(zip(families, by_setting.mean(axis=(0, 1, 3)), strict=True)),
    }
    print(*(f"{key}={value:.2f}" for key, value in numbers.items()), sep="\n")
else:
    if what == "table3":
        title, values = (
            "Significance of frames over bases",
            np.hstack([significance(primaries), significance(multiples)]),
        )
        columns = [f"{signal}\n{column}" for signal in "ys" for column in columns]
    else:
        title = (
            f"Mean SNR of the {'primaries' if what == 'table1' else 'multiples'} (dB); b is the basis and f the frame"
        )
        values = (primaries if what == "table1" else multiples).mean(axis=-1).reshape(len(rows), -1)
        columns = [f"{column}\n{kind}" for column in columns for kind in "bf"]
    sys.stdout.buffer.write(drawing.render(tables.draw(title, rows, columns, values), "png"))
