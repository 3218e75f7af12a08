"""The one reader of tables, as people and programs save them.

It holds one row at a time, and any pass over the rows can be made again.
"""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Sequence

from ..guards.arguments import show
from ..guards.errors import InputError
from . import headers
from .cells import Numbers, Quoted, column_key
from .formats import Line, error_at, readings
from .notes import Notes
from .sources import LARGEST_HELD, LARGEST_STREAMED, PathLike, Source

SAY_WHICH = "say which, with --header or --no-header (header=True or False in Python)"

_OPENING_ROWS = 50
_SPLIT_NUMBER = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?")
_POINTED = re.compile(r"[+-]?\d*\.\d+(?:[eE][+-]?\d+)?")


class Sheet:
    """An open file, and ``notes`` on all that reading it passed over."""

    def __init__(
        self, source: Source, encoding: str | None = None, notes: Notes | None = None
    ) -> None:
        self.name = self._file_name = source.name
        self.notes = notes or Notes()
        openings = [
            headers.TableStart(reading, list(itertools.islice(reading.lines(None), _OPENING_ROWS)))
            for reading in readings(source, encoding, self.notes)
        ]
        self._openings = [opening for opening in openings if opening.rows]
        if not self._openings or any(o.reading.delimiter and not o.rows for o in openings):
            raise InputError(f"{self.name} is empty")

    @classmethod
    @contextlib.contextmanager
    def open(
        cls, path: PathLike, encoding: str | None = None, *, streamed: bool = False
    ) -> Iterator[Sheet]:
        """Open delimited text, JSON or ``.xlsx``, gzipped or not; ``-`` is standard input.

        A caller that does not keep the rows says ``streamed``, and may read a far larger file.
        """
        with Source.open(path, LARGEST_STREAMED if streamed else LARGEST_HELD) as source:
            yield cls(source, encoding)

    def error(self, line: int, cause: object) -> InputError:
        """An error that names the place."""
        return error_at(self.name, max(line, 1), cause)

    def header_near(self, names: Sequence[str]) -> list[str]:
        """The header that has most of these names."""
        return headers.by_names(self._openings, names).first

    def under(self, names: Sequence[str], advice: str = "") -> Rows:
        """The rows under the header that has these names, in any case or spacing."""
        start = headers.by_names(self._openings, names)
        keys = set(map(column_key, start.first))
        if absent := [name for name in names if column_key(name) not in keys]:
            cause = f"no column {', '.join(absent)}; the header has {show(start.first)}{advice}"
            raise self.error(start.rows[start.titles][0], cause)
        return self._rows(start, True)

    def starting_with(
        self, is_first: Callable[[list[str]], bool], header: bool = True, ragged: bool = False
    ) -> Rows | None:
        """The rows from the first that a format recognises as its own, if there is one."""
        for opening in self._openings:
            for titles, (_, cells) in enumerate(opening.rows):
                if is_first(cells):
                    return self._rows(opening._replace(titles=titles), header, ragged)
        return None

    def table(self, header: bool | None = None, ragged: bool = False) -> Rows:
        """The rows of a table whose names are not known, and which may have no ``header``.

        ``ragged`` rows are given as they are, each with its own number of cells.
        """
        start = headers.by_shape(self._openings, ragged)
        if start is None:
            raise InputError(f"{self.name} has titles, but no rows")
        header = headers.starts_with_names(start) if header is None else header
        if header is None:
            raise self.error(
                start.rows[start.titles][0],
                f"this may be a row or the column numbers that pandas writes; {SAY_WHICH}",
            )
        return self._rows(start, header, ragged)

    def _rows(self, start: headers.TableStart, header: bool, ragged: bool = False) -> Rows:
        others = [o.reading.sheet for o in self._openings if o.reading != start.reading]
        if any(others):
            self.name = f"{self._file_name}, sheet {start.reading.sheet}"
            self.notes.add(f"read the sheet {start.reading.sheet}, not {', '.join(others)}")
        return Rows(self, start, header, ragged)


class Rows:
    """A table's rows, each a line number and as many cells as there are ``names``.

    A column without a name, such as R's row names, has the name ``""``. So have all the columns
    of a table without a header.
    """

    def __init__(self, sheet: Sheet, start: headers.TableStart, header: bool, ragged: bool) -> None:
        self._ragged = ragged
        self._sheet, self._reading, self.has_header = sheet, start.reading, header
        self.line, self._header = start.rows[start.titles]
        named = headers.filled(start.first)
        unnamed = [""] if header and start.below and headers.has_row_names(start) else []
        self.names = unnamed + named if header else [""] * len(named)
        self._numbered = bool(unnamed) and not isinstance(start.below[0][0], Quoted)
        self._room = len(unnamed) + len(start.first)
        self._last_used = len(self.names) - 1

    def __iter__(self) -> Iterator[Line]:
        notes, width, found = self._sheet.notes, len(self.names), False
        for line, cells in self._reading.lines(notes):
            if line < self.line or (line > self.line and headers.is_comment(cells)):
                notes.add("passed over as titles or comments", line)
            elif self.has_header and cells == self._header:
                if line > self.line:
                    notes.add("the header is repeated", line)
            else:
                found = True
                yield (
                    line,
                    cells if len(cells) == width or self._ragged else self._fitted(line, cells),
                )
        if not found:
            raise InputError(f"{self._sheet.name} has a header but no rows")

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        width, delimiter = len(self.names), self._reading.delimiter
        if not delimiter:  # a workbook does not store the empty cells at the end of a row
            cells = cells + [""] * (width - len(cells))
        beyond = any(cells[width:])
        split = delimiter == "," and len(cells) > width and self._has_split_number(cells)
        doubtful = split and (beyond or (len(cells) > self._room and self._last_used < width - 1))
        if len(cells) < width or doubtful or (delimiter and any(cells[self._room :])):
            hint = ""
            if delimiter == "," and len(cells) > width:
                hint = "; a decimal comma needs quotes here"
            count = f"{len(cells)} cell" + ("s" if len(cells) > 1 else "")
            raise self._sheet.error(line, f"{count}, where {width} are expected{hint}")
        if beyond:
            self._sheet.notes.add("cells past the last named column are passed over", line)
        return cells[:width]

    def _has_split_number(self, cells: list[str]) -> bool:
        """Whether a decimal comma could have cut a number in two, and moved the cells in use."""
        pairs = itertools.pairwise(cells[: self._last_used + 2])
        return not any(map(_POINTED.fullmatch, cells)) and any(
            _SPLIT_NUMBER.fullmatch(f"{a},{b}") and Quoted not in (type(a), type(b))
            for a, b in pairs
        )

    def refuse_split_numbers(self) -> None:
        """For real numbers: ``1,2,5`` under two names may be a row's number, or 1 and 2.5."""
        if not self._numbered or self._reading.delimiter != ",":
            return
        opening = list(itertools.islice(self, _OPENING_ROWS))
        if all(self._has_split_number(cells[1:]) for _, cells in opening):
            raise self._sheet.error(
                opening[0][0],
                "there is one cell more than the header has; a decimal comma needs quotes here, "
                "and a column of row numbers needs a name",
            )

    def places(self, names: Sequence[str], ignored: Sequence[str] = ()) -> dict[str, int]:
        """Where each of these names is, if it is there. Other columns are noted as not used."""
        keys, found = [column_key(name) for name in self.names], {}
        for name in names:
            if keys.count(column_key(name)) > 1:
                raise self._sheet.error(self.line, f"there is more than one column {name}")
            if column_key(name) in keys:
                found[name] = keys.index(column_key(name))
        self.use(list(found.values()), ignored)
        return found

    def use(self, places: Sequence[int], ignored: Sequence[str] = ()) -> None:
        """Note the columns other than these as not used."""
        self._last_used, used = max(places, default=0), set(places)
        unused = [n for i, n in enumerate(self.names) if i not in used and n not in ignored]
        if unused:
            listed = ", ".join(name or "(no name)" for name in unused)
            self._sheet.notes.add(f"columns not used: {listed}")

    def numbers(self, places: Sequence[int]) -> Numbers:
        """The reader of the numbers in these columns."""
        return Numbers(
            lambda: (cells[i] for _, cells in self for i in places),
            "," if self._reading.sheet else self._reading.delimiter,  # text is read as in a CSV
            self._sheet.notes,
        )
