"""What all commands share: how they report results, warnings and errors."""

import contextlib
import io
import json
import logging
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NoReturn

import click

from kitegen.errors import KitegenError, KitegenWarning
from kitegen.progress import LOGGER, progress_bar as progress_bar

CHECK_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

json_option = click.option(
    "--json",
    is_flag=True,
    expose_value=False,
    callback=lambda context, _, wanted: context.meta.update(json=wanted),
    help="Print one JSON object, and nothing else, on standard output.",
)


class Commands(click.Group):
    """Turns the errors that are the user's to fix into one message, with no traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        # On Windows, piped output uses a code page, which may lack some of the user's characters.
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
            sys.stdout.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings(), _notes_printed():
            warnings.simplefilter("always", KitegenWarning)
            warnings.showwarning = lambda text, *_, **__: click.echo(f"warning: {text}", err=True)
            try:
                return super().invoke(ctx)
            except KitegenError as error:
                _fail(ctx, str(error), BAD_INPUT)
            except BrokenPipeError:
                raise
            except OSError as error:
                where = f"{error.filename}: " if error.filename else ""
                _fail(ctx, f"{where}{error.strerror or error}", BAD_INPUT)
            except KeyboardInterrupt:
                _fail(ctx, "interrupted", INTERRUPTED)


def report(data: dict[str, Any], text: str, passed: bool = True) -> None:
    """Print the result in the form that was asked for, and exit with its status."""
    context = click.get_current_context()
    click.echo(json.dumps(_finite(data), indent=2) if context.meta.get("json") else text)
    if keep := context.meta.get("keep"):
        keep(text)
    context.exit(0 if passed else CHECK_FAILED)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    """Columns of text to the left, and of numbers to the right. Markdown, if asked for."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    context = click.get_current_context(silent=True)
    if context and context.meta.get("markdown"):
        cells.insert(1, ["---"] * text_columns + ["--:"] * (len(header) - text_columns))
        escaped = ([cell.replace("|", r"\|") for cell in row] for row in cells)
        return "\n".join(f"| {' | '.join(row)} |" for row in escaped)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligns = [str.ljust] * text_columns + [str.rjust] * (len(header) - text_columns)
    return "\n".join(
        "  ".join(a(cell, w) for a, cell, w in zip(aligns, row, widths, strict=True)).rstrip()
        for row in cells
    )


class _Echo(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage(), err=True)


@contextlib.contextmanager
def _notes_printed() -> Iterator[None]:
    logger, handler = logging.getLogger(LOGGER), _Echo()
    before = logger.level, logger.propagate
    logger.setLevel(logging.INFO)
    logger.propagate = False  # A spec or a library may have given the root a handler.
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before[0])
        logger.propagate = before[1]


def _fail(context: click.Context, message: str, status: int) -> NoReturn:
    click.echo(f"error: {message}", err=True)
    if context.meta.get("json"):
        click.echo(json.dumps({"error": message}))
    context.exit(status)


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so those become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
