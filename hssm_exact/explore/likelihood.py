"""`maximum_likelihood`: the parameters under which a table of counts is likeliest."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ..arithmetic.interface import Kind
from ..guards.arguments import show
from ..guards.budget import budget, current_budget
from ..guards.errors import InputError, TooLargeError, UndecidedError
from ..inference.counts import Counts, read_counts
from ..inference.estimates.estimate import Estimate
from ..inference.given import Given
from ..models.model import Model
from ..sampling.streams import Seed, Streams, Workers
from .charts import Point, starting_points
from .climbing import Noise
from .likelihood_search import Peak, Search
from .signatures import free_arguments

if TYPE_CHECKING:
    from ..inference.estimates.weighted_draws import Estimated

_EXACT, _ROUGH, _FINE = Noise(1e-8, 1e-4), Noise(0.3, 4.0), Noise(0.1, 2.0)
_ROUGH_DRAWS, _FINE_DRAWS, _LAST_DRAWS = 100, 250, 1000
_FAR_BELOW = 40  # a fall in log-likelihood that a rough estimate suffices to show
_SUMS_A_BUDGET = 60  # a search takes hundreds of likelihoods, so each gets a part of the budget


@dataclass(frozen=True, repr=False)
class LikelihoodFit:
    """The result of `maximum_likelihood`.

    Attributes
    ----------
    parameters, errors
        By name: the values as floats, and their standard errors from the curvature of the
        log-likelihood. A parameter on the boundary has that end of its range for a value, perhaps
        ``inf``, and ``None`` for an error. An error is ``inf`` if the data do not fix the value.
    model
        The model at the maximum, or as near to it as the domain allows.
    log_likelihood
        That model's: a float, or an `Estimate` where no sum is in reach.
    on_boundary
        The names of the parameters that are at an end of their range.
    estimated
        Whether the maximum was found from Monte Carlo estimates of the likelihood.
    notes
        What a reader should know of all this, in sentences.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> sizes = [14, 5, 2, 1, 1, 1, 1, 1, 1]
    >>> fit = hx.maximum_likelihood(lambda s, t: hx.PitmanYor(sigma=s, theta=t), sizes)
    >>> round(fit.parameters["s"], 2), round(fit.errors["s"], 2), fit.on_boundary, fit.estimated
    (0.56, 0.28, (), False)
    >>> fit.model.given(sizes).log_likelihood(precision="float64") == fit.log_likelihood
    True
    """

    parameters: dict[str, float]
    errors: dict[str, float | None]
    model: Model
    log_likelihood: float | Estimate
    on_boundary: tuple[str, ...]
    estimated: bool
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        values = (
            f"{name} = {value:.6g}" + ("" if error is None else f" ± {error:.2g}")
            for (name, value), error in zip(
                self.parameters.items(), self.errors.values(), strict=True
            )
        )
        found = self.log_likelihood  # near 0, as on a boundary, only its decimals mean anything
        height = f"{round(found, 9) + 0.0:.11g}" if isinstance(found, float) else found
        return f"<{'; '.join([', '.join(values), f'log-likelihood {height}', *self.notes])}>"


def maximum_likelihood(
    build: Callable[..., Model],
    counts: Any = None,
    *,
    frequencies: Any = None,
    rng: Seed = 0,
    workers: Workers = None,
) -> LikelihoodFit:
    """The values of one to four free parameters under which the counts are likeliest.

    The search covers every value that ``build`` accepts, up to about ``10**18`` in size: it
    scatters points over that domain, climbs from the best by Newton's method, and tries the edges.
    That is thorough, but no proof that no higher peak exists. A maximum on the boundary, or one
    that the data do not fix, comes with a warning.

    Where one likelihood would take over a sixtieth of the `budget`, and `Given.estimate` applies,
    the search runs on estimates, and the result says so.

    Parameters
    ----------
    build
        From the free parameters, as floats, to a family or an `HSSM`.
    counts, frequencies
        The data, as ``given`` takes them.
    rng, workers
        The seed and the workers for estimates; otherwise unused.

    Returns
    -------
    LikelihoodFit
        With ``parameters``, ``errors``, ``model`` and ``log_likelihood``.

    Examples
    --------
    Under a Dirichlet family the fit makes the mean number of clusters the number seen.

    >>> import hssm_exact as hx
    >>> fit = maximum_likelihood(lambda theta: hx.Dirichlet(theta=theta), [100, 16])
    >>> fit
    <theta = 0.198328 ± 0.2; log-likelihood -49.570653461>
    >>> round(fit.model.num_clusters(116).mean(precision="float64"), 9)
    2.0
    """
    names = free_arguments(build)
    if not 1 <= len(names) <= 4:
        raise InputError(f"build must have one to four free parameters, got {names}")
    surface = _Surface(build, names, read_counts(counts, frequencies), Streams.seeded(rng), workers)
    start, scale = surface.start(), 20.0 * sum(surface.counts.by_group) + 100
    if surface.is_summed(start):
        peak = surface.search(_EXACT, surface.summed).highest(start, 12 * len(names), scale)
        precise = math.isfinite(peak.height) and surface.has_digits(peak.point)
        exactly = functools.partial(surface.above, peak.height) if precise else surface.summed
        peak = surface.search(_EXACT, exactly).polished(peak, 1e-7 if precise else 1e-3)
    else:
        peak = surface.search(_ROUGH, surface.rough).highest(start, 8 * len(names), scale)
        if peak.height > -math.inf:
            fine = surface.search(_FINE, surface.fine_near(peak))
            peak = fine.settle(replace(peak, height=fine.height(peak.point)))
    if peak.height == -math.inf:
        raise surface.refusal or InputError("the counts have probability 0 at every value tried")
    return _report(surface, peak, estimated=not surface.is_summed(start))


class _Surface:
    """The log-likelihood as a function of a point; ``-inf`` where there is none."""

    def __init__(
        self,
        build: Callable[..., Model],
        names: list[str],
        counts: Counts,
        streams: Streams,
        workers: Workers,
    ) -> None:
        self._build, self.names, self.counts = build, names, counts
        self._streams, self._workers = streams, workers
        self._rejection: Exception | None = None
        #: Why a point of the domain had no value, if any had none.
        self.refusal: Exception | None = None

    def model(self, point: Point) -> Model:
        model = self._build(**dict(zip(self.names, point, strict=True)))
        if not isinstance(model, Model):
            raise InputError(f"build must return a family or an HSSM, got {show(model)}")
        return model

    def accepts(self, point: Point) -> bool:
        try:
            self.model(point)
        except (ValueError, ArithmeticError) as error:
            self._rejection = self._rejection or error
            return False
        return True

    def given(self, point: Point) -> Given:
        return self.model(point)._given(self.counts)

    def start(self) -> Point:
        point = next(filter(self.accepts, starting_points(len(self.names))), None)
        if point is None:
            raise InputError(f"build accepts none of the values tried: {self._rejection}")
        if Kind.SYMBOLIC in self.given(point)._observed.tree.kind:
            raise InputError("a fit needs rational parameters, not symbolic ones")
        if sum(self.counts.by_group) < 2:
            raise InputError(
                "a fit needs at least two customers: the likelihood of fewer is always 1"
            )
        return point

    def search(self, noise: Noise, height: Callable[[Point], float]) -> Search:
        @functools.cache
        def guarded(point: Point) -> float:
            try:
                return height(point) if self.accepts(point) else -math.inf
            except (TooLargeError, UndecidedError) as refusal:
                self.refusal = refusal
                return -math.inf

        return Search(guarded, self.accepts, noise)

    def summed(self, point: Point) -> float:
        return self.given(point).log_likelihood(precision="float64")

    def is_summed(self, point: Point) -> bool:
        seen = self.given(point)
        return not seen._needs_estimates() or _within(
            1 / _SUMS_A_BUDGET, lambda: self.summed(point)
        )

    def has_digits(self, point: Point) -> bool:
        return _within(0.1 / _SUMS_A_BUDGET, lambda: self.above(0, point))

    def above(self, reference: float, point: Point) -> float:
        """The height over a nearby one, which leaves a double room for many more digits."""
        return float(self.given(point).log_likelihood(precision=30) - reference)

    def estimate(self, point: Point, size: int, sweeps: int | None = None) -> Estimated:
        """One of the search's many, which does not look for other modes of the tables."""
        from ..inference.estimates.weighted_draws import Estimated

        seen = self.given(point)
        return Estimated(
            seen._observed, size, self._streams[0], self._workers, sweeps, scouted=False
        )

    def last_estimate(self, point: Point) -> Estimate:
        draws = self.given(point).estimate(_LAST_DRAWS, rng=self._streams[0], workers=self._workers)
        return draws.log_likelihood()

    def rough(self, point: Point) -> float:
        """A lower bound from a few untempered draws, whose noise is small enough to climb by."""
        if not self.given(point)._needs_estimates():
            return self.summed(point)
        with _one_of_many():
            return self.estimate(point, _ROUGH_DRAWS, sweeps=0)._weights.mean_log

    def fine_near(self, peak: Peak) -> Callable[[Point], float]:
        """Estimates with the tempering that ``peak`` needs; `rough` far below it."""
        with _one_of_many():
            sweeps = self.estimate(peak.point, _FINE_DRAWS).sweeps

        def height(point: Point) -> float:
            rough = self.rough(point)
            if rough < peak.height - _FAR_BELOW or not self.given(point)._needs_estimates():
                return rough
            with _one_of_many():
                return self.estimate(point, _FINE_DRAWS, sweeps).log_likelihood().value

        return height


@contextmanager
def _one_of_many() -> Iterator[None]:
    """An estimate on the way gets a part of the budget, and its doubts are not the result's."""
    share = budget(seconds=current_budget()["seconds"] / 10)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning), share:
        yield


def _within(share: float, work: Callable[[], object]) -> bool:
    try:
        with budget(seconds=current_budget()["seconds"] * share):
            work()
    except (TooLargeError, UndecidedError):
        return False
    return True


def _report(surface: _Surface, peak: Peak, estimated: bool) -> LikelihoodFit:
    names = surface.names
    values = [peak.edges.get(i, x) for i, x in enumerate(peak.point)]
    errors = dict(zip(names, peak.errors(), strict=True))
    edges = [f"{names[i]} = {end:g}" for i, end in sorted(peak.edges.items())]
    loose = [name for name, error in errors.items() if error == math.inf]
    notes = [f"the maximum is on the boundary, at {', '.join(edges)}"] * bool(edges)
    notes += [
        f"the data do not fix {', '.join(loose)}: the likelihood is flat along a ridge"
    ] * bool(loose)
    if peak.summit and not peak.summit.reached:
        notes.append("the search was still gaining when it stopped, so this may be no maximum")
    if surface.refusal:
        notes.append(f"some values could not be tried: {surface.refusal}")
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=3)
    try:
        height: float | Estimate = surface.summed(peak.point)
    except TooLargeError:
        height = surface.last_estimate(peak.point)
    notes += ["the maximum rests on Monte Carlo estimates of the likelihood"] * estimated
    return LikelihoodFit(
        parameters=dict(zip(names, values, strict=True)),
        errors=errors,
        model=surface.model(peak.point),
        log_likelihood=height,
        on_boundary=tuple(names[i] for i in sorted(peak.edges)),
        estimated=estimated,
        notes=tuple(notes),
    )
