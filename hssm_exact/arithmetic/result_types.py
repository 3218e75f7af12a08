"""How a result's type follows from ``precision``, for type checkers. Nothing here runs.

One decorator stands for the three overloads that each method would otherwise need. With digits a
result is a `Ball` and with ``"float64"`` a float. Otherwise it is a number of gmpy2 or sympy, or a
`Ball`, according to the parameters, and a checker cannot know which. Nor does it know of the two
exceptions: an infinity is a float, and an estimate an ``mpmath.mpf``.
"""

from collections.abc import Callable, Iterable
from numbers import Rational
from typing import (
    Any,
    Concatenate,
    Generic,
    Literal,
    ParamSpec,
    Protocol,
    TypeAlias,
    TypeVar,
    cast,
    overload,
)

import numpy as np

from .ball import Ball
from .precision import Precision

Arguments = ParamSpec("Arguments")
_Digits = TypeVar("_Digits", covariant=True)
_Doubles = TypeVar("_Doubles", covariant=True)
_Otherwise = TypeVar("_Otherwise", covariant=True)
#: The type of a law's results in the precision that it was made with.
Result = TypeVar("Result", covariant=True)
_Place: TypeAlias = float | Rational | np.integer


class ByPrecision(Protocol[Arguments, _Digits, _Doubles, _Otherwise]):
    """A function or a bound method with a ``precision`` keyword."""

    @overload
    def __call__(self, *args: object, precision: int, **kwargs: object) -> _Digits: ...
    @overload
    def __call__(
        self, *args: object, precision: Literal["float64"], **kwargs: object
    ) -> _Doubles: ...
    @overload
    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> _Otherwise: ...


class AtPlaces(Protocol[Result]):
    """A bound method that gives a number for a number, and an array for an array."""

    @overload
    def __call__(self, k: _Place, *, precision: int) -> Ball: ...
    @overload
    def __call__(self, k: _Place, *, precision: Literal["float64"]) -> float: ...
    @overload
    def __call__(self, k: _Place, *, precision: None = None) -> Result: ...
    @overload
    def __call__(self, k: _Place | str, *, precision: Precision = None) -> Any: ...
    @overload
    def __call__(self, k: Iterable[object], *, precision: Precision = None) -> np.ndarray: ...


class HasPrecision(Generic[Result]):
    """An object whose methods use its own precision, unless they are given another."""


class _NumberMethod(Protocol[Arguments]):
    def __get__(
        self, law: HasPrecision[Result], owner: object
    ) -> ByPrecision[Arguments, Ball, float, Result]: ...


class _AtPlacesMethod(Protocol):
    def __get__(self, law: HasPrecision[Result], owner: object) -> AtPlaces[Result]: ...


def law_gives_number(
    method: Callable[Concatenate[Any, Arguments], object],
) -> _NumberMethod[Arguments]:
    """For a method of a `HasPrecision` whose result is one number."""
    return cast(Any, method)


def law_gives_at_places(method: Callable[..., object]) -> _AtPlacesMethod:
    """For a method of a `HasPrecision` that takes one place or an array of them."""
    return cast(Any, method)


def gives_number(
    method: Callable[Concatenate[Any, Arguments], object],
) -> ByPrecision[Arguments, Ball, float, Any]:
    """For a method whose result is one number."""
    return cast(Any, method)


def gives_numbers(
    method: Callable[Concatenate[Any, Arguments], object],
) -> ByPrecision[Arguments, list[Ball], np.ndarray, list[Any]]:
    """For a method whose result is a list."""
    return cast(Any, method)


def function_gives_number(
    function: Callable[Arguments, object],
) -> ByPrecision[Arguments, Ball, float, Any]:
    """`gives_number`, for a function that is no method."""
    return cast(Any, function)


def function_gives_numbers(
    function: Callable[Arguments, object],
) -> ByPrecision[Arguments, list[Ball], np.ndarray, list[Any]]:
    """`gives_numbers`, for a function that is no method."""
    return cast(Any, function)
