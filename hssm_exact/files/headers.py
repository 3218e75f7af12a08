"""Where in a file the table starts: its delimiter, its titles and its header."""

import itertools
import re
import statistics
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .cells import column_key, has_numbers, is_number
from .formats import Line, Reading

OPENING_ROWS = 50


def filled(cells: list[str]) -> list[str]:
    """The cells up to the last that has content."""
    return list(itertools.dropwhile("".__eq__, cells[::-1]))[::-1]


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
        is_marked = self.cells[0] == "#" and self.reading.delimiter == " " and any(self.cells[1:])
        return filled(self.cells[1:] if is_marked else self.cells)

    def is_title(self) -> bool:
        """Whether the row is text that does not fit the table."""
        excess = len(self.first) - self.width
        if self.reading.is_comment(self.cells):
            return excess != 0 or has_numbers(self.first) or self.cells[0].startswith("```")
        are_data = list(map(has_numbers, self.below))
        header_follows = not all(are_data[:1])
        if has_numbers(self.first):
            return excess < -1 and not all(are_data[:5])
        if len(self.first) == self.width == 1:  # but a list of names has no numbers further down
            return header_follows and any(are_data[:4]) and are_data[-1]
        is_short = excess < -1 or (len(self.first) == 1 and not self.has_row_names())
        return is_short or (header_follows and excess > 0)

    def rank(self, names: Sequence[str]) -> tuple[int, bool, bool]:
        """How many of the names the row has, whether it is wide enough, and whether it fits.

        Of two rows, the one with the greater rank is the likelier start. A title may have the
        names among its words, so a row split at spaces does not fit if the next has them too.
        """
        keys = set(map(column_key, names))
        found = len(keys.intersection(map(column_key, self.first))) if keys else 0
        if not found:
            return 0, False, not self.is_title()
        second = filled(next(iter(self.below), []))
        spare = len(self.first) - len(second)
        is_above_header = self.reading.delimiter == " " and keys <= set(map(column_key, second))
        fits = (spare == 0 or not self.is_title()) and not is_above_header
        return found, spare >= 0 or self.has_row_names(), fits

    def has_row_names(self) -> bool:
        """Whether each row starts with a name that has no name above it, as R's write.table does.

        The rows might instead end in a column without a name, or have a decimal comma. So the
        names must be in R's quotes, or number the rows, or be words beside whole numbers.
        """
        rows, reading = self.below, self.reading
        names = [cells[0] for cells in rows if len(cells) == len(self.first) + 1]
        if not (reading.delimiter and self.cells[-1] and any(cells[-1] for cells in rows)):
            return False
        if len(set(names)) < len(rows) or reading.quoted:
            return len(set(names)) == len(rows)
        if reading.delimiter == "," and all(map(may_have_split_number, rows)):
            return False
        are_worded = all(_is_word(name) and "".join(rest).isdecimal() for name, *rest in rows)
        is_index = names == [str(i + 1) for i in range(len(rows))]
        return is_index or (are_worded and len(self.first) > 1)

    def is_header(self) -> bool | None:
        """Whether the row is a header; ``None`` where it may be, or may be data."""
        first, second = self.first, next(iter(self.below), self.first)
        if self.line == 0 or first[0] == "" or (self.has_row_names() and not is_number(second[0])):
            return True  # the keys of JSON, or the header above the rows' names
        over_numbers = [x for x, y in zip(first, second, strict=False) if is_number(y)]
        if any(map(_is_word, over_numbers)):
            return (
                None
                if has_numbers(first) and first[0] not in filter(_is_word, over_numbers)
                else True
            )
        if first == [str(i) for i in range(len(first))]:
            return None
        # Draws may be labelled by words, but those come again.
        return len(set(filter(_is_word, first)).difference(*self.below)) == len(first)


def _is_word(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not is_number(cell)


def starts(readings: Sequence[Reading]) -> list[Start]:
    """Each of the first rows under each reading, and first those of the likeliest reading.

    That one splits the most rows into several cells, some of them numbers. Only the later half of
    the first rows is judged, to avoid titles.
    """
    found: list[tuple[int, Start]] = []
    for reading in readings:
        opening = list(itertools.islice(_with_content(reading), OPENING_ROWS))
        if reading.delimiter and not opening:  # the text has delimiters alone
            return []
        rows = [(line, cells) for line, cells in opening if not reading.is_comment(cells)]
        later = [filled(cells) for _, cells in rows[len(rows) // 2 :]]
        width = statistics.mode([*map(len, later)] or [0])
        merit = sum((len(x) > 1) + has_numbers(x) for x in later if len(x) > 1 or reading.sheet)
        for line, cells in opening:
            below = [cells for other, cells in rows if other > line]
            found.append((merit, Start(reading, line, cells, below, width)))
    return [start for _, start in sorted(found, key=lambda pair: -pair[0])]


def _with_content(reading: Reading) -> Iterator[Line]:
    """Of a long run of comments, only the last few may be a header."""
    rows = (row for row in reading.lines(None) if any(row[1]))
    for are_comments, run in itertools.groupby(rows, lambda row: reading.is_comment(row[1])):
        yield from deque(run, 3) if are_comments else run  # noqa: B031
