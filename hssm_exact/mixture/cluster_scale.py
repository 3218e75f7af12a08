"""How wide the clusters of some real observations are, for the normal kernel's default.

The data's own spread says little about that: ten narrow clusters far apart have a large one. So
each of a range of scales is scored by the likeliest way to cut the sorted data into runs, under a
Dirichlet process with ``θ = 1``. Dynamic programming finds that way.
"""

import numpy as np

#: The kernel's ``shape``, under which ``scale`` is the prior mean of a cluster's variance.
SHAPE = 2
_SHARES = 4.0 ** -np.arange(1, 21)  # of the data's variance; doubles cannot resolve less
_CUTS = 100  # at the widest gaps, and as many at even ranks
#: Under a scale far below a cluster's variance, the sampler leaves each of its values alone.
_LEAST_OF_WIDEST = 1e-3
_EVIDENCE = 2.0  # in logarithms, for a scale under the first


def share_of_variance(values: np.ndarray) -> float:
    """A cluster's variance over the data's. The ``values`` have mean 0 and variance 1.

    The same share is the kernel's ``kappa``, so that a cluster may lie anywhere among the data.
    """
    from scipy.special import gammaln

    sizes, means, scatters = _runs(np.sort(values))
    n, share = np.maximum(sizes, 1), _SHARES[:, None, None]
    pulled = scatters + share * n * means**2 / (share + n)
    scores = SHAPE * np.log(share) - (SHAPE + n / 2) * np.log(share + pulled / 2)
    scores += np.log(share / (share + n)) / 2 + gammaln(SHAPE + n / 2) - gammaln(SHAPE) + gammaln(n)
    best = np.zeros((len(_SHARES), len(sizes) + 1))  # for the blocks before each place
    firsts = np.zeros((len(_SHARES), len(sizes)), int)  # of the run that ends at each block
    for last in range(len(sizes)):
        totals = best[:, : last + 1] + scores[:, : last + 1, last]
        best[:, last + 1], firsts[:, last] = totals.max(axis=1), totals.argmax(axis=1)
    best[0, -1] += _EVIDENCE
    chosen, last, widest = int(best[:, -1].argmax()), len(sizes) - 1, 0.0
    while last >= 0:
        run = firsts[chosen, last], last
        widest, last = max(widest, scatters[run] / sizes[run]), run[0] - 1
    return float(max(_SHARES[chosen], _LEAST_OF_WIDEST * widest))


def _runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At ``[i, j]``, the size, the mean and the sum of squares of the run of blocks ``i`` to ``j``.

    Ties would make clusters of no width. So a tied value is taken to be rounded, and to stand for a
    uniform one that reaches halfway to its neighbours.
    """
    gaps = np.diff(values)
    ranks = np.searchsorted(values, values[np.linspace(0, len(values) - 1, _CUTS).astype(int)])
    widest = np.argsort(-gaps)[:_CUTS]
    starts = np.union1d(ranks, 1 + widest[gaps[widest] > 0])
    distinct, which, times = np.unique(values, return_inverse=True, return_counts=True)
    reaches = np.gradient(distinct) if len(distinct) > 1 else np.ones(1)
    rounding = np.add.reduceat(np.where(times > 1, reaches**2 / 12, 0)[which], starts)
    blocks = np.split(values, starts[1:])
    counts, centres, within = np.transpose([(len(x), x.mean(), len(x) * x.var()) for x in blocks])
    within += rounding
    offsets = centres - centres[:, None]  # from the run's first block, so that little cancels
    sizes, sums, squares = (
        np.triu(np.broadcast_to(terms, offsets.shape)).cumsum(axis=1)
        for terms in (counts, counts * offsets, within + counts * offsets**2)
    )
    shifts = sums / np.maximum(sizes, 1)
    return sizes, centres[:, None] + shifts, np.maximum(squares - sums * shifts, 0)
