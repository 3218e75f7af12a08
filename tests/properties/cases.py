"""How the properties are run: each gets a share of the cases, in rounds with their own seeds."""

import functools
import math
import os
import signal
from collections import Counter

import mpmath
import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from scipy.stats import binom

import hssm_exact as hx
from hssm_exact.guards.budget import steps_under
from hssm_exact.validation import strategies

from shorthand import RATIONAL

ROUNDS = int(os.environ.get("STRESS_ROUNDS", "1"))
PATIENCE = 30  # seconds of processor time for a case, whose steps are predicted to take 1 at most

rational_families = strategies.families(*RATIONAL)
#: Any family. Integrals and series cost ten times as much, so they come less often.
families = st.sampled_from([rational_families] * 9 + [strategies.families()]).flatmap(lambda x: x)
precisions = st.sampled_from([None, "float64", 1, 7, 15, 32])


def holds(cases, *arguments, may_refuse=False):
    """Run a test on so many cases a round, from these strategies.

    A refusal fails unless the test ``may_refuse``, or calls `literal.eppf` on a family whose
    values are integrals or series. Refusals are counted.
    """

    def decorate(test):
        @pytest.mark.parametrize("turn", range(ROUNDS))
        def run(turn, record_property):
            counts = Counter()

            @seed(turn)
            @settings(
                max_examples=cases,
                suppress_health_check=list(HealthCheck),
                phases=[Phase.generate, Phase.shrink],
            )
            @given(st.tuples(*arguments))
            def case(values):
                counts[_run_one(functools.partial(test, *values), may_refuse)] += 1

            try:
                case()
            except _Stuck as stuck:
                pytest.fail(str(stuck))
            record_property("cases", dict(counts))

        run.__doc__ = test.__doc__
        return run

    return decorate


class _Stuck(BaseException):
    """Hypothesis lets this through; shrinking such a case would take hours."""


def _run_one(call, may_refuse):
    def give_up(*_):
        raise _Stuck(f"no result and no refusal after {PATIENCE} s for {call.args}")

    Case.exact = True
    before = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
    try:
        with steps_under(1):
            call()
    except (hx.TooLargeError, hx.UndecidedError):
        if Case.exact and not may_refuse:
            raise
        return "refused"
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    return "answered"


class Case:
    """Whether the true values of the present case are exact, or good to 45 digits."""

    exact = True


def agrees(value, true, precision, *, doubles=1e-12, rounded=False):
    """Assert that a result is the true value, in the type and to the digits of its precision."""
    slack = 0 if Case.exact and not rounded else abs(true) / 10**40
    if true in (math.inf, -math.inf):
        assert value == true
    elif precision == "float64":
        assert isinstance(value, float) and math.isfinite(value)
        assert abs(mpq(value) - true) <= abs(true) * mpq(doubles) + mpq(1, 2**1060)
    elif isinstance(value, hx.Ball):
        assert value.lower - slack <= true <= value.upper + slack
        digits = precision or (30 if Case.exact else 1)
        assert (value.upper - value.lower) * 10**digits <= abs(true)
    else:
        assert precision is None and isinstance(value, mpq) and abs(value - true) <= slack


def through(function, x):
    """An mpmath function of a fraction, as a fraction that is good to 60 digits."""
    with mpmath.workdps(70):
        value = function(mpmath.mpf(int(x.numerator)) / int(x.denominator))
        return int(mpmath.sign(value)) * int(value.man) * mpq(2) ** int(value.exp)


def log(x):
    x = mpq(x)
    if x == 0:
        return -math.inf
    return through(mpmath.log1p, x - 1) if 0.5 < x < 2 else through(mpmath.log, x)


def check_law(law, true, precision, doubles=1e-12, attained=True):
    """Hold every method of a `CountLaw` to the masses ``true``, a dict.

    The support of a user's family has bounds that need not be ``attained``.
    """
    support = sorted(k for k, p in true.items() if p)
    low, high = law.support()
    assert (low, high) == (support[0], support[-1]) or not attained
    assert low <= support[0] and support[-1] <= high
    places = list(range(-1, support[-1] + 2))
    pmf = [mpq(true.get(k, 0)) for k in places]
    cdf = [sum(pmf[: i + 1]) for i in range(len(places))]
    same = functools.partial(agrees, precision=precision, doubles=doubles)
    for name, masses in (("pmf", pmf), ("cdf", cdf), ("sf", [1 - p for p in cdf])):
        for value, mass in zip(getattr(law, name)(places), masses, strict=True):
            same(value, mass)
        for value, mass in zip(getattr(law, f"log{name}")(places), masses, strict=True):
            if precision == "float64" and mass:  # its bound is on the mass
                assert abs(value - log(mass)) <= doubles * max(1, abs(log(mass)))
            else:
                same(value, log(mass), rounded=True)

    def expected(f):
        return sum(f(k) * true[k] for k in support)

    mean = expected(mpq)
    variance = expected(lambda k: (k - mean) ** 2)
    same(law.mean(), mean)
    same(law.var(), variance)
    same(law.std(), through(mpmath.sqrt, variance), rounded=True)
    same(law.moment(3), expected(lambda k: mpq(k) ** 3))
    same(law.moment("1/2"), expected(lambda k: through(mpmath.sqrt, mpq(k))), rounded=True)
    same(law.expect(lambda k: mpq(1, k + 2)), expected(lambda k: mpq(1, k + 2)))

    def quantile(level):
        return next(k for k in support if cdf[k + 1] >= level)

    levels = [mpq(1, 7919), mpq(3001, 7919), 1] + [0] * attained + [true[support[0]]] * Case.exact
    assert law.ppf(levels).tolist() == [quantile(level) for level in levels]
    level = mpq(3001, 7919)
    assert law.isf(level) == quantile(1 - level)
    entropy = -sum(true[k] * log(true[k]) for k in support)
    same(law.entropy(), entropy, rounded=True)
    if Case.exact:  # elsewhere a tie cannot be told
        assert law.median() == quantile(mpq(1, 2))
        assert law.mode() == max(support, key=true.get)


def assert_drawn_from(draws, law):
    """Exact binomial tests of each count, with a false alarm once in 1e10 cases."""
    assert all(law.get(k) for k in np.unique(draws).tolist())
    chances = np.array([min(1, float(p)) for p in law.values()])
    seen = np.array([np.sum(draws == k) for k in law])
    tails = binom.cdf(seen, len(draws), chances), binom.sf(seen - 1, len(draws), chances)
    assert np.min(tails) > 1e-12
