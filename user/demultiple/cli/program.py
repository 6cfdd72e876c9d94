"""A program: declared parameters in, self-doc or one run out, and every failure as one line."""

import contextlib
import gc
import os
import select
import signal
import stat
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import FrameType
from typing import Any, NoReturn, TypeVar

from demultiple import params
from demultiple.axes import Axis
from demultiple.cli import arguments
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset, load
from demultiple.files.names import kind_of
from demultiple.files.opening import open_input, open_output
from demultiple.files.reader import Reader
from demultiple.files.rsf.header import recode
from demultiple.files.rsf.output import RsfOutput
from demultiple.files.safe.destination import Outputs, write_stdout
from demultiple.files.segy.layout import Hints
from demultiple.files.writer import Writer
from demultiple.params import Param
from demultiple.runtime import progress

T = TypeVar("T")

_DRYRUN = Param("--dryrun", bool, False, False, "write the output's header and stop")


class Run:
    """One run of a program: its arguments and its files, which are closed or discarded when it ends.

    Open every input before any output, so that outputs are checked against all of them.
    """

    def __init__(self, name: str, given: arguments.Arguments, files: contextlib.ExitStack) -> None:
        self.name = name
        self.values: Mapping[str, Any] = given.values
        self.files = files
        self.dry: bool = _DRYRUN.convert(self.values.get("--dryrun", False))
        self.said: list[str] = []
        self._data: Reader | None = None
        self._notes: list[str] | None = []
        outputs = Outputs(name, self.values.get("datapath"), list(given.files), say=self.warn)
        self.outputs = files.enter_context(outputs)

    def settings(self, cls: type[T]) -> T:
        """The typed values of the parameters that `cls` declares."""
        return params.build(cls, self.values)

    def say(self, message: str) -> None:
        """One line on standard error. A dry run is silent."""
        self.release_notes()
        self.said.append(message)
        if not self.dry:
            _complain(self.name, message)

    def note(self, message: str) -> None:
        """A line that waits until the work begins, so that a run which is refused says only why."""
        if self._notes is None:
            self.say(message)
        else:
            self._notes.append(message)

    def warn(self, message: str) -> None:
        self.note(f"warning: {message}")

    def release_notes(self) -> None:
        notes, self._notes = self._notes or [], None
        for message in dict.fromkeys(notes):
            self.say(message)

    @property
    def scratch(self) -> str | None:
        """The folder for copies of what can be read only once, if the user names one."""
        prefix = self.values.get("tmpdatapath") or os.environ.get("TMPDATAPATH")
        return prefix if not prefix or os.path.isdir(prefix) else os.path.dirname(prefix) or "."

    def read(self, path: str | None = None, role: str = "") -> Reader:
        """Open an input; `role` is its key. No path means standard input. The first to be opened is the data."""
        if path is None and os.isatty(0):
            raise DemultipleError(f"no data on standard input; run {self.name} < data.rsf ...")
        reader = self.files.enter_context(
            open_input(path, role, self.settings(Hints), self.warn, self._data, self.scratch)
        )
        self.outputs.inputs += reader.files
        self._data = self._data or reader
        return reader

    def beside(self, key: str) -> Reader:
        """Open the input that a key names."""
        return self.read(self.values[key], key)

    def whole(self, key: str) -> Dataset:
        return load(self.beside(key))

    def require_no_terminal(self, path: str | None) -> None:
        if path is None and os.isatty(1) and not self.dry:
            raise DemultipleError("standard output is a terminal; add > result.rsf, or a pipe")

    def write(
        self, path: str | None, axes: Sequence[Axis], like: Reader | None = None, kind: str | None = "rsf"
    ) -> Writer:
        """Open an output of the format `kind`, or with None that of `like`. No path means standard output."""
        self.require_no_terminal(path)
        if kind == "rsf" and kind_of(path) in ("segy", "su"):
            raise DemultipleError(f"{path} would be RSF, the only format for this output; give an .rsf name")
        return open_output(self.outputs, path, kind, axes, like, self._binary(path))

    def end_dry_run(self, axes: Sequence[Axis], like: Reader | None = None) -> None:
        """Write the header that standard output would have."""
        RsfOutput(self.outputs, None, axes, like, self._binary(None)).commit_header()

    def _binary(self, path: str | None) -> str | None:
        """`out=` names the binary of the main output only."""
        return (
            (self.values.get("out") or self.values.get("--out")) if path in (None, self.values.get("output")) else None
        )

    def document(self, path: str | None, binary: bool = True) -> Callable[[bytes], None]:
        """Reserve an output that is written at once, such as a picture; return the function that writes it."""
        if path is None:
            if binary and os.isatty(1):
                raise DemultipleError("standard output is a terminal; add > picture.png")
            self.outputs.claim_stdout()
            return write_stdout
        staged = self.outputs.stage(path)

        def deliver(payload: bytes) -> None:
            staged.file.write(payload)
            staged.commit()

        return deliver

    @contextlib.contextmanager
    def progress(self, total: int, done: int = 0, slow: bool = False) -> Iterator[Callable[[int], object]]:
        """A function that advances a progress bar by a number of traces."""
        self.release_notes()
        with progress.progress(total, self.name, done, slow) as advance:
            yield advance


@dataclass(frozen=True)
class Program:
    """A console entry point. `doc` is a one-line summary, then any paragraphs of description."""

    name: str
    doc: str
    usage: str
    params: Sequence[Param]
    run: Callable[[Run], None]

    @property
    def summary(self) -> str:
        return self.doc.strip().partition("\n")[0]

    @property
    def description(self) -> str:
        return self.doc.strip().partition("\n")[2].strip()

    def manual(self) -> str:
        lines = ["NAME", f"    {self.name} - {self.summary}", "SYNOPSIS", f"    {self.name} {self.usage}"]
        if self.description:
            lines += ["DESCRIPTION", textwrap.indent(self.description, "    ")]
        lines.append("PARAMETERS")
        for p in self.params:
            facts = "  ".join(f"[{text}]" for text in (p.range_text, p.unit_text) if text)
            lines.append(f"    {p.type_text:8}{p.name}={p.default_text}  {facts}".rstrip())
            lines += textwrap.wrap(p.help_text, 100, initial_indent=" " * 16, subsequent_indent=" " * 16)
        return "\n".join([*lines, ""])

    def __call__(self) -> None:
        for number in (each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")):
            if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
                signal.signal(number, _interrupt)
        gc.freeze()  # imported objects last for the whole run, so the garbage collector need not search them
        try:
            self._main(sys.argv[1:])
            gc.freeze()  # skip the collector's search at exit too, which takes a tenth of a short run
        except BrokenPipeError:
            _die_of(getattr(signal, "SIGPIPE", signal.SIGTERM))
        except KeyboardInterrupt as stop:
            _complain(self.name, "interrupted; the output is incomplete")
            _die_of(stop.args[0] if stop.args else signal.SIGINT)
        except DemultipleError as error:
            self._fail(str(error))
        except (MemoryError, ImportError, RuntimeError, OSError) as error:
            if _is_out_of_memory(error):
                self._fail("out of memory; use smaller gathers or fewer threads (nthreads=), or raise ulimit -v")
            if not isinstance(error, OSError):
                raise
            self._fail(f"{error.strerror or error}: {error.filename or 'reading or writing'} failed; check the disk")

    def _main(self, argv: Sequence[str]) -> None:
        if {"--help", "-h"} & set(argv) or not (argv or _stdin_may_hold_data()):
            write_stdout(self.manual().encode())
            return
        given = arguments.parse(argv)
        with contextlib.ExitStack() as files:
            run = Run(self.name, given, files)
            known = [p.name for p in self.params]
            for key in given.values:
                if key not in known and key not in arguments.MADAGASCAR_KEYS:
                    run.say(f"warning: {params.unknown_key(key, known)} is ignored")
            for word in given.words:
                run.say(f"warning: '{word}' is ignored; arguments are key=value, with no blanks round the =")
            params.convert_all(self.params, given.values)
            run.outputs.named += _named_inputs(self.params, given.values)
            self.run(run)
            run.release_notes()

    def _fail(self, message: str) -> NoReturn:
        _complain(self.name, message)
        os._exit(1)  # files are cleaned up by now; do not wait for gathers still being worked on


def options(*classes: type) -> list[Param]:
    """The parameters of several dataclasses, for `Program.params`."""
    return [p for cls in classes for p in params.declared(cls)]


def _named_inputs(declared: Sequence[Param], values: Mapping[str, Any]) -> list[os.stat_result]:
    """The files that keys name as inputs. No output may overwrite one, even a text table, which has no reader."""
    keys = [
        p.name for p in declared if p.unit == params.FILE and not (p.name == "output" or p.help.startswith("output"))
    ]
    return [os.stat(values[key]) for key in keys if os.path.isfile(values.get(key, ""))]


def _stdin_may_hold_data() -> bool:
    try:
        status = os.fstat(0)
    except OSError:
        return False
    if stat.S_ISFIFO(status.st_mode):
        try:
            import fcntl
            import termios
        except ImportError:  # Windows cannot look into a pipe
            return True
        select.select([0], [], [])  # until there are bytes, or the writer is gone
        return any(fcntl.ioctl(0, termios.FIONREAD, bytes(4)))
    return stat.S_ISREG(status.st_mode) and status.st_size > 0


def _is_out_of_memory(error: BaseException) -> bool:
    """A limit on memory also stops libraries from loading and threads from starting."""
    signs = ("failed to map segment", "cannot allocate memory", "can't start new thread")
    if isinstance(error, MemoryError) or any(sign in str(error).lower() for sign in signs):
        return True
    return error.__context__ is not None and _is_out_of_memory(error.__context__)


def _complain(name: str, message: str) -> None:
    legible = "".join(c if c.isprintable() else " " for c in recode(message))
    progress.say(f"{name}: {legible}")


def _interrupt(number: int, frame: FrameType | None) -> Any:
    raise KeyboardInterrupt(number)


def _die_of(number: int) -> NoReturn:
    """End as a C program would, so that shells and flows see the signal."""
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    os._exit(128 + number)
