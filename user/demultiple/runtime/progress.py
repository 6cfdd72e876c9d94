"""A progress bar for whoever is watching."""

import contextlib
import sys
from collections.abc import Callable, Iterator

_DELAY = 1.0  # seconds before the bar appears


@contextlib.contextmanager
def progress(total: int, name: str, unit: str = "gather", done: int = 0) -> Iterator[Callable[[], object]]:
    """A function that advances the bar. There is a bar only on a terminal or in a notebook, and not in a log."""
    if not (sys.stderr and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))):
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=name, unit=unit, initial=done, delay=_DELAY, leave=False) as bar:
        yield bar.update
