"""kitegen ground"""

import contextlib
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen.cli.output import json_option, report, table

if TYPE_CHECKING:
    from kitegen.ground.orders import Order
    from kitegen.ground.session import Session

key_option = click.option(
    "--key",
    "key_file",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    metavar="FILE",
    help="Sign the link's messages with the key in this file: 64 hex digits.",
)


def _seconds(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and not value >= 0:
        raise click.BadParameter(f"{value:g} is no time in seconds")
    return value


@click.command()
@click.argument("address")
@click.option("--mode", type=click.Choice(("figure", "park", "pump")), help="Order this mode.")
@click.option(
    "--winch",
    type=click.Choice(("hold", "release")),
    help="Bring the drum to rest, or let it go on.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set a parameter. May be repeated.",
)
@click.option(
    "--record",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    metavar="FILE",
    help="Record the flight as MCAP, into a new file.",
)
@key_option
@click.option(
    "--duration", type=float, callback=_seconds, metavar="S", help="Listen for so long, and stop."
)
@click.option(
    "--timeout",
    type=float,
    callback=_seconds,
    default=5.0,
    show_default=True,
    metavar="S",
    help="For how long to repeat an order.",
)
@click.option(
    "--system",
    type=click.IntRange(1, 255),
    metavar="ID",
    help="The kite's system id.  [default: the first that is heard]",
)
@json_option
def ground(
    address: str,
    mode: str | None,
    winch: str | None,
    settings: tuple[str, ...],
    record: Path | None,
    key_file: Path | None,
    duration: float | None,
    timeout: float,
    system: int | None,
) -> None:
    """Watch and command a kite over its MAVLink ground link.

    ADDRESS is udpin:HOST:PORT or tcpin:HOST:PORT to listen, udpout:HOST:PORT or tcp:HOST:PORT to
    call, or a serial port such as /dev/ttyUSB0,57600.

    In a terminal it shows the flight live, and takes typed orders. With an order, --duration or
    --json it runs as a script, whose exit status is 1 if no kite is heard or an order is not
    accepted.
    """
    from kitegen.ground.orders import parse_order, parse_setting
    from kitegen.ground.session import connected
    from kitegen.ground.signing import read_key

    # What calms the flight goes first, so that no refusal of anything else can hold it back.
    words = [word for word in (winch, mode) if word]
    calming = [word for word in words if word in ("hold", "park")]
    orders = [*map(parse_order, calming), *map(parse_setting, settings)]
    orders += [parse_order(word) for word in reversed(words) if word not in calming]
    as_json = click.get_current_context().meta.get("json")
    key = read_key(key_file) if key_file else None
    with connected(address, key, system, timeout, record) as session:
        is_script = orders or as_json or duration is not None
        if not is_script and sys.stdin.isatty() and sys.stdout.isatty():
            from kitegen.ground.screen import GroundScreen

            screen = GroundScreen(session)
            screen.run()
            click.get_current_context().exit(screen.return_code or session.has_failed_to_record)
        if duration is None:
            duration = 0.0 if orders or (as_json and not record) else math.inf
        _run_script(session, orders, duration, len(calming))
    _report(session, orders)


def _run_script(session: "Session", orders: list["Order"], duration: float, calming: int) -> None:
    """The first `calming` orders are given together, and each other once the last is accepted."""
    from kitegen.ground.session import POLL_INTERVAL, line_for

    def show(topic: str, news: dict[str, Any]) -> None:
        if topic == "/log":
            click.echo(f"{time.strftime('%H:%M:%S')} {line_for(topic, news)}", err=True)

    def wait(is_done: Callable[[], object], until: float = math.inf) -> None:
        session.poll()
        while not is_done() and station.now < until:
            time.sleep(POLL_INTERVAL)
            session.poll()

    station, start = session.station, time.monotonic()
    station.listeners.append(show)
    for batch in (orders[:calming], *([order] for order in orders[calming:])):
        for order in batch:
            station.give(order)
        wait(lambda batch=batch: all(order.outcome for order in batch))  # type: ignore[misc]
        if not all(order.is_accepted for order in batch):
            break
    with contextlib.suppress(KeyboardInterrupt):  # The usual way to end a recording.
        wait(lambda: False, start + duration)
    if not duration and not orders:
        view = station.view  # The first round that is heard may have been under way.
        wait(lambda: view.has_all_parameters and view.rounds > 1, start + station.timeout)


def _report(session: "Session", orders: list["Order"]) -> None:
    station, view = session.station, session.station.view
    outcomes = [order.outcome or "not sent, since an earlier one failed" for order in orders]
    is_heard = station.kite is not None
    passed = is_heard and all(x.is_accepted for x in orders) and not session.has_failed_to_record
    data = {
        "passed": passed,
        "heard": is_heard,
        "orders": [
            {"order": x.text, "accepted": x.is_accepted, "outcome": outcome, "took": x.took}
            for x, outcome in zip(orders, outcomes, strict=True)
        ],
        "mode": view.mode or None,
        "ok": view.ok if is_heard else None,
        "status": view.status_names,
        "values": view.values,
        "parameters": view.parameters,
        "build_id": view.build_id,
    }
    lines = [f"{order.text}: {outcome}" for order, outcome in zip(orders, outcomes, strict=True)]
    if not is_heard:
        lines.append(f"No kite was heard on {session.address}{station.hint}")
    elif not orders:
        lines.append(" ".join([f"{view.mode}, {'ok' if view.ok else 'FAULT'}", *view.status_names]))
        for title, numbers in (("Value", view.values), ("Parameter", view.parameters)):
            lines += ["", table((title, ""), ((name, f"{x:g}") for name, x in numbers.items()))]
    report(data, "\n".join(lines), passed)
