"""Rows of cells from an Excel workbook. Of a formula, only the stored result is read."""

import contextlib
import functools
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..guards.errors import TooLargeError
from .cells import Numeral, cleaned
from .notes import Notes
from .sources import LARGEST_HELD, Source, as_damage

_ROWS_AT_ONCE = 200


class Workbook:
    """An open ``.xlsx`` file. Its ``titles`` name the visible sheets first."""

    def __init__(self, source: Source) -> None:
        self._source = source
        with self._reading():
            self._check_size()
            self._formulas = self._load(data_only=False)
        sheets = sorted(self._formulas.worksheets, key=lambda s: s.sheet_state != "visible")
        self.titles = [sheet.title for sheet in sheets]

    def lines(self, title: str, notes: Notes | None) -> Iterator[tuple[int, list[str]]]:
        """The rows of one sheet that have content, with their numbers."""
        results = None  # a second pass, made only through a sheet that has formulas
        for number, row in self._rows(self._formulas, title):
            values = [cell.value for cell in row]
            formulas = [i for i, cell in enumerate(row) if cell.data_type == "f"]
            if formulas:
                results = results or self._rows(self._results, title)
                stored = next(cells for other, cells in results if other == number)
            for i in formulas:
                if stored[i].value is not None or stored[i].data_type == "str":
                    values[i] = stored[i].value
                    continue
                values[i] = getattr(values[i], "text", values[i])
                if notes is not None:
                    notes.add("formulas with no stored result are read as text", number)
            cells = list(map(_text, values))
            if any(cells):
                yield number, cells

    @functools.cached_property
    def _results(self) -> Any:
        with self._reading():
            return self._load(data_only=True)

    def _load(self, data_only: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(self._source.binary(), read_only=True, data_only=data_only)

    def _rows(self, book: Any, title: str) -> Iterator[tuple[int, Any]]:
        book[title].reset_dimensions()  # some programs record a wrong size
        rows = enumerate(book[title].iter_rows(), 1)
        while True:
            with self._reading():
                batch = list(itertools.islice(rows, _ROWS_AT_ONCE))
            if not batch:
                return
            yield from batch

    def _check_size(self) -> None:
        """The sheets are read row by row, but the shared texts and the styles are held whole."""
        parts = zipfile.ZipFile(self._source.binary()).infolist()
        self._source.check_size(sum(part.file_size for part in parts))
        held = [part.file_size for part in parts if "/worksheets/" not in part.filename]
        if sum(held) > LARGEST_HELD:
            raise TooLargeError(
                f"the shared texts of {self._source.name} are past the limit of "
                f"{LARGEST_HELD >> 20} MB; save it as CSV"
            )

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """openpyxl lets every error of zipfile and XML through, and warns of unread parts."""
        verdict = f"{self._source.name} is not a text file or a whole .xlsx workbook"
        with as_damage(verdict), warnings.catch_warnings(action="ignore"):
            yield


def _text(value: object) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return Numeral(value)
    return cleaned(str(value).strip())
