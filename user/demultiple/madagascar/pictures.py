"""Joining and showing PNG figures, which Madagascar's pens cannot do: pictures.py HOW PLOT... > joined.png"""

import math
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from typing import BinaryIO

# Madagascar's names for the ways to join plots.
JOINS = (
    *("SideBySideAniso", "SideBySideIso", "OverUnderAniso", "OverUnderIso"),
    *("TwoRows", "TwoColumns", "Overlay", "Movie"),
)
_FRAME = 700  # ms for which a movie shows each plot


def join(how: str, sources: Sequence[str], target: BinaryIO) -> None:
    """Every plot keeps its size, so the "Iso" and "Aniso" forms are alike. A movie is an animated PNG."""
    from PIL import Image, ImageChops

    plots = [Image.open(path).convert("RGB") for path in sources]
    width, height = max(plot.width for plot in plots), max(plot.height for plot in plots)
    if how in ("Overlay", "Movie"):
        first, *others = (plot.resize((width, height)) for plot in plots)
        if how == "Movie":
            first.save(target, "png", save_all=True, append_images=others, duration=_FRAME)
            return
        for other in others:
            first = ImageChops.darker(first, other)
        first.save(target, "png")
        return

    count = len(plots)
    columns = count if how.startswith("Side") else {"TwoRows": math.ceil(count / 2), "TwoColumns": 2}.get(how, 1)
    widths = [max((plot.width for plot in plots[k::columns]), default=0) for k in range(columns)]
    heights = [max(plot.height for plot in plots[k : k + columns]) for k in range(0, count, columns)]
    sheet = Image.new("RGB", (sum(widths), sum(heights)), "white")
    for k, plot in enumerate(plots):
        row, column = divmod(k, columns)
        sheet.paste(plot, (sum(widths[:column]), sum(heights[:row])))
    sheet.save(target, "png")


def show(path: str) -> int:
    """Open a figure with $VIEWER or the desktop's own choice. With no screen, say where it is."""
    desktop = "open" if sys.platform == "darwin" else "xdg-open"
    has_screen = sys.platform == "darwin" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    viewer = shlex.split(os.environ.get("VIEWER", "")) or ([desktop] if has_screen and shutil.which(desktop) else [])
    if not viewer:
        print(f"There is no screen or viewer; set VIEWER, or open {os.path.abspath(path)}")
        return 0
    if not shutil.which(viewer[0]):
        print(f"VIEWER={viewer[0]} is not a program on PATH", file=sys.stderr)
        return 1
    return subprocess.call([*viewer, path])


if __name__ == "__main__":
    join(sys.argv[1], sys.argv[2:], sys.stdout.buffer)
