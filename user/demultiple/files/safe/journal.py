"""The record that lets an interrupted run go on: `OUTPUT.resume`, beside the partial files that it names."""

import json
import os
import stat
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from demultiple.errors import DemultipleError
from demultiple.files.safe import replacing
from demultiple.files.safe.destination import Outputs, is_stream

_FORMAT = 1
_INTERVAL = 0.25  # the least time between two records, in seconds
_WAIT_RATIO = 20  # the next record waits this many times as long as the last took, so that a slow disk costs little


class Journal:
    """Make one before opening any output. The partial files hold `done` tasks, and `state` is their record."""

    def __init__(self, outputs: Outputs, output: str, arguments: Mapping[str, str], resume: bool) -> None:
        self._outputs, self._path = outputs, Path(output + ".resume")
        self._due = 0.0
        self.done = 0
        self.state: Mapping[str, Any] = {}
        tables = [one for one in outputs.named if not any(os.path.samestat(one, other) for other in outputs.inputs)]
        self._possible = all(stat.S_ISREG(status.st_mode) for status in outputs.inputs)
        self._possible &= not is_stream(output)
        if resume and not self._possible:
            raise DemultipleError(
                "resume=y cannot tell whether a pipe has changed; give files, with input= and output="
            )
        outputs.lock(output)  # before the record is read, because its partial files may belong to a run that lives
        outputs.claim(str(self._path))
        self._run: dict[str, Any] = {
            "format": _FORMAT,
            "arguments": dict(arguments),
            "inputs": [[status.st_ino, status.st_size, status.st_mtime_ns] for status in (*outputs.inputs, *tables)],
        }
        earlier = self._read(resume)
        if earlier and resume:
            self._require_same(earlier)
            self.state = earlier
            self.done, outputs.token, outputs.resumed = earlier["done"], earlier["token"], earlier["sizes"]
        elif earlier:
            for partial in earlier["sizes"]:
                if partial.endswith(f".{earlier['token']}.part") and not outputs.is_input(partial):
                    Path(partial).unlink(missing_ok=True)
            self._path.unlink()
        outputs.keep = self.done > 0

    def record(self, done: int, more: Callable[[], Mapping[str, Any]] = dict) -> None:
        """Note that the outputs hold the first `done` tasks. `more` gives anything else that is to be kept."""
        if self._possible and (began := time.monotonic()) >= self._due:
            state = {"done": done, "token": self._outputs.token, "sizes": self._outputs.flush(), **more()}
            self._outputs.keep = True
            replacing.write_whole(str(self._path), json.dumps(self._run | state).encode())
            self._due = began + max(_INTERVAL, _WAIT_RATIO * (time.monotonic() - began))

    def close(self) -> None:
        """The run is over, or can never be finished: keep nothing for later."""
        self._outputs.keep = False
        self._path.unlink(missing_ok=True)

    def _read(self, needed: bool) -> dict[str, Any] | None:
        try:
            earlier = json.loads(self._path.read_bytes())
            if (
                earlier["format"] == _FORMAT
                and earlier.keys() >= {"done", "token", "sizes", *self._run}
                and _is_sound(earlier)
            ):
                return earlier
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError):
            pass
        if needed:
            raise DemultipleError(f"{self._path} is damaged; run without resume=y to start again")
        return None

    def _require_same(self, earlier: Mapping[str, Any]) -> None:
        then, now = earlier["arguments"], self._run["arguments"]
        changed = [f"{key}=" for key in sorted(then.keys() | now.keys()) if then.get(key) != now.get(key)]
        if changed or earlier["inputs"] != self._run["inputs"]:
            what = ", ".join(changed) or "an input file"
            raise DemultipleError(
                f"cannot resume: {what} changed since the interrupted run; run without resume=y to start again"
            )


def _is_sound(record: Mapping[str, Any]) -> bool:
    kinds = {"done": int, "token": str, "sizes": dict, "arguments": dict}
    if not all(isinstance(record[key], kind) for key, kind in kinds.items()):
        return False
    counts = (record["done"], *record["sizes"].values())
    return record["token"].isalnum() and all(isinstance(count, int) and count >= 0 for count in counts)
