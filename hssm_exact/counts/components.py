"""The law of a finite number of components: the limit of a number of blocks that stays bounded."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.precision import midpoints
from ..arithmetic.row import Row
from ..guards.errors import InputError
from ..guards.number_types import Parameter, Value
from ..levels.window import Window
from .count import Count

LONGEST_TABLE = 1 << 16


class Components(ABC):
    """The law of a number ``M >= 1``."""

    @property
    def _kind(self) -> Kind:
        return Kind.IRRATIONAL

    @property
    def _range(self) -> tuple[int, int | None]:
        return 1, None

    @abstractmethod
    def _masses(self, ar: Arithmetic, k_max: int) -> Row:
        """``P(M = m)`` for ``m = 0..k_max``."""

    def _tail(self, ar: Balls, masses: Row) -> Value:
        """An upper bound on the mass past the end of ``masses``."""
        return abs(1 - masses.total())

    def _reach(self, n: int) -> int:
        """At most ``n``; a number past which the mass is far below a sampler's resolution."""
        return n

    def _moments(self, ar: Arithmetic, order: int) -> list[Value] | None:
        """``E[M**r]`` for ``r = 0..order``, if they have a closed form."""
        return None

    def _count(self) -> "ComponentCount":
        """``M``, as a count."""
        return ComponentCount(self)

    def _draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Draws by inversion, as floats, since a heavy tail can go past 64 bits."""
        uniforms, count = rng.random(size), ComponentCount(self)
        k_max = 64
        while True:
            row = midpoints(functools.partial(count.masses_up_to, k_max=k_max), self._kind)
            edges = np.cumsum([float(mass) for mass in row])
            draws = np.searchsorted(edges, uniforms, side="right").astype(float)
            beyond = draws > k_max
            if count.clip(k_max) == count.high or not beyond.any():
                return np.minimum(draws, count.clip(k_max))
            if k_max >= LONGEST_TABLE and count.high is None:
                draws[beyond] = self._draw_beyond(k_max, int(beyond.sum()), rng)
                return draws
            k_max *= 4

    def _draw_beyond(self, k_max: int, size: int, rng: np.random.Generator) -> np.ndarray:
        """Draws of ``M`` given ``M > k_max``."""
        raise InputError(f"cannot draw from {self}: it has too much mass past {k_max}")


class ComponentCount(Count):
    """The number of components, as a count."""

    def __init__(self, components: Components) -> None:
        super().__init__(*components._range, components._kind)
        self.components = components

    def _masses(self, ar: Arithmetic, ks: range) -> Window:
        ar.foresee(f"the law up to k = {ks[-1]}", steps=40 * ks.stop, held=3 * ks.stop, width=0)
        return Window(0, self.components._masses(ar, ks[-1]).head(ks.stop))

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        return self.components._moments(ar, order) or super().moments(ar, order)


@dataclass(frozen=True)
class FiniteComponents(Components):
    """Finitely many pairs ``(m, P(M = m))``, in increasing order."""

    pairs: tuple[tuple[int, Parameter], ...]

    @property
    def _kind(self) -> Kind:
        return Kind.of(*(mass for _, mass in self.pairs))

    @property
    def _range(self) -> tuple[int, int]:
        return self.pairs[0][0], self.pairs[-1][0]

    def _masses(self, ar: Arithmetic, k_max: int) -> Row:
        known = dict(self.pairs)
        return ar.row(ar.number(known.get(m, 0)) for m in range(k_max + 1))

    def _moments(self, ar: Arithmetic, order: int) -> list[Value]:
        return [sum(ar.number(mass) * m**r for m, mass in self.pairs) for r in range(order + 1)]

    def _draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        values, masses = np.array(self.pairs, dtype=float).T
        return rng.choice(values, size, p=masses)
