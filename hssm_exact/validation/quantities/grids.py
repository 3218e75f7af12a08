"""Grids of inputs: every combination of the values listed, or a ready-made hard regime."""

from __future__ import annotations

import bisect
import functools
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...combinatorics.partitions import about_how_many_shapes, shapes
from ...guards.arguments import read_integer, show
from ...guards.errors import InputError, TooLargeError
from .columns import Input, Point, input_text, read_input
from .quantity import Quantity

MOST_ROWS = 10**7

#: Values of sigma, theta and n where numerical code tends to fail.
PRESETS = {
    "sigma-near-0": ("1e-15,1e-10,1e-5", "1,10", "10,100"),
    "sigma-near-1": ("0.99,0.99999,0.999999999999999", "1,10", "10,100"),
    "theta-nonpositive": ("0.5,0.75", "0,-0.25,-0.499999999999", "10,100"),
    "huge-theta": ("0,0.5", "1e6,1e9,1e12", "10,100"),
    "large-n": ("0,0.25", "1,10", "170,171,172,200,500"),
    "deep-tails": ("0.25,0.75", "0.001,1000", "1000"),
}

Block = dict[str, Sequence[Input]]


@dataclass(frozen=True)
class Grid:
    """The products of one or more blocks of values, from a ``preset`` and the values ``listed``."""

    quantity: Quantity
    blocks: tuple[Block, ...]
    preset: str | None
    listed: Block

    @staticmethod
    def given(quantity: Quantity, grid: Mapping[str, object] | None) -> Block:
        """The values that ``grid`` lists for each column."""
        if not isinstance(grid, Mapping | None):
            raise InputError(f"grid must map each column to its values, got {show(grid)}")
        order = quantity.inputs
        by_n = quantity.size_column == "block_sizes" and "block_sizes" not in (grid or {})
        for column in grid or {}:
            if column in quantity.fixed or (column not in order and not (by_n and column == "n")):
                cause = "is given twice" if column in quantity.fixed else "is not a column"
                raise InputError(f"{show(column)} {cause}; {quantity} takes {', '.join(order)}")
        return {column: read_values(column, values) for column, values in (grid or {}).items()}

    @classmethod
    def read(
        cls, quantity: Quantity, grid: Mapping[str, object] | None, preset: str | None
    ) -> Grid:
        """``grid`` gives lists, ranges or text such as ``"1,2,10..20"``; it overrides a preset."""
        given, order = cls.given(quantity, grid), quantity.inputs
        blocks = []
        for ready in _preset_blocks(quantity, preset):
            block = {c: read_values(c, v) for c, v in (ready | quantity.fixed).items()} | given
            if "n" in block and "n" not in order:
                block["block_sizes"] = _all_shapes(block.pop("n"))
            missing = [c for c in order if c not in block and c not in ("k", *quantity.optional)]
            if missing:
                raise InputError(f"the grid has no values for {', '.join(missing)}")
            blocks.append({column: block[column] for column in order if column in block})
        listed = {c: given[c] for c in dict.fromkeys([*order, "n"]) if c in given}
        made = cls(quantity, tuple(blocks), preset, listed)
        if made.rows > MOST_ROWS:
            raise TooLargeError(
                f"the grid has more than {MOST_ROWS} rows; list fewer values, or give k"
            )
        return made

    @functools.cached_property
    def options(self) -> tuple[str, ...]:
        """Those of the command line that would make it again."""
        preset = [f"--preset={self.preset}"] if self.preset else []
        return *preset, *(f"--grid={c}={_values_text(x)}" for c, x in self.listed.items())

    @property
    def columns(self) -> list[str]:
        """The input columns, in order."""
        return self.quantity.with_k(self.blocks[0])

    @property
    def constant(self) -> list[str]:
        """The columns that have one value."""
        first = self.blocks[0]
        return [c for c in first if all(len(b[c]) == 1 and b[c] == first[c] for b in self.blocks)]

    @functools.cached_property
    def rows(self) -> int:
        """How many rows there are; past the limit, at least how many."""
        total = 0
        for block in self.blocks:
            if "k" in block or not self.quantity.by_k:
                total += math.prod(map(len, block.values()))
                continue
            bounding = (self.quantity.size_column, "group", "further", "shift", "of_size")
            sizing = {c: v for c, v in block.items() if c in bounding}
            others = math.prod(len(v) for c, v in block.items() if c not in sizing)
            for point in _points(sizing):
                ks = self.quantity.ks(point)
                total += others * (ks.stop - ks.start)
                if total > MOST_ROWS:
                    return total
        return total

    def laws(self) -> Iterator[tuple[Point, Sequence[int]]]:
        """Each point, with its values of ``k``: all of them unless listed."""
        for block in self.blocks:
            for point in _points(
                {column: values for column, values in block.items() if column != "k"}
            ):
                yield point, block.get("k") or self.quantity.ks(point)


def _points(block: Block) -> Iterator[Point]:
    return (dict(zip(block, values, strict=True)) for values in itertools.product(*block.values()))


def _preset_blocks(quantity: Quantity, preset: str | None) -> list[dict[str, str]]:
    if preset is None:
        return [{}]
    if preset != "all" and preset not in PRESETS:
        raise InputError(f"unknown preset {show(preset)}; choose from {', '.join(PRESETS)}, all")
    if quantity.subject and (set(quantity.subject.names) != {"py"} or quantity.subject.depth > 2):
        raise InputError("presets are for the family py, which includes the Dirichlet at sigma = 0")
    blocks = []
    for sigma, theta, sizes in PRESETS.values() if preset == "all" else [PRESETS[preset]]:
        halves = [(int(n) // 2, int(n) - int(n) // 2) for n in sizes.split(",")]
        size = {
            "n": sizes,
            "sizes": ",".join(f"{a} {b}" for a, b in halves),
            "block_sizes": ",".join(f"{a} {b - 2} 1 1" for a, b in halves),
            "counts": ",".join(f"{a - 1} 1|1 {b - 1}" for a, b in halves),
        }[quantity.size_column]
        values = {
            column: sigma if column.endswith("sigma") else theta for column in quantity.parameters
        }
        blocks.append({**values, quantity.size_column: size})
    return blocks


def read_values(column: str, values: object) -> Sequence[Input]:
    """One column's values, from a list, a range or text."""
    listed = isinstance(values, Iterable) and getattr(values, "ndim", 1) > 0
    items = values
    if isinstance(values, str):
        items = [values] if column == "counts" and _is_one_matrix(values) else _split(values)
    if isinstance(values, range) or not listed or not isinstance(items, Iterable):
        items = [values]
    spans: list[Sequence[object]] = []
    for item in itertools.islice(items, MOST_ROWS + 1):
        ends = re.fullmatch(r"(.+?)\.\.(.+)", item.strip()) if isinstance(item, str) else None
        if ends:
            item = range(read_integer(ends[1], column), read_integer(ends[2], column) + 1)
        spans.append(item if isinstance(item, range) else [item])
        if spans[-1][MOST_ROWS:]:
            raise TooLargeError(f"{column} has more than {MOST_ROWS} values")
    if not 0 < sum(map(len, spans)) <= MOST_ROWS:
        raise InputError(f"{column} must have between 1 and {MOST_ROWS} values")
    first = spans[0]
    if (
        len(spans) == 1
        and isinstance(first, range)
        and column in ("n", "k")
        and min(first[0], first[-1]) >= 0
    ):
        return first
    if any(isinstance(span, range) and len(span) > 1 for span in spans):
        return _Spans(column, spans)
    return [read_input(column, item) for span in spans for item in span]


class _Spans(Sequence[Input]):
    """Values and ranges, read on demand: a grid past the limit is refused before it is listed."""

    def __init__(self, column: str, spans: list[Sequence[object]]) -> None:
        self._column, self._spans = column, [span for span in spans if span]
        self._starts = list(itertools.accumulate(map(len, self._spans), initial=0))
        for span in self._spans:  # if the ends are valid, so is all between them
            read_input(column, span[0])
            read_input(column, span[-1])

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, index: Any) -> Input:
        place = range(len(self))[index]
        if isinstance(place, range):
            return [self[i] for i in place]
        span = bisect.bisect_right(self._starts, place) - 1
        return read_input(self._column, self._spans[span][place - self._starts[span]])


def _is_one_matrix(text: str) -> bool:
    """Whether it is spelled as in ``--counts 2,2,0/1,0,2``, where commas part the entries."""
    rows = [row.split(",") for row in re.split("[/;]", text)]
    entries = all(cell.strip().isdecimal() for row in rows for cell in row)
    return entries and len(rows) > 1 and len(set(map(len, rows))) == 1


def _split(text: str) -> list[str]:
    """At the commas that are not in brackets."""
    items, depth = [""], 0
    for part in re.split(r"([][(),])", text):
        if part in ("[", "("):
            depth += 1
        elif part in ("]", ")"):
            depth -= 1
        if part == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += part
    return items


def _values_text(values: Sequence[Input]) -> str:
    whole = len(values) > 3 and all(type(value) is int for value in values[:4])
    if whole and all(value == values[0] + i for i, value in enumerate(values)):
        return f"{values[0]}..{values[-1]}"
    return ",".join(map(input_text, values))


def _all_shapes(sizes: Sequence[int]) -> list[tuple[int, ...]]:
    if len(sizes) > 100 or sum(map(about_how_many_shapes, sizes)) > MOST_ROWS / 10:
        raise TooLargeError("n has too many shapes to list them all; give block_sizes")
    if not any(sizes):
        raise InputError("n = 0 has no block sizes; give an n from 1")
    return [shape for n in sizes for shape in shapes(n) if shape]
