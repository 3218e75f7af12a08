"""The weights of the generalized gamma family as integrals, many from one set of nodes::

    V(n, k) = (σ β)**k / (σ Γ(n)) ∫ (1 - exp(-u/σ))**(n - 1) exp(k u - β expm1(u)) du

over ``u > 0``. The integrand is entire, and there it is positive and log-concave, so tangents
bound both tails.
"""

import math

import numpy as np
from flint import acb, arb
from gmpy2 import mpq

from ...arithmetic.certified import Balls
from ...arithmetic.exponential_sum import ExponentialSum
from ...arithmetic.gauss_rule import gauss_rule
from ...combinatorics import prices
from ...guards.costs import Cost

_LONGEST_STRETCH = 1 << 14


def integrals(ar: Balls, sigma: mpq, beta: mpq, n: int, ks: range) -> list[arb]:
    """``V(n, k)`` for ``k`` in ``ks``."""
    weights: list[arb] = []
    bits = 64 * math.ceil((ar.bits + 2 * n.bit_length() + int(beta).bit_length() + 32) / 64)
    with ar.raised(bits) as fine:
        curve = _Integrand(fine.number(sigma), fine.number(beta), n)
        while ks:
            stretch = ks[: curve.stretch_length(ks.start)]
            values = curve.integrals(stretch, 0.7 * ar.bits + 6, bits).values()
            factor = curve.sigma * curve.beta
            first = factor**ks.start / curve.sigma / fine.rising(1, n - 1)
            weights += list(values * np.cumprod([first, *[factor] * (len(stretch) - 1)]))
            ks = range(stretch.stop, ks.stop)
    return weights


def price_integrals(ar: Balls, count: int) -> Cost:
    """For the first ``count`` weights. A stretch is at least about ``12 √k`` long."""
    stretches = 1 + math.sqrt(count - 1) / 6
    return prices.stretch(int(count / stretches), ar.bits + 64, blunt=True) * stretches


class _Integrand:
    def __init__(self, sigma: arb, beta: arb, n: int) -> None:
        self.sigma, self.beta, self.n = sigma, beta, n

    def log(self, u: arb | acb, k: int) -> arb:
        rise = (self.n - 1) * (-(-u / self.sigma).expm1()).log() if self.n > 1 else 0
        return rise + k * u - self.beta * u.expm1()

    def slope(self, u: arb | acb, k: int) -> arb:
        x = -u / self.sigma  # Arb bounds exp(x) however far out x is, but not exp(-x)
        rise = (self.n - 1) / self.sigma * x.exp() / -x.expm1() if self.n > 1 else 0
        return rise + k - self.beta * u.exp()

    def peak(self, k: int) -> tuple[arb, arb]:
        """Its place, and about how far from there the integrand has fallen by a half."""
        low, high = arb(2) ** -4000, arb(2) ** 20
        for _ in range(40 + self.n.bit_length()):
            peak = (low * high).sqrt().mid()
            low, high = (peak, high) if self.slope(peak, k) > 0 else (low, peak)
        width, half = peak / self.n / 1024, self.log(peak, k) - 0.7
        while not self.log(peak + width, k) < half:
            width *= 1.5
        return peak, width.mid()

    def stretch_length(self, k: int) -> int:
        """A step in ``k`` tilts the integrand by ``exp(u)``, and moves its peak."""
        return max(1, int(min(float(14 / self.peak(k)[1]), 2 * k + 8, _LONGEST_STRETCH)))

    def integrals(self, ks: range, nats: float, bits: int) -> ExponentialSum:
        """A stretch of them. Bounds are convex in ``k``, so its two ends are enough for them."""
        middle, ends = ks[len(ks) // 2], (ks[0], ks[-1])
        peak, width = self.peak(middle)
        level = (self.log(peak, middle) + width.log()).mid()
        levels = {k: level + (k - middle) * peak for k in ends}

        def cut(way: int) -> tuple[arb, arb]:
            """Where to stop on one side, and a bound on the rest."""
            distance = 4 * width
            while (u := (peak + way * distance).mid()) > 0:
                rests = [
                    (self.log(u, j) - levels[j]).exp() / (-way * self.slope(u, j)) for j in ends
                ]
                if all(0 < rest < arb(-nats).exp() for rest in rests):
                    return u, rests[0].max(rests[1])
                distance *= 1.2
            return arb(0), arb(0)

        def log_bound(box: acb) -> arb:
            """Directly; or by the mean value theorem, in which the large terms cancel."""
            rise = -(-box / self.sigma).expm1()
            plain = (self.n - 1) * rise.abs_upper().log() - (self.beta * box.expm1()).real
            bounds = [(plain + k * box.real - levels[k]).upper() for k in ends]
            if rise.real > 0:
                centre = box.mid()
                sharp = (
                    (self.log(centre, k) + self.slope(box, k) * (box - centre)).real - levels[k]
                    for k in ends
                )
                bounds = [x.upper() if x < y else y for x, y in zip(sharp, bounds, strict=True)]
            return bounds[0].max(bounds[1])

        (start, left), (end, right) = cut(-1), cut(1)
        nodes, error = gauss_rule(log_bound, acb(start), acb(end), nats, bits)
        offsets = [self.log(u, middle) + weight.log() - level for u, weight in nodes]
        places = range(ks.start - middle, ks.stop - middle)
        rates = [u - peak for u, _ in nodes]
        return ExponentialSum(places, level, peak, offsets, rates, error + left + right)
