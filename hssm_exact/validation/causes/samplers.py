"""Why a sample failed: a wrong model or habit that would have given these very draws."""

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from gmpy2 import mpq

from ...arithmetic.text import decimal_text, plain_text
from ...counts.count_law import CountLaw
from ...fitting.roots import find_root
from ...guards.arguments import read_rational
from ...models.described import Described
from ...models.hssm import HSSM
from ...models.model import Model
from ..draws.labels import distinct
from ..draws.tested import Statistic
from .effort import spare_effort

#: A parameter's name, its value, and the model with another value in its place.
_FreeParameter: TypeAlias = tuple[str, mpq, Callable[[mpq], Model]]

_MOST_PARAMETERS = 8
_MOST_DIGITS = 5


def sorted_labels(labels: np.ndarray, leaves: list[int]) -> bool:
    """Whether in every draw and group each cluster's customers stand together."""
    groups = np.split(labels, np.cumsum(leaves)[:-1], axis=1)
    runs = [
        ((g[:, 1:] != g[:, :-1]).sum(axis=1) + 1, distinct(g), g.shape[1]) for g in groups if g.size
    ]
    could_differ = any(((k > 1) & (k < n)).any() for _, k, n in runs)
    return could_differ and all((found == k).all() for found, k, _ in runs)


def other_models(model: Model, clusters: Statistic, fits: Callable[[Model], bool]) -> list[str]:
    """The models near this one that pass every test."""
    found = []
    with spare_effort(), contextlib.suppress(ValueError):
        if isinstance(model, HSSM) and fits(
            dataclasses.replace(model, top=model.bottom, bottom=model.top)
        ):
            return ["swapped: the draws fit the model with its top and bottom swapped"]
    for name, value, build in itertools.islice(_parameters(model), _MOST_PARAMETERS):
        with spare_effort(), contextlib.suppress(ValueError):
            root = _matching_mean(value, build, clusters)
            for digits in range(1, _MOST_DIGITS + 1):
                rounded = read_rational(decimal_text(root, digits), name)
                with contextlib.suppress(ValueError):
                    if fits(build(rounded)):
                        found.append(
                            f"{name} = {plain_text(rounded)} in place of {plain_text(value)}"
                        )
                        break
    return [f"parameter: the draws fit {', or '.join(found)}"] if found else []


def _parameters(thing: object, prefix: str = "") -> Iterator[_FreeParameter]:
    """The rational parameters of a model, at any depth."""
    if isinstance(thing, tuple):
        parts = {str(i): part for i, part in enumerate(thing) if isinstance(part, Described)}
    else:
        parts = (
            thing._arguments()
            if isinstance(thing, Described) and dataclasses.is_dataclass(thing)
            else {}
        )

    def rebuilt(key: str, inner: Callable[[mpq], object]) -> Callable[[mpq], Model]:
        if isinstance(thing, tuple):
            return lambda x: (*thing[: int(key)], inner(x), *thing[int(key) + 1 :])  # type: ignore[return-value]
        return lambda x: dataclasses.replace(thing, **{key: inner(x)})  # type: ignore[type-var, return-value]

    for key, part in parts.items():
        if isinstance(part, mpq):
            yield prefix + key, part, rebuilt(key, lambda x: x)
        for name, value, inner in _parameters(part, f"{prefix}{key}_"):
            yield name, value, rebuilt(key, inner)


def _matching_mean(start: mpq, build: Callable[[mpq], Model], clusters: Statistic) -> mpq:
    """The parameter at which the mean number of clusters is the sample's."""
    target = np.average(np.array(list(clusters.seen), float), weights=list(clusters.seen.values()))

    def mean(x: float) -> float:
        law = clusters.law(build(read_rational(f"{x:.8g}", "a parameter")))
        assert isinstance(law, CountLaw)
        return float(law.mean(precision=8))

    return mpq(find_root(mean, float(target), 1e-3, float(start)))
