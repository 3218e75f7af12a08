"""Clusters of a given size, and guesses. A guess includes the exact values that it takes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import hssm_exact as hx

from .certified import against_b
from .measuring import Line


def _py(sigma: str, theta: int | str) -> hx.PitmanYor:
    return hx.PitmanYor(sigma=sigma, theta=theta)


def _hdp(top: int | str, bottom: int | str) -> hx.HSSM:
    return hx.HSSM(top=hx.Dirichlet(theta=top), bottom=hx.Dirichlet(theta=bottom))


def whole_law(law: hx.CountLaw) -> Any:
    """Every probability."""
    return law.pmf(range(int(law.support()[1]) + 1))


def _forest_mean(r: int) -> Any:
    return _hdp("47.674", "2211.1").num_clusters([21_457], of_size=r).mean()


def _guess_mean(model: hx.HSSM) -> Any:
    return hx.explore.guess(lambda n: model.num_clusters([n]).mean())


_GNEDIN = hx.Gnedin(gamma=3, zeta=10)

#: The work, and its target in units of B if it has one.
_CASES: dict[str, tuple[Callable[[], Any], float | None]] = {
    "30 digits of the mean number of singletons, PY(3/4, 10), n = 1e9": (
        lambda: _py("3/4", 10).num_clusters(10**9, of_size=1).mean(),
        0.1,
    ),
    "the same in one group of 21,457, DP(47.674) over DP(2211.1)": (partial(_forest_mean, 1), 1),
    "of the clusters of size 10 there": (partial(_forest_mean, 10), 1),
    "of those of size 1000": (partial(_forest_mean, 1000), 1),
    "the exact law of the singletons, GN(3, 10), n = 300": (
        lambda: whole_law(_GNEDIN.num_clusters(300, of_size=1, precision="exact")),
        None,
    ),
    "that of the clusters of size 3, GN(3, 10) over PY(1/3, 2), one group of 100": (
        lambda: whole_law(
            hx.HSSM(top=_GNEDIN, bottom=_py("1/3", 2)).num_clusters([100], of_size=3)
        ),
        None,
    ),
    "guess the mean number of clusters, GN(1/2, 0)": (
        lambda: hx.explore.guess(lambda n: hx.Gnedin(gamma="1/2", zeta=0).num_clusters(n).mean()),
        10,
    ),
    "PY(1/3, 2)": (lambda: hx.explore.guess(lambda n: _py("1/3", 2).num_clusters(n).mean()), 10),
    "PY(1/2, 1) over PY(1/2, 1)": (
        partial(_guess_mean, hx.HSSM(top=_py("1/2", 1), bottom=_py("1/2", 1))),
        10,
    ),
    "PY(1/2, 3) over PY(1/3, 1)": (
        partial(_guess_mean, hx.HSSM(top=_py("1/2", 3), bottom=_py("1/3", 1))),
        10,
    ),
    "DP(1) over DP(1), where none is found": (partial(_guess_mean, _hdp(1, 1)), 10),
    "guess the variance, DP(3)": (
        lambda: hx.explore.guess(lambda n: hx.Dirichlet(theta=3).num_clusters(n).var()),
        10,
    ),
}


def _work(name: str) -> Callable[[], Any]:
    hx.explore.guess(lambda n: 2**n)  # load sympy
    return _CASES[name][0]


def lines() -> Iterator[Line]:
    """The results."""
    return against_b(_work, {name: limit for name, (_, limit) in _CASES.items()})
