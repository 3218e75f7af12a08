"""Models as text, as in ``py:sigma=1/4,theta=29.9`` or ``dp:theta=3 over [dp:theta=1; dp]``."""

from __future__ import annotations

import importlib
import pkgutil
import re
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..guards.arguments import show
from ..guards.errors import InputError, TooLargeError
from ..guards.nesting import DEEPEST
from ..guards.number_types import Number
from . import __path__ as _folder
from .base_measures import Atoms
from .described import NAMED_FAMILIES as FAMILIES
from .described import Named
from .family import Family
from .hssm import HSSM
from .model import Model

for _module in pkgutil.iter_modules(_folder):  # each family registers itself, with `named`
    importlib.import_module(f"{__package__}.{_module.name}")

_HOW = "write FAMILY, FAMILY over BOTTOM, or [BOTTOM; BOTTOM; ...] with one for each group"


def split_name(text: str, known: Mapping[str, Named], what: str) -> tuple[str, dict[str, str]]:
    """``"py:sigma=1/4"`` as ``("py", {"sigma": "1/4"})``. Parameters may be missing."""
    if not isinstance(text, str):
        raise InputError(f"the {what} must be given by name, one of {', '.join(known)}")
    name, _, listed = (part.strip() for part in text.partition(":"))
    name = name.lower()
    if name not in known:
        raise InputError(f"unknown {what} {show(name)}; choose from {', '.join(known)}")
    given: dict[str, str] = {}
    for item in filter(str.strip, listed.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        allowed = key in known[name].parameters or (name == "finite" and key.isdecimal())
        if not equals or not allowed or key in given:
            expected = ",".join(f"{parameter}=..." for parameter in known[name].parameters)
            raise InputError(f"cannot use {show(item)} in {show(text)}; write {name}:{expected}")
        given[key] = value
    return name, given


def build_family(name: str, parameters: Mapping[str, Number]) -> Family:
    """The family of that name."""
    missing = [key for key in FAMILIES[name].parameters if key not in parameters]
    if missing:
        raise InputError(f"{name} needs {' and '.join(missing)}, as in {name}:{missing[0]}=...")
    family = FAMILIES[name].build(**parameters)
    assert isinstance(family, Family)
    return family


def read_family(text: str) -> Family:
    """The family that ``text`` names.

    >>> read_family("py:sigma=1/4,theta=29.9")
    PitmanYor(sigma='1/4', theta='29.9')
    """
    return build_family(*split_name(text, FAMILIES, "family"))


@dataclass(frozen=True)
class ModelText:
    """A model by name, whose parameters may be left out and supplied when it is built.

    Each parameter has a label, which is its name after the way to its family: ``theta`` in a flat
    family, ``top_theta`` and ``bottom_theta`` in two levels, ``bottom_top_theta`` deeper down, and
    ``bottom_0_theta`` for the first group of a list.

    >>> text = ModelText.read("dp:theta=3 over [dp; py:sigma=1/2]")
    >>> [label for label in text.labels if label not in text.fixed]
    ['bottom_0_theta', 'bottom_1_theta']
    >>> text.build({"bottom_0_theta": 1, "bottom_1_theta": 2}).bottom
    (Dirichlet(theta=1), PitmanYor(sigma='1/2', theta=2))
    """

    name: str
    given: Mapping[str, str]
    bottom: ModelText | tuple[ModelText, ...] = ()

    @classmethod
    def read(cls, text: str) -> ModelText:
        """From a family, or from families joined by ``over``."""
        if not isinstance(text, str):
            raise InputError(f"the family must be given by name, one of {', '.join(FAMILIES)}")
        tokens = deque(filter(None, map(str.strip, re.split(r"([][;]|\bover\b)", text))))

        def expect(*allowed: str) -> str:
            if not tokens or (tokens[0] not in allowed if allowed else tokens[0] in "[];"):
                raise InputError(f"cannot read the model {show(text)}; {_HOW}")
            return tokens.popleft()

        def model(depth: int) -> ModelText:
            if depth > DEEPEST:
                raise TooLargeError(f"a hierarchy has at most {DEEPEST} levels")
            name, given = split_name(expect(), FAMILIES, "family")
            if not tokens or tokens[0] != "over":
                return cls(name, given)
            expect("over")
            if not tokens or tokens[0] != "[":
                return cls(name, given, model(depth + 1))
            groups: list[ModelText] = []
            while expect(*(";]" if groups else "[")) != "]":
                groups.append(model(depth + 1))
            return cls(name, given, tuple(groups))

        whole = model(1)
        if tokens:
            raise InputError(f"cannot read the model {show(text)}; {_HOW}")
        return whole

    @classmethod
    def from_options(cls, family: str | None, top: str | None, bottom: str | None) -> ModelText:
        """From either ``family``, or ``top`` and ``bottom``, where a list needs no brackets."""
        if family and not (top or bottom):
            return cls.read(family)
        if family or not (top and bottom):
            raise InputError("give either a family, or both a top and a bottom")
        if cls.read(top).bottom:
            raise InputError(f"the top must be one family, got {show(top)}")
        listed = cls.read(f"{top} over [{bottom}]") if not bottom.strip().startswith("[") else None
        several = listed and isinstance(listed.bottom, tuple) and len(listed.bottom) > 1
        return listed if listed and several else cls.read(f"{top} over {bottom}")

    def _groups(self, prefix: str) -> list[tuple[str, ModelText]]:
        if isinstance(self.bottom, ModelText):
            return [(f"{prefix}bottom_", self.bottom)]
        return [(f"{prefix}bottom_{i}_", group) for i, group in enumerate(self.bottom)]

    def families(self, prefix: str = "") -> Iterator[tuple[str, ModelText]]:
        """Each family, from the top down, after the start of its labels."""
        yield prefix + ("top_" if self.bottom else ""), self
        for start, group in self._groups(prefix):
            yield from group.families(start)

    @property
    def labels(self) -> dict[str, str]:
        """For each label, the name of its parameter."""
        return {
            prefix + key: key
            for prefix, family in self.families()
            for key in (*FAMILIES[family.name].parameters, *family.given)
        }

    @property
    def fixed(self) -> dict[str, str]:
        """The values that came with the text, by label."""
        return {p + key: x for p, family in self.families() for key, x in family.given.items()}

    def build(
        self, values: Mapping[str, Number], base: Atoms | None = None, prefix: str = ""
    ) -> Model:
        """The model, with ``values`` by label. Only a hierarchy carries the ``base``."""
        start_of_labels = prefix + ("top_" if self.bottom else "")
        keys = (*FAMILIES[self.name].parameters, *self.given)
        supplied = {
            key: values[start_of_labels + key] for key in keys if start_of_labels + key in values
        }
        family = build_family(self.name, {**self.given, **supplied})
        groups = [group.build(values, None, start) for start, group in self._groups(prefix)]
        if not groups:
            return family
        return HSSM(
            top=family, bottom=groups if isinstance(self.bottom, tuple) else groups[0], base=base
        )
