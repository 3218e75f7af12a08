"""`Fit`: what the sampler returns, with its diagnostics, its pictures and its report."""

from __future__ import annotations

import html
import math
from typing import TYPE_CHECKING

import numpy as np

from ..files.text import aligned, printable
from ..guards.errors import InputError
from .diagnostics import effective_size, r_hat
from .estimates import Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: R-hats. The sizes drift slowly as a cluster sheds a part, but a stuck chain is far past this.
_AGREED, _NOT_STUCK = 1.05, 1.2


class Fit(Estimates):
    """Posterior draws, from `Mixture.sample`. Every result is a Monte Carlo estimate in doubles.

    Attributes
    ----------
    clusters, tables
        Each observation's cluster, and its table within its group, with shape ``(chains, draws,
        observations)``. Labels run from 0 in order of appearance, so a label means nothing from one
        draw to the next. Observations are in the order of the data.
    groups
        The groups' names. A ``group`` argument is a name or a place.
    thin
        One sweep in so many was kept. It is more than was asked if the chains had to run on.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> fit = hx.Mixture(hx.Dirichlet(theta=1)).sample({"a": [0, 1, 20], "b": [21]}, rng=0)
    >>> fit.groups, fit.clusters.shape
    (('a', 'b'), (2, 1000, 4))
    """

    def diagnostics(self) -> dict[str, dict[str, float]]:
        """For each count of `to_dict`, its posterior summary and how well the chains have mixed.

        ``r_hat`` is the rank-normalised split R-hat, which is near 1 if the chains agree. ``ess``
        is the bulk effective sample size: how many independent draws the chains are worth.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> fit = hx.Mixture(hx.Dirichlet(theta=1)).sample([0, 1, 20, 21], rng=0)
        >>> summary = fit.diagnostics()["clusters"]
        >>> list(summary), summary["r_hat"] < 1.05
        (['mean', 'median', 'variance', 'r_hat', 'ess'], True)
        """
        if self.clusters.shape[1] < 4:
            raise InputError("diagnostics need at least 4 draws in each chain")
        return {
            name: {
                "mean": float(values.mean()),
                "median": float(np.median(values)),
                "variance": float(values.var(ddof=1)),
                "r_hat": r_hat(values),
                "ess": effective_size(values),
            }
            for name, values in self._counts().items()
        }

    def _disagreement(self) -> str | None:
        """What the chains, or the halves of one, do not agree on.

        The counts hardly notice whether two large clusters are merged, but the chance that two
        observations are together does. Even independent draws have an R-hat above 1, by a term in
        one over their number, so few draws are allowed more.
        """
        chains, draws, n = self.clusters.shape
        if draws < 4:
            return None
        squares = [np.sum(np.bincount(labels) ** 2) for labels in self.clusters.reshape(-1, n)]
        checks = [(f"the number of {x}", y, _AGREED) for x, y in self._counts(printable).items()]
        checks.append(("the clusters' sizes", np.reshape(squares, (chains, draws)), _NOT_STUCK))
        for name, trace, most in checks:
            if (found := r_hat(trace)) > max(most, math.sqrt(1 + 20 / draws)):
                return f"R-hat is {found:.3g} for {name}"
        return None

    def plot(self, ax: Axes | None = None, *, kind: str = "predictive") -> Axes:
        """Draw one picture of the posterior, and return its axes.

        Parameters
        ----------
        ax
            Where to draw; by default, in a new figure.
        kind
            ``"predictive"`` for each group's density over its data; ``"clusters"`` for the numbers
            of clusters; ``"coclustering"`` for that matrix; or ``"trace"`` for the number of
            clusters along each chain. Up to six groups get a colour each, and more get a row each.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> fit = hx.Mixture(hx.Dirichlet(theta=1)).sample([0, 1, 20, 21], rng=0)
        >>> fit.plot(kind="trace").get_ylabel()
        'number of clusters'
        """
        from .plots import plot_fit

        return plot_fit(self, ax, kind)

    def __repr__(self) -> str:
        chains, draws, n = self.clusters.shape
        thinned = f" (one sweep in {self.thin})" if self.thin > 1 else ""
        title = f"{chains} chains of {draws} draws{thinned}, {n} observations"
        if len(self.groups) > 1:
            title += f" in {len(self.groups)} groups"
        if self._data.left_out:
            title += f"; incomplete rows left out: {self._data.left_out}"
        if draws < 4:
            return title
        formats = (".2f", "g", ".2f", ".3f", ".0f")
        rows = [
            [name, *map(format, summary.values(), formats)]
            for name, summary in self.diagnostics().items()
        ]
        return "\n".join(
            [title, *aligned([["", "mean", "median", "variance", "R-hat", "ESS"], *rows])]
        )

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
