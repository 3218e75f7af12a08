"""The draws of the Gibbs sampler, and what is estimated from them."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np

from ..files.text import printable
from ..guards import costs
from ..guards.arguments import read_integer
from ..guards.budget import foresee, limit_memory
from ..guards.seeds import Seed, read_rng
from ..sampling.draws import Draws
from .chains import Sampler
from .clustering import DRAWS_COMPARED, Loss, from_draws
from .data import Data, Labels
from .kernels import Kernel


class Estimates:
    """The part of a `Fit` that computes, on which its pictures and its report rest."""

    def __init__(
        self,
        kernel: Kernel,
        data: Data,
        sampler: Sampler,
        tables: np.ndarray,
        clusters: np.ndarray,
        thin: int,
    ) -> None:
        from ..sampling.kernels import renumbered

        self._kernel, self._data, self._sampler, self.groups = kernel, data, sampler, data.names
        self.thin = thin
        flat = [labels.reshape(-1, len(data.values)) for labels in (tables, clusters)]
        self._draws = Draws(data.sizes, flat[0], flat[1], flat[1])
        if data.order is not None:
            flat = [renumbered(labels.take(data.order, axis=1)) for labels in flat]
        self.tables: np.ndarray = flat[0].reshape(tables.shape)
        self.clusters: np.ndarray = flat[1].reshape(tables.shape)

    @property
    def kernel(self) -> Kernel:
        """The kernel, with any hyperparameters that were set from the data.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> hx.Mixture(hx.Dirichlet(theta=1), "poisson").sample([2, 3, 7], rng=0).kernel
        GammaPoisson(shape=1, rate='1/4')
        """
        return self._kernel

    def clustering(self, loss: Loss = "vi", *, draws: int = DRAWS_COMPARED) -> Labels:
        """One cluster for each observation: the partition that is closest to the draws on average.

        The search starts from several draws, and moves observations and merges clusters while that
        lowers the mean loss. It allows as many clusters as the largest draw has. It uses no random
        numbers, and may end at a local minimum.

        Parameters
        ----------
        loss
            ``"vi"``, the variation of information; or ``"binder"``, the number of pairs that one
            partition joins and the other parts, which tends to give more small clusters.
        draws
            Compare with at most this many draws, evenly spaced through all chains.

        Returns
        -------
        numpy.ndarray or pandas.Series
            Labels from 0 in order of appearance. For data from pandas it is a Series on the data's
            index, with ``<NA>`` in the rows that were left out.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> fit = hx.Mixture(hx.Dirichlet(theta=1), "poisson").sample([2, 50, 3, 52], rng=0)
        >>> fit.clustering()
        array([0, 1, 0, 1])
        """
        return self._data.by_row(self._clustering(loss, read_integer(draws, "draws", least=1)))

    def _clustering(self, loss: Loss, most: int = DRAWS_COMPARED) -> np.ndarray:
        labels = self.clusters.reshape(self._draws.clusters.shape)
        kept = np.linspace(0, len(labels) - 1, min(most, len(labels))).astype(int)
        return from_draws(labels[kept], loss)

    def num_clusters(self, group: Hashable = None) -> np.ndarray:
        """The number of clusters in each draw, with shape ``(chains, draws)``.

        Parameters
        ----------
        group
            Count only the clusters that this group has an observation in.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> fit = hx.Mixture(hx.Dirichlet(theta=1)).sample({"a": [0, 1, 20], "b": [21]}, rng=0)
        >>> print(fit.num_clusters("b").mean())
        1.0
        """
        index = None if group is None else self._data.index(group)
        return self._draws.num_clusters(index).reshape(self.clusters.shape[:2])

    def num_shared(self) -> np.ndarray:
        """In each draw, the number of clusters that every group has an observation in.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> fit = hx.Mixture(hx.Dirichlet(theta=1), "poisson").sample([[2, 90], [91]], rng=0)
        >>> print(np.median(fit.num_shared()))
        1.0
        """
        return self._draws.num_shared().reshape(self.clusters.shape[:2])

    def to_dict(self) -> dict[str, np.ndarray]:
        """The numbers of clusters by name, as ArviZ takes a posterior.

        ArviZ reads ``/`` in a name as a path, so the division sign ``∕`` stands in for it.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> fit = hx.Mixture(hx.Dirichlet(theta=1)).sample({"a": [0, 1, 20], "b": [21]}, rng=0)
        >>> list(fit.to_dict())
        ['clusters', 'shared', 'clusters in a', 'clusters in b']
        """
        return self._counts(lambda name: printable(name).replace("/", "∕"))

    def _counts(self, spelled: Callable[[object], str] = str) -> dict[str, np.ndarray]:
        counts = {"clusters": self.num_clusters()}
        if self._sampler.flat and len(self.groups) == 1:
            return counts
        counts["shared"] = self.num_shared()
        for name in self.groups:
            key = f"clusters in {spelled(name)}"
            while key in counts:  # two groups may be spelled alike
                key += "'"
            counts[key] = self.num_clusters(name)
        return counts

    def coclustering(self) -> np.ndarray:
        """For each two observations, the share of draws in which they are in one cluster.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> fit = hx.Mixture(hx.Dirichlet(theta=1), "poisson").sample([2, 90, 91], rng=0)
        >>> fit.coclustering()[1].round()
        array([0., 1., 1.])
        """
        from .averages import times_together

        draws, n = self._draws.clusters.shape
        foresee(
            "the co-clustering matrix",
            costs.doubles(0.4 * n * n * draws) + costs.memory(8 * n * n + 4 * n * draws),
        )
        return times_together(np.ascontiguousarray(self.clusters.reshape(draws, n).T)) / draws

    def predictive(self, y: object, *, group: Hashable = None, thin: int = 1) -> np.ndarray:
        """The density of one more observation given the data, or for counts its probability.

        Parameters
        ----------
        y
            A value or an array of values, whose shape the result has.
        group
            The group of that observation. Without it the result has one more axis in front, for
            the groups; but not under a flat prior, which gives all groups one density.
        thin
            Average over every ``thin``-th draw only.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> fit = hx.Mixture(hx.Dirichlet(theta=1), "categorical").sample(["a", "b", "a"], rng=0)
        >>> print(fit.predictive(["a", "b"]).sum().round(9))
        1.0
        """
        from .averages import compiled_predictive, predictive

        given, kernel, sampler = np.asarray(y, dtype=object), self._kernel, self._sampler
        index = slice(None) if group is None else self._data.index(group)
        points = [kernel._observation(point) for point in given.ravel()]
        kept = slice(None, None, read_integer(thin, "thin", least=1))
        densities = (compiled_predictive if sampler.compiled else predictive)(
            *sampler.arguments,
            np.cumsum([0, *sampler.sizes]),
            sampler.observations,
            np.ascontiguousarray(self._draws.tables[kept]),
            np.ascontiguousarray(self._draws.clusters[kept]),
            kernel._statistics(points, self._data.values[0]),
            np.array([kernel._log_carrier(point) for point in points]),
        )
        return densities.reshape(len(densities), *given.shape)[0 if sampler.flat else index]

    def atoms(self, *, rng: Seed = None) -> dict[str, np.ndarray]:
        """For each draw, the kernel's parameters at each observation, drawn given the partition.

        Parameters
        ----------
        rng
            A seed or a generator.

        Returns
        -------
        dict
            By the parameter's name, an array of shape ``(chains, draws, observations)``, with a
            last axis for categories. Observations in one cluster have equal values.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> fit = hx.Mixture(hx.Dirichlet(theta=1)).sample([0, 1, 20, 21], rng=0)
        >>> {name: values.shape for name, values in fit.atoms(rng=0).items()}
        {'mean': (2, 1000, 4), 'variance': (2, 1000, 4)}
        """
        labels, observations = self._draws.clusters, self._sampler.observations
        limit_memory("the draws of the atoms", 8 * labels.size * (observations.shape[1] + 3))
        counts = self._draws.num_clusters()
        numbers = labels + (counts.cumsum() - counts)[:, None]
        sums = [
            np.bincount(numbers.ravel(), np.tile(column, len(labels))) for column in observations.T
        ]
        atoms = self._kernel._draw_atoms(np.array(sums).T, self._data.values[0], read_rng(rng))
        numbers = numbers[:, self._data.places].reshape(self.clusters.shape)
        return {name: values[numbers] for name, values in atoms.items()}
