"""The forms in which draws come: counts, labels or block sizes, one by one or as a tally."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import NamedTuple

import numpy as np

from ...guards.arguments import read_integer, show
from ...guards.budget import limit_memory
from ...guards.errors import InputError
from ..goodness import tally_of
from .labels import read_labels

KINDS = ("counts", "labels", "block-sizes", "tally")
ROWS_PEEKED = 20


class Sample(NamedTuple):
    """A tally of counts, or else a row for each draw. Rows of block sizes are filled with zeros."""

    kind: str
    counts: Counter[object]
    rows: np.ndarray


def are_block_sizes(rows: Sequence[Sequence[object]], customers: int) -> bool:
    """Whether these first rows can only be block sizes.

    Labels from 0 start with 0, and labels from 1 add up to the number of customers only if all
    are 1.
    """
    try:
        sizes = [[read_integer(x, "a size") for x in row] for row in rows]
    except ValueError:
        return False
    fitting = all(row and row[0] and sum(row) == customers for row in sizes)
    return fitting and any(map(len, (row[1:] for row in sizes))) and max(map(max, sizes)) > 1


def read_sample(draws: object, customers: int, kind: str | None) -> Sample:
    """From an array, from lists or from a tally. ``kind`` is found from the shape if omitted."""
    draws = _series_as_tally(draws) or draws
    if isinstance(draws, Mapping) and any(isinstance(outcome, tuple) for outcome in draws):
        tally = tally_of(draws)
        limit_memory("so many draws", 16 * tally.total() * customers, "give fewer")
        draws = list(tally.elements())
    if isinstance(draws, list | tuple) and draws and all(map(_is_row, draws)):
        sizes = kind == "block-sizes" or (
            not kind and are_block_sizes(draws[:ROWS_PEEKED], customers)
        )
        draws, kind = (_filled(draws), "block-sizes") if sizes else (draws, kind)
    try:
        array = np.empty(0) if isinstance(draws, Mapping) else np.asarray(draws)
    except ValueError:
        raise InputError(
            "draws is ragged: each draw needs a label for every customer, or block sizes that add "
            f"up to {customers}"
        ) from None
    if array.shape[1:] == (1,) and (kind == "counts" or (customers != 1 and not kind)):
        array = array[:, 0]
    if array.ndim == 1 and kind in (None, "counts"):
        return Sample("counts", tally_of(draws if isinstance(draws, Mapping) else array), array)
    if array.ndim == 2 and array.size:
        peeked = array[:ROWS_PEEKED].tolist()
        if kind == "block-sizes" or (not kind and are_block_sizes(peeked, customers)):
            return Sample("block-sizes", Counter(), _checked_sizes(array, customers))
        if array.shape[1] == customers and kind != "counts":
            return Sample("labels", Counter(), read_labels(array))
    raise InputError(
        f"draws must be counts, or have a row for each draw with {customers} columns of labels or "
        f"with block sizes; got shape {array.shape}" + (f" for {kind}" if kind else "")
    )


def _series_as_tally(draws: object) -> dict[object, object] | None:
    """What ``value_counts()`` of pandas returns: a series named ``count``, indexed by outcome."""
    if getattr(draws, "name", None) != "count" or not hasattr(draws, "items"):
        return None
    tally = dict(draws.items())
    return tally if list(tally) != list(range(len(tally))) else None


def _is_row(item: object) -> bool:
    return isinstance(item, Sized) and not isinstance(item, str) and getattr(item, "ndim", 1) == 1


def _filled(rows: Sequence[Iterable[object]]) -> np.ndarray:
    listed = [list(row) for row in rows]
    width = max(map(len, listed))
    limit_memory("so many block sizes", 16 * width * len(listed), "give fewer draws")
    return np.array([row + [0] * (width - len(row)) for row in listed])


def whole_numbers(array: np.ndarray, what: str) -> np.ndarray:
    """The array as integers, if it holds whole numbers from 0 up."""
    if array.dtype.kind in "iuf":
        wrong = ~((array >= 0) & (array < 2**53) & (array == np.floor(array)))
        if not wrong.any():
            return array.astype(np.int64)
        place = np.argwhere(wrong)[0]
        raise InputError(f"draw {place[0]} has {array[tuple(place)]} as {what}")
    raise InputError(f"{what} must be a whole number, got {show(array.flat[0])}")


def _checked_sizes(array: np.ndarray, customers: int) -> np.ndarray:
    sizes = whole_numbers(array, "a block size")
    if len(wrong := np.flatnonzero(sizes.sum(axis=1) != customers)):
        total = sizes[wrong[0]].sum()
        raise InputError(f"the block sizes of draw {wrong[0]} add up to {total}, not {customers}")
    return sizes
