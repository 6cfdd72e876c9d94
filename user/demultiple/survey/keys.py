"""What the user may say of the geometry."""

from dataclasses import dataclass

from demultiple.params import param

# The limits of a geometry, typed or read, in metres.
LONGEST_OFFSET = 50_000
GROUP_INTERVALS = 0.1, 500
SHOT_INTERVALS = 0.1, 2000


@dataclass(frozen=True)
class Keys:
    """Each overrules the file. Lengths are in metres, whatever the file's unit."""

    near: float | None = param(
        None, "the offset of the channel nearest to the source", unit="m", low=0, high=LONGEST_OFFSET, auto="the file's"
    )
    dgroup: float | None = param(
        None, "the group interval, negative if channel 1 is the farthest; needs near=", unit="m", auto="the file's"
    )
    dshot: float | None = param(
        None,
        "the shot interval",
        unit="m",
        low=SHOT_INTERVALS[0],
        high=SHOT_INTERVALS[1],
        auto="the file's, or found from the data",
    )
    channels: int | None = param(
        None, "the number of traces in a shot, if no header tells shots apart", unit="traces", low=1
    )
    side: str | None = param(
        None,
        "whether the cable lies behind the source, which is towards the earlier shots of the file, or ahead of it",
        choices=("behind", "ahead"),
        auto="by coordinates, or found from the data",
    )
    units: str | None = param(None, "the file's unit of length", choices=("m", "km", "ft"), auto="its headers'")
    half: bool | None = param(None, "the file's offsets are half offsets", auto="if label2 says so")
    section: bool | None = param(
        None, "one trace for each position, as in a stack or single-channel profile", auto="by the headers"
    )
