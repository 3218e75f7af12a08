"""`Draws`: a batch of simulated franchises."""

from dataclasses import dataclass

import numpy as np

from ..guards.arguments import read_integer
from ..guards.nesting import Nested, as_lists
from ..levels.tree import Group, locate, read_path


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """Labels with a row for each replicate and a column for each customer, group after group.

    Labels run from 0 in order of appearance, through the whole franchise.

    Attributes
    ----------
    sizes
        The number of customers in each group, nested as the groups are.
    tables, dishes
        Each customer's block at the lowest level, and at the top.
    clusters
        Equal for customers with equal values. Under a diffuse base it is the array ``dishes``.
    """

    sizes: tuple[Nested, ...]
    tables: np.ndarray
    dishes: np.ndarray
    clusters: np.ndarray

    def __repr__(self) -> str:
        return f"<Draws: {len(self.tables)} franchises with sizes {as_lists(self.sizes)}>"

    def _columns(self, group: Group) -> tuple[int, int]:
        """Where the customers of a group start and stop."""
        before, within = map(sum, locate(self.sizes, read_path(group)))
        return before, before + within

    def _distinct(self, labels: np.ndarray, group: Group) -> np.ndarray:
        if group is None:
            return labels.max(axis=1, initial=-1).astype(np.int64) + 1
        return _present_in_all(labels, self._columns(group))

    def num_clusters(self, group: Group = None, *, of_size: int | None = None) -> np.ndarray:
        """For each replicate, the number of clusters in the franchise or in one ``group``.

        With ``of_size``, only those count that have exactly so many customers there.

        Examples
        --------
        >>> labels = np.array([[0, 1, 1, 1]])
        >>> draws = Draws((2, 2), np.array([[0, 1, 2, 3]]), labels, labels)
        >>> draws.num_clusters(), draws.num_clusters(group=1)
        (array([2]), array([1]))
        >>> draws.num_clusters(of_size=1), draws.num_clusters(group=0, of_size=1)
        (array([1]), array([2]))
        """
        if of_size is None:
            return self._distinct(self.clusters, group)
        start, stop = self._columns(group)
        r = read_integer(of_size, "of_size", least=1)
        return clusters_of_size(self.clusters[:, start:stop], r)

    def num_tables(self, group: Group = None) -> np.ndarray:
        """For each replicate, the number of tables in the franchise or in one ``group``.

        Examples
        --------
        >>> labels = np.array([[0, 1, 1, 1]])
        >>> Draws((2, 2), np.array([[0, 1, 2, 3]]), labels, labels).num_tables()
        array([4])
        """
        return self._distinct(self.tables, group)

    def num_shared(self) -> np.ndarray:
        """For each replicate, the number of clusters that have a customer in every group.

        In a deep hierarchy these are the groups just below the top.

        Examples
        --------
        >>> labels = np.array([[0, 1, 1, 1]])
        >>> Draws((2, 2), np.array([[0, 1, 2, 3]]), labels, labels).num_shared()
        array([1])
        """
        return _present_in_all(self.clusters, *map(self._columns, range(len(self.sizes))))


def clusters_of_size(labels: np.ndarray, r: int) -> np.ndarray:
    """For each row, how many labels occur exactly ``r`` times."""
    r = min(r, labels.shape[1] + 1)
    return clusters_by_size(labels, np.array([r, r + 1]))[:, 0]


def clusters_by_size(labels: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """For each row, how many labels occur from ``edges[i]`` up to under ``edges[i + 1]`` times."""
    from .kernels import histograms_of_sizes

    return histograms_of_sizes(labels, edges)


def _present_in_all(labels: np.ndarray, *ranges: tuple[int, int]) -> np.ndarray:
    from .kernels import present_in_all

    return present_in_all(labels, *np.array(ranges, np.int64).T.copy())
