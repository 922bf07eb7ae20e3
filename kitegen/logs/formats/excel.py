"""Excel's workbooks. A sheet is read as the text that it would be saved as."""

import contextlib
import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import openpyxl
import xlrd

from kitegen.errors import InputError
from kitegen.logs.formats.channels import check_rows, guarded
from kitegen.logs.header import MAX_COLUMNS
from kitegen.logs.source import MAX_BYTES, Progress, check_size

_PROGRESS_ROWS = 10_000
_MOST_TEXT = MAX_BYTES // 16  # Bytes of the shared strings, which are held whole.
_DAY_ZERO = datetime.datetime(1899, 12, 30)


class Workbook:
    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self._is_old = not zipfile.is_zipfile(path)
        with guarded("Excel"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The library's warnings are about cell styles.
            if self._is_old:
                self._book = xlrd.open_workbook(path, io.StringIO(), on_demand=True)
                stack.callback(self._book.release_resources)
                self.sheets: list[str] = self._book.sheet_names()
            else:
                _check_archive(path)
                file = stack.enter_context(path.open("rb"))
                self._book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                self.sheets = [sheet.title for sheet in self._book.worksheets]

    def lines(self, sheet: str, progress: Progress | None = None) -> Iterator[str]:
        text = io.StringIO()
        writer, width = csv.writer(text, lineterminator="\n"), 0
        with guarded("Excel"):
            rows, count = self._old_rows(sheet) if self._is_old else self._rows(sheet)
        for number, row in enumerate(_guarded_rows(iter(rows)), 1):
            check_rows(number)
            if progress and count and number % _PROGRESS_ROWS == 0:
                progress(min(number / count, 1.0))
            cells = [_text(cell) for cell in row[:MAX_COLUMNS]]
            width = max(width, len(cells))  # A sheet leaves out the empty cells at a row's end.
            text.seek(0)
            text.truncate()
            writer.writerow(cells + [""] * (width - len(cells)))
            yield text.getvalue()

    def _rows(self, name: str) -> tuple[Iterable[Any], int | None]:
        sheet = self._book[name]
        count = sheet.max_row
        sheet.reset_dimensions()  # Some programs state them wrongly.
        return sheet.iter_rows(values_only=True), count

    def _old_rows(self, name: str) -> tuple[Iterable[Any], int | None]:
        def value(cell: Any) -> Any:
            if cell.ctype == xlrd.XL_CELL_DATE:
                moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
                return moment.time() if cell.value < 1 else moment
            return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

        sheet = self._book.sheet_by_name(name)
        return ([value(cell) for cell in row] for row in sheet.get_rows()), sheet.nrows


def _guarded_rows(rows: Iterator[Any]) -> Iterator[Any]:
    """Only the library's own work is guarded, and not what is done between the rows."""
    while True:
        with guarded("Excel"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            some = [row for _, row in zip(range(100), rows, strict=False)]
        if not some:
            return
        yield from some


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = _DAY_ZERO + cell
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat()
    return (
        "" if cell is None else " ".join(cell.splitlines()) if isinstance(cell, str) else str(cell)
    )


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    check_size(sum(member.file_size for member in members))
    if not any(member.filename.endswith("workbook.xml") for member in members):
        raise InputError(
            "this is a spreadsheet or document of another kind: save it as .xlsx or CSV"
        )
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError("the workbook is packed by an unusual method: save it again")
    if sum(m.file_size for m in members if "worksheets/" not in m.filename) > _MOST_TEXT:
        raise InputError("the workbook holds too much besides its sheets: save the log as CSV")
