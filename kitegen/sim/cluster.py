"""A campaign on a Dask cluster. The build travels to the workers, which each compile it once."""

import asyncio
import atexit
import dataclasses
import functools
import importlib
import logging
import queue
import shutil
import tempfile
import threading
import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from kitegen.errors import InputError, KitegenWarning, ToolError
from kitegen.sim.campaign import Results, fly_one, plant_of
from kitegen.sim.flight import Figures
from kitegen.sim.plant_source import Source
from kitegen.sim.results import SIMULATOR_REVISION, Build
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator
from kitegen.version import __version__

_CONNECT_TIMEOUT = 10  # s
_PATIENCE = 30.0  # s without a worker, in which Dask may restart or replace one.
_POLL = 1.0  # s
_UNPICKLING = (ImportError, RuntimeError)  # What Dask raises where kitegen is not installed.
_SIMULATOR = f"{__version__}, revision {SIMULATOR_REVISION}"
_compiling = threading.Lock()


class WorkersLostError(ToolError):
    """The cluster has no worker left. The flights that were yielded before are sound."""


def fly_on_cluster(
    build: Build, scenario: Scenario, numbers: Iterable[int], scheduler: str
) -> Results:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise ToolError(
            "--scheduler needs Dask: install kitegen with its extra `dask`, or run "
            "`pip install distributed`"
        ) from None
    # Dask would log a traceback for each error that is raised here too.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    if not scheduler.strip():  # Dask would start a cluster of its own.
        raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
    source = plant_of(scenario)
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        if not (has_workers := bool(client.nthreads())):
            warnings.warn("waiting for the cluster's first worker", KitegenWarning, stacklevel=1)
        try:
            # As a task's result, the build is sent once, and survives the loss of a worker.
            shipped = client.submit(Build, build.files, pure=False)
            plant = source and client.submit(Source, *dataclasses.astuple(source), pure=False)
            flights = [
                client.submit(_fly, shipped, plant, _SIMULATOR, scenario, number, pure=False)
                for number in numbers
            ]
            yield from _as_finished(client, flights, has_workers)
        except (
            distributed.comm.CommClosedError,
            distributed.KilledWorker,
            distributed.CancelledError,
            *_UNPICKLING,
        ) as error:
            raise ToolError(
                f"the cluster at {scheduler} failed ({error}). Its scheduler and workers all need "
                "this version of kitegen. The finished flights are kept"
            ) from None


def _as_finished(client: Any, flights: list[Any], had_workers: bool) -> Results:
    """Dask itself waits for ever for a new worker, also to fetch a result that a lost one held."""
    ready: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for flight in flights:
        flight.add_done_callback(ready.put)
    left, last_seen = len(flights), time.monotonic()
    while left:
        try:
            flight = ready.get(timeout=_POLL)
            result = flight.result(timeout=_CONNECT_TIMEOUT)
        except queue.Empty:
            pass
        except (TimeoutError, asyncio.TimeoutError):
            if flight.status == "error":  # The flight's own.
                raise
            ready.put(flight)
        else:
            yield result
            left, had_workers, last_seen = left - 1, True, time.monotonic()
            continue
        if client.nthreads():
            had_workers, last_seen = True, time.monotonic()
        elif had_workers and time.monotonic() - last_seen > _PATIENCE:
            raise WorkersLostError(f"the cluster has had no worker for {_PATIENCE:g} s")


def _fly(
    build: Build, source: Source | None, wanted: str, scenario: Scenario, number: int
) -> tuple[int, Figures]:
    if wanted != _SIMULATOR:
        raise ToolError("a worker has another version of kitegen's simulator: install the same one")
    with _compiling:
        simulator = _simulator(build)
        plant = _unpacked(source).load() if source else None
    return fly_one(simulator, scenario, number, plant)


@functools.lru_cache(maxsize=4)
def _simulator(build: Build) -> Simulator:
    with tempfile.TemporaryDirectory(prefix="kitegen-", ignore_cleanup_errors=True) as folder:
        _write(build.files, Path(folder))
        return Simulator(folder)


@functools.cache
def _unpacked(source: Source) -> Source:
    """The files stay for as long as the worker does, since the plant may import them late."""
    folder = Path(tempfile.mkdtemp(prefix="kitegen-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    _write(source.files, folder)
    return dataclasses.replace(source, folder=folder)


def _write(files: Iterable[tuple[str, bytes]], folder: Path) -> None:
    for name, content in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
