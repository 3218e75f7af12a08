"""What the prover hands back: the steps, their outcomes and the poles."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import sympy

from .cases import Case
from .quotients import Polynomial

#: In a pole, any of 0, 1, 2, ...
_J = sympy.Dummy("j")


@dataclass(frozen=True)
class Step:
    """One identity over one range of sizes.

    ``detail`` lists the cases of a step that passed, or else gives the witness or the obstacle.
    ``poles`` are expressions in the parameters, one of which is 0 wherever a divisor is.
    ``certificates`` are those that the prover found and checked, written out.
    """

    name: str
    range: str
    passed: bool | None
    detail: str
    poles: frozenset[sympy.Expr] = frozenset()
    certificates: tuple[str, ...] = ()

    def __str__(self) -> str:
        where = f", for {self.range}" if self.range else ""
        return f"{self.name}{where}: {self.detail}"


@dataclass(frozen=True, repr=False)
class Proof:
    """The outcome of `prove` or `prove_gibbs`. It is true only if every step is proved.

    Attributes
    ----------
    statement
        What the steps show together; for a formula of yours, that formula as the prover read it.
    steps
        Each has a ``name``, a ``range`` of sizes, ``passed``, a ``detail``, and the
        ``certificates`` that were found for it.
    caveats
        What was noticed beside the proof, such as a negative weight.

    Examples
    --------
    >>> from proofs_check import prove
    >>> proof = prove(lambda n, x: (x**n / x, x ** (n - 1)), "1 <= n")
    >>> proof.passed, proof.poles
    (True, ('x',))
    """

    statement: str
    steps: tuple[Step, ...]
    caveats: tuple[str, ...] = ()

    @property
    def passed(self) -> bool | None:
        """True if proved, false if a step has a counterexample, ``None`` if neither was found."""
        outcomes = {step.passed for step in self.steps}
        return False if False in outcomes else True if outcomes == {True} else None

    @property
    def failure(self) -> Step | None:
        """The first step with a counterexample, or else the first that is not proved."""
        failures = (step for step in self.steps if not step.passed)
        return min(failures, key=lambda step: step.passed is None, default=None)

    @property
    def poles(self) -> tuple[str, ...]:
        """The proof holds at all parameters where none of these is 0, for ``j = 0, 1, 2, ...``.

        If the formula has a ``j`` of its own in them, the counter is called ``j′``.
        """
        return tuple(sorted(_text(pole, self._counter) for pole in self._poles))

    @property
    def _counter(self) -> str:
        return "j′" if any(pole.has(sympy.Symbol("j")) for pole in self._poles) else "j"

    @functools.cached_property
    def _poles(self) -> list[sympy.Expr]:
        """Without those that a family with ``j`` contains."""
        found = {pole for step in self.steps for pole in step.poles}
        starts = [start for shift in range(8) for start in (shift, _J + shift + 1)]
        members = (pole.subs(_J, start) for pole in found if pole.has(_J) for start in starts)
        covered = {_signless(factor) for each in members for factor in _factors(each)}
        return list(found - covered)

    @property
    def detail(self) -> str:
        """In one line: the steps and the poles of a proof, or the step that fails."""
        if self.failure:
            return str(self.failure)
        names = "; ".join(step.name for step in self.steps)
        return " ".join([f"{names}.", self._exceptions, *self.caveats])

    @property
    def _exceptions(self) -> str:
        if not self.poles:
            return "No poles."
        counts = any(pole.has(_J) for pole in self._poles)
        counter = f", for {self._counter} = 0, 1, 2, ..." if counts else "."
        return f"Poles: {', '.join(f'{pole} = 0' for pole in self.poles)}{counter}"

    def __bool__(self) -> bool:
        return self.passed is True

    def __repr__(self) -> str:
        verdict = {True: "Proved", False: "Failed", None: "Not proved"}[self.passed]
        lines = [*self.steps, self._exceptions, *self.caveats] if self else self.steps
        return "\n  ".join([f"{verdict}: {self.statement}", *map(str, lines)])


def together(statement: str, *parts: Proof) -> Proof:
    """The steps of all parts, as one proof."""
    return Proof(statement, tuple(step for part in parts for step in part.steps))


def poles_of(case: Case) -> Iterable[sympy.Expr]:
    """The divisors that a run has met, as far as they depend on the parameters."""
    return (_family(case, zero) for zero in case.zeros if case.has_parameters(zero))


def _family(case: Case, zero: Polynomial) -> sympy.Expr:
    """With ``j`` for the sum of the counters, if only that matters; else in terms of the sizes."""
    moving = [counter for counter in case.counters if zero.degree(counter) > 0]
    if not moving:
        return _signless(zero.as_expr())
    first, *others = moving
    alone = zero.subs([(counter, 0) for counter in others]) if others else zero
    if alone.compose(first, sum(moving)) == zero:
        return _signless(alone.as_expr().subs(first.as_expr(), _J))
    return _signless(case.express(zero).subs(case.runner.as_expr(), _J))


def _factors(pole: sympy.Expr) -> list[sympy.Expr]:
    return [factor for factor, _ in sympy.factor_list(pole)[1]]


def _signless(pole: sympy.Expr) -> sympy.Expr:
    expanded = pole.expand()
    return -expanded if expanded.could_extract_minus_sign() else expanded


def _text(pole: sympy.Expr, counter: str) -> str:
    """With ``j + 1`` kept together where that is shorter, as in a quadratic that starts at 1."""
    start = sympy.Symbol(f"({counter} + 1)")
    forms = [pole.subs(_J, sympy.Symbol(counter)), pole.subs(_J, start - 1).expand()]
    return str(min(forms, key=lambda form: len(str(form))))
