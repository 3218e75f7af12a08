"""The Dirichlet family with a gamma prior on its concentration."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from flint import arb

from ..arithmetic.certified import Balls, within
from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.row import Row, objects
from ..guards import costs
from ..guards.arguments import require
from ..guards.clock import check_time, timed
from ..guards.number_types import ParameterField
from ..limits.growth import UNBOUNDED
from .described import by_keywords, named
from .gibbs_family import GibbsFamily

_AT_ONCE = 64  # weights that share their nodes


@named("gamma-dp")
@by_keywords
class GammaDirichlet(GibbsFamily):
    """Dirichlet's family with a random ``θ``: ``V(n, k) = E[θ**k / (θ)_n]``. It is certified.

    As the bottom of a hierarchy it gives each group its own ``θ``, drawn independently.

    Parameters
    ----------
    shape, rate
        Both positive; ``θ`` has the gamma law with mean ``shape / rate``.

    Examples
    --------
    Given 8 clusters among 22 items, the mean of ``θ`` is a ratio of weights.

    >>> family = GammaDirichlet(shape=2, rate=4)
    >>> family.weight(22, 9, precision=12) / family.weight(22, 8, precision=12)
    Ball(1.39974893561)
    """

    shape: ParameterField
    rate: ParameterField

    sigma = 0
    _kind, _limit = Kind.IRRATIONAL, UNBOUNDED

    def __post_init__(self) -> None:
        for name, value in zip(
            ("shape", "rate"), self._read("shape", "rate", symbols=False), strict=True
        ):
            require(value > 0, name, value, "positive")

    def _weight(self, ar: Arithmetic, n: int, k: int) -> arb:
        return self._integrals(ar, n, range(k, k + 1))[0]

    def _weights(self, ar: Arithmetic, n: int, k_max: int) -> Row:
        blocks = (range(k, min(k + _AT_ONCE, k_max + 1)) for k in range(1, k_max + 1, _AT_ONCE))
        return ar.row([0, *(x for ks in blocks for x in self._integrals(ar, n, ks))])

    def _integrals(self, ar: Arithmetic, n: int, ks: range) -> list[arb]:
        """The trapezoid rule in ``log θ`` for ``f = θ**s exp(-rate θ) / (θ + 1)_(n - 1)``.

        Here ``s = shape + k - 1``. Turning ``θ`` by an angle ``y`` leaves ``|f|`` at most
        ``f(θ cos y) / cos(y)**s``, since each factor is at least its real part. So by Poisson's
        summation formula the rule with step ``h`` has a relative error of at most
        ``2 / (cos(y)**s (exp(2 π y / h) - 1))``. That grows with ``s``, so the step for the
        last of ``ks`` serves them all.
        """
        if not isinstance(ar, Balls):
            raise ar.lacks("a weight of the gamma-Dirichlet family")
        exact_s, nats = self.shape + ks.start - 1, ar.bits * math.log(2)
        # In log θ the terms fall at the rate s once θ < s, and may be level from 1 up to 1/rate.
        below, above = int(1 / exact_s).bit_length(), int(1 / self.rate).bit_length()
        span = nats / min(int(exact_s) + 1, nats) + below + (above if exact_s < n else 0)
        ar.foresee(
            "a gamma-Dirichlet weight", products=span * nats / 6 * ar.bits / 2, width=ar.bits
        )
        largest = int((n + exact_s + len(ks)) * (1 + 1 / self.rate))  # log-gammas near it cancel
        with ar.raised(ar.bits + 2 * largest.bit_length() + below + 16) as fine:
            powers, rate = [fine.number(self.shape + k - 1) for k in ks], fine.number(self.rate)
            angle = min(arb(1), (2 * nats / powers[-1]).sqrt().mid())
            loss = -powers[-1] * angle.cos().log()
            step = (2 * arb.pi() * angle / (nats + loss)).mid()

            @functools.cache
            def log_without_power(j: int) -> arb:
                theta = (j * step).exp()
                return (theta + 1).lgamma() - (theta + n).lgamma() - rate * theta

            def log_term(s: arb, j: int) -> arb:
                return s * j * step + log_without_power(j)

            def tail(s: arb, way: int) -> _Tail:
                steepest = -s * step if way < 0 else arb("-inf")
                return _Tail(functools.partial(log_term, s), way, steepest)

            def end(s: arb, way: int) -> int:
                latest = int(((s / rate).log() / step).mid().ceil().unique_fmpz())
                return tail(s, way).start(_peak(functools.partial(log_term, s), latest), ar.bits)

            left, right = end(powers[0], -1), end(powers[-1], 1)
            terms = objects(log_term(powers[0], j).exp() for j in range(left + 1, right))
            thetas = objects((j * step).exp() for j in range(left + 1, right) if len(ks) > 1)
            error = 2 * loss.exp() / (2 * arb.pi() * angle / step).expm1()
            density = fine.power(self.rate, self.shape) / fine.number(self.shape).gamma()
            weights: list[arb] = []
            for s in timed(powers):
                terms = terms * thetas if weights else terms
                total = tail(s, -1).sum_from(left) + terms.sum() + tail(s, 1).sum_from(right)
                weights.append(density * step * total / (1 + within(error)))
            return weights

    def _price_weights(self, ar: Arithmetic, n: int, k_max: int) -> costs.Cost:
        return costs.numbers(products=(60 + 4 * k_max) * ar.width(0), width=ar.width(0))


def _peak(concave: Callable[[int], arb], start: int) -> int:
    """About where the function is greatest, which is not after ``start``."""
    stride = 1
    while concave(start - stride) > concave(start - stride + 1):
        stride *= 2
    while stride := stride // 2:
        if concave(start - stride) > concave(start - stride + 1):
            start -= stride
    return start


class _Tail(NamedTuple):
    """A log-concave sequence, followed one ``way``, where its slope falls towards ``steepest``."""

    log_term: Callable[[int], arb]
    way: int
    steepest: arb

    def sum_from(self, j: int) -> arb:
        """It lies between two geometric series, if the terms are falling at ``j``."""
        term, slope = self.log_term(j).exp(), self.log_term(j + self.way) - self.log_term(j)
        least, most = (term / -rate.expm1() for rate in (self.steepest, slope))
        return least.union(most) if slope < 0 else arb("nan")

    def start(self, peak: int, bits: int) -> int:
        """A place past the ``peak`` where `sum_from` errs by under ``2**-bits`` of the whole."""
        highest, distance = self.log_term(peak).exp(), 4
        while True:
            check_time()
            rest = self.sum_from(j := peak + self.way * distance)
            if rest.is_finite() and not rest.rad() > (highest + rest.lower()) * arb(2) ** -bits:
                return j
            distance += distance // 8 + 1
