"""The limit on estimated work, checked before the work starts."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from .costs import Cost
from .errors import InputError, TooLargeError
from .progress import LEDGER

_Result = TypeVar("_Result")

_SECONDS: ContextVar[float] = ContextVar("seconds", default=60.0)
_GIGABYTES: ContextVar[float] = ContextVar("gigabytes", default=4.0)


@contextmanager
def budget(*, seconds: float | None = None, gigabytes: float | None = None) -> Iterator[None]:
    """Change, inside a ``with`` block and in this thread, how much work a step may take on.

    Work whose estimated cost is past ``seconds`` (at first 60) or ``gigabytes`` (at first 4)
    raises `TooLargeError`. The estimates are formulas in the sizes, so a refusal is the same on
    every machine.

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


def affordable(cost: Cost) -> bool:
    """Whether ``cost`` fits the budget."""
    return cost.seconds <= _SECONDS.get() and cost.memory <= _GIGABYTES.get() * 1e9


def afford(what: str, cost: Cost, advice: str = "") -> None:
    """Raise `TooLargeError` unless ``cost`` fits the budget. Call it before the work."""
    for limit, needed in ((_GIGABYTES, cost.memory / 1e9), (_SECONDS, cost.seconds)):
        if needed > limit.get():
            raise TooLargeError(
                f"{what} needs about {needed:.2g} {limit.name}, past the budget of "
                f"{limit.get():g}; {advice or 'use a smaller size'}, "
                f"or raise the budget with hx.budget({limit.name}=...)"
            )
    if (ledger := LEDGER.get()) is not None:
        ledger.enter(what, cost)


def cheapest(
    what: str, methods: Iterable[tuple[Cost, Callable[[], _Result]]], advice: str = ""
) -> _Result:
    """Run the quickest of ``methods``, each a price and a call, that fits the budget."""
    cost, run = min(methods, key=lambda method: (not affordable(method[0]), method[0]))
    afford(what, cost, advice)
    return run()


class OutOfBudget(TooLargeError):
    """The steps of a long request have used up its budget."""


def keep_to_budget(what: str, progress: str) -> None:
    """Between the steps of a long `request`: show its progress, and hold it all to the budget."""
    ledger = LEDGER.get()
    assert ledger
    if ledger.seconds > _SECONDS.get():
        raise OutOfBudget(
            f"{what} has used up the budget after {progress}; "
            "raise the budget with hx.budget(seconds=...)"
        )
    if ledger.seconds > ledger.reported + 1:
        ledger.reported = ledger.seconds
        ledger.write(f"{what}: {progress}"[:79])
