"""An output that is a folder, with a file for each file of the input."""

import os

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files.names import with_kind
from demultiple.files.reader import Reader
from demultiple.files.safe.destination import Outputs
from demultiple.files.segy.output import SegyOutput
from demultiple.files.subset import Subset
from demultiple.files.writer import Writer
from demultiple.runtime.arrays import Array


def prepare(outputs: Outputs, folder: str, name: str, kind: str | None) -> str:
    """The path in `folder` for the input file `name`, with the suffix of any other format. Its folder is made."""
    path = os.path.join(folder, with_kind(name, kind))
    if outputs.is_input(path):
        raise DemultipleError(f"writing into {folder} would overwrite the input {path}; choose another folder")
    outputs.make_folder(os.path.dirname(path))
    return path


def paths_in(outputs: Outputs, folder: str, like: Reader, kind: str | None) -> dict[int, str]:
    """The output for each file that has traces in `like`, by the file's number."""
    if not (origins := like.headers and like.headers.origins):
        raise DemultipleError(f"{folder} is a folder, but these traces did not come from a set of files; name a file")
    if kind == "rsf":
        raise DemultipleError(f"RSF files in {folder} would lose their trace headers; write SEG-Y, SU or one .rsf file")
    return {k: prepare(outputs, folder, origins.files[k].name, kind) for k in np.unique(origins.numbers).tolist()}


class FolderOutput(Writer):
    """Each trace of `like` goes to a file with the name, the format and the file header of the one that it came from.

    `kind` may ask for segy or su instead.
    """

    def __init__(self, outputs: Outputs, folder: str, like: Reader, kind: str | None = None) -> None:
        self.like, self._written = like, 0
        self._files: dict[int, tuple[SegyOutput, Array]] = {}
        paths = paths_in(outputs, folder, like, kind)
        assert like.headers and like.headers.origins
        self._origins = origins = like.headers.origins
        order = np.argsort(origins.numbers, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(origins.numbers[order])) + 1)
        for (k, path), numbers in zip(paths.items(), members, strict=True):
            part = Subset(like, numbers)
            assert part.headers
            part.headers = part.headers.as_in(origins.files[k])
            self._files[k] = SegyOutput(outputs, path, kind or part.headers.layout.kind, part.axes, part), numbers

    def write(self, samples: Array) -> None:
        self.write_traces(samples, self._written + np.arange(len(samples)))

    def write_traces(self, samples: Array, numbers: Array, untouched: Array | None = None) -> None:
        files = self._origins.numbers[numbers]
        for k in np.unique(files).tolist():
            (output, held), own = self._files[k], files == k
            places = np.searchsorted(held, numbers[own])
            output.write_traces(samples[own], places, None if untouched is None else untouched[own])
        self._written += len(samples)

    def resume(self) -> int | None:
        counts = [output.resume() for output, _ in self._files.values()]
        return None if None in counts else sum(filter(None, counts))

    def commit(self) -> None:
        for output, _ in self._files.values():
            output.commit()
