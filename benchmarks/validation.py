"""Checking a file of Stirling numbers, against the baseline B."""

import random
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import mpmath
import numpy as np

import hssm_exact as hx
from hssm_exact.validation import probe, validate

from .certified import baseline_b
from .measuring import Line, at_most, measure, scaling

_N = 1000  # the triangle has 500,500 entries
_APART = 600


def _write(path: Path, sigmas: list[float], shuffled: bool = False) -> Path:
    """Logarithms by the recurrence in doubles, as a library's own table would have them."""
    rows = []
    for sigma in sigmas:
        row = np.zeros(1)
        for n in range(1, _N + 1):
            rows += [f"{sigma},{n},{k},{value!r}\n" for k, value in enumerate(row.tolist(), 1)]
            stay = row + np.log(n - sigma * np.arange(1, n + 1))
            row = np.logaddexp(np.append(stay, -np.inf), np.append(-np.inf, row))
    if shuffled:
        random.Random(0).shuffle(rows)
    path.write_text("sigma,n,k,value\n" + "".join(rows))
    return path


def _write_apart(path: Path) -> Path:
    """Here the true values are most of the work, and not the reading."""
    sigmas = [f"{i}/{_APART + 1}" for i in range(1, _APART + 1)]
    logs = (hx.stirling(10**6, 1000, sigma=x, precision=17).to_mpmath() for x in sigmas)
    rows = (
        f"{x},1000000,1000,{float(mpmath.log(y))!r}\n" for x, y in zip(sigmas, logs, strict=True)
    )
    path.write_text("sigma,n,k,value\n" + "".join(rows))
    return path


def _check(path: Path, workers: int) -> Callable[[], object]:
    def call() -> None:
        report = validate("logstirling", path, workers=workers)
        assert report.passed, report

    return call


def _quick_mean(sigma: float, theta: float, n: int) -> float:
    total = 1.0
    for m in range(1, n):
        total += (theta + sigma * total) / (theta + m)
    return total


def _probe(rtol: float) -> Callable[[], object]:
    return lambda: probe("mean", _quick_mean, family="py", rtol=rtol, rng=0)


def lines() -> Iterator[Line]:
    """The results."""
    b = baseline_b()
    with tempfile.TemporaryDirectory() as folder:
        path = _write(Path(folder, "rows.csv"), [0.3])
        one = measure(_check, path, 1)
        yield Line("baseline B", b)
        yield at_most("validate 500,500 log Stirling numbers, σ = 0.3, n ≤ 1000", one, b, "B", 25)
        mixed = measure(_check, _write(path, [0.3], shuffled=True), 1)
        yield Line("the same rows in random order", mixed, f"{mixed.seconds / b.seconds:.3g} B")
        longer = measure(_check, _write(path, [0, 0.3, 0.75]), 1)
        growth = longer.megabytes / max(one.megabytes, 1)
        yield Line("1,501,500 rows", longer, f"{growth:.2f}× the memory", "≤ 1.1×", growth <= 1.1)
        alone, on_two = scaling("the same on two workers", _check, _write_apart(path))
        yield Line(f"validate {_APART} log Stirling numbers, each of another σ, n = 10⁶", alone)
        yield from on_two
    for outcome, rtol in (("passes", 1e-7), ("fails, and is shrunk", 1e-15)):
        yield at_most(f"probe a Pitman-Yor mean that {outcome}", measure(_probe, rtol), b, "B", 20)
