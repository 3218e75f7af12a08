"""The kernels' marginal likelihoods in doubles. These functions run compiled or as they are."""

import math

import numpy as np

from ..arithmetic.compiling import inlined
from ..arithmetic.log_rising import log_gamma
from .kernels import CATEGORICAL, NORMAL, POISSON, Compiled


def _scatter(n: float, total: float, squares: float, mean: float, kappa: float) -> float:
    if n == 0:
        return 0.0
    offset = total - n * mean
    return max(0.0, squares + (kappa * offset * offset / (kappa + n) - total * total) / n)


@inlined
def log_likelihoods(
    kernel: Compiled, sums: np.ndarray, dishes: np.ndarray, added: np.ndarray, out: np.ndarray
) -> None:
    """``out[d]`` is the log marginal likelihood of ``sums[d] + added``, up to a constant."""
    code, p, by_count = kernel
    if code == CATEGORICAL:
        for d in dishes:
            out[d] = by_count[int(sums[d, 0] + added[0])]
            for c in range(len(p)):
                if sums[d, c + 1] + added[c + 1] > 0:
                    out[d] += log_gamma(p[c] + sums[d, c + 1] + added[c + 1]) - log_gamma(p[c])
    elif code == POISSON:
        for d in dishes:
            shape = p[0] + sums[d, 1] + added[1]
            out[d] = log_gamma(shape) - shape * by_count[int(sums[d, 0] + added[0])]
    else:
        for d in dishes:
            n = sums[d, 0] + added[0]
            half = _scatter(n, sums[d, 1] + added[1], sums[d, 2] + added[2], p[0], p[1]) / 2
            fit = (p[2] + n / 2) * math.log(p[3] + half) if code == NORMAL else half / p[2]
            out[d] = by_count[int(n)] - fit
