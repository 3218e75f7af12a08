"""A root of a function whose domain is known only by where it refuses its argument."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..guards.errors import InputError, TooLargeError, UndecidedError

# Slightly off round numbers, which may be isolated points of a domain (σ = -1 with θ = 3).
_MAGNITUDES = [
    1.0000123 * x for x in (0.3, 0.6, 2, 0.1, 0.9, 7, 30, 0.01, 100, 400, 2000, 1e-4, 1e4)
]
_MAGNITUDES += [1.0000123 * 10.0**e for e in (5, 6, -7, 8, -11, 10, 12, 15, 18)]
_STARTS = [*_MAGNITUDES, *(-x for x in _MAGNITUDES)]
_FARTHEST_LOG = 10  # of a factor by which `root_near` may move a parameter


class NoRoot(InputError):
    """The function was seen between ``least`` and ``most`` only.

    ``nested`` means that this is so of a search inside the function, wherever it was tried.
    """

    def __init__(self, least: float, most: float, nested: bool = False) -> None:
        super().__init__(f"no root; the values lie between {least} and {most}")
        self.least, self.most, self.nested = least, most, nested


def find_root(
    function: Callable[[float], float], target: float, resolution: float, start: float = _STARTS[0]
) -> float:
    """Walk from a point of the domain towards ``target`` until the function crosses it.

    Edges of the domain, and an extremum, are approached by halving down to the relative
    ``resolution``. All starting points are tried before `NoRoot` is raised.
    """
    from scipy.optimize import brentq

    values: dict[float, float] = {}  # less the target
    seen: list[float] = []
    refusals: list[ValueError] = []

    def look(x: float) -> None:
        try:
            seen.append(function(x))
            values[x] = seen[-1] - target
        except (InputError, TooLargeError, UndecidedError) as refusal:
            values[x] = math.nan
            refusals.append(refusal)

    for first in (start, *_STARTS):
        look(first)
        if not math.isnan(values[first]):
            break
    else:
        raise _most_telling(refusals)
    while True:
        points = sorted({*_STARTS, *values})
        gaps = list(itertools.pairwise(points))
        for a, b in gaps:
            at_a, at_b = values.get(a, math.nan), values.get(b, math.nan)
            if at_a < 0 < at_b or at_b < 0 < at_a:
                root = brentq(
                    lambda x: function(x) - target, a, b, xtol=1e-300, rtol=1e-13, disp=False
                )
                return float(root)
        following = _next_point(values, gaps, resolution)
        if following is None:
            raise NoRoot(min(seen), max(seen))
        look(following)


def root_near(
    function: Callable[[Sequence[float], int], float],
    targets: Sequence[float],
    start: Callable[[float], list[float]],
) -> list[float] | None:
    """Two positive ``targets`` at once, by Powell's method, which is quick but may fail.

    ``function`` gives either value at a point, and ``start`` a point from its first coordinate.
    """
    from scipy.optimize import root

    def misses(logs: np.ndarray) -> list[float]:
        if np.abs(logs).max() > _FARTHEST_LOG:
            raise UndecidedError("the search has run away")
        point = (first * np.exp(logs)).tolist()
        return [math.log(function(point, i) / x) for i, x in enumerate(targets)]

    try:
        first = np.array(start(_STARTS[0]))
        found = root(misses, [0, 0], tol=1e-13, options={"factor": 1, "maxfev": 60})
        point = (first * np.exp(found.x)).tolist()
        # Where the values barely depend on the point, a small miss does not show a root.
        is_root = np.abs(found.fun).max() < 1e-13 and sensitivity(function, point) > 1e-3
    except (ValueError, ArithmeticError):  # it has left the domain
        return None
    return point if is_root else None


def sensitivity(function: Callable[[Sequence[float], int], float], point: list[float]) -> float:
    """The least relative change of the two values, for each relative change of the ``point``."""

    def logs(at: np.ndarray) -> np.ndarray:
        return np.log([function(at.tolist(), i) for i in range(2)])

    here, steps = np.array(point), np.diag(np.maximum(np.abs(point), 0.01)) * 1e-5
    changes = np.array([logs(here + step) for step in steps]) - logs(here)
    return float(np.linalg.svd(changes / 1e-5, compute_uv=False).min())


def _next_point(
    values: dict[float, float], gaps: list[tuple[float, float]], resolution: float
) -> float | None:
    distances = {x: abs(value) for x, value in values.items() if not math.isnan(value)}
    best = min(distances.values())
    options = []
    for gap in gaps:
        near = min(distances.get(x, math.inf) for x in gap)
        options += [(near, x) for x in gap if x not in values]
        if all(x in values for x in gap) and near < math.inf:
            a, b = gap
            width = (b - a) / max(abs(a), abs(b), 1e-15)
            if not all(x in distances for x in gap) and width > resolution:
                options.append((near, (a + b) / 2))
            elif near == best and distances.get(a) != distances.get(b) and width > resolution**0.3:
                options.append((math.inf, (a + b) / 2))  # a root may hide beside an extremum
    return min(options)[1] if options else None


def _most_telling(refusals: list[ValueError]) -> ValueError:
    misses = [refusal for refusal in refusals if isinstance(refusal, NoRoot)]
    if misses:
        return NoRoot(min(m.least for m in misses), max(m.most for m in misses), nested=True)
    return next((r for r in refusals if not isinstance(r, InputError)), refusals[0])
