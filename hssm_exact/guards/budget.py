"""The limit on the work of a request.

A step that does real work states its cost first, with `afford` or `step`. The request's `Ledger`
adds these up, and the step that would take the total past the budget is refused. Nothing above
such steps has a price: `first_affordable` tries routes in a stated order. No clock is read, so a
choice or a refusal is the same on every machine.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from .costs import Cost
from .errors import InputError, TooLargeError
from .progress import LEDGER, Ledger, request

_Result = TypeVar("_Result")

_SECONDS: ContextVar[float] = ContextVar("seconds", default=60.0)
_GIGABYTES: ContextVar[float] = ContextVar("gigabytes", default=4.0)


@contextmanager
def budget(*, seconds: float | None = None, gigabytes: float | None = None) -> Iterator[None]:
    """Change, inside a ``with`` block and in this thread, how much work a request may take on.

    A request raises `TooLargeError` before the step that would take its estimated time past
    ``seconds`` (at first 60), or that would hold more than ``gigabytes`` (at first 4). The
    estimates are formulas in the sizes, so a refusal is the same on every machine.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> with hx.budget(seconds=600, gigabytes=16):
    ...     hx.stirling(4, 2, sigma=0)
    mpq(11,1)
    """
    wanted = [(_SECONDS, seconds), (_GIGABYTES, gigabytes)]
    for limit, value in wanted:
        if value is not None and not (isinstance(value, int | float) and value > 0):
            raise InputError(f"{limit.name} must be a positive number, got {value!r}")
    tokens = [limit.set(value) for limit, value in wanted if value is not None]
    try:
        yield
    finally:
        for token in tokens:
            token.var.reset(token)


def current_budget() -> dict[str, float]:
    """The arguments that give another process the budget in force."""
    return {limit.name: limit.get() for limit in (_SECONDS, _GIGABYTES)}


def seconds_left() -> float:
    """What the request may still spend."""
    return _SECONDS.get() - (LEDGER.get() or Ledger()).seconds


class OutOfBudget(TooLargeError):
    """A step would fit the budget, but the earlier steps of its request have used that up."""


class _PastAllowance(Exception):
    """Only the `allowance` that it concerns may catch it. Its argument is the ledger's total."""


class Postponed(TooLargeError):
    """The work fits the budget so far, but not the `allowance` that it was given."""


def limit_memory(what: str, size: float, advice: str = "") -> None:
    """Refuse to hold ``size`` bytes, if that is past the budget."""
    if size > _GIGABYTES.get() * 1e9:
        raise TooLargeError(_refusal(what, min(size, 1e100) / 1e9, _GIGABYTES, advice))


def _refusal(
    what: str, needed: float, limit: ContextVar[float], advice: str, spent: str = ""
) -> str:
    return (
        f"{what} needs about {needed:.2g} {limit.name}{spent}, past the budget of {limit.get():g}; "
        f"{advice or 'use a smaller size'}, or raise the budget with hx.budget({limit.name}=...)"
    )


def affordable(cost: Cost) -> bool:
    """Whether a step fits what is left of the budget."""
    return cost.seconds <= seconds_left() and cost.memory <= _GIGABYTES.get() * 1e9


def foresee(what: str, cost: Cost, advice: str = "") -> None:
    """Refuse now a step that could not be afforded later, so that its input is never computed."""
    limit_memory(what, cost.memory, advice)
    ledger = LEDGER.get() or Ledger()
    total = ledger.seconds + cost.seconds
    if total > _SECONDS.get():
        refusal = TooLargeError(_refusal(what, cost.seconds, _SECONDS, advice))
        if cost.seconds <= _SECONDS.get():
            spent = f" after the {ledger.seconds:.2g} already spent"
            refusal = OutOfBudget(_refusal(what, cost.seconds, _SECONDS, advice, spent))
        refusal._seconds = cost.seconds
        raise refusal
    if total > ledger.ceiling:
        raise _PastAllowance(total)


def afford(what: str, cost: Cost, advice: str = "") -> None:
    """Enter a step in the ledger before it is taken, or raise `TooLargeError`."""
    foresee(what, cost, advice)
    if ledger := LEDGER.get():
        ledger.announce(what, cost.seconds)
        ledger.seconds += cost.seconds


@contextmanager
def step(what: str, cost: Cost, advice: str = "") -> Iterator[None]:
    """`afford`, where the cost covers smaller steps in the block. They do not count twice."""
    with request() as ledger:
        foresee(what, cost, advice)
        ledger.announce(what, cost.seconds)
        total = ledger.seconds + cost.seconds
        yield
        ledger.seconds = max(ledger.seconds, total)


def cheapest(
    what: str, methods: Iterable[tuple[Cost, Callable[[], _Result]]], advice: str = ""
) -> _Result:
    """Take one `step` by the quickest of ``methods``, each a cost and a call."""
    cost, run = min(methods, key=lambda method: (not affordable(method[0]), method[0]))
    with step(what, cost, advice):
        return run()


@contextmanager
def allowance(seconds: float) -> Iterator[None]:
    """Give up the block, with `Postponed`, before it would spend more than ``seconds``."""
    with request() as ledger:
        start, outer_ceiling = ledger.seconds, ledger.ceiling
        ledger.ceiling = min(outer_ceiling, start + seconds)
        try:
            yield
        except _PastAllowance as past:
            if past.args[0] <= start + seconds:
                raise  # an enclosing allowance has run out
            refusal = Postponed("the work takes longer than it is worth")
            refusal._seconds = past.args[0] - start
            raise refusal from None
        finally:
            ledger.ceiling = outer_ceiling


def first_affordable(routes: Sequence[Callable[[], _Result]], quick: float = math.inf) -> _Result:
    """The result of the first route that the budget allows.

    With ``quick``, a route that takes more seconds than that yields to the later ones. They then
    take turns, and each may spend what the next best has asked for. So a route that learns its
    cost only as it goes should come last.
    """
    asked = dict.fromkeys(range(len(routes)), 0.0)
    refusals = []
    while asked:
        turn = min(asked, key=asked.__getitem__)
        del asked[turn]
        seconds = max(quick, min(asked.values(), default=math.inf))
        try:
            with allowance(seconds):
                return routes[turn]()
        except Postponed as refusal:
            asked[turn] = max(refusal._seconds, 2 * seconds)
        except TooLargeError as refusal:
            refusals.append(refusal)
    raise min(refusals, key=lambda refusal: refusal._seconds)
