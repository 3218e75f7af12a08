"""`Answers`: each quantity by its sum, else by an estimate that can be trusted, else not at all."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..guards.budget import planned_seconds, steps_under
from ..guards.clock import request
from ..guards.errors import InputError, TooLargeError, UndecidedError
from ..guards.nesting import Sizes
from ..guards.number_types import Number
from ..guards.seeds import Seed
from ..sampling.streams import Workers
from .estimates.estimate import Estimate
from .given import Given

if TYPE_CHECKING:
    from .estimates.weighted_draws import Estimated

DRAWS = 4000
_MORE_DRAWS = (1, 4, 16)  # times those asked for, until an estimate can be trusted

#: Asks for one quantity, or a list of them. Only a `Given` is also passed a ``precision``.
Question = Callable[..., Any]


class Answers:
    """The draws are made when a sum is first out of reach, and serve all later questions."""

    def __init__(self, seen: Given, draws: int, rng: Seed, workers: Workers) -> None:
        self.seen, self._draws, self._rng, self._workers = seen, draws, rng, workers
        self._drawn: dict[int, Estimated] = {}
        self._laws: dict[tuple[int, str], Any] = {}

    @request()
    def __call__(self, question: Question, precision: Any = "float64") -> Any:
        """The answer; `TooLargeError` or `UndecidedError` says why there is none."""
        try:
            with steps_under(planned_seconds() / 2):
                return question(self.seen, precision=precision)
        except TooLargeError as refusal:
            return self._estimated(question, refusal)

    def _estimated(self, question: Question, refusal: TooLargeError) -> Any:
        doubt = None
        for times in _MORE_DRAWS:
            try:
                answer = question(drawn := self._estimate(times * self._draws))
            except (TooLargeError, InputError):
                break
            estimates = answer if isinstance(answer, list) else [answer]
            if not (doubt := next((x.doubt for x in estimates if x.doubt), None)):
                return answer
            if drawn._doubt_of_scouts:  # more draws would not remove it
                break
        if doubt:
            raise UndecidedError(f"no sum is in reach, and its estimate is in doubt: {doubt}")
        raise refusal

    def _estimate(self, size: int) -> Estimated:
        if size not in self._drawn:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                self._drawn[size] = self.seen.estimate(size, rng=self._rng, workers=self._workers)
        return self._drawn[size]

    def about(self, seen: Given) -> Answers:
        """The same way to answer, under another model."""
        return Answers(seen, self._draws, self._rng, self._workers)

    def _law(self, source: Any, further: Sizes, precision: dict[str, Any]) -> Any:
        """A law remembers its sums, so several questions about it cost little more than one."""
        key = id(source), repr(further)
        if key not in self._laws:
            self._laws[key] = source.num_new_clusters(further, **precision)
        return self._laws[key]

    def about_new_clusters(self, further: Sizes, ask: Callable[[Any], Any]) -> Any:
        """``ask`` is a function of their law."""
        return self(lambda source, **precision: ask(self._law(source, further, precision)))

    def new_clusters(self, further: Sizes, confidence: Number) -> list[Any]:
        """The mean number, and the ends of its interval."""
        return self.about_new_clusters(further, lambda law: [law.mean(), *law.interval(confidence)])

    def coverage(self) -> list[Any]:
        """Of each group of customers."""
        groups = self.seen._observed.paths()
        return self(lambda source, **precision: [source.coverage(x, **precision) for x in groups])


def value_of(answer: float | Estimate) -> float:
    """As a plain number."""
    return answer.value if isinstance(answer, Estimate) else answer
