"""The options of every command that reads logs."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kitegen.cli.output import progress_bar
from kitegen.errors import InputError
from kitegen.logs.mapping import KNOWN_NAMES, Mapping

if TYPE_CHECKING:
    from kitegen.logs.reader import Log

_OPTIONS = (
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="QUANTITY=NAME",
        help=f"The column that holds a quantity: {', '.join(KNOWN_NAMES)}. Repeatable.",
    ),
    click.option(
        "--unit",
        "units",
        multiple=True,
        metavar="QUANTITY=UNIT",
        help="A column's unit, such as theta=deg, time=ms or steering=percent, or a factor to "
        "s, rad or m. Repeatable.",
    ),
    click.option(
        "--traction",
        multiple=True,
        metavar="LABEL",
        help="What the phase column says in traction. Repeatable.  [default: pp-ro, traction]",
    ),
    click.option("--all-traction", is_flag=True, help="Take every row as traction."),
    click.option("--encoding", metavar="NAME", help="A legacy code page, such as cp1251."),
)


def log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and pass them on to `command` as one argument, `mapping`."""

    @functools.wraps(command)
    def with_mapping(**given: Any) -> None:
        mapping = Mapping(
            columns=_pairs("--column", given.pop("columns"), "theta=elevation"),
            units=_pairs("--unit", given.pop("units"), "theta=deg"),
            traction=given.pop("traction"),
            all_traction=given.pop("all_traction"),
            encoding=given.pop("encoding"),
        )
        command(mapping=mapping, **given)

    decorated: Callable[..., None] = with_mapping
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def read_with_progress(path: Path, mapping: Mapping) -> "Log":
    """Read a log, and show how far that has come if it takes long."""
    from kitegen.logs.reader import read_log

    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with progress_bar(1, "log", desc=f"reading {path.name}", bar_format=layout) as bar:
        return read_log(path, mapping, lambda fraction: bar.update(fraction - bar.n))


def _pairs(option: str, given: tuple[str, ...], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given:
        quantity, _, value = text.partition("=")
        if not value.strip():
            raise InputError(f"{option} takes a pair such as {example}, not {text!r}")
        if pairs.setdefault(quantity.strip().lower(), value) != value:
            raise InputError(f"{option} is given twice for {quantity}")
    return pairs
