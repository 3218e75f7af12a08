import math

import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq

import hssm_exact as hx
from hssm_exact.arithmetic.workspace import to_arb, working_precision

U = 2.0**-53


@pytest.mark.parametrize("sigma", [0, "0.37", -1, "-7/3", 1 - mpq(1, 10**29), -(10**29)])
@pytest.mark.parametrize("n", [0, 1, 2, 260])
def test_every_logarithm_is_within_the_bound(n, sigma):
    table = hx.stirling_table(n, sigma=sigma)
    assert table.shape == (n + 1, n + 1) and table.dtype == np.float64
    assert (np.diag(table) == 0).all() and (table[1:, 0] == -math.inf).all()
    assert (table[np.triu_indices(n + 1, 1)] == -math.inf).all()
    of_gap = 5 * abs(math.log(1 - mpq(sigma)))
    for m in {*range(1, min(n + 1, 12)), *range(n, 0, -31)}:
        row = hx.stirling_row(m, sigma=sigma, precision="exact")
        with working_precision(120):
            for found, exact in zip(table[m, 1:].tolist(), row[1:], strict=False):
                assert abs(arb(found) - to_arb(exact).log()) < (5 * m + 4 * abs(found) + of_gap) * U


def test_a_large_table_against_the_contour_integral():
    table = hx.stirling_table(3000, sigma="0.37")
    for k in (1, 2, 77, 1500, 2990, 2999):
        ball = hx.stirling(3000, k, sigma="0.37", precision=25)
        with working_precision(120):
            error = abs(ball._to_arb().log() - float(table[3000, k]))
        assert error < (15_003 + 4 * table[3000, k]) * U


def test_the_numbers_themselves():
    table = hx.stirling_table(150, sigma="0.37", log=False)
    for m in (0, 1, 9, 150):
        exact = [*hx.stirling_row(m, sigma="0.37"), *[0] * (150 - m)]
        assert all(
            abs(mpq(x) - y) <= 5 * m * mpq(U) * y for x, y in zip(table[m], exact, strict=True)
        )


@pytest.mark.parametrize(
    ("n", "options", "error", "cause"),
    [
        (200, {"sigma": 0, "log": False}, hx.InputError, "past the range of float64"),
        (5, {"sigma": 1}, hx.InputError, "less than 1"),
        (5, {"sigma": "-1e40"}, hx.InputError, "use stirling_row"),
        (-1, {"sigma": 0}, hx.InputError, "whole number"),
        (10**5, {"sigma": 0}, hx.TooLargeError, "80 gigabytes"),
    ],
)
def test_refusals(n, options, error, cause):
    with pytest.raises(error, match=cause):
        hx.stirling_table(n, **options)


@pytest.mark.parametrize("n", [0, 1, 7, 200, 201, 640])
def test_single_classical_numbers_are_those_of_the_rows(n):
    first, second = [1], [1]
    for m in range(n):
        first = [m * a + b for a, b in zip([*first, 0], [0, *first], strict=True)]
        second = [
            k * a + b for k, (a, b) in enumerate(zip([*second, 0], [0, *second], strict=True))
        ]
    for k in {0, 1, n // 3, max(n - 2, 0), n, n + 1, 10**25}:
        found = hx.stirling(n, k, sigma=0), hx.stirling2(n, k)
        assert found == ((first[k], second[k]) if k <= n else (0, 0))
        assert {*map(type, found)} == {mpq}
