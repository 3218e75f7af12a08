"""Check someone's values, from a file, a data frame or a function, against the true ones."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from typing import Any

from ..files.notes import Notes
from ..files.options import Options
from ..files.sheets import Sheet
from ..files.sources import LARGEST_STREAMED, Source
from ..guards.arguments import show
from ..guards.errors import InputError
from ..guards.number_types import Number
from ..guards.workers import read_workers, spread
from .judging.callers import called
from .judging.comparison import Law, compare
from .judging.records import Record, from_frame, from_sheet
from .judging.tally import Tally
from .judging.tolerances import Tolerance
from .quantities.columns import Input, Point, read_inputs
from .quantities.grids import Grid, read_values
from .quantities.quantity import Quantity
from .quantities.subjects import ModelLike
from .value_report import ValueReport

_ROWS_HELD = 50_000
_CHARACTERS_HELD = 20_000_000
_TASKS_A_BATCH = 8
_ROWS_A_LAW = 20  # the weight of a law itself, when a batch is shared out


def validate(
    quantity: str,
    results: object,
    *,
    family: ModelLike = None,
    top: ModelLike = None,
    bottom: ModelLike = None,
    grid: Mapping[str, object] | None = None,
    preset: str | None = None,
    rtol: Number | None = None,
    ulps: Number | None = None,
    inputs: str = "double",
    atol: Number | None = None,
    as_written: bool = False,
    columns: Mapping[str, str | int] | None = None,
    convention: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    workers: int | Executor = 1,
    progress: Callable[[int, int], None] | None = None,
) -> ValueReport:
    """Compare values of ``quantity`` with the true ones.

    Parameters
    ----------
    quantity, family, top, bottom, convention, workers
        As for `write_table`. Workers compute the true values; a function is always called here.
    results
        The path of a file, or a data frame, with the input columns and ``value``. Or a function,
        which is called with each row's inputs by name. It may leave out those that are fixed, and
        may leave out ``k`` and return the whole row. An exception from it is a wrong value.
    grid, preset
        The rows at which to call a function. For a file, ``grid`` may give one value to each
        input that has no column.
    rtol, ulps
        The tolerance: relative (by default 1e-12), or in units in the last place of a double.
        ``rtol=0`` asks for equality.
    atol
        An error up to this size passes too. By default it is 0, but for a logarithm it is
        ``rtol``: that is the same relative error in the number itself.
    as_written
        Hold each value to the digits that it shows: ``0.250`` may be off by 0.0005.
    inputs
        ``"double"``: the true value is for the doubles that the library saw. ``"decimal"``: it is
        for the numbers as written, and a function is given them as ``mpq``.
    columns
        Your names for columns or arguments, as in ``{"n": "J", "value": "mean_K"}``. For a file
        they may all be places instead, counted from 1.
    header
        Whether a file whose columns are given by place has a header, where that is ambiguous.
    encoding, sheet, decimal
        A file's encoding if it is not UTF-8, the sheet of a workbook, and the decimal mark where
        ``1.200`` is ambiguous.
    progress
        Called with the numbers of rows finished and in all; for a file the total is 0.

    Examples
    --------
    >>> import math
    >>> def mean(theta, n):
    ...     return theta * math.log(1 + n / theta)
    >>> report = validate("mean", mean, family="dp", grid={"theta": [1, 10], "n": 100}, rtol=0.05)
    >>> report.failures, report.worst[0]["theta"], report.worst[0]["true"]
    (1, '1', '5.1873775176396203')

    A printed table, in its own terms:

    >>> printed = {"J": [10, 100], "value": ["2.929", "5.19"]}
    >>> validate("mean", printed, family="dp:theta=1", columns={"n": "J"}, as_written=True).passed
    True
    """
    what = Quantity.read(quantity, family, top, bottom, convention)
    doubles = read_inputs(inputs)
    tolerance = Tolerance.read(what.log, rtol, ulps, atol, as_written)
    names, pool = read_names(what, columns), read_workers(workers, what)
    notes, place, total, tally = Notes(), "row", 0, Tally()
    with contextlib.ExitStack() as stack:
        if callable(results):
            points = Grid.read(what, grid, preset)
            records, total = called(results, points, names, doubles), points.rows
        elif isinstance(results, str | os.PathLike):
            fixed = _constants(what, grid, preset)
            options = Options(header=header, sheet=sheet, decimal=decimal)
            file = Sheet(stack.enter_context(Source(results, encoding, LARGEST_STREAMED)), options)
            records, notes, place = (
                from_sheet(what, file, names, fixed),
                file.notes,
                file.notes.unit,
            )
        else:
            records = from_frame(what, results, names, _constants(what, grid, preset), notes)
        check = functools.partial(_check, what, tolerance, doubles, place)
        for part in stack.enter_context(spread(check, _tasks(what, records), pool, in_order=True)):
            tally.add(part)
            if progress:
                progress(tally.rows, total)
    if not tally.rows:
        raise InputError("the results have no rows")
    tally.require_evidence()
    return ValueReport(what, tolerance, tally, list(notes), place)


def assert_matches(quantity: str, results: object, **options: Any) -> None:
    """`validate` as a one-line test: raises ``AssertionError`` with the report if it fails.

    Parameters
    ----------
    quantity, results, **options
        As for `validate`.

    Examples
    --------
    >>> grid = {"n": "1..50", "k": 1}
    >>> assert_matches("pmf", lambda n, k: 1 / n, family="dp:theta=1", grid=grid)
    """
    __tracebackhide__ = True
    report = validate(quantity, results, **options)
    if not report.passed:
        raise AssertionError(str(report))


def read_names(quantity: Quantity, columns: Mapping[str, str | int] | None) -> dict[str, str]:
    """The ``columns`` argument: the user's name for each of ours."""
    known = [*quantity.inputs, "value"]
    if not isinstance(columns, Mapping | None) or not set(columns or ()) <= set(known):
        raise InputError(
            f"columns gives your name for any of {', '.join(known)}; got {show(columns)}"
        )
    names = {column: str(name) for column, name in (columns or {}).items()}
    if len(set(names.values())) < len(names):
        raise InputError(f"columns gives one name twice: {show(columns)}")
    return names


def _constants(quantity: Quantity, grid: Mapping[str, object] | None, preset: str | None) -> Point:
    """The inputs that are the same in every row of a file."""
    given = Grid.given(quantity, grid) | {c: read_values(c, x) for c, x in quantity.fixed.items()}
    if preset or any(len(values) != 1 for values in given.values()):
        raise InputError("a grid of rows is for a function; a file takes one value for a column")
    return {column: values[0] for column, values in given.items()}


def _tasks(quantity: Quantity, records: Iterator[Record]) -> Iterator[tuple[list[Law], int]]:
    """The rows by law, a batch at a time and in a few parts, with the number of rows so far."""
    seen = 0
    while laws := _batch(records, seen):
        seen += (rows := sum(len(law.rows) for law in laws))
        if quantity.subject is None and rows == _ROWS_HELD:
            yield laws, seen  # each part would have to find its own first row of Stirling numbers
            continue
        ends = list(itertools.accumulate(len(law.rows) + _ROWS_A_LAW for law in laws))
        parts: dict[int, list[Law]] = {}
        for law, end in zip(laws, ends, strict=True):
            parts.setdefault((end - 1) * _TASKS_A_BATCH // ends[-1], []).append(law)
        yield from ((part, seen) for part in parts.values())


def _batch(records: Iterator[Record], before: int) -> list[Law]:
    """Neighbouring laws come together, since one row of Stirling numbers leads to the next."""
    laws: dict[tuple[tuple[str, Input], ...], Law] = {}
    by_identity: dict[int, Law] = {}
    held, characters = [], 0
    for ordinal, record in enumerate(itertools.islice(records, _ROWS_HELD), before + 1):
        point, line, k, claim = record
        law = by_identity.get(id(point))
        if law is None:
            law = by_identity[id(point)] = laws.setdefault(tuple(point.items()), Law(point, []))
            held.append(point)  # so that no other point takes its identity
        law.rows.append((ordinal, line, k, claim))
        if (characters := characters + len(claim.text)) > _CHARACTERS_HELD:
            break
    if not all("n" in law.point for law in laws.values()):
        return list(laws.values())
    return [laws[key] for key in sorted(laws)]


def _check(
    quantity: Quantity, tolerance: Tolerance, doubles: bool, place: str, task: tuple[list[Law], int]
) -> Tally:
    laws, seen = task
    return Tally.of(quantity, compare(quantity, tolerance, laws, doubles, place), seen)
