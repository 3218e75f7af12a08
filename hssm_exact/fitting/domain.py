"""The parameters that a user's ``build`` accepts, and coordinates on them.

The domain is known only by where ``build`` raises an error. Each argument gets the smallest
interval, with ends among -1, 0, 1 and the infinities, outside which no trial was accepted, and a
`Chart` maps the real line onto that. Any other edge of the domain is a *wall* inside the charts.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..guards.arguments import free_arguments, is_list, read_list, read_rational, show
from ..guards.errors import InputError
from ..models.model import Model

# Off round numbers and each other's multiples, which may be isolated points of a domain.
_STARTS = [x / math.pi for x in (1, 7, 0.1, 2.5, 100, -1, 1e4, 1e-3, -7, 1e7)]
_SIZES = (1.37e-9, 0.0137, 0.537, 0.9937, 1.0137, 13.7, 1.37e4, 1.37e9)
_SHORT_VECTOR = 4
_SHOWN_ENTRIES = 3
_ELSEWHERE = (1e12 / math.e, 0.99 + 0.01 / math.e, 1e-12 / math.e)
_NEAREST, _FARTHEST = 30.0, 41.0  # in logarithms: how near an end, and how far out, a chart goes


@dataclass(frozen=True)
class Chart:
    """A smooth map of the real line onto the interval from ``low`` to ``high``."""

    low: float
    high: float

    @property
    def ends(self) -> tuple[float, float]:
        """``low`` and ``high``."""
        return self.low, self.high

    @property
    def limits(self) -> tuple[float, float]:
        """The coordinates past which doubles, or the search, do not go."""
        return (
            -_FARTHEST if math.isinf(self.low) else -_NEAREST,
            _FARTHEST if math.isinf(self.high) else _NEAREST,
        )

    def value(self, u: float) -> float:
        """The parameter at the coordinate ``u``."""
        u = min(max(u, self.limits[0]), self.limits[1])
        if math.isinf(self.low):
            return math.sinh(u) if math.isinf(self.high) else self.high - math.exp(-u)
        if math.isinf(self.high):
            return self.low + math.exp(u)
        return self.low + (self.high - self.low) / (1 + math.exp(-u))

    def value_or_end(self, u: float) -> float:
        """`value`, where an infinite coordinate stands for a finite end itself."""
        end = self.high if u > 0 else self.low
        return end if math.isinf(u) and math.isfinite(end) else self.value(u)

    def coordinate(self, x: float) -> float:
        """The inverse of `value`."""
        if math.isinf(self.low) and math.isinf(self.high):
            return math.asinh(x)
        above, below = (
            0.0 if math.isinf(gap) else math.log(max(gap, 1e-300))
            for gap in (x - self.low, self.high - x)
        )
        return min(max(above - below, self.limits[0]), self.limits[1])

    def slope(self, u: float) -> float:
        """The derivative of `value`."""
        if math.isinf(self.low) and math.isinf(self.high):
            return math.cosh(u)
        if math.isinf(self.high - self.low):
            return math.exp(u if math.isinf(self.high) else -u)
        return (self.high - self.low) / (2 + 2 * math.cosh(u))

    def reach(self, scale: float) -> tuple[float, float]:
        """The coordinates of plausible values; an endless side goes to about ``scale``."""
        low, high = (math.log(scale) if math.isinf(end) else 3.5 for end in self.ends)
        return 0.1 if self.ends == (-1, math.inf) else -low, high  # a θ below 0 is next to a wall


class Domain:
    """A *point* lists the parameters, vectors entry by entry; a *place* lists their coordinates.

    ``entries[name]`` says where an argument stands in them. ``anchor`` is a place that is accepted.
    The ``blocks`` are the long vectors, whose entries share a chart, and every other entry alone.
    """

    def __init__(self, build: Callable[..., Model], start: Mapping[str, Any] | None) -> None:
        self._build, self._rejection = build, ""
        names, given = free_arguments(build), _read_start(start)
        if unknown := [name for name in given if name not in names]:
            raise InputError(f"start names {show(unknown[0])}, but build's parameters are {names}")
        free = [name for name in names if name not in given]
        if len(free) > 4 or not names:
            raise InputError(
                f"build must have one to four free parameters, and any more in start=; got {names}"
            )
        self._vectors = {name for name, value in given.items() if isinstance(value, list)}
        ends = np.cumsum([np.size(given.get(name, 0)) for name in names])
        self.entries = dict(zip(names, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
        self.blocks: list[np.ndarray] = []
        for entries in self.entries.values():
            self.blocks += [entries] if len(entries) > _SHORT_VECTOR else list(entries[:, None])
        trials = ({**given, **dict(zip(free, x, strict=True))} for x in self._trials(names, free))
        points = (np.hstack([values[name] for name in names]) for values in trials)
        if (point := next(filter(self.model_of, points), None)) is None:
            raise InputError(f"build accepts none of the values tried: {self._rejection}")
        self.charts = [x for block in self.blocks for x in [self._chart(point, block)] * len(block)]
        self.has_start, self.anchor = bool(given), self.place(point)
        if not self.model(self.anchor):
            raise InputError(
                f"build accepts {self.named(point.tolist())} but not the values next to it; "
                "a free parameter needs a range"
            )

    def _trials(self, names: list[str], free: list[str]) -> Iterable[Sequence[float]]:
        """Values for the arguments that have no start, the likeliest first."""
        ranks = sorted(itertools.product(range(len(_STARTS)), repeat=len(free)), key=sum)
        return ([_STARTS[rank] for rank in each] for each in ranks)

    def _chart(self, point: np.ndarray, block: np.ndarray) -> Chart:
        """A range may depend on the other blocks, so each of them is also tried far away."""
        settings = [point]
        for other in (x for x in self.blocks if x is not block):
            settings += filter(self.model_of, (replaced(point, other, x) for x in _ELSEWHERE))
        movers = [block] if len(block) == 1 else [block, block[0], block[-1]]

        def is_accepted(value: float) -> bool:
            return any(self.model_of(replaced(x, y, value)) for x in settings for y in movers)

        trials = sorted([*_SIZES, *(-size for size in _SIZES)])
        least = min([*itertools.islice(filter(is_accepted, trials), 1), *point[block]])
        most = max([*itertools.islice(filter(is_accepted, trials[::-1]), 1), *point[block]])
        low = max(end for end in (-math.inf, -1, 0, 1) if end <= least)
        return Chart(low, min(end for end in (math.inf, 1, 0, -1) if end >= most and end > low))

    def named(self, values: Any) -> dict[str, Any]:
        """One value for each entry, by argument: a list for a vector."""
        return {
            name: [values[i] for i in entries] if name in self._vectors else values[entries[0]]
            for name, entries in self.entries.items()
        }

    def labels(self) -> list[str]:
        """The entries' names, such as ``theta`` or ``rates[3]``."""
        return [
            f"{name}[{i}]" if name in self._vectors else name
            for name, entries in self.entries.items()
            for i in range(len(entries))
        ]

    def point(self, place: np.ndarray) -> np.ndarray:
        """The parameters at a place."""
        pairs = zip(self.charts, place.tolist(), strict=True)
        return np.array([chart.value_or_end(u) for chart, u in pairs], float)

    def log_prior(self, place: np.ndarray) -> np.ndarray:
        """What a prior adds to the height, entry by entry. Here there is none."""
        return np.zeros(len(place))

    def place(self, point: np.ndarray) -> np.ndarray:
        """The inverse of `point`."""
        return np.array([x.coordinate(value) for x, value in zip(self.charts, point, strict=True)])

    def model_of(self, point: np.ndarray) -> Model | None:
        """What ``build`` returns, or none if it refuses."""
        try:
            model = self._build(**self.named(point.tolist()))
        except (ValueError, ArithmeticError) as error:
            self._rejection = self._rejection or str(error)
            return None
        if not isinstance(model, Model):
            raise InputError(f"build must return a family or an HSSM, got {show(model)}")
        return model

    def model(self, place: np.ndarray) -> Model | None:
        """`model_of` the point at a place."""
        return self.model_of(self.point(place))

    def walls_near(self, place: np.ndarray, axes: Any, reach: float) -> list[Any]:
        """The ``axes``, entries or sets of them, along which so small a move leaves the domain."""

        def is_blocked(entries: Any) -> bool:
            moves = (replaced(place, entries, place[entries] + step) for step in (reach, -reach))
            return not all(map(self.model, moves))

        if len(axes) > 4 and not is_blocked(np.hstack(axes)):  # one trial for a whole vector
            return []
        return list(filter(is_blocked, axes))

    def last_inside(self, inside: np.ndarray, place: np.ndarray) -> np.ndarray:
        """``place``; or, if that is past a wall, the wall on the way to it from ``inside``."""
        if self.model(place):
            return place
        for _ in range(50):
            middle = (inside + place) / 2
            if self.model(middle):
                inside = middle
            else:
                place = middle
        return inside


def replaced(values: np.ndarray, entries: Any, new: Any) -> np.ndarray:
    """A copy, with some entries changed."""
    copy = values.astype(float)
    copy[entries] = new
    return copy


def listed(parameters: Mapping[str, Any], errors: Mapping[str, Any]) -> str:
    """As text, with any standard errors."""

    def shown(value: Any, error: Any) -> str:
        if isinstance(value, list):
            entries = [*map(shown, value[:_SHOWN_ENTRIES], error or [None] * len(value))]
            return f"[{', '.join(entries)}{', ...' if len(value) > _SHOWN_ENTRIES else ''}]"
        return f"{value:.6g}" if error is None else f"{value:.6g} ± {error:.2g}"

    return ", ".join(f"{name} = {shown(x, errors.get(name))}" for name, x in parameters.items())


def _read_start(start: Mapping[str, Any] | None) -> dict[str, float | list[float]]:
    def read(value: Any, name: str) -> float | list[float]:
        if not is_list(value):
            return float(read_rational(value, name))
        if not (entries := read_list(value, name)):
            raise InputError(f"{name} is empty; a vector of parameters needs at least one")
        return [float(read_rational(x, f"{name}[{i}]")) for i, x in enumerate(entries)]

    if start is not None and not isinstance(start, Mapping):
        raise InputError(f"start must map names of parameters to values, got {show(start)}")
    return {name: read(value, f"start[{show(name)}]") for name, value in (start or {}).items()}
