"""The ways in which a number of blocks grows without bound: ``K_n / scale(n)`` has a limit."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, Literal, TypeAlias

import numpy as np
from gmpy2 import mpq

from ..arithmetic.interface import Arithmetic
from ..arithmetic.workspace import nearest_double
from ..counts.components import Components
from ..guards.arguments import alike, is_symbolic, read_number
from ..guards.errors import InputError
from ..guards.number_types import Parameter, Value
from .mittag_leffler_draws import draw_mittag_leffler
from .mittag_leffler_series import sum_moment


class Growth(ABC):
    """Groups with these ``shares`` of ``n`` items have about ``X scale(n)`` blocks in all."""

    @property
    @abstractmethod
    def exponent(self) -> Parameter:
        """The index of regular variation of `scale`."""

    @abstractmethod
    def scale(self, ar: Arithmetic, n: Value) -> Value:
        """The normalising sequence."""

    @abstractmethod
    def scale_text(self, n: str) -> str:
        """`scale` as text."""

    @abstractmethod
    def moment(self, ar: Arithmetic, p: Parameter, shares: Sequence[mpq]) -> Value:
        """``E[X**p]``."""

    @abstractmethod
    def draw(self, size: int, shares: Sequence[mpq], rng: np.random.Generator) -> np.ndarray:
        """Draws of ``X``."""


@dataclass(frozen=True)
class Power(Growth):
    """``n**σ`` times a tilted Mittag-Leffler variable for each group."""

    sigma: Parameter
    theta: Parameter

    @property
    def exponent(self) -> Parameter:
        return self.sigma

    def scale(self, ar: Arithmetic, n: Value) -> Value:
        return ar.power(n, self.sigma)

    def scale_text(self, n: str) -> str:
        return f"{n if n == 'n' else f'({n})'}^({self.sigma})"

    def moment(self, ar: Arithmetic, p: Parameter, shares: Sequence[mpq]) -> Value:
        whole = sum(shares)
        moment = sum_moment(ar, self.sigma, self.theta, [share / whole for share in shares], p)
        return moment if whole == 1 else moment * ar.power(self.scale(ar, ar.number(whole)), p)

    def draw(self, size: int, shares: Sequence[mpq], rng: np.random.Generator) -> np.ndarray:
        scales = (nearest_double(share) ** nearest_double(self.sigma) for share in shares)
        draws = (draw_mittag_leffler(self.sigma, self.theta, size, rng) * scale for scale in scales)
        return sum(draws, np.zeros(size))


@dataclass(frozen=True)
class Logarithmic(Growth):
    """``θ log n`` for each group, whatever its share."""

    theta: Parameter

    exponent = mpq(0)

    def scale(self, ar: Arithmetic, n: Value) -> Value:
        return ar.log(n)

    def scale_text(self, n: str) -> str:
        return f"log({n})"

    def moment(self, ar: Arithmetic, p: Parameter, shares: Sequence[mpq]) -> Value:
        return ar.power(ar.number(self.theta * len(shares)), p)

    def draw(self, size: int, shares: Sequence[mpq], rng: np.random.Generator) -> np.ndarray:
        return np.full(size, nearest_double(self.theta * len(shares)))


@dataclass(frozen=True)
class Linear(Growth):
    """Every item is a block."""

    exponent = mpq(1)

    def scale(self, ar: Arithmetic, n: Value) -> Value:
        return n

    def scale_text(self, n: str) -> str:
        return n

    def moment(self, ar: Arithmetic, p: Parameter, shares: Sequence[mpq]) -> Value:
        return ar.number(1) if sum(shares) == 1 else ar.power(ar.number(sum(shares)), p)

    def draw(self, size: int, shares: Sequence[mpq], rng: np.random.Generator) -> np.ndarray:
        return np.full(size, nearest_double(sum(shares)))


#: The number of blocks grows without bound, at a rate or to a law that is not known.
UNBOUNDED: Final = "unbounded"
#: What becomes of a family's number of blocks; ``None`` if that is not known.
Limit: TypeAlias = Components | Growth | Literal["unbounded"] | None


def fastest(growths: Sequence[Growth], shares: Sequence[mpq]) -> tuple[Growth, list[mpq]]:
    """How the total of groups grows: as those that grow fastest do, with their shares."""
    if len(set(growths)) == 1:
        return growths[0], list(shares)
    if any(is_symbolic(read_number(growth.exponent, "sigma")) for growth in growths):
        raise InputError("the limit for a family per group needs numbers for their discounts")
    highest = max(growth.exponent for growth in growths)
    leading = [
        (g, share) for g, share in zip(growths, shares, strict=True) if g.exponent == highest
    ]
    thetas = [growth.theta for growth, _ in leading if isinstance(growth, Logarithmic)]
    if thetas:
        total: Parameter = sum(alike(*thetas))
        return Logarithmic(total / len(thetas)), [share for _, share in leading]
    if len({growth for growth, _ in leading}) > 1:
        raise InputError(
            f"no limit law is available where the groups with the greatest sigma, {highest}, "
            "differ in theta"
        )
    return leading[0][0], [share for _, share in leading]
