"""The model that a quantity is about: by name, as an object, or as a class of families."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from ...guards.arguments import show
from ...guards.errors import InputError
from ...models.base_measures import Atoms
from ...models.family import Family
from ...models.hssm import HSSM
from ...models.model import Model
from ...models.names import ModelText
from .columns import Input

#: What users give as ``family``, ``top`` or ``bottom``.
ModelLike: TypeAlias = str | Model | type[Family] | list[Model] | None


@dataclass(frozen=True)
class Subject:
    """A model whose parameters, if it leaves any open, are columns of a table.

    ``options`` name it on a command line, where that can be done.
    """

    source: ModelText | Model | type[Family]
    options: tuple[str, ...] = ()

    @classmethod
    def read(cls, family: ModelLike, top: ModelLike, bottom: ModelLike) -> Subject:
        """From either ``family``, or ``top`` and ``bottom``."""
        given = {"family": family, "top": top, "bottom": bottom}
        given = {option: model for option, model in given.items() if model is not None}
        if given.keys() not in ({"family"}, {"top", "bottom"}):
            raise InputError("give either a family, or both a top and a bottom")
        texts = {option: text for option, text in given.items() if isinstance(text, str)}
        if texts == given:
            options = tuple(f"--{option}={_compact(text)}" for option, text in texts.items())
            return cls(
                ModelText.from_options(*map(texts.get, ("family", "top", "bottom"))), options
            )
        if family is None:
            upper, lower = (
                ModelText.read(x).build({}) if isinstance(x, str) else x for x in (top, bottom)
            )
            return cls(HSSM(top=upper, bottom=lower))  # type: ignore[arg-type, type-var]
        if isinstance(family, Model) or (isinstance(family, type) and issubclass(family, Family)):
            return cls(family)
        raise InputError(f"family must be a name, a model or a family's class, got {show(family)}")

    def __str__(self) -> str:
        return " ".join(self.options) or getattr(self.source, "__name__", repr(self.source))

    @property
    def labels(self) -> list[str]:
        """The columns of its parameters."""
        if isinstance(self.source, type):
            arguments = inspect.signature(self.source).parameters.values()
            return [argument.name for argument in arguments if argument.default is argument.empty]
        return list(self.source.labels) if isinstance(self.source, ModelText) else []

    @property
    def fixed(self) -> dict[str, str]:
        """The parameters that came with its name."""
        return self.source.fixed if isinstance(self.source, ModelText) else {}

    @property
    def names(self) -> list[str]:
        """The names of its families, from the top down; none for an object."""
        named = self.source.families() if isinstance(self.source, ModelText) else []
        return [family.name for _, family in named]

    @property
    def depth(self) -> int:
        """How many levels it has."""
        if isinstance(self.source, ModelText):
            return 1 + max(prefix.count("bottom") for prefix, _ in self.source.families())
        return 1 if isinstance(self.source, type) else self.source._depth

    @property
    def takes_spike(self) -> bool:
        """Whether a column may give its base measure."""
        return isinstance(self.source, ModelText) or self.depth == 1

    def build(self, values: Mapping[str, Input], base: Atoms | None) -> Model:
        """The model with these parameters. Only a hierarchy carries the ``base``."""
        if isinstance(self.source, type):
            return self.source(**{label: values[label] for label in self.labels})
        return (
            self.source.build(values, base) if isinstance(self.source, ModelText) else self.source
        )


def _compact(text: str) -> str:
    return "".join(" over " if word == "over" else word for word in text.split())
