"""The search for the peaks of a log-likelihood: L-BFGS-B from several starts, and the edges."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .domain import replaced
from .surface import Surface

_ROUGH, _FINE = 1e-2, 1e-8  # gains at which a first climb ends, and a last one
_APART = 2.5  # in the charts; starts that are nearer than this count as one
_ARRIVED = 0.2  # a climb that comes so near a known peak is on its way there
_INNER = (-12, -7, -3, 0, 3, 7, 12, 17, 23)  # coordinates to try along a level direction
_AT_A_WALL = 1e-5
_RIDGE_STEPS = 6
_FLAT = 1e-4  # a curvature under which the data do not fix a direction


@dataclass(frozen=True, eq=False)
class Peak:
    """A local maximum. The entries in ``edges`` are held at those ends of their ranges."""

    surface: Surface
    place: np.ndarray
    edges: dict[int, float] = field(default_factory=dict)

    @functools.cached_property
    def height(self) -> float:
        """As `Surface.height`."""
        return self.surface.height(self.place)

    @property
    def free(self) -> np.ndarray:
        """The entries that are on no edge."""
        return np.array([i for i in range(len(self.place)) if i not in self.edges], int)

    @property
    def tolerance(self) -> float:
        """A difference of heights that means nothing."""
        return 1e-8 + 4 * self.surface.at(self.place).noise

    @functools.cached_property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """In the free entries, as columns: the principal directions, each one standard error long;
        and the directions in which the likelihood is flat.
        """
        if not len(self.free):
            return np.empty((0, 0)), np.empty((0, 0))
        bends, directions = np.linalg.eigh(self.surface.curvature(self.place, self.free))
        is_flat = bends < max(_FLAT, 1e-7 * bends.max())
        return directions[:, ~is_flat] / np.sqrt(bends[~is_flat]), directions[:, is_flat]

    @property
    def is_blocked(self) -> bool:
        """Whether the climb may have ended here only because places next to it had no value."""
        return any(_distance(self.place, x) < _ARRIVED for x in self.surface.refused)

    def moved(self, step: np.ndarray) -> np.ndarray:
        """The place after a step in the free entries."""
        return replaced(self.place, self.free, self.place[self.free] + step)

    def errors(self) -> list[float | None]:
        """Standard errors: ``None`` on an edge, and infinite along a flat direction."""
        errors: list[float | None] = [None] * len(self.place)
        spreads, looseness = (np.linalg.norm(x, axis=1) for x in self.axes)
        for i, spread, loose in zip(self.free, spreads, looseness, strict=True):
            slope = self.surface.domain.charts[i].slope(self.place[i])
            errors[i] = math.inf if loose > 0.01 else float(slope * spread)
        return errors

    def polished(self, surface: Surface, difference: float) -> np.ndarray:
        """The place after Newton's steps on ``surface``; ``difference`` is in standard errors."""
        place, axes = self.place, self.axes[0]

        def moved(step: np.ndarray) -> np.ndarray:
            return replaced(place, self.free, place[self.free] + step)

        if not axes.size:
            return place
        for _ in range(3):
            rises = [
                surface.height(moved(x)) - surface.height(moved(-x)) for x in difference * axes.T
            ]
            slopes = np.array(rises) / (2 * difference)
            if not np.abs(slopes).max() < 0.1:  # this is no smooth maximum
                break
            if not surface.domain.model(moved(axes @ slopes)):
                break
            place = moved(axes @ slopes)
            if np.abs(slopes).max() < max(1e-9, difference / 10):
                break
        return place


def find_peaks(surface: Surface, scale: float, climbs: int) -> list[Peak]:
    """The peaks that so many ``climbs`` find, the highest first.

    The starts are the best of some evenly scattered places, as far as they lie apart. The entries
    of a long vector first move together, and each on its own only once those have found a peak.
    """
    from scipy.stats import qmc

    domain = surface.domain
    together = domain.blocks
    shares = qmc.Halton(len(together), scramble=False).random(2 + (climbs + 1) * len(together))[1:]
    reaches = np.array([domain.charts[entries[0]].reach(scale) for entries in together])
    scattered = np.repeat(qmc.scale(shares, *reaches.T), [len(x) for x in together], axis=1)
    ranked = sorted([domain.anchor, *scattered], key=surface.height, reverse=True)
    starts = [domain.anchor] if domain.has_start else []
    for place in ranked:
        if len(starts) < climbs and all(_distance(place, x) > _APART for x in starts):
            starts.append(place)
    peaks: list[Peak] = []
    passed: list[np.ndarray] = []
    for place in filter(lambda x: surface.height(x) > -math.inf, starts):
        place = _climb(surface, place, together, _ROUGH, passed)
        if all(_distance(place, x) > _ARRIVED for x in passed):
            passed.append(place)
            peaks.append(settle(Peak(surface, place)))
            passed.append(peaks[-1].place)
    return distinct(peaks)


def distinct(peaks: Sequence[Peak]) -> list[Peak]:
    """From the highest down, those that a valley parts from all the higher ones."""

    def is_parted(lower: Peak, higher: Peak) -> bool:
        if _distance(lower.place, higher.place) < _ARRIVED:
            return False
        is_level = bool(lower.edges) and higher.height - lower.height < 1e-5
        a, b = (np.clip(x.place, -25, 25) for x in (lower, higher))
        between = (lower.surface.height(a + share * (b - a)) for share in (0.5, 0.1, 0.9))
        if len(lower.axes[1].T) or (lower.edges.keys() == higher.edges.keys() and is_level):
            return False  # a plateau, or another place on one ridge
        return any(x < lower.height - lower.tolerance for x in between)

    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: -peak.height):
        if all(is_parted(peak, higher) for higher in kept):
            kept.append(peak)
    return kept


def settle(peak: Peak) -> Peak:
    """Climb in the entries that are on no edge, and try the edges, until neither gains."""
    surface, is_climbed, steep = peak.surface, False, set[int]()
    for _ in range(20 + len(peak.place)):
        moved = _towards_an_end(peak, steep)
        if is_climbed and not moved:
            break
        peak, is_climbed = moved or peak, True
        place = _climb(surface, peak.place, list(peak.free[:, None]), _FINE)
        peak = Peak(surface, place, peak.edges)
    domain, place = surface.domain, peak.place
    walls = domain.walls_near(place, peak.free, _AT_A_WALL)
    if len(walls) == 1:  # its value is the wall's
        for step in (_AT_A_WALL, -_AT_A_WALL):
            if not domain.model(beyond := replaced(place, walls, place[walls] + step)):
                place = max(domain.last_inside(place, beyond), place, key=surface.height)
    values = {i: float(f"{domain.point(place)[i]:.12g}") for i in walls}
    return Peak(surface, place, {**values, **peak.edges})


def along_the_ridge(peak: Peak, i: int, step: float, drop: float) -> Iterator[np.ndarray]:
    """The best places as entry ``i`` leaves the peak in steps, until the height has ``drop``ped."""
    surface, place = peak.surface, peak.place
    others = [entries for entries in surface.domain.blocks if i not in entries]
    for _ in range(_RIDGE_STEPS):
        place = replaced(place, i, place[i] + step)
        if surface.height(place) == -math.inf:
            return
        place = _climb(surface, place, others, _ROUGH)
        if surface.height(place) < peak.height - drop:
            return
        yield place


def _towards_an_end(peak: Peak, steep: set[int]) -> Peak | None:
    """Where the likelihood levels off towards an end of a range: a higher place, or that end.

    The entries whose ends are both far lower join the ``steep`` ones, which are not tried again.
    """
    surface, domain, tolerance = peak.surface, peak.surface.domain, peak.tolerance
    refusal, height = surface.refusal, peak.height
    for entries in reversed(domain.blocks):  # a range tends to depend on earlier ones
        usual = np.median(np.clip(peak.place[entries], -50, 50))
        for i in entries.tolist():
            is_usual = len(entries) > 1 and abs(peak.place[i] - usual) < 3 and abs(usual) < 8
            if is_usual or i in steep:
                continue
            chart, ends = domain.charts[i], {}
            for end, u in zip(chart.ends, chart.limits, strict=True):
                on_it = replaced(peak.place, i, math.copysign(math.inf, u))
                is_reached = math.isfinite(end) and surface.height(on_it) > -math.inf
                ends[end] = on_it if is_reached else replaced(peak.place, i, u)
            lower, higher = sorted(ends, key=lambda x: surface.height(ends[x]))
            surface.refusal = refusal  # one at an end of a range is no news
            if surface.height(ends[higher]) < height - 20:
                steep.add(i)
            if surface.height(ends[higher]) < height - 0.1:
                continue
            inner = max((replaced(peak.place, i, u) for u in _INNER), key=surface.height)
            others = {j: end for j, end in peak.edges.items() if j != i}
            at_end = surface.height(ends[higher])
            margin = tolerance + 4 * surface.at(ends[higher]).noise
            if surface.height(inner) > max(height, at_end) + margin:
                return Peak(surface, inner, others)
            has_effect = surface.height(ends[lower]) < at_end - margin
            if i in peak.edges and not has_effect:  # another entry's edge has made this one idle
                return Peak(surface, inner, others)
            if has_effect and at_end > height - margin and peak.edges.get(i) != higher:
                return Peak(surface, ends[higher], {**others, i: float(higher)})
    return None


def _climb(
    surface: Surface,
    start: np.ndarray,
    axes: Sequence[np.ndarray],
    gain: float,
    known: Sequence[np.ndarray] = (),
) -> np.ndarray:
    """Uphill along the ``axes``, until three steps ``gain`` so little, or the peak is ``known``."""
    from scipy.optimize import minimize

    if not axes:
        return start
    moves = np.transpose([replaced(np.zeros(len(start)), entries, 1) for entries in axes])
    best = np.zeros(len(axes))
    level = surface.height(start)
    noise = surface.at(start).noise
    heights, unit = [level], 1.0 if gain == _ROUGH else 0.02  # the length of the first step

    def place(steps: np.ndarray) -> np.ndarray:
        return start + unit * moves @ steps

    def loss(steps: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best
        height, highest = surface.height(place(steps)), surface.height(place(best))
        if height == -math.inf:  # a slope that sends the line search back
            return level - highest + 1 + np.abs(steps - best).sum(), np.sign(steps - best)
        best = steps.copy() if height > highest else best
        return level - height, -unit * surface.gradient(place(steps), axes)

    def check(steps: np.ndarray) -> None:
        heights.append(surface.height(place(steps)))
        is_level = len(heights) > 3 and heights[-1] - heights[-4] < gain + noise
        if is_level or any(_distance(place(steps), x) < _ARRIVED for x in known):
            raise StopIteration

    if noise < 1e-3 and (gain == _FINE or surface.gradient(start, axes).any()):
        slight = max(math.sqrt(gain), 10 * math.sqrt(noise))
        options = {"gtol": unit * slight, "ftol": 0, "maxls": 8, "maxcor": 30}
        minimize(loss, best, jac=True, method="L-BFGS-B", callback=check, options=options)
        if not surface.domain.walls_near(place(best), axes, 0.02):
            return place(best)
    return _slide(surface, place(best), moves, max(gain, 4 * noise))


def _slide(surface: Surface, start: np.ndarray, moves: np.ndarray, tolerance: float) -> np.ndarray:
    """At a wall, on steps or in noise, a gradient is of no use. Nelder and Mead's method needs
    none, and slides along a wall if the places beyond are put back onto it, towards the anchor.
    """
    from scipy.optimize import minimize

    domain, size, moving = surface.domain, moves.shape[1], moves.any(axis=1)
    inside = np.where(moving, domain.anchor, start)
    inside = inside if domain.model(inside) else start

    def loss(steps: np.ndarray) -> float:
        wanted = start + moves @ steps
        place = domain.last_inside(inside, wanted)
        return min(-surface.height(place), 1e300) + np.abs(place[moving] - wanted[moving]).max()

    for width in 0.5 ** np.arange(1, 12, 2):  # a simplex may collapse, so start afresh
        simplex = np.vstack([np.zeros(size), width * np.eye(size)])
        before = surface.height(start)
        options = {"initial_simplex": simplex, "fatol": tolerance, "xatol": math.sqrt(tolerance)}
        steps = minimize(loss, simplex[0], method="Nelder-Mead", options=options).x
        start = domain.last_inside(inside, start + moves @ steps)
        if surface.height(start) < before + 2 * tolerance:
            break
    return start


def _distance(a: np.ndarray, b: np.ndarray) -> float:
    """Places that are both next to the low end of a range count as one there."""
    return float(np.abs(np.clip(a, -6, 50) - np.clip(b, -6, 50)).max())
