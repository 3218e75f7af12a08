"""``python -m benchmarks.diagnoses``: how often `probe` names the cause of a planted fault.

The rules were not tuned to these faults. Whoever tunes them must write new ones.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from math import exp, fsum, gamma, lgamma, log, pi, prod

import numpy as np

from hssm_exact.validation import probe

Real = Callable[[float], float]


def single(x: float) -> float:
    return float(np.float32(x))


def lgammaf(x: float) -> float:
    return single(lgamma(x))


def series(x: float) -> float:
    """Stirling's series, cut too early."""
    return lgamma(x) if x < 8 else (x - 0.5) * log(x) - x + log(2 * pi) / 2 + 1 / (12 * x)


def log_rising(x: float, n: int, log: Real = log) -> float:
    return fsum(log(x + i) for i in range(n))


def ewens(theta: float, block_sizes: Sequence[int], lgamma: Real = lgamma) -> float:
    """The logarithm of the Dirichlet process's EPPF."""
    blocks = fsum(map(lgamma, block_sizes))
    return len(block_sizes) * log(theta) + blocks - log_rising(theta, sum(block_sizes))


def ewens_by_gammas(theta: float, block_sizes: Sequence[int], lgamma: Real = lgamma) -> float:
    rising = lgamma(theta + sum(block_sizes)) - lgamma(theta)
    return len(block_sizes) * log(theta) + fsum(map(lgamma, block_sizes)) - rising


def law(theta: float, n: int, number: type = float) -> np.ndarray:
    """The Dirichlet process's number of clusters, from k = 0."""
    masses: np.ndarray = np.ones(1, number)
    for m in range(n):
        masses = np.convolve(masses, np.array([m / (theta + m), theta / (theta + m)], number))
    return masses


def terms(theta: float, n: int) -> list[float]:
    """The Bernoulli variances that add up to its variance."""
    return [theta * m / (theta + m) ** 2 for m in range(n)]


def weight(sigma: float, theta: float, n: int, k: int, log: Real = log) -> float:
    """The logarithm of Pitman-Yor's V(n, k)."""
    return fsum(log(theta + i * sigma) for i in range(1, k)) - log_rising(theta + 1, n - 1, log)


def odds(theta: float, n: int) -> list[float]:
    return [theta / (theta + m) for m in range(n)]


#: By cause, each fault's quantity and function. The cause "" is a wrong formula, which has no name.
FAULTS: dict[str, list[tuple[str, object]]] = {
    "single precision": [
        ("logeppf", lambda **r: ewens(**r, lgamma=lgammaf)),
        ("logeppf", lambda **r: ewens_by_gammas(**r, lgamma=lgammaf)),
        ("eppf", lambda **r: exp(single(ewens(**r)))),
        ("logweight", lambda **r: weight(**r, log=lambda x: single(log(x)))),
        ("variance", lambda **r: np.array(terms(**r), np.float32).sum()),
        ("variance", lambda theta, n: fsum(terms(single(theta), n))),
        ("cdf", lambda theta, n: law(theta, n, np.float32).cumsum()),
    ],
    "cancellation": [
        ("logeppf", ewens_by_gammas),
        ("eppf", lambda **r: exp(ewens_by_gammas(**r))),
        ("variance", lambda **r: fsum(odds(**r)) - fsum(p * p for p in odds(**r))),
        ("cdf", lambda theta, n, k: 1 - fsum(law(theta, n)[k + 1 :])),
        ("mean", lambda theta, n: n - fsum(m / (theta + m) for m in range(n)) + theta - theta),
    ],
    "overflow": [
        ("logeppf", lambda **r: ewens(**r, lgamma=lambda x: log(gamma(x)))),
        ("logeppf", lambda **r: ewens(**r, lgamma=lambda x: log(prod(np.arange(1.0, x))))),
    ],
    "underflow": [("logeppf", lambda **r: np.log(exp(ewens(**r))))],
    "fixed decimals": [
        ("logweight", lambda **r: f"{weight(**r):.5f}"),
        ("cdf", lambda theta, n: law(theta, n).cumsum().round(8)),
    ],
    "rounded output": [("variance", lambda **r: f"{fsum(terms(**r)):.5e}")],
    "reversed": [("pmf", lambda theta, n: law(theta, n)[::-1])],
    "k off by one": [
        ("cdf", lambda theta, n, k: fsum(law(theta, n)[:k])),
        ("logweight", lambda k, **r: weight(k=k + 1, **r)),
    ],
    "n off by one": [("variance", lambda theta, n: fsum(terms(theta, n - 1)))],
    "tail": [("sf", lambda theta, n: law(theta, n).cumsum())],
    "log": [("eppf", ewens), ("logweight", lambda **r: weight(**r) / log(10))],
    "shape": [("logshape", ewens)],
    "": [
        ("logeppf", lambda **r: ewens(**r, lgamma=series)),
        ("logeppf", lambda **r: ewens(**r, lgamma=lambda x: lgamma(x + 1))),
        ("logeppf", lambda theta, block_sizes: ewens(max(theta, 1e-8), block_sizes)),
        ("logweight", lambda sigma, **r: weight(sigma=sigma * 0.999999, **r)),
        ("logweight", lambda **r: weight(**r, log=lambda x: log(x + 1e-10))),
        ("variance", lambda theta, n: fsum(terms(theta, min(n, 32)))),
        ("pmf", lambda theta, n: np.where(law(theta, n) > 1e-12, law(theta, n), 0)),
        ("pmf", lambda theta, n: law(round(theta, 6) or theta, n)),
    ],
}


def main() -> None:
    """Print the faults that did not get just their own cause, and the counts."""
    counts: Counter[str] = Counter()
    for cause, faults in FAULTS.items():
        for i, (quantity, code) in enumerate(faults):
            assert callable(code)
            ranges: dict[str, object] = {"n": (1, 300 if "eppf" in quantity else 60)}
            ranges |= {"sigma": (0, 1)} if (by_sigma := quantity == "logweight") else {}
            family = "py" if by_sigma else "dp"
            report = probe(quantity, code, family=family, ranges=ranges, rtol=1e-9, rng=0)
            named = {text.partition(":")[0] for text in report.diagnoses}
            outcome = "wrong" if named - {cause} else "missing" if cause and not named else "right"
            outcome = "not found" if report.passed else outcome
            counts[f"{'known cause' if cause else 'wrong formula'}, {outcome}"] += 1
            if outcome != "right":
                print(f"{cause or 'wrong formula'} {i}: {outcome}", report.diagnoses)
    print(*(f"{what}: {count}" for what, count in counts.items()), sep="\n")


if __name__ == "__main__":
    main()
