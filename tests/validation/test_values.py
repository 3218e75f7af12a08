import functools
import json
import math
from fractions import Fraction as F

import pytest

import hssm_exact as hx
from hssm_exact.validation import assert_matches, validate

from shorthand import DP, PY, over

GRID = {"sigma": [0.1, 0.5], "theta": [0.7, 0.3], "n": 12}


@functools.cache
def law(sigma, theta, n):
    return PY(F(sigma), F(theta)).num_clusters(n)


def pmf(sigma, theta, n, k):
    return float(law(sigma, theta, n).pmf(k))


def test_right_values_pass_within_half_an_ulp():
    assert_matches("pmf", pmf, family="py", grid=GRID, ulps="0.5")
    with pytest.raises(AssertionError, match="FAIL: 48 of 48"):
        assert_matches("pmf", lambda **row: pmf(**row) * (1 + 1e-9), family="py", grid=GRID)


def test_an_error_of_one_ulp_is_no_cancellation():
    def below(**row):
        return math.nextafter(pmf(**row), 0)

    report = validate("pmf", below, family="py", grid=GRID, ulps="0.5")
    assert not report.passed and not report.diagnoses


def test_inputs_are_the_doubles_unless_told_otherwise():
    options = {"family": "py", "grid": {"sigma": "0.999999999999999", "theta": 1, "n": 2, "k": 1}}

    def seen_as_double(sigma, theta, n, k):
        return (1 - float(sigma)) / 2

    assert validate("pmf", seen_as_double, **options).passed
    assert not validate("pmf", seen_as_double, inputs="decimal", **options).passed


def test_errors_in_ulps_and_digits():
    worst = validate(
        "pmf",
        lambda **_: 0.25 + 3 * math.ulp(0.25),
        family="dp:theta=1",
        grid={"n": 4, "k": 1},
        ulps=2,
    ).worst[0]
    assert (worst["ulps"], worst["digits"], worst["true"]) == (3, 15, "0.25")


def overflowing(sigma, theta, n, k):
    return pmf(sigma, theta, n, k) * math.gamma(n) / math.gamma(n)


PARTITION = {"top": "dp:theta=1", "bottom": "dp:theta=2", "grid": {"counts": ["2 1|1 0"]}}


@pytest.mark.parametrize(
    ("quantity", "function", "options", "diagnosis"),
    [
        (
            "pmf",
            overflowing,
            {"grid": GRID | {"n": "170..173", "k": 3}},
            "overflow: 8 rows give Inf, NaN or an error, from n = 172",
        ),
        (
            "pmf",
            lambda k, **r: pmf(k=k - 1, **r),
            {},
            "k off by one: these are the values at k - 1",
        ),
        (
            "eppf",
            lambda sigma, theta, block_sizes: PY(sigma, theta).shape_probability(block_sizes),
            {"grid": GRID | {"n": 5}},
            "shape",
        ),
        (
            "partition",
            lambda counts, **_: 3 * over(DP(1), DP(2)).partition_probability(counts),
            {"family": None} | PARTITION,
            "shape",
        ),
    ],
)
def test_diagnoses(quantity, function, options, diagnosis):
    report = validate(quantity, function, **{"family": "py", "grid": GRID} | options)
    assert not report.passed and report.diagnoses[0].startswith(diagnosis), report


def test_a_true_value_outside_the_doubles_range_is_no_fault():
    report = validate("pmf", pmf, family="py", grid={"sigma": 0, "theta": 1, "n": 200})
    assert report.passed and "outside the doubles' range" in report.notes[0]
    grid = {"sigma": 0, "n": 200, "k": [1, 200]}
    assert validate("stirling", lambda sigma, n, k: 1.0 if k == n else math.inf, grid=grid).passed
    with pytest.raises(hx.UndecidedError, match="all 1 true values lie outside"):
        validate("stirling", lambda **_: math.inf, grid=grid | {"k": 1})
    assert not validate(
        "pmf", lambda **_: 1e-300, family="dp:theta=1", grid={"n": 200, "k": 200}
    ).passed


def test_the_error_plot():
    report = validate("pmf", overflowing, family="py", grid=GRID | {"n": "165..175", "k": 3})
    ax = report.plot()
    assert ax.get_xlabel() == "n" and [len(line.get_xdata()) for line in ax.lines[:2]] == [28, 16]


def test_a_function_with_other_arguments_is_an_input_error():
    with pytest.raises(hx.InputError, match="must take sigma, theta, n, k"):
        validate("pmf", lambda a, b: 0, family="py", grid=GRID)


def test_the_rows_of_a_file_on_one_line_are_all_plotted(tmp_path):
    rows = [{"n": n, "k": 1, "value": (1 + n % 2) / n} for n in range(1, 101)]
    (tmp_path / "rows.json").write_text(json.dumps(rows))
    lines = validate("pmf", tmp_path / "rows.json", family="dp:theta=1").plot().lines
    points = {line.get_label(): len(line.get_xdata()) for line in lines}
    assert (points["within tolerance"], points["past tolerance"]) == (50, 50)


def test_a_fixed_size_is_held_against_the_block_sizes():
    frame = {"block_sizes": ["2 1"], "value": [1 / 6]}
    assert validate("eppf", frame, family="dp:theta=1", grid={"n": 3}).passed
    with pytest.raises(hx.InputError, match="n is 3 here, but is fixed at 7"):
        validate("eppf", frame, family="dp:theta=1", grid={"n": 7})


def test_a_list_in_the_place_of_k_is_named():
    with pytest.raises(hx.InputError, match="row 1: k must be"):
        validate("pmf", {"n": [3], "k": [[1, 2]], "value": [0.5]}, family="dp:theta=1")
