"""`DoubleRing`: the values of a plan's terms in floating point."""

import numpy as np

from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row
from ...arithmetic.scaled import running_products
from ...combinatorics.stirling_doubles import stirling_floats
from ...guards.arguments import Number
from .doubles import Doubles
from .rings import Ring


class DoubleRing(Ring[Doubles]):
    """A step of the Stirling recurrence rounds five times, and a running product twice."""

    def stirlings(self, n: int, sigma: Number) -> Doubles:
        return Doubles(*stirling_floats(n, n, sigma), 5 * n).pick(slice(1, None))

    def running(self, first: Number, step: int, length: int) -> Doubles:
        return Doubles(*running_products((first, step), length - 1), 2 * length)

    def prefix(self, running: Doubles, length: int) -> Doubles:
        return Doubles(running.mantissas[..., :length], running.exponents[..., :length], 2 * length)

    def pick(self, vector: Doubles, index: np.ndarray | slice) -> Doubles:
        return vector.pick(index)

    def spread(self, vector: Doubles, stride: int) -> Doubles:
        return vector.spread(stride)

    def convolve(self, a: Doubles, b: Doubles, start: int, length: int) -> Doubles:
        return a.convolve(b, start, length)

    def lift(self, row: Row) -> Doubles:
        return Doubles.of(row)

    def row(self, ar: Arithmetic, vector: Doubles) -> Row:
        return vector.row(ar)
