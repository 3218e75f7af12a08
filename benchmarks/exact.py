"""Exact laws, against the Stirling triangle in scaled gmpy2 integers."""

from collections.abc import Callable, Iterator
from typing import Any

from gmpy2 import mpz

import hssm_exact as hx

from .measuring import Line, at_least, at_most, measure


def _triangle(n: int, p: int, q: int) -> Callable[[], Any]:
    def call() -> list[Any]:
        row = [mpz(1)]
        for m in range(n):
            row.append(mpz(0))
            for k in range(m + 1, 0, -1):
                row[k] = (m * q - k * p) * row[k] + row[k - 1]
            row[0] *= m * q
        return row

    return call


def _row(n: int, sigma: str) -> Callable[[], Any]:
    return lambda: hx.stirling_row(n, sigma=sigma, precision="exact")


def _total_law() -> Callable[[], Any]:
    py = hx.PitmanYor(sigma="1/4", theta="29.9")
    model = hx.HSSM(top=py, bottom=py)

    def call() -> Any:
        law = model.num_clusters([500, 500], precision="exact")
        return law.pmf(range(1001)), law.mean()

    return call


def _partition() -> Callable[[], Any]:
    model = hx.HSSM(
        top=hx.PitmanYor(sigma="1/2", theta=1), bottom=hx.PitmanYor(sigma="1/3", theta=2)
    )
    return lambda: model.partition_probability(
        [[40, 30, 20, 10, 0], [10, 0, 25, 30, 35]], precision="exact"
    )


def lines() -> Iterator[Line]:
    """The results."""
    for n, p, q, factor, megabytes in ((4000, 1, 4, 2.5, 1500), (5000, 0, 1, 6, 0)):
        sigma, triangle = f"{p}/{q}" if p else "0", measure(_triangle, n, p, q)
        yield Line(f"baseline: triangle, σ = {sigma}, n = {n}", triangle)
        yield at_least(
            "the same row", measure(_row, n, sigma), triangle, "triangle", factor, megabytes
        )
    triangle = measure(_triangle, 1000, 1, 4)
    yield Line("baseline T: triangle, σ = 1/4, n = 1000", triangle)
    yield at_most(
        "total law in lowest terms and mean, sizes (500, 500)",
        measure(_total_law),
        triangle,
        "T",
        5,
    )
    yield at_most(
        "Proposition 5, two groups of 100, five clusters", measure(_partition), triangle, "T", 3
    )
