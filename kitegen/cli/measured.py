"""`--manual`, with which a benchmark writes its result into the manual.

A page marks the place with the command that fills it:

    <!-- measured: python benchmarks/worst_case.py --slow-actuator -->
    <!-- end -->

Only that very command may write there, so a short trial run cannot replace a full one.
"""

import datetime
import functools
import os
import re
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from kitegen.cli.output import json_option
from kitegen.files import write_text
from kitegen.version import __version__

MANUAL = Path("docs")  # From the root of a clone.
MARKED = re.compile(r"(<!-- measured: ([^\n]+) -->\n).*?(<!-- end -->)", re.DOTALL)

Command = TypeVar("Command", bound=Callable[..., Any])


def measured(command: Command) -> Command:
    """The options `--json` and `--manual`, for a command that ends in `report`."""
    manual_option = click.option(
        "--manual",
        is_flag=True,
        expose_value=False,
        callback=_find_place,
        help="In a clone, also write the result where the manual has this command's mark.",
    )
    return json_option(manual_option(command))


def _find_place(context: click.Context, _: click.Parameter, is_wanted: bool) -> None:
    """Before the work starts, since that may take hours."""
    if not is_wanted:
        return
    program = ["kitegen"] if context.parent else ["python", sys.argv[0]]
    typed = shlex.join([*program, *(x for x in sys.argv[1:] if x not in ("--manual", "--json"))])
    _page_of(typed)
    context.meta.update(markdown=True, keep=functools.partial(_write, typed))


def _page_of(command: str) -> Path:
    for page in sorted(MANUAL.rglob("*.md")):
        if any(_is_same(mark[2], command) for mark in MARKED.finditer(page.read_text("utf-8"))):
            return page
    raise click.UsageError(
        f"no page under {MANUAL}/ has the line <!-- measured: {command} -->, "
        "with <!-- end --> after it. Run this in the root of a clone, with a mark's options"
    )


def _is_same(marked: str, typed: str) -> bool:
    """A file counts by its name, since its folder differs from machine to machine."""
    first, second = ([Path(word).name for word in shlex.split(x)] for x in (marked, typed))
    return first == second


def _write(command: str, result: str) -> None:
    from kitegen.bench.run import processor

    minutes = sum(os.times()[:4]) / 60  # Of this process and its children.
    origin = (
        f"*kitegen {__version__} on {datetime.date.today()}, {processor()}, "
        f"{minutes:.1f} CPU-minutes.*"
    )

    def filled(mark: re.Match[str]) -> str:
        if not _is_same(mark[2], command):
            return mark[0]
        return f"{mark[1]}\n```text\n{mark[2]}\n```\n\n{result}\n\n{origin}\n\n{mark[3]}"

    page = _page_of(command)
    write_text(page, MARKED.sub(filled, page.read_text("utf-8")))
    click.echo(f"Wrote {page}", err=True)
