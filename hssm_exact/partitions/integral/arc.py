"""The coefficients of the product over the clusters, by a Fourier transform on an arc.

``G(x) = Π A(x) = Σ C_e x**e`` counts the extra tables of all the clusters. Its mean over ``P``
equally spaced points of a circle, against ``exp(-i φ e)``, is exactly the sum of the terms
``C x**e`` whose exponents equal ``e`` modulo ``P``. No coefficient is negative, so:

*Aliasing.* For any ``y > x`` the terms past the exponent ``b`` sum to at most
``G(y) (x / y)**(b + 1)``, and likewise those before ``a`` for ``y < x`` (Chernoff). The period
covers ``a`` to ``b``, and the two sums go into the radius.

*The rest of the circle.* Only the points near the real axis are computed. `CertifiedShares` bounds
``|G|`` at all the others, and that bound goes into the radius too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flint import acb, arb

from ...arithmetic.certified import up_to, within
from ...arithmetic.interface import product
from ...arithmetic.row import objects
from ...guards import costs
from ...guards.budget import foresee
from ...guards.errors import TooLargeError
from .certified_shares import CertifiedShares
from .saddle import TableSum, Tilted

_FURTHEST_TILT = 20.0
_LARGEST_SHAPE = 1e11  # past it, doubles are too coarse to place the nodes


class Arc:
    """The circle of radius ``exp(tilt)``, whose ``places`` hold all but ``exp(-nats)`` of ``G``.

    Each of the ``tilted_totals`` is a tilt with its ``G``, which bounds every ``C_e exp(tilt e)``.
    """

    def __init__(self, in_doubles: TableSum, tilt: float, nats: float) -> None:
        from scipy.fft import next_fast_len

        self._in_doubles, self.tilt, self._shares = in_doubles, tilt, CertifiedShares(in_doubles)
        self._room = in_doubles.counts.most_extra_tables
        law = in_doubles.tilted(np.array([tilt]), nats + 12)
        if not law.nodes.shares.max() < _LARGEST_SHAPE:
            raise TooLargeError("the integral needs each cluster's tables less σ to be under 1e11")
        # The errors of all the entries add up, and `shares_of` needs a factor of the room to spare.
        margin = math.log(40 * math.sqrt(law.covariance[0, 0] + 1))
        ends = [self._end(law, side, nats + margin + math.log1p(self._room)) for side in (-1, 1)]
        self.places = range(ends[0][1], ends[1][1] + 1)
        cost = costs.calls(25 * len(self.places)) + costs.memory(1000 * len(self.places))
        foresee("the law of the tables", cost, "use estimate()")
        self._period = next_fast_len(len(self.places), real=True)
        needed = math.ceil(self._angle(law, nats + margin) * self._period / (2 * math.pi))
        self._count = min(max(needed, 1), self._period // 2 + 1)
        self._nats = nats + math.log(len(in_doubles.peaks))
        # Where one cluster has most of the tables, the others do not damp its errors.
        if 2 * in_doubles.peaks.max() > in_doubles.peaks.sum():
            self._nats += margin
        self._factors = self._shares.on_arc(tilt, self._count, self._period, self._nats)
        self._values, self._beyond = map(product, map(self._powers, self._factors))
        self.tilted_totals, self._aliased = [(tilt, self._values[0].real)], arb(0)
        for other, end in ends:
            if 0 < end < self._room or (end == 0) == (other > tilt):
                total = self._shares.total(other, 4 + math.log(len(in_doubles.peaks)))
                past = end + 1 if other > tilt else end - 1
                self.tilted_totals.append((other, total))
                self._aliased += total * ((arb(tilt) - other) * past).exp()

    def _end(self, law: Tilted, side: int, nats: float) -> tuple[float, int]:
        """A tilt for Chernoff's bound on one side, and the last exponent before it holds."""
        mean, best = law.means[0], (math.inf, 0.0)
        shift = min(math.sqrt(2 * nats / (law.covariance[0, 0] + 1e-9)), _FURTHEST_TILT)
        while True:  # a long tail needs a smaller shift than a bell's
            rise = self._in_doubles.tilted(law.tilts + side * shift, 7.0).log_total - law.log_total
            reach = (rise + nats) / shift - side * mean
            if not reach < 0.97 * best[0]:
                break
            best, shift = (reach, shift), shift / 2
        end = mean + side * best[0]
        end = math.ceil(end) if side > 0 else math.floor(end)
        return self.tilt + side * best[1], min(max(end, 0), self._room)

    def _angle(self, law: Tilted, nats: float) -> float:
        """The angle from which the bound on ``|G|`` is about ``exp(-nats)``, or one past π."""
        from scipy.optimize import brentq

        nodes = law.nodes
        cells = np.repeat(np.diff(self._in_doubles.cells.starts), np.diff(nodes.starts))
        owners = np.repeat(np.arange(len(cells)), cells)
        variances = 0.98 * np.bincount(owners, nodes.moments[:, 1], len(cells))

        def excess(angle: float) -> float:
            damped = nodes.chances * np.exp(-2 * variances * math.sin(angle / 2) ** 2)
            sums = np.add.reduceat(damped, nodes.starts[:-1]) + math.exp(-min(nats + 5, 600))
            return float(np.log(sums).sum()) + nats

        return 2 * math.pi if excess(math.pi) > 0 else brentq(excess, 0, math.pi, rtol=1e-3)

    def _powers(self, factors: Sequence[np.ndarray | arb]) -> list[np.ndarray | arb]:
        return [x ** int(times) for x, times in zip(factors, self._shares.times, strict=True)]

    def _with_mirror_images(self, values: np.ndarray) -> np.ndarray:
        """Each point's part of the mean. Off the real axis it stands for its conjugate too."""
        shares = [1 if 2 * j in (0, self._period) else 2 for j in range(self._count)]
        return values * objects(shares) / self._period

    def _error(self, beyond: arb, aliased: arb) -> arb:
        return within(beyond) - up_to(aliased)

    def coefficients(self, places: range) -> np.ndarray:
        """``C_e`` for some of the arc's places."""
        parts = self._with_mirror_images(self._values)
        error = within(sum(abs(x - x.mid()) for x in parts))  # the transform would widen the balls
        error += self._error(self._beyond, self._aliased)
        sums = acb.dft([x.mid() for x in parts] + [acb(0)] * (self._period - self._count))
        tilt = arb(self.tilt)
        return objects((sums[e % self._period].real + error) / (tilt * e).exp() for e in places)

    def shares_of(self, places: range, weights: Sequence[arb]) -> list[arb]:
        """For each cluster, ``Σ weights[e] C_e`` with one more factor, its tables less ``σ``.

        That factor turns the cluster's ``Γ(s + e)`` into ``Γ(s + 1 + e)``.
        """
        tilted = [arb(0)] * self._period
        for e, weight in zip(places, weights, strict=True):
            tilted[e % self._period] = weight / (arb(self.tilt) * e).exp()
        spectrum = self._with_mirror_images(objects(acb.dft(tilted)[: self._count]))
        lifted = self._shares.on_arc(self.tilt, self._count, self._period, self._nats, lift=1)
        others = [self._all_but_one(factors) for factors in self._factors]
        # The factor s + e is at most this; the 1 allows for the rounding of the shapes.
        aliased = self._aliased * (self._room + float(self._in_doubles.cells.shapes.max()) + 1)
        scale, sums = sum(tilted), []
        for values, beyond, lifted_values, lifted_beyond in zip(*others, *lifted, strict=True):
            error = self._error(beyond * lifted_beyond, aliased)
            sums.append(np.dot(values * lifted_values, spectrum).real + scale * error)
        return [sums[kind] for kind in self._shares.kinds]

    def _all_but_one(self, factors: Sequence[np.ndarray | arb]) -> list[np.ndarray | arb]:
        """For each kind, the product over all the clusters but one of that kind."""
        powers, times = self._powers(factors), self._shares.times

        def within_kinds(first: int, stop: int, outer: np.ndarray | int) -> list[np.ndarray | arb]:
            if stop - first == 1:
                return [outer * factors[first] ** int(times[first] - 1)]
            half = (first + stop) // 2
            left, right = product(powers[first:half]), product(powers[half:stop])
            return within_kinds(first, half, outer * right) + within_kinds(half, stop, outer * left)

        return within_kinds(0, len(factors), 1)
