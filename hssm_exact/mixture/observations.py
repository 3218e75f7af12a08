"""Grouped observations from a file, and the same rows written out with their clusters."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import IO, Any

from ..files.cells import QUOTED_NA, Numbers, cleaned, column_key, is_missing, is_number
from ..files.formats import Line
from ..files.names import check_names, spellings
from ..files.options import Options
from ..files.sheets import Sheet
from ..files.sources import PathLike, Source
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
    """``"NA"`` keeps its quotes, and what a spreadsheet would run gets an apostrophe."""
    quoted = QUOTED_NA in cell or any(mark in cell for mark in (delimiter, *'"\r\n;\t'))
    text = f"'{cell}" if _FORMULA.match(cleaned(cell)) and not is_number(cell) else cell
    return '"' + text.replace(QUOTED_NA, "NA").replace('"', '""') + '"' if quoted else text


def read_observations(
    path: PathLike, value: str, kernel: str, options: Options, keep_lines: bool = False
) -> Observations:
    """Read the column of values, and that of their groups if the options name one."""
    named, group = KernelText.read(kernel), options.group
    if group is not None and column_key(group) == column_key(value):
        raise InputError("the group and the value must be different columns")
    columns = [value] if group is None else [group, value]
    is_text = named.name == "categorical"
    ignored = set(map(cleaned, options.ignore))
    owners, values, missing, lines = [], list[Any](), [], []
    with Source(path, options.encoding) as source:
        sheet = Sheet(source, options)
        rows = sheet.under(columns)
        places = {name: rows.place(name) for name in columns}
        rows.use([*places.values()])
        numbers = rows.numbers([places[value]])
        for line, cells in rows:
            if keep_lines:
                lines.append((line, cells))
            owner, cell = "all" if group is None else cells[places[group]], cells[places[value]]
            names = (owner, cell) if is_text else (owner,)
            is_ignored = ignored and not ignored.isdisjoint(map(cleaned, names))
            if is_ignored or is_missing(owner, numeric=False) or is_missing(cell, not is_text):
                missing.append(line)
                continue
            owners.append(owner)
            try:
                values.append(cell if is_text else _number(cell, value, named.name, numbers))
            except ValueError as cause:
                raise sheet.error(line, cause) from None
    if not values:
        raise InputError(f"{sheet.name} has no row with {' and '.join(map(show, columns))}")
    if group is not None:
        owners = _spelled_alike(sheet, owners)
    if is_text:
        values = _spelled_alike(sheet, values)
    numbered = {name: i for i, name in enumerate(dict.fromkeys(owners))}
    data = Data.from_rows(list(numbered), [numbered[name] for name in owners], values)
    return Observations(data, named.suited_to(data), missing, list(sheet.notes), rows.names, lines)


def _number(cell: str, column: str, kernel: str, numbers: Numbers) -> Observation:
    if kernel == "poisson":
        return numbers.count(cell, column)
    return read_real(numbers.read(cell, column), column)


def _spelled_alike(sheet: Sheet, cells: list[str]) -> list[str]:
    """A column of names, each in its one spelling."""
    names = spellings(dict.fromkeys(cells), replace(sheet.options, ignore=()))
    check_names(sheet, dict.fromkeys(names.values()), {})
    return [names[cell] for cell in cells]
