"""Take panels from a line (time, receiver, shot), stack gathers, or subtract two files."""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.cli.program import Program, Run, options
from demultiple.files.segy_input import read_whole
from demultiple.params import FILE, param


@dataclass(frozen=True)
class Settings:
    take: str = param("all", "what to keep", choices=("all", "shot", "receiver", "offset", "stack"))
    at: float = param(0.5, "a shot's or receiver's place, as a fraction of the line; or the first offset", low=0)
    count: int = param(1, "how many offsets", low=1)
    minus: str | None = param(None, "a file to subtract first", unit=FILE)


def cut(run: Run) -> None:
    s, source = run.settings(Settings), run.read()
    samples, axes = read_whole(source), list(source.axes)
    if s.minus:
        samples = samples - read_whole(run.read(s.minus, "minus")).reshape(samples.shape)
    if s.take == "shot":
        samples, axes = samples[int(s.at * len(samples))], axes[:2]
    elif s.take == "receiver":
        samples, axes = samples[:, int(s.at * len(samples))], axes[::2]
    elif s.take == "stack":
        samples, axes = samples.mean(axis=0), axes[:2]
    elif s.take == "offset":
        first = round(s.at / axes[1].d)
        shots = len(samples) - first - s.count + 1
        samples = np.array([np.diagonal(samples, first + k).T[:shots] for k in range(s.count)])
        axes = [axes[0], replace(axes[2], n=shots), replace(axes[1], n=s.count, o=first * axes[1].d, label="Offset")]
    output = run.write(None, axes, source.header)
    output.write(samples)
    output.commit()


if __name__ == "__main__":
    Program("cut", __doc__, "< line.rsf take=shot > panel.rsf", options(Settings), cut)()
