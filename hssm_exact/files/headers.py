"""Where in a file the table starts: its delimiter, its titles and its header."""

import itertools
import re
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from .cells import column_key, has_numbers, is_number
from .formats import Line, Reading

OPENING_ROWS = 50


def filled(cells: list[str]) -> list[str]:
    """The cells up to the last that has content."""
    return list(itertools.dropwhile("".__eq__, cells[::-1]))[::-1]


def is_comment(cells: list[str]) -> bool:
    """Whether a row is a remark after ``#``, a fence of Markdown, or QIIME 2's second header."""
    if cells[0] == "#":
        return not is_number(cells[-1])
    return cells[0].startswith(("# ", "```", "#q2:types")) and not has_numbers(cells[1:])


def may_have_split_number(cells: list[str]) -> bool:
    """Whether a decimal comma could have cut a number in two, in a row without decimal points."""
    row = ",".join(["", *cells, ""])
    return bool(re.search(r",[+-]?\d+,\d+([eE][+-]?\d+)?,", row)) and not re.search(r"\d\.\d", row)


class Start(NamedTuple):
    """A row at which a table may start, the rows ``below`` it, and the table's usual ``width``."""

    reading: Reading
    line: int
    cells: list[str]
    below: list[list[str]]
    width: int

    @property
    def first(self) -> list[str]:
        """The row's content, without the ``#`` that NumPy puts before a header."""
        is_marked = self.cells[0] == "#" and len(filled(self.cells)) > self.width
        return filled(self.cells[1:] if is_marked else self.cells)

    def is_title(self) -> bool:
        """Whether the row is text that does not fit the table. R's header is one cell short."""
        excess = len(self.first) - self.width
        if is_comment(self.cells):
            return excess != 0 or self.cells[0].startswith("```")
        if all(map(is_number, self.first)):
            return False
        header_follows = bool(self.below) and not has_numbers(self.below[0])
        return excess < -1 or (header_follows and (excess > 0 or len(self.first) == 1))

    def rank(self, names: Sequence[str]) -> tuple[int, bool, bool]:
        """How likely this is the first row, which has these names. A title may have them too."""
        found = len({*map(column_key, names)} & {*map(column_key, self.first)}) if names else 0
        has_room = len(self.first) + self.reading.quoted >= self.width
        return found, found > 0 and has_room, not self.is_title()

    def has_row_names(self) -> bool:
        """Whether each row starts with a name of its own that has no name above it, as R's do.

        Without R's quotes, one more cell after a comma may as well come from a decimal comma.
        """
        rows, is_bare_csv = self.below, self.reading.delimiter == "," and not self.reading.quoted
        if is_bare_csv and all(map(may_have_split_number, rows)):
            return False
        names = {cells[0] for cells in rows if len(cells) == len(self.first) + 1}
        return bool(self.cells[-1]) and len(names) == len(rows) and any(x[-1] for x in rows)

    def is_header(self) -> bool | None:
        """Whether the row is a header; ``None`` for 0, 1, 2, ..., which may be either."""
        first, second = self.first, next(iter(self.below), self.first)
        if self.line == 0 or first[0] == "" or (self.has_row_names() and not is_number(second[0])):
            return True  # the keys of JSON, or the header above the rows' names
        if any(_is_word(x) and is_number(y) for x, y in zip(first, second, strict=False)):
            return True
        if first == [str(i) for i in range(len(first))]:
            return None
        # Draws may be labelled by words, but those come again.
        return len(set(filter(_is_word, first)).difference(*self.below)) == len(first)


def _is_word(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not is_number(cell)


def starts(readings: Sequence[Reading]) -> list[Start]:
    """Each of the first rows under each reading, and first those of the likeliest reading.

    That is the one that parts the most rows, and parts numbers off them. Titles have no say, so
    only the later half of the rows is asked.
    """
    found: list[tuple[int, Start]] = []
    for reading in readings:
        with_content = (row for row in reading.lines(None) if any(row[1]))
        opening: list[Line] = list(itertools.islice(with_content, OPENING_ROWS))
        rows = [cells for _, cells in opening]
        if reading.delimiter and not rows:  # the text has delimiters alone
            return []
        later = list(map(filled, rows[len(rows) // 2 :]))
        merit = sum((len(x) > 1) + has_numbers(x) for x in later if len(x) > 1 or reading.sheet)
        for i, (line, cells) in enumerate(opening, 1):
            below = list(itertools.filterfalse(is_comment, rows[i:]))
            width = statistics.mode(map(len, later))
            found.append((merit, Start(reading, line, cells, below, width)))
    return [start for _, start in sorted(found, key=lambda pair: -pair[0])]
