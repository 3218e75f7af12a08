"""Proofs about a Gibbs weight and its law of the number of blocks."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import hssm_exact as hx

from ..terms import ONE, Size, Value
from .cases import Stuck
from .checker import Symbols
from .proof import Proof, Step
from .prover import arguments, step
from .term import Term
from .written import written

Formula = Callable[..., Value]

_TRIANGLE = "1 <= k <= n"
_SIGNS_UP_TO = 20


def prove_gibbs(weight: Formula, sigma: Formula | Value, *, law: Formula | None = None) -> Proof:
    """Prove that ``V(n, k)`` obeys the recursion of Gibbs weights, for all sizes and parameters.

    A Gibbs partition gives blocks of sizes ``c₁, ..., c_k`` the probability
    ``V(n, k) Π (1 - σ)_(c - 1)``. These add up to 1, and agree from one ``n`` to the next, if::

        V(1, 1) = 1,    V(n, k) = (n - k σ) V(n + 1, k) + V(n + 1, k + 1)

    That no weight is negative depends on the parameters' domain, and is not part of the proof.
    Where the weight has no parameters, a negative one at small sizes is named in ``caveats``.

    Parameters
    ----------
    weight
        A function of ``n``, ``k`` and any parameters, written as `prove` describes.
    sigma
        The discount: an integer, a fraction, or a function of some of the parameters.
    law
        A function of ``n``, ``k`` and some of the parameters, to be proved equal to ``P(K_n = k)``.
        The proof is by induction: ``law / V`` starts at 1 and obeys the recurrence of the
        generalized Stirling numbers, also on the edges ``k = 1`` and ``k = n``.

    Returns
    -------
    Proof
        Its steps with their poles, or the step that fails.

    Examples
    --------
    >>> from proofs_check.terms import rising
    >>> prove_gibbs(lambda n, k, theta: theta**k / rising(theta, n), sigma=0)
    Proved: V(n, k) = theta**k/rising(theta, n), with sigma = 0, obeys the Gibbs recursion
      V starts at 1, for n == 1, k == 1: holds
      the recursion of V, for 1 <= k <= n: holds
      Poles: j + theta = 0, for j = 0, 1, 2, ...
    >>> wrong = prove_gibbs(lambda n, k, theta: theta**k / rising(theta, n), sigma=-1)
    >>> wrong.failure.name, wrong.failure.detail
    ('the recursion of V', 'fails at k = 1, n = 1, where left minus right is -1/(theta + 1)')
    """
    names = arguments(weight)
    if not {"n", "k"} <= set(names):
        raise hx.InputError("the weight must have arguments called n and k")
    for role, formula, known in (("sigma", sigma, {*names} - {"n", "k"}), ("the law", law, names)):
        if callable(formula) and (strangers := set(arguments(formula)) - set(known)):
            raise hx.InputError(f"{role} takes {min(strangers)}, which is no parameter of V")

    def recursion(symbols: Symbols) -> tuple[Value, Value]:
        n, k, V = symbols["n"], symbols["k"], _of_sizes(weight, symbols)
        return V(n, k), (n - k * _at(sigma, symbols)) * V(n + 1, k) + V(n + 1, k + 1)

    steps = [
        _starts_at_one("V starts at 1", weight, names),
        step("the recursion of V", _TRIANGLE, names, recursion),
    ]
    shown = f"{_shown('V(n, k)', weight, names)}, with {_shown('sigma', sigma, names)},"
    statement = f"{shown} obeys the Gibbs recursion"
    if law is not None:
        statement += f", and gives the blocks the law {_shown('P(K = k)', law, names)}"
        steps += _law_steps(weight, sigma, law, names)
    proof = Proof(statement, tuple(steps))
    return replace(proof, caveats=tuple(_negative_weights(weight, sigma))) if proof else proof


def _shown(name: str, formula: Formula | Value, names: list[str]) -> str:
    text = written(functools.partial(_at, formula), names)
    return f"{name} = {text}" if text else name


def _negative_weights(weight: Formula, sigma: Formula | Value) -> Iterator[str]:
    """What shows, without a look at any parameter, that the weights give no law."""
    discount = sigma() if callable(sigma) and not arguments(sigma) else sigma
    if not callable(discount) and discount > 1:
        yield f"But a block of two has the negative weight 1 - sigma = {1 - discount}."
    if set(arguments(weight)) != {"n", "k"}:
        return
    for n in range(1, _SIGNS_UP_TO + 1):
        for k in range(1, n + 1):
            try:
                value = weight(n=n, k=k)
            except (TypeError, AttributeError):  # it was written for symbols only
                return
            if value < 0:
                yield f"But V({n}, {k}) = {value} is negative."
                return


def _law_steps(
    weight: Formula, sigma: Formula | Value, law: Formula, names: list[str]
) -> list[Step]:
    def recurrence(symbols: Symbols) -> tuple[Value, Value]:
        n, k = symbols["n"], symbols["k"]
        q, V = _of_sizes(law, symbols), _of_sizes(weight, symbols)
        if n == 1 or _is_zero(V(n, k)):
            return q(n, k), V(n, k)

        def stirling(j: Size) -> Value:
            if _is_zero(V(n - 1, j)):
                raise Stuck("a weight is 0, but a later one is not")
            return q(n - 1, j) / V(n - 1, j)

        joins = (n - 1 - k * _at(sigma, symbols)) * stirling(k) if k < n else 0
        opens = stirling(k - 1) if k > 1 else 0
        return q(n, k), V(n, k) * (joins + opens)

    def is_defined(symbols: Symbols) -> tuple[Value, Value]:
        return _at(law, symbols), _at(law, symbols)

    # The induction shows law = V S as rational functions of the parameters. So it holds at a zero
    # of V too, and the only poles are those of the two formulas.
    induction = step("the law's induction step", _TRIANGLE, names, recurrence)
    return [
        _starts_at_one("the law starts at 1", law, names),
        replace(induction, poles=frozenset()),
        step("the law is defined", _TRIANGLE, names, is_defined),
    ]


def _starts_at_one(name: str, formula: Formula, names: list[str]) -> Step:
    return step(name, "n == 1, k == 1", names, lambda symbols: (_at(formula, symbols), 1))


def _at(formula: Formula | Value, symbols: Symbols) -> Value:
    """The formula's value, never as a plain integer, so that dividing it is exact."""
    if callable(formula):
        formula = formula(**{name: symbols[name] for name in arguments(formula)})
    return symbols["n"].lift(formula) if isinstance(symbols["n"], Term) else ONE * formula


def _is_zero(value: Value) -> bool:
    return value.is_zero if isinstance(value, Term) else value == 0


def _of_sizes(formula: Formula, symbols: Symbols) -> Callable[[Size, Size], Value]:
    return lambda n, k: _at(formula, {**symbols, "n": n, "k": k})
