"""The cost model: what each kind of operation takes. Every timing constant is here.

An algorithm's price counts its operations, and the functions below turn counts into seconds and
bytes. They are formulas and never read a clock, so a choice of method is the same on every
machine. The constants were measured on the machine of the benchmarks.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

_HUGE = 1e100  # a count past this is as hopeless as any, and must not overflow a float


@dataclass(slots=True, order=True)
class Cost:
    """Estimated seconds, and bytes at the peak. A sum stands for steps that run in turn."""

    seconds: float = 0
    memory: float = 0

    def __add__(self, other: Cost) -> Cost:
        return Cost(self.seconds + other.seconds, max(self.memory, other.memory))

    def __mul__(self, times: float) -> Cost:
        return Cost(self.seconds * min(times, _HUGE), self.memory)


FREE = Cost()


def memory(size: float) -> Cost:
    """Holding ``size`` bytes."""
    return Cost(0, min(size, _HUGE))


def numbers(*, width: float, steps: float = 0, products: float = 0, held: float = 1) -> Cost:
    """Work on numbers of ``width`` bits, ``held`` of them at once.

    A step is a sum, or a product with a short number; a product has two long factors.
    """
    limbs = min(width, _HUGE) / 64
    long_product = min(1.2e-9 * limbs**1.6, 2e-8 * limbs * math.log2(limbs + 2))
    seconds = (1.2e-7 + 7e-10 * limbs) * min(steps, _HUGE)
    seconds += (1.5e-7 + long_product) * min(products, _HUGE)
    return Cost(seconds, min(held, _HUGE) * (64 + 8 * limbs))


def ball_polynomials(length: float, bits: float, steep: bool = False) -> Cost:
    """A product of two polynomials over balls, with ``length`` coefficients between them.

    Arb slows down to the schoolbook method where their sizes are ``steep``, as in far tails.
    """
    length = min(length, _HUGE)
    each = 2.5e-6 * (1 + math.log2(length + 2) / 20) + 3e-9 * bits
    if steep:
        each += 4e-9 * length
    return Cost(each * length, length * (400 + 4 * bits))


def matrices(terms: float, entries: float, width: float) -> Cost:
    """A product of matrices in FLINT, with so many ``entries`` of ``width`` bits between them."""
    limbs = min(width, _HUGE) / 64
    seconds = min(terms, _HUGE) * 1.5e-9 * limbs + min(entries, _HUGE) * (3e-6 + 2e-7 * limbs)
    return Cost(seconds, min(entries, _HUGE) * (400 + 60 * limbs))


def doubles(operations: float) -> Cost:
    """Updates of one double in a compiled loop that runs in vector instructions."""
    return Cost(5e-10) * operations


#: Entering the compiled kernels. This keeps small work from loading numba.
LOADING_KERNELS = Cost(0.03)


def calls(count: float) -> Cost:
    """Calls of a short Python function, or turns of a Python loop with a few lookups."""
    return Cost(1e-6) * count
