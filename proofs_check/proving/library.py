"""The library's families in a statement, where their sizes are symbols.

The library's algorithms run on numbers only. So each quantity is written here from the family's
seating rule, as a product or a sum that the prover can work on. None uses a closed form for a mean.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NoReturn

import sympy

import hssm_exact as hx

from ..printed import families
from ..terms import Size, Value, choose, factorial, product, rising, total
from .cases import Stuck
from .expressions import value_of


def new_clusters(family: hx.Family, n: Size, k: Size, further: Size) -> Value:
    """The law of the number of new clusters among ``further`` customers, after ``n`` in ``k``.

    Under a Gibbs ``family`` the clusters' sizes do not matter. So within `prove`, unlike
    ``family.given``, this takes symbols for all three numbers.

    Examples
    --------
    >>> print(new_clusters(hx.Dirichlet(theta=2), 5, 3, further=2).mean())  # 2/7 + 2/8
    15/28
    """
    if not 1 <= k <= n:
        raise hx.InputError("new_clusters needs 1 <= k <= n")
    for size in (n, k, further):
        if hasattr(size, "_in_a_proof"):
            return size._in_a_proof.num_new_clusters(family, n, k, further)
    if not hasattr(family, "weight"):
        raise hx.InputError(f"new_clusters needs a Gibbs family, got {family!r}")
    return family.given([n - k + 1] + [1] * (k - 1)).num_new_clusters(further)


@dataclass(frozen=True)
class _Law:
    """As much of a ``CountLaw`` as has a formula."""

    mean: Callable[[], Value]
    _pmf: Callable[[Size], Value] | None = None

    def pmf(self, k: Size) -> Value:
        if self._pmf is None:
            raise Stuck("the probabilities of this law have no formula here; its mean has")
        return self._pmf(k)

    def __getattr__(self, name: str) -> NoReturn:
        raise Stuck(f"at symbolic sizes a law has a mean and a pmf, but no {name}")


@dataclass(frozen=True)
class _PitmanYor:
    sigma: Value
    theta: Value

    def weight(self, n: Size, k: Size) -> Value:
        return families.pitman_yor_weight(self.sigma, self.theta, n, k)

    def opened(self, n: Size, k: Size, further: Size) -> _Law:
        """By exchangeability, the last of ``i`` further customers opens a block as often as the
        first opens one that the others do not join."""
        opens = families.pitman_yor_new(self.sigma, self.theta, n, k) if n > 0 else 1

        def mean() -> Value:
            return total(lambda i: opens * self._not_joined(1, n + 1, n + i), 1, further)

        def pmf(j: Size) -> Value:
            if 1 <= j <= further:
                return families.pitman_yor_count(self.sigma, self.theta, further, j)
            return 1 if j == further else 0

        return _Law(mean, pmf if n == 0 and not self.sigma.is_zero else None)

    def one_block(self, n: Size, r: Size) -> Value:
        """The chance that the first ``r`` of ``n`` sit together, and nobody joins them."""
        joins = partial(families.pitman_yor_old, self.sigma, self.theta)
        return product(lambda i: joins(i, i), 1, r - 1) * self._not_joined(r, r, n)

    def _not_joined(self, size: Size, before: Size, after: Size) -> Value:
        """The chance that a block keeps its size while the customers grow in number."""
        joins = partial(families.pitman_yor_old, self.sigma, self.theta)
        return product(lambda i: 1 - joins(i, size), before, after - 1)


@dataclass(frozen=True)
class _Gnedin:
    gamma: Value
    zeta: Value

    def weight(self, n: Size, k: Size) -> Value:
        return families.gnedin_weight(self.gamma, self.zeta, n, k)

    def opened(self, n: Size, k: Size, further: Size) -> _Law:
        def pmf(j: Size) -> Value:
            if not 0 <= j <= further:
                return 0
            return _lah(further, j, n + k) * self.weight(n + further, k + j) / self.weight(n, k)

        return _Law(lambda: total(lambda j: j * pmf(j), 1, further), pmf)

    def one_block(self, n: Size, r: Size) -> Value:
        """The EPPF, summed over the partitions of the other customers."""
        return factorial(r) * total(lambda j: _lah(n - r, j, 0) * self.weight(n, j + 1), 0, n - r)


def _lah(m: Size, j: Size, shift: Size) -> Value:
    """The non-central Stirling number at ``σ = -1``."""
    return choose(m, j) * rising(shift + j, m - j)


def _lifter(*sizes: Size) -> Callable[[object], Value]:
    """What makes a term of a plain number. At least one of the sizes is a term."""
    return next(size for size in sizes if hasattr(size, "lift")).lift


def _seating_rule(family: object, *sizes: Size) -> _PitmanYor | _Gnedin:
    lift = _lifter(*sizes)
    if any(size < 0 for size in sizes):
        raise Stuck("a family is given a negative size")
    if isinstance(family, hx.PitmanYor) and type(family) in (hx.PitmanYor, hx.Dirichlet):
        return _PitmanYor(lift(family.sigma), lift(family.theta))
    if type(family) is hx.Gnedin:
        return _Gnedin(lift(family.gamma), lift(family.zeta))
    raise Stuck("only flat Pitman-Yor, Dirichlet and Gnedin families, without atoms, take symbols")


# What the library asks for, when it finds one of the prover's terms among its arguments.


def as_parameter(term: Value, name: str) -> sympy.Expr:
    """A term as a sympy expression, which may hold no size."""
    expression = term.quotient(name).as_expr()
    if not {str(symbol) for symbol in expression.free_symbols} <= set(term.case.parameters):
        raise Stuck(f"this part of the library cannot take a symbolic size for {name}")
    return expression


def weight(family: object, n: Size, k: Size) -> Value:
    """``family.weight(n, k)``."""
    if not 1 <= k <= n:
        raise Stuck("a weight needs 1 <= k <= n")
    return _seating_rule(family, n, k).weight(n, k)


def num_clusters(family: object, n: Size, of_size: Size, base: object) -> _Law:
    """``family.num_clusters(n, of_size=of_size, base=base)``."""
    family = family if base is None else None
    if of_size is None:
        return num_new_clusters(family, 0, 0, n)
    rule = _seating_rule(family, n, of_size - 1)
    return _Law(lambda: choose(n, of_size) * rule.one_block(n, of_size) if of_size <= n else 0)


def num_new_clusters(family: object, n: Size, k: Size, further: Size) -> _Law:
    """``family.given(...).num_new_clusters(further)``, with ``n`` customers in ``k`` clusters."""
    rule = _seating_rule(family, n, k, further)
    if n > 0 and _lifter(n, k, further)(rule.weight(n, k)).is_zero:
        raise Stuck("the family cannot have so many clusters")
    return rule.opened(n, k, further)


def closed_form_at(form: sympy.Expr | None, n: Size, start: int) -> Value:
    """A guess's closed form. Its other symbols stand for the arguments of their names."""
    if form is None:
        raise Stuck("the guess has no closed form")
    if n < start:
        raise Stuck(f"the guess starts at {start}")
    return value_of(form, {**n.case.named, "n": n}, n.lift)
