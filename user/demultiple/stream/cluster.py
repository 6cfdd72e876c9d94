"""Running work on a Dask cluster."""

import contextlib
import functools
import itertools
import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from demultiple.errors import DemultipleError, WorkerError
from demultiple.files.reader import UnreachableError
from demultiple.runtime import threads
from demultiple.stream.workers import in_order

T = TypeVar("T")
R = TypeVar("R")

_TIMEOUT = 5  # seconds for the scheduler to answer


@contextlib.contextmanager
def connect(address: str, workers: int) -> Iterator[Any]:
    """A client of the scheduler at `address` or, for "local", of `workers` new processes on loopback."""
    try:
        import dask
        import distributed
    except ImportError:
        raise DemultipleError("scheduler= needs Dask; run pip install 'madagascar-demultiple[cluster]'") from None
    logging.disable(logging.CRITICAL)  # a failure is reported in one line of ours, not in Dask's log
    warnings.filterwarnings("ignore", module="distributed")
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask.config.set({"distributed.comm.timeouts.connect": f"{_TIMEOUT}s"}))
        target = address
        if address == "local":
            loopback = {
                "host": "127.0.0.1",
                "dashboard_address": "127.0.0.1:0",
                "scheduler_kwargs": {"dashboard": False},
            }
            target = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=workers, threads_per_worker=1, silence_logs=logging.CRITICAL, **loopback
                )
            )
        try:
            client = distributed.Client(target, timeout=_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise WorkerError(
                f"cannot reach scheduler={address} ({error!s:.60}); give a live one's tcp://HOST:PORT, or local"
            ) from None
        yield stack.enter_context(client)


def cluster_map(
    client: Any,
    work: Callable[[T], R],
    items: Iterable[T],
    with_samples: Callable[[T], T] = lambda item: item,
    nthreads: int = 1,
) -> Iterator[R]:
    """`map(work, items)`, with two items in flight for each thread of the cluster. Each may use `nthreads`.

    Items travel inside their tasks, so the scheduler can run a task again when its worker dies. Once a worker has
    failed to open a file that an item names, every item is sent `with_samples` instead.
    """
    from distributed import KilledWorker

    mismatch = _version_mismatch(client)  # asked first, as a scheduler drops a client that it cannot understand

    def attempt(call: Callable[[], Any]) -> Any:
        try:
            return call()
        except (DemultipleError, UnreachableError):
            raise
        except Exception as error:
            if mismatch:
                raise WorkerError(f"the cluster failed, and {mismatch}; install the same on every machine") from None
            if not isinstance(error, KilledWorker | CancelledError | OSError | RuntimeError | ImportError):
                raise
            raise WorkerError(
                f"the cluster failed ({type(error).__name__}: {error!s:.80}); check that the scheduler is up, and that "
                "workers have this package and enough memory"
            ) from None

    class Pending:
        shared_files = True

        def __init__(self, item: T) -> None:
            self._item = item
            sent = item if Pending.shared_files else with_samples(item)
            self._future = attempt(
                lambda: client.submit(functools.partial(_on_threads, nthreads), work, sent, pure=False)
            )

        def result(self) -> R:
            try:
                return attempt(self._future.result)
            except UnreachableError:
                Pending.shared_files = False
                return Pending(self._item).result()

    return in_order(Pending, items, lambda: 2 * sum(attempt(client.nthreads).values()) + 2)


def _on_threads(nthreads: int, work: Callable[[T], R], item: T) -> R:
    with threads.using(nthreads):
        return work(item)


def _version_mismatch(client: Any) -> str:
    """How the cluster's Dask or Python differs from ours, if it does. Close versions often work together."""
    try:
        versions = client.get_versions()
    except Exception:  # the first task will say what is wrong
        return ""
    ours = versions["client"]["packages"]
    others = [("the scheduler", versions["scheduler"]), *(("a worker", each) for each in versions["workers"].values())]
    for (who, theirs), package in itertools.product(others, ("distributed", "dask", "python")):
        found = (theirs or {}).get("packages", {}).get(package)
        digits = 2 if package == "python" else None
        if found and found.split(".")[:digits] != ours[package].split(".")[:digits]:
            return f"versions differ: {package} is {ours[package]} here but {found} on {who}"
    return ""
