"""Any statistic of a partition, and the clusters that meet a condition."""

from collections.abc import Callable, Iterator
from typing import Any

import hssm_exact as hx

from .certified import against_b
from .exploring import whole_law
from .measuring import Line

_PY, _GNEDIN = hx.PitmanYor(sigma="1/2", theta=1), hx.Gnedin(gamma=15, zeta=1450)
_MANY = hx.PitmanYor(sigma="1/4", theta="29.9")
_MODEL = hx.HSSM(top=_MANY, bottom=_MANY)


def _shared(counts: Any) -> int:
    return sum(map(all, zip(*counts, strict=True)))


def _homozygosity(sizes: Any) -> int:
    return sum(size * size for size in sizes)


def _even(size: int) -> bool:
    return size % 2 == 0


#: The work, and its target in units of B if it has one.
_CASES: dict[str, tuple[Callable[[], Any], float | None]] = {
    "listing: the mean largest cluster, PY(1/2, 1), n = 50": (
        lambda: _PY.partitions(50).expect(max),
        10,
    ),
    "listing: the mean number shared, two groups of 8": (
        lambda: _MODEL.partitions([8, 8]).expect(_shared),
        10,
    ),
    "10,000 draws: the homozygosity of 100,000 genes with 60 alleles": (
        lambda: (
            hx.Dirichlet(theta=1)
            .partitions(10**5, num_clusters=60)
            .estimate(rng=0)
            .expect(_homozygosity)
        ),
        None,
    ),
    "the whole float64 law of the shared clusters, two groups of 50": (
        lambda: whole_law(_MODEL.num_shared([50, 50], precision="float64")),
        0.5,
    ),
    "the same under the top GN(15, 1450)": (
        lambda: whole_law(
            hx.HSSM(top=_GNEDIN, bottom=_MANY).num_shared([50, 50], precision="float64")
        ),
        None,
    ),
    "the chance of more than 40 shared clusters, two groups of 300": (
        lambda: _MODEL.num_shared([300, 300]).sf(40),
        20,
    ),
    "20 digits of the chance of no cluster over 300, PY(1/2, 1), n = 1000": (
        lambda: _PY.num_clusters(1000, where=lambda size: size > 300).pmf(0, precision=20),
        4,
    ),
    "the whole law of the clusters of even size, GN(15, 1450), n = 300": (
        lambda: whole_law(_GNEDIN.num_clusters(300, where=_even)),
        4,
    ),
    "the same under the generalized gamma family (1/2, 2)": (
        lambda: whole_law(hx.GeneralizedGamma(sigma="1/2", beta=2).num_clusters(300, where=_even)),
        4,
    ),
    "the mean number of clusters that are over twice as common in one of two groups of 300": (
        lambda: _MODEL.num_clusters([300, 300], where=lambda c: c[0] > 2 * c[1]).mean(),
        10,
    ),
    "the mean number shared by five groups of 1000": (
        lambda: _MODEL.num_shared([1000] * 5).mean(),
        2,
    ),
    "the same for five groups of 800 to 1200": (
        lambda: _MODEL.num_shared([800, 900, 1000, 1100, 1200]).mean(),
        2,
    ),
}


def _work(name: str) -> Callable[[], Any]:
    return _CASES[name][0]


def lines() -> Iterator[Line]:
    """The results."""
    return against_b(_work, {name: limit for name, (_, limit) in _CASES.items()})
