"""The Gibbs sampler on the paper's second experiment, against plain NumPy for each customer."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import gammaln

import hssm_exact as hx
from hssm_exact.mixture.fit import Fit

from .measuring import Cost, Line, at_least, measure, scaling

_THETA, _KAPPA, _SHAPE, _SCALE = 9.1, 0.04, 2.0, 1.0
_PLAIN_SWEEPS, _SWEEPS = 40, 2000


def _data(n: int) -> list[np.ndarray]:
    rng = np.random.default_rng(0)
    return [rng.normal(np.where(rng.random(n) < 0.7, -5, -4 + i)) for i in range(1, 11)]


def _log_marginal(sums: np.ndarray) -> np.ndarray:
    n, total, squares = sums.T
    scale = _SCALE + (squares - total**2 / (_KAPPA + n)) / 2
    return gammaln(_SHAPE + n / 2) - (_SHAPE + n / 2) * np.log(scale) - np.log(_KAPPA + n) / 2


class PlainSampler:
    """The same two steps for the HDP, vectorised over the dishes within each update."""

    def __init__(self, data: list[np.ndarray]) -> None:
        self.rng, self.data = np.random.default_rng(0), [ys[:, None] ** np.arange(3) for ys in data]
        self.table_of = [np.zeros(len(ys), int) for ys in data]
        self.dish_of = [np.zeros(len(ys), int) for ys in data]
        self.sizes = [np.bincount(tables, minlength=len(tables)) for tables in self.table_of]
        self.sums, self.tables = np.zeros((100, 3)), np.zeros(100)
        self.sums[0], self.tables[0] = np.vstack(self.data).sum(axis=0), len(data)

    def _menu(self, moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The likelihood of ``moved`` at each dish, and each dish's prior; one free dish is new."""
        sums = self.sums[: np.flatnonzero(self.tables)[-1] + 2]
        gains, prior = (
            _log_marginal(sums + moved) - _log_marginal(sums),
            self.tables[: len(sums)].copy(),
        )
        prior[prior.argmin()] = _THETA
        return np.exp(gains - gains.max()), prior / prior.sum()

    def _pick(self, weights: np.ndarray) -> int:
        edges = weights.cumsum()
        return int(edges.searchsorted(self.rng.random() * edges[-1], side="right"))

    def sweep(self) -> int:
        """One sweep; returns the number of dishes."""
        for rows, table_of, dish_of, sizes in zip(
            self.data, self.table_of, self.dish_of, self.sizes, strict=True
        ):
            for j, row in enumerate(rows):
                table = table_of[j]
                sizes[table] -= 1
                self.sums[dish_of[table]] -= row
                if sizes[table] == 0:
                    self.tables[dish_of[table]] -= 1
                (likelihood, prior), used = self._menu(row), np.flatnonzero(sizes)
                weights = [sizes[used] * likelihood[dish_of[used]], _THETA * prior * likelihood]
                choice = self._pick(np.concatenate(weights))
                table_of[j] = table = used[choice] if choice < len(used) else sizes.argmin()
                if choice >= len(used):
                    dish_of[table] = choice - len(used)
                    self.tables[dish_of[table]] += 1
                sizes[table] += 1
                self.sums[dish_of[table]] += row
            for table in np.flatnonzero(sizes):
                moved = rows[table_of == table].sum(axis=0)
                self.sums[dish_of[table]] -= moved
                self.tables[dish_of[table]] -= 1
                dish_of[table] = self._pick(np.multiply(*self._menu(moved)))
                self.sums[dish_of[table]] += moved
                self.tables[dish_of[table]] += 1
        return int(np.count_nonzero(self.tables))


def _plain() -> Callable[[], object]:
    sampler = PlainSampler(_data(50))
    for _ in range(_PLAIN_SWEEPS):
        sampler.sweep()
    return lambda: [sampler.sweep() for _ in range(_PLAIN_SWEEPS)]


def _compiled(n: int, sweeps: int, chains: int, workers: int) -> Callable[[], Fit]:
    dp, data = hx.Dirichlet(theta=_THETA), _data(n)
    kernel = hx.NormalInverseGamma(mean=0, kappa=_KAPPA, shape=_SHAPE, scale=_SCALE)
    mixture = hx.Mixture(hx.HSSM(top=dp, bottom=dp), kernel)
    mixture.sample(data, draws=1, burn_in=0, chains=1)  # load the compiled kernels
    return lambda: mixture.sample(
        data,
        draws=sweeps // 10,
        thin=10,
        burn_in=0,
        chains=chains,
        until_agreed=False,
        rng=0,
        workers=workers,
    )


def _per(cost: Cost, count: float) -> Cost:
    return cost._replace(seconds=cost.seconds / count)


def lines() -> Iterator[Line]:
    """The results."""
    plain, small = (
        _per(measure(_plain), _PLAIN_SWEEPS),
        _per(measure(_compiled, 50, _SWEEPS, 1, 1), _SWEEPS),
    )
    yield Line("baseline: a sweep in NumPy, HDP, 10 groups of 50", plain)
    yield at_least("a compiled sweep", small, plain, "baseline", 50)
    yield from scaling(f"two chains of {_SWEEPS} sweeps, two threads", _compiled, 50, _SWEEPS, 2)[1]
    large = _per(measure(_compiled, 500, _SWEEPS // 4, 1, 1), _SWEEPS // 4)
    few, many = (
        _compiled(n, sweeps, 1, 1)().num_clusters().mean()
        for n, sweeps in ((50, _SWEEPS), (500, _SWEEPS // 4))
    )
    growth, allowed = large.seconds / small.seconds, 10 * many / few
    work = f"a sweep at ten times the data ({few:.1f} clusters become {many:.1f})"
    yield Line(work, large, f"{growth:.1f}× the time", f"≤ {allowed:.1f}×", bool(growth <= allowed))
