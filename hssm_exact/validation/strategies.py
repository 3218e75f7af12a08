"""Hypothesis strategies over the whole domain of each family, for tests of your own code.

They give ordinary values, the edges of the domain, values from ``1e-400`` to ``1e400`` away from an
edge, and coincidences such as ``θ = 0`` and ``θ = σ``. Failures shrink towards simple fractions.

Examples
--------
>>> from hypothesis import given, settings
>>> from hssm_exact.validation import strategies
>>> @settings(database=None, deadline=None)
... @given(strategies.families("py", "gnedin"))
... def test_two_customers(family):
...     assert family.eppf([2]) + family.eppf([1, 1]) == 1
>>> test_two_customers()
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from hypothesis import reject
from hypothesis import strategies as st

from ..guards.arguments import read_integer, show
from ..guards.errors import InputError
from ..guards.nesting import Nested
from ..models.base_measures import Atoms
from ..models.family import Family
from ..models.hssm import HSSM
from ..models.model import Model
from ..models.names import FAMILIES, build_family
from .probing.domains import Parameters, pick_parameters, pick_sizes
from .probing.picking import Outside, Picker

__all__ = ["bases", "families", "hierarchies", "parameters"]

_Picked = TypeVar("_Picked")


def parameters(family: str, *, doubles: bool = False) -> st.SearchStrategy[dict[str, Fraction]]:
    """The parameters of a family, as a dict of fractions by name.

    Parameters
    ----------
    family : str
        A name as in the commands, such as ``"py"``, ``"dp"`` or ``"gnedin"``.
    doubles : bool
        Keep to values that ``float`` converts exactly, at most ``1e15`` away from an edge and at
        least ``1e-15``.

    Examples
    --------
    >>> from hypothesis import Phase, find, settings
    >>> first = settings(database=None, phases=[Phase.generate])
    >>> find(parameters("dp"), lambda values: True, settings=first)
    {'theta': Fraction(1, 1)}
    """
    _check_names(family)

    def accepted(pick: Picker) -> Parameters:
        build_family(family, found := pick_parameters(family, pick))
        return found

    return _strategy(accepted, doubles)


def families(*names: str, doubles: bool = False) -> st.SearchStrategy[Family]:
    """Families of the named kinds.

    Parameters
    ----------
    *names : str
        As for `parameters`; all that have a name, if none is given. The laws of ``"py"``, ``"dp"``,
        ``"gnedin"`` and ``"finite"`` are rational.
    doubles : bool
        As for `parameters`.

    Examples
    --------
    >>> from hypothesis import Phase, find, settings
    >>> first = settings(database=None, phases=[Phase.generate])
    >>> find(families("dp"), lambda family: True, settings=first)
    Dirichlet(theta=1)
    """
    _check_names(*names)
    return st.one_of(
        [
            parameters(name, doubles=doubles).map(functools.partial(build_family, name))
            for name in names or FAMILIES
        ]
    )


def bases() -> st.SearchStrategy[Atoms | None]:
    """Base measures: ``None`` for a diffuse one, or up to three atoms, which may hold all the mass.

    Examples
    --------
    >>> from hypothesis import Phase, find, settings
    >>> first = settings(database=None, phases=[Phase.generate])
    >>> print(find(bases(), lambda base: True, settings=first))
    None
    """

    def atoms(pick: Picker) -> Atoms | None:
        masses: list[Fraction] = []
        for _ in range(pick.one_of((0, 0, 1, 1, 2, 3))):
            masses.append((1 - sum(masses)) * pick.number("mass", 0, 1, marks=[0, 1]))
        return Atoms(tuple(masses)) if masses else None

    return _strategy(atoms)


def hierarchies(
    family: st.SearchStrategy[Family] | None = None,
    *,
    base: st.SearchStrategy[Atoms | None] | None = None,
    levels: int = 3,
    customers: int = 6,
) -> st.SearchStrategy[tuple[HSSM, tuple[Nested, ...]]]:
    """Pairs of an `HSSM` and sample sizes that fit it.

    The groups share one bottom or have one each, their depths may differ, and some may be empty.

    Parameters
    ----------
    family, base : strategy, optional
        For each family in the tree, and for its base. By default `families` and `bases`.
    levels, customers : int
        The most levels, from 2 up, and the most customers in all.

    Examples
    --------
    >>> from hypothesis import Phase, find, settings
    >>> first = settings(database=None, phases=[Phase.generate])
    >>> pairs = hierarchies(families("dp"))
    >>> find(pairs, lambda pair: True, settings=first)
    (HSSM(top=Dirichlet(theta=1), bottom=Dirichlet(theta=1)), (1,))
    """
    levels = read_integer(levels, "levels", least=2)
    most = read_integer(customers, "customers")
    family = families() if family is None else family
    base = bases() if base is None else base

    def model(draw: st.DrawFn, levels: int, base: Atoms | None = None) -> HSSM:
        def group() -> Model:
            return model(draw, levels - 1) if levels > 2 and draw(st.booleans()) else draw(family)

        top, listed = draw(family), draw(st.sampled_from((0, 0, 0, 2, 2, 3, 1)))
        return HSSM(top=top, bottom=[group() for _ in range(listed)] or group(), base=base)

    @st.composite
    def pairs(draw: st.DrawFn) -> tuple[HSSM, tuple[Nested, ...]]:
        tree = model(draw, levels, draw(base))
        total = draw(st.integers(1, most + 1)) % (most + 1)  # none at all is not the simplest
        return tree, pick_sizes(tree, total, lambda count: draw(_below(count)))

    return pairs()


def _check_names(*names: str) -> None:
    for name in names:
        if not isinstance(name, str) or name not in FAMILIES:
            raise InputError(f"unknown family {show(name)}; choose from {', '.join(FAMILIES)}")


@st.composite
def _strategy(draw: st.DrawFn, make: Callable[[Picker], _Picked], doubles: bool = False) -> _Picked:
    try:
        return make(Picker(lambda count: draw(_below(count)), doubles=doubles))
    except (Outside, InputError):
        reject()


@functools.lru_cache(maxsize=256)
def _below(count: int) -> st.SearchStrategy[int]:
    return st.integers(0, count - 1)
