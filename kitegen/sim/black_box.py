"""A simulated flight, as the build's own black box records it."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kitegen.bindings.black_box import BoxCalls
from kitegen.files import replacing

_SAMPLES_PER_READ = 500  # Their frames fill only a part of the ring.


class RecordedCalls(BoxCalls):
    def sim_run(self, flight: Any, controller: Any, end: int) -> None:
        flight.box = self.box
        self._plain.sim_run(flight, controller, min(end, flight.flown + _SAMPLES_PER_READ))
        self.drain()


@contextlib.contextmanager
def kept_in(file: Path | None) -> Iterator[bytearray | None]:
    """What is recorded is written even if the flight breaks off, since it may tell why."""
    recorded = bytearray()
    try:
        yield None if file is None else recorded
    finally:
        if file and recorded:
            with replacing(file) as draft:
                draft.write_bytes(recorded)
