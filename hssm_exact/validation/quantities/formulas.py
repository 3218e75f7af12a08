"""The functions that give the catalogue's quantities their true values."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from ...arithmetic.interface import Arithmetic
from ...arithmetic.precision import Precision, evaluate_all
from ...counts.count_law import CountLaw
from ...guards.arguments import show
from ...guards.errors import InputError
from ...guards.number_types import Value
from ...inference.given import Given
from ...models.base_measures import Atoms, SpikeAndSlab
from ...models.counting import cluster_law
from ...models.gibbs_family import GibbsFamily
from ...models.model import Model
from ...partitions.table import read_counts
from .columns import Input, Point, singles

_FEW = 4  # so few weights are quicker one by one


class Inputs(NamedTuple):
    """One point of a table: its model, its column of sizes, all its columns, and the ``ks``."""

    model: Model
    size: Input
    point: Point
    ks: Sequence[int]

    def given(self) -> Given:
        """The model given the sizes as counts."""
        return self.model._given(read_counts(self.size), base_of(self.point))


#: Gives a value for each ``k``, or one for a quantity without ``k``.
Function: TypeAlias = Callable[[Inputs, Precision], list[Value]]


def base_of(point: Point) -> Atoms | None:
    """The base measure that a point's ``spike`` stands for."""
    return SpikeAndSlab(point["spike"]) if point.get("spike") else None


def clusters(inputs: Inputs) -> CountLaw:
    """The prior law of the number of clusters, or of those of one size."""
    model, size, point, _ = inputs
    if model._depth == 2 and isinstance(size, tuple):
        size = singles(size)
    return cluster_law(model, size, point.get("group"), None, base_of(point), point.get("of_size"))


def new_clusters(inputs: Inputs) -> CountLaw:
    """The law of the number of new clusters."""
    further = inputs.point["further"]
    return inputs.given().num_new_clusters([further] if isinstance(further, int) else further)


def tables(inputs: Inputs) -> CountLaw:
    """The posterior law of the number of tables."""
    return inputs.given().num_tables(inputs.point.get("group"))


def at_each_k(law: Callable[[Inputs], CountLaw], method: str) -> Function:
    """Such as the law's ``pmf``."""
    return lambda x, precision: list(getattr(law(x), method)(list(x.ks), precision=precision))


def one_value(owner: Callable[[Inputs], object], method: str) -> Function:
    """Such as a law's ``mean``."""
    return lambda x, precision: [getattr(owner(x), method)(precision=precision)]


def of_the_sizes(method: str) -> Function:
    """Such as the model's ``eppf``. Only a flat family takes its base measure with the call."""

    def values(inputs: Inputs, precision: Precision) -> list[Value]:
        model, size, point, _ = inputs
        base = {"base": base_of(point)} if base_of(point) and model._base is None else {}
        return [getattr(model, method)(size, precision=precision, **base)]

    return values


def predictive(inputs: Inputs, precision: Precision) -> list[Value]:
    """The chances of the next customer's cluster."""
    chances = inputs.given().predictive(inputs.point.get("group"), precision=precision)
    if max(inputs.ks) >= len(chances):
        raise InputError(f"k counts the clusters from 0, and {len(chances) - 1} is the new one")
    return [chances[k] for k in inputs.ks]


def weights(inputs: Inputs, precision: Precision) -> list[Value]:
    """``V(n, k)``."""
    family, n, _, ks = inputs
    if not isinstance(family, GibbsFamily):
        raise InputError(f"V(n, k) needs a family of Gibbs type, got {show(family)}")
    if not 1 <= min(ks) <= max(ks) <= n:
        raise InputError(f"V(n, k) needs k between 1 and n = {n}")
    level = family._level

    def formula(ar: Arithmetic) -> list[Value]:
        if len(ks) <= _FEW:
            return [level.weight(ar, n, k) for k in ks]
        width = ar.width(n, *family._parameters)
        ar.foresee(f"the weights at n = {n}", steps=20 * max(ks), held=3 * max(ks), width=width)
        row = level.weights(ar, n, range(1, max(ks) + 1))
        return [row[k - 1] for k in ks]

    return evaluate_all(formula, precision, level.kind)
