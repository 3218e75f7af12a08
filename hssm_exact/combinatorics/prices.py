"""What each way to ``S(n, k)``, for ``k`` in a range, costs: counts of its operations."""

import math
from collections.abc import Sequence

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic
from ..guards import costs
from ..guards.costs import Cost
from .alternating import has_short_period
from .triangle import Run, Triangle


def recurrence(ar: Arithmetic, triangle: Triangle, n: int, k_max: int) -> Cost:
    """The rows up to ``n``, cut after ``k_max``."""
    width = ar.width(n, *triangle.parameters) / 2
    return costs.numbers(steps=4 * k_max * (n - k_max / 2) + 60 * n, held=k_max, width=width)


def near_diagonal(ar: Arithmetic, triangle: Triangle, n: int, ks: range) -> Cost:
    """A small triangle, then a table of differences for each entry."""
    depth, count = n - ks.start, ks.stop - ks.start
    width = ar.width(2 * depth, *triangle.parameters) / 2
    tables = costs.numbers(steps=count * depth * (depth + 60), held=count * depth, width=width)
    sums = costs.numbers(products=count * depth, width=width + depth * n.bit_length())
    return recurrence(ar, triangle, 2 * depth, min(depth + count, 2 * depth)) + tables + sums


def first_kind(ar: Arithmetic, triangle: Triangle, n: int, ks: range) -> Cost:
    """A product tree; in balls, a series of log-gammas if that is short beside ``n``."""
    length = ks.stop
    if isinstance(ar, Balls) and n > 40 * length:
        bits = ar.bits + 2 * n.bit_length() + 4 * length
        return costs.numbers(products=length * bits / 2, width=bits) + costs.calls(200)
    width = min(length - 1, n) * ar.width(n - 1, triangle.shift or 1)
    tree = costs.numbers(products=8 if ar.exact else 60, width=width)
    return max(tree, costs.numbers(steps=50 * n, held=3 * n, width=64))


def classical(ar: Arithmetic, triangle: Triangle, n: int, ks: range) -> Cost:
    """FLINT has methods like those here, and takes about a third of their time."""
    whole = first_kind if triangle.step else exact_sum
    return min(whole(ar, triangle, n, ks), near_diagonal(ar, triangle, n, ks)) * (1 / 3)


def lah(ar: Arithmetic, triangle: Triangle, n: int, ks: range) -> Cost:
    """Three factorials, and a ratio for each further entry."""
    count, width = ks.stop - ks.start, ar.width(n, *triangle.parameters[1:])
    return costs.numbers(steps=10 * count, products=4, held=count, width=width)


def _direct_terms(triangle: Triangle, n: int, k_max: int) -> int:
    periodic = triangle.step and has_short_period(n, triangle.sigma)
    return min(k_max, int(triangle.sigma.denominator)) if periodic else k_max


def exact_sum(ar: Arithmetic, triangle: Triangle, n: int, ks: range) -> Cost:
    """The alternating sum in rationals."""
    k_max, width = ks[-1], ar.width(n, *triangle.parameters)
    if not triangle.step:
        width = n * math.log2(k_max + 1) + width - ar.width(n)
    each = 30 + n / 2000 if triangle.step else 1
    products: float = (20 if triangle.step or ks.start < k_max else 1) * k_max
    products += _direct_terms(triangle, n, k_max) * each
    return costs.numbers(products=products, held=8 * k_max, width=width) + costs.calls(20 * k_max)


def rounded_sum(triangle: Triangle, n: int, ks: range, bits: int) -> Cost:
    """The alternating sum in balls of ``bits``."""
    k_max = ks[-1]
    each = 400 + min(n, bits / 2) if triangle.step else 2 * n.bit_length()
    products = (300 if ks.start < k_max else 60) * k_max + _direct_terms(triangle, n, k_max) * each
    return costs.numbers(products=2 * products, held=40 * k_max, width=bits)


def lost_bits(triangle: Triangle, n: int, k: int) -> int:
    """About how many bits the alternating sum loses, at least; from the Mittag-Leffler tail."""
    if not 1e-3 < triangle.sigma < 1 - 1e-3:
        return 0
    s = float(triangle.sigma)
    return int(3.3 * (1 - s) * math.exp((math.log(k) + s * math.log(s / n)) / (1 - s)))


def stretch(size: int, bits: int, blunt: bool = False) -> Cost:
    """One set of nodes of the contour integral, and ``size`` numbers from it."""
    nodes = bits * (2 if blunt else 0.4)
    functions = (12 if blunt else 6) * bits**0.5  # a node's logarithms and exponentials
    products = nodes * (functions + 12 * size**0.5 + size / 3) + 30 * size
    return costs.numbers(products=products, held=8 * nodes * size**0.5, width=bits)


def contour(triangle: Triangle, run: Run, bits: int) -> Cost:
    """Stretches are about ``√n`` long, and shorter near the edges, where saddles may be blunt."""
    (n, k), gap = run.cell(run.size - 1), triangle.step - triangle.sigma
    bits += 60 + n.bit_length() + max(0, gap.denominator.bit_length() - gap.numerator.bit_length())
    depths = sorted((run.n - run.k + 2, n - k + 2))
    edges = math.log(k / run.k) + 2 * math.log(depths[1] / depths[0])
    sharp = run.size / min(4 * math.sqrt(n), 1 << 14)
    size = int(run.size / (1 + edges + sharp))
    each = stretch(size, bits, blunt=True) * (0.7 + edges / 2) + stretch(size, bits) * sharp
    return each + costs.memory(run.size * (200 + bits / 4))


def scattered(ks: Sequence[int], bits: int) -> Cost:
    """Blunt saddles have long stretches, and a sharp one costs as little as a blunt one's sum."""
    blunt = min(len(ks), 2 + 2 * math.log(ks[-1] / ks[0]))
    return stretch(1, bits + 100, blunt=True) * blunt + stretch(1, bits + 100) * len(ks)


def compiled_recurrence(n: int, k_max: int) -> Cost:
    """The rows up to ``n`` in doubles."""
    return costs.doubles(n * (k_max * (1 - k_max / n / 2) + 50))


def mixed_in_doubles(ns: range, k_max: int) -> Cost:
    """Each of some rows from the one before, and factors for all the rows from the first."""
    n, width = ns[-1], min(k_max, ns.start)
    cells = k_max * (n - ns.start) - (k_max - width) ** 2 / 2
    return costs.doubles(4 * cells + 100 * n) + costs.memory(150 * n)


def contour_in_doubles(n: int, ks: range) -> Cost:
    """Nodes in balls for each stretch, and the sums in doubles."""
    size = ks.stop - ks.start
    edges = math.log(ks.stop / max(ks.start, 1)) + 2 * math.log(
        (n + 2 - ks.start) / (n + 2 - ks[-1])
    )
    nodes = stretch(1, 120, blunt=True) * (1 + edges) + stretch(1, 120) * (2 * size / math.sqrt(n))
    return nodes + costs.doubles(2000 * size) + costs.memory(100 * size)
