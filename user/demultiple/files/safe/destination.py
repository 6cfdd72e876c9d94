"""Where outputs go, and how they get there without harming an input or looking complete before they are."""

import contextlib
import errno
import glob
import hashlib
import os
import re
import secrets
import socket
import stat
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Self

from demultiple.errors import DemultipleError, warn
from demultiple.files.safe import locks, replacing


@dataclass
class Outputs:
    """The output files of one run. Use it in a `with` block, which removes whatever was not committed.

    The names of partial files contain `token`. To go on with an earlier run, set `token` to that run's, and `resumed`
    to the sizes of its partial files. To let a later run go on with this one, set `keep`. `say` is told of anything
    that an output's format cannot hold.
    """

    program: str
    datapath: str | None = None
    inputs: list[os.stat_result] = field(default_factory=list)
    named: list[os.stat_result] = field(default_factory=list)  # by the keys, whether or not a reader has opened them
    token: str = field(default_factory=lambda: secrets.token_hex(3))
    resumed: Mapping[str, int] = field(default_factory=dict)
    keep: bool = False
    say: Callable[[str], None] = warn
    _locked: dict[str, bool] = field(default_factory=dict)  # false where the system has no locks
    _locks: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)
    _claimed: set[str] = field(default_factory=set)
    _staged: list["Staged"] = field(default_factory=list)
    _folders: list[str] = field(default_factory=list)  # that this run made

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        with self._locks:
            for staged in self._staged:
                staged.abandon(self.keep)
        for folder in reversed(self._folders):
            with contextlib.suppress(OSError):  # only an empty one can be removed
                os.rmdir(folder)

    def make_folder(self, path: str) -> None:
        """Make a folder and any above it. They are removed again if the run leaves nothing in them."""
        if os.path.isdir(path := os.path.abspath(path)):
            return
        if os.path.lexists(path):
            raise DemultipleError(f"cannot write into {path}: it is a file; choose another folder")
        self.make_folder(os.path.dirname(path))
        with _reporting(path), contextlib.suppress(FileExistsError):
            os.mkdir(path)
            self._folders.append(path)

    def stage(self, path: str) -> "Staged":
        """Claim `path` and start writing it."""
        self.claim(path)
        self.lock(path)
        self._remove_stale_parts(path)
        self._staged.append(Staged(path, self.token, self.resumed))
        return self._staged[-1]

    def scratch(self, path: str) -> BinaryIO:
        """A partial file that is never committed. It is the interrupted run's if that is still there, and else new."""
        self.claim(path)
        self.lock(path)
        self._remove_stale_parts(path)
        partial = f"{os.path.realpath(path)}.{self.token}.part"
        kept = os.path.isfile(partial) and os.path.getsize(partial) == self.resumed.get(partial)
        if not kept:
            Path(partial).unlink(missing_ok=True)
        self._staged.append(staged := Staged(path, self.token, self.resumed if kept else {}))
        staged.in_place = True
        return staged.file

    def lock(self, path: str) -> None:
        """Keep other runs from writing `path` until this one ends."""
        if not is_stream(path) and (real := os.path.realpath(path)) not in self._locked:
            with _reporting(path):
                replacing.require_writable(real)
                self._locked[real] = self._locks.enter_context(locks.writing(path))

    def _remove_stale_parts(self, path: str) -> None:
        """While we hold the lock on `path`, any partial file of it but our own was left by a run that died."""
        real = os.path.realpath(path)
        for partial, token in _parts(glob.escape(real)) if self._locked.get(real) else ():
            if token != self.token and not self.is_input(partial):
                with contextlib.suppress(OSError):
                    os.unlink(partial)

    def flush(self) -> dict[str, int]:
        """Put everything written on the disk, so that a full one shows now. Returns the partial files' sizes."""
        for staged in self._staged:
            staged.sync()
        return {staged.partial: staged.file.tell() for staged in self._staged if staged.partial}

    def is_input(self, path: str | int) -> bool:
        """Whether a path, or a file descriptor, is one of the inputs under any name."""
        try:
            status = os.stat(path)
        except OSError:
            return False
        return stat.S_ISREG(status.st_mode) and any(
            os.path.samestat(status, other) for other in (*self.inputs, *self.named)
        )

    def claim(self, path: str) -> None:
        """Reserve `path` for one output."""
        if self.is_input(path):
            raise DemultipleError(f"writing {path} would overwrite an input; choose another name")
        if (real := os.path.realpath(path)) in self._claimed and real != os.devnull:
            raise DemultipleError(f"two outputs would both be written to {path}; give each its own name")
        self._claimed.add(real)

    def claim_stdout(self) -> str | None:
        """Reserve standard output; return its path if it is a file."""
        if not stat.S_ISREG(os.fstat(1).st_mode):
            return None
        if self.is_input(1):
            raise DemultipleError("standard output would overwrite an input; choose another name")
        path = stdout_path()
        self.claim(path)
        return path

    def binary_for(self, header: str) -> str:
        """Madagascar's name for a header's binary, unless that name is an input's."""
        prefix = find_datapath(self.datapath) or "./"
        folder, name = os.path.split(os.path.abspath(header))
        if os.path.realpath(folder) == os.getcwd() and not self.is_input(prefix + name + "@"):
            return prefix + name + "@"

        def named_by(token: str) -> str:
            return os.path.abspath(prefix + self.program + hashlib.sha256(os.fsencode(token + header)).hexdigest()[:6])

        # Each run gives such a binary a new name, so those of dead runs have to be looked for.
        for partial, token in _parts(glob.escape(os.path.abspath(prefix + self.program)) + "??????"):
            if partial == f"{named_by(token)}.{token}.part":
                with contextlib.suppress(DemultipleError):
                    self.lock(named_by(token))
                    self._remove_stale_parts(named_by(token))
        return named_by(self.token)


def _parts(pattern: str) -> list[tuple[str, str]]:
    """The partial files of the outputs that match a glob pattern, each with the token of its run."""
    return [(partial, partial.split(".")[-2]) for partial in glob.glob(f"{pattern}.{'[0-9a-f]' * 6}.part")]


def stdout_path() -> str:
    """The name of the file that standard output goes to, as far as it can be found."""
    if not stat.S_ISREG(os.fstat(1).st_mode):
        return "/dev/fd/1"
    path = os.path.realpath("/dev/fd/1")
    if os.path.lexists(path) and not path.startswith("/dev/fd"):
        return path
    # With no /proc, look for it here, as Madagascar does.
    return next((entry.path for entry in os.scandir() if entry.inode() == os.fstat(1).st_ino), "/dev/fd/1")


def is_stream(path: str) -> bool:
    """Whether `path` is written where it is, and never replaced: a device, a named pipe or an open descriptor."""
    return _descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def _descriptor(path: str) -> int | None:
    """The open descriptor behind a name such as /dev/stdout or /dev/fd/3, through any links."""
    for _ in range(8):
        folder, name = os.path.split(os.path.abspath(path))
        if name.isdecimal() and re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", os.path.realpath(folder)):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


@contextlib.contextmanager
def _reporting(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        protected = error.filename == os.path.realpath(path) and isinstance(error, PermissionError)
        remedy = "choose another name" if protected else "check the folder (for an RSF binary, DATAPATH)"
        remedy = "raise ulimit -n, or join some of the files" if error.errno == errno.EMFILE else remedy
        raise DemultipleError(f"cannot write {path}: {error.strerror}; {remedy}") from None


def find_datapath(typed: str | None) -> str | None:
    """The prefix of binaries: the first of `datapath=`, `./.datapath`, `$DATAPATH` and `~/.datapath`."""
    home = os.path.expanduser("~/.datapath")
    return typed or _read_datapath(".datapath") or os.environ.get("DATAPATH") or _read_datapath(home)


def _read_datapath(path: str) -> str | None:
    try:
        lines = Path(path).read_text("utf-8-sig", "surrogateescape").splitlines()
    except OSError:
        return None
    by_host = {
        host.strip(): rest.strip().strip('"') for host, _, rest in (x.partition("datapath=") for x in lines) if rest
    }
    return by_host.get(socket.gethostname()) or by_host.get("")


class Staged:
    """A file that is written under another name, and takes its own only when it is whole.

    It is only appended to, unless `in_place` is set.
    """

    in_place = False

    def __init__(self, path: str, token: str, resumed: Mapping[str, int]) -> None:
        self.path = path
        self._target = os.path.realpath(path)
        if os.path.isdir(self._target):
            raise DemultipleError(f"cannot write {path}: it is a folder; give a file name")
        self.partial = None if is_stream(path) else f"{self._target}.{token}.part"
        size = resumed.get(self.partial or "")
        if (
            resumed
            and self.partial
            and not (size is not None and os.path.isfile(self.partial) and os.path.getsize(self.partial) >= size)
        ):
            raise DemultipleError(f"cannot resume: the partial {path} is gone or cut short; run without resume=y")
        self._synced: int | None = None  # how many bytes are known to be on the disk, once the name is there too
        with _reporting(path):
            self.file = self._open(size)

    def _open(self, size: int | None) -> BinaryIO:
        if self.partial is None:  # a descriptor is shared, not opened again, so that >> still appends
            descriptor = _descriptor(self.path)
            return open(self.path if descriptor is None else os.dup(descriptor), "wb")
        if size is None:
            return replacing.create_like(self.partial, self._target)
        file = open(self.partial, "r+b")  # noqa: SIM115
        file.truncate(file.seek(size))
        return file

    def sync(self) -> None:
        self.file.flush()
        if self.partial and (self.in_place or self._synced != self.file.tell()):
            replacing.sync(self.file.fileno())
            if self._synced is None:
                replacing.sync_name(self.partial)
            self._synced = self.file.tell()

    def commit(self) -> None:
        if self.partial:
            replacing.finish(self.file, self.partial, self._target)
            self.partial = None
        self.file.close()

    def abandon(self, keep: bool) -> None:
        """Close the file and, unless it is committed or to be kept, remove it."""
        with contextlib.suppress(OSError):
            self.file.close()
        if self.partial and not keep:
            Path(self.partial).unlink(missing_ok=True)


def write_stdout(payload: bytes | memoryview) -> None:
    """Write all of `payload`, past Python's buffers, so that a failure shows here and not at exit."""
    left = memoryview(payload).cast("B")
    while left:
        left = left[os.write(1, left) :]
