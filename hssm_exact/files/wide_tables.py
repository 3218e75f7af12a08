"""Wide tables of counts, lists of abundances and histograms: the columns, and their cells.

A column is counted unless it names the rows, holds only text, or is left out by an option. What
its numbers look like never changes that; it can only raise one of the `doubts`.
"""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from ..guards.errors import InputError
from .cells import cleaned, has_numbers, is_missing, is_number
from .names import is_blank_name, is_id_word
from .options import Answer
from .sheets import Rows, Sheet

WHOLE = re.compile(r"(\d{1,18})(?:[.,]0\d?)?", re.ASCII)
_MAY_BE_ZERO = re.compile(r"[-–—.]*|n[/.]?[ad]\.?|nan", re.IGNORECASE)
_COUNT_LIKE = re.compile(f"{WHOLE.pattern}|{_MAY_BE_ZERO.pattern}|=.*", re.IGNORECASE)


class WideTable:
    """A table's ``columns``, as its first rows show them.

    The ``name_column``, if there is one, names the rows, and ``corner`` is the name above it. Of
    the other columns that are not ignored, some hold ``text`` and the rest are ``counted``.
    """

    def __init__(self, sheet: Sheet, rows: Rows) -> None:
        self.sheet, self.rows, self.options, self.names = sheet, rows, sheet.options, rows.labels
        rows.counts_every_column = not self.options.only
        self.opening = rows.opening()
        self.unnamed: list[str] = []  # the rows read so far whose names are missing
        self.columns = list(zip(*self.opening, strict=True))
        only = rows.spans(self.options.only)
        left_out = self._ignored_columns()
        self.is_indexed = rows.has_header and is_blank_name(rows.names[0])
        has_other_names = self.options.group or any(map(is_id_word, rows.names[1:2]))
        if self.is_indexed and has_other_names and not self._share_of_text(0):
            left_out.add(0)  # R and pandas number the rows, whatever names those have
        free = sorted(set(range(len(self.names))) - left_out - set(only))
        self.name_column = self._find_name_column(free)
        self.corner = "" if self.name_column is None else rows.names[self.name_column]
        self.text = [i for i in free if i != self.name_column and self._holds_text(i)]
        self.counted = sorted(set(only or free) - left_out - {self.name_column, *self.text})

    def _ignored_columns(self) -> set[int]:
        """A row's very name comes before a column's number, or its name in another spelling.

        A name such as Total may stand for a row and a column at once, but a number does not.
        """
        ignore, rows = self.options.ignore, self.rows
        row_names = set(self.columns[0]) - set(rows.names) if rows.has_header else set()
        spans = {name: rows.span(name) for name in ignore if name not in row_names}
        for_rows = [name for name in ignore if not (name.isdecimal() and spans.get(name))]
        self.options = self.sheet.options = replace(self.options, ignore=for_rows)
        return set(itertools.chain(*spans.values()))

    def _share_of_text(self, i: int) -> float:
        cells = self.columns[i]
        return sum(not (is_number(x) or _COUNT_LIKE.fullmatch(x)) for x in cells) / len(cells)

    def _holds_text(self, i: int) -> bool:
        is_lineage = self.names[i].lower() == "taxonomy"  # which may be empty in the first rows
        return not any(map(WHOLE.fullmatch, self.columns[i])) and (
            is_lineage or self._share_of_text(i) > 0
        )

    def _find_name_column(self, free: list[int]) -> int | None:
        """The one that the user names; or the first, if its name says so; or the first of text."""
        if self.options.group is not None:
            return self.rows.place(self.options.group)
        is_named = free and (is_id_word(self.names[free[0]]) or (self.is_indexed and free[0] == 0))
        if is_named and len(self.names) > 1 and not self.options.histogram:
            return free[0]
        return next((i for i in free if self._share_of_text(i) > 0.5), None)  # a word may be 1999

    def read(self) -> Iterator[tuple[int, str, dict[str, int]]]:
        """Each row's line, its name or else its position, and its counts by column."""
        for name, times in Counter(self.names[i] for i in self.counted).items():
            if times > 1:
                raise self.sheet.error(self.rows.line, f"there is more than one column {name}")
        self.rows.use(
            self.counted if self.name_column is None else [self.name_column, *self.counted]
        )
        count = functools.lru_cache(1 << 16, typed=True)(self.rows.numbers(self.counted).count)
        zeros = {"0", *self.options.zero}
        for position, (line, cells) in enumerate(self.rows, 1):
            cell = "" if self.name_column is None else cells[self.name_column]
            name = cleaned(cell) or f"row {position}"
            if self.name_column is not None and is_missing(cell, numeric=False):
                self.unnamed.append(name)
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
        named = self.rows.spans([self.options.count] if self.options.count else [])
        if len({*self.counted, *named}) != 2 or len(self.counted) < 2:
            cause = "a histogram has two columns of numbers, sizes and their frequencies"
            raise self.sheet.error(self.rows.line, cause)
        sizes, times = (self.names[i] for i in self.counted)
        if named == self.counted[:1]:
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
