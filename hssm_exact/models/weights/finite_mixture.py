"""The weights of a mixture of finite mixtures whose number of components has no bound.

With ``s = |σ|``, and the chance ``ρ_m`` of ``m`` components::

    V(n, k) = s**(k - 1) Σ_m ρ_m (m - 1)! / ((m - k)! (s m + 1)_(n - 1))

For all ``k`` that is one correlation. *The bound:* each ``s (m - i) / (s m + i)`` is below 1, so
past ``m = last`` a term is at most ``ρ_m / (s last + k)_(n - k)``.
"""

from flint import arb
from gmpy2 import mpq

from ...arithmetic.certified import Balls, up_to
from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row
from ...counts.components import Components
from ...guards import costs
from ...guards.budget import foresee
from ...guards.errors import TooLargeError
from ...guards.number_types import Parameter

_LONGEST_SERIES = 1 << 16


def mixture_weights(
    ar: Arithmetic, sigma: Parameter, components: Components, n: int, k_max: int
) -> Row:
    """``V(n, k)`` for ``k = 0..k_max``, from a `_series` that grows until its remainder is lost."""
    if not isinstance(ar, Balls):
        raise ar.lacks(f"a series over {components}")
    last = k_max + min(64 + k_max // 2, _LONGEST_SERIES)  # about what a light tail needs
    while components._masses(ar, last).total() < 1e-30:
        if last >= _LONGEST_SERIES:
            raise TooLargeError(
                f"{components} has next to no mass on the first {_LONGEST_SERIES} "
                "components, where the series stops; use fewer components"
            )
        last = min(4 * last, _LONGEST_SERIES)
    while True:
        foresee("the series for the weights", price_series(ar, k_max, last), ar.advice)
        sums, rests = _series(ar, -sigma, components, n, k_max, last)
        row = sums + ar.row(map(up_to, rests))
        small = arb(2) ** -ar.bits
        settled = all(rest <= small * value for rest, value in zip(rests, sums, strict=True))
        if settled or last >= _LONGEST_SERIES + k_max:
            return row.shifted(1)
        last = min(4 * last if last > max(1024, 4 * k_max) else 2 * last, _LONGEST_SERIES + k_max)


def _series(
    ar: Balls, s: Parameter, components: Components, n: int, k_max: int, last: int
) -> tuple[Row, Row]:
    """The sums up to ``m = last``, and the bounds on their remainders, from ``k = 1``."""
    masses = components._masses(ar, last)
    factorials = ar.running(map(mpq, range(1, last + 1)))
    rises = ar.row(1 / ar.rising(s * m + 1, n - 1) for m in range(1, last + 1))
    terms = masses.shifted(-1) * factorials * rises
    sums = terms.correlate(ar.row(1 / x for x in factorials), k_max)
    bound = components._tail(ar, masses) * rises[last - 1]
    rests = ar.running(s * last + k for k in range(1, k_max)) * bound
    return sums * ar.running([s] * (k_max - 1)), rests


def price_series(ar: Arithmetic, k_max: int, terms: int) -> costs.Cost:
    """Of one `_series`."""
    steps = (300 + 3 * min(k_max, terms // 50) + k_max // 3) * terms
    return costs.numbers(steps=steps, held=20 * terms, width=ar.width(0))
