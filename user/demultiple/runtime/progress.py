"""A progress bar for whoever is watching."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator

_DELAY = 1.0  # seconds before the bar appears
_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} traces, {elapsed} so far, {remaining} left"
_state = threading.local()


@contextlib.contextmanager
def progress(total: int, name: str, done: int = 0, slow: bool = False) -> Iterator[Callable[[int], object]]:
    """A function that advances the bar by so many of `total` traces, and with it the estimate of the time left.

    There is a bar only on a terminal or in a notebook, and not in a log. If its steps are `slow`, it shows at once.
    """
    if not (sys.stderr and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))):
        yield lambda traces: None
        return
    from tqdm import tqdm

    # Tasks that run side by side end in bursts, so the time left follows the mean rate of the whole run.
    style = {"bar_format": _FORMAT, "smoothing": 0, "miniters": 1, "leave": False, "delay": 0 if slow else _DELAY}
    with tqdm(total=total, desc=name, initial=done, **style) as bar:
        yield bar.update


@contextlib.contextmanager
def listening(listener: Callable[[float], object]) -> Iterator[None]:
    """Have `listener` told how far the task that this thread does next has come, as a share from 0 to 1."""
    before, _state.listener = reporter(), listener
    try:
        yield
    finally:
        _state.listener = before


def reporter() -> Callable[[float], object]:
    """The function by which this thread's task tells its share. Any thread may call it."""
    return getattr(_state, "listener", unheard)


def unheard(share: float) -> None:
    """The listener where there is none, as on a cluster."""


def say(line: str) -> None:
    """Print a line on standard error, in the place of any bar, which its next step draws again."""
    print("\r\x1b[K" * ("tqdm" in sys.modules and sys.stderr.isatty()) + line, file=sys.stderr, flush=True)
