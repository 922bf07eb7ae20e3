"""What long work shows while it runs."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tqdm import tqdm

LOGGER = "kitegen"


def shows_progress() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def progress_bar(total: float | None, unit: str, **options: Any) -> "tqdm":
    """On standard error, if that is a terminal. Quick work shows none."""
    from tqdm import tqdm

    is_hidden = not shows_progress()
    return tqdm(total=total, unit=unit, leave=False, delay=1, disable=is_hidden, **options)


@contextlib.contextmanager
def search_progress() -> Iterator[Callable[[str], None]]:
    """Counts a search's iterations on a terminal."""
    with progress_bar(None, " iterations") as bar:

        def progress(task: str) -> None:
            bar.set_description(task, refresh=False)
            bar.update()

        yield progress


def note(text: str) -> None:
    """Say what is going on. The commands print it, and a program may, through `logging`."""
    logging.getLogger(LOGGER).info(text)
