"""Proving an identity on every case of a region, or finding sizes at which it fails."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from numbers import Rational

import sympy

import hssm_exact as hx

from ..terms import Value
from .calls import watched
from .cases import Case, Pole, Split, Stuck
from .proof import Proof, Step, poles_of
from .regions import region
from .term import Sum, Term

#: The sizes and parameters by name.
Symbols = Mapping[str, Value]
#: Gives the two sides of an identity.
Sides = Callable[[Symbols], tuple[Value, Value]]
#: Gives a term of the summation variable, whose differences are the summands.
Certificate = Callable[[Term, Symbols], Value]
#: Gives a term that must be 0 throughout a case.
_Goal = Callable[[Case], Term]

_MOST_RUNS = 300
_WITNESS_REACH = 5
_PLAIN_REACH = {1: 30, 2: 8}  # by the number of free sizes
_LARGEST_PLAIN = 300
_SUMMATION = "i′"


def prove(
    sides: Callable[..., tuple[Value, Value]],
    sizes: str = "",
    *,
    certificate: Callable[..., Value] | None = None,
) -> Proof:
    """Prove that two formulas agree at all sizes in a range, and for all parameters.

    Parameters
    ----------
    sides
        A function that returns the left and the right side. It may use ``+ - * / **``, integers,
        fractions, the functions of `proofs_check.terms`, and ``if`` on comparisons of sizes.
    sizes
        Which arguments are integers, and their range, as in ``"1 <= k <= n, 0 <= r"``. Each
        comparison bounds a new size from below; ``"n == 1"`` fixes one. All other arguments without
        a default are parameters.
    certificate
        For sums that do not cancel summand by summand: a function ``G(i, ...)`` such that the
        summand of left minus right is ``G(i + 1) - G(i)``. After ``i`` it takes any of the
        arguments of ``sides``, by name. It is checked, not trusted.

    Returns
    -------
    Proof
        With the poles if the identity is proved, and otherwise with a counterexample among the
        smallest sizes or with what stopped the prover.

    Examples
    --------
    >>> from proofs_check.terms import choose, rising, total
    >>> prove(lambda n, k: (choose(n + 1, k), choose(n, k) + choose(n, k - 1)), "0 <= k <= n")
    Proved: the two sides agree
      the identity, for 0 <= k <= n: holds in 2 cases (k = 0, n ≥ k; k ≥ 1, n ≥ k)
      No poles.
    >>> prove(lambda n, x: (rising(x, n + 1), x * rising(x, n)), "0 <= n").detail
    'the identity, for 0 <= n: fails at n = 1, where left minus right is x'
    >>> def odd_numbers(n):
    ...     return total(lambda i: 2 * i - 1, 1, n), n**2
    >>> prove(odd_numbers, "0 <= n", certificate=lambda i: (i - 1) ** 2).passed
    True
    """
    names = arguments(sides)
    telescoped = None
    if certificate is not None:
        wanted = arguments(certificate)[1:]
        if strangers := set(wanted) - set(names):
            raise hx.InputError(f"the certificate takes {min(strangers)}, but the sides do not")

        def telescoped(i: Term, symbols: Symbols) -> Value:
            return certificate(i, **{name: symbols[name] for name in wanted})

    if unused := set(region(sizes, names).sizes) - set(names):
        raise hx.InputError(f"the size {min(unused)} is no argument of the function")
    found = step("the identity", sizes, names, lambda symbols: sides(**symbols), telescoped)
    return Proof("the two sides agree", (found,))


def arguments(function: Callable[..., object]) -> list[str]:
    """The names of the arguments that have no default."""
    if not callable(function):
        raise hx.InputError(f"a formula must be a function, got {function!r}")
    found = inspect.signature(function).parameters.values()
    if any(each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in found):
        raise hx.InputError("a formula must name each of its arguments")
    return [each.name for each in found if each.default is each.empty]


def step(
    name: str, sizes: str, names: list[str], sides: Sides, certificate: Certificate | None = None
) -> Step:
    """Prove one identity in the sizes and parameters called ``names``."""
    whole = region(sizes, names)
    goal = functools.partial(_difference, sides)
    attempt = _Attempt(certificate)
    try:
        cases = attempt.settle(goal, whole)
    except Stuck as obstacle:
        if witness := _witness(goal, whole):
            return Step(name, sizes, False, witness)
        where = f" where {attempt.case}" if attempt.case and attempt.case.sizes else ""
        return Step(name, sizes, None, f"not proved{where}: {obstacle}")
    if slip := _slip_at_plain_numbers(sides, whole):
        return Step(name, sizes, None, f"not proved: it holds for symbols, but {slip}")
    listed = f" in {len(cases)} cases ({'; '.join(map(str, cases))})" if len(cases) > 1 else ""
    return Step(name, sizes, True, f"holds{listed}", frozenset(attempt.poles))


def _symbols(case: Case) -> Symbols:
    variables = case.quotients.gens[len(case.counters) :]
    values = {**case.sizes, **dict(zip(case.parameters, variables, strict=True))}
    return {name: Term.of(case, value) for name, value in values.items() if name != _SUMMATION}


def _difference(sides: Sides, case: Case) -> Term:
    case.long_sums.clear()
    both = watched(functools.partial(sides, _symbols(case)))
    if not isinstance(both, tuple | list) or len(both) != 2:
        raise hx.InputError("the function must return two sides, as in `return left, right`")
    left, right = map(Term.of(case, 0).lift, both)
    difference = left - right
    for made in case.long_sums:  # one that the formula dropped, as in a power 0, still has poles
        if not any(each.last is made.sums[0].last for each in difference.sums):
            difference += 0 * made
    return difference


class _Attempt:
    """The search through the cases of one identity. ``case`` is the one in hand."""

    def __init__(self, certificate: Certificate | None) -> None:
        self.certificate = certificate
        self.poles: set[sympy.Expr] = set()
        self.case: Case | None = None
        self.runs = 0

    def settle(self, goal: _Goal, whole: Case) -> list[Case]:
        """Cases that cover ``whole``, on each of which the goal is 0. Raises `Stuck` otherwise."""
        pending, settled = [whole], []
        while pending:
            case = self.case = pending.pop()
            self.runs += 1
            if self.runs > _MOST_RUNS:
                self.case = None
                raise Stuck("it falls into too many cases")
            try:
                self._cancel(goal, case)
            except Split as halves:
                pending += reversed(halves.args)
            else:
                self.poles.update(poles_of(case))
                settled.append(case)
        return settled

    def _cancel(self, goal: _Goal, case: Case) -> None:
        rest = goal(case)
        long = [place for place, each in enumerate(rest.sums) if _length(each) is None]
        if long and _SUMMATION in case.sizes:
            raise Stuck("sums of symbolic length cannot be nested")
        if not long:
            return _require_zero(_written_out(rest), "the sides do not cancel")

        # Over the range that all long sums share, the summands telescope; the rest is written out.
        first, last = _shared_range([rest.sums[place] for place in long])
        ends: list[Sum] = []
        for place, each in enumerate(rest.sums):
            cut = [each._replace(last=first - 1), each._replace(first=last + 1)]
            ends += cut if place in long else [each]
        outside = replace(rest, sums=tuple(ends)) + self._telescope(first, last + 1)
        hint = "" if self.certificate else "; a certificate may help"
        _require_zero(_written_out(outside), f"the terms beside the sum do not cancel{hint}")

        def summand(inner: Case) -> Term:
            # Within a case the formula takes the same path, so the sums are at the same places.
            again = goal(inner).sums
            if len(again) != len(rest.sums):
                raise Stuck("the formula has other sums in one part of the case")
            sums = [again[place] for place in long]
            i = Term.of(inner, inner.sizes[_SUMMATION])
            if i > _shared_range(sums)[1]:
                return i.lift(0)
            return sum((each.summand(i) for each in sums), -self._telescope(i, i + 1))

        self.settle(summand, case.with_size(_SUMMATION, first.size("the start of a sum")))

    def _telescope(self, start: Term, end: Term) -> Term:
        if self.certificate is None:
            return start.lift(0)
        symbols, certificate = _symbols(start.case), self.certificate
        return watched(lambda: start.lift(certificate(end, symbols)) - certificate(start, symbols))


def _require_zero(term: Term, otherwise: str) -> None:
    if not term.is_zero:
        raise Stuck(otherwise)


def _length(each: Sum) -> int | None:
    return (each.last - each.first + 1).constant("the length of a sum")


def _shared_range(sums: list[Sum]) -> tuple[Term, Term]:
    for each in sums:
        gaps = (each.first - sums[0].first, each.last - sums[0].last)
        if None in [gap.constant("each end of a sum") for gap in gaps]:
            raise Stuck("the ends of two sums must differ by constants")
    first, last = max(each.first for each in sums), min(each.last for each in sums)
    if last < first - 1:  # splits off the sizes at which the sums do not overlap
        raise Stuck("the sums do not overlap")
    return first, last


def _written_out(term: Term) -> Term:
    """With each sum, whose length must be constant, replaced by its summands."""
    return sum(_summands(term), replace(term, sums=()))


def _summands(term: Term) -> Iterator[Term]:
    for each in term.sums:
        if (length := _length(each)) is None:
            raise Stuck("sums of symbolic length cannot be nested")
        yield from (_written_out(each.summand(each.first + i)) for i in range(length))


def _witness(goal: _Goal, whole: Case) -> str | None:
    """Small sizes at which the goal is not 0. With fixed sizes the normal form decides."""
    for point in whole.points(_WITNESS_REACH):
        where = f" at {point}" if point.sizes else ""
        try:
            gap = _written_out(goal(point))
        except Pole as pole:
            return f"fails{where}: {pole}"
        except Stuck:
            return None
        if not gap.is_zero:
            if not gap.is_rational:
                return f"fails{where}"
            amount = sympy.factor(gap.quotient("the gap").as_expr())
            return f"fails{where}, where left minus right is {amount}"
    return None


def _slip_at_plain_numbers(sides: Sides, whole: Case) -> str | None:
    """Where a formula that was proved goes wrong for Python's own integers and fractions.

    That happens if it tests types or keeps state. The parameters get unrelated values, which
    are no poles of any formula but a contrived one. A float, as ``n / 2`` gives, settles nothing.
    """
    primes = map(sympy.prime, range(200, 200 + len(whole.parameters)))
    parameters = {x: Fraction(1009, int(p)) for x, p in zip(whole.parameters, primes, strict=True)}
    reach = _PLAIN_REACH.get(len(whole.meanings), _WITNESS_REACH)
    for point in whole.points(reach):
        where = f"for plain numbers at {point}" if point.sizes else "for plain numbers"
        sizes = {name: int(size.coeff(1)) for name, size in point.sizes.items()}
        if any(abs(size) > _LARGEST_PLAIN for size in sizes.values()):
            continue
        try:
            left, right = sides({**sizes, **parameters})
        except ZeroDivisionError:
            return f"{where} the formula divides by zero"
        except (TypeError, AttributeError, OverflowError):  # n / 1 is a float, and no length
            continue
        if isinstance(left, Rational) and isinstance(right, Rational) and left != right:
            return f"{where} the sides are {left} and {right}"
    return None
