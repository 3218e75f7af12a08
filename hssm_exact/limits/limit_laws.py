"""The number of clusters as the sample grows (Propositions 9 to 12 and Corollary 4, corrected)."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, cast

import numpy as np
from gmpy2 import mpq

from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.precision import DEFAULT_DIGITS, Precision, evaluate, read_precision
from ..arithmetic.result_types import gives_number
from ..arithmetic.workspace import nearest_double
from ..counts.components import Components
from ..counts.compound import Compound
from ..counts.count import Count
from ..counts.count_law import CountLaw
from ..counts.hierarchy import count_blocks
from ..counts.total import total_of
from ..guards import costs
from ..guards.arguments import (
    LARGEST_SIZE,
    alike,
    read_integer,
    read_list,
    read_number,
    read_rational,
    require,
)
from ..guards.budget import foresee, limit_memory
from ..guards.clock import request
from ..guards.errors import InputError
from ..guards.number_types import Number, Parameter, Value
from ..guards.seeds import Seed, read_rng
from ..levels.protocol import FamilyProtocol
from ..levels.tree import Node
from ..sampling.rules import Seats, seating_rule
from .growth import UNBOUNDED, Growth, Linear, fastest

_RATIO_DIGITS = 6


@dataclass(frozen=True)
class Setting:
    """Groups with these ``shares`` under ``top``, each with its bottom; a flat family has none."""

    name: str
    top: FamilyProtocol
    bottoms: Sequence[FamilyProtocol]
    shares: tuple[mpq, ...]
    tree: Callable[[Sequence[int]], Node]

    def __str__(self) -> str:
        if len(self.shares) <= 1:
            return self.name
        return f"{self.name}, shares {', '.join(map(str, self.shares))}"

    @functools.cached_property
    def root(self) -> Node:
        return self.tree([0] * len(self.shares))

    @property
    def kind(self) -> Kind:
        return self.root.kind

    def count_at(self, n: int) -> Count:
        shares = itertools.accumulate(self.shares, initial=mpq(0))
        cuts = [round(n * Fraction(int(x.numerator), int(x.denominator))) for x in shares]
        return count_blocks(self.tree([b - a for a, b in itertools.pairwise(cuts)]))

    def like(self, tree: Node) -> Setting:
        """With the groups of ``tree``, which must have these families."""
        groups = [child for child in tree.children if child.customers]
        bottoms = [cast(FamilyProtocol, child.level.family) for child in groups]
        is_same = tree.level.family == self.top and bool(bottoms) == bool(self.bottoms)
        if (
            not is_same
            or any(x not in self.bottoms for x in bottoms)
            or any(x.children for x in groups)
        ):
            raise InputError(f"this is the limit of {self.name}, and the law is another model's")
        if not groups:
            return self
        shares = tuple(mpq(child.customers, tree.customers) for child in groups)
        kept = Node.over(tree.level, groups)
        return Setting(self.name, self.top, bottoms, shares, lambda ns: kept.with_sizes(iter(ns)))

    def read_size(self, size: int) -> int:
        if Kind.SYMBOLIC in self.kind:
            raise InputError(f"sampling needs rational parameters, got {self}")
        size = read_integer(size, "size")
        limit_memory(f"a sample of {size}", (80 + 16 * len(self.shares)) * size)
        return size


def limit_of(setting: Setting, precision: Precision) -> GrowthLimit | CountLimit:
    """The limit for one group, or for the total."""
    families = [setting.top, *setting.bottoms]
    outer, *inner = limits = [family._limit for family in families]
    tables = [limit for limit in inner if isinstance(limit, Components)]
    if tables and len(tables) == len(inner):
        return CountLimit(setting, tables, True, precision)
    growing = [(x, w) for x, w in zip(inner, setting.shares, strict=False) if isinstance(x, Growth)]
    if isinstance(outer, Components) and (growing or UNBOUNDED in inner or not inner):
        return CountLimit(setting, [outer], False, precision)
    if isinstance(outer, Growth) and len(tables) + len(growing) == len(inner):
        growths, shares = zip(*growing or [(Linear(), mpq(1))], strict=True)
        return GrowthLimit(setting, outer, *fastest(growths, shares), precision)
    unknown = (f for f, x in zip(families, limits, strict=True) if x is None or x == UNBOUNDED)
    raise InputError(
        f"no limit law is available for {list(unknown)[-1]}; there is one for Pitman-Yor, "
        "Dirichlet, Gnedin and finite mixture levels"
    )


def read_shares(shares: Sequence[Number] | None) -> tuple[mpq, ...]:
    """The groups' shares of the customers; without them, one group has all."""
    if shares is None:
        return (mpq(1),)
    values = tuple(read_rational(share, "a share") for share in read_list(shares, "shares"))
    for share in values:
        require(share > 0, "a share", share, "positive")
    require(sum(values) == 1, "the sum of shares", sum(values), "1 (write a third as '1/3')")
    return values


class GrowthLimit:
    """The number of clusters among ``n`` customers is about ``scale(n)`` times a variable ``D``.

    Examples
    --------
    Under a Dirichlet bottom the total of two groups has ``2**σ₀`` times one group's limit.

    >>> import hssm_exact as hx
    >>> model = hx.HSSM(top=hx.PitmanYor(sigma="1/2", theta=1), bottom=hx.Dirichlet(theta=1))
    >>> model.limit(shares=["1/2", "1/2"]).moment(2) / model.limit().moment(2)
    mpq(2,1)
    >>> model.limit().ratio(10**9)
    Ball(0.831582)
    """

    def __init__(
        self,
        setting: Setting,
        top: Growth,
        bottom: Growth,
        shares: Sequence[mpq],
        precision: Precision,
    ) -> None:
        self._setting, self._top, self._bottom, self._shares = setting, top, bottom, shares
        self._precision = read_precision(precision)

    def _for(self, tree: Node) -> GrowthLimit | CountLimit:
        return limit_of(self._setting.like(tree), self._precision)

    def __repr__(self) -> str:
        scale = self._top.scale_text(self._bottom.scale_text("n"))
        return f"<GrowthLimit: clusters / {scale} for {self._setting}>"

    def _evaluate(self, formula: Any, precision: Precision, kind: Kind = Kind.RATIONAL) -> Any:
        chosen = self._precision if precision is None else precision
        return evaluate(formula, chosen, self._setting.kind | kind)

    def _scale(self, ar: Arithmetic, n: int) -> Value:
        return self._top.scale(ar, self._bottom.scale(ar, ar.number(n)))

    def _moment(self, ar: Arithmetic, r: Parameter) -> Value:
        r, exponent = alike(r, self._top.exponent)
        power = read_number(r * exponent, "r")
        inner = self._bottom.moment(ar, power, self._shares) if power != 0 else 1
        return self._top.moment(ar, read_number(r, "r"), [mpq(1)]) * inner

    @gives_number
    def scale(self, n: int, *, precision: Precision = None) -> Any:
        """The normalising sequence ``d_n``; for the total, ``n`` counts all the customers.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> hx.PitmanYor(sigma="1/2", theta=1).limit().scale(10**6)
        mpq(1000,1)
        """
        n = self._read_n(n)
        return self._evaluate(lambda ar: self._scale(ar, n), precision)

    def _read_n(self, n: int) -> int:
        """The scale must be positive: log n from 2, log log n from 3."""
        logarithms = [self._top.exponent, self._bottom.exponent].count(0)
        return read_integer(n, "n", least=1 + logarithms)

    @gives_number
    def moment(self, r: Number, *, precision: Precision = None) -> Any:
        """``E[D**r]``, for ``r >= 0``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> hx.PitmanYor(sigma="1/2", theta=1).limit().moment(2)
        mpq(6,1)
        """
        order = read_number(r, "r")
        require(order >= 0, "r", r, "at least 0")
        require(order <= LARGEST_SIZE, "r", r, "at most 10**30")
        return self._evaluate(lambda ar: self._moment(ar, order), precision, Kind.of(order))

    @gives_number
    def mean(self, *, precision: Precision = None) -> Any:
        """``E[D]``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> hx.PitmanYor(sigma="1/2", theta=1).limit().mean(precision=6)
        Ball(2.25676)
        """
        return self.moment(1, precision=precision)

    @gives_number
    def ratio(self, n: int, *, precision: Precision = _RATIO_DIGITS) -> Any:
        """The exact mean at ``n`` customers over ``scale(n) * mean()``, by default to 6 digits.

        It tends to 1, and so tells how far the limit can be trusted at this size.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> hx.PitmanYor(sigma="1/2", theta=1).limit().ratio(100)
        Ball(0.915122)
        """
        count = self._setting.count_at(n := self._read_n(n))
        return self._evaluate(
            lambda ar: count.moments(ar, 1)[1] / self._scale(ar, n) / self._moment(ar, mpq(1)),
            precision,
            Kind.IRRATIONAL,
        )

    @request()
    def sample(self, size: int, *, rng: Seed = None) -> np.ndarray:
        """``size`` independent draws of ``D``, from the seed or generator ``rng``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> print(hx.PitmanYor(sigma="1/2", theta=1).limit().sample(10**5, rng=0).mean().round(1))
        2.3
        """
        size, generator = self._setting.read_size(size), read_rng(rng)
        inner = self._bottom.draw(size, self._shares, generator)
        outer = self._top.draw(size, [mpq(1)], generator)
        with np.errstate(all="ignore"):
            draws = outer * inner ** nearest_double(self._top.exponent)
        if not np.isfinite(draws).all():
            raise InputError(f"the draws for {self._setting} are past the range of float64")
        return draws


class CountLimit(CountLaw):
    """The number of clusters stays finite: its limit is a `CountLaw`, and the scale is 1.

    Under a Gnedin bottom the law is a series that converges like a power. With ``precision``
    omitted its values then carry as many digits as could be certified, which may be fewer than 30.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> model = hx.HSSM(top=hx.Gnedin(gamma=3, zeta=10), bottom=hx.Dirichlet(theta=1))
    >>> model.limit().mean(), model.limit().pmf(1, precision=4)
    (mpq(5,1), Ball(0.03999))
    """

    def __init__(
        self,
        setting: Setting,
        components: Sequence[Components],
        of_tables: bool,
        precision: Precision,
    ) -> None:
        self._setting, self._components, self._of_tables = setting, components, of_tables
        counts: list[Count] = []
        for law in components:  # equal laws share one count, which is then computed once
            first = components.index(law)
            counts.append(counts[first] if first < len(counts) else law._count())
        count = Compound(total_of(counts), setting.root.level) if of_tables else counts[0]
        super().__init__(count, precision, f"number of clusters in the limit: {setting}")

    def _for(self, tree: Node) -> GrowthLimit | CountLimit:
        return limit_of(self._setting.like(tree), self._precision)

    @gives_number
    def scale(self, n: int, *, precision: Precision = None) -> Any:
        """The normalising sequence, which is 1 for every ``n``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> hx.Gnedin(gamma=3, zeta=10).limit().scale(100)
        mpq(1,1)
        """
        read_integer(n, "n", least=1)
        return evaluate(lambda ar: 1, self._chosen(precision), Kind.RATIONAL)

    @gives_number
    def ratio(self, n: int, *, precision: Precision = _RATIO_DIGITS) -> Any:
        """The exact mean at ``n`` customers over ``mean()``, by default to 6 digits.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> hx.Gnedin(gamma=3, zeta=10).limit().ratio(100)
        Ball(0.934227)
        """
        count = self._setting.count_at(read_integer(n, "n", least=1))

        mean = self._mean
        if isinstance(precision, int) and precision >= DEFAULT_DIGITS:
            mean = self.mean(precision=precision + 3)
        if mean == math.inf:
            raise InputError(f"the limit's mean is infinite for {self._setting}")
        return self._evaluate(
            lambda ar: count.moments(ar, 1)[1] / ar.lift("the mean", mean),
            precision,
            self._setting.kind,
        )

    @functools.cached_property
    def _mean(self) -> Any:
        """With all the digits to be had; a slow series is summed once for all sizes."""
        return evaluate(lambda ar: self._count.moments(ar, 1)[1], None, self._count.kind)

    @request()
    def sample(self, size: int, *, rng: Seed = None) -> np.ndarray:
        """``size`` independent draws, from the seed or generator ``rng``.

        They are integers, or floats if one is past 64 bits.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> print(hx.Gnedin(gamma=3, zeta=10).limit().sample(10**5, rng=0).mean().round())
        5.0
        """
        size, generator = self._setting.read_size(size), read_rng(rng)
        draws = np.zeros(size)
        for law, same in itertools.groupby(self._components):
            groups = len(list(same))
            draws += law._draw(size * groups, generator).reshape(size, groups).sum(axis=1)
        if self._of_tables and size:
            foresee("seating the tables of this heavy-tailed limit", costs.doubles(8 * draws.sum()))
            rule = seating_rule(self._setting.root.level, int(draws.max()))
            seats = Seats.empty(np.empty((size, 0), np.int32))
            return rule.seat(draws.astype(np.int64)[:, None], seats, generator)[:, 0]
        return draws.astype(np.int64) if draws.max(initial=0) < 2**63 else draws
