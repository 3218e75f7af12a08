"""Rows of cells from an Excel workbook. Of a formula, only the stored result is read."""

import contextlib
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..guards.arguments import show
from .cells import Numeral
from .notes import Notes
from .options import Question
from .sources import LARGEST_HELD, Source, as_damage, check_size

_ROWS_AT_ONCE = 200


class Workbook:
    """An open ``.xlsx`` file, with the ``titles`` of the visible sheets or the one ``chosen``."""

    def __init__(self, source: Source, chosen: str | None) -> None:
        self._source = source
        with self._reading(), zipfile.ZipFile(source.binary()) as archive:
            parts = archive.infolist()
            check_size(source.name, sum(part.file_size for part in parts), source.largest)
            # The sheets are read row by row, but the shared texts and the styles are held whole.
            held = sum(part.file_size for part in parts if "/worksheets/" not in part.filename)
            check_size(f"the shared text of {source.name}", held, LARGEST_HELD)
            # A program that computes no formulas stores 0 for each, and sets this flag. It is
            # read here because openpyxl reports it as set when it is absent.
            settings = archive.read("xl/workbook.xml")
            self._has_placeholders = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        self._formulas = self._load(data_only=False)
        sheets = self._formulas.worksheets
        self.titles = [x.title for x in sheets if x.sheet_state == "visible"]
        if chosen is not None:
            self.titles = [x.title for x in sheets if x.title.casefold() == chosen.casefold()]
        if not self.titles:
            answers = [{"sheet": sheet.title} for sheet in sheets]
            raise Question(f"{source.name} has no sheet {show(chosen)}", answers)

    def lines(self, title: str, notes: Notes | None) -> Iterator[tuple[int, list[str]]]:
        """The rows of one sheet, with their numbers."""
        results = None  # a second pass, made only through a sheet that has formulas
        for number, row in self._rows(self._formulas, title):
            values = [cell.value for cell in row]
            if formulas := [i for i, cell in enumerate(row) if cell.data_type == "f"]:
                results = results or self._rows(self._load(data_only=True), title)
                stored = next(cells for other, cells in results if other == number)
            for i in formulas:
                is_blank = stored[i].value is None and stored[i].data_type != "str"
                if is_blank or (self._has_placeholders and stored[i].value == 0):
                    values[i] = getattr(values[i], "text", values[i])
                    if notes:
                        notes.add("formulas with no stored result are read as text", number)
                else:
                    values[i] = stored[i].value
            yield number, list(map(_text, values))

    def _load(self, data_only: bool) -> Any:
        import openpyxl

        with self._reading():
            file = self._source.binary()
            return openpyxl.load_workbook(file, read_only=True, data_only=data_only)

    def _rows(self, book: Any, title: str) -> Iterator[tuple[int, Any]]:
        book[title].reset_dimensions()  # some programs record a wrong size
        rows = enumerate(book[title].iter_rows(), 1)
        while True:
            with self._reading():
                batch = list(itertools.islice(rows, _ROWS_AT_ONCE))
            if not batch:
                return
            yield from batch

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """openpyxl lets every error of zipfile and XML through, and warns of unread parts."""
        verdict = f"{self._source.name} is not a text file or a whole .xlsx workbook"
        with as_damage(verdict), warnings.catch_warnings(action="ignore"):
            yield


def _text(value: object) -> str:
    if type(value) in (int, float):
        return Numeral(value)
    return "" if value is None else str(value).strip()
