"""How results show at a prompt and in a notebook."""

import abc
import functools
import html
import io
import textwrap
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from kitegen.api.arguments import optional, path
from kitegen.compiler import PathName

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LONGEST_HEADLINE = 300  # Characters in a repr.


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


class Judged(Result):
    """A result that is true if it has passed. Or `assert built.verify()` could never fail."""

    if TYPE_CHECKING:

        @property
        def passed(self) -> bool: ...

    def __bool__(self) -> bool:
        return self.passed


def facts(rows: Iterable[tuple[str, str]]) -> "pd.DataFrame":
    """Labelled lines of text, as an overview."""
    import pandas as pd

    return pd.DataFrame({"": dict(rows)})


def shown(draw: Callable[[], "Figure"], file: PathName | None) -> "Figure":
    """The figure, which a notebook shows without pyplot. It is also saved, if a file is named."""
    from kitegen.report import style

    if saved := optional(path, "file", file):
        style.check_format(saved)
    figure = style.drawn(draw)
    if saved:
        style.save(lambda: figure, saved)
    vars(figure)["_repr_png_"] = functools.partial(_png, figure)
    return figure


def _png(figure: "Figure") -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()
