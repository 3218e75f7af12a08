"""Where in a file the table starts: its delimiter or sheet, its titles and its header."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .cells import Quoted, column_key, is_number
from .formats import Line, Reading


class TableStart(NamedTuple):
    """A reading, its first rows, and how many of those are titles."""

    reading: Reading
    rows: list[Line]
    titles: int = 0

    @property
    def first(self) -> list[str]:
        """The table's first row, without the ``#`` that NumPy puts before a header."""
        cells = self.rows[self.titles][1]
        commented = cells[0] == "#" and bool(self.below) and len(self.below[0]) < len(cells)
        return cells[1:] if commented else cells

    @property
    def below(self) -> list[list[str]]:
        """The rows after that one."""
        return [cells for _, cells in self.rows[self.titles + 1 :] if not is_comment(cells)]


def is_comment(cells: list[str]) -> bool:
    """Whether a row is a remark after ``#``, or a fence of Markdown."""
    if cells[0][:1] not in ("#", "`"):
        return False
    if cells[0].startswith("```"):
        return len(cells) == 1
    if isinstance(cells[0], Quoted):
        return False
    if cells[0] == "#q2:types":  # QIIME 2's second header
        return True
    if cells[0] == "#":
        return not any(map(is_number, filter(None, cells[-1:])))
    return cells[0].startswith("# ") and not any(map(is_number, filter(None, cells[1:])))


def filled(cells: list[str]) -> list[str]:
    """The cells up to the last that has content."""
    return cells[: max((i for i, cell in enumerate(cells) if cell), default=0) + 1]


def by_names(openings: Sequence[TableStart], names: Sequence[str]) -> TableStart:
    """The row that has most of these names.

    A title may have them too, among its words. So a row counts for more if it is as wide as the
    next one, and of rows that are split at spaces the last counts most.
    """
    needed = set(map(column_key, names))

    def faults(start: TableStart) -> tuple[int, ...]:
        missing = len(needed - set(map(column_key, start.first)))
        ahead = [len(filled(cells)) - len(filled(start.first)) for cells in start.below[:3]]
        fits = not ahead or any(abs(gap) <= 1 for gap in ahead)
        spaced = start.reading.delimiter == " "
        place = [cells for _, cells in start.rows].index(start.rows[start.titles][1])
        rank = -place if spaced and not missing else place
        return missing, spaced, not fits, rank, -len(start.first)

    return min((s._replace(titles=i) for s in openings for i in range(len(s.rows))), key=faults)


def by_shape(openings: Sequence[TableStart], ragged: bool = False) -> TableStart | None:
    """The first row after any titles, under the delimiter that gives rows of one width."""

    def usual_width(start: TableStart) -> int:
        widths = [len(filled(cells)) for _, cells in start.rows]
        return Counter(widths[len(widths) // 2 :]).most_common(1)[0][0]

    def merit(start: TableStart) -> tuple[int, ...]:
        if not start.reading.delimiter:  # of a workbook's sheets, the first that ends in numbers
            return (any(map(is_number, filter(None, start.rows[-1][1]))),)
        if ragged:
            return (
                sum(1 for _, cells in start.rows for cell in cells if cell and is_number(cell)),
            )
        # A semicolon or a tab beside commas makes those decimal commas; but not a semicolon that
        # parts neither numbers nor the first row, as in the lineage k__Bacteria;p__Firmicutes.
        first, last = start.rows[0][1], start.rows[-1][1]
        outranks_commas = start.reading.delimiter == "\t"
        if start.reading.delimiter == ";":
            outranks_commas = len(first) > 1 or any(map(is_number, filter(None, last)))
        unsplit = sum(1 for cell in last if ";" in cell or "," in cell)
        return usual_width(start) > 1, outranks_commas, -unsplit

    start = max(openings, key=merit)
    width, rows = usual_width(start), [filled(cells) for _, cells in start.rows]
    for i, cells in enumerate(rows):
        words = not any(map(is_number, filter(None, cells)))
        more_words = i + 1 < len(rows) and not is_number(rows[i + 1][-1])
        names = start._replace(titles=i).first
        too_wide = len(filled(names)) > width and (more_words or cells[0].startswith("#"))
        short = len(cells) < width - 1 or (len(cells) == 1 and more_words)
        remark = cells[0].startswith(("#", "```")) and len(filled(names)) != width
        if not (remark or (words and (short or too_wide))):
            return start._replace(titles=i)
    return None


def starts_with_names(start: TableStart) -> bool | None:
    """Whether the first row is a header; ``None`` for 0, 1, 2, ..., which may be either."""
    first = filled(start.first)
    if first[0] == "" or start.rows[start.titles][0] == 0:
        return True
    if start.below and _has_worded_row_names(start):
        return True
    later = {cell for cells in start.below for cell in cells}
    if not any(map(is_number, first)):
        columns = zip(*start.below, strict=False)
        numbers_below = any(all(cell and is_number(cell) for cell in cells) for cells in columns)
        return numbers_below or (len(set(first)) == len(first) and later.isdisjoint(first))
    return None if first == [str(i) for i in range(len(first))] else False


def has_row_names(start: TableStart) -> bool:
    """Whether each row starts with a name that has no name above it, as R writes them."""
    width, rows = len(start.first), start.below
    if not start.first[-1] or not all(len(cells) == width + 1 for cells in rows):
        return False
    names = [cells[0] for cells in rows]
    if _has_worded_row_names(start) and not isinstance(names[0], Quoted):
        return True
    # Under a bare header, one more cell after a comma may as well come from a decimal comma.
    like_r = isinstance(start.first[0], Quoted) or start.reading.delimiter != ","
    if like_r and all(isinstance(name, Quoted) for name in names):
        return len(set(names)) == len(names) and any(c[-1] or type(c[-1]) is Quoted for c in rows)
    counted = len(rows) > 1 and names == [str(i + 1) for i in range(len(rows))]
    return counted and all(cells[-1] for cells in rows)


def _has_worded_row_names(start: TableStart) -> bool:
    """Whether each later row is a word of its own, and a number under each cell of the first."""
    rows, width = start.below, len(start.first)
    if len({cells[0] for cells in rows}) < len(rows) or start.reading.delimiter in (",", ""):
        return False
    return all(
        len(numbers) == width and not is_number(name) and all(map(str.isdecimal, numbers))
        for name, *numbers in rows
    )
