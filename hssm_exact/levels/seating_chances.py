"""The chances of a Gibbs level's next item as a table of doubles, for the compiled chains.

They are ``V(n + 1, k + 1) / V(n, k)`` and ``(n - k σ) V(n + 1, k) / V(n, k)``, with each row of
weights from the next by the addition rule. `forecast.chain` counts their roundings.
"""

import numpy as np

from ..arithmetic.doubles import FLOATS
from ..arithmetic.workspace import working_precision
from ..guards.budget import limit_memory
from .gibbs import GibbsLevel


def seating_chances(level: GibbsLevel, ns: range, ks: range) -> tuple[np.ndarray, float]:
    """After ``ns[i]`` items in ``ks[j]`` blocks, the next opens one with the chance
    ``table[0, i, j]``, and joins one with ``table[1, i, j]``. Both are 0 where ``V(n, k)`` is.

    The second result is the roundings of the weights in the last row. A chance that would
    underflow is NaN, so that no bound can rest on it.
    """
    limit_memory("a table of seatings", 16 * len(ns) * len(ks))
    table = np.empty((2, len(ns), len(ks)))
    gaps = FLOATS.values((0, 1 - level.sigma), ks)
    with working_precision(FLOATS.bits):
        rows = map(
            FLOATS.row,
            level.weight_rows(FLOATS, range(ns.start, ns.stop + 1), range(ks.start, ks.stop + 1)),
        )
        later = last = next(rows)
        for i, now in zip(reversed(range(len(ns))), rows, strict=True):
            joined = later * (FLOATS.values((ns[i], -1), ks) + gaps)
            for side, part in enumerate((later.shifted(-1) / now, joined / now)):
                chances = part.values()
                table[side, i] = np.where(
                    (part.mantissas > 0) & (chances < 1e-300), np.nan, chances
                )
            later = now
    return table, last.roundings
