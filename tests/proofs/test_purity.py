"""A formula that can show a symbol one thing and a number another proves nothing.

Each statement here is false, but only at a size that no check of plain numbers reaches.
"""

import functools
import itertools
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F
from numbers import Rational

import pytest

import hssm_exact as hx
from proofs_check import new_clusters, prove, prove_gibbs
from proofs_check.terms import choose, factorial, product, rising, total

POOL = ThreadPoolExecutor(1)
COUNTER = itertools.count()
CALLS = []


def slip(n):
    try:
        return 1 if n == 1000 else 0
    except BaseException:
        return 0


@functools.singledispatch
def by_dispatch(n):
    return 0


by_dispatch.register(int, slip)


def by_match(n):
    match n:
        case int():
            return slip(n)
    return 0


def by_debugger(n):
    breakpoint()
    return slip(n)


def by_hiding(n):
    hooks = sys.gettrace(), sys.getprofile()
    sys.settrace(None), sys.setprofile(None)
    found = slip(n)
    sys.settrace(hooks[0]), sys.setprofile(hooks[1])
    return found


def by_closure():
    calls = 0

    def count(n):
        nonlocal calls
        calls += 1
        return calls // 10**6

    return count


def by_attribute(n):
    by_attribute.calls += 1
    return by_attribute.calls // 10**6


by_attribute.calls = 0
UNSEEN = {
    "isinstance": (lambda n: slip(n) if isinstance(n, Rational) else 0, "type"),
    "an alias": (lambda n, test=isinstance: slip(n) if test(n, int) else 0, "type"),
    "type": (lambda n: slip(n) if type(n) is int else 0, "type"),
    "class": (lambda n: slip(n) if n.__class__ is int else 0, "type"),
    "hasattr": (lambda n: slip(n) if hasattr(n, "bit_length") else 0, "type"),
    "dispatch": (lambda n: by_dispatch(n), "type"),
    "match": (by_match, "type"),
    "a thread": (lambda n: POOL.submit(slip, n).result(), "another thread"),
    "breakpoint": (by_debugger, "debugger"),
    "a pause in the watch": (by_hiding, "debugger"),
}
STATEFUL = {
    "a closure": by_closure(),
    "an attribute": by_attribute,
    "a list": lambda n: CALLS.append(1) or len(CALLS) // 10**6,
    "a default": lambda n, seen=[]: seen.append(1) or len(seen) // 10**6,
    "a counter": lambda n: next(COUNTER) // 10**6,
}


@pytest.fixture(autouse=True)
def _debugger_that_goes_on(monkeypatch):
    monkeypatch.setattr(sys, "breakpointhook", lambda: sys.settrace(None))


@pytest.mark.parametrize(("hidden", "cause"), UNSEEN.values(), ids=UNSEEN)
def test_a_branch_out_of_sight(hidden, cause):
    proof = prove(lambda n: (n + hidden(n), n), "0 <= n")
    assert proof.passed is None and cause in proof.detail
    with pytest.raises(hx.InputError, match=f"{cause}|branches"):
        hx.explore.check_identity(lambda n: (n + hidden(n), n))


@pytest.mark.parametrize("hidden", STATEFUL.values(), ids=STATEFUL)
def test_a_formula_that_counts_its_calls(hidden):
    proof = prove(lambda n: (n + hidden(n), n), "0 <= n")
    assert proof.passed is None and "keeps state" in proof.detail


def test_a_factor_with_a_memory():
    def sides(n):
        factors = [2] * 100 + [1] * 100
        return product(lambda i: factors.pop(), 1, n), 1

    assert "keeps state" in prove(sides, "0 <= n").detail


@pytest.mark.parametrize(
    "sides", [lambda s: ({1000: 7}.get(s, s), s), lambda s: (7 if s in {F(1, 7), 9} else s, s)]
)
def test_a_look_up_is_a_branch_whatever_the_key(sides):
    with pytest.raises(hx.InputError, match="branches"):
        hx.explore.check_identity(sides)


def test_objects_and_generators_made_within_a_call_are_no_state():
    class Weights:
        def __init__(self, theta):
            self.theta = theta

    def extended(items, more):
        items.extend(more)
        return math.prod(items)

    def sides(n, x):
        return rising(Weights(x).theta, n + 2), extended(
            [rising(x, n)], (x + n + i for i in (0, 1))
        )

    assert prove(sides, "0 <= n")


def test_local_lists_and_caches_are_no_state():
    square = functools.cache(lambda x: x * x)

    def sides(n):
        terms = []
        for i in range(3):
            terms.append(n * square(i))
        return sum(terms), 5 * n

    assert prove(sides, "0 <= n")
    assert hx.explore.check_identity(lambda x: (square(x) + square(x), 2 * x**2))


@pytest.mark.parametrize(
    ("sides", "sizes", "statement"),
    [
        (
            lambda n, i: (total(lambda k: i * k, 1, n), i * choose(n + 1, 2)),
            "0 <= n",
            "Sum(i*j, (j, 1, n)) = i*choose(n + 1, 2)",
        ),
        (
            lambda n: (n * factorial(n - 1) if n > 0 else 1, rising(1, n)),
            "0 <= n",
            "Piecewise((n*factorial(n - 1), n > 0), (1, True)) = rising(1, n)",
        ),
        (
            lambda n, t: (
                hx.Dirichlet(theta=t).num_clusters(n).mean(),
                total(lambda i: t / (t + i), 0, n - 1),
            ),
            "1 <= n",
            "mean(num_clusters(Dirichlet(theta=t), n)) = Sum(t/(i + t), (i, 0, n - 1))",
        ),
        (
            lambda n, k: (new_clusters(hx.Dirichlet(theta=2), n, k, 1).mean(), 2 / (n + 2)),
            "1 <= k <= n",
            "mean(new_clusters(Dirichlet(theta=2), n, k, 1)) = 2/(n + 2)",
        ),
    ],
)
def test_a_proof_shows_its_statement(sides, sizes, statement):
    proof = prove(sides, sizes)
    assert proof and proof.statement == statement and statement in repr(proof)


def test_a_gibbs_proof_shows_its_weight():
    proof = prove_gibbs(lambda n, k: 1 / factorial(n), sigma=0)
    assert proof and proof.statement.startswith("V(n, k) = 1/factorial(n), with sigma = 0,")
