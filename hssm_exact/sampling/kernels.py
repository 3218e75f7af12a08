"""The inner loops of the samplers."""

from typing import Any

import numpy as np

from ..arithmetic.compiling import compiled, inlined

#: Replicates that advance together. One alone would wait on its own number of tables.
LANES = 64

Quadratic = tuple[float, float, float]


def _seatings(*arguments: Any) -> float:
    sizes = arguments[5]
    return sizes.sum(dtype=float) * (12 + 80 / max(len(sizes), 1))


@compiled(_seatings)
def seat(
    gap: float,
    most: int,
    opening: Quadratic,
    whole: Quadratic,
    table: np.ndarray,
    sizes: np.ndarray,
    labels: np.ndarray,
    starts: np.ndarray,
    totals: np.ndarray,
    seeds: np.ndarray,
) -> np.ndarray:
    """Seat ``sizes[row, group]`` customers; return the number of tables of each.

    A table of size ``c`` has weight ``c - σ = (c - 1) + gap``. So a customer who opens no table
    either copies one of the customers who opened none, or picks a table uniformly. One uniform
    decides all of it, in loops over the lanes that compile to vector instructions. Labels are
    stored if there is room for them, from column ``starts[row]`` and number ``totals[row]`` on.
    Each lane has its own generator, which starts from a column of ``seeds``.
    """
    counts = np.zeros(sizes.shape, np.int64)
    longest = sizes.max() if labels.shape[1] else 0
    choices = np.zeros((longest, min(LANES, len(sizes))), np.int32)
    pool = np.arange(2 * longest + 1, dtype=np.int32)
    s0 = seeds[0].copy()
    s1 = seeds[1].copy()
    s2 = seeds[2].copy()
    counter = np.uint64(0)
    mantissas = np.zeros(LANES, np.uint64)
    above_one = mantissas.view(np.float64)
    tables, wanted = np.zeros(LANES), np.zeros(LANES)
    odds, excess = np.zeros(LANES), np.zeros(LANES)
    for first in range(0, len(sizes), LANES):
        lanes = min(LANES, len(sizes) - first)
        for group in range(sizes.shape[1]):
            for n in range(1, _start(sizes[first : first + lanes, group], tables, wanted)):
                counter += np.uint64(1)
                _next_uniforms(lanes, s0, s1, s2, counter, mantissas)
                out_of = _opening_odds(lanes, n, most, opening, whole, table, tables, odds)
                for i in range(lanes):
                    excess[i] = (above_one[i] - 1.0) * out_of - odds[i]
                if longest:
                    for i in range(lanes):
                        k, joiners = tables[i], n - tables[i]
                        y = excess[i] * (joiners + k * gap) / (out_of - odds[i])
                        picked = min((y - joiners) * (1.0 / gap), k - 1.0)
                        choice = longest + np.floor(y) if y < joiners else picked
                        choices[n, i] = np.int32(k if excess[i] < 0 else choice)
                for i in range(lanes):
                    tables[i] += 1.0 if (excess[i] < 0) & (n < wanted[i]) else 0.0
            for i in range(lanes):
                row, size = first + i, sizes[first + i, group]
                if longest:
                    out = labels[row, starts[row] : starts[row] + size]
                    _resolve(choices[:, i], pool, np.int32(totals[row]), out)
                starts[row] += size
                counts[row, group] = min(size, np.int64(tables[i]))
                totals[row] += counts[row, group]
    return counts


@inlined
def _start(sizes: np.ndarray, tables: np.ndarray, wanted: np.ndarray) -> int:
    """Seat each lane's first customer, and give the largest size."""
    largest = 0
    for i in range(len(sizes)):
        tables[i], wanted[i], largest = 1.0, sizes[i], max(largest, sizes[i])
    return largest


@inlined
def _next_uniforms(
    lanes: int,
    s0: np.ndarray,
    s1: np.ndarray,
    s2: np.ndarray,
    counter: np.uint64,
    mantissas: np.ndarray,
) -> None:
    """The bits of a double in [1, 2) for each lane, by NumPy's SFC64 generator.

    Calling NumPy for each uniform would cost more than all the rest.
    """
    for i in range(lanes):
        b, c, bits = s1[i], s2[i], s0[i] + s1[i] + counter
        s0[i], s1[i] = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3))
        s2[i] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
        mantissas[i] = (bits >> np.uint64(12)) | np.uint64(0x3FF << 52)


@inlined
def _opening_odds(
    lanes: int,
    n: int,
    most: int,
    opening: Quadratic,
    whole: Quadratic,
    table: np.ndarray,
    tables: np.ndarray,
    odds: np.ndarray,
) -> float:
    """Set each lane's weight of a new table after ``n`` customers; return what it is out of."""
    if len(table):
        for i in range(lanes):
            odds[i] = table[n, np.int64(tables[i])]
        return 1.0
    for i in range(lanes):
        j = tables[i] - 1.0
        weight = opening[0] + j * (opening[1] + j * opening[2])
        odds[i] = weight if tables[i] < most else 0.0
    return whole[0] + (n - 1.0) * (whole[1] + (n - 1.0) * whole[2])


@inlined
def _resolve(choices: np.ndarray, pool: np.ndarray, first: np.int32, out: np.ndarray) -> None:
    """Look the choices up in ``pool``: all table numbers, then the tables of those who joined."""
    k, end = 0, len(pool) // 2
    for n in range(len(out)):
        choice = choices[n]
        label = pool[np.uint32(choice)]
        pool[np.uint64(end + n - k)] = label
        out[n] = first + label
        k += 1 if choice == k else 0


@compiled(lambda edges, counts, *_: 10 * counts.sum(dtype=float))
def tie(
    edges: np.ndarray, counts: np.ndarray, labels: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Give each of ``counts[row]`` blocks a value; return the numbers of distinct values.

    ``edges`` are the running sums of the atoms' masses. Labels are stored if there is room.
    """
    totals = np.zeros(len(counts), np.int64)
    seen_in, label_of = np.full(len(edges), -1), np.zeros(len(edges), np.int64)
    for row in range(len(counts)):
        for block in range(counts[row]):
            atom, label = np.searchsorted(edges, rng.random(), side="right"), totals[row]
            if atom < len(edges):
                if seen_in[atom] != row:
                    seen_in[atom], label_of[atom] = row, label
                label = label_of[atom]
            if label == totals[row]:
                totals[row] += 1
            if labels.shape[1]:
                labels[row, block] = label
    return totals


@compiled(lambda counts, cuts: 2 * counts.size)
def add_up(counts: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Each row's sums between the ``cuts``. NumPy is slow at sums of a few columns."""
    sums = np.zeros((len(counts), len(cuts) - 1), np.int64)
    for row in range(len(counts)):
        for part in range(len(cuts) - 1):
            for j in range(cuts[part], cuts[part + 1]):
                sums[row, part] += counts[row, j]
    return sums


@compiled(lambda labels, *_: labels.size)
def relabel(labels: np.ndarray, mapping: np.ndarray, out: np.ndarray) -> None:
    """``out[row, j] = mapping[row, labels[row, j]]``."""
    for row in range(len(labels)):
        old, new, target = labels[row], mapping[row], out[row]
        for j in range(len(old)):
            target[j] = new[np.uint32(old[j])]


@compiled(lambda labels, *_: labels.size)
def tally(labels: np.ndarray, counts: np.ndarray) -> None:
    """Add to ``counts[row, label]`` how often the row has that label."""
    for row in range(len(labels)):
        for label in labels[row]:
            counts[row, np.uint32(label)] += 1


@compiled(lambda labels, *_: labels.size)
def present_in_all(labels: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """For each row, how many labels occur in every one of the ranges of columns."""
    totals = np.zeros(len(labels), np.int64)
    streak = np.zeros(labels.shape[1], np.int64)
    for row in range(len(labels)):
        streak[:] = 0
        for i in range(len(starts)):
            for label in labels[row, starts[i] : stops[i]]:
                streak[label] += 1 if streak[label] == i else 0
        totals[row] = np.count_nonzero(streak == len(starts))
    return totals


@compiled(lambda labels, edges: 3 * labels.size)
def histograms_of_sizes(labels: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """For each row, the histogram of how often its labels occur. A bin excludes its right edge."""
    histograms = np.zeros((len(labels), len(edges) - 1), np.int64)
    for row in range(len(labels)):
        for size in np.bincount(labels[row]):
            if edges[0] <= size < edges[-1]:
                histograms[row, np.searchsorted(edges, size, side="right") - 1] += 1
    return histograms


def renumber(labels: np.ndarray, out: np.ndarray) -> None:
    """Write labels that are below their length as 0, 1, ... in order of appearance."""
    numbers, seen = np.full(len(labels) + 1, -1), 0
    for j in range(len(labels)):
        if numbers[labels[j]] < 0:
            numbers[labels[j]], seen = seen, seen + 1
        out[j] = numbers[labels[j]]


@compiled(lambda labels: 2 * labels.size)
def renumbered(labels: np.ndarray) -> np.ndarray:
    """`renumber`, for each row."""
    out = np.empty(labels.shape, np.int32)
    for row in range(len(labels)):
        renumber(labels[row], out[row])
    return out
