"""The number of components under Gnedin's family.

With ``z₁ + z₂ = γ`` and ``z₁ z₂ = ζ``, Example 3 has ::

    ρ_m = Γ(1 + z₁) Γ(1 + z₂) / Γ(γ)  Π_(l < m) (l² - γ l + ζ) / (m! (m - 1)!)

The tail falls like ``m**-γ``, too slowly to be summed. `GnedinComponents._mass_from` turns it into
a quick series, and bounds the remainder of that.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from flint import acb, arb
from gmpy2 import c_div, mpq

from ..arithmetic.certified import Balls, up_to
from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.precision import evaluate_all
from ..arithmetic.row import Row
from ..combinatorics.moments import from_newton_basis
from ..counts.components import LONGEST_TABLE, ComponentCount, Components
from ..counts.quantiles import by_bisection
from ..guards.arguments import LARGEST_SIZE, is_symbolic, read_number
from ..guards.errors import InputError, TooLargeError
from ..guards.number_types import Parameter, Value
from ..levels.lah import LahLevel

_RAREST_KEPT = 12  # nats


@dataclass(frozen=True)
class GnedinComponents(Components):
    """The law ``ρ`` of Example 3, whose tail falls like ``m**-γ``."""

    gamma: Parameter
    zeta: Parameter
    level: LahLevel = field(compare=False)

    @property
    def _kind(self) -> Kind:
        return self.level.kind

    @property
    def _range(self) -> tuple[int, int | None]:
        return 1, self.level.most_blocks

    def _first(self, ar: Arithmetic) -> Value:
        """``ρ_1 = Γ(1 + z₁) Γ(1 + z₂) / Γ(γ)``, where ``z₁ + z₂ = γ`` and ``z₁ z₂ = ζ``."""
        gamma, zeta, root = self.gamma, self.zeta, self.level.most_blocks
        if root is not None:
            return ar.rising(1, root) / ar.rising(gamma + 1 - root, root - 1)
        if not isinstance(ar, Balls):
            raise ar.lacks("Gnedin's law of the number of components")
        offset = acb(ar.number(gamma**2 / 4 - zeta)).sqrt()
        both = [(ar.number(1 + gamma / 2) + side).gamma() for side in (offset, -offset)]
        return (both[0] * both[1]).real / ar.number(gamma).gamma()

    def _masses(self, ar: Arithmetic, k_max: int) -> Row:
        first = self._first(ar)
        return (self.level.by_blocks(ar, k_max) * first).shifted(1)

    def _moments(self, ar: Arithmetic, order: int) -> list[Value] | None:
        """By Gauss's sum, ``E[(M - 1) ... (M - r)] = Π_(l <= r) (l² - γ l + ζ) / (γ - l)``."""
        gamma = self.gamma
        if self.level.most_blocks is not None:
            return None
        index = read_number(gamma, "gamma")  # a number, even beside a symbolic zeta
        finite = (
            order
            if is_symbolic(index)
            else min(order, int(c_div(index.numerator, index.denominator)) - 1)
        )
        factors = ar.values(self.level.factors.opening, range(finite))
        falling = ar.running(x / ar.number(gamma - r) for r, x in enumerate(factors, 1))
        moments = from_newton_basis(list(falling), range(1, finite + 1))
        if is_symbolic(index):
            moments[1:] = (
                ar.finite_if(self._has_moment(r), x) for r, x in enumerate(moments[1:], 1)
            )
        return moments + [math.inf] * (order - finite)

    def _count(self) -> ComponentCount:
        return ComponentCount(self) if self.level.most_blocks else _EndlessCount(self)

    def _mass(self, ar: Balls, m: int) -> Value:
        """``ρ_m`` alone."""
        opened = ar.polynomial_product(self.level.factors.opening, m - 1)
        return self._first(ar) * opened * m / ar.rising(1, m) ** 2

    def _mass_from(self, ar: Balls, k: int) -> Value:
        """``P(M >= k)``, by a series whose terms fall like ``j! / k**j``.

        Let ``u_j(m) = ρ_m / (m + 1)_j``, with the sum ``S_j`` over ``m >= k``, and let
        ``q_j = (j + 1)² + γ (j + 1) + ζ``. From ``m`` to ``m + 1``, ``(m - 1) u_j(m)`` falls by
        ``(γ + j) u_j(m) - q_j u_(j + 1)(m)``. So ``(γ + j) S_j = (k - 1) u_j(k) + q_j S_(j + 1)``.
        What is left after ``J`` such steps is bounded by ``S_J <= S_0 / (k + 1)_J``.
        """
        gamma, zeta = self.gamma, self.zeta
        total, share = ar.number(0), ar.number(1)
        for j in itertools.count():
            total += share / ar.number(gamma + j)
            share *= ar.number(((j + 1) * (j + 1 + gamma) + zeta) / ((gamma + j) * (k + 1 + j)))
            if share < arb(2) ** -ar.bits:
                break
        return (k - 1) * self._mass(ar, k) * total / (1 - up_to(share))

    def _has_moment(self, r: int) -> object:
        """For a symbolic ``γ``: the tail is light enough, or a root cuts it off."""
        import sympy

        roots = (sympy.Eq(k * k - self.gamma * k + self.zeta, 0) for k in range(1, r + 1))
        return sympy.Or(self.gamma > r, *roots)

    def _draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """The peak is near ``ζ / (γ + 1)``. The further past the table, the more is rejected."""
        tables = max(1, min(self.zeta / (self.gamma + 1), LARGEST_SIZE) / LONGEST_TABLE)
        if self.zeta > LARGEST_SIZE or self.gamma * math.log(tables) > _RAREST_KEPT:
            raise TooLargeError("the components are too many to draw from; use a smaller zeta")
        return super()._draw(size, rng)

    def _draw_beyond(self, k_max: int, size: int, rng: np.random.Generator) -> np.ndarray:
        """By rejection from the floor of a Pareto variable, which has the same tail."""
        gamma, opening = self.gamma, self.level.factors.opening

        def log_ratios(places: np.ndarray) -> np.ndarray:
            def formula(ar: Balls) -> list[Value]:
                return [
                    (ar.polynomial_product(opening, m - 1) * m / ar.rising(1, m) ** 2).log()
                    - (ar.power(m, -gamma) - ar.power(m + 1, -gamma)).log()
                    for m in map(int, places)
                ]

            return np.array(evaluate_all(formula, "float64", Kind.IRRATIONAL))

        # The ratio is smooth and tends to a constant, so a grid finds its maximum.
        ceiling = log_ratios(np.geomspace(k_max + 1, 1e30, 300)).max() + 0.01
        draws = np.empty(0)
        while len(draws) < size:
            logs = rng.standard_exponential(size - len(draws)) / float(gamma)
            if logs.max() > 650:
                raise InputError(f"gamma = {gamma} gives draws past the range of float64")
            places = np.floor((k_max + 1) * np.exp(logs))
            kept = rng.standard_exponential(len(places)) >= ceiling - log_ratios(places)
            draws = np.append(draws, places[kept])
        return draws


class _EndlessCount(ComponentCount):
    """So heavy a tail that its quantiles lie far past any row. There it has formulas of its own."""

    components: GnedinComponents

    def _is_far(self, ar: Arithmetic, k: int) -> bool:
        """Whether `GnedinComponents._mass_from` needs no more than about ``bits`` terms.

        Its terms start near ``1/γ``, and so have that much further to fall.
        """
        if k > LARGEST_SIZE:
            raise TooLargeError("the number of components is followed up to 10**30 only")
        if not isinstance(ar, Balls):
            return False
        gamma, zeta = self.components.gamma, self.components.zeta
        bits = ar.bits + int(1 / gamma).bit_length()
        return bool(k > 8 * (bits + gamma + abs(zeta) / (gamma + 1)))

    def entries(self, ar: Arithmetic, ks: Sequence[int]) -> list[Value]:
        sparse = self._is_far(ar, max(ks)) and max(ks) > 100 * len(ks)
        if not (sparse and isinstance(ar, Balls)):
            return super().entries(ar, ks)
        return [self.components._mass(ar, k) for k in ks]

    def _tail(self, ar: Arithmetic, k: int) -> Value:
        if ar.exact and self.components.zeta == 0:  # rational, so that a quantile can be a tie
            return ar.rising(1 - self.components.gamma, k) / ar.rising(1, k)
        if self._is_far(ar, k) and isinstance(ar, Balls):
            return self.components._mass_from(ar, k + 1)
        return 1 - self.masses_up_to(ar, k).total()

    def tails(self, ar: Arithmetic, ks: Sequence[int], upper: bool) -> list[Value]:
        if not (self._is_far(ar, max(ks)) and max(ks) > 100 * len(ks)):
            return super().tails(ar, ks, upper)
        return [self._tail(ar, k) if upper else 1 - self._tail(ar, k) for k in ks]

    def quantile(self, ar: Arithmetic, q: mpq) -> Value:
        rest, first, last = ar.number(1 - q), 1, 1
        while self._tail(ar, last) > rest:
            first, last = last + 1, 2 * last + 1
        return by_bisection(lambda k: rest - self._tail(ar, k), first, last, None)
