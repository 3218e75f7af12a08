"""Wide tables of counts, lists of abundances and histograms: the columns, and their cells.

A column is counted unless it names the rows, holds only text, or is left out by an option. What
its numbers look like never changes that; it can only raise one of the `doubts`.
"""

import functools
import re
from collections import Counter
from collections.abc import Iterator

from ..guards.errors import InputError
from .cells import cleaned, has_numbers, is_number
from .names import names_labels, names_nothing
from .options import Answer
from .sheets import Rows, Sheet

WHOLE = re.compile(r"(\d{1,18})(?:[.,]0\d?)?", re.ASCII)
_MAY_BE_ZERO = re.compile(r"[-–—.]*|n[/.]?[ad]\.?|nan", re.IGNORECASE)
_COUNT_LIKE = re.compile(f"{WHOLE.pattern}|{_MAY_BE_ZERO.pattern}|=.*", re.IGNORECASE)


class WideTable:
    """A table's ``columns``, as its first rows show them.

    The column ``label``, if there is one, names the rows, and ``corner`` is the name above it. Of
    the other columns that are not ignored, some hold ``text`` and the rest are ``counted``.
    """

    def __init__(self, sheet: Sheet, rows: Rows) -> None:
        self.sheet, self.rows, self.options, self.names = sheet, rows, sheet.options, rows.labels
        self.opening = rows.opening()
        self.columns = list(zip(*self.opening, strict=True))
        only = rows.spans(self.options.only)
        left_out = {i for name in self.options.ignore for i in rows.span(name)}
        self.is_indexed = rows.has_header and names_nothing(rows.names[0])
        if self.is_indexed and (self.options.group or any(map(names_labels, rows.names[1:2]))):
            left_out.add(0)  # R and pandas number the rows, whatever names those have
        free = sorted(set(range(len(self.names))) - left_out - set(only))
        self.label = self._label(free)
        self.corner = "" if self.label is None else rows.names[self.label]
        self.text = [i for i in free if i != self.label and self._holds_text(i)]
        self.counted = sorted(set(only or free) - left_out - {self.label, *self.text})

    def _share_of_text(self, i: int) -> float:
        cells = self.columns[i]
        return sum(not (is_number(x) or _COUNT_LIKE.fullmatch(x)) for x in cells) / len(cells)

    def _holds_text(self, i: int) -> bool:
        is_lineage = self.names[i].lower() == "taxonomy"  # which may be empty in the first rows
        return not any(map(WHOLE.fullmatch, self.columns[i])) and (
            is_lineage or self._share_of_text(i) > 0
        )

    def _label(self, free: list[int]) -> int | None:
        """The one that the user names; or the first, if it has names; or the first of text."""
        if self.options.group is not None:
            return self.rows.place(self.options.group)
        if free and len(self.names) > 1 and not self.options.histogram:
            is_named = names_labels(self.names[free[0]]) or (self.is_indexed and free[0] == 0)
            if is_named or self._share_of_text(free[0]) > 0.5:  # a word may be 1999
                return free[0]
        return next(filter(self._holds_text, free), None)

    def read(self) -> Iterator[tuple[int, str, dict[str, int]]]:
        """Each row's line, its name or else its position, and its counts by column."""
        for name, times in Counter(self.names[i] for i in self.counted).items():
            if times > 1:
                raise self.sheet.error(self.rows.line, f"there is more than one column {name}")
        self.rows.use(self.counted if self.label is None else [self.label, *self.counted])
        count = functools.lru_cache(1 << 16, typed=True)(self.rows.numbers(self.counted).count)
        zeros = {"0", *self.options.zero}
        for position, (line, cells) in enumerate(self.rows, 1):
            name = ("" if self.label is None else cleaned(cells[self.label])) or f"row {position}"
            row = {}
            for i in [] if name in self.options.ignore else self.counted:
                if cells[i] not in zeros:
                    try:
                        row[self.names[i]] = count(cells[i], "the count")
                    except InputError as error:
                        cell = f"the count of {name} in column {self.names[i]}"
                        cause = getattr(error, "cause", str(error)).replace("the count", cell, 1)
                        answers = getattr(error, "answers", self._remedies(name, cells, i))
                        raise self.sheet.error(line, cause, answers) from None
            yield line, name, row

    def _remedies(self, row: str, cells: list[str], faulty: int) -> list[Answer]:
        """A cell is no count. It may stand for 0, or its row or its column may hold no counts."""
        zero = [{"zero": [cells[faulty]]}] if _MAY_BE_ZERO.fullmatch(cells[faulty]) else []
        if len(self.counted) > 1 and not has_numbers(cells):
            return [{"ignore": [row]}, *zero]
        fine = {
            i: sum(map(bool, map(_COUNT_LIKE.fullmatch, self.columns[i]))) for i in self.counted
        }
        measured = [i for i in fine if 2 * fine[i] <= len(self.opening)]
        if zero or faulty not in measured or len(measured) > len(self.counted) - 2:
            return [*zero]
        names = [self.names[i] for i in measured]
        is_block = 0 < measured[-1] - measured[0] < 2 * len(names)
        return [{"ignore": [f"{names[0]}..{names[-1]}"] if is_block else names}]

    def histogram(self) -> tuple[str, dict[int, int]]:
        """In words which of two columns has the sizes, and how many clusters have each size."""
        if self.is_indexed and len(self.counted) == 3:
            del self.counted[0]
        if len(self.counted) != 2:
            cause = "a histogram has two columns of numbers, sizes and their frequencies"
            raise self.sheet.error(self.rows.line, cause)
        sizes, times = (self.names[i] for i in self.counted)
        if self.options.count and self.rows.place(self.options.count) == self.counted[0]:
            sizes, times = times, sizes
        frequencies: dict[int, int] = {}
        for line, _, row in self.read():
            if (size := row.get(sizes, 0)) in frequencies:
                cause = f"the size {size} has an earlier row too; --count names the other column"
                raise self.sheet.error(line, cause)
            if size == 0:
                self.sheet.notes.add("clusters of size 0 were not seen, and are left out", line)
            elif row.get(times):
                frequencies[size] = row[times]
        return f"sizes in column {sizes}; clusters of each size in column {times}", frequencies
