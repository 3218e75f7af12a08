"""Files of draws: ``.npy``, or a table with a row for each draw or for each outcome."""

import array
import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ...files.cells import QUOTED_NA, Numbers, cleaned, column_key, is_missing, is_number
from ...files.options import Options
from ...files.sheets import HEADER_OR_NOT, Rows, Sheet
from ...files.sources import LARGEST_STREAMED, PathLike, Source, as_damage
from ...guards.budget import limit_memory
from ...guards.errors import InputError
from .forms import ROWS_PEEKED, are_block_sizes

_NUMPY = b"\x93NUMPY"
_BOOKKEEPING = {"", "unnamed:0", "index", "id", "draw", "replicate", "iteration", "iter", "chain"}
_TALLY_NAMES = {"freq", "frequency", "frequencies", "times", "observed", "draws", "count", "n"}
_COUNT_NAMES = {"clusters", "numclusters", "count", "k"}
_NUMBERED = re.compile(r"(.*\D)(\d{1,9})")
_BYTES_A_CHARACTER = 12
_NUMBERS = Numbers()

_Draws: TypeAlias = np.ndarray | Counter[int] | list[list[int]]


class FileOfDraws(NamedTuple):
    """A row for each draw, or a tally of counts; notes on the reading; and what a draw is."""

    draws: _Draws
    notes: tuple[str, ...] = ()
    kind: str | None = None


def read_draws(path: PathLike, customers: int, options: Options, kind: str | None) -> FileOfDraws:
    """Labels or block sizes of so many customers, a column of counts, or a tally of counts."""

    def read(sheet: Sheet) -> tuple[_Draws, str | None]:
        rows = sheet.table()
        columns = _columns(sheet, rows)
        if kind == "tally" or (
            kind != "labels" and _is_tally(sheet, rows, columns, customers, kind)
        ):
            return _tally(sheet, rows, _tally_columns(sheet, rows, columns)), "counts"
        opening = (cells for _, cells in _ragged(rows, columns))
        if kind == "block-sizes" or (kind is None and _are_block_sizes(opening, customers)):
            return _whole_rows(sheet, rows, columns, _ragged(rows, columns)), "block-sizes"
        is_count = kind == "counts" or column_key(rows.names[columns[0]]) in _COUNT_NAMES
        if len(columns) == 1 and (customers > 1 or is_count):
            return _tally(sheet, rows, columns), kind or "counts"
        numbered = [i for i in columns if _NUMBERED.fullmatch(rows.names[i])]
        columns = numbered if len(numbered) == customers else columns
        _check_labels(sheet, rows, columns, customers)
        return _labels(sheet, rows, _by_customer(rows, columns)), kind or "labels"

    return _opened(path, options, kind, read)


def read_numbers(path: PathLike, options: Options) -> FileOfDraws:
    """A row of whole numbers for each draw, or a tally of one number."""

    def read(sheet: Sheet) -> tuple[_Draws, None]:
        rows = sheet.table()
        columns = _columns(sheet, rows)
        if len(columns) == 2 and _names_frequencies(rows, columns):
            return _tally(sheet, rows, columns), None
        cells = ((line, [row[i] for i in columns]) for line, row in rows)
        return _whole_rows(sheet, rows, columns, cells), None

    return _opened(path, options, None, read)


def _opened(
    path: PathLike,
    options: Options,
    kind: str | None,
    read: Callable[[Sheet], tuple[_Draws, str | None]],
) -> FileOfDraws:
    with Source(path, options.encoding, LARGEST_STREAMED) as source:
        binary = source.head.startswith(_NUMPY)
        size = source.size * (2 if binary else _BYTES_A_CHARACTER)
        limit_memory(f"reading {source.name}", size, "give fewer draws")
        if binary:
            with as_damage(f"cannot read {source.name} as a NumPy array"):
                return FileOfDraws(np.load(source.binary(), allow_pickle=False), (), kind)
        sheet = Sheet(source, options)
        draws, kind = read(sheet)
        return FileOfDraws(draws, tuple(sheet.notes), kind)


def _columns(sheet: Sheet, rows: Rows) -> list[int]:
    """Those that the user gives; else all but those that number the draws."""
    keys = [column_key(name) if rows.has_header else "x" for name in rows.names]
    kept = [i for i, key in enumerate(keys) if key not in _BOOKKEEPING]
    return rows.spans(sheet.options.only) or kept or [len(keys) - 1]


def _names_frequencies(rows: Rows, columns: list[int]) -> bool:
    return column_key(rows.names[columns[-1]]) in _TALLY_NAMES


def _is_tally(
    sheet: Sheet, rows: Rows, columns: list[int], customers: int, kind: str | None
) -> bool:
    """Whether the last column says how often each count in the column before it was drawn.

    pandas writes both a tally and a series of draws as an index and a column ``count``. But a
    tally has at most one row for each possible count.
    """
    if len(columns) > 2 or not _names_frequencies(rows, columns):
        return False
    if len(columns) == 2:
        return True
    if len(rows.names) != 2 or column_key(rows.names[0]) or sheet.options.only or kind:
        return False
    head = list(itertools.islice(rows, customers + 2))
    if len(head) > customers + 1:
        return False
    if any(times.isdecimal() and float(times) > customers for _, (_, times) in head):
        return True
    answers = [{"kind": "tally"}, {"kind": "counts"}]
    raise sheet.error(rows.line, "a row may be a count and its frequency, or a draw", answers)


def _tally_columns(sheet: Sheet, rows: Rows, columns: list[int]) -> list[int]:
    """The counts and their frequencies. pandas puts the counts in its index."""
    if len(columns) > 2 or not columns[-1]:
        raise sheet.error(rows.line, "a tally has a column of counts, and one of their frequencies")
    return columns if len(columns) == 2 else [columns[0] - 1, columns[0]]


def _ragged(rows: Rows, columns: list[int]) -> Iterator[tuple[int, list[str]]]:
    """Rows of any length, which may have been filled up with missing values."""
    unused = set(range(len(rows.names))) - set(columns)
    for line, cells in rows.lines(ragged=True):
        yield line, [x for i, x in enumerate(cells) if i not in unused and not is_missing(x)]


def _are_block_sizes(rows: Iterator[list[str]], customers: int) -> bool:
    return are_block_sizes(list(itertools.islice(rows, ROWS_PEEKED)), customers)


def _whole_rows(
    sheet: Sheet, rows: Rows, columns: list[int], cells: Iterator[tuple[int, list[str]]]
) -> list[list[int]]:
    rows.use(columns)
    count, draws = functools.lru_cache(1 << 16)(rows.numbers(columns[:1]).count), []
    for line, row in cells:
        try:
            draws.append([count(cell, "a count") for cell in row])
        except ValueError as cause:
            raise sheet.error(line, cause) from None
    return draws


def _tally(sheet: Sheet, rows: Rows, columns: list[int]) -> Counter[int]:
    """From a column of counts, with or without a column of how often each was drawn."""
    rows.use(columns)
    count = functools.lru_cache(1 << 16)(rows.numbers(columns).count)
    tally: Counter[int] = Counter()
    for line, cells in rows:
        try:
            outcome, *times = (count(cells[i], "a count") for i in columns)
        except ValueError as cause:
            is_absent = any(is_missing(cells[i]) for i in columns)
            raise sheet.error(line, "a value is missing" if is_absent else cause) from None
        tally[outcome] += times[0] if times else 1
    if len(columns) > 1:
        sheet.notes.add(f"read as a tally of {tally.total()} draws")
    return tally


def _check_labels(sheet: Sheet, rows: Rows, columns: list[int], customers: int) -> None:
    """Ask, unless there is a column for each customer and the first row is surely a draw."""
    names = [rows.labels[i] for i in columns]
    if any(column_key(name) in ("weight", "probability", "proportion") for name in names):
        raise InputError(f"{sheet.name} has shares; give the frequencies as numbers of draws")
    counts = [name for name in names if column_key(name) in _COUNT_NAMES]
    is_alphabet = all(len(name) == 1 for name in names)  # then k is a customer
    if len(columns) != customers or (counts and not is_alphabet and not sheet.options.only):
        times = [f"..{x}" for x in names if column_key(x) in _TALLY_NAMES and x not in counts]
        cause = (
            f"there are {len(columns)} columns of draws; the sizes call for {customers} columns of "
            "labels, one of counts, or block sizes that add up to that"
        )
        raise sheet.error(
            rows.line,
            cause,
            [{"only": x + "".join(times[:1])} for x in counts]
            or [{"kind": "tally"}] * (len(names) == 2),
        )
    if not rows.has_header and sheet.options.header is None:
        # Labels that start from 0 do not run 1, 2, 3, ..., but the numbers of the customers do.
        first, *later = rows.opening()
        if first == rows.labels and later and all("0" in cells for cells in later):
            cause = "this may be a draw, or the customers' numbers"
            raise sheet.error(rows.line, cause, HEADER_OR_NOT)


def _by_customer(rows: Rows, columns: list[int]) -> list[int]:
    """Columns such as z1, z10, z2 are numbered by their customers, though sorted as text."""
    found = {i: name for i in columns if (name := _NUMBERED.fullmatch(rows.names[i]))}
    if len(found) < len(columns) or len({name[1] for name in found.values()}) > 1:
        return columns
    return sorted(columns, key=lambda i: int(found[i][2]))


@functools.lru_cache(1 << 16, typed=True)
def _label(cell: str) -> tuple[str, bool]:
    """The label, and whether it is a number. ``1.0`` is ``1``, but ``1.10`` is not ``1.1``."""
    if is_missing(cell) and cell != QUOTED_NA:
        raise InputError("a value is missing")
    if not is_number(cell):
        return cleaned(cell), False
    try:
        number = _NUMBERS.read(cell.replace(",", "."), "a label")
    except ValueError:
        return cell, True
    if isinstance(number, float):
        return cell, False
    return str(number) if number.denominator == 1 else cell, True


def _labels(sheet: Sheet, rows: Rows, columns: list[int]) -> np.ndarray:
    rows.use(columns)
    draws, worded = array.array("i"), array.array("q")
    for line, cells in rows:
        try:
            labels = [_label(cells[i]) for i in columns]
        except InputError as cause:
            raise sheet.error(line, cause) from None
        codes: dict[str, int] = {}
        draws.extend(codes.setdefault(label, len(codes)) for label, _ in labels)
        if not all(numeric for _, numeric in labels):
            worded.append(line)
    if 0 < len(worded) < len(draws) / len(columns) / 2:
        raise sheet.error(worded[0], "this row has text, where the others have numbers")
    return np.asarray(draws).reshape(-1, len(columns))
