"""Each cluster's integral under Dirichlet groups, in balls and at complex points.

With ``Q(p) = Π (θ p + 1)_(n - 1)`` over a cluster's cells, ``Q(p) = Σ c_e p**e`` and ``z = 1/x``::

    A(x) = Σ c_e Γ(s + e) x**e = z**s F(z),     F(z) = ∫ p**(s - 1) exp(-z p) Q(p) dp

where ``s`` is the cluster's shape. ``F`` is summed by the trapezoid rule in ``t = log p``. The
gamma functions are taken once, at real nodes, and serve every ``z`` within an angle ``w`` of the
real axis. For ``x`` at wider angles the nodes of ``Q`` are turned by most of the angle.

Two facts give the bounds. No ``c_e`` is negative, so ``|Q(p)| <= Q(|p|)``. And ``Q`` is a product
of linear factors: ``Q(p e**t) / Q(p)`` is the generating function of independent coin tosses, whose
mean ``μ(p)`` is concave in ``p``, as ``log Q`` is.

*The step* ``h``. On the lines ``|Im t| < Y - w`` the integrand's modulus integrates to at most
``F(|z| cos Y)``. So the rule errs by at most ``2 F(|z| cos Y) / (exp(2 π (Y - w) / h) - 1)``
(Trefethen and Weideman, *The exponentially convergent trapezoidal rule*, Theorem 5.1).

*The ends.* At ``z' = |z| cos w`` the logarithm of the ratio of neighbouring terms is an integral of
``s + μ(p) - z' p``, so it is concave in ``p``, and it is ``s h`` at 0. Past a negative value it
only falls. Before any node it is at least the lesser of its value there and ``s h``. Both tails are
therefore under geometric series.

Doubles choose the steps and the ends. The bounds are computed in balls, and hold for any choice
with ``w < Y < π/2``: `_WIDEST_STRIP` is under ``π/2``, and a set of nodes serves half a strip at
most.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from ...arithmetic.certified import within
from ...arithmetic.compiling import compiled
from ...arithmetic.interface import product
from ...arithmetic.log_rising import log_gamma
from ...arithmetic.row import objects
from ...arithmetic.workspace import to_arb
from ...guards import costs
from ...guards.budget import foresee
from ...guards.costs import Cost
from ...levels.pitman_yor import dirichlet_theta
from .cells import Cells, cluster_factor
from .polynomial import ClusterPolynomial, RisingFactorials
from .saddle import TableSum
from .shares import STEP, find_peak, place_nodes

_ADVICE = "ask for fewer digits, or use estimate()"
_WIDEST_STRIP, _NARROWEST_STRIP = 1.4, 1e-6


class TrapezoidRule(NamedTuple):
    """One cluster's nodes ``t = step * k``; the angle ``Y``, and the peak at ``|z| cos Y``."""

    step: float
    places: range
    strip: float
    peak: float

    @property
    def nodes(self) -> list[float]:
        """They are exact, since a step has two bits."""
        return [self.step * k for k in self.places]


class OnArc(NamedTuple):
    """For each kind of cluster, ``A`` at some points, and a bound on ``|A|`` at all the others."""

    values: list[np.ndarray]
    beyond: list[arb]


class CertifiedShares:
    """The kinds of clusters, with their values of ``Q`` at one working precision.

    Cluster ``d`` is of the kind ``kinds[d]``, and ``times`` counts the clusters of each kind.
    """

    def __init__(self, in_doubles: TableSum) -> None:
        self._in_doubles, cells = in_doubles, in_doubles.cells
        numbers: dict[object, int] = {}
        which = [
            numbers.setdefault(dirichlet_theta(x) or 1, len(numbers)) for x in in_doubles.bottoms
        ]
        pairs = list(zip(np.array(which)[cells.groups].tolist(), cells.sizes.tolist(), strict=True))
        spans = zip(
            itertools.pairwise(cells.starts), np.diff(in_doubles.counts.starts), strict=True
        )
        keys = [(int(occupied), tuple(sorted(pairs[a:b]))) for (a, b), occupied in spans]
        order = {key: kind for kind, key in enumerate(dict.fromkeys(keys))}
        self.kinds = [order[key] for key in keys]
        self._examples, self.times = np.unique(self.kinds, True, return_counts=True)[1:]
        self._occupied = [key[0] for key in order]
        self._cells = [Counter(key[1]) for key in order]
        self._risings = RisingFactorials([to_arb(theta) for theta in numbers])
        self._polynomials: dict[int, ClusterPolynomial] = {}
        self._first_steps: np.ndarray | None = None

    def total(self, tilt: float, nats: float) -> arb:
        """The product of all ``A`` at ``x = exp(tilt)``, each to about ``exp(-nats)``."""
        values = self.on_arc(tilt, 1, 1, nats).values
        return product(x[0].real ** int(n) for x, n in zip(values, self.times, strict=True))

    def on_arc(self, tilt: float, count: int, period: int, nats: float, lift: int = 0) -> OnArc:
        """At the first ``count`` of ``period`` points on the circle of radius ``exp(tilt)``.

        ``lift`` is added to the shapes. Each point is some *offset* from a point on a *ray*.
        """
        unit = 2 * arb.pi() / period
        rules, spread = self._rules(tilt, float(unit) * (count - 1), nats, lift)
        reach = min(int(spread / float(unit) + 1e-6), count - 1)
        rays = [Fraction(j, period) for j in range(0, count + reach, 2 * reach + 1)]
        offsets = [j * unit for j in range(-reach if len(rays) > 1 else 0, reach + 1)]
        foresee("the integrals", self._price(rules, count, len(rays), nats), _ADVICE)
        by_step = defaultdict(list)
        for kind, rule in rules.items():
            by_step[rule.step].append(kind)
            if kind not in self._polynomials:
                furthest = 2 * math.exp(max(rule.nodes[-1], rule.peak))
                self._polynomials[kind] = ClusterPolynomial(
                    self._risings, self._cells[kind], furthest, nats
                )
        z, sigma = arb(-tilt).exp(), self._in_doubles.top.sigma
        shapes = [to_arb(cells + lift - sigma) for cells in self._occupied]
        values = [objects([acb(shape.gamma())] * count) for shape in shapes]
        is_whole_circle = 2 * count > period
        beyond = [arb(0) if is_whole_circle else shape.gamma() for shape in shapes]
        powers: dict[int, np.ndarray] = {}  # of each z, by the cells of a cluster
        for kinds in by_step.values():
            weights = {kind: _rule_weights(rules[kind], shapes[kind], z) for kind in kinds}
            for kind, sums in zip(kinds, self._sums(rules, weights, z, rays, offsets), strict=True):
                q, rule, shape = self._polynomials[kind], rules[kind], shapes[kind]
                if (cells := self._occupied[kind]) not in powers:
                    powers[cells] = objects((acb(-tilt, -x) * shape).exp() for x in offsets)
                rest = _left_out(q, rule, shape, z, offsets[-1])
                on_rays = (sums + acb(rest, within(rest.rad()))) * powers[cells]
                values[kind] = on_rays.ravel()[len(offsets) - 1 - reach :][:count]
                if not is_whole_circle:
                    beyond[kind] = (_damped(q, rule, weights[kind], count * unit) + rest) * z**shape
        return OnArc(values, beyond)

    def _sums(
        self,
        rules: dict[int, TrapezoidRule],
        weights: dict[int, list[arb]],
        z: arb,
        rays: Sequence[Fraction],
        offsets: Sequence[arb],
    ) -> np.ndarray:
        """The rules' sums by kind, ray and offset. Kinds that share a step share one matrix."""
        nodes = {t: i for i, t in enumerate(sorted({t for x in weights for t in rules[x].nodes}))}
        terms = acb_mat(len(weights) * len(rays), len(nodes))
        for row, (kind, ray) in enumerate(itertools.product(weights, rays)):
            for t, weight in zip(rules[kind].nodes, weights[kind], strict=True):
                terms[row, nodes[t]] = weight * self._polynomials[kind].at(t, ray or 0)
        changes = [z - z * acb(0, -angle).exp() for angle in offsets]
        shares = [arb(t).exp() for t in nodes]
        phases = acb_mat([[(change * p).exp() for change in changes] for p in shares])
        return objects((terms * phases).entries()).reshape(len(weights), len(rays), len(offsets))

    def _rules(
        self, tilt: float, widest: float, nats: float, lift: int
    ) -> tuple[dict[int, TrapezoidRule], float]:
        """A rule for each kind that has extra tables, and the angle that a set of nodes serves."""
        in_doubles, examples = self._in_doubles, self._examples
        cells, weights = (
            in_doubles.cells._replace(shapes=in_doubles.cells.shapes + lift),
            in_doubles.thetas,
        )
        logs = place_nodes(
            cells, weights * math.exp(tilt), in_doubles.peaks, 5.0, True
        ).log_integrals

        def growth(angle: float) -> tuple[np.ndarray, np.ndarray]:
            """About ``log F(z cos angle) / F(z)``, and the peak there."""
            shift = -math.log(math.cos(angle))
            bounds, peaks = _majorants(cells, weights * math.exp(tilt + shift), in_doubles.peaks)
            rise = bounds + cells.shapes * shift - logs
            return np.maximum(rise, 0)[examples], np.log(peaks[examples]) + tilt + shift

        strips, ladder = [_WIDEST_STRIP], [growth(_WIDEST_STRIP)]
        slight = nats / 2 + 3 - math.log(min(cells.shapes.min(), 1))
        while ladder[-1][0].max() > slight and strips[-1] > _NARROWEST_STRIP:
            strips.append(0.7 * strips[-1])
            ladder.append(growth(strips[-1]))
        rises, peaks = np.array(ladder).transpose(1, 0, 2)
        narrowest = strips[(strips / (nats + rises.T)).argmax(axis=1).max()]
        spread = min(widest, narrowest / 2)
        by_strip = 2 * math.pi * (np.array(strips) - 1.001 * spread) / (nats + 1 + rises.T)
        best, steps = by_strip.argmax(axis=1), self._rounded(by_strip.max(axis=1))
        drop, ends = nats + 1 + (growth(spread)[0].max() if spread else 0), []
        for shift in {0.0, -math.log(math.cos(spread))}:
            nodes = place_nodes(
                cells, weights * math.exp(tilt + shift), in_doubles.peaks, drop, True
            )
            for side, extreme in ((-1, np.minimum), (1, np.maximum)):
                u = extreme.reduceat(nodes.shares, nodes.starts[:-1])[examples]
                ends.append((np.log(u) + side * STEP / np.sqrt(1 + u) + tilt + shift) / steps)
        firsts, lasts = np.floor(np.min(ends, axis=0)), np.ceil(np.max(ends, axis=0))
        rules = {
            kind: TrapezoidRule(
                float(steps[kind]),
                range(int(firsts[kind]), int(lasts[kind]) + 1),
                strips[best[kind]],
                float(peaks[best[kind], kind]),
            )
            for kind, nonsingleton in enumerate(self._cells)
            if nonsingleton
        }
        return rules, spread

    def _rounded(self, steps: np.ndarray) -> np.ndarray:
        """Down to two bits, so that clusters share nodes; and later rules those of the first."""
        if self._first_steps is None:
            mantissas, exponents = np.frexp(steps)
            self._first_steps = np.ldexp(np.floor(4 * mantissas) / 4, exponents)
        doublings = np.floor(np.log2(steps / self._first_steps)).astype(int)
        return np.ldexp(self._first_steps, doublings)

    def _price(self, rules: dict[int, TrapezoidRule], angles: int, turns: int, nats: float) -> Cost:
        nodes = sum(len(rule.places) for rule in rules.values())
        gammas = sum(len(rule.places) * len(self._cells[kind]) for kind, rule in rules.items())
        work = gammas * (6 * turns - 5) * (3 + nats / 25) + nodes * (40 + 2 * angles)
        return costs.numbers(products=work, held=2 * nodes * turns, width=6 * nats)


def _rule_weights(rule: TrapezoidRule, shape: arb, z: arb) -> list[arb]:
    return [rule.step * (shape * t - z * arb(t).exp()).exp() for t in rule.nodes]


def _left_out(q: ClusterPolynomial, rule: TrapezoidRule, shape: arb, z: arb, widest: arb) -> arb:
    """``F`` less the rule's sum; its radius bounds the imaginary part too."""
    h, nodes, real_part = arb(rule.step), rule.nodes, z * widest.cos()

    def term(t: float) -> arb:
        return h * (shape * t - real_part * arb(t).exp()).exp() * q.at(t)

    def tail(last: arb, fall: arb) -> arb:
        return last / (fall - 1) if fall > 1 else arb("inf")

    aliasing = 2 * _majorant(q, shape, z * arb(rule.strip).cos(), rule.peak)
    aliasing /= (2 * arb.pi() * (rule.strip - widest) / h).expm1()
    first, second, before_last, last = map(term, (*nodes[:2], *nodes[-2:]))
    right = tail(last, before_last / last)
    left = within(tail(first, (second / first).min((shape * h).exp())))
    # For a small shape the left tail is long. But there exp(-z p) Q(p) is all but Q(0), and the
    # series of exp(|z| p) Q(p) bounds that of the difference.
    change = (z * arb(nodes[0]).exp()).exp() * q.at(nodes[0]) - q.at(-math.inf)
    series = h * (shape * nodes[0]).exp() / (shape * h).expm1() * (q.at(-math.inf) + within(change))
    return min(left, series, key=arb.rad) + within(aliasing + right)


def _majorant(q: ClusterPolynomial, shape: arb, z: arb, peak: float) -> arb:
    """A bound on ``F(z)``, from a line above ``log Q``.

    That function is concave and rising. So a secant lies above it, once it is raised by the rise
    between its two points. They are so close to ``exp(peak)`` that this rise is under 1.
    """
    further = peak + min(math.exp(-peak) / float(z), 0.01)
    first, second = arb(peak).exp(), arb(further).exp()
    slope = (q.at(further) / q.at(peak)).log() / (second - first)
    if not slope < z:
        return arb("inf")
    return q.at(further) * (-slope * first).exp() * shape.gamma() / (z - slope) ** shape


def _damped(q: ClusterPolynomial, rule: TrapezoidRule, weights: Sequence[arb], angle: arb) -> arb:
    """A bound on the rule's sum at ``|z|``, with ``Q`` turned by ``angle`` or more.

    Coin tosses of variance ``v`` have ``|E exp(i φ e)| <= exp(-v (1 - cos φ))``. And
    ``Q(p e**h) Q(p e**-h) / Q(p)²`` is at most ``exp(v (2 cosh h - 2))``, which bounds ``v``.
    """
    row = objects(map(q.at, rule.nodes))
    power = (angle.cos() - 1) / (2 * arb(rule.step).cosh() - 2)
    row[1:-1] *= (row[:-2] * row[2:] / row[1:-1] ** 2) ** power
    return np.dot(row, objects(weights))


def _majorants(cells: Cells, weights: np.ndarray, hints: np.ndarray) -> tuple[np.ndarray, ...]:
    """The bounds of `_majorant` on ``log A`` in doubles, and their peaks in u."""
    bounds, peaks = np.empty(len(hints)), hints.copy()
    _fill_majorants(cells, weights, np.empty((len(weights), 2)), bounds, peaks)
    return bounds, peaks


@compiled(lambda cells, *_: 4 * cells.updates())
def _fill_majorants(
    cells: Cells, weights: np.ndarray, moments: np.ndarray, bounds: np.ndarray, peaks: np.ndarray
) -> None:
    for d in range(len(peaks)):
        if cells.twins[d] < d:
            bounds[d], peaks[d] = bounds[cells.twins[d]], peaks[cells.twins[d]]
            continue
        peaks[d] = u = find_peak(cells, d, weights, peaks[d], 0.05, moments)
        log_cells, mean, _ = cluster_factor(cells, d, weights, u, moments)
        shape = cells.shapes[d]
        bounds[d] = log_cells - mean + log_gamma(shape) - shape * math.log(1 - mean / u)
