"""Claims from a file or a data frame, whose columns may have names of their own."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
from gmpy2 import mpq

from ...arithmetic.workspace import nearest_double
from ...files.cells import Numbers, column_key, is_missing
from ...files.notes import Notes
from ...files.sheets import Sheet
from ...guards.arguments import read_integer, show
from ...guards.errors import InputError
from ..quantities.columns import LISTS, Input, Point, input_text, read_input
from ..quantities.quantity import Quantity
from .claims import Claim

#: A point, the number of its row, ``k``, and the claim.
Record: TypeAlias = tuple[Point, int, int, Claim]

_Read = TypeVar("_Read")

_POINTS_REMEMBERED = 4096
_HOW_TO_NAME = (
    "; give your name for a column as in --column n=J, or a constant as in --grid n=100 "
    "(columns= and grid= in Python)"
)


def _needed(quantity: Quantity, fixed: Point) -> list[str]:
    given = (*fixed, *quantity.optional)
    return [c for c in quantity.inputs if c not in given]


def _spellings(
    quantity: Quantity, names: Mapping[str, str], needed: list[str], present: Iterable[str]
) -> dict[str, str]:
    """The name to look for, for each column that could be there.

    The values are as named; else under ``value``; else under the quantity's own name, as in a table
    of several. An optional column gives way to a user's name that is spelled like it.
    """
    keys, taken = set(map(column_key, present)), set(map(column_key, names.values()))
    by_quantity_name = "value" not in keys and column_key(str(quantity)) in keys
    optional = [c for c in quantity.columns if column_key(c) not in taken]
    spellings = {column: column for column in (*optional, *needed)}
    return spellings | {"value": str(quantity) if by_quantity_name else "value"} | dict(names)


def from_sheet(
    quantity: Quantity, sheet: Sheet, names: Mapping[str, str], fixed: Point
) -> Iterator[Record]:
    """Row by row. ``names`` that are all numbers count the columns from 1."""
    needed = _needed(quantity, fixed)
    if names and all(map(str.isdecimal, names.values())):
        rows = sheet.table()
        places = {
            column: read_integer(place, column, least=1) - 1 for column, place in names.items()
        }
        if absent := [
            c for c in (*needed, "value") if not 0 <= places.get(c, -1) < len(rows.names)
        ]:
            raise InputError(f"give a place from 1 to {len(rows.names)} for {', '.join(absent)}")
        places = {column: place for column, place in places.items() if place < len(rows.names)}
    else:
        wanted = [names.get(c, c) for c in dict.fromkeys([*needed, *names]) if c != "value"]
        header = sheet.choose_start([*wanted, names.get("value", "value")]).first
        spelled = _spellings(quantity, names, needed, header)
        rows = sheet.under([*wanted, spelled["value"]], _HOW_TO_NAME)
        places = {column: rows.place(name) for column, name in spelled.items() if rows.span(name)}
    rows.use(list(places.values()), ["about"])
    numbers = rows.numbers([place for column, place in places.items() if column not in LISTS])
    yield from _records(quantity, rows, places, fixed, numbers, sheet.error)


def from_frame(
    quantity: Quantity, frame: object, names: Mapping[str, str], fixed: Point, notes: Notes
) -> Iterator[Record]:
    """From a data frame, a structured array, a mapping of columns, or a list of mappings."""
    table = _by_column(frame)
    by_key = {column_key(name): name for name in table}
    needed = _needed(quantity, fixed)
    spelled = _spellings(quantity, names, needed, table)
    found = {c: x if x in table else by_key.get(column_key(x), "") for c, x in spelled.items()}
    if absent := [spelled[c] for c in dict.fromkeys([*needed, *names, "value"]) if not found[c]]:
        raise InputError(
            f"no column {', '.join(absent)}; the columns are {show(list(table))}{_HOW_TO_NAME}"
        )
    found = {column: name for column, name in found.items() if name}
    if unused := [name for name in table if name not in (*found.values(), "about")]:
        notes.add(f"columns not used: {', '.join(unused)}")
    if len({len(table[name]) for name in found.values()}) > 1:
        raise InputError("the columns have different lengths")
    rows = enumerate(zip(*(table[name] for name in found.values()), strict=True), 1)
    places = dict(zip(found, itertools.count()))
    yield from _records(
        quantity, rows, places, fixed, Numbers(), lambda i, why: InputError(f"row {i}: {why}")
    )


def _by_column(frame: object) -> dict[str, Sequence[object]]:
    frame = (
        getattr(frame, "rows", frame)
        if hasattr(frame, "about") and not hasattr(frame, "columns")
        else frame
    )
    if hasattr(frame, "reset_index") and any(getattr(frame, "index").names):  # noqa: B009
        frame = frame.reset_index()
    if isinstance(frame, list | tuple) and frame and all(isinstance(x, Mapping) for x in frame):
        return {str(name): [row.get(name) for row in frame] for name in frame[0]}
    fields = frame.dtype.names if isinstance(frame, np.ndarray) else getattr(frame, "columns", None)
    fields = list(frame) if isinstance(frame, Mapping) else fields
    if fields is None or not hasattr(frame, "__getitem__"):
        raise InputError(f"results must be a file, a data frame or a function, got {show(frame)}")
    columns = {str(name): frame[name] for name in fields}
    if not all(hasattr(column, "__len__") for column in columns.values()):
        raise InputError("each column of the results must be a list")
    return columns


def _remembering(read: Callable[..., _Read]) -> Callable[..., _Read]:
    """``read``, once for equal cells. A frame's cell may be a list, which is read each time."""
    remembered = functools.lru_cache(_POINTS_REMEMBERED, typed=True)(read)

    def recall(*cells: object) -> _Read:
        try:
            return remembered(*cells)
        except TypeError:
            return read(*cells)

    return recall


def _records(
    quantity: Quantity,
    rows: Iterable[tuple[int, Sequence[object]]],
    places: Mapping[str, int],
    fixed: Point,
    numbers: Numbers,
    error: Callable[[int, object], InputError],
) -> Iterator[Record]:
    inputs = {column: place for column, place in places.items() if column not in ("k", "value")}
    at_k, at_value, at_inputs = places.get("k"), places["value"], list(inputs.values())

    def read(column: str, cell: object) -> Input:
        value = cell
        if isinstance(cell, str) and column in ("n", "k"):
            value = numbers.count(cell, column)
        elif isinstance(cell, str) and column not in LISTS:
            value = numbers.read(cell, column)
            if isinstance(value, float):
                raise InputError(f"{column} must be a finite number, got {show(cell)}")
        value = read_input(column, value)
        known = fixed.get(column, value)
        if value != known and not (
            type(value) is mpq and nearest_double(value) == nearest_double(known)
        ):
            raise InputError(f"{column} is {cell} here, but is fixed at {input_text(known)}")
        return value

    def point_at(*cells: object) -> Point:
        given = {
            column: read(column, cell)
            for column, cell in zip(inputs, cells, strict=True)
            if not (column in quantity.optional and (cell is None or is_missing(str(cell))))
        }
        if "block_sizes" in given and "n" in fixed:
            read("n", sum(given["block_sizes"]))
        return {c: given.get(c, fixed.get(c)) for c in quantity.columns if c in given or c in fixed}

    known_point, known_k = _remembering(point_at), _remembering(functools.partial(read, "k"))
    for line, cells in rows:
        try:
            point = known_point(*[cells[place] for place in at_inputs])
            k = fixed.get("k", 0) if at_k is None else known_k(cells[at_k])
            value = cells[at_value]
            claim = (
                Claim.written(value, numbers) if isinstance(value, str) else Claim.returned(value)
            )
        except ValueError as cause:
            raise error(line, cause) from None
        yield point, line, k, claim
