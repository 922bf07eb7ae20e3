"""How results show at a prompt and in a notebook."""

import abc
import contextlib
import functools
import html
import io
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from kitegen.compiler import PathName
from kitegen.errors import KitegenError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LONGEST_HEADLINE = 300  # Characters in a repr.
# How a flag that a message names is written in Python, where that is not just the flag's name.
_KEYWORDS = {
    "column": 'columns={"QUANTITY": "NAME"}',
    "unit": 'units={"QUANTITY": "UNIT"}',
    "offset": 'offsets={"QUANTITY": ZERO}',
    **{name: f"{name.replace('-', '_')}=True" for name in ("all-traction", "from-zenith")},
    "like-spec": "like_spec=True",
}
_SAME_NAMES = (
    *("anchor", "encoding", "least-airspeed", "mapping", "plant", "results", "scheduler"),
    *("sheet", "spec", "steering-limit", "steering-rate", "traction", "wind-from"),
)


class Result(abc.ABC):
    """One line as text, and that line above a table in a notebook."""

    @abc.abstractmethod
    def _headline(self) -> str: ...

    @abc.abstractmethod
    def _overview(self) -> "pd.DataFrame": ...

    def __repr__(self) -> str:
        headline = textwrap.shorten(self._headline(), _LONGEST_HEADLINE, placeholder=" ...")
        return f"<{type(self).__name__} {headline}>"

    def _repr_html_(self) -> str:
        headline = f"<p><b>{type(self).__name__}</b> {html.escape(self._headline())}</p>"
        overview = self._overview()
        has_header = list(overview) != [""]
        table = overview.to_html(header=has_header, float_format="{:.4g}".format, na_rep="")
        return headline + table * (not overview.empty)


def facts(rows: Iterable[tuple[str, str]]) -> "pd.DataFrame":
    """Labelled lines of text, as an overview."""
    import pandas as pd

    return pd.DataFrame({"": dict(rows)})


def shown(draw: Callable[[], "Figure"], file: PathName | None) -> "Figure":
    """The figure, which a notebook shows without pyplot. It is also saved, if a file is named."""
    from kitegen.report import style

    if file is not None:
        style.check_format(Path(file))
    figure = style.drawn(draw)
    if file is not None:
        style.save(lambda: figure, Path(file))
    vars(figure)["_repr_png_"] = functools.partial(_png, figure)
    return figure


def _png(figure: "Figure") -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()


@contextlib.contextmanager
def flags_explained(setting: str) -> Iterator[None]:
    """Messages name the commands' flags. A traceback then also gives each one's keyword.

    `setting` is the keyword that stands for --set.
    """
    keywords = {name: f"{name.replace('-', '_')}=..." for name in _SAME_NAMES} | _KEYWORDS
    keywords["set"] = f'{setting}={{"NAME": VALUE}}'
    try:
        yield
    except KitegenError as error:
        flags = dict.fromkeys(re.findall(r"(?<![\w-])--([a-z-]+)", str(error)))
        if pairs := [f"--{flag} is {keywords[flag]}" for flag in flags if flag in keywords]:
            vars(error)["__notes__"] = [f"In Python, {', and '.join(pairs)}."]
        raise
