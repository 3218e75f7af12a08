import math

import numpy as np
import pytest
from scipy import stats

import hssm_exact as hx
from hssm_exact.validation import goodness_of_fit, validate_sample
from hssm_exact.validation.goodness import fit_report

from shorthand import DP, PY, over

MODEL, SIZES = over(PY("1/4", 1), PY("1/2", 1)), [4, 3]


@pytest.mark.parametrize("draws", [3, 100, 20_000])
def test_the_false_alarm_rate_is_as_stated(draws):
    """Multinomial draws from NumPy, with many rare cells; 600 tests at each size."""
    masses = DP(2).num_clusters(30).pmf(range(1, 31), precision="float64")
    law, rng = dict(enumerate(masses)), np.random.default_rng(0)
    p_values = np.array(
        [fit_report(rng.choice(30, draws, p=masses), law, 0.001).p_value for _ in range(600)]
    )
    for alpha in (0.01, 0.05, 0.3):
        assert (p_values <= alpha).sum() <= stats.binom.isf(1e-4, 600, alpha)
    assert p_values.min() < 0.3


@pytest.mark.long
def test_the_false_alarm_rate_of_the_whole_battery():
    model, rng = over(DP(1), PY("1/2", 1)), np.random.default_rng(0)
    reports = [
        validate_sample(model.sample([2, 2], size=2000, rng=rng).clusters, model, [2, 2], alpha=0.1)
        for _ in range(100)
    ]
    assert sum(not report.passed for report in reports) <= stats.binom.isf(1e-4, 100, 0.1)


def test_the_detectable_error_is_detected_nine_times_in_ten():
    rng, law = np.random.default_rng(0), {0: 0.25, 1: 0.25, 2: 0.5}
    error = goodness_of_fit(rng.choice(3, 5000, p=list(law.values())), law).detectable

    def caught(shift):
        return sum(
            not goodness_of_fit(rng.choice(3, 5000, p=[0.25, 0.25 + shift, 0.5 - shift]), law)
            for _ in range(100)
        )

    assert caught(error) >= 80 and caught(error / 4) <= 20


def test_one_impossible_or_very_rare_draw_fails():
    counts = DP(1).sample_num_clusters(30, size=1000, rng=0)
    for stray, text in ((0, "0"), (25, "25"), (10**12, "1000000000000")):
        report = goodness_of_fit([*counts, stray], DP(1).num_clusters(30))
        assert not report.passed and text in [cell.outcome for cell in report.deviations]


def plain_franchise(fault, size=6000):
    """A sampler as people write it, with one of the faults seen in real code."""
    rng, draws = np.random.default_rng(0), []

    def pick(weights):
        return int(np.searchsorted(np.cumsum(weights), rng.random() * sum(weights)))

    for _ in range(size):
        menu, labels = [], []
        for n in SIZES:
            tables = []
            for _ in range(n):
                opening = 1 + 0.5 * len(tables) * (fault != "no discount")
                table = pick([*(seated - 0.5 for seated, _ in tables), opening])
                if table == len(tables):
                    weights = [*(m - 0.25 for m in menu), 1 + 0.25 * len(menu)]
                    if fault == "one dish's tables" and menu:
                        new = weights[-1] / (1 + menu[0])
                        weights[-1] = math.inf if new >= 1 else sum(weights[:-1]) * new / (1 - new)
                    dish = len(menu) if weights[-1] == math.inf else pick(weights)
                    menu += [0] * (dish == len(menu))
                    menu[dish] += 1 + (fault == "singleton counted twice")
                    tables.append([0, dish])
                tables[table][0] += 1
                labels.append(tables[table][1])
        draws.append(labels)
    return np.array(draws).reshape(size, -1)


@pytest.mark.parametrize(
    "fault", [None, "singleton counted twice", "one dish's tables", "no discount"]
)
def test_faults_from_real_code_are_caught(fault):
    report = validate_sample(plain_franchise(fault), MODEL, SIZES)
    assert report.passed == (fault is None)
    assert report.passed or "observed" in str(report)


def test_labels_in_any_coding():
    labels = MODEL.sample(SIZES, size=2000, rng=0).clusters
    noise = np.random.default_rng(0).normal(size=(2000, 7))
    codings = [
        labels + 1,
        np.take_along_axis(noise, labels, axis=1),
        np.array(list("gfedcba"))[labels],
        labels.astype(object),
    ]
    expected = validate_sample(labels, MODEL, SIZES).to_dict()
    assert all(validate_sample(coded, MODEL, SIZES).to_dict() == expected for coded in codings)


@pytest.mark.parametrize(
    ("draws", "cause"),
    [
        ([], "at least one"),
        ([[0] * 6], "7 columns"),
        ([[0] * 7, [0]], "ragged"),
        ([[math.nan] * 7], "missing"),
        ([1.5], "whole number"),
    ],
)
def test_bad_draws(draws, cause):
    with pytest.raises(hx.InputError, match=cause):
        validate_sample(draws, MODEL, SIZES)


def test_rows_of_narrow_integers_stay_apart():
    pairs = [(a, b) for a in range(-100, 101, 5) for b in range(-100, 101)]
    law = dict.fromkeys(pairs, 1 / len(pairs))
    draws = np.array(pairs * 6, np.int8)
    assert goodness_of_fit(draws, law).p_value == goodness_of_fit(pairs * 6, law).p_value > 0.5
