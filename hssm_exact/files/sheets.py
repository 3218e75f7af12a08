"""The one reader of tables, as people and programs save them.

It holds one row at a time, and any pass over the rows can be made again.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence

from ..guards.arguments import show
from ..guards.errors import InputError
from .cells import Numbers, cleaned, column_key, has_numbers, is_number
from .formats import Line, readings
from .headers import OPENING_ROWS, Start, may_have_split_number, starts
from .notes import Notes, listed
from .options import Answer, Options, Question
from .sources import Source

HEADER_OR_NOT = [{"header": True}, {"header": False}]


class Sheet:
    """Delimited text, JSON or a sheet of a workbook, with ``notes`` on what was passed over."""

    def __init__(self, source: Source, options: Options) -> None:
        self.name, self.options = source.name, options
        self._starts = starts(readings(source, options.sheet))
        if not self._starts:
            raise InputError(f"{self.name} is empty")
        self._chosen = self._starts[0]
        self.notes = Notes(self._chosen.reading.unit)

    def error(self, line: int | None, cause: object, answers: Sequence[Answer] = ()) -> InputError:
        """An error that names the place; a `Question`, if the cause is one or has ``answers``."""
        sheet = self._chosen.reading.sheet
        place = [self.name, sheet and f"sheet {sheet}", line and f"{self.notes.unit} {line}"]
        message = f"{', '.join(map(str, filter(None, place)))}: {getattr(cause, 'cause', cause)}"
        if answers := getattr(cause, "answers", answers):
            return Question(message, answers, [self._chosen.first, *self._chosen.below])
        return InputError(message)

    def choose_start(self, names: Sequence[str] = ()) -> Start:
        """The first row that has most of these names, or else the first after any titles.

        If several sheets have such a row, ask which. One with a single column of text is a cover.
        """
        ranked = [(start.rank(names), start) for start in self._starts]
        best, self._chosen = max(ranked, key=lambda pair: pair[0])
        rivals = [x for rank, x in ranked if rank == best and x.below and x.reading.sheet]
        titles = {x.reading.sheet: x for x in rivals if x.width > 1 or has_numbers(x.below[-1])}
        if len(titles) > 1:
            cause = f"{self.name} has tables on the sheets {listed([*titles])}"
            raise Question(cause, ({"sheet": title} for title in titles))
        if len({start.reading.sheet for start in self._starts}) > 1:
            self.notes.add(f"read the sheet {self._chosen.reading.sheet}")
        return self._chosen

    def under(self, names: Sequence[str], advice: str = "") -> Rows:
        """The rows under the header that has these names, in any case or spacing."""
        rows = Rows(self, self.choose_start(names), True)
        if absent := [name for name in names if not rows.span(name)]:
            cause = f"no column {', '.join(absent)}; the header has {show(rows.names)}{advice}"
            raise self.error(rows.line, cause)
        return rows

    def table(self, header: bool | None = None) -> Rows:
        """The rows of a table whose names are not known, and which may have no header."""
        start = self.choose_start()
        for said in (self.options.header, header, start.is_header()):
            if said is not None:
                return Rows(self, start, said)
        raise self.error(start.line, "this may be a header, or data", HEADER_OR_NOT)


class Rows:
    """A table's rows, each a line number and as many cells as there are ``names``.

    A column without a name, such as R's row names, has the name ``""``. So have all the columns
    of a table without a header. Its number, from 1, stands for it among the ``labels``.
    """

    #: If so, numbers past the last named column would be lost, and are an error.
    counts_every_column = False

    def __init__(self, sheet: Sheet, start: Start, header: bool) -> None:
        self._sheet, self._start, self._reading = sheet, start, start.reading
        self.line, self.has_header, self._last_is_used = start.line, header, True
        self.names = [""] * max(len(start.first), min(len(start.cells), start.width))
        if header:
            self.names = [""] * start.has_row_names() + start.first
        self.labels = [cleaned(name) or str(i) for i, name in enumerate(self.names, 1)]

    def __iter__(self) -> Iterator[Line]:
        return self.lines(ragged=False)

    def lines(self, ragged: bool) -> Iterator[Line]:
        """A pass over the rows, in which ``ragged`` ones keep their own numbers of cells."""
        notes, width, found = self._sheet.notes, len(self.names), False
        is_worded = self.has_header and not all(map(is_number, self._start.first))
        header = self._start.cells if is_worded else None
        for line, cells in self._reading.lines(notes):
            if not any(cells):
                if len(cells) > 1 and self._reading.delimiter:
                    notes.add("rows whose cells are all empty", line)
            elif line < self.line or (line > self.line and self._reading.is_comment(cells)):
                notes.add("passed over as titles or comments", line)
            elif line == self.line and self.has_header:
                continue
            elif cells != header:
                found = True
                yield line, cells if len(cells) == width or ragged else self._fitted(line, cells)
            else:
                notes.add("the header is repeated", line)
        if not found:
            raise InputError(f"{self._sheet.name} has a header but no rows")

    def opening(self, ragged: bool = False) -> list[list[str]]:
        """The first rows."""
        return [cells for _, cells in itertools.islice(self.lines(ragged), OPENING_ROWS)]

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        """A row may go on with empty cells, or under the empty cells that end the header."""
        width, delimiter = len(self.names), self._reading.delimiter
        room, beyond = max(width, len(self._start.cells)), any(cells[width:])
        # A decimal comma moves cells out of the table, or into a last column that is not used.
        moved = beyond or (len(cells) > room and not self._last_is_used)
        is_split = delimiter == "," and moved and may_have_split_number(cells)
        if delimiter and (len(cells) < width or any(cells[room:]) or is_split):
            hint = "; a decimal comma needs quotes here, and a column needs a name" * is_split
            raise self._sheet.error(
                line, f"{len(cells)} cell{'s' * (len(cells) > 1)}, where {width} are expected{hint}"
            )
        if self.counts_every_column and has_numbers(cells[width:]):
            cause = "a column of numbers has no name in the header; name it, or give --only"
            raise self._sheet.error(line, cause)
        if beyond:
            self._sheet.notes.add("cells past the last named column are passed over", line)
        return (cells + [""] * width)[:width]  # a workbook does not store a row's last empty cells

    def span(self, text: str) -> Sequence[int]:
        """The columns that a name stands for, or a range such as ``depth..salinity``."""
        if found := self._named(text):
            return found
        for dots in re.finditer(r"(?=\.\.)", text):  # a name may have dots of its own
            first, last = self._named(text[: dots.start()]), self._named(text[dots.start() + 2 :])
            if first and last:
                return range(min(first + last), max(first + last) + 1)
        return []

    def _named(self, name: str, exactly: bool = True) -> list[int]:
        """The columns of this very name; or else of this name in any case or spacing."""
        spelled = str if exactly and name in self.labels else column_key
        return [i for i, label in enumerate(self.labels) if spelled(label) == spelled(name)]

    def spans(self, texts: Sequence[str]) -> list[int]:
        """The columns that some names or ranges stand for, each of which must be there."""
        if absent := [text for text in texts if not self.span(text)]:
            raise self._sheet.error(self.line, f"no column or range of columns {show(absent[0])}")
        return sorted({i for text in texts for i in self.span(text)})

    def place(self, name: str) -> int:
        """Where the one column of this name is."""
        if len(self._named(name, exactly=False)) > 1:
            raise self._sheet.error(self.line, f"there is more than one column {name}")
        return self.spans([name])[0]

    def use(self, places: Sequence[int], ignored: Sequence[str] = ()) -> None:
        """Note the columns other than these as not used."""
        self._last_is_used, used = len(self.names) - 1 in places, set(places)
        unused = [x for i, x in enumerate(self.names) if i not in used and x not in ignored]
        if unused:
            self._sheet.notes.add(f"columns not used: {listed([x or '(no name)' for x in unused])}")

    def numbers(self, places: Sequence[int]) -> Numbers:
        """The reader of the numbers in these columns. A workbook's text is read as in a CSV."""
        return Numbers(
            lambda: ([cells[i] for i in places] for _, cells in self),
            "," if self._reading.sheet else self._reading.delimiter,
            self._sheet.options.decimal,
        )
