"""The compiled loops of the samplers."""

import numba
import numpy as np

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_inlined = numba.njit(cache=True, nogil=True, error_model="numpy", inline="always")

Quadratic = tuple[float, float, float]


@_inlined
def opening_odds(
    opening: Quadratic, whole: Quadratic, table: np.ndarray, n: int, k: int
) -> tuple[float, float]:
    """``(a, b)``: with ``n >= 1`` seated at ``k`` tables, the next opens one with chance a/b."""
    if len(table):
        return table[n, k], 1.0
    blocks, seated = k - 1.0, n - 1.0
    return (
        opening[0] + blocks * (opening[1] + blocks * opening[2]),
        whole[0] + seated * (whole[1] + seated * whole[2]),
    )


@_compiled
def seat(
    gap: float,
    most: int,
    opening: Quadratic,
    whole: Quadratic,
    table: np.ndarray,
    sizes: np.ndarray,
    labels: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Seat ``sizes[row, group]`` customers; return each row's number of tables.

    A table of size ``c`` has weight ``c - σ = (c - 1) + gap``. So a customer who opens no table
    either copies one of the customers who opened none, or picks a table uniformly. One uniform
    decides all of it, and the loop has no branch that depends on it.
    """
    totals = np.zeros(len(sizes), np.int64)
    joined = np.zeros(labels.shape[1] + 1, np.int32)
    per_gap = 1.0 / gap
    for row in range(len(sizes)):
        start = first = 0
        for size in sizes[row]:
            if size == 0:
                continue
            out = labels[row, start : start + size]
            out[0], k = first, 1
            for n in range(1, size):
                a, b = opening_odds(opening, whole, table, n, k)
                x = rng.random() * b - a
                opens = (x < 0) & (k < most)
                joiners = n - k
                y = max(x, 0.0) * (joiners + k * gap) / max(b - a, 1e-300)
                copied = joined[np.uint64(min(np.int64(y), joiners))]
                picked = min(np.int64(max(y - joiners, 0.0) * per_gap), k - 1)
                label = picked + (copied - picked) * (y < joiners)
                joined[np.uint64(joiners)] = label
                out[np.uint64(n)] = first + label + (k - label) * opens
                k += opens
            start, first = start + size, first + k
        totals[row] = first
    return totals


@_compiled
def count(
    most: int,
    opening: Quadratic,
    whole: Quadratic,
    table: np.ndarray,
    sizes: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Like `seat`, keeping only the number of tables."""
    totals = np.zeros(len(sizes), np.int64)
    for row in range(len(sizes)):
        for size in sizes[row]:
            k = min(size, 1)
            for n in range(1, size):
                a, b = opening_odds(opening, whole, table, n, k)
                k += (rng.random() * b < a) & (k < most)
            totals[row] += k
    return totals


@_compiled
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
            totals[row] += label == totals[row]
            if labels.shape[1]:
                labels[row, block] = label
    return totals


@_compiled
def relabel(labels: np.ndarray, mapping: np.ndarray, out: np.ndarray) -> None:
    """``out[row, j] = mapping[row, labels[row, j]]``."""
    for row in range(len(labels)):
        old, new, target = labels[row], mapping[row], out[row]
        for j in range(len(old)):
            target[j] = new[np.uint32(old[j])]


@_compiled
def present_in_all(labels: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """For each row, how many labels occur in every one of the ranges of columns."""
    totals = np.zeros(len(labels), np.int64)
    streak = np.zeros(labels.shape[1], np.int64)
    for row in range(len(labels)):
        streak[:] = 0
        for i in range(len(starts)):
            for label in labels[row, starts[i] : stops[i]]:
                extends = streak[label] == i
                streak[label] += extends
                totals[row] += extends & (i == len(starts) - 1)
    return totals
