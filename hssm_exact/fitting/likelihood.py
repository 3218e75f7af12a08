"""`maximum_likelihood`: the parameters under which a table of counts is likeliest."""

from __future__ import annotations

import math
import pickle
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..guards.clock import request
from ..guards.errors import InputError, cause_of
from ..guards.number_types import Number
from ..guards.seeds import Seed
from ..inference.answers import DRAWS, Answers, value_of
from ..inference.estimates.estimate import Estimate
from ..models.model import Model
from ..partitions.table import read_counts
from ..sampling.streams import Workers
from .domain import Domain, listed
from .fitter import RIVAL, Fitter
from .forecast import Forecast, Forecaster


class LocalMaximum(NamedTuple):
    """One of `LikelihoodFit.peaks`. Far below the best, its height is only the search's own."""

    parameters: dict[str, Any]
    log_likelihood: float


@dataclass(frozen=True, repr=False)
class LikelihoodFit:
    """The result of `maximum_likelihood`.

    Attributes
    ----------
    parameters, errors
        By name: the values as floats, or lists of them, and their standard errors from the
        curvature of the log-likelihood. A parameter on the boundary has that end of its range for
        a value, perhaps ``inf``, and ``None`` for an error. An error is ``inf`` if the data do not
        fix the value.
    model
        The model at the maximum, or as near to it as the domain allows.
    log_likelihood
        That model's: a float, or an `Estimate` where no sum is in reach.
    on_boundary
        The names of the parameters that are at an end of their range, such as ``"rates[3]"``.
    estimated
        Whether the maximum is that of an approximation that no certified value has confirmed.
    notes
        What a reader should know of all this, in sentences.
    peaks
        Every local maximum that was found, the highest first, each with its ``parameters`` and its
        ``log_likelihood``.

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

    parameters: dict[str, Any]
    errors: dict[str, Any]
    model: Model
    log_likelihood: float | Estimate
    on_boundary: tuple[str, ...]
    estimated: bool
    notes: tuple[str, ...]
    peaks: tuple[LocalMaximum, ...] = ()
    _fitter: Fitter | None = field(default=None, compare=False)

    def forecast(
        self, further: Any, *, confidence: Number = "0.95", rng: Seed = 0, workers: Workers = None
    ) -> Forecast:
        """The number of clusters, not seen so far, that further customers will bring.

        The model is first checked against Good and Toulmin's forecast, which needs no model. If it
        passes, the forecast is the model's, and the interval allows for the error of the fit. If it
        fails, the forecast is that of the counts alone. This is what ``hssm-exact infer`` prints.

        Parameters
        ----------
        further
            The further customers, as for `Given.num_new_clusters`.
        confidence
            The chance that the interval holds.
        rng, workers
            The seed and the workers for estimates; otherwise unused.

        Returns
        -------
        Forecast
            With ``mean``, ``interval``, ``basis`` and ``reason``.

        Raises
        ------
        UndecidedError
            If the table's rare clusters were removed. Or if the model fails, and the counts do not
            apply: they reach as many customers again, in the same groups and proportions.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> sizes = [9, 4, 3, 2, 1, 1, 1, 1]
        >>> found = hx.maximum_likelihood(lambda t: hx.Dirichlet(theta=t), sizes).forecast(22)
        >>> round(found.mean, 1), found.interval, found.basis
        (2.5, (0, 7), 'model')
        """
        if self._fitter is None:
            raise InputError(
                "this fit was pickled without its build function, which a forecast needs; "
                "define that function at the top level of a module"
            )
        answers = Answers(self.model._given(self._fitter.counts), DRAWS, rng, workers)
        return Forecaster(self._fitter, answers, confidence).forecast(further)

    def __getstate__(self) -> dict[str, Any]:
        """A fit can go to another process even if its ``build`` cannot, as a lambda cannot."""
        try:
            pickle.dumps(self._fitter and self._fitter.domain)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"_fitter": None}
        return vars(self)

    def __repr__(self) -> str:
        found = self.log_likelihood  # near 0, as on a boundary, only its decimals mean anything
        height = f"{round(found, 9) + 0.0:.11g}" if isinstance(found, float) else found
        values = listed(self.parameters, self.errors)
        return f"<{'; '.join([values, f'log-likelihood {height}', *self.notes])}>"


def maximum_likelihood(
    build: Callable[..., Model],
    counts: Any = None,
    *,
    frequencies: Any = None,
    start: Mapping[str, Any] | None = None,
    rng: Seed = 0,
    workers: Workers = None,
) -> LikelihoodFit:
    """The values of the free parameters under which the counts are likeliest.

    The search covers every value that ``build`` accepts, up to about ``10**18`` in size: it
    scatters points over that domain, climbs from several of them, and tries the edges. That is no
    proof that no higher peak exists. A maximum on the boundary, one that the data do not fix, and
    another peak that is nearly as high each come with a warning.

    The whole fit keeps to the `budget`, and is refused at once if it plainly cannot. If it runs out
    later, the `TooLargeError` has the best parameters so far as its ``best``.

    Parameters
    ----------
    build
        From the free parameters, as floats, to a family or an `HSSM`.
    counts, frequencies
        The data, as ``given`` takes them.
    start
        By name, values from which one of the climbs starts. A parameter whose start is a list is
        a vector, and ``build`` gets a list for it. Up to four parameters may have no start.
    rng, workers
        The seed and the workers for estimates; otherwise unused.

    Returns
    -------
    LikelihoodFit
        With ``parameters``, ``errors``, ``model``, ``log_likelihood``, ``peaks`` and ``forecast``.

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
    with request():
        fitter = Fitter(Domain(build, start), read_counts(counts, frequencies), rng, workers)
        best, *others = fitter.peaks
        with fitter.keeping_best(best.surface):
            (place, *other_places), errors = map(fitter.polished, fitter.peaks), best.errors()
            drops, height = fitter.drops(), fitter.log_likelihood(place)
    domain, model = fitter.domain, fitter.model(place)

    def parameters(place: np.ndarray, edges: dict[int, float]) -> dict[str, Any]:
        return domain.named([edges.get(i, x) for i, x in enumerate(domain.point(place).tolist())])

    top = value_of(height)
    peaks = [LocalMaximum(parameters(place, best.edges), top)]
    for peak, at, drop in zip(others, other_places, drops[1:].tolist(), strict=True):
        peaks.append(LocalMaximum(parameters(at, peak.edges), top - drop))
    labels, notes = domain.labels(), _warnings(fitter, peaks, errors)
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    if fitter.approximation:
        notes.append(f"the maximum rests on {fitter.approximation}")
    return LikelihoodFit(
        parameters=peaks[0].parameters,
        errors=domain.named(errors),
        model=model,
        log_likelihood=height,
        on_boundary=tuple(labels[i] for i in sorted(best.edges)),
        estimated=bool(fitter.approximation),
        notes=tuple(notes),
        peaks=tuple(peaks),
        _fitter=fitter,
    )


def _warnings(fitter: Fitter, peaks: list[LocalMaximum], errors: list[float | None]) -> list[str]:
    best, top = fitter.peaks[0], peaks[0].log_likelihood
    labels, notes = fitter.domain.labels(), []
    if best.edges:
        edges = ", ".join(f"{labels[i]} = {end:g}" for i, end in sorted(best.edges.items()))
        notes.append(f"the maximum is on the boundary, at {edges}")
    if loose := [label for label, error in zip(labels, errors, strict=True) if error == math.inf]:
        notes.append(
            f"the data do not fix {', '.join(loose)}: the likelihood is flat along a ridge"
        )
    for rival in peaks[1:]:
        if (gap := top - rival.log_likelihood) < RIVAL:
            notes.append(f"another peak is only {gap:.2f} lower, at {listed(rival.parameters, {})}")
    if fitter.refusal:
        notes.append(f"some values far from it could not be tried: {cause_of(fitter.refusal)}")
    return notes
