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
    for last in range(len(sizes)):
        best[:, last + 1] = np.max(best[:, : last + 1] + scores[:, : last + 1, last], axis=1)
    best[0, -1] += _EVIDENCE
    return float(_SHARES[best[:, -1].argmax()])


def _runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At ``[i, j]``, the size, the mean and the sum of squares of the run of blocks ``i`` to ``j``.

    Rounded values would make each tie a cluster of no width. So the sums of squares get back what
    rounding to the smallest gap takes away, a twelfth of its square for each value.
    """
    gaps = np.diff(values)
    ranks = np.searchsorted(values, values[np.linspace(0, len(values) - 1, _CUTS).astype(int)])
    widest = np.argsort(-gaps)[:_CUTS]
    blocks = np.split(values, np.union1d(ranks, 1 + widest[gaps[widest] > 0])[1:])
    counts, centres, within = np.transpose([(len(x), x.mean(), len(x) * x.var()) for x in blocks])
    offsets = centres - centres[:, None]  # from the run's first block, so that little cancels
    sizes, sums, squares = (
        np.triu(np.broadcast_to(terms, offsets.shape)).cumsum(axis=1)
        for terms in (counts, counts * offsets, within + counts * offsets**2)
    )
    shifts = sums / np.maximum(sizes, 1)
    rounding = gaps[gaps > 0].min(initial=1) ** 2 / 12
    return (
        sizes,
        centres[:, None] + shifts,
        np.maximum(squares - sums * shifts, 0) + sizes * rounding,
    )
