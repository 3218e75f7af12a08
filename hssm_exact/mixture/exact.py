"""The exact posterior of a mixture, by summing over all partitions of a few observations."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ..arithmetic.interface import Arithmetic
from ..arithmetic.precision import Precision, evaluate_all, read_precision
from ..combinatorics.partitions import set_partitions
from ..combinatorics.stirling import read_row, second_kind
from ..counts.count import Tabulated
from ..counts.count_law import CountLaw
from ..guards import costs
from ..guards.budget import foresee
from ..guards.clock import timed
from ..guards.number_types import Value
from ..levels.window import Window
from ..models.counting import cluster_law
from ..models.model import Model
from ..partitions.latent_tables import partition_probability
from .clustering import Loss, from_chances, read_loss
from .data import Data, Labels
from .kernels import Kernel

#: A cluster is a bit mask of observations. Its column counts them by group.
Column = tuple[int, ...]
Columns = tuple[Column, ...]


def _as_masks(labels: tuple[int, ...]) -> tuple[int, ...]:
    """The blocks of a partition as bit masks, in order of their lowest bits."""
    masks = [0] * (max(labels) + 1)
    for j, label in enumerate(labels):
        masks[label] |= 1 << j
    return tuple(masks)


def _seen(model: Model, by_group: Column) -> Column:
    """Counts as the prior sees them: a flat one pools the groups."""
    return by_group if model._depth > 1 else (sum(by_group),)


class _Sums:
    """The sums over partitions in one arithmetic. The prior sees only a partition's columns."""

    def __init__(self, ar: Arithmetic, model: Model, kernel: Kernel, data: Data) -> None:
        self.ar, self.model, n = ar, model, len(data.values)
        self.values = [data.values[j] for j in data.places]
        # Groups with one family are exchangeable. A flat prior sees no groups at all.
        levels = [group.level for group in model._tree(_seen(model, data.sizes)).children]
        self._families = list(map(levels.index, levels))
        members = [[j for j in range(n) if mask >> j & 1] for mask in range(1 << n)]
        self.members = members
        self._priors: dict[Hashable, Value] = {}
        self.likelihoods = [
            kernel._marginal(ar, [self.values[j] for j in js]) if js else 1 for js in members
        ]
        owners = np.array(data.owners)[data.places]
        self.column = [
            tuple(np.bincount(owners[js], minlength=len(data.sizes)).tolist()) for js in members
        ]
        self.by_columns: dict[Columns, list[tuple[tuple[int, ...], Value]]] = defaultdict(list)
        for blocks in map(_as_masks, set_partitions(n)):
            columns = tuple(sorted(map(self.column.__getitem__, blocks)))
            self.by_columns[columns].append(
                (blocks, math.prod(map(self.likelihoods.__getitem__, blocks)))
            )
        self.joint = {
            columns: self.prior(columns) * sum(likelihood for _, likelihood in terms)
            for columns, terms in self.by_columns.items()
        }
        self.evidence = sum(self.joint.values())

    def prior(self, columns: Columns) -> Value:
        """The prior probability of one partition with these columns."""
        rows = list(zip(*(_seen(self.model, column) for column in columns), strict=True))
        # Sorting the exchangeable groups, and the clusters, merges most equal cases.
        families = self._families or [0]
        used = [(family, row) for family, row in zip(families, rows, strict=True) if any(row)]
        used.sort(key=lambda pair: (pair[0], sorted(pair[1])))
        ordered = sorted(zip(*(row for _, row in used), strict=True), key=lambda c: (sum(c), c))
        tidy = zip((family for family, _ in used), zip(*ordered, strict=True), strict=True)
        key = tuple(sorted(tidy))
        if key not in self._priors:
            tree = self.model._tree([sum(row) for row in rows])
            self._priors[key] = partition_probability(self.ar, tree, rows)
        return self._priors[key]

    def by_cluster(self, prior: Callable[[Columns, Column], Value]) -> list[Value]:
        """For each cluster, the partitions that have it, each weighted by ``prior``."""
        totals: list[Value] = [0] * len(self.members)
        for columns, terms in self.by_columns.items():
            priors = {column: prior(columns, column) / self.evidence for column in set(columns)}
            for blocks, likelihood in terms:
                for block in blocks:
                    totals[block] += likelihood * priors[self.column[block]]
        return totals

    def chances(self) -> list[Value]:
        """For each set of observations, the posterior probability that it is a cluster."""
        return self.by_cluster(lambda columns, _: self.prior(columns))


class _PosteriorCount(Tabulated):
    """How many clusters have customers in all of ``groups``."""

    def __init__(self, posterior: ExactPosterior, groups: list[int], low: int, high: int) -> None:
        super().__init__(low, high, posterior._kind)
        self.posterior, self.groups = posterior, groups

    def _law(self, ar: Arithmetic) -> Window:
        sums = self.posterior._sums(ar)
        masses: list[Value] = [0] * (len(self.posterior._data.values) + 1)
        for columns, joint in sums.joint.items():
            masses[sum(1 for column in columns if all(column[i] for i in self.groups))] += joint
        return Window(0, ar.row(mass / sums.evidence for mass in masses))


class ExactPosterior:
    """The posterior of a mixture given a few observations, from `Mixture.exact_posterior`.

    Results are rational where the prior and the kernel are, and certified otherwise. Observations
    are numbered in the order of the data. A ``group`` argument is a name or a place.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> hx.Mixture(hx.Dirichlet(theta=1)).exact_posterior([0.5, 2, 7])
    <ExactPosterior: groups of [3] under Dirichlet(theta=1)>
    """

    def __init__(self, model: Model, kernel: Kernel, data: Data, precision: Precision) -> None:
        partitions = int(sum(read_row(second_kind(), min(len(data.values), 100), "exact")))
        foresee(
            f"an exact posterior over {len(data.values)} observations",
            costs.calls(20 * partitions) + costs.memory(600 * partitions),
            "use at most 11 observations, or Mixture.sample",
        )
        self._model, self._kernel, self._data = model, kernel, data
        self._precision = read_precision(precision)
        self._kind = model._tree(_seen(model, data.sizes)).kind
        self._latest: _Sums | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_latest": None}

    def __repr__(self) -> str:
        return f"<ExactPosterior: groups of {list(self._data.sizes)} under {self._model}>"

    def _sums(self, ar: Arithmetic) -> _Sums:
        sums = self._latest
        if sums is None or sums.ar != ar:
            self._latest = sums = _Sums(ar, self._model, self._kernel, self._data)
        return sums

    def _evaluate(self, formula: Callable[[_Sums], list[Value]]) -> list[Any]:
        return evaluate_all(lambda ar: formula(self._sums(ar)), self._precision, self._kind)

    def _array(self, values: list[Any], shape: tuple[int, ...]) -> np.ndarray:
        return np.array(values, dtype=float if self._precision == "float64" else object).reshape(
            shape
        )

    @property
    def kernel(self) -> Kernel:
        """The kernel, with any hyperparameters that were set from the data.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=1)
        >>> mixture = hx.Mixture(hx.HSSM(top=dp, bottom=dp), "categorical")
        >>> mixture.exact_posterior([["a"], ["b"]]).kernel.alpha
        {'a': mpq(1,1), 'b': mpq(1,1)}
        """
        return self._kernel

    def evidence(self) -> Any:
        """The marginal density of the data: the sum over partitions of prior times likelihood.

        The ratio of two models' evidences is their Bayes factor.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=1)
        >>> mixture = hx.Mixture(hx.HSSM(top=dp, bottom=dp), "categorical")
        >>> print(mixture.exact_posterior([["a"], ["b"]]).evidence())
        5/24
        """
        return self._evaluate(lambda sums: [sums.evidence])[0]

    def partitions(self) -> dict[tuple[int, ...], Any]:
        """The probability of every partition, keyed by labels from 0 in order of appearance.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=1)
        >>> mixture = hx.Mixture(hx.HSSM(top=dp, bottom=dp), "categorical")
        >>> mixture.exact_posterior([["a"], ["b"]]).partitions()
        {(0, 0): mpq(2,5), (0, 1): mpq(3,5)}
        """
        keys: list[tuple[int, ...]] = []

        def formula(sums: _Sums) -> list[Value]:
            keys[:], values = [], []
            for columns, terms in timed(sums.by_columns.items()):
                prior = sums.prior(columns) / sums.evidence
                for blocks, likelihood in terms:
                    labels = {
                        j: label for label, block in enumerate(blocks) for j in sums.members[block]
                    }
                    keys.append(tuple(labels[j] for j in range(len(labels))))
                    values.append(prior * likelihood)
            return values

        values = self._evaluate(formula)
        return dict(sorted(zip(keys, values, strict=True), key=lambda pair: pair[0]))

    def _law(self, what: str, groups: list[int], low: int, high: float) -> CountLaw:
        title = f"posterior number of {what}: groups of {list(self._data.sizes)}"
        return CountLaw(_PosteriorCount(self, groups, low, int(high)), self._precision, title)

    def num_clusters(self, group: Hashable = None) -> CountLaw:
        """The posterior law of the number of clusters.

        Parameters
        ----------
        group
            Count only the clusters that this group has an observation in.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=1)
        >>> mixture = hx.Mixture(hx.HSSM(top=dp, bottom=dp), "categorical")
        >>> print(mixture.exact_posterior([["a"], ["b"]]).num_clusters().mean())
        8/5
        """
        index = None if group is None else self._data.index(group)
        model, sizes = self._model, self._data.sizes
        if model._depth > 1:
            support = cluster_law(model, sizes, index, None).support()
        else:  # by exchangeability, a group's share of a flat sample is a flat sample
            size = sum(sizes) if index is None else sizes[index]
            support = cluster_law(model, size, None, None).support()
        return self._law("clusters", [] if index is None else [index], *support)

    def num_shared(self) -> CountLaw:
        """The posterior law of the number of clusters that every group has an observation in.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=1)
        >>> mixture = hx.Mixture(hx.HSSM(top=dp, bottom=dp), "categorical")
        >>> print(mixture.exact_posterior([["a"], ["b"]]).num_shared().pmf(1))
        2/5
        """
        groups = list(range(len(self._data.sizes)))
        high = min(self.num_clusters(self._data.names[i]).support()[1] for i in groups)
        certain = len(groups) == 1 or self.num_clusters().support()[1] == 1
        return self._law("shared clusters", groups, int(min(high, 1)) if certain else 0, high)

    def coclustering(self) -> np.ndarray:
        """For each two observations, the probability that they are in one cluster.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=1)
        >>> mixture = hx.Mixture(hx.HSSM(top=dp, bottom=dp), "categorical")
        >>> print(*mixture.exact_posterior([["a"], ["b"]]).coclustering()[0])
        1 2/5
        """
        n = len(self._data.values)

        def formula(sums: _Sums) -> list[Value]:
            chances = sums.chances()
            return [
                sum(p for mask, p in enumerate(chances) if mask >> i & mask >> j & 1)
                if i != j
                else 1
                for i in range(n)
                for j in range(n)
            ]

        return self._array(self._evaluate(formula), (n, n))

    def clustering(self, loss: Loss = "vi") -> Labels:
        """The partition whose posterior expected loss is least, among all partitions.

        The losses are compared in doubles, so a tie goes to any of the tied. The labels are as
        `Fit.clustering` gives them.

        Parameters
        ----------
        loss
            ``"vi"``, the variation of information, or ``"binder"``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=1)
        >>> mixture = hx.Mixture(hx.HSSM(top=dp, bottom=dp), "categorical")
        >>> mixture.exact_posterior([["a"], ["b"]]).clustering()
        array([0, 1])
        """
        criterion = read_loss(loss)
        chances = [float(chance) for chance in self._evaluate(_Sums.chances)]
        return self._data.by_row(from_chances(chances, criterion))

    def predictive(self, y: object, *, group: Hashable = 0) -> Any:
        """The density of one more observation given the data, or for counts its probability.

        Parameters
        ----------
        y
            A value or an array of values, whose shape the result has.
        group
            The group of that observation.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=1)
        >>> mixture = hx.Mixture(hx.HSSM(top=dp, bottom=dp), "categorical")
        >>> print(*mixture.exact_posterior([["a"], ["b"]]).predictive(["a", "b"], group=1))
        9/20 11/20
        """
        index, given = self._data.index(group), np.asarray(y, dtype=object)
        points = [self._kernel._observation(point) for point in given.ravel()]

        def grown(column: Column) -> Column:
            return (*column[:index], column[index] + 1, *column[index + 1 :])

        def formula(sums: _Sums) -> list[Value]:
            def joining(columns: Columns, column: Column) -> Value:
                at = columns.index(column)
                return sums.prior((*columns[:at], grown(column), *columns[at + 1 :]))

            chances = sums.by_cluster(joining)
            chances[0] = 1 - sum(chances)  # the empty cluster stands for a new one
            marginal = functools.partial(self._kernel._marginal, sums.ar)
            return [
                sum(
                    chance * marginal([point, *(sums.values[j] for j in js)]) / likelihood
                    for chance, js, likelihood in zip(
                        chances, sums.members, sums.likelihoods, strict=True
                    )
                )
                for point in timed(points)
            ]

        values = self._evaluate(formula)
        return self._array(values, given.shape) if given.ndim else values[0]
