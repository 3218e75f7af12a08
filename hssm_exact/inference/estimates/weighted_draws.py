"""`Estimated`: the laws given data by Monte Carlo, with the method names of `Given`."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...guards import costs
from ...guards.arguments import read_integer
from ...guards.budget import foresee
from ...guards.clock import request
from ...guards.errors import InputError, TooLargeError, UndecidedError
from ...guards.number_types import Number
from ...guards.seeds import Seed, read_rng
from ...levels.gibbs import GibbsLevel
from ...levels.tree import Node
from ...partitions.route import estimable, two_gibbs_levels
from ...sampling.streams import Streams, Workers
from ..accumulation import accumulation, plot_accumulation
from ..batches import in_batches
from ..forecast.chain import next_chances, simulate_chain
from ..forecast.seating import Seated
from ..observed import Observed
from .deep_proposal import propose_deep
from .estimate import Estimate, Weights
from .estimated_law import EstimatedLaw
from .integral_proposal import propose_by_integral
from .layers import Layers, Path
from .proposal import Move, Proposal
from .scouts import WeightedTables, with_scouts

_ROUNDING = 24 * 2.0**-53  # of the log-likelihood, for each customer


class Estimated:
    """Weighted draws of the tables, as `Given.estimate` returns them.

    Attributes
    ----------
    size, effective_size
        The number of draws, and the number of unweighted ones that would be as good.
    sweeps
        The steps of tempering that each draw had.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> py = hx.PitmanYor(sigma="1/4", theta=3)
    >>> draws = hx.HSSM(top=py, bottom=py).given([[30, 4, 0], [12, 0, 1]]).estimate(1000, rng=0)
    >>> draws.size, draws.effective_size > 900
    (1000, True)
    """

    def __init__(
        self,
        observed: Observed,
        size: int,
        rng: Seed,
        workers: Workers,
        sweeps: int | None,
        scouted: bool = True,
    ) -> None:
        self._observed, counts = observed, observed.counts
        self.size = read_integer(size, "size", least=10)
        self._streams = Streams.seeded(rng)
        self._layers = layers = Layers(observed.tree, counts)
        levels = [estimable(node.level) for node in layers.nodes]
        if not observed.tree.customers:
            raise InputError(
                "estimate() needs some customers; without any, every law is the prior's"
            )
        proposal, move = self._proposal(levels, sweeps)
        foresee(f"an estimate from {self.size} draws", proposal.price(self.size), "draw fewer")
        batches = in_batches(
            proposal, self.size, len(layers.cells.cells), self._streams[1], workers
        )
        logs, self._extra_tables = map(
            np.concatenate, zip(*(batch for _, batch in batches), strict=True)
        )
        if not np.isfinite(logs).any():
            raise UndecidedError("every draw has weight 0; try more draws or more sweeps")
        main, doubt = WeightedTables(logs, self._extra_tables), None
        if scouted and self._extra_tables.size:
            (logs, self._extra_tables), doubt = with_scouts(
                proposal, move, layers, main, self._streams[3]
            )
        self._weights, self.sweeps = Weights(logs, main.logs, doubt), proposal.sweeps
        self.effective_size, self._doubt_of_scouts = self._weights.effective, doubt
        if self._weights.doubt:
            message = f"the errors cannot be trusted: {self._weights.doubt}"
            advice = "" if doubt else "; use more draws or sweeps"
            warnings.warn(message + advice, RuntimeWarning, stacklevel=3)

    def _proposal(self, levels: list[GibbsLevel], sweeps: int | None) -> tuple[Proposal, Move]:
        """Under two levels the integral's, if its weights are even; else the tempered one."""
        counts, pilot = self._observed.counts, self._streams[0]
        two, untempered = two_gibbs_levels(self._observed.tree), None
        if sweeps is not None:
            sweeps = read_integer(sweeps, "sweeps")
        if two and not sweeps:
            untempered = propose_by_integral(counts, *two)
            if untempered and (sweeps == 0 or untempered[0].can_do_without_tempering(pilot)):
                return untempered
        try:
            proposal, move = propose_deep(self._layers, counts, levels)
        except TooLargeError:
            if untempered:
                return untempered
            raise
        if sweeps is None:
            return proposal.tempered(self.size, pilot), move
        return replace(proposal, sweeps=sweeps), move

    def __repr__(self) -> str:
        return (
            f"<estimates from {self.size} draws, worth {self.effective_size:.0f}: {self._observed}>"
        )

    def log_likelihood(self) -> Estimate:
        """The logarithm of the mean weight, which estimates `Given.log_likelihood`.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=2)
        >>> draws = hx.HSSM(top=dp, bottom=dp).given([[3, 1]]).estimate(rng=0)
        >>> round(draws.log_likelihood().value, 1)
        -2.4
        """
        found = self._weights.log_mean(_ROUNDING * self._observed.tree.customers)
        unseen = 1 / self.effective_size if self._is_one_state else 0
        return replace(found, error=found.error + _ROUNDING * abs(found.value) + unseen)

    def num_tables(self, group: Any = None) -> EstimatedLaw:
        """The posterior law of the number of tables, from the weighted draws.

        Parameters
        ----------
        group
            As for `Given.num_tables`; by default, all the groups.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=2)
        >>> draws = hx.HSSM(top=dp, bottom=dp).given([[3, 1]]).estimate(rng=0)
        >>> draws.num_tables().support()
        (2, 4)
        """
        counts, groups = self._observed.counts, self._observed.leaves(group)
        low, high = self._observed.latent.tables_range(groups)
        tables = self._blocks[:, list(groups or range(len(counts.by_group)))].sum(axis=1)
        return EstimatedLaw(tables, self._weights, low, high, "number of tables")

    def predictive(self, group: Any = None) -> list[Estimate]:
        """The chance that the next customer joins each cluster, then a new one.

        Each draw of the tables gives these chances exactly, and the estimates are their means.

        Parameters
        ----------
        group
            The customer's group, as for `Given.predictive`.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=2)
        >>> draws = hx.HSSM(top=dp, bottom=dp).given([[3, 1]]).estimate(rng=0)
        >>> [round(chance.value, 1) for chance in draws.predictive(0)]
        [0.6, 0.2, 0.1]
        """
        counts, future = self._observed.counts, self._observed.next_customer(group)
        chances = np.zeros((len(self._extra_tables), counts.clusters))
        rising = np.ones(len(chances))  # the chance of a new table at every node so far
        one_table = 0.0  # about how much one more table of a cluster adds to its chance
        for row, node in self._growing(future.tree, ()):
            if row is not None:
                items, blocks, weights = self._seated_at(row)
                opens, joins = next_chances(estimable(node.level), items, blocks)
                one_table += float(self._weights.shares @ (rising * joins))
                chances, rising = chances + (rising * joins)[:, None] * weights, rising * opens
        cells = self._layers.cells
        may_vary = np.isin(np.arange(cells.width), cells.columns[cells.cells > 1])
        steps = np.where(may_vary, one_table, 0)
        seen = [self._mean(column, step) for column, step in zip(chances.T, steps, strict=True)]
        return [*counts.in_place(seen, Estimate(0.0, 0.0)), self._mean(rising, 0)]

    def coverage(self, group: Any = None) -> Estimate:
        """The chance that the cluster of the next customer has been seen.

        Parameters
        ----------
        group
            The customer's group, as for `Given.coverage`.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=2)
        >>> draws = hx.HSSM(top=dp, bottom=dp).given([[3, 1]]).estimate(rng=0)
        >>> round(draws.coverage(0).value, 1)
        0.9
        """
        new = np.ones(len(self._extra_tables))
        for row, node in self._growing(self._observed.next_customer(group).tree, ()):
            if row is not None:
                level = estimable(node.level)
                new *= next_chances(level, self._items(row), self._blocks[:, row])[0]
        found = self._mean(new, 0)
        return replace(found, value=1 - found.value)

    def _mean(self, chances: np.ndarray, step: float) -> Estimate:
        """A state that no draw showed may weigh as much as one draw, and differ by a ``step``."""
        found = self._weights.mean(chances)
        if self._extra_tables.size and self._weights.is_nearly_constant(chances.astype(np.float32)):
            step += found.value
        error = math.hypot(found.error, step / self.effective_size)
        doubt = None
        if self._is_one_state:
            doubt = "nearly all draws have the same tables"
        elif 2 * found.error > found.value:
            doubt = "a few draws carry the whole value"
        return Estimate(found.value, error, found.doubt or doubt)

    @functools.cached_property
    def _is_one_state(self) -> bool:
        """Whether other tables are possible, but too few draws show their effect."""
        low, high = self._observed.latent.tables_range()
        if low == high and two_gibbs_levels(self._observed.tree):
            return False
        return bool(self._extra_tables.size) and self._weights.is_nearly_constant(
            self._extra_tables.sum(axis=1)
        )

    @request()
    def num_new_clusters(self, further: Any) -> EstimatedLaw:
        """The law of the number of new clusters; the franchise goes on once from each draw.

        Parameters
        ----------
        further
            The further customers, as for `Given.num_new_clusters`.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=2)
        >>> draws = hx.HSSM(top=dp, bottom=dp).given([[3, 1]]).estimate(rng=0)
        >>> round(draws.num_new_clusters([2, 3]).mean().value)
        1
        """
        future, rng = self._observed.future(self._observed.read_further(further)), self._streams[2]
        most, none = sum(future.further), np.zeros(len(self._extra_tables), np.int64)
        foresee(
            f"seating {most} customers {self.size} times",
            costs.doubles(16 * most * self.size),
            "draw fewer",
        )

        def opened(node: Node, path: Path) -> np.ndarray:
            row = self._layers.numbers.get(path)
            more = none + node.customers - (0 if row is None else self._layers.nodes[row].customers)
            if node.children and more.any():
                more = sum((opened(x, (*path, i)) for i, x in enumerate(node.children)), none)
            n, k = (none, none) if row is None else (self._items(row), self._blocks[:, row])
            return simulate_chain(estimable(node.level), n, k, more, rng)

        return EstimatedLaw(
            opened(future.tree, ()), self._weights, 0, most, "number of new clusters"
        )

    def sample_tables(self, size: int = 1, *, rng: Seed = None) -> np.ndarray:
        """Draws of the tables, picked by weight from those at hand, so some come more than once.

        The shape is that of `Given.sample_tables`. Unlike those, these draws follow the posterior
        only as far as the weighted ones do; if those are in doubt, it raises `UndecidedError`.

        Parameters
        ----------
        size, rng
            The number of draws, and the seed that picks them.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=2)
        >>> draws = hx.HSSM(top=dp, bottom=dp).given([[3, 1]]).estimate(rng=0)
        >>> draws.sample_tables(10, rng=0).shape
        (10, 1, 2)
        """
        self._weights.require_trust()
        tables = np.zeros(self._observed.table_shape(read_integer(size, "size")), np.int32)
        cost = costs.doubles(300 * len(tables) + 30 * tables.size)
        foresee(f"{len(tables)} draws of the tables", cost, "draw fewer", unbroken=True)
        picked = read_rng(rng).choice(len(self._extra_tables), len(tables), p=self._weights.shares)
        counts, cells = self._observed.counts, self._layers.cells
        drawn = np.ones((len(counts.cells), len(tables)), np.int32)
        at_leaves = cells.rows[cells.cells > 1] < len(counts.by_group)
        if len(cells.cells):
            drawn[counts.cells > 1] += self._extra_tables[picked][:, at_leaves].T
        self._observed.spread(drawn, tables)
        return tables

    def plot(
        self, further: Any, ax: Any = None, *, confidence: Number = "0.95", **style: Any
    ) -> Any:
        """Draw the accumulation curve with an estimated forecast, and return the axes.

        Parameters
        ----------
        further, ax, confidence, **style
            As for `Given.plot`.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> dp = hx.Dirichlet(theta=2)
        >>> draws = hx.HSSM(top=dp, bottom=dp).given([[3, 1]]).estimate(rng=0)
        >>> draws.plot([20]).get_xlabel()
        'customers'
        """
        self._weights.require_trust()

        def forecast(more: Any) -> tuple[float, ...]:
            law = self.num_new_clusters(more)
            return law.mean().value, *(end.value for end in law.interval(confidence))

        curve = accumulation(self._observed, further, forecast, confidence)
        return plot_accumulation(curve, "estimated forecast", ax, style)

    def _growing(self, node: Node, path: Path) -> Iterator[tuple[int | None, Node]]:
        """The nodes above further customers, from the leaf up; a new one has no row."""
        row = self._layers.numbers.get(path)
        if row is None or node.customers > self._layers.nodes[row].customers:
            for i, child in enumerate(node.children):
                yield from self._growing(child, (*path, i))
            yield row, node

    def _seated(self, tree: Node) -> dict[Path, Seated]:
        """The nodes that have fewer customers than in ``tree``, by their paths."""
        paths = list(self._layers.numbers)
        rows = (row for row, _ in self._growing(tree, ()) if row is not None)
        return {paths[row]: self._seated_at(row) for row in rows}

    def _seated_at(self, row: int) -> Seated:
        tables, gap = self._by_cluster([row]), 1 - estimable(self._layers.nodes[row].level).sigma
        weights = self._received(row) - tables + tables * float(gap)
        return Seated(self._items(row), self._blocks[:, row], weights)

    def _summed(self, chosen: np.ndarray, lines: np.ndarray, length: int) -> np.ndarray:
        """For each draw, the tables of the ``chosen`` cells, summed by their rows or columns."""
        nonsingleton = self._layers.cells.cells > 1
        places, drawn = lines[nonsingleton & chosen], self._extra_tables[:, chosen[nonsingleton]]
        extra_tables = np.array([np.bincount(places, draw, length) for draw in drawn], np.int64)
        return extra_tables + np.bincount(lines[chosen], minlength=length)

    @functools.cached_property
    def _blocks(self) -> np.ndarray:
        """Each node's number of tables, in each draw. The root's are the clusters."""
        rows = self._layers.cells.rows
        blocks = self._summed(rows >= 0, rows, len(self._layers.nodes))
        blocks[:, -1] = self._observed.counts.clusters
        return blocks

    def _items(self, row: int) -> np.ndarray:
        node, children = self._layers.nodes[row], np.flatnonzero(self._layers.parents == row)
        return self._blocks[:, children].sum(axis=1) + (0 if node.children else node.customers)

    def _by_cluster(self, rows: Sequence[int]) -> np.ndarray:
        """The tables that these nodes have for each cluster."""
        cells, root = self._layers.cells, len(self._layers.parents)
        tables = self._summed(np.isin(cells.rows, rows), cells.columns, cells.width)
        return tables + 1 if root in rows else tables  # the root has one block for each

    def _received(self, row: int) -> np.ndarray:
        """A node's items in each cluster."""
        if self._layers.nodes[row].children:
            return self._by_cluster(np.flatnonzero(self._layers.parents == row).tolist())
        counts = self._observed.counts
        in_group = counts.rows == row
        return np.bincount(counts.columns[in_group], counts.cells[in_group], counts.clusters)
