"""`ExponentialSum`: one quadrature rule that serves a whole run of integrals.

A rule turns ``∫ f(x) g(x)**i dx`` into a sum of exponentials in ``i``. Its nodes are worked out
once, and the values for all ``i`` are then one product of two small matrices.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import acb, arb, arb_mat

from .certified import within
from .row import objects

_ROUNDOFF = 2.0**-53


class ExponentialSum(NamedTuple):
    """Numbers ``exp(level + slope i) (Re Σ_j exp(offsets[j] + rates[j] i) ± error)``.

    They hold for the whole numbers ``i`` in ``places``, which lie around 0. The first factor takes
    out the size, so that the terms of the sum are moderate.
    """

    places: range
    level: arb
    slope: arb
    offsets: Sequence[acb]
    rates: Sequence[acb]
    error: arb

    def values(self) -> np.ndarray:
        """The numbers, as balls."""
        first, count = self.places.start, len(self.places)
        weights = objects((a + b * first).exp() for a, b in self._terms())
        sums = _power_sums(weights, objects(b.exp() for b in self.rates), count)
        sizes = np.repeat(objects([self.slope.exp()]), count)
        sizes[0] = (self.level + self.slope * first).exp()
        return (sums + within(self.error)) * np.cumprod(sizes)

    def at(self, i: int) -> arb:
        """One of the numbers."""
        total = sum((offset + rate * i).exp() for offset, rate in self._terms())
        return (acb(total).real + within(self.error)) * (self.level + self.slope * i).exp()

    def doubles(self) -> tuple[np.ndarray, float]:
        """The numbers without their first factor, and a bound on their relative errors.

        Arb gives the exponentials, and doubles only multiply and add. With ``u = 2**-53``, rounding
        a tight ball costs ``1.5 u`` of its modulus, and a complex product ``√5 u`` (Brent,
        Percival and Zimmermann, 2007): under ``4 u`` for each factor. A term has at most
        ``2 side`` factors, and a sum of ``J`` complex products adds at most ``2 J + 4`` roundings.
        """
        count, first = len(self.places), self.places.start
        side = math.isqrt(count) + 1
        starts = [(a + b * first).exp() for a, b in self._terms()]
        long, short = ([(b * length).exp() for b in self.rates] for length in (side, 1))
        if not all(x.rel_accuracy_bits() > 56 for x in (*starts, *long, *short)):
            return np.zeros(count), math.inf
        strides, stride_sizes = _geometric(starts, long, side)
        steps, step_sizes = _geometric([acb(1)] * len(short), short, side)
        roundings = 8 * side + 2 * len(self.rates) + 4
        with np.errstate(all="ignore"):
            sums = (strides @ steps.T).real.ravel()[:count]
            errors = (stride_sizes @ step_sizes.T).ravel()[:count] * roundings * _ROUNDOFF
            errors += 1e-300  # for underflow in these last products
            return sums, float(np.max((errors + float(self.error.upper())) / abs(sums)))

    def series(self, radius: arb, terms: int) -> tuple[list[arb], arb]:
        """The real part of the sum as a series in ``i / radius``, and a bound on the unit disc."""
        weights = objects(offset.exp() for offset in self.offsets)
        bases = objects(rate * radius for rate in self.rates)
        sums = _power_sums(weights, bases, terms)
        bound = sum((abs(w) * abs(b).exp() for w, b in zip(weights, bases, strict=True)), arb(0))
        return [total / arb.fac_ui(p) for p, total in enumerate(sums)], bound

    def _terms(self) -> list[tuple[acb, acb]]:
        return list(zip(self.offsets, self.rates, strict=True))


def _geometric(starts: list[acb], ratios: list[acb], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows of ``starts * ratios**i`` in doubles, and bounds on their moduli.

    No bound is under ``1e-290``, so ``u`` times it covers any underflow too.
    """
    factors = np.empty((count, len(starts)), complex)
    factors[0], factors[1:] = [*map(complex, starts)], [*map(complex, ratios)]
    with np.errstate(all="ignore"):
        sizes = np.cumprod(np.maximum(abs(factors), 1e-290), axis=0)
        return np.cumprod(factors, axis=0), np.maximum(sizes, 1e-290)


def _power_sums(weights: np.ndarray, bases: np.ndarray, count: int) -> np.ndarray:
    """``Re Σ_j weights[j] bases[j]**i`` for ``i < count``, in long strides and short steps."""
    side = math.isqrt(count - 1) + 1
    *steps, stride = _powers(bases, side + 1)
    strides = [weights * power for power in _powers(stride, -(-count // side))]
    left = arb_mat([[x.real for x in row] + [-x.imag for x in row] for row in strides])
    right = arb_mat([[x.real for x in row] + [x.imag for x in row] for row in steps])
    return objects((left * right.transpose()).entries()[:count])


def _powers(bases: np.ndarray, count: int) -> list[np.ndarray]:
    """Each from two halves: a long chain of complex products would inflate the balls."""
    powers = [np.repeat(objects([acb(1)]), len(bases)), bases]
    for i in range(2, count):
        powers.append(powers[i // 2] * powers[i - i // 2])
    return powers[:count]
