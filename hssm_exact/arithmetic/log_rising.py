"""Logarithms of rising factorials in doubles, without the cancellation of two log-gammas.

They guide searches and weigh draws; no certified result rests on them. Each is a plain function of
floats, so that a kernel can compile it too.
"""

import math

_LOG_ROOT_OF_TWO_PI = math.log(2 * math.pi) / 2


def _stirling_series(x: float) -> float:
    """What Stirling's formula lacks of ``log Γ(x)``, to 2e-16 from ``x = 16`` on."""
    z = 1 / x
    w = z * z
    return z * (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w * (1 / 1188)))))


def log_gamma(x: float) -> float:
    """For ``x > 0``. Python's ``lgamma`` and C's differ in their last bits, and this does not.

    >>> round(math.exp(log_gamma(5.0)), 12)
    24.0
    """
    skipped = 1.0
    while x < 16:
        ends = x * (x + 7)  # eight factors, in pairs from the outside in
        skipped, x = skipped * (ends * (ends + 6)) * ((ends + 10) * (ends + 12)), x + 8
    log = (x - 0.5) * math.log(x) - x + _LOG_ROOT_OF_TWO_PI + _stirling_series(x)
    return log if skipped == 1 else log - math.log(skipped)


def log_rising(x: float, m: float) -> float:
    """``log Γ(x + m) - log Γ(x)``; for large arguments, from the difference of Stirling's series.

    >>> round(log_rising(1e15, 2) / math.log(10), 12)
    30.0
    """
    y = x + m
    if min(x, y) < 16:
        return log_gamma(y) - log_gamma(x)
    series = _stirling_series(y) - _stirling_series(x)
    return (x - 0.5) * math.log1p(m / x) + m * (math.log(y) - 1) + series


def harmonic_sums(x: float, m: float) -> tuple[float, float]:
    """The sums of ``1 / (x + j)`` and of its square over ``0 <= j < m``, for a whole ``m``.

    >>> [round(total, 9) for total in harmonic_sums(1.0, 40)]
    [4.278543039, 1.620243963]
    """
    first = second = 0.0
    while x < 8 and m > 0:
        z = 1 / x
        first, second = first + z, second + z * z
        x, m = x + 1, m - 1
    if m <= 0:
        return first, second
    first += math.log1p(m / x)
    second += m / (x * (x + m))
    for sign, z in ((1.0, 1 / x), (-1.0, 1 / (x + m))):  # the series of digamma and trigamma
        w = z * z
        first += sign * (z / 2 + w * (1 / 12 - w * (1 / 120 - w * (1 / 252 - w * (1 / 240)))))
        second += sign * w * (1 / 2 + z * (1 / 6 - w * (1 / 30 - w * (1 / 42 - w * (1 / 30)))))
    return first, second
