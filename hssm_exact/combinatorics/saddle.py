"""The generating function of a column of Stirling numbers, and its saddle point.

With ``E(a, t) = (1 - exp(-a t)) / a``, put ``z = E(step, t)`` and ``w = E(σ, t)``. The recurrence
of a `Triangle` says that ::

    Σ_n S(n, k) z**n / n! = exp(shift t) w**k / k!

For step 1 that is ``t = -log(1 - z)`` and ``w = (1 - (1 - z)**σ) / σ``; for step 0, ``t = z``. So
``k! S(n, k) / n!`` is the mean, around ``z = 0``, of the *height* ``exp(shift t) w**k / z**n``.
Everything here is for positive triangles, whose series have no negative coefficient.
"""

from __future__ import annotations

from typing import NamedTuple, TypeVar

from flint import acb, arb
from gmpy2 import mpq

from ..arithmetic.workspace import to_arb
from .triangle import Triangle

_Point = TypeVar("_Point", arb, acb)
#: ``(n, k)``
Cell = tuple[int, int]


class Saddle(NamedTuple):
    """Where the height is least on the real axis, and its shape there. It only guides the work.

    Weighing each ``n`` by its term of the series at this point makes it a sum of ``k`` independent
    block sizes, and of a part for the shift.
    """

    t: arb
    block_size: arb  # on average
    variance: arb  # of n
    pace: arb  # dt / d log z

    @property
    def sharpness(self) -> arb:
        """The curvature of the log height in ``t``; where it is large, the peak is a bell."""
        return self.variance / self.pace**2


class Height:
    """The height, at the working precision in force when it was made."""

    def __init__(self, triangle: Triangle) -> None:
        self.triangle, self.step = triangle, triangle.step
        self.sigma = to_arb(mpq(triangle.sigma))
        self.shift = to_arb(mpq(triangle.shift))
        self.gap = to_arb(mpq(triangle.step - triangle.sigma))
        self._flat, self._near_one = triangle.sigma == 0, 2 * triangle.sigma > 1

    def z(self, t: _Point) -> _Point:
        """The variable of the series."""
        return -(-t).expm1() if self.step else t

    def t(self, z: _Point) -> _Point:
        """The inverse of `z`."""
        return -(-z).log1p() if self.step else z

    def w(self, t: _Point) -> _Point:
        """The series of one block."""
        return t if self._flat else (-self.sigma * t).expm1() / -self.sigma

    def log_w(self, t: acb) -> acb:
        """A logarithm of `w` that is tight on the negative axis too; any serves a whole ``k``."""
        w = self.w(t)
        return (-w).log() + acb(0, arb.pi()) if w.real < 0 else w.log()

    def ratio(self, t: acb, z: acb) -> acb:
        """``w / z``. Near ``σ = 1`` the two move together, which a wide ball would not see."""
        if self._near_one:
            return (1 - (-t).exp() * (self.gap * t).expm1() / z) / self.sigma
        return self.w(t) / z

    def logs(self, t: arb, cells: list[Cell]) -> list[arb]:
        """The log height of each cell at a real ``t > 0``."""
        log_w, log_z, rest = self.w(t).log(), self.z(t).log(), self.shift * t
        return [k * log_w - n * log_z + rest for n, k in cells]

    def saddle(self, n: int, k: int) -> Saddle:
        """By Newton's method in ``log t``, within a bracket.

        It aims as if ``n`` were larger by 1, and the shift by the step. That moves a sharp saddle
        by less than its width, and keeps a blunt one clear of ``z = 0`` and ``z = 1``.
        """
        wanted, extra = arb(n - k + 1), self.shift + self.step
        # The mean of n - k is convex in t, so its tangent at 0 errs on the far side.
        start = wanted / (k * self.gap / 2 + extra)
        x = (start.min((wanted / extra).log1p()) if self.step else start).log().mid()
        low, high = min(x, -(k * self.gap + extra + 1).log().mid()) - 2, x + 1
        for _ in range(200):
            t = x.exp().mid()
            pace = t.expm1() if self.step else t
            size = pace * (-self.sigma * t).exp() / self.w(t)
            spread = abs(k * size * (1 + self.gap * pace - size))
            swing = pace * (1 + self.step * pace)
            excess, variance = k * (size - 1) + extra * pace, spread + extra * swing
            if (excess - wanted) ** 2 < variance / 100:
                break
            low, high = (x, high) if excess < wanted else (low, x)
            x = (x + (wanted / excess).log() * excess * pace / (variance * t)).mid()
            x = x if low < x < high else ((low + high) / 2).mid()
        return Saddle(t, size.mid(), (spread + self.shift * swing).upper(), pace.mid())


class Node(NamedTuple):
    """A term ``exp(log_weight + k log_w - n log_z)`` of a rule for ``k! S(n, k) / n!``."""

    log_weight: acb
    log_w: acb
    log_z: acb


class Rule(NamedTuple):
    """The real parts of the nodes' terms add up to the mean height, give or take an error.

    ``error`` is in units of the height at the saddle, and holds for all cells on the straight line
    between two given ones. It is enough to bound it at those two: in these units each bound is a
    sum or an integral of exponentials of ``n`` and ``k``, and so is convex along the line.
    """

    nodes: list[Node]
    error: arb


def whole_part(estimate: arb) -> int:
    """About the integer part, for a choice that no bound depends on."""
    return int(float(estimate))
