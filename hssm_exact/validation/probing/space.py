"""The inputs that a probe may try."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from gmpy2 import mpq

from ...guards.arguments import read_rational, show
from ...guards.errors import InputError
from ...guards.nesting import Nested, flattened
from ...models.hssm import HSSM
from ...models.names import ModelText
from ..quantities.columns import LISTS, Input, Point, as_doubles, read_input
from ..quantities.quantity import Quantity
from .cases import Case, refilled
from .domains import pick_parameters, pick_sizes, split
from .picking import Outside, Picker, Range

#: The most customers if no range is given, by the column that holds them.
_CUSTOMERS = {"n": 1000, "block_sizes": 300, "sizes": 60, "counts": 30}
_MOST_FURTHER = 30
_MOST_CLUSTERS = 1000


class Space:
    """The inputs of a quantity within ``ranges``, and within the families' domains.

    In ``ranges``, ``n`` is the number of customers in all, whichever column holds them.
    """

    def __init__(self, quantity: Quantity, ranges: Mapping[str, object] | None, doubles: bool):
        if not isinstance(ranges, Mapping | None):
            raise InputError(f"ranges must map inputs to pairs (low, high), got {show(ranges)}")
        self.quantity, self.doubles, given = quantity, doubles, dict(ranges or {})
        known = quantity.with_k([*quantity.columns, "n"])
        for name in given:
            if name in quantity.fixed or name not in known:
                cause = "is given twice" if name in quantity.fixed else "is not an input"
                raise InputError(f"{show(name)} {cause}; {quantity} takes {', '.join(known)}")
        self.columns = [c for c in quantity.columns if c in given or c not in quantity.optional]
        self.ranges: dict[str, Range] = {}
        self.fixed: dict[str, Input] = {}
        for name, value in (given | quantity.fixed).items():
            if name in LISTS:
                self.fixed[name] = read_input(name, value)
                continue
            low, high = self.ranges[name] = _read_range(name, value)
            if low is not None and low == high:
                self.fixed[name] = read_input(name, low)
        low, high = self.ranges.get("n", (None, None))
        least = 1 if low is None else max(0, math.ceil(low))
        most = max(_CUSTOMERS[quantity.size_column], 10 * least) if high is None else high
        self.customers = range(least, read_input("n", max(0, math.floor(most))) + 1)
        if not self.customers or (high is not None and high < 0):
            raise InputError("the range of n holds no number of customers")
        self.refusal = "the ranges lie outside the family's domain"

    def pick(self, pick: Picker, customers: int | None = None) -> Case:
        """Any case. Raises `Outside` if these choices lead to none."""
        pick = Picker(pick.choose, self.ranges, doubles=True)
        values = {c: self._written(x) for c, x in self._parameters(pick).items()} | self.fixed
        if customers is None:
            customers = pick.whole("n", self.customers[0], self.customers[-1])
        with self._refusing():
            values = self._sizes(pick, values, customers) | values
            point = {column: values[column] for column in self.columns}
            ks = self.quantity.ks(point)
        k = pick.whole("k", ks[0], ks[-1], [ks[-1] // 2]) if self.quantity.by_k else 0
        return self.case(point, k)

    def case(self, point: Point, k: int) -> Case:
        """The case with these inputs. Raises `Outside` if it is not in the space."""
        quantity, limits = self.quantity, Picker(int, self.ranges)
        with self._refusing():
            seen = as_doubles(point) if self.doubles else point
            if quantity.subject:
                quantity.model(seen)
            elif seen.get("sigma", 0) >= 1 or seen.get("shift", 0) < 0:
                raise Outside
            quantity.customers(point)  # it refuses a group that the sizes lack
            ks, total = quantity.ks(point), sum(flattened(point[quantity.size_column]))
        k = max(ks[0], min(k, ks[-1]))
        numbers = {c: x for c, x in point.items() if c not in LISTS} | {"k": k}
        inside = all(limits.allows(c, x) for c, x in numbers.items())
        if not inside or not (total in self.customers or quantity.size_column in self.fixed):
            raise Outside
        return Case(tuple(point.items()), k, total)

    @contextlib.contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.refusal = str(error)
            raise Outside from None

    @staticmethod
    def _written(double: Fraction) -> mpq:
        """The shortest decimal that gives the double."""
        return read_rational(float(double), "a parameter")

    def _parameters(self, pick: Picker) -> dict[str, Fraction]:
        subject = self.quantity.subject
        found: dict[str, Fraction] = {}
        if subject and isinstance(subject.source, ModelText):
            for prefix, family in subject.source.families():
                picked = pick_parameters(family.name, pick.under(prefix))
                found |= {prefix + name: value for name, value in picked.items()}
        elif subject:
            found = {name: pick.number(name, None, marks=[0, 1]) for name in subject.labels}
        elif "sigma" in self.columns:
            positive = pick.choose(4) < 3 and pick.allows("sigma", Fraction(1, 2))
            found["sigma"] = pick.number("sigma", 0 if positive else None, 1, marks=[0, -1])
        if "shift" in self.columns:
            found["shift"] = pick.number("shift", 0, marks=[0, 1])
        if "spike" in self.columns:
            found["spike"] = pick.number("spike", 0, 1, marks=[0, 1])
        return {column: x for column, x in found.items() if column in self.columns}

    def _sizes(self, pick: Picker, values: dict[str, Input], customers: int) -> dict[str, Input]:
        """The columns that say where the customers are."""
        column = self.quantity.size_column
        found: dict[str, Input] = {}
        if "of_size" in self.columns:
            least = self.ranges.get("of_size", (None, None))[0]
            found["of_size"] = pick.whole("of_size", 1, max(customers, math.ceil(least or 1)))
        if column == "n":
            return found | {"n": customers}
        model = self.quantity.model(as_doubles(values) if self.doubles else values)
        if not isinstance(model, HSSM):
            found[column] = tuple(_blocks(pick, customers))
            groups: Nested = (0,)
        elif column in self.fixed:
            groups = _groups_of(self.fixed[column], rows=column == "counts")
        else:
            groups = found[column] = pick_sizes(model, customers, pick.choose)
            if column == "counts":
                leaves = len(list(flattened(groups)))
                columns = [split(size, leaves, pick.choose) for size in _blocks(pick, customers)]
                found[column] = refilled(groups, zip(*columns, strict=True))
        if "further" in self.columns:
            more = pick.whole("", 1, _MOST_FURTHER)
            leaves = len(list(flattened(groups)))
            found["further"] = read_input(
                "further", refilled(groups, split(more, leaves, pick.choose))
            )
        if "group" in self.columns:
            found["group"] = read_input("group", _some_leaf(pick, groups))
        return found


def _blocks(pick: Picker, customers: int) -> list[int]:
    """Positive sizes with this sum: one block, all singletons, or anything between."""
    count = pick.whole("", 1, min(customers, _MOST_CLUSTERS))
    return [1 + extra for extra in split(customers - count, count, pick.choose)]


def _groups_of(table: object, rows: bool) -> Nested:
    if not isinstance(table, tuple) or (rows and not isinstance(table[0], tuple)):
        return 0
    return tuple(_groups_of(inner, rows) for inner in table)


def _some_leaf(pick: Picker, groups: Nested) -> tuple[int, ...]:
    if isinstance(groups, int):
        return ()
    index, inner = pick.one_of(list(enumerate(groups)))
    return index, *_some_leaf(pick, inner)


def _read_range(name: str, value: object) -> Range:
    """From ``(low, high)``, ``"low..high"``, a ``range`` or one value. An end may be left open."""
    if isinstance(value, range) and value:
        value = min(value[0], value[-1]), max(value[0], value[-1])
    elif isinstance(value, str) and ".." in value:
        value = [end.strip() or None for end in value.split("..")]
    ends = value if isinstance(value, tuple | list) else (value, value)
    if len(ends) != 2:
        raise InputError(f"the range of {name} must be a pair (low, high), got {show(value)}")
    low, high = itertools.starmap(
        _read_end, zip((name, name), ends, (-math.inf, math.inf), strict=True)
    )
    if low is not None and high is not None and low > high:
        raise InputError(f"the range of {name} is empty: {show(ends[0])} exceeds {show(ends[1])}")
    return low, high


def _read_end(name: str, end: object, infinity: float) -> Fraction | None:
    if end is None or (isinstance(end, float) and end == infinity):
        return None
    exact = read_rational(end, name)
    as_doubles({name: exact})  # refuses what no double holds
    return Fraction(int(exact.numerator), int(exact.denominator))
