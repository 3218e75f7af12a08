"""Files of draws: ``.npy``, or a table with a row for each draw or for each outcome."""

import array
import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ...files.cells import Numbers, Quoted, column_key, is_missing, is_number
from ...files.sheets import SAY_WHICH, Rows, Sheet
from ...files.sources import LARGEST_STREAMED, NUMPY, PathLike, Source
from ...guards.budget import limit_memory
from ...guards.errors import InputError
from .forms import ROWS_PEEKED, are_block_sizes

_BOOKKEEPING = {"", "unnamed:0", "index", "id", "draw", "replicate", "iteration", "iter", "chain"}
_TALLY_NAMES = {"freq", "frequency", "frequencies", "times", "observed", "draws"}
_SHARE_NAMES = {"weight", "probability", "proportion"}
_COUNT_NAMES = ("clusters", "numclusters", "count", "k")
_NUMBERED = re.compile(r"(.*\D)(\d{1,9})")
_BYTES_A_CHARACTER = 12
_NUMBERS = Numbers(tuple)


_Draws: TypeAlias = np.ndarray | Counter[int] | list[list[int]]


class FileOfDraws(NamedTuple):
    """A row for each draw, or a tally of counts; notes on the reading; and what a draw is."""

    draws: _Draws
    notes: tuple[str, ...] = ()
    kind: str | None = None


def read_draws(
    path: PathLike, customers: int, header: bool | None, kind: str | None = None
) -> FileOfDraws:
    """Labels or block sizes of so many customers, a column of counts, or a tally of counts."""

    def read(sheet: Sheet) -> tuple[_Draws, str | None]:
        if kind == "block-sizes" or (kind is None and _has_block_sizes(sheet, customers, header)):
            return list(_whole_rows(sheet, sheet.table(header, ragged=True), True)), "block-sizes"
        rows = sheet.table(header)
        if kind != "labels" and (times := _tally_column(sheet, rows, customers)):
            return _tally(sheet, rows, [times - 1, times]), "counts"
        columns = _columns(sheet, rows, customers)
        named = kind == "counts" or column_key(rows.names[columns[0]]) in _COUNT_NAMES
        if len(columns) == 1 and (customers > 1 or named):
            return _tally(sheet, rows, columns), kind or "counts"
        if header is None and not rows.has_header:
            _check_first_row(sheet, rows)
        return _labels(sheet, rows, columns), kind or "labels"

    return _opened(path, kind, read)


def read_numbers(path: PathLike, header: bool | None) -> FileOfDraws:
    """A row of whole numbers for each draw, or a tally of one number."""

    def read(sheet: Sheet) -> tuple[_Draws, None]:
        rows = sheet.table(header)
        if len(rows.names) == 2 and column_key(rows.names[1]) in _TALLY_NAMES:
            return _tally(sheet, rows, [0, 1]), None
        return list(_whole_rows(sheet, rows, False)), None

    return _opened(path, None, read)


def _opened(
    path: PathLike, kind: str | None, read: Callable[[Sheet], tuple[_Draws, str | None]]
) -> FileOfDraws:
    with Source.open(path, LARGEST_STREAMED) as source:
        binary = source.head.startswith(NUMPY)
        size = source.size * (2 if binary else _BYTES_A_CHARACTER)
        limit_memory(f"reading {source.name}", size, "give fewer draws")
        if binary:
            return FileOfDraws(_array(source), (), kind)
        sheet = Sheet(source)
        draws, kind = read(sheet)
        return FileOfDraws(draws, tuple(sheet.notes), kind)


def _check_first_row(sheet: Sheet, rows: Rows) -> None:
    """Labels that start from 0 do not run 1, 2, 3, ..., but the numbers of the customers do."""
    first, *later = (cells for _, cells in itertools.islice(rows, ROWS_PEEKED))
    numbers_customers = first == [str(i + 1) for i in range(len(first))]
    if numbers_customers and later and all("0" in cells for cells in later):
        raise sheet.error(rows.line, f"this may be a draw or the customers' numbers; {SAY_WHICH}")


def _bookkeeping(rows: Rows) -> list[int]:
    """The columns that number the draws."""
    keys = map(column_key, rows.names if rows.has_header else [])
    return [i for i, key in enumerate(keys) if key in _BOOKKEEPING]


def _has_block_sizes(sheet: Sheet, customers: int, header: bool | None) -> bool:
    try:
        rows = sheet.table(header, ragged=True)
        skipped = _bookkeeping(rows)
        opening = [
            [cell for i, cell in enumerate(cells) if i not in skipped and not is_missing(cell)]
            for _, cells in itertools.islice(rows, ROWS_PEEKED)
        ]
    except InputError:
        return False
    tally = not _TALLY_NAMES.isdisjoint(map(column_key, rows.names))
    return not tally and are_block_sizes(opening, customers)


def _whole_rows(sheet: Sheet, rows: Rows, ragged: bool) -> Iterator[list[int]]:
    skipped = _bookkeeping(rows)
    rows.use([i for i in range(len(rows.names)) if i not in skipped])
    count = functools.lru_cache(1 << 16)(
        rows.numbers([0] if ragged else range(len(rows.names))).count
    )
    for line, cells in rows:
        kept = (cell for i, cell in enumerate(cells) if i not in skipped)
        try:
            yield [count(cell, "a count") for cell in kept if not (ragged and is_missing(cell))]
        except ValueError as cause:
            raise sheet.error(line, cause) from None


def _array(source: Source) -> np.ndarray:
    try:
        return np.lib.format.read_array(source.binary(), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"cannot read {source.name} as a NumPy array: {error}") from None


def _tally_column(sheet: Sheet, rows: Rows, customers: int) -> int | None:
    """The last column, if it says how often each count in the column before it was drawn."""
    keys = [column_key(name) for name in rows.names]
    if len(keys) > 1 and not _SHARE_NAMES.isdisjoint(keys):
        raise InputError(f"{sheet.name} has shares; give the frequencies as numbers of draws")
    if len(keys) < 2 or not _BOOKKEEPING.issuperset(keys[:-2]):
        return None
    if keys[-1] in _TALLY_NAMES or (keys[-1] in ("count", "n") and keys[-2] not in _BOOKKEEPING):
        return len(keys) - 1
    if keys[-1] != "count" or keys[-2]:
        return None
    # pandas writes both value_counts() and a frame of draws as an index and a column "count".
    opening = [cells[-2:] for _, cells in itertools.islice(rows, customers + 2)]
    index = [name for name, _ in opening]
    if len(opening) > customers + 1:
        return None
    counted = any(index == [str(i + first) for i in range(len(index))] for first in (0, 1))
    if not counted or any(times.isdecimal() and float(times) > customers for _, times in opening):
        return len(keys) - 1
    raise sheet.error(rows.line, "this may be a tally or draws; name the column times or clusters")


def _tally(sheet: Sheet, rows: Rows, columns: list[int]) -> Counter[int]:
    """From a column of counts, with or without a column of how often each was drawn."""
    rows.use(columns)
    count = functools.lru_cache(1 << 16)(rows.numbers(columns).count)
    tally: Counter[int] = Counter()
    for line, cells in rows:
        try:
            if any(is_missing(cells[i]) for i in columns):
                raise InputError("a value is missing")
            outcome, *times = (count(cells[i], "a count") for i in columns)
        except ValueError as cause:
            raise sheet.error(line, cause) from None
        tally[outcome] += times[0] if times else 1
    if len(columns) > 1:
        sheet.notes.add(f"read as a tally of {tally.total()} draws")
    return tally


@functools.lru_cache(1 << 16, typed=True)
def _label(cell: str) -> tuple[str, bool]:
    """The label, and whether it is a number. ``1.0`` is ``1``, but ``1.10`` is not ``1.1``."""
    if is_missing(cell, numeric=not isinstance(cell, Quoted)):
        raise InputError("a value is missing")
    if isinstance(cell, Quoted) or not is_number(cell):
        return cell, is_number(cell)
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


def _columns(sheet: Sheet, rows: Rows, customers: int) -> list[int]:
    keys = [column_key(name) for name in rows.names]
    skipped = _bookkeeping(rows)
    kept = [i for i in range(len(keys)) if i not in skipped] or [len(keys) - 1]
    counts = [i for i in kept if keys[i] in _COUNT_NAMES]
    if len(counts) > 1 or (len(kept) > 1 and not _TALLY_NAMES.isdisjoint(keys)):
        raise InputError(f"{sheet.name} looks like frequencies; give a count, then its frequency")
    if len(counts) == 1 and not (len(kept) == customers and all(len(keys[i]) == 1 for i in kept)):
        kept = counts
    numbered = {i: found for i in kept if (found := _NUMBERED.fullmatch(keys[i]))}
    if len(numbered) == customers > 1:
        kept, order = list(numbered), [int(found[2]) for found in numbered.values()]
        if len({found[1] for found in numbered.values()}) == 1 and order != sorted(order):
            sheet.notes.add("customers are taken in the order of the columns, not of their names")
    if len(kept) not in (1, customers):
        raise InputError(
            f"{sheet.name} has {len(kept)} columns of draws; the sizes call for "
            f"{customers} columns of labels, one of counts, or block sizes that add up to that"
        )
    return kept
