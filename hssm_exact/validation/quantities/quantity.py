"""`Quantity`: what a table holds or a program computes, with its columns and its true values."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from gmpy2 import mpq

from ...arithmetic.ball import Ball
from ...arithmetic.certified import Balls
from ...arithmetic.interface import Arithmetic, Kind
from ...arithmetic.precision import Precision, evaluate_all
from ...combinatorics.stirling import entries, second_kind
from ...combinatorics.triangle import Triangle
from ...guards.arguments import show
from ...guards.errors import InputError
from ...guards.nesting import flattened
from ...guards.number_types import Value
from ...levels.tree import locate, read_path
from ...models.described import NAMED_FAMILIES
from ...models.model import Model
from .catalogue import ALIASES, CATALOGUE, Entry
from .columns import Point
from .conventions import CONVENTIONS, Entries
from .formulas import Inputs, base_of
from .subjects import ModelLike, Subject


@dataclass(frozen=True)
class Quantity:
    """An entry of the catalogue, or its logarithm, for one model.

    Stirling numbers have no ``subject``. ``fixed`` holds the inputs that came with its name,
    and ``options`` name the model and the convention on a command line.
    """

    name: str
    log: bool
    subject: Subject | None
    fixed: dict[str, str]
    convention: str = "plain"
    options: tuple[str, ...] = ()

    @classmethod
    def read(
        cls,
        text: str,
        family: ModelLike = None,
        top: ModelLike = None,
        bottom: ModelLike = None,
        convention: str | None = None,
    ) -> Quantity:
        """From what a user typed."""
        key = re.sub("[-_ ]", "", str(text).lower())
        name = ALIASES.get(key.replace("log", "", 1))
        if name is None:
            raise InputError(
                f"unknown quantity {show(text)}; choose from {', '.join(CATALOGUE)}, "
                "or log before one"
            )
        stirling, no_model = CATALOGUE[name].values is None, family is top is bottom is None
        convention = convention or "plain"
        if convention not in list(CONVENTIONS) or (convention != "plain" and not stirling):
            raise InputError(
                f"conventions are for Stirling numbers, and are {', '.join(CONVENTIONS)}; "
                f"got {show(convention)} for {name}"
            )
        if (
            stirling
            and not CATALOGUE[name].parameters
            and (CONVENTIONS[convention].scale or not no_model)
        ):
            raise InputError("stirling2 has no family, and no sigma to scale by")
        if no_model and not stirling:
            needed = "a family" if CATALOGUE[name].sizes[0] else "a top and a bottom"
            raise InputError(f"{name} needs {needed}")
        subject = None if no_model else Subject.read(family, top, bottom)
        options = subject.options if subject else ()
        if stirling and subject and not options:
            options = tuple(f"--family=py:sigma={x}" for x in _discount(subject).values())
        if convention != "plain":
            options += (f"--convention={convention}",)
        made = cls(
            name, "log" in key, subject, subject.fixed if subject else {}, convention, options
        )
        if not made.size_column:
            needed = "one family" if made.entry.sizes[0] else "a top and a bottom"
            raise InputError(f"{name} is for {needed}")
        return replace(made, subject=None, fixed=_discount(subject)) if stirling else made

    def __str__(self) -> str:
        if not self.log:
            return self.name
        return f"log-{self.name}" if "-" in self.name else f"log{self.name}"

    @property
    def entry(self) -> Entry:
        """Its entry of the catalogue."""
        return CATALOGUE[self.name]

    def definition(self, columns: Iterable[str] = ()) -> str:
        """In words, for a table with these columns."""
        text = self.entry.definition.replace("S(n,k)", CONVENTIONS[self.convention].formula, 1)
        if "shift" in columns:
            text = text.replace("(n - k", "(n + shift - k").replace("= k S", "= (k + shift) S")
        return ("the natural logarithm of " if self.log else "") + text

    @property
    def symbol(self) -> str:
        """In LaTeX."""
        symbol = self.entry.symbol.replace("S(n,k)", CONVENTIONS[self.convention].symbol)
        logarithm = r"\log {}" if self.convention == "plain" else r"\log({})"
        return logarithm.format(symbol) if self.log else symbol

    @property
    def by_k(self) -> bool:
        """Whether one law gives a row for each ``k``."""
        return self.entry.first_k is not None

    @functools.cached_property
    def parameters(self) -> list[str]:
        """The columns of the families' parameters."""
        return self.subject.labels if self.subject else list(self.entry.parameters)

    @functools.cached_property
    def size_column(self) -> str:
        """The column that says how many customers there are."""
        flat, nested = self.entry.sizes
        return nested if self.subject is not None and self.subject.depth > 1 else flat

    @functools.cached_property
    def columns(self) -> list[str]:
        """Every input column but ``k``, in the order of a table."""
        others = [*self.entry.required, *self.entry.optional]
        unfit = ["group"] if self.size_column == self.entry.sizes[0] else []
        if self.subject is None or not self.subject.takes_spike:
            unfit.append("spike")
        before = [c for c in others if c in ("spike", "shift") and c not in unfit]
        after = [c for c in others if c not in (*before, *unfit)]
        return [*self.parameters, *before, self.size_column, *after]

    @property
    def inputs(self) -> list[str]:
        """Those, and ``k`` if there is one."""
        return self.with_k(self.columns)

    def with_k(self, columns: Iterable[str]) -> list[str]:
        """These columns and then ``k``, if there is one; each of them once."""
        return list(dict.fromkeys([*columns, "k"] if self.by_k else columns))

    @property
    def optional(self) -> list[str]:
        """Those that may be left out."""
        return [column for column in self.columns if column in self.entry.optional]

    def customers(self, point: Point) -> int:
        """How many customers the point is about."""
        size, path = point[self.size_column], read_path(point.get("group"))
        path = () if self.entry.by_cluster else path  # there the group may be a new one
        return sum(locate(size, path)[1])

    def ks(self, point: Point) -> range:
        """All the values of ``k`` at a point; just 0 for a quantity without ``k``."""
        if self.entry.first_k is None:
            return range(1)
        if self.entry.by_cluster:
            row = point[self.size_column]
            while isinstance(row[0], tuple):
                row = row[0]
            return range(len(row) + 1)
        last = sum(flattened(point["further"])) if "further" in point else self.customers(point)
        last //= point.get("of_size", 1)
        first = self.entry.first_k - 1 if point.get("shift") else self.entry.first_k
        if self.convention == "ratio-k":
            first += 1
        return range(min(first, last), last + 1)

    def model(self, point: Point) -> Model:
        """The family or hierarchy at a point."""
        assert self.subject is not None
        return self.subject.build(point, base_of(point))

    def triangle(self, point: Point) -> Triangle:
        """The Stirling numbers at a point."""
        shift = point.get("shift", mpq(0))
        return Triangle(point["sigma"], shift) if "sigma" in point else second_kind(shift)

    def values(self, point: Point, ks: Sequence[int], precision: Precision) -> list[Value]:
        """The value for each of ``ks``; a quantity without ``k`` has one value."""
        if self.entry.values is None:

            def numbers(ar: Arithmetic) -> list[Value]:
                source = functools.partial(entries, ar, self.triangle(point))
                return self.from_entries(ar, source, point, ks)

            return evaluate_all(numbers, precision, Kind.RATIONAL)
        inputs = Inputs(self.model(point), point[self.size_column], point, ks)
        values = self.entry.values
        if not self.log:
            return values(inputs, precision)
        if self.entry.logs:
            return self.entry.logs(inputs, precision)

        def logarithms(ar: Arithmetic) -> list[Value]:
            found = values(inputs, ar.bits * 3 // 10 if isinstance(ar, Balls) else "exact")
            lifted = (ar.number(x) if isinstance(x, Ball) else ar.lift("a value", x) for x in found)
            return self._logarithms(ar, lifted)

        return evaluate_all(logarithms, precision, Kind.RATIONAL)

    def from_entries(
        self, ar: Arithmetic, source: Entries, point: Point, ks: Sequence[int]
    ) -> list[Value]:
        """The values of a Stirling quantity, from the plain numbers."""
        values = CONVENTIONS[self.convention].values(ar, source, point.get("sigma"), point["n"], ks)
        return self._logarithms(ar, values) if self.log else values

    def _logarithms(self, ar: Arithmetic, values: Iterable[Value]) -> list[Value]:
        logs: list[Value] = []
        for value in values:
            if ar.is_negative(value):
                raise InputError(f"{self.name} is negative here, so it has no logarithm")
            if isinstance(value, float):  # an infinity
                logs.append(value)
            else:
                logs.append(-math.inf if ar.is_zero(value) else ar.log(value))
        return logs


def _discount(subject: Subject | None) -> dict[str, str]:
    """The ``sigma`` of Stirling numbers, if a family gives it."""
    if subject is None:
        return {}
    family = NAMED_FAMILIES[subject.names[0]].build if len(subject.names) == 1 else subject.source
    sigma = subject.fixed.get("sigma", getattr(family, "sigma", None))
    return {"sigma": str(sigma)} if isinstance(sigma, str | int | mpq) else {}
