"""`PartitionLaw`: the law of a whole table of counts, as users see it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from ...arithmetic.ball import Ball
from ...arithmetic.interface import Arithmetic
from ...arithmetic.precision import Formula, Precision, evaluate_all, read_precision
from ...arithmetic.row import Row, objects
from ...counts.listing import Listing
from ...guards.arguments import read_integer
from ...guards.clock import request, timed
from ...guards.number_types import Value
from ...guards.seeds import Seed, read_rng
from ...levels.level import as_probability
from ...sampling.streams import Workers
from .sampled_law import SampledPartitions
from .source import Conditional, Source, Table, TableFunction, in_order, outcomes_of, read_function


class PartitionLaw:
    """The law of a whole table of counts, as ``partitions`` returns it.

    A loop over it gives each table with its probability. Under a hierarchy ``counts[i][d]``
    customers of group ``i`` are in cluster ``d``, and under a family ``counts`` are the block
    sizes. They are tuples of Python's integers. Clusters have no names, so each set of columns
    comes once. The largest clusters come first, but after the columns of any data.

    The tables are listed at the first question, and the list serves all later ones. Where it would
    be too long a method raises `TooLargeError`, and `estimate` answers by simulation.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> dp = hx.Dirichlet(theta=2)
    >>> for counts, probability in hx.HSSM(top=dp, bottom=dp).partitions([1, 1]):
    ...     print(counts, probability)
    ((1,), (1,)) 1/3
    ((1, 0), (0, 1)) 2/3
    """

    def __init__(self, source: Source, precision: Precision) -> None:
        self._source, self._precision = source, read_precision(precision)

    def __repr__(self) -> str:
        return f"<PartitionLaw: {self._source.title}>"

    def __iter__(self) -> Iterator[tuple[Table, Any]]:
        return zip(*self._chances(lambda listing: listing, None), strict=True)

    def _evaluate(self, formula: Formula, precision: Precision) -> list[Any]:
        chosen = self._precision if precision is None else precision
        return evaluate_all(formula, chosen, self._source.kind, size=self._source.size)

    def _chances(
        self, image: Callable[[Listing], Listing], precision: Precision
    ) -> tuple[list[Any], list[Any]]:
        """The outcomes of a law that is made from the listing, and their probabilities."""
        outcomes: list[Any] = []

        def formula(ar: Arithmetic) -> list[Value]:
            outcomes[:], chances = image(self._source.listing(ar))
            return [as_probability(ar, x) for x in chances] if len(chances) > 1 else [1]

        return outcomes, self._evaluate(formula, precision)

    def _values(self, ar: Arithmetic, f: TableFunction, name: str, centred: bool = False) -> Row:
        """Of a user's function at each table. If ``centred``, a constant is exactly 0."""
        tables = self._source.listing(ar).outcomes
        values = ar.call(lambda: [f(table) for table in timed(tables)])
        if {*map(type, values)} <= {int, bool}:
            row = Row(ar, objects(values) * 1, 1)
        else:
            row = ar.row(ar.lift(f"the value of {name}", value) for value in values)
        is_constant = centred and not any(isinstance(x, Ball) or x != values[0] for x in values)
        return row * 0 if is_constant else row

    def expect(self, f: TableFunction, *, precision: Precision = None) -> Any:
        """The mean of ``f(counts)``. If ``f`` is true or false, that is its probability.

        ``f`` may return exact numbers, sympy expressions or balls. If it returns floats, the
        result is an estimate (an ``mpmath.mpf``); so divide with ``fractions.Fraction``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> law = hx.Dirichlet(theta=1).partitions(3)
        >>> print(law.expect(max), law.expect(lambda sizes: 1 in sizes))
        13/6 2/3
        """
        read_function(f, "f")

        def formula(ar: Arithmetic) -> list[Value]:
            return [(self._source.listing(ar).chances * self._values(ar, f, "f")).total()]

        return self._evaluate(formula, precision)[0]

    def cov(self, f: TableFunction, g: TableFunction, *, precision: Precision = None) -> Any:
        """The covariance of ``f(counts)`` and ``g(counts)``; of ``f`` with itself, its variance.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> hx.Dirichlet(theta=1).partitions(3).cov(len, max)
        mpq(-17,36)
        """
        functions = {"f": read_function(f, "f"), "g": read_function(g, "g")}

        def formula(ar: Arithmetic) -> list[Value]:
            chances = self._source.listing(ar).chances
            x, y = (self._values(ar, h, name, centred=True) for name, h in functions.items())
            means = (chances * x).total() * (chances * y).total()
            return [ar.difference((chances * x * y).total(), means)]

        return self._evaluate(formula, precision)[0]

    def distribution(self, f: TableFunction, *, precision: Precision = None) -> dict[Any, Any]:
        """The probability of each value of ``f(counts)``. A tuple of values gives a joint law.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> hx.Dirichlet(theta=1).partitions(3).distribution(lambda sizes: (len(sizes), max(sizes)))
        {(1, 3): mpq(1,3), (2, 2): mpq(1,2), (3, 1): mpq(1,6)}
        """
        read_function(f, "f")

        def image(listing: Listing) -> Listing:
            return Listing.gathered(outcomes_of(f, listing.outcomes), listing.chances)

        law = dict(zip(*self._chances(image, precision), strict=True))
        return {value: law[value] for value in in_order(law)}

    def given(self, event: TableFunction) -> PartitionLaw:
        """The law given that ``event(counts)`` is true.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> hx.Dirichlet(theta=1).partitions(3).given(lambda sizes: 1 in sizes).expect(len)
        mpq(9,4)
        """
        source = Conditional(self._source, read_function(event, "event"))
        return PartitionLaw(source, self._precision)

    @request()
    def estimate(
        self, size: int = 10_000, *, rng: Seed = None, workers: Workers = None
    ) -> SampledPartitions:
        """The same methods by simulation, at any size. Each result is an `Estimate`.

        A law that is `given` an event keeps only the draws that meet it. After data, the families
        must be of Gibbs type and the base diffuse.

        Parameters
        ----------
        size
            The number of independent draws. The errors fall as its square root.
        rng, workers
            The seed, which alone determines the result; and a number of threads or an ``Executor``.

        Examples
        --------
        The largest of the cycles of a random permutation has about 62.4% of the items.

        >>> import hssm_exact as hx
        >>> largest = hx.Dirichlet(theta=1).partitions(1000).estimate(rng=0).expect(max)
        >>> abs(largest.value - 624.6) < 4 * largest.error
        True
        """
        size = read_integer(size, "size", least=10)
        return SampledPartitions(
            self._source.title, self._source.sample(size, read_rng(rng), workers)
        )
