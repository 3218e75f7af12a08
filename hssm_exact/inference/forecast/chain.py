"""The number of blocks of a Gibbs level as a Markov chain, in compiled floating point.

After ``n`` items in ``k`` blocks, the next opens one with chance ``V(n + 1, k + 1) / V(n, k)``.
`follow_chain` carries a law through these steps, and `simulate_chain` draws paths.

*The bound.* A mass is a sum over paths of products of chances. Nothing is subtracted, so it has no
more roundings than its worst path, which takes at most ``length`` steps:

- A step multiplies and adds, and one more sum takes in what stops there: 3.
- From `Factors`, the chance to stay has 1 for ``joining``, 3 for ``(n - k) + k (1 - σ)``, 2 for
  ``1 / whole`` and 2 for their product: 8. The chance to open has fewer.
- From a table, a chance is a quotient of rounded weights. Along a path those cancel, but for the
  first and the last. Each of these has ``r`` roundings in the last row and 4 for each row back.
  The chance itself adds 2 for the factor, and a product and a quotient: 12 a step, and ``2 r``.

So a path has at most ``15 length + 2 r``. Its stop multiplies once, and the sums over the starts
add one for each. States too light to matter are dropped, and their mass is the window's omitted.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from ...arithmetic.certified import Balls, within
from ...arithmetic.compiling import compiled, inlined
from ...arithmetic.doubles import Doubles, rounded_values
from ...arithmetic.precision import UNDERFLOW_BITS
from ...arithmetic.row import Row
from ...arithmetic.workspace import nearest_double
from ...guards.budget import limit_memory
from ...levels.gibbs import GibbsLevel
from ...levels.product import ProductLevel
from ...levels.seating_chances import seating_chances
from ...levels.window import Window

_LIFT = 500  # bits by which chances are scaled up, so that those below the least double still count
_NO_ROOM = np.zeros((0, 0), bool)
_LANES = 128  # neighbouring starts, which take each step together in vector instructions


class Steps(NamedTuple):
    """The chances to open and to stay, at ``n + i`` items in ``k + j`` blocks, for ``j < width``.

    They are ``table[:, i, j]`` if there is a table, and else products of the level's `Factors`.
    """

    n: int
    k: int
    width: int
    gap: float
    opening: np.ndarray
    joining: np.ndarray
    whole: np.ndarray
    table: np.ndarray
    roundings: float = 0.0  # of the weights that the table comes from

    @classmethod
    def of(cls, level: GibbsLevel, n: int, k: int, length: int, width: int) -> Steps:
        """For ``length`` steps from ``n >= 1`` items."""
        gap, none = nearest_double(1 - level.sigma), np.empty(0)
        if not isinstance(level, ProductLevel):
            table = seating_chances(level, range(n, n + length), range(k, k + width))
            return cls(n, k, width, gap, none, none, none, *table)
        limit_memory("a chain of seatings", 100 * length, "ask for fewer customers")
        opening, joining, whole = level.factors
        opened = np.maximum(rounded_values(opening, range(k - 1, k - 1 + width)), 0)
        joined = rounded_values(joining, range(n - k - width + 1, n - k + length + 1))[::-1].copy()
        wholes = 1 / rounded_values(whole, range(n - 1, n - 1 + length))
        return cls(n, k, width, gap, opened, joined, wholes, np.empty((2, 0, 0)))


@inlined
def _chances(
    steps: Steps, i: int, low: int, high: int, opens: np.ndarray, stays: np.ndarray
) -> None:
    """Write the chances of step ``i`` into the places ``low..high - 1``."""
    if steps.table.size:
        for j in range(low, high):
            opens[j], stays[j] = steps.table[0, i, j], steps.table[1, i, j]
        return
    whole, gap, spare, k = steps.whole[i], steps.gap, steps.n + i - steps.k - low, steps.k + low
    opening, joining = steps.opening[low:], steps.joining[len(steps.whole) - i + low :]
    opens, stays = opens[low:], stays[low:]
    for j in range(high - low):
        opens[j] = opening[j] * whole
        stays[j] = joining[j] * (np.float64(spare - j) + np.float64(k + j) * gap) * whole


def follow_chain(
    ar: Balls, level: GibbsLevel, k: int, parts: Sequence[tuple[Window, Window]], width: int
) -> Window:
    """The law of the new blocks, from the parts of `Arrivals`; ``width`` is a guess at its end."""
    first, most = min(m.first for m, _ in parts), max(t.last for _, t in parts)
    length = max(m.last + t.last for m, t in parts) - first
    floor = 2.0 ** (_LIFT - min(ar.truncation_bits, UNDERFLOW_BITS) - math.log2(4 * length))
    rounded = [(m.first, _lifted(m.row), t.first, _lifted(t.row)) for m, t in parts]
    while True:
        width = min(width, most + 1, (level.most_blocks or k + most) - k + 1)
        steps = Steps.of(level, first, k, length, width)
        sums, dropped = np.zeros(width), np.zeros(2)
        for m, (starts, _), t, (stops, _) in rounded:
            later = np.cumsum(stops[::-1])[::-1].copy()
            for block in range(0, len(starts), _LANES):
                lanes = starts[block : block + _LANES]
                paths, totals = np.zeros((2, width + 1, len(lanes)))
                room = _Room(paths, totals, *np.zeros((2, width)), *np.zeros((2, len(lanes))))
                _follow(steps, m - first + block, lanes, t, stops, later, floor, dropped, room)
                sums += totals[:-1].sum(axis=1)
        if not dropped[1] > floor * 2.0**_LIFT * length:
            break
        width *= 2
    inherited = max(of_m + of_t for _, (_, of_m), _, (_, of_t) in rounded)
    added = 15 * length + 2 * steps.roundings + 1 + sum(len(m.row) for m, _ in parts)
    law = Doubles.scaled(np.nan_to_num(sums), -2 * _LIFT, inherited + added)
    unit = ar.number(2) ** (-2 * _LIFT)  # of the sums
    # An underflow errs by 2**-1075 either way, before a weight of at most 2**500; and there are
    # fewer than 2**75 of them.
    underflows = unit * 2.0**-500
    # The dropped mass has the same roundings, and under 2**50 of them cannot double it.
    omitted = 2 * unit * float(dropped.sum()) + underflows
    if np.isnan(sums).any() or not inherited + added < 2**50:
        omitted = arb("nan")  # a chance underflowed, or the doubles have no digit
    return Window(0, ar.row(mass + within(underflows) for mass in law), omitted)


def _lifted(row: Row) -> tuple[np.ndarray, float]:
    doubles = Doubles.of(row)
    return Doubles(doubles.mantissas, doubles.exponents + _LIFT, 0).values(), doubles.roundings


class _Room(NamedTuple):
    """By blocks and lane, the ``law`` and what has stopped; then rows by blocks, and by lane."""

    law: np.ndarray
    totals: np.ndarray
    opens: np.ndarray
    stays: np.ndarray
    stopping: np.ndarray
    going: np.ndarray


def _updates(steps: Steps, _: int, starts: np.ndarray, earliest: int, *rest: Any) -> float:
    """The law keeps to a band, which is about as wide as the root of its distance from 0."""
    band = min(steps.width, 10 * math.sqrt(steps.width))
    return (earliest + len(rest[0]) + len(starts)) * len(starts) * band / 2


@compiled(_updates)
def _follow(
    steps: Steps,
    first: int,
    starts: np.ndarray,
    earliest: int,
    stops: np.ndarray,
    later: np.ndarray,
    floor: float,
    dropped: np.ndarray,
    room: _Room,
) -> None:
    """Start at step ``first + s`` with weight ``starts[s]``, and stop ``earliest + t`` steps later
    with weight ``stops[t]``, whose tails are ``later``. ``dropped`` gets what was too light, and
    what ran past the width.
    """
    law, totals, opens, stays, stopping, going = room
    width, lanes, least = steps.width, len(starts), floor * 2.0**_LIFT
    low: Any = np.int64(0)  # a plain 0 would have each part compiled twice, once for that literal
    high, end = low + 1, earliest + len(stops) + lanes - 2
    for clock in range(end + 1):
        if clock < lanes:
            law[0, clock] = starts[clock]
        for lane in range(lanes):
            t = clock - lane - earliest
            stopping[lane] = stops[t] if 0 <= t < len(stops) else 0.0
            going[lane] = later[max(t + 1, 0)] if t + 1 < len(stops) else 0.0
        if clock >= earliest:
            _add_stopped(totals, law, stopping, low, high)
        if clock == end or low == high:
            break
        _chances(steps, first + clock, low, high, opens, stays)
        _step(law, opens, stays, low, high)
        high += 1
        while high > max(low, 1 if clock < lanes else 0):
            weight = _weighed(law, high - 1, going)
            if high <= width and not weight < least:
                break
            high -= 1
            dropped[1 if high == width else 0] += weight
            for lane in range(lanes):
                law[high, lane] = 0
        while clock >= lanes and low < high and _weighed(law, low, going) < least:
            dropped[0] += _weighed(law, low, going)
            low += 1


def _step(law: np.ndarray, opens: np.ndarray, stays: np.ndarray, low: int, high: int) -> None:
    """One more item in every lane; row ``high`` is 0 before."""
    moved = np.zeros(law.shape[1])
    for j in range(np.uint64(low), np.uint64(high + 1)):  # an unsigned index needs no wrapping
        stay, move = (stays[j], opens[j]) if j < high else (0.0, 0.0)
        for lane in range(law.shape[1]):
            chance = law[j, lane]
            law[j, lane], moved[lane] = chance * stay + moved[lane], chance * move


@inlined
def _add_stopped(
    totals: np.ndarray, law: np.ndarray, stopping: np.ndarray, low: int, high: int
) -> None:
    for j in range(np.uint64(low), np.uint64(high)):
        for lane in range(law.shape[1]):
            totals[j, lane] += law[j, lane] * stopping[lane]


@inlined
def _weighed(law: np.ndarray, j: int, weights: np.ndarray) -> float:
    total = 0.0
    for lane in range(len(weights)):
        total += law[j, lane] * weights[lane]
    return total


def next_chances(level: GibbsLevel, n: np.ndarray, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each start, ``V(n + 1, k + 1) / V(n, k)`` and ``V(n + 1, k) / V(n, k)``."""
    if not n.any():
        return np.ones(len(n)), np.zeros(len(n))
    steps = Steps.of(level, int(n.min()), int(k.min()), int(np.ptp(n)) + 1, int(np.ptp(k)) + 1)
    i, j = n - steps.n, k - steps.k
    if steps.table.size:
        opens, stays = np.nan_to_num(steps.table[:, i, j])
        return opens, stays / (n - k + k * steps.gap)
    whole = steps.whole[i]
    return steps.opening[j] * whole, steps.joining[len(steps.whole) - i + j] * whole


def simulate_chain(
    level: GibbsLevel,
    n: np.ndarray,
    k: np.ndarray,
    more: np.ndarray,
    rng: np.random.Generator,
    opens: np.ndarray = _NO_ROOM,
) -> np.ndarray:
    """From each start of ``n`` items in ``k`` blocks, draw the new blocks among ``more``.

    If ``opens`` has room, it is told of each item whether it opened one.
    """
    opened = np.where(n == 0, np.minimum(more, 1), 0)  # the first item needs no draw
    n, k, more = np.maximum(n, 1), np.maximum(k, 1), more - opened
    if opens.size:
        opens[:, 0] = opened
    if not more.any():
        return opened
    length = int((n + more).max() - n.min())
    whole = int((k + more).max() - k.min()) + 1
    width = whole if isinstance(level, ProductLevel) else int(np.ptp(k)) + 128
    seed = rng.integers(2**63)
    while True:  # the same uniforms each time, so that a wider table changes no path
        steps = Steps.of(level, int(n.min()), int(k.min()), length, min(width, whole))
        new = _simulate(steps, n, k, more, np.random.default_rng(seed), opened, opens)
        if new.min() >= 0:
            return new + opened
        width *= 2


@compiled(lambda steps, n, k, more, *_: 4 * more.sum(dtype=float))
def _simulate(
    steps: Steps,
    n: np.ndarray,
    k: np.ndarray,
    more: np.ndarray,
    rng: np.random.Generator,
    done: np.ndarray,
    opens: np.ndarray,
) -> np.ndarray:
    new = np.full(len(n), -1)
    for draw in range(len(n)):
        j, first = k[draw] - steps.k, n[draw] - steps.n
        for i in range(first, first + more[draw]):
            chance = steps.table[0, i, j] if steps.table.size else steps.opening[j] * steps.whole[i]
            is_opened = rng.random() < chance
            j += is_opened
            if opens.size:
                opens[draw, done[draw] + i - first] = is_opened
            if j == steps.width:
                return new
        new[draw] = j + steps.k - k[draw]
    return new
