"""The level of a Poisson-Kingman family.

`levy_grid` has the formula and the quadrature. No bound is known, so every result is an estimate.
"""

import functools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from gmpy2 import mpq

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.workspace import working_precision
from ..guards import costs
from ..guards.costs import Cost
from ..guards.number_types import Value
from .level import Blocks, Level, Mixture
from .levy_grid import Density, Grid, settled_grid
from .window import Window


class LevyLevel(Level):
    """Every quantity is a sum over one `Grid`."""

    def __init__(self, family: object, theta: mpq, density: Density) -> None:
        super().__init__(family, (theta,), Kind.ESTIMATE, None)
        self._theta, self._density = theta, density
        self._grids: dict[tuple[Balls, int], Grid] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_grids": {}}

    def _grid(self, ar: Arithmetic, n: int) -> Grid:
        if not isinstance(ar, Balls):
            raise ar.lacks("a quadrature")
        n = 8 * math.ceil(n / 8)
        if (ar, n) not in self._grids:
            self._grids[ar, n] = settled_grid(ar, self._density, self._theta, n)
        return self._grids[ar, n]

    def eppf(self, ar: Arithmetic, block_sizes: Sequence[int]) -> Value:
        return self._grid(ar, sum(block_sizes)).eppf(tuple(sorted(block_sizes)))

    def mixtures(self, ar: Arithmetic, items: range, ks: range, width: float) -> Iterator[Mixture]:
        def mix(items: Window) -> Window:
            laws, chances = self._grid(ar, n).count_laws(n, ks[-1]), items.from_zero()
            return Window(1, ar.row((law * chances).total() for law in laws))

        n = items[-1]
        yield costs.numbers(steps=(1500 + 200 * n) * n * ks[-1], width=ar.width(n)), mix

    def predictive_floats(self, n: int) -> tuple[Callable[[Blocks], np.ndarray], Cost]:
        with working_precision(114):
            logs = self._grid(Balls(114, 50, Kind.IRRATIONAL | Kind.ESTIMATE), n).logs(n)
        return functools.partial(_predictive_from_logs, logs), costs.calls(60)

    def price_eppf(self, block_sizes: Sequence[int]) -> Cost:
        return costs.calls(500)


def _predictive_from_logs(logs: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The EPPF ratios in doubles, from `Grid.logs`."""
    sizes = Counter(shape)
    now = logs[0] + sum(times * logs[size] for size, times in sizes.items())
    nodes = np.flatnonzero(now > now.max() - 60)
    mass = np.exp(now[nodes] - now.max())
    grown = {size: mass @ np.exp(logs[size + 1, nodes] - logs[size, nodes]) for size in sizes}
    weights = np.array([*(grown[size] for size in shape), mass @ np.exp(logs[1, nodes])])
    return weights / weights.sum()
