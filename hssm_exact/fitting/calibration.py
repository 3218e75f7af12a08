"""Parameters that give a prior mean, or a mean and a variance, of the number of clusters."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq

from ..arithmetic.ball import Ball
from ..arithmetic.precision import Precision, read_precision
from ..arithmetic.text import decimal_text, plain_text
from ..arithmetic.workspace import nearest_double
from ..counts.count_law import CountLaw
from ..guards.arguments import free_arguments, read_rational, require, show
from ..guards.clock import request
from ..guards.errors import InputError, TooLargeError, UndecidedError
from ..guards.nesting import flattened, read_lists
from ..guards.number_types import Number
from ..levels.tree import Group
from ..models.counting import cluster_law
from ..models.model import Model, Sizes
from .roots import NoRoot, find_root, root_near, sensitivity

if TYPE_CHECKING:
    import mpmath

_FEW_SPARE_DIGITS, _SPARE_DIGITS = 4, 12
_NEWTON_STEPS = 30
_LEAST_SENSITIVITY = 1e-7  # errors of 1e-13 in the moments then leave six digits
_NOT_FIXED = "the target barely depends on the parameters there, so it does not fix them"


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found.

    Attributes
    ----------
    parameters : dict
        The value of each free argument of ``build``, by name.
    model : Family or HSSM
        What ``build`` gives at those values, rounded to the digits that were asked for.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> calibrate(lambda theta: hx.Dirichlet(theta=theta), 2, mean="7/4").model
    Dirichlet(theta=3)
    """

    parameters: dict[str, float | Ball | mpmath.mpf]
    model: Model


@request()
def calibrate(
    build: Callable[..., Model],
    sizes: Sizes,
    *,
    mean: Number,
    variance: Number | None = None,
    group: Group = None,
    precision: Precision = "float64",
) -> Calibration:
    """Solve for one free parameter given ``mean``, or for two given ``mean`` and ``variance``.

    The search covers every value that ``build`` accepts, up to ``10**18`` in size. A target out
    of reach raises an `InputError` that gives the range within reach.

    Parameters
    ----------
    build : callable
        From the free parameters to a family or an `HSSM`. Use one twice to tie the levels. If it
        computes in floating point, as ``0.5 * t`` and ``numpy.exp(t)`` do and ``t / 2`` does not,
        then only ``"float64"`` can be had, with the error of that rounding.
    mean, variance : number
        The prior mean and variance that the number of clusters is to have.
    sizes, group
        As for ``num_clusters``: the target is for the total, or for one group.
    precision : "float64" or int
        ``"float64"`` gives floats. A number of digits gives a `Ball` around a single parameter,
        and ``mpmath.mpf`` estimates for two, since no sign change can vouch for those.

    Returns
    -------
    Calibration
        Its ``parameters`` are a dict by name, and its ``model`` is built from them.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> def hdp(theta):
    ...     return hx.HSSM(top=hx.Dirichlet(theta=theta), bottom=hx.Dirichlet(theta=theta))
    >>> round(calibrate(hdp, [50], mean=25).parameters["theta"], 1)
    43.3
    >>> calibrate(lambda theta: hx.Dirichlet(theta=theta), 2, mean="7/4", precision=10).parameters
    {'theta': Ball(3.000000000)}
    """
    names, precision = free_arguments(build), read_precision(precision) or "float64"
    targets = _targets(mean, variance, names)
    if precision == "exact":
        raise InputError(
            "a calibrated parameter is not rational; ask for digits, as in precision=30"
        )

    model_at = functools.partial(_built, build, names)

    @functools.lru_cache(maxsize=1, typed=True)  # the mean and the variance share their work
    def law_at(precision: Precision, *point: float | mpq) -> CountLaw:
        return cluster_law(model_at(point), sizes, group, precision)

    def moment(point: Sequence[float | mpq], which: int, precision: Precision) -> Any:
        law = law_at(precision, *point)
        return law.var() if which else law.mean()

    if variance is not None:
        _check_reach(targets[0], targets[1], sum(flattened(read_lists(sizes, "sizes"))))
    in_doubles = functools.partial(moment, precision="float64")
    rough = _search(in_doubles, targets)
    digits = 17 if precision == "float64" else precision

    def residuals(point: Sequence[mpq], spare: int) -> list[Ball]:
        return [moment(point, i, digits + 2 * spare) - t for i, t in enumerate(targets)]

    estimates = not isinstance(moment(rough, 0, 3), Ball)
    if estimates or _rounds(model_at, rough, digits):  # there are no more digits to be had
        if precision != "float64":
            raise InputError(
                "a model whose values are estimates calibrates to 'float64' only"
                if estimates
                else "build computes in floating point, so it calibrates to 'float64' only; "
                "for digits keep to exact arithmetic, as in t / 2 for 0.5 * t"
            )
        _require_sensitivity(in_doubles, rough)
        return Calibration(dict(zip(names, rough, strict=True)), model_at(rough))
    if len(names) == 1 and abs(rough[0]) < 1e-9 and _meets_exactly(moment, targets[0]):
        point = [mpq(0)]
    else:
        point = _refined(residuals, [mpq(x) for x in rough], digits)
    balls = [_around(x, digits) for x in point]
    if precision == "float64":
        found: Sequence[float | Ball | mpmath.mpf] = [float(ball) for ball in balls]
        return Calibration(dict(zip(names, found, strict=True)), model_at(found))
    found = balls if len(balls) == 1 else [ball.to_mpmath() for ball in balls]
    rounded = [mpq(read_rational(decimal_text(x, digits), "x")) for x in point]
    return Calibration(dict(zip(names, found, strict=True)), model_at(rounded))


def _targets(mean: Number, variance: Number | None, names: Sequence[str]) -> list[mpq]:
    targets = [read_rational(mean, "mean")]
    require(targets[0] > 0, "mean", mean, "positive")
    if variance is not None:
        targets.append(read_rational(variance, "variance"))
        require(targets[1] > 0, "variance", variance, "positive")
    if len(names) != len(targets):
        raise InputError(
            "a mean determines one free parameter, and a mean with a variance two; "
            f"got {len(targets)} target(s) for {names}"
        )
    return targets


def _built(
    build: Callable[..., Model], names: Sequence[str], point: Sequence[float | mpq]
) -> Model:
    try:
        with np.errstate(all="ignore"):
            return build(**dict(zip(names, point, strict=True)))
    except (InputError, TooLargeError, UndecidedError):
        raise
    except (ArithmeticError, ValueError) as error:  # as from math.exp(1e5) or math.log(-1)
        raise InputError(f"build fails at {', '.join(map(show, point))}: {error}") from error


def _require_sensitivity(moment: Callable[..., float], point: list[float]) -> None:
    """Two parameters that were found in doubles, and cannot be polished, need it."""
    with suppress(InputError):  # at an edge of the domain
        if len(point) == 2 and sensitivity(moment, point) < _LEAST_SENSITIVITY:
            raise UndecidedError(_NOT_FIXED)


def _refined(residuals: Callable[..., list[Ball]], rough: list[mpq], digits: int) -> list[mpq]:
    """With a few spare digits; and with many, if the target barely depends on the parameters."""

    def attempt(spare: int, steps: int) -> list[mpq]:
        values = functools.partial(residuals, spare=spare)
        point = _polish(values, rough, digits, spare, steps)
        if len(point) == 1 and point[0] != 0:
            _require_crossing(values, _around(point[0], digits))
        return point

    with suppress(UndecidedError, InputError):
        return attempt(_FEW_SPARE_DIGITS, 3)
    try:
        return attempt(_SPARE_DIGITS, _NEWTON_STEPS)
    except InputError:  # Newton's method has left the domain
        raise UndecidedError(_NOT_FIXED) from None


def _require_crossing(residuals: Callable[[Sequence[mpq]], list[Ball]], root: Ball) -> None:
    """A change of sign between its ends is what puts a root in the ball."""
    below, above = (residuals([end])[0] for end in (root.lower, root.upper))
    if not below * above < 0:
        raise UndecidedError("the mean does not cross the target, so no digits are certain")


def _check_reach(mean: mpq, variance: mpq, customers: int) -> None:
    """Refuse what no count from 1 to ``customers`` has: a search in two parameters is long."""
    if not 1 < mean < customers:
        raise InputError(
            f"mean {_brief(mean)} cannot be reached; a number of clusters that varies has its mean "
            f"strictly between 1 and {customers}"
        )
    if variance > (most := (mean - 1) * (customers - mean)):
        raise InputError(
            f"variance {_brief(variance)} with mean {_brief(mean)} cannot be reached; for "
            f"{customers} customers it is at most {_brief(most)}"
        )


def _brief(target: mpq) -> str:
    digits = re.sub(r"\.0*(?=e)", "", decimal_text(target, 6))
    return min(plain_text(target), digits, key=len)


def _search(moment: Callable[[Sequence[float], int], float], wanted: list[mpq]) -> list[float]:
    """With two targets, the last parameter keeps the mean while the first seeks the variance."""
    targets = [min(nearest_double(target), 1e300) for target in wanted]

    @functools.cache
    def on_the_mean(*fixed: float) -> list[float]:
        return [*fixed, find_root(lambda x: moment([*fixed, x], 0), targets[0], 1e-15)]

    try:
        if len(targets) == 1:
            return on_the_mean()
        return root_near(moment, targets, on_the_mean) or on_the_mean(
            find_root(lambda x: moment(on_the_mean(x), 1), targets[1], 1e-6)
        )
    except NoRoot as miss:
        which = 0 if miss.nested else len(targets) - 1
        gap = min(abs(end - targets[which]) for end in (miss.least, miss.most))
        if gap <= 1e-13 * targets[which] and wanted[which] % 1:
            raise UndecidedError("the target is too near the end of what can be reached") from None
        texts = list(map(_brief, wanted))
        what = f"variance {texts[1]} with mean" if which else "mean"
        reach = f"can be anything strictly between about {miss.least:.4g} and {miss.most:.4g}"
        if miss.least == miss.most:
            reach = f"is {miss.least:.4g} at every value of the parameters that was tried"
        raise InputError(
            f"{what} {texts[0]} cannot be reached; the {'variance' if which else 'mean'} {reach}"
        ) from None


def _rounds(model_at: Callable[[Sequence[mpq]], Model], rough: list[float], digits: int) -> bool:
    """Whether ``build`` rounds: then a number in the model follows a long step but not a short one.

    Digits that were certified for such a function would be those of its rounding errors.
    """

    def numbers(step: mpq) -> list[mpq]:
        return list(_numbers_in(model_at([mpq(x) * (1 + step) for x in rough])))

    short = mpq(1, 10 ** (digits + _SPARE_DIGITS + 10))
    try:
        start, near = numbers(short), numbers(2 * short)
    except TypeError:  # NumPy's functions take no fractions
        return True
    for step in (mpq(1, 10**6), mpq(-1, 10**6), mpq(1, 10**12), mpq(-1, 10**12)):
        with suppress(InputError):  # past an edge of the domain
            return any(a == b != c for a, b, c in zip(start, near, numbers(step), strict=False))
    return False


def _numbers_in(part: object) -> Iterator[mpq]:
    if isinstance(part, mpq):
        yield part
    elif is_dataclass(part):
        for field in fields(part):
            yield from _numbers_in(getattr(part, field.name))
    elif isinstance(part, tuple | list | dict):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from _numbers_in(inner)


def _polish(
    residuals: Callable[[Sequence[mpq]], list[Ball]],
    point: list[mpq],
    digits: int,
    spare: int,
    most_steps: int,
) -> list[mpq]:
    """Newton's method on certified values, until the steps are far below the last digit."""

    def values(at: Sequence[mpq]) -> list[mpq]:
        return [(ball.lower + ball.upper) / 2 for ball in residuals(at)]

    slopes: list[list[mpq]] = []
    for _ in range(most_steps):
        here = values(point)
        for i, x in enumerate(point[len(slopes) :]):
            nudge = (abs(x) + mpq(1, 10**6)) / 10 ** (digits // 2 + spare)
            there = values([*point[:i], x + nudge, *point[i + 1 :]])
            slopes.append([(b - a) / nudge for a, b in zip(here, there, strict=True)])
        if len(point) == 1:
            determinant, minors = slopes[0][0], here
        else:
            (a, c), (b, d) = slopes
            determinant = a * d - b * c
            minors = [d * here[0] - b * here[1], a * here[1] - c * here[0]]
        if determinant == 0:
            break
        steps = [minor / determinant for minor in minors]
        point = [
            _shortened(x - step, digits, len(point) > 1)
            for x, step in zip(point, steps, strict=True)
        ]
        if all(
            x == 0 or abs(s) < abs(x) / 10 ** (digits + 4)
            for x, s in zip(point, steps, strict=True)
        ):
            return point
        if any(abs(s) > abs(x) / 10 ** (digits // 2) for x, s in zip(point, steps, strict=True)):
            slopes = []  # after a short step they are still good
    raise UndecidedError(_NOT_FIXED)


def _meets_exactly(moment: Callable[..., object], target: mpq) -> bool:
    """Whether the parameter is 0, which no number of significant digits could show."""
    try:
        return bool(moment([0], 0, "exact") == target)
    except (InputError, TooLargeError):
        return False


def _shortened(x: mpq, digits: int, may_vanish: bool) -> mpq:
    if may_vanish and abs(x) < mpq(1, 10 ** (digits + _SPARE_DIGITS)):
        return mpq(0)
    return read_rational(decimal_text(x, digits + _SPARE_DIGITS), "x")


def _around(x: mpq, digits: int) -> Ball:
    reach = abs(x) / 10 ** (digits + 3)
    ball = Ball(x - reach, x + reach)
    ball._digits = digits
    return ball
