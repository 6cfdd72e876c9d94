"""Take part of a line (time, receiver or offset, shot), or subtract two files: cut.py INPUT OUTPUT [key=value ...]

take=shot, receiver  the gather at=0.5 of the way along the line
take=offset          of a fixed spread: count=1 common-offset sections, from the offset at= on
take=channel         of a streamer: count=1 common-channel sections, from channel at=0 on
take=stack           the mean of the gathers
min1=, max1=         the first and last time to keep
minus=FILE           subtract this first
times=1, tpow=0      and multiply by this, and by this power of time
"""

from dataclasses import replace

import numpy as np

from demultiple.files.dataset import write
from demultiple.madagascar.shots import read_cube, run


def main(source: str, target: str, *words: str) -> None:
    line, keys = read_cube(source), dict(word.split("=") for word in words)
    samples, (time, *axes) = line.data, line.axes
    if "minus" in keys:
        samples = samples - read_cube(keys["minus"]).data.reshape(samples.shape)

    take, count = keys.get("take"), int(keys.get("count", 1))
    at = float(keys.get("at", 0 if take == "channel" else 0.5))
    if take == "shot":
        samples, axes = samples[int(at * len(samples))], axes[:1]
    elif take == "receiver":
        samples, axes = samples[:, int(at * samples.shape[1])], axes[1:]
    elif take == "stack":
        samples, axes = samples.mean(axis=0), axes[:1]
    elif take == "channel":
        channels = slice(int(at), int(at) + count)
        samples, axes = samples[:, channels].swapaxes(0, 1), [axes[1], axes[0].cut(channels)]
    elif take == "offset":
        first = round(at / axes[0].d)
        shots = len(samples) - first - count + 1
        samples = np.array([np.diagonal(samples, first + k).T[:shots] for k in range(count)])
        axes = [replace(axes[1], n=shots), replace(axes[0], n=count, o=first * axes[0].d, label="Offset")]

    start, end = (
        round((float(keys.get(key, usual)) - time.o) / time.d) for key, usual in (("min1", time.o), ("max1", time.end))
    )
    kept = slice(start, min(end + 1, time.n))
    gain = float(keys.get("times", 1)) * time.cut(kept).coordinates ** float(keys.get("tpow", 0))
    write(target, gain * samples[..., kept], [time.cut(kept), *axes])


if __name__ == "__main__":
    run(main, "Cut")
