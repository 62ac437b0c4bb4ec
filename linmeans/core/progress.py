"""Progress bars for long searches."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0


@contextmanager
def progress(total: int, description: str) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar, shown only on a terminal or in a notebook."""
    if "ipykernel" not in sys.modules and not (sys.stderr and sys.stderr.isatty()):
        yield lambda steps: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=description, delay=_QUIET_SECONDS, leave=False) as bar:
        yield bar.update
