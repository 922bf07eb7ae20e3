"""The options of `simulate` that serve the ground link."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen.cli.ground import key_option
from kitegen.errors import InputError

if TYPE_CHECKING:
    from kitegen.sim.simulator import AfterStep, Simulator


def link_options(command: Any) -> Any:
    link = click.option(
        "--link",
        "address",
        metavar="ADDRESS",
        help="Fly in real time, and serve the build's ground link here, as in "
        "udpin:127.0.0.1:14550. Ctrl-C ends the flight.",
    )
    return link(key_option(command))


def check_link(folder: Path, address: str | None, key_file: Path | None, on_target: bool) -> None:
    from kitegen.compiler import rebuild_command
    from kitegen.folder.manifest import read_manifest

    if address is None:
        if key_file:
            raise InputError("--key signs the ground link, so it needs --link ADDRESS")
    elif on_target:
        raise InputError("--link serves the controller on this machine: leave out --on-target")
    elif not read_manifest(folder).options.link:
        raise InputError(f"{folder} has no ground link: run `{rebuild_command(folder)} --link`")


@contextlib.contextmanager
def served_link(
    simulator: "Simulator", address: str | None, key_file: Path | None
) -> Iterator["AfterStep | None"]:
    if address is None:
        yield None
        return
    from kitegen.ground import signing, transport
    from kitegen.sim.link import rehearsal

    key = signing.read_key(key_file) if key_file else None
    with transport.opened(address) as way, _noted_interrupt() as is_over:
        manner = "signed" if key else "unsigned, so whoever can reach it can command the kite"
        click.echo(f"The ground link is on {way.name}, {manner}.", err=True)
        yield rehearsal(simulator.library, way, key, simulator.problem.sample_time, is_over)


@contextlib.contextmanager
def _noted_interrupt() -> Iterator[Callable[[], bool]]:
    """Ctrl-C is only noted, so that the flight ends between two steps and can be reported."""
    noted: list[int] = []
    if threading.current_thread() is not threading.main_thread():  # No signal reaches another.
        yield lambda: False
        return
    before = signal.signal(signal.SIGINT, lambda number, _: noted.append(number))
    try:
        yield lambda: bool(noted)
    finally:
        signal.signal(signal.SIGINT, before)
