"""The quantities that tables hold and that values are checked against: names and columns."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...counts.count_law import CountLaw
from . import formulas
from .formulas import Function, Inputs


class Entry(NamedTuple):
    """A quantity in words and in LaTeX, and its columns after the parameters.

    ``sizes`` names the column of the customers: for one family, and for a hierarchy. ``""`` says
    that the quantity is not defined there. ``first_k`` is ``None`` where there is no column ``k``.
    """

    definition: str
    symbol: str
    sizes: tuple[str, str]
    values: Function | None
    first_k: int | None = None
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    logs: Function | None = None  # where they are quicker or surer than the values' logarithms
    parameters: tuple[str, ...] = ()  # of Stirling numbers, which have no model and no ``values``
    by_cluster: bool = False  # whether k is a cluster, and the group may be a new one


_SEEN = ("block_sizes", "counts")


def _statistics(prefix: str, law: Callable[[Inputs], CountLaw], count: Entry) -> dict[str, Entry]:
    """The entries for the law of one ``count``."""

    def entry(words: str, symbol: str, **changes: Any) -> Entry:
        definition = f"{words}, where K is {count.definition}"
        return count._replace(
            definition=definition, symbol=symbol.replace("K", count.symbol), **changes
        )

    entries = {}
    for name, sign, latex in (("pmf", "=", "="), ("cdf", "<=", r"\le"), ("sf", ">", ">")):
        values = formulas.at_each_k(law, name)
        logs = formulas.at_each_k(law, f"log{name}")
        entries[name] = entry(f"P(K {sign} k)", rf"\Pr(K {latex} k)", values=values, logs=logs)
    for name, method, operator in (("mean", "mean", "E"), ("variance", "var", "Var")):
        values, symbol = formulas.one_value(law, method), rf"\mathrm{{{operator}}}[K]"
        entries[name] = entry(f"{operator}[K]", symbol, values=values, first_k=None)
    return {prefix + name: found for name, found in entries.items()}


_CLUSTERS = Entry("the number of clusters", "K", ("n", "sizes"), None, 1, (), ("spike", "group"))
_OF_SIZE = _CLUSTERS._replace(
    definition="the number of clusters with exactly of_size customers",
    symbol="M_r",
    first_k=0,
    required=("of_size",),
)
_NEW_CLUSTERS = Entry(
    "the number of new clusters among further customers, given the counts",
    r"K_{\mathrm{new}}",
    _SEEN,
    None,
    0,
    ("further",),
    ("spike",),
)
_TABLES = Entry(
    "the number of tables, given the counts", "T", _SEEN, None, 1, (), ("spike", "group")
)
CATALOGUE = {
    "stirling": Entry(
        "S(n,k), where S(0,0) = 1 and S(n+1,k) = (n - k sigma) S(n,k) + S(n,k-1)",
        "S(n,k)",
        ("n", ""),
        None,
        1,
        optional=("shift",),
        parameters=("sigma",),
    ),
    "stirling2": Entry(
        "S(n,k), where S(0,0) = 1 and S(n+1,k) = k S(n,k) + S(n,k-1)",
        "S(n,k)",
        ("n", ""),
        None,
        1,
        optional=("shift",),
    ),
    "weight": Entry(
        "V(n,k), where EPPF(n_1..n_k) = V(n,k) prod (1 - sigma)_(n_i - 1)",
        "V(n,k)",
        ("n", ""),
        formulas.weights,
        1,
    ),
    "eppf": Entry(
        "the probability of one labelled partition with these block sizes",
        r"\mathrm{EPPF}",
        ("block_sizes", ""),
        formulas.of_the_sizes("eppf"),
        optional=("spike",),
    ),
    "partition": Entry(
        "the probability of one labelled partition; counts has a row for each group",
        r"\Pr(\mathrm{partition})",
        ("", "counts"),
        formulas.of_the_sizes("partition_probability"),
        optional=("spike",),
    ),
    "shape": Entry(
        "the probability of all partitions with these block sizes",
        r"\Pr(\mathrm{shape})",
        _SEEN,
        formulas.of_the_sizes("shape_probability"),
        optional=("spike",),
    ),
    "likelihood": Entry(
        "the probability of one labelled partition with these counts",
        "L",
        _SEEN,
        formulas.one_value(Inputs.given, "likelihood"),
        logs=formulas.one_value(Inputs.given, "log_likelihood"),
        optional=("spike",),
    ),
    "predictive": Entry(
        "the chance that the group's next customer joins cluster k, from 0; the last k is new",
        r"\Pr(\mathrm{next} = k)",
        _SEEN,
        formulas.predictive,
        0,
        ("group",),
        ("spike",),
        by_cluster=True,
    ),
    **_statistics("", formulas.clusters, _CLUSTERS),
    **_statistics("size-", formulas.clusters, _OF_SIZE),
    **_statistics("new-", formulas.new_clusters, _NEW_CLUSTERS),
    **_statistics("tables-", formulas.tables, _TABLES),
}
ALIASES = {
    "v": "weight",
    "var": "variance",
    "partitionprobability": "partition",
    "sizevar": "size-variance",
    "newvar": "new-variance",
    "tablesvar": "tables-variance",
} | {name.replace("-", ""): name for name in CATALOGUE}
