"""One clustering to report: the partition whose posterior expected loss is least.

Both losses between partitions ``A`` and ``B`` are, up to a constant factor::

    Σ_a f(|a|) + Σ_b f(|b|) - 2 Σ_(a,b) f(|a ∩ b|)

over their blocks. Binder's loss, the number of pairs that one joins and the other parts, has
``f(x) = x (x - 1) / 2``. The variation of information has ``f(x) = x log x``. The middle sum does
not depend on the estimate, and the rest is a sum over the estimate's blocks.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from ..guards import costs
from ..guards.arguments import show
from ..guards.budget import foresee
from ..guards.errors import InputError

Loss: TypeAlias = Literal["vi", "binder"]

DRAWS_COMPARED = 1000
_STARTS = 8
_SWEEPS_A_START = 8  # typical; a search ends when a sweep changes nothing


def read_loss(loss: str) -> Loss:
    """Check the keyword."""
    if loss == "vi":
        return "vi"
    if loss == "binder":
        return "binder"
    raise InputError(f"loss must be 'vi' or 'binder', got {show(loss)}")


def _block_terms(loss: Loss, n: int) -> np.ndarray:
    """``f(0), ..., f(n)``."""
    x = np.arange(n + 1.0)
    return x * np.log(np.maximum(x, 1)) if read_loss(loss) == "vi" else x * (x - 1) / 2


def from_draws(draws: np.ndarray, loss: Loss) -> np.ndarray:
    """The best of some local searches, each from one of the ``draws``, which are a row each.

    The loss is the mean over all the draws. No n-by-n matrix is needed.
    """
    from ..sampling.kernels import renumbered
    from .descent import descend

    (count, n), blocks = draws.shape, draws.max(axis=1).astype(np.int64) + 1
    terms, most = _block_terms(loss, n), int(blocks.max())
    # A bound settles most observations in two passes; the rest look at every cluster.
    moves = _STARTS * _SWEEPS_A_START * (n * count * (2 + most / 8) + int(blocks.sum()) * most**2)
    foresee(
        f"a clustering of {n} observations from {count} draws",
        costs.doubles(2 * moves) + costs.memory(12 * n * count + 4 * int(blocks.sum()) * most),
        "use fewer draws",
        unbroken=True,
    )
    # Number the blocks of all draws in one sequence, and list those of each observation together.
    blocks_of = (draws.T + (blocks.cumsum() - blocks)).astype(np.int32, order="C")
    starts = draws[np.unique(np.linspace(0, count - 1, _STARTS).astype(int))].astype(np.int64)
    losses = [descend(start, blocks_of, most, terms) for start in starts]
    return renumbered(starts[[np.argmin(losses)]])[0].astype(np.int64)


def from_chances(chances: Sequence[float], loss: Loss) -> np.ndarray:
    """The best of all partitions, where ``chances[mask]`` is the chance that a set is a cluster.

    The best partition of a set is its first member's block, and the best partition of the rest.
    """
    masks = np.arange(len(chances))
    n, sizes = len(chances).bit_length() - 1, np.bitwise_count(masks)
    terms, weights = _block_terms(loss, n), np.array(chances)
    price = [terms[sizes[mask]] - 2 * terms[sizes[mask & masks]] @ weights for mask in masks]
    best: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for whole in range(1, len(chances)):
        blocks = masks[((masks & whole) == masks) & (masks & whole & -whole > 0)].tolist()
        best.append(min((price[b] + best[whole ^ b][0], (b, *best[whole ^ b][1])) for b in blocks))
    return (np.array(best[-1][1])[:, None] >> np.arange(n) & 1).argmax(axis=0)
