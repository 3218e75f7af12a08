"""The limits on a request, and what is decided before a step from its predicted cost.

`clock` keeps the limit on time. A prediction is a formula in the sizes, and serves three ends: it
keeps the limit on memory, it refuses at once what is hopeless, and it chooses among methods. No
choice reads the clock, or a limit below the default. So a result is the same on every machine, and
a shorter limit gives that result or none.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from .clock import (
    DEFAULT_SECONDS,
    RAISING_THE_LIMIT,
    SECONDS,
    announce,
    check_time,
    seconds_left,
    stop,
)
from .costs import Cost
from .errors import InputError, TooLargeError

_Result = TypeVar("_Result")

_GIGABYTES: ContextVar[float] = ContextVar("gigabytes", default=4.0)
_LONGEST_STEP: ContextVar[float] = ContextVar("longest step", default=math.inf)
#: Predictions err, so a step is hopeless only at so many times the limit. Under a short limit,
#: where a try costs little, the margin is wider.
_HOPELESS, _HOPELESS_IN_A_HURRY = 4, 10
_WORTH_SHOWING = 3  # predicted seconds


@contextmanager
def budget(*, seconds: float | None = None, gigabytes: float | None = None) -> Iterator[None]:
    """Change, inside a ``with`` block and in this thread, the limits on each request.

    A request raises `TooLargeError` once it has run for ``seconds`` (at first 60), or before a step
    that would hold more than ``gigabytes`` (at first 4). Work that would clearly take far longer is
    refused at once.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> with hx.budget(seconds=600, gigabytes=16):
    ...     hx.stirling(4, 2, sigma=0)
    mpq(11,1)
    """
    wanted = [(SECONDS, seconds), (_GIGABYTES, gigabytes)]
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
    return {limit.name: limit.get() for limit in (SECONDS, _GIGABYTES)}


def planned_seconds() -> float:
    """The time that a choice of method may count on: the limit, or the default if that is more."""
    return max(SECONDS.get(), DEFAULT_SECONDS)


def longest_step() -> float:
    """The predicted seconds past which `foresee` refuses a step."""
    return min(_LONGEST_STEP.get(), _HOPELESS * planned_seconds())


@contextmanager
def steps_under(seconds: float) -> Iterator[None]:
    """For a caller that has another method: refuse any step that is predicted to take longer."""
    token = _LONGEST_STEP.set(min(seconds, _LONGEST_STEP.get()))
    try:
        yield
    finally:
        _LONGEST_STEP.reset(token)


def limit_memory(what: str, size: float, advice: str = "") -> None:
    """Refuse to hold ``size`` bytes, if that is past the budget."""
    if size > _GIGABYTES.get() * 1e9:
        raise TooLargeError(_refusal(what, min(size, 1e100) / 1e9, _GIGABYTES, advice))


def _refusal(what: str, needed: float, limit: ContextVar[float], advice: str) -> str:
    return (
        f"{what} needs about {needed:.2g} {limit.name}, past the budget of {limit.get():g}; "
        f"{advice or 'use a smaller size'}, or raise the budget with hx.budget({limit.name}=...)"
    )


def is_feasible(cost: Cost) -> bool:
    """Whether a step is expected to fit the limits."""
    seconds = min(planned_seconds(), longest_step())
    return cost.seconds <= seconds and cost.memory <= _GIGABYTES.get() * 1e9


def foresee(what: str, cost: Cost, advice: str = "", *, unbroken: bool = False) -> None:
    """Refuse a step that needs too much memory or is hopeless, before its input is computed.

    An ``unbroken`` step is one call of compiled code, which the clock cannot end. It starts only if
    it should end within one and a half times the limit.
    """
    limit_memory(what, cost.memory, advice)
    if cost.seconds > longest_step():
        refusal = TooLargeError(_refusal(what, cost.seconds, SECONDS, advice))
        refusal._seconds = cost.seconds
        raise refusal
    check_time()
    limit = SECONDS.get()
    if cost.seconds > (1.5 if unbroken else _HOPELESS_IN_A_HURRY) * limit:
        stop(_refusal(what, cost.seconds, SECONDS, advice))
    if unbroken and cost.seconds > seconds_left() + limit / 2:
        stop(
            f"{what} needs about {cost.seconds:.2g} seconds, more than is left of the limit of "
            f"{limit:g}; {RAISING_THE_LIMIT}"
        )
    if cost.seconds > _WORTH_SHOWING:
        announce(f"computing {what}: about {cost.seconds:.0f} s")


def cheapest(
    what: str, methods: Iterable[tuple[Cost, Callable[[], _Result]]], advice: str = ""
) -> _Result:
    """The result of the quickest of ``methods``, each a cost and a call."""
    cost, run = min(methods, key=lambda method: (not is_feasible(method[0]), method[0]))
    foresee(what, cost, advice)
    return run()


def first_feasible(routes: Sequence[Callable[[], _Result]], quick: float | None = None) -> _Result:
    """The result of the first route whose steps are all ``quick``, or by default within the limit.

    If there is none, they are tried again, starting with the one whose long step was the shortest.
    """
    refusals: list[tuple[TooLargeError, Callable[[], _Result]]] = []
    for route in routes:
        seconds = quick or planned_seconds()
        if refusals and route is routes[-1]:  # it need not stop, only to start again
            seconds = max(seconds, min(refusal._seconds for refusal, _ in refusals))
        try:
            with steps_under(seconds):
                return route()
        except TooLargeError as refusal:
            refusals.append((refusal, route))
    last_refusals = []
    for found, route in sorted(refusals, key=lambda pair: pair[0]._seconds):
        try:
            if found._seconds <= longest_step():
                return route()
            last_refusals.append(found)
        except TooLargeError as refusal:
            last_refusals.append(refusal)
    raise min(last_refusals, key=lambda refusal: refusal._seconds)
