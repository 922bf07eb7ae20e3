"""The options and the report of `kitegen simulate --on-target`."""

import contextlib
import statistics
import warnings
from typing import TYPE_CHECKING, Any

import click

from kitegen.errors import InputError, KitegenWarning

if TYPE_CHECKING:
    from kitegen.api import Build
    from kitegen.sim.board import Board


def on_target_options(command: Any) -> Any:
    flag = click.option(
        "--on-target",
        is_flag=True,
        help="Fly a cross build's example firmware under QEMU, over its UART.",
    )
    port = click.option(
        "--serial",
        "port",
        metavar="PORT",
        help="With --on-target: fly the board on this serial port, in place of QEMU.",
    )
    baud = click.option(
        "--baud", type=click.IntRange(min=1), help="Of the serial port.  [default: 115200]"
    )
    return flag(port(baud(command)))


def chosen_board(
    built: "Build", on_target: bool, port: str | None, baud: int | None, records: bool = False
) -> "contextlib.AbstractContextManager[Board | None]":
    if port is None and baud is not None:
        raise InputError("--baud is for a serial port: name one with --serial")
    if not on_target:
        if port is not None:
            raise InputError("--serial names the board of --on-target: give that too")
        return contextlib.nullcontext()
    return built.board(port, baud, records=records)


def board_report(board: "Board") -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """What flew, and how long its steps took: as data, and as rows of the summary."""
    from kitegen.targets.counting import CALIBRATION

    target, ticks = board.target, board.step_ticks
    build_id = f"0x{board.manifest.build_id:08x}"
    data: dict[str, Any] = {
        "target": target.name,
        "emulated": board.is_emulated,
        "build_id": build_id,
        "steps": len(ticks),
    }
    rows = [("In the loop", f"{board.name}: {target.name}, build {build_id}")]
    if not any(ticks) or (board.is_emulated and not board.calibration):
        return data, rows
    unit = "instructions" if board.is_emulated else "cycles"
    scale = CALIBRATION / board.calibration if board.is_emulated else 1
    median, most = round(scale * statistics.median(ticks)), round(scale * max(ticks))
    data[unit] = {"median": median, "max": most}
    rows.append((f"{unit.capitalize()} a step", f"median {median:,}, most {most:,}"))
    if not board.is_emulated and board.manifest.options.own_target:
        allowed = target.clock_hz * board.manifest.problem.sample_time
        data["late_steps"] = late = sum(cycles > allowed for cycles in ticks)
        if late:
            message = (
                f"{late} of {len(ticks)} steps took longer than the sample time, which at the "
                f"target's clock_hz is {allowed:,.0f} cycles. The simulated kite waited for them"
            )
            warnings.warn(message, KitegenWarning, stacklevel=2)
    return data, rows
