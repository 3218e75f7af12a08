"""Stirling numbers at any ``n`` and ``k``, by Cauchy's integral; see `saddle` for the integrand.

A run of cells, along a row or down a column, is cut into stretches. Each has one set of nodes, on
the `circle` through the saddle of its middle cell or, where that takes too many, on the `keyhole`.
Every error is inside the balls; the estimates here decide only how wide those come out.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb

from ..arithmetic.certified import Balls, accuracy
from ..arithmetic.exponential_sum import ExponentialSum
from ..arithmetic.row import Row, objects
from ..arithmetic.workspace import working_precision
from ..guards.budget import foresee
from . import prices
from .circle import circle_rule
from .keyhole import keyhole_rule
from .saddle import Height, Saddle, whole_part
from .triangle import Run, Triangle

#: How far, in nats, the ends of a stretch may lie under the tangent at its middle.
_MAX_LOG_CANCELLATION = 18.0
_LONGEST_STRETCH = 1 << 14
_GUARD_BITS = 24
_CIRCLE_NODES_PER_NAT = 8  # past this the keyhole is quicker


class Stretch(NamedTuple):
    """A run of cells that one set of nodes can serve, and the saddle of its middle cell."""

    triangle: Triangle
    run: Run
    saddle: Saddle
    log_cancellation: float

    def lost_bits(self) -> int:
        """About how far the mean height lies under the height at the saddle."""
        narrow = (self.saddle.variance + self.saddle.pace**2).log1p() / 2
        blunt = (1 / self.saddle.sharpness).log1p()
        return whole_part((narrow + blunt + self.log_cancellation) / math.log(2)) + 4

    def working_bits(self, bits: int) -> int:
        """The precision for nodes that give ``bits``: a log height has many before its point."""
        n, _ = self.run.cell(self.run.size - 1)
        return bits + self.lost_bits() + n.bit_length() + 2 * _GUARD_BITS

    def mean_heights(self, bits: int) -> ExponentialSum:
        """``k! S(n, k) / n!`` to about ``bits``, with place 0 at the middle; at `working_bits`."""
        run, saddle, height = self.run, self.saddle, Height(self.triangle)
        nats = (bits + self.lost_bits()) * math.log(2)
        ends = [run.cell(0), run.cell(run.size - 1)]
        has_keyhole = self.triangle.step and all(k < n for n, k in ends)
        most_nodes = _CIRCLE_NODES_PER_NAT * nats if has_keyhole else math.inf
        rule = circle_rule(height, saddle, ends, nats, most_nodes) or keyhole_rule(
            height, saddle, ends, nats, 64 * (self.working_bits(bits) // 64 + 1)
        )
        middle = run.size // 2
        n, k = run.cell(middle)
        level, after = height.logs(saddle.t, [(n, k), run.cell(middle + 1)])
        slope = after - level
        offsets = [x.log_weight + k * x.log_w - n * x.log_z - level for x in rule.nodes]
        rates = [(-x.log_z if run.down else x.log_w) - slope for x in rule.nodes]
        places = range(-middle, run.size - middle)
        return ExponentialSum(places, level, slope, offsets, rates, rule.error)

    def numbers(self, ar: Balls, only: Sequence[int] = ()) -> np.ndarray:
        """``S(n, k)``, as accurate as ``ar`` is precise; for all cells, or ``only`` some."""
        bits, run = ar.bits, self.run
        while True:
            working = self.working_bits(bits)
            cost = prices.stretch(len(only) or run.size, working)
            foresee(f"a contour integral at n = {run.n}", cost)
            with ar.raised(working + run.size.bit_length()):
                heights = self.mean_heights(bits)
                if only:
                    ratios = objects(_factorial_ratio(*run.cell(i)) for i in only)
                    values = objects(heights.at(heights.places[i]) for i in only) * ratios
                else:
                    values = heights.values() * _factorial_ratios(run)
            reached = max(0, accuracy(values))
            if reached >= ar.bits - 4:
                return values
            bits += int(ar.bits - reached) + _GUARD_BITS


def stretches(
    triangle: Triangle,
    run: Run,
    log_cancellation: float = _MAX_LOG_CANCELLATION,
    longest: int = _LONGEST_STRETCH,
) -> Iterator[Stretch]:
    """Cut a run of cells with ``1 <= k <= n`` into stretches."""
    done = 0
    while done < run.size:
        n, k = run.cell(done)
        with working_precision(64 + 3 * n.bit_length()):
            height = Height(triangle)
            saddle = height.saddle(n, k)
            # The log of the mean height is a parabola with this spread, as long as the distances
            # to the edges of the triangle change by a moderate factor.
            spread = saddle.variance.sqrt() / (1 if run.down else saddle.block_size)
            room = n - k if run.down else min(2 * k, (n - k) // 2)
            blunt = triangle.step and saddle.sharpness < 1
            size = room if blunt else whole_part(spread * math.sqrt(8 * log_cancellation))
            size = max(1, min(size, room, longest, run.size - done))
            if size > 1:
                saddle = height.saddle(*run.cell(done + size // 2))
        yield Stretch(
            triangle, Run(n, k, size, run.down), saddle, log_cancellation if size > 1 else 0
        )
        done += size


def by_contour(ar: Balls, triangle: Triangle, run: Run) -> Row:
    """``S(n, k)`` for a run of cells with ``1 <= k <= n`` in a positive triangle."""
    parts = [stretch.numbers(ar) for stretch in stretches(triangle, run)]
    return Row(ar, objects(+value for value in np.concatenate(parts)), 1)


def scattered(ar: Balls, triangle: Triangle, n: int, ks: Sequence[int]) -> list[arb]:
    """``S(n, k)`` for increasing ``k`` far apart, of which those in one stretch share its nodes."""
    values: list[arb] = []
    while rest := ks[len(values) :]:
        run = Run(n, rest[0], rest[-1] + 1 - rest[0])
        stretch = next(stretches(triangle, run, longest=run.size))
        values += list(
            stretch.numbers(ar, [k - run.k for k in rest if k < run.k + stretch.run.size])
        )
    return values


def _factorial_ratio(n: int, k: int) -> arb:
    return (arb(n + 1).lgamma() - arb(k + 1).lgamma()).exp()


def _factorial_ratios(run: Run) -> np.ndarray:
    """``n! / k!`` for each cell."""
    first = _factorial_ratio(run.n, run.k)
    steps = (arb(run.n + i) if run.down else 1 / arb(run.k + i) for i in range(1, run.size))
    return np.cumprod(objects([first, *steps]))
