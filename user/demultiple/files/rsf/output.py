"""Writing RSF. An output reads as complete only after `commit`."""

import os
from collections.abc import Sequence

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.names import is_gzip_name
from demultiple.files.reader import Reader
from demultiple.files.rsf import header
from demultiple.files.safe.destination import Outputs, is_stream, write_stdout
from demultiple.files.writer import Writer
from demultiple.runtime.arrays import Array


class RsfOutput(Writer):
    """A `native_float` file at `path`, or standard output if that is None.

    It carries on the history of `like`. `binary` is the user's `out=`. A file gets its header last. A stream has to
    send the header first, so its last sample is held back instead.
    """

    one_start = True

    def __init__(
        self,
        outputs: Outputs,
        path: str | None,
        axes: Sequence[Axis],
        like: Reader | None = None,
        binary: str | None = None,
    ) -> None:
        if len(axes) > header.MOST_AXES:
            raise DemultipleError(f"{path or 'the output'} would need {len(axes)} axes; RSF allows 9")
        if is_gzip_name(path):
            raise DemultipleError(f"{path} would not be compressed, as RSF never is; drop .gz, or pipe it through gzip")
        self.like, self._trace_bytes = like, 4 * axes[0].n
        self._file = None if path is None else outputs.stage(path)
        name = outputs.claim_stdout() if path is None else None if is_stream(path) else path
        binary = None if name is None or binary == "stdout" else binary or outputs.binary_for(name)
        if outputs.resumed and not binary:
            raise DemultipleError("resume=y cannot continue a packed file; drop out=stdout")
        self._header = header.extend(
            like.history if like else header.Header(), outputs.program, axes, binary or "stdin"
        )
        self._held = b"" if binary else self._header + header.END_MARK
        self._binary = outputs.stage(binary) if binary else None

    def resume(self) -> int | None:
        return self._binary.file.tell() // self._trace_bytes if self._binary else None

    def start_again(self) -> bool:
        if self._binary:
            self._binary.file.seek(0)
            self._binary.file.truncate()
        return bool(self._binary)

    def write(self, samples: Array) -> None:
        if not np.size(samples):
            return
        raw = np.ascontiguousarray(samples, np.float32).data.cast("B")
        if self._binary:
            self._binary.file.write(raw)
        else:
            self._send(self._held)
            self._send(raw[:-4])
            self._held = bytes(raw[-4:])

    def commit(self) -> None:
        if self._binary:
            self._binary.sync()
        if self._file:  # everything that can fill the disk comes before the first rename
            self._send(self._header if self._binary else self._held)
            self._file.sync()
        if self._binary:
            self._binary.commit()
        if self._file:
            self._file.commit()
        else:
            self._send(self._header if self._binary else self._held)

    def commit_header(self) -> None:
        """End a dry run: the header alone. `sfomp` needs its binary to exist, so an absent one is made, empty."""
        if self._binary and not os.path.exists(self._binary.path):
            self._binary.commit()
        self._send(self._header if self._binary else self._held)
        if self._file:
            self._file.commit()

    def _send(self, payload: bytes | memoryview) -> None:
        if self._file:
            self._file.file.write(payload)
        else:
            write_stdout(payload)
