"""Grouped observations, from lists, mappings and pandas, and their way back to the user's rows."""

# mypy: disable-error-code="import-untyped"

from __future__ import annotations

import itertools
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..guards.arguments import is_list, read_integer, read_list, show
from ..guards.errors import InputError
from ..levels.tree import pick_group
from .kernels import Observation, Reader

if TYPE_CHECKING:
    import pandas

#: A label for each observation: a Series if the data came from pandas, and otherwise an array.
Labels: TypeAlias = "np.ndarray | pandas.Series"


@dataclass(frozen=True)
class Data:
    """The observations, held group after group as the sampler needs them.

    Results list them in the user's order, in which the ``j``-th is ``values[order[j]]``; ``None``
    means the same order. For pandas, ``rows`` says of each row whether it is an observation.
    """

    names: tuple[Hashable, ...]
    sizes: tuple[int, ...]
    values: tuple[Observation, ...]
    order: np.ndarray | None = field(default=None, compare=False)
    rows: pandas.Series | None = field(default=None, compare=False)

    @classmethod
    def read(cls, data: object, group: Hashable, value: Hashable, flat: bool) -> Data:
        """From any of the forms that `Mixture` lists; only a ``flat`` prior needs no groups."""
        if isinstance(data, Data):
            return data
        if _is_table(data, flat):
            found = _from_pandas(data, group, value, flat)
        elif group is not None or value is not None or hasattr(data, "columns"):
            raise InputError(
                "a table must be a pandas DataFrame, with its columns named by group= and value=; "
                f"got {type(data).__name__}"
            )
        else:
            found = _from_groups(data, flat)
        if not found.values:
            raise InputError("data must have at least one observation")
        return found

    @classmethod
    def from_rows(
        cls, names: Sequence[Hashable], owners: Sequence[int], values: Sequence[Observation]
    ) -> Data:
        """From each observation's value, and the place of its group in ``names``."""
        places = np.array(owners, np.int64)
        grouped, sizes = np.argsort(places, kind="stable"), np.bincount(places)
        order = None if (np.diff(places) >= 0).all() else np.argsort(grouped)
        return cls(tuple(names), tuple(sizes.tolist()), tuple(values[j] for j in grouped), order)

    def exactly(self, reader: Reader) -> Data:
        """With each value as ``reader`` gives it."""
        values = []
        for owner, value in zip(self.owners, self.values, strict=True):
            try:
                values.append(reader(value))
            except InputError as error:
                raise InputError(f"in data[{self.names[owner]!r}]: {error}") from None
        return replace(self, values=tuple(values))

    def index(self, group: Hashable) -> int:
        """The place of a group, given by its name or its place."""
        if group in self.names:
            return self.names.index(group)
        if isinstance(group, str | tuple):
            raise InputError(f"there is no group {group!r}; the groups are {show(self.names)}")
        return pick_group(range(len(self.names)), [read_integer(group, "group")], 0)

    @property
    def owners(self) -> list[int]:
        """The group of each of ``values``."""
        return [group for group, size in enumerate(self.sizes) for _ in range(size)]

    @property
    def places(self) -> np.ndarray:
        """``order``, written out."""
        return np.arange(len(self.values)) if self.order is None else self.order

    @property
    def left_out(self) -> int:
        """How many rows lack a value or a group."""
        return 0 if self.rows is None else len(self.rows) - len(self.values)

    def by_row(self, labels: np.ndarray) -> Labels:
        """Labels in the user's order, on the index of the user's rows if there is one."""
        if self.rows is None:
            return labels
        import pandas

        column = pandas.Series(pandas.NA, self.rows.index, "Int64", "cluster")
        column[self.rows.to_numpy()] = labels
        return column


def _from_groups(data: object, flat: bool) -> Data:
    if isinstance(data, Mapping):
        named = dict(data)
    else:
        entries = read_list(data, "data")
        named = dict(enumerate([entries] if flat and not any(map(is_list, entries)) else entries))
    groups = [
        read_list(ys, f"data[{name!r}], a group of observations,") for name, ys in named.items()
    ]
    return Data(tuple(named), tuple(map(len, groups)), tuple(itertools.chain(*groups)))


def _is_table(data: object, flat: bool) -> bool:
    """Whether it is a frame, a groupby or, for a flat prior, a column. This never loads pandas."""
    if (pandas := sys.modules.get("pandas")) is None:
        return False
    if isinstance(data, pandas.Series):
        return flat and not any(map(is_list, data))
    kinds = pandas.api.typing
    return isinstance(data, pandas.DataFrame | kinds.DataFrameGroupBy | kinds.SeriesGroupBy)


def _from_pandas(data: pandas.DataFrame, group: Hashable, value: Hashable, flat: bool) -> Data:
    import pandas

    if isinstance(data, pandas.DataFrame) and group is not None:
        if group == value:
            raise InputError("the group and the value must be different columns")
        data = data.groupby(_column(data, group, "group"), observed=True)
    elif group is not None:
        raise InputError("group= names a column of a DataFrame; a groupby has its groups already")
    grouped = not isinstance(data, pandas.DataFrame | pandas.Series)
    table = data.obj if grouped else data
    if isinstance(table, pandas.Series) and value is not None:
        raise InputError("value= names a column of a DataFrame; this is one column already")
    column = table if isinstance(table, pandas.Series) else _column(table, value, "value")
    if grouped:
        names = [name for name, part in data if len(part)]
        codes = data.ngroup().to_numpy(float)
    elif flat:
        names, codes = [0], np.zeros(len(column))
    else:
        raise InputError("a hierarchy needs groups: name their column with group=")
    kept = column.notna().to_numpy() & (codes >= 0)  # a row without a group has the code NaN
    named = dict(zip(np.unique(codes[codes >= 0]), names, strict=True))
    present, owners = np.unique(codes[kept], return_inverse=True)
    found = Data.from_rows([named[c] for c in present], owners.tolist(), column[kept].tolist())
    return replace(found, rows=pandas.Series(kept, column.index))


def _column(table: pandas.DataFrame, name: Hashable, role: str) -> pandas.Series:
    if list(table.columns).count(name) != 1:
        raise InputError(
            f"{role}= must name one of the columns {show(list(table.columns))}, got {show(name)}"
        )
    return table[name]
