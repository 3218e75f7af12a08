"""Read a reference table back, and check it against its checksum or its definition."""

from __future__ import annotations

import contextlib
import itertools
import json
from collections.abc import Callable, Iterator
from concurrent.futures import Executor

from ...files.options import Options
from ...files.sheets import Sheet
from ...files.sources import LARGEST_STREAMED, PathLike, Source
from ...guards.arguments import show
from ...guards.errors import InputError
from ...guards.workers import spread
from ..quantities.columns import read_input
from ..table_files import FORMAT_VERSION, About, Table, checksum
from .requests import Request


class ChecksumError(InputError):
    """A table is not the one that was written."""


def read_table(path: PathLike, *, encoding: str | None = None, sheet: str | None = None) -> Table:
    """Read a CSV or JSON table from `write_table`, and verify its checksum.

    Parameters
    ----------
    path
        The file, which may be gzipped.
    encoding, sheet
        As for `validate`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from hssm_exact.validation import write_table
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "means.json")
    ...     write_table("mean", path, family="dp", grid={"theta": 1, "n": 3}, precision="exact")
    ...     read_table(path).rows
    [{'theta': '1', 'n': '3', 'value': '11/6'}]
    """
    with Source(path, encoding) as source:
        stored = _Stored(Sheet(source, Options(sheet=sheet)))
        rows = [dict(zip(stored.columns, map(str, cells), strict=True)) for _, cells in stored]
    return Table(stored.about, rows)


def check_table(
    path: PathLike,
    recompute: bool = False,
    workers: int | Executor = 1,
    progress: Callable[[int, int], None] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> About:
    """A table's record, or `ChecksumError`. The checksum covers the rows, and not the record."""
    with Source(path, encoding, LARGEST_STREAMED) as source:
        stored = _Stored(Sheet(source, Options(sheet=sheet)))
        if recompute:
            stored.recompute(workers, progress)
    return stored.about


class _Stored:
    """A table in a file, whose rows are those of its checksum."""

    def __init__(self, sheet: Sheet) -> None:
        self._name = sheet.name
        sheet.choose_start(["about"])  # a question about the sheet is no fault of the table
        try:
            self._rows = sheet.under(["about"])
            at = self._rows.place("about")
            self.about: About = json.loads(next(iter(self._rows))[1][at])
            version, count = int(self.about["format_version"]), int(self.about["rows"])
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            raise InputError(
                f"{sheet.name} is not a whole table from hssm-exact: its first row has no "
                "readable record in a column about"
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(f"{sheet.name} has format version {version}; upgrade hssm-exact")
        self.columns = [name for i, name in enumerate(self._rows.names) if i != at]
        if not self._is_whole() and not (self._restore_order() and self._is_whole()):
            raise ChecksumError(
                f"{sheet.name} does not match its checksum: its rows were changed or cut, "
                "as when a spreadsheet saves them again"
            )
        if count != self._count:
            raise ChecksumError(f"{sheet.name} has {self._count} rows, but says {count}")

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        places = [self._rows.names.index(column) for column in self.columns]
        return ((line, [cells[i] for i in places]) for line, cells in self._rows)

    def _is_whole(self) -> bool:
        counter = itertools.count()
        lines = (",".join(cells) + "\n" for (_, cells), _ in zip(self, counter, strict=False))
        try:
            found = checksum(self.columns, lines)
        except InputError as error:
            raise ChecksumError(f"not a whole table: {error}") from None
        self._count = next(counter)
        return found == self.about.get("sha256")

    def _restore_order(self) -> bool:
        """JSON gives keys no order, and other programs sort them."""
        with contextlib.suppress(ValueError):
            order = self.about.get("columns") or Request.recorded(self.about.get("command")).columns
            if isinstance(order, list) and sorted(map(str, order)) == sorted(self.columns):
                self.columns = order
                return True
        return False

    def recompute(
        self, workers: int | Executor, progress: Callable[[int, int], None] | None
    ) -> None:
        """Make the table again from its record, and compare."""
        request = Request.recorded(self.about.get("command"))
        expected = request.about() | {"rows": request.grid.rows, "columns": request.columns}
        for key, value in expected.items():
            said = (self.about | {"columns": self.columns, "rows": self._count}).get(key)
            if said != value:
                raise ChecksumError(
                    f"{self._name} has the {key} {show(said)}, but its command gives {show(value)}"
                )
        stored, done = iter(self), 0
        with spread(request.formula.rows, request.pieces(), workers, in_order=True) as pieces:
            for _, rows in pieces:
                for row, (line, cells) in zip(rows, stored, strict=False):
                    for column, true, cell in zip(self.columns, row.split(","), cells, strict=True):
                        if cell != true and not (
                            column in request.grid.columns and _same(column, cell, true)
                        ):
                            raise ChecksumError(
                                f"{self._name}, line {line}: {column} is {show(cell)}, but its "
                                f"command gives {show(true)}"
                            )
                if progress:
                    progress(done := done + len(rows), self._count)


def _same(column: str, a: str, b: str) -> bool:
    try:
        return bool(read_input(column, a) == read_input(column, b))
    except ValueError:
        return False
