"""The Dirichlet family with a gamma prior on its concentration."""

import functools
import math
from collections.abc import Callable

from flint import arb

from ..arithmetic.certified import Balls, within
from ..arithmetic.interface import Arithmetic, Kind
from ..guards import costs
from ..guards.arguments import require
from ..guards.number_types import ParameterField
from ..limits.growth import UNBOUNDED
from .described import by_keywords, named
from .gibbs_family import GibbsFamily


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
        """The trapezoid rule in ``log θ`` for ``f = θ**s exp(-rate θ) / (θ + 1)_(n - 1)``.

        Here ``s = shape + k - 1``. Turning ``θ`` by an angle ``y`` leaves ``|f|`` at most
        ``f(θ cos y) / cos(y)**s``, since each factor is at least its real part. So by Poisson's
        summation formula the rule with step ``h`` has a relative error of at most
        ``2 / (cos(y)**s (exp(2 π y / h) - 1))``.
        """
        if not isinstance(ar, Balls):
            raise ar.lacks("a weight of the gamma-Dirichlet family")
        exact_s, nats = self.shape + k - 1, ar.bits * math.log(2)
        # In log θ the terms fall at the rate s once θ < s, and may be level from 1 up to 1/rate.
        below, above = int(1 / exact_s).bit_length(), int(1 / self.rate).bit_length()
        span = nats / min(int(exact_s) + 1, nats) + below + (above if exact_s < n else 0)
        ar.afford("a gamma-Dirichlet weight", products=span * nats / 6 * ar.bits / 2, width=ar.bits)
        largest = int((n + exact_s) * (1 + 1 / self.rate))  # log-gammas near it cancel
        with ar.raised(ar.bits + 2 * largest.bit_length() + below + 16) as fine:
            s, rate = fine.number(exact_s), fine.number(self.rate)
            angle = min(arb(1), (2 * nats / s).sqrt().mid())
            loss = -s * angle.cos().log()
            step = (2 * arb.pi() * angle / (nats + loss)).mid()

            @functools.cache
            def log_term(j: int) -> arb:
                theta = (j * step).exp()
                return s * j * step - rate * theta + (theta + 1).lgamma() - (theta + n).lgamma()

            peak = _peak(log_term, int(((s / rate).log() / step).mid().ceil().unique_fmpz()))
            left = _sum_from(log_term, peak - 1, -1, -s * step, ar.bits)
            total = step * (left + _sum_from(log_term, peak, 1, arb("-inf"), ar.bits))
            error = 2 * loss.exp() / (2 * arb.pi() * angle / step).expm1()
            density = fine.power(self.rate, self.shape) / fine.number(self.shape).gamma()
            return density * total / (1 + within(error))

    def _price_weights(self, ar: Arithmetic, n: int, k_max: int) -> costs.Cost:
        return costs.numbers(products=40 * k_max * ar.width(0), width=ar.width(0))


def _peak(concave: Callable[[int], arb], start: int) -> int:
    """About where the function is greatest, which is not after ``start``."""
    stride = 1
    while concave(start - stride) > concave(start - stride + 1):
        stride *= 2
    while stride := stride // 2:
        if concave(start - stride) > concave(start - stride + 1):
            start -= stride
    return start


def _sum_from(log_term: Callable[[int], arb], j: int, way: int, steepest: arb, bits: int) -> arb:
    """The sum of a log-concave sequence from ``j`` on, whose slope falls towards ``steepest``.

    So the rest of the sum lies between two geometric series.
    """
    total = arb(0)
    while True:
        term, slope = log_term(j).exp(), log_term(j + way) - log_term(j)
        least, most = (term / -rate.expm1() for rate in (steepest, slope))
        if slope < 0 and not most - least > (total + least) * arb(2) ** -bits:
            return total + least.union(most)
        total, j = total + term, j + way
