"""Quadrature for the Poisson-Kingman EPPF (Example 4). Its results are estimates.

With ``τ_j(λ) = θ ∫ (λ y)**j exp(-λ y) η(y) dy`` and ``ψ(λ) = θ ∫ (1 - exp(-λ y)) η(y) dy``,
the EPPF is ``∫ exp(-ψ) Π τ_(n_i) dλ/λ / Γ(n)``. On equal grids in ``log λ`` and ``log y`` the
inner integrals at all ``λ`` are one convolution, and the trapezoid rule converges geometrically.
"""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import arb, arb_poly
from gmpy2 import mpq

from ..arithmetic.ball import Ball
from ..arithmetic.certified import Balls
from ..arithmetic.row import Row, objects
from ..arithmetic.workspace import mpmath_precision
from ..guards.arguments import show
from ..guards.errors import InputError, UndecidedError

Density = Callable[[Any], Any]

_LONGEST_REACH = 5120
_GAUSS_POINTS = 8
_FLOOR_BITS = 16_000


class Grid:
    """Nodes ``log λ`` in ``[-reach, reach]``, ``per_unit`` to a unit, for up to ``n`` items.

    ``log y`` runs twice as far, with ``points`` Gauss points in each step.
    """

    def __init__(
        self,
        ar: Balls,
        density: Density,
        theta: mpq,
        n: int,
        reach: int,
        per_unit: int,
        points: int,
    ) -> None:
        self.ar, half = ar, reach * per_unit
        ar.foresee("the quadrature", steps=half * points * (2000 + 150 * n), width=ar.bits)
        self._theta_bits = int(theta).bit_length()
        step = arb(1) / per_unit
        self._inner, self._sampled = [], []
        for i in range(points):
            root, weight = arb.legendre_p_root(points, i, weight=True)
            shift = (1 + root) / 2
            ys = [((j + shift) * step).exp().mid() for j in range(-2 * half, 2 * half)]
            scale = ar.number(theta) * weight * step / 2
            values = _values(ar, density, ys)
            self._sampled.append((ys, values))
            masses = [y * value * scale for y, value in zip(ys, values, strict=True)]
            products = objects(((j + shift) * step).exp() for j in range(-3 * half, 3 * half))
            self._inner.append((_polynomial(masses[::-1], 2 * ar.bits + 8 * n), products))
        self._places = np.arange(4 * half - 1, 6 * half)
        self._taus: dict[int, np.ndarray] = {}
        self._eppfs: dict[tuple[int, ...], arb] = {}
        psi = self._transform(lambda x: -(-x).expm1() if x < _FLOOR_BITS else arb(1))
        kept = np.array([value < 3 * n + ar.bits for value in psi])
        self._places = self._places[kept]
        self.weights = objects((-value).exp() * step for value in psi[kept])

    def stands_for(self, density: Density) -> bool:
        """Whether ``density`` has the values that this grid was made from."""
        return all(_values(self.ar, density, ys) == values for ys, values in self._sampled)

    def _transform(self, kernel: Callable[[arb], arb]) -> np.ndarray:
        """``θ ∫ kernel(λ y) η(y) dy`` at each node."""
        whole = sum(
            (masses * _polynomial(map(kernel, xs)) for masses, xs in self._inner), arb_poly()
        )
        return objects(whole[int(place)].mid() for place in self._places)

    def tau(self, size: int) -> np.ndarray:
        """``τ_size`` at each node."""
        if size not in self._taus:
            # Cutting the kernel's tails speeds the product up; `consistent` would show harm.
            depth = 24 + self._theta_bits + 2 * self.ar.bits / size
            near, far = arb(2) ** -depth if size > 1 else 0, 2 * self.ar.bits + 20 * size
            self._taus[size] = self._transform(
                lambda x: x**size * (-x).exp() if near < x < far else arb(0)
            )
        return self._taus[size]

    def eppf(self, block_sizes: tuple[int, ...]) -> arb:
        """The EPPF."""
        if block_sizes not in self._eppfs:
            terms = self.weights
            for size, times in Counter(block_sizes).items():
                terms = terms * self.tau(size) ** times
            self._eppfs[block_sizes] = (arb(terms.sum()) / arb(sum(block_sizes)).gamma()).mid()
        return self._eppfs[block_sizes]

    def count_laws(self, n: int, k_max: int) -> list[Row]:
        """For ``k = 1..k_max``, ``P(K_m = k)`` at ``m = 0..n``: Bell polynomials in the ``τ_j``."""
        sums = [arb_poly() for _ in range(k_max)]
        scaled = [self.tau(j) / arb.fac_ui(j) for j in range(1, n + 1)]
        for weight, *coefficients in zip(self.weights, *scaled, strict=True):
            blocks, power = arb_poly(coefficients), arb_poly([weight])
            for k in range(k_max):
                power = (power * blocks).truncate(n - k)
                sums[k] += power
        return [
            self.ar.row(
                m * bell[m - k].mid() / arb.fac_ui(k) if m >= k else 0 for m in range(n + 1)
            )
            for k, bell in enumerate(sums, 1)
        ]

    def logs(self, n: int) -> np.ndarray:
        """The logarithms of the weights, then of ``τ_1..τ_n``, as doubles."""
        rows = [self.weights, *map(self.tau, range(1, n + 1))]
        return np.array([[float(x.log()) if x > 0 else -1e5 for x in row] for row in rows])

    def probes(self, n: int) -> list[arb]:
        """Values that feel both ends of the range and the narrowest peaks."""
        return [self.eppf(shape) for shape in ((1,), (2,), (n,), (1,) * n, (1, n - 1))]

    def consistent(self, n: int, tolerance: arb) -> bool:
        """Whether the results obey normalisation and the addition rule, which no step assumed."""
        ratios = [(self.eppf((m,)) + self.eppf((1, m - 1))) / self.eppf((m - 1,)) for m in (2, n)]
        return all(abs(value - 1) < tolerance for value in (self.eppf((1,)), *ratios))


def _polynomial(coefficients: Any, floor_bits: int = _FLOOR_BITS) -> arb_poly:
    """Without the negligible coefficients: a wide range makes Arb's products slow."""
    floor = arb(2) ** -floor_bits
    return arb_poly([c.mid() if c > floor else 0 for c in coefficients])


def _values(ar: Balls, density: Density, ys: list[arb]) -> list[arb]:
    import mpmath

    values = []
    with mpmath_precision(ar.bits):
        for y in ys:
            point = mpmath.mpf(tuple(map(int, y.man_exp())))
            try:
                value = density(point)
                value = value.to_mpmath() if isinstance(value, Ball) else mpmath.mpmathify(value)
            except (ArithmeticError, TypeError) as error:
                raise InputError(
                    f"levy_density fails at y = {mpmath.nstr(point)} ({error}); write it with "
                    "mpmath's functions, which take an mpf of any size"
                ) from error
            if not isinstance(value, mpmath.mpf) or not 0 <= value < mpmath.inf:
                raise InputError(
                    f"levy_density must be finite and >= 0, got {show(value)} at y = "
                    f"{mpmath.nstr(point)}"
                )
            values.append(
                arb(int(value.man)) * arb(2) ** max(int(value.exp), -2 * _FLOOR_BITS - ar.bits)
            )
    return values


def settled_grid(ar: Balls, density: Density, theta: mpq, n: int) -> Grid:
    """`_settle`, or its last result if the density still has the same values at every node."""
    last = _last_grid(ar, theta, n)
    if not last or not last[0].stands_for(density):
        last[:] = [_settle(ar, density, theta, n)]
    return last[0]


@functools.lru_cache(maxsize=16)
def _last_grid(ar: Balls, theta: mpq, n: int) -> list[Grid]:
    return []


def _settle(ar: Balls, density: Density, theta: mpq, n: int) -> Grid:
    """A grid whose probes a longer one, and a finer one, no longer move within the goal."""
    grid = functools.partial(Grid, ar, density, theta, n)
    tolerance = arb(2) ** -ar.goal

    def agree(a: Grid, b: Grid) -> bool:
        pairs = zip(a.probes(n), b.probes(n), strict=True)
        return all(x > 0 and abs(x - y) < tolerance * x for x, y in pairs)

    reach, shorter = 20, grid(20, 2, 1)
    while not agree(shorter, longer := grid(2 * reach, 2, 1)):
        reach, shorter = 2 * reach, longer
        if reach >= _LONGEST_REACH:
            raise UndecidedError(
                "the quadrature does not settle: levy_density must have an infinite integral, a "
                "finite one against min(y, 1), and tails that fall off fast enough in log y"
            )
    nats = ar.goal * math.log(2) + 8
    per_unit = math.ceil(max(nats / 7, math.sqrt(nats * (n + nats / 4) / 2) / math.pi))
    for points in (1, _GAUSS_POINTS):  # the second copes with a jump at y = 1
        fine = grid(reach, per_unit + per_unit // 3, points)
        if agree(grid(reach, per_unit, points), fine):
            if not fine.consistent(n, 100 * tolerance):
                raise InputError(
                    "the quadrature gives no EPPF: levy_density must have an infinite integral "
                    "near y = 0, and a large constant factor belongs in theta"
                )
            return fine
    raise UndecidedError(
        "the quadrature does not settle: ask for fewer digits, write levy_density with mpmath, "
        "and scale y so that its one jump or kink, if any, is at y = 1"
    )
