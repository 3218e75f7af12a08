"""How a frozen dataclass of parameters reads them and shows itself."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar, dataclass_transform

from gmpy2 import mpq

from ..arithmetic.text import exact_text, short_latex
from ..guards.arguments import alike, is_symbolic, read_number, read_rational
from ..guards.number_types import Parameter

_GREEK = {"beta", "gamma", "sigma", "theta", "zeta", "alpha", "kappa"}

_Built = TypeVar("_Built")
_Builder = TypeVar("_Builder", bound=Callable[..., object])


class Named(NamedTuple):
    """How to build something from named parameters."""

    build: Callable[..., object]
    parameters: tuple[str, ...]


#: The families that commands and tables know; `named` fills it.
NAMED_FAMILIES: dict[str, Named] = {}


def named(name: str) -> Callable[[_Builder], _Builder]:
    """Register a family's class, or a function that builds one, for commands and tables."""

    def register(build: _Builder) -> _Builder:
        arguments = inspect.signature(build).parameters.values()
        names = tuple(x.name for x in arguments if x.kind != x.VAR_KEYWORD)
        NAMED_FAMILIES[name] = Named(build, names)
        return build

    return register


@dataclass_transform(
    kw_only_default=True, frozen_default=True, field_specifiers=(dataclasses.field,)
)
def by_keywords(cls: type[_Built]) -> type[_Built]:
    """Make a `Described` class a frozen dataclass, whose fields are given by keyword."""
    return dataclasses.dataclass(frozen=True, kw_only=True, repr=False)(cls)


class Described:
    """A mixin for dataclasses with ``frozen=True, repr=False``."""

    def _store(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _read(self, *names: str, symbols: bool = True) -> tuple[Parameter, ...]:
        """Replace these fields by exact numbers, and return those."""
        reader = read_number if symbols else read_rational
        values = alike(*(reader(getattr(self, name), name) for name in names))
        self._store(**dict(zip(names, values, strict=True)))
        return values

    def _arguments(self) -> dict[str, object]:
        if dataclasses.is_dataclass(self):
            names = [field.name for field in dataclasses.fields(self) if field.init]
        else:
            names = [name for name in vars(self) if not name.startswith("_")]
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={_source(x)}" for name, x in self._arguments().items())
        return f"{type(self).__name__}({arguments})"

    def _latex(self) -> str:
        arguments = (
            (f"\\{name}" if name in _GREEK else _upright(name)) + f" = {_typeset(value)}"
            for name, value in self._arguments().items()
        )
        listed = r",\; ".join(arguments)
        return rf"\mathrm{{{type(self).__name__}}}\left({listed}\right)"

    def _repr_latex_(self) -> str:
        return f"${self._latex()}$"


def _source(value: object) -> str:
    if isinstance(value, mpq):
        return str(value) if value.denominator == 1 else repr(exact_text(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_source(x)}" for key, x in value.items()) + "}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_source, value))}]"
    return str(getattr(value, "__name__", value))


def _upright(text: str) -> str:
    kept = "".join(c if c.isalnum() or c in ".,:/-()" else " " for c in text)
    return rf"\text{{{' '.join(kept.split())[:80]}}}"


def _typeset(value: object) -> str:
    if isinstance(value, Described):
        return value._latex()
    if isinstance(value, tuple) and all(isinstance(x, Described) for x in value):
        return (
            r"\left["
            + r",\; ".join(map(_typeset, value[:6]))
            + (r",\; \ldots" if len(value) > 6 else "")
            + r"\right]"
        )
    if isinstance(value, mpq) and "." in exact_text(value)[:12] and len(exact_text(value)) < 12:
        return short_latex(float(value))
    if isinstance(value, mpq) or is_symbolic(value):
        return short_latex(value)
    return _upright(_source(value).replace("'", ""))
