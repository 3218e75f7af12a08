"""Random measures on a finite space, built as the paper defines them and with no seating rule."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .enumeration import Law, draws_from

#: From a row of base masses for each replicate, to a random measure for each.
Process = Callable[[np.ndarray, np.random.Generator], np.ndarray]

_STICKS = 100


def species_measures(prior: Mapping[tuple[Fraction, ...], Any], base: Sequence[Any]) -> Law:
    """The exact law of ``Σ q_j δ(Z_j)``, for weights with finitely many values."""
    law: Law = defaultdict(int)
    for weights, chance in prior.items():
        for points, likelihood in draws_from(base, len(weights)):
            masses = tuple(
                sum(q for q, z in zip(weights, points, strict=True) if z == x)
                for x in range(len(base))
            )
            law[masses] += chance * likelihood
    return law


def independent_draws(measures: Mapping[tuple[Any, ...], Any], values: Sequence[int]) -> Any:
    """The probability of ``values`` when they are independent given the random measure."""
    return sum(chance * math.prod(masses[x] for x in values) for masses, chance in measures.items())


def all_values(points: int, n: int) -> list[tuple[int, ...]]:
    """Every outcome of ``n`` observations."""
    return list(itertools.product(range(points), repeat=n))


def observe(measures: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """``n`` independent points from each row's measure."""
    return (rng.random((len(measures), n, 1)) >= measures.cumsum(axis=1)[:, None, :-1]).sum(axis=2)


def _normalised(jumps: np.ndarray) -> np.ndarray:
    return jumps / jumps.sum(axis=1, keepdims=True)


def _on_atoms(weights: np.ndarray, base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    atoms = observe(base, weights.shape[1], rng)
    return np.stack([weights.sum(axis=1, where=atoms == x) for x in range(base.shape[1])], axis=1)


def gamma_process(theta: float) -> Process:
    """The normalized gamma measure."""
    return lambda base, rng: _normalised(rng.standard_gamma(theta * base))


def inverse_gaussian_process(beta: float) -> Process:
    """The normalized measure whose Laplace exponent is ``β (√(1 + λ) - 1)``."""

    def draw(base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return _normalised(rng.wald(beta * base / 2, (beta * base) ** 2 / 2))

    return draw


def stick_breaking(sigma: float, theta: float) -> Process:
    """Example 5. What is left after 100 sticks follows the base, which keeps every mean right."""

    def draw(base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        cuts = rng.beta(1 - sigma, theta + sigma * np.arange(1, _STICKS + 1), (len(base), _STICKS))
        left = np.cumprod(1 - cuts, axis=1)
        weights = -np.diff(left, axis=1, prepend=1)
        return _on_atoms(weights, base, rng) + left[:, -1:] * base

    return draw


def finite_mixture_process(concentration: float, rho: Mapping[int, Any]) -> Process:
    """Example 6."""

    def draw(base: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        components = rng.choice(list(rho), (len(base), 1), p=[float(p) for p in rho.values()])
        jumps = rng.standard_gamma(concentration, (len(base), max(rho)))
        jumps[np.arange(max(rho)) >= components] = 0
        return _on_atoms(_normalised(jumps), base, rng)

    return draw
