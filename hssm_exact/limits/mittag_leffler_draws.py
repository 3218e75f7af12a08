"""Draws from the polynomially tilted Mittag-Leffler law.

They follow Kanter's representation (see `mittag_leffler_density`), whose angle is drawn by
rejection. The only error is the rounding of doubles.
"""

import numpy as np
from gmpy2 import mpq

from ..arithmetic.interface import Kind
from ..arithmetic.precision import evaluate
from ..arithmetic.workspace import nearest_double
from ..guards import costs
from ..guards.budget import foresee
from .mittag_leffler_series import moment

_RIGID = 10**40  # the variance is below mean**2 σ/θ, so past this θ/σ all draws are one double
_SHORTEST_STICK = 1e-300


def draw_mittag_leffler(sigma: mpq, theta: mpq, size: int, rng: np.random.Generator) -> np.ndarray:
    """``size`` independent draws. A negative ``θ`` is one stick-breaking step from ``θ + σ``."""
    foresee(f"a sample of {size}", costs.doubles(300 * size), "draw fewer", unbroken=True)
    if theta / sigma > _RIGID:
        mean = evaluate(lambda ar: moment(ar, sigma, theta, mpq(1)), "float64", Kind.IRRATIONAL)
        return np.full(size, mean)
    discount, gap, shape = map(nearest_double, (sigma, 1 - sigma, theta / sigma + 1))
    with np.errstate(under="ignore"):
        if shape >= 1:
            return _kanter(discount, gap, shape, size, rng)
        return _first_stick(sigma, theta, size, rng) * _kanter(discount, gap, shape + 1, size, rng)


def _first_stick(sigma: mpq, theta: mpq, size: int, rng: np.random.Generator) -> np.ndarray:
    """``V**σ``, where ``V`` is beta with shapes ``θ + σ`` and ``1 - σ``.

    ``V`` can underflow where its power does not. Given that it is below a tiny ``t``, it is
    ``t U**(1/(θ + σ))`` for a uniform ``U``, so those draws are made again, as powers.
    """
    discount, shape = nearest_double(sigma), nearest_double(theta / sigma + 1)
    shapes = discount * shape, nearest_double(1 - sigma)
    if min(shapes) < 1e-100:  # V is 0 or 1, and only the ratio of the shapes matters
        near_one = nearest_double((theta + sigma) / (theta + 1))
        sticks = (rng.random(size) < near_one).astype(float)
    else:
        sticks = rng.beta(*shapes, size)
    powers, lost = sticks**discount, sticks < _SHORTEST_STICK
    logs = -rng.standard_exponential(np.count_nonzero(lost)) / max(shape, 1e-100)
    powers[lost] = _SHORTEST_STICK**discount * np.exp(logs)
    return powers


def _kanter(
    sigma: float, gap: float, shape: float, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws for ``gap = 1 - σ`` and ``shape = θ/σ + 1 >= 1``.

    In Kanter's representation, tilted, ``S = G**gap B(U)``, where ``G`` is gamma with shape
    ``1 + gap θ/σ``, ``B`` is Zolotarev's function, and ``U`` has density ``B**(θ/σ)`` on
    ``(0, π)``. That density lies under a half-normal one.
    """
    tilt = shape - 1
    curvature = tilt * sigma * gap
    logs = np.empty(0)
    while len(logs) < size:
        batch = size - len(logs) + 16
        if curvature > 0.2:
            angles = np.abs(rng.standard_normal(batch)) / np.sqrt(curvature)
            angles = angles[angles < np.pi]
            envelope = -curvature * angles**2 / 2
        else:
            angles, envelope = rng.uniform(0, np.pi, batch), np.zeros(batch)
        shapes = (
            _log_sinc(angles) - sigma * _log_sinc(sigma * angles) - gap * _log_sinc(gap * angles)
        )
        accepted = rng.standard_exponential(len(angles)) >= envelope - tilt * shapes
        logs = np.concatenate([logs, shapes[accepted]])
    peak = 1 / (sigma**sigma * gap**gap)
    return rng.standard_gamma(1 + tilt * gap, size) ** gap * peak * np.exp(logs[:size])


def _log_sinc(x: np.ndarray) -> np.ndarray:
    """``log(sin(x) / x)``, with its digits near 0, where a large tilt multiplies it."""
    squares = x * x
    return np.where(x < 1e-2, -squares / 6 * (1 + squares / 30), np.log(np.sinc(x / np.pi)))
