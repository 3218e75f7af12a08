"""The compiled local search for a clustering; `clustering` defines the loss and its terms ``f``.

``shared[b, k]`` counts the observations that are both in block ``b`` of some draw and in cluster
``k`` of the estimate. The loss is ``Σ_k f(sizes[k]) - 2 Σ_(b,k) f(shared[b, k]) / draws``.
"""

import numpy as np

from ..arithmetic.compiling import compiled, inlined

_ROUNDING = 1e-9  # a move must gain more than this share of its terms, so that the search ends


@compiled(lambda labels, blocks_of, most, f: 4 * most * blocks_of.size)
def descend(labels: np.ndarray, blocks_of: np.ndarray, most: int, f: np.ndarray) -> float:
    """Improve ``labels`` in place until no single move or merger helps, and give the loss.

    ``blocks_of[j]`` lists the block of observation ``j`` in each draw. Labels stay below ``most``.
    """
    shared = np.zeros((blocks_of.max() + 1, most), np.int32)
    sizes = np.zeros(most, np.int64)
    for j in range(len(labels)):
        _count(shared, sizes, blocks_of[j], labels[j], 1)
    weight = 2 / blocks_of.shape[1]
    while _move_each(labels, blocks_of, shared, sizes, f) or _merge(
        labels, shared, sizes, f, weight
    ):
        pass
    loss = 0.0
    for k in range(most):
        loss += f[sizes[k]]
        for b in range(len(shared)):
            loss -= weight * f[shared[b, k]]
    return loss


@inlined
def _count(shared: np.ndarray, sizes: np.ndarray, blocks: np.ndarray, k: int, change: int) -> None:
    sizes[k] += change
    for b in blocks:
        shared[b, k] += change


def _move_each(
    labels: np.ndarray, blocks_of: np.ndarray, shared: np.ndarray, sizes: np.ndarray, f: np.ndarray
) -> bool:
    """Put each observation in turn where it costs least. True if any has moved."""
    steps, weight, moved = f[1:] - f[:-1], 2 / blocks_of.shape[1], False
    block_sizes = shared.sum(axis=1)
    for j in range(len(labels)):
        blocks, best = blocks_of[j], labels[j]
        # The steps of f grow, so no other cluster's price is below -elsewhere / draws.
        here, elsewhere = 0.0, 0.0
        for b in blocks:
            here += steps[shared[b, best] - 1]
            elsewhere += steps[block_sizes[b] - shared[b, best]]
        if steps[sizes[best] - 1] - weight * here <= -elsewhere / len(blocks):
            continue
        _count(shared, sizes, blocks, best, -1)
        prices = np.zeros(len(sizes))  # an empty cluster costs nothing
        for k in range(len(sizes)):
            if sizes[k]:
                gain = 0.0
                for b in blocks:
                    gain += steps[shared[b, k]]
                prices[k] = steps[sizes[k]] - weight * gain
        if prices.min() < prices[best] - _ROUNDING * (1 + steps[-1]):
            best, moved = prices.argmin(), True
        labels[j] = best
        _count(shared, sizes, blocks, best, 1)
    return moved


def _merge(
    labels: np.ndarray, shared: np.ndarray, sizes: np.ndarray, f: np.ndarray, weight: float
) -> bool:
    """Join the two clusters whose merger gains most. True if any does."""
    least, kept, lost = -_ROUNDING * (1 + f[-1]), -1, -1
    for k in range(len(sizes)):
        for m in range(k):
            if sizes[k] == 0 or sizes[m] == 0:
                continue
            change = f[sizes[k] + sizes[m]] - f[sizes[k]] - f[sizes[m]]
            for b in range(len(shared)):
                x, y = shared[b, k], shared[b, m]
                change -= weight * (f[x + y] - f[x] - f[y])
            if change < least:
                least, kept, lost = change, m, k
    if kept < 0:
        return False
    for j in range(len(labels)):
        labels[j] = kept if labels[j] == lost else labels[j]
    for b in range(len(shared)):
        shared[b, kept], shared[b, lost] = shared[b, kept] + shared[b, lost], 0
    sizes[kept], sizes[lost] = sizes[kept] + sizes[lost], 0
    return True
