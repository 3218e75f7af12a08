"""Grouped observations from a file, and the same rows written out with their clusters."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import IO

from ..files.cells import Numbers, Quoted, as_written, column_key, is_missing, is_number
from ..files.formats import Line
from ..files.names import note_doubtful
from ..files.sheets import Sheet
from ..files.sources import PathLike
from ..files.text import printable
from ..guards.arguments import show
from ..guards.errors import InputError
from .data import Data
from .defaults import KernelText
from .kernels import Kernel, Observation, read_real

_FORMULA = re.compile(r"\s*[=+@-].", re.DOTALL)


@dataclass(frozen=True)
class Observations:
    """A file's data, a kernel for them, and the lines with a missing value or group.

    ``header`` and ``lines`` hold every column, if the reader was asked to keep them.
    """

    data: Data
    kernel: Kernel
    missing: list[int]
    notes: list[str]
    header: list[str]
    lines: list[Line]

    def write(self, file: IO[str], labels: Iterable[int], delimiter: str) -> None:
        """Each row with its label in a last column, which is empty for a row that was left out."""
        taken, name = set(map(column_key, self.header)), "cluster"
        numbered = (f"cluster_{i}" for i in itertools.count(2))
        while column_key(name) in taken:
            name = next(numbered)
        missing, remaining = set(self.missing), iter(labels)
        rows = (
            [*cells, "" if line in missing else str(next(remaining))] for line, cells in self.lines
        )
        for row in itertools.chain([[*self.header, name]], rows):
            text = delimiter.join(_cell(cell, delimiter) for cell in row)
            file.write((printable(text) if file.isatty() else text) + "\n")


def _cell(cell: str, delimiter: str) -> str:
    """Text that was quoted stays so, and what a spreadsheet would run gets an apostrophe."""
    quoted = isinstance(cell, Quoted) or any(mark in cell for mark in (delimiter, *'"\r\n;\t'))
    text = as_written(cell)
    if _FORMULA.match(cell) and not is_number(cell):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if quoted else text


def read_observations(
    path: PathLike,
    group: str | None,
    value: str,
    kernel: str,
    encoding: str | None,
    keep_lines: bool = False,
) -> Observations:
    """Read the column of values, and that of their groups if there is one."""
    named = KernelText.read(kernel)
    if group is not None and column_key(group) == column_key(value):
        raise InputError("the group and the value must be different columns")
    columns = [value] if group is None else [group, value]
    names: dict[str, int] = {}
    owners, values, missing, lines = [], [], [], []
    with Sheet.open(path, encoding) as sheet:
        rows = sheet.under(columns)
        places = rows.places(columns)
        if named.name not in ("categorical", "poisson"):
            rows.refuse_split_numbers()
        numbers = rows.numbers([places[value]])
        for line, cells in rows:
            if keep_lines:
                lines.append((line, cells))
            label, cell = "all" if group is None else cells[places[group]], cells[places[value]]
            if is_missing(label, numeric=False) or is_missing(cell, named.name != "categorical"):
                missing.append(line)
                continue
            try:
                values.append(_observation(cell, value, named.name, numbers))
            except ValueError as cause:
                raise sheet.error(line, cause) from None
            owners.append(names.setdefault(str(label), len(names)))
    if not values:
        raise InputError(f"{sheet.name} has no row with {_both(columns)}")
    if group is not None:
        note_doubtful(names.keys(), "group", sheet.notes)
    data = Data.from_rows(list(names), owners, values)
    return Observations(data, named.suited_to(data), missing, list(sheet.notes), rows.names, lines)


def _both(columns: Sequence[str]) -> str:
    return ("both " if len(columns) > 1 else "") + " and ".join(map(show, columns))


def _observation(cell: str, column: str, kernel: str, numbers: Numbers) -> Observation:
    if kernel == "categorical":
        return str(cell)
    if kernel == "poisson":
        return numbers.count(cell, column)
    return read_real(numbers.read(cell, column), column)
