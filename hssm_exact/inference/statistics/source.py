"""`Source`: a random table of counts, which can be listed and can be drawn."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arithmetic.interface import Arithmetic, Kind
from ...arithmetic.precision import ExactSize
from ...counts.listing import Listing
from ...counts.where.conditions import truth_of
from ...guards.arguments import show
from ...guards.budget import foresee, limit_memory, planned_seconds, steps_under
from ...guards.clock import timed
from ...guards.costs import Cost
from ...guards.errors import InputError, UndecidedError
from ...guards.memo import Memo
from ...guards.nesting import Nested, nested_like
from ...sampling.streams import Workers
from ..estimates.estimate import Weights

#: A table of counts, not one of the restaurant: block sizes, or rows that nest as the groups do.
Table = tuple[Any, ...]
#: A user's function of a `Table`.
TableFunction = Callable[[Any], Any]

THE_LIST = "the list of all the tables of counts"
ADVICE = "use .estimate(), which answers the same questions by simulation"


class DrawnTables(NamedTuple):
    """Independent ``tables``. Their ``weights`` are equal, unless the draws came by importance."""

    tables: list[Table]
    weights: Weights

    def given(self, event: TableFunction) -> DrawnTables:
        """The draws that meet the event."""
        kept = _meeting(event, self.tables)
        if (weights := self.weights.among(kept)) is None:
            raise UndecidedError(f"none of the {len(kept)} draws meets the event; draw more")
        return DrawnTables([self.tables[i] for i in np.flatnonzero(kept)], weights)


class Source(ABC):
    """``kind`` and ``size`` are those of one table's probability."""

    def __init__(self, title: str, kind: Kind, size: ExactSize) -> None:
        self.title, self.kind, self.size, self._memo = title, kind, size, Memo()

    def listing(self, ar: Arithmetic) -> Listing:
        """Every table whose chance is not 0. It is kept for the next statistic."""
        return self._memo.recall(ar, lambda: self._listing(ar))

    @abstractmethod
    def _listing(self, ar: Arithmetic) -> Listing: ...

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator, workers: Workers) -> DrawnTables:
        """From ``size`` draws."""


class Conditional(Source):
    """A source given an ``event``."""

    def __init__(self, source: Source, event: TableFunction) -> None:
        super().__init__(f"{source.title}, given an event", source.kind, source.size)
        self._source, self._event = source, event

    def _listing(self, ar: Arithmetic) -> Listing:
        tables, chances = self._source.listing(ar)
        kept = np.flatnonzero(_meeting(self._event, tables))
        return normalized(ar, Listing([tables[i] for i in kept], chances.pick(kept)))

    def sample(self, size: int, rng: np.random.Generator, workers: Workers) -> DrawnTables:
        return self._source.sample(size, rng, workers).given(self._event)


def from_columns(sizes: Nested, columns: Sequence[Sequence[int]]) -> Table:
    """The table whose rows nest as ``sizes`` do."""
    rows = zip(*columns, strict=True) if columns else itertools.repeat(())
    return nested_like(sizes, rows)


def first_row(table: Table) -> tuple[int, ...]:
    """The counts of the first group of customers."""
    return first_row(table[0]) if table and isinstance(table[0], tuple) else table


def foresee_listing(cost: Cost) -> None:
    """Refuse a list that is not expected to end in time, since a simulation would."""
    with steps_under(planned_seconds()):
        foresee(THE_LIST, cost, ADVICE)


def normalized(ar: Arithmetic, part: Listing) -> Listing:
    """A part of a law, as the law given that part."""
    if not part.outcomes:
        raise InputError("the event that is given has probability 0")
    tables, chances = part
    if len(tables) == 1:
        return Listing(tables, ar.row([1]))
    return Listing(tables, chances * (1 / chances.total()))


def read_function(function: object, name: str) -> TableFunction:
    """A user's statistic or event."""
    if not callable(function):
        raise InputError(f"{name} must be a function of the counts, got {show(function)}")
    return function


def _meeting(event: TableFunction, tables: list[Table]) -> np.ndarray:
    return np.array([truth_of(event(table), "event") for table in timed(tables)], bool)


def outcomes_of(f: TableFunction, tables: Iterable[Table], name: str = "f") -> list[Any]:
    """The values of a statistic, as keys of a dictionary. A list or an array becomes a tuple."""

    def key(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, list | tuple):
            return tuple(value) if {*map(type, value)} <= {int} else tuple(map(key, value))
        is_nan = value != value
        if is_nan or isinstance(value, Iterator) or not isinstance(value, Hashable):
            raise InputError(
                f"{name} must return a number, a text or a tuple of them, got {show(value)}"
            )
        return value

    return [key(f(table)) for table in timed(tables)]


def in_order(values: Iterable[Any]) -> list[Any]:
    """Sorted, if they have an order."""
    values = list(values)
    try:
        return sorted(values)
    except TypeError:
        return values


def held(batches: Iterable[list[Table]], size: int, numbers: Callable[[Table], int]) -> list[Table]:
    """The tables of all batches, unless ``size`` of them, with their ``numbers``, are too large."""
    tables: list[Table] = []
    for batch in batches:
        each = 200 + 12 * sum(map(numbers, batch)) / len(batch)
        limit_memory(f"{size} tables of counts", size * each, "draw fewer")
        tables += batch
    return tables
