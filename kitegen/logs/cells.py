"""From a column of text cells to numbers. What cannot be read becomes NaN."""

import math

import numpy as np
import pandas as pd

from kitegen.interface import Array

_BLANK = r"|[-+]?(?:nan|inf|infinity)|n/?a|<na>|nat|null|none|-+|\?|#[\w/]+[!?]?"
_DATE_AND_TIME = r"[0-9]{4}-?[0-9]{2}-?[0-9]{2}[t ][0-9]{2}.*"
_MINUTES = r"[0-9]{1,4}:[0-5][0-9](?:\.[0-9]{1,9})?"
# With `0 days` in front, it is a span of time as pandas writes it.
_TIME_OF_DAY = r"(?:0 days )?[0-9]{1,2}:[0-5][0-9]:[0-5][0-9](?:\.[0-9]{1,9})?"
# Thousands whose mark cannot be a decimal one, and that mark.
_GROUPED = (
    r"[-+]?[1-9][0-9]{0,2}"
    r"(?:(?:,[0-9]{3})+\.[0-9]+|(?:\.[0-9]{3})+,[0-9]+|(?:[ '][0-9]{3})+(?:[.,][0-9]+)?)"
)
_BETWEEN_GROUPS = r"[ ']|,(?=.*\.)|\.(?=.*,)"
_HOUR, _DAY = 3600.0, 86400.0  # s


def tidy(cells: pd.Series) -> pd.Series:
    return cells.str.normalize("NFKC").str.casefold().str.strip()


def is_blank(cells: pd.Series) -> pd.Series:
    """Whether each cell says that it has no value, as loggers and spreadsheets do."""
    return tidy(cells).str.fullmatch(_BLANK)


def numbers(cells: pd.Series) -> Array:
    """Finite numbers, with a decimal point or a decimal comma."""
    try:
        texts = cells.to_numpy(dtype=object)
        values = np.where(texts == "", "nan", texts).astype(float)
    except ValueError:
        text = tidy(cells).str.replace("\N{MINUS SIGN}", "-")
        if (is_grouped := text.str.fullmatch(_GROUPED).astype(bool)).any():
            text = text.mask(is_grouped, text.str.replace(_BETWEEN_GROUPS, "", regex=True))
        text = text.str.replace(",", ".")
        is_number = text.str.fullmatch(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?")
        values = text.where(is_number, "nan").to_numpy(dtype=object).astype(float)
    return np.where(np.isfinite(values), values, np.nan)


def thousands_or_fraction(cells: pd.Series, mark: str) -> pd.Series:
    """The cells such as 1,412, unless another shows that `mark` is the column's decimal one."""
    if mark not in "".join(cells):
        return cells[:0]
    marked = cells[cells.str.fullmatch(rf"\s*[-+]?[0-9]*[{mark}][0-9]+\s*").astype(bool)]
    is_open = marked.str.fullmatch(r"\s*[-+]?[1-9][0-9]{0,2}.[0-9]{3}\s*").all()
    return marked if is_open else marked[:0]


def clock_period(cells: pd.Series) -> float | None:
    """If these are clock times, the seconds after which they start again. Dates never do."""
    text = tidy(cells.iloc[:1000]).str.replace(",", ".")
    if text.str.contains(":").sum() <= np.isfinite(numbers(text)).sum():
        return None
    forms = {math.inf: _DATE_AND_TIME, _DAY: _TIME_OF_DAY, _HOUR: _MINUTES}
    return max(forms, key=lambda period: text.str.fullmatch(forms[period]).sum())


def timestamps(cells: pd.Series, period: float) -> Array:
    """Seconds, of ISO 8601 dates with a time, times of day, or mm:ss. No zone means UTC."""
    text = tidy(cells).str.replace(",", ".").str.removesuffix(" utc")
    if period == _HOUR:
        parts = text.where(text.str.fullmatch(_MINUTES), ":").str.partition(":")
        return 60 * numbers(parts[0]) + numbers(parts[2])
    if (has_no_date := text.str.fullmatch(_TIME_OF_DAY).astype(bool)).any():
        padded = text.str.removeprefix("0 days ").str.replace(r"^(?=.:)", "0", regex=True)
        text = text.mask(has_no_date, "1970-01-01 " + padded)
    text = text.where(text.str.fullmatch(_DATE_AND_TIME), "").str.upper()
    moments = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    microseconds = moments.dt.as_unit("us").dt.tz_localize(None).to_numpy().astype(np.int64)
    return np.where(moments.isna(), np.nan, microseconds / 1e6)
