"""The options of every command that reads logs."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from kitegen.errors import InputError
from kitegen.logs.mapping import KNOWN_NAMES, Mapping
from kitegen.logs.options import LogOptions, mapping_of, quantity_named

_EXAMPLES = {"columns": "theta=elevation", "units": "theta=deg", "offsets": "steering=1500"}
_OPTIONS = (
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="QUANTITY=NAME",
        help=f"The column that holds a signal, measurement or input of the spec, or one of "
        f"{', '.join(KNOWN_NAMES)}. Repeatable.",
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
        "--offset",
        "offsets",
        multiple=True,
        metavar="QUANTITY=ZERO",
        help="What a column reads at zero, such as steering=1500 or phi=40deg. Repeatable.",
    ),
    click.option(
        "--traction",
        multiple=True,
        metavar="LABEL",
        help="What the phase column says in traction. Repeatable.  [default: pp-ro, traction]",
    ),
    click.option("--all-traction", is_flag=True, help="Take every row as traction."),
    click.option("--from-zenith", is_flag=True, help="Theta is the angle from the zenith."),
    click.option(
        "--wind-from",
        type=float,
        metavar="DEGREES",
        help="The wind's direction, clockwise from north, for a position or an azimuth from north.",
    ),
    click.option(
        "--anchor",
        metavar="A,B,C",
        help="Where the line begins: EAST,NORTH,UP in m, or LAT,LON,ALT in degrees and m.",
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--encoding", metavar="NAME", help="A legacy code page, such as cp1251."),
    click.option(
        "--mapping",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A TOML file of all these, as `kitegen inspect --save-mapping` writes. Flags win.",
    ),
)


def log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and pass them on to `command` as one argument, `mapping`."""

    @functools.wraps(command)
    def with_mapping(**given: Any) -> None:
        mapping = _mapping(given)
        command(mapping=mapping, **given)

    decorated: Callable[..., None] = with_mapping
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def _mapping(given: dict[str, Any]) -> Mapping:
    """Build the mapping from the options in `given`, and remove those from it."""
    options = {name: given.pop(name) for name in LogOptions.__annotations__}
    for name, example in _EXAMPLES.items():
        options[name] = _pairs(f"--{name[:-1]}", options[name], example)
    if anchor := options.pop("anchor"):
        try:
            options["anchor"] = tuple(map(float, anchor.split(",")))
        except ValueError:
            raise InputError(f"--anchor takes three numbers with commas, not {anchor!r}") from None
    return mapping_of(options)


def _pairs(option: str, given: tuple[str, ...], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given:
        quantity, _, value = text.partition("=")
        if not value.strip():
            raise InputError(f"{option} takes a pair such as {example}, not {text!r}")
        quantity = quantity_named(quantity.strip())
        if pairs.setdefault(quantity, value) != value:
            raise InputError(f"{option} is given twice for {quantity}")
    return pairs
