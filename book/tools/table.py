"""Draw a file of ROW/COLUMN=VALUE lines as a table: table.py TITLE FILE [columns] > table.png

Underscores stand for blanks. Cells are darker the nearer they come to the greatest of their row, which is bold.
With `columns`, they are compared down each column instead.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

title, path, *by_columns = sys.argv[1:]
keys, numbers = zip(*(line.split("=") for line in Path(path).read_text().replace("_", " ").splitlines()), strict=True)
rows, columns = (list(dict.fromkeys(names)) for names in zip(*(key.split("/") for key in keys), strict=True))
values = np.array(numbers, float).reshape(len(rows), len(columns))

figure = Figure(figsize=(2.2 + 1.05 * len(columns), 1.3 + 0.33 * len(rows)), layout="constrained")
plot = figure.add_subplot(title=title)
least, most = (end(values, axis=0 if by_columns else 1, keepdims=True) for end in (np.min, np.max))
shade = (values - least) / (most - least + 1e-9)
plot.imshow(shade, cmap="Blues", vmin=0, vmax=2, aspect="auto")
for (i, j), value in np.ndenumerate(values):
    plot.text(j, i, f"{value:z.1f}", ha="center", va="center", weight="bold" if (values == most)[i, j] else None)
plot.set_xticks(range(len(columns)), [column.replace(", ", "\n") for column in columns])
plot.set_yticks(range(len(rows)), rows)
plot.xaxis.tick_top()
figure.savefig(sys.stdout.buffer, format="png")
