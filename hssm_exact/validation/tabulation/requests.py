"""`Request`: everything that decides a table's rows, and the command that records it."""

from __future__ import annotations

import contextlib
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ...arithmetic.precision import DEFAULT_DIGITS, Precision, read_precision
from ...guards.arguments import show
from ...guards.errors import InputError, TooLargeError, UndecidedError
from ..quantities.columns import Point, as_doubles, blaming_doubles, input_text, read_inputs
from ..quantities.grids import Grid
from ..quantities.quantity import Quantity
from ..quantities.subjects import ModelLike
from .rounding import value_texts

#: Some points, each with its values of ``k``.
Piece: TypeAlias = list[tuple[Point, Sequence[int]]]

_PIECE_WEIGHT = 1000  # customers and rows: enough work to be worth sending to a worker


@dataclass(frozen=True)
class Formula:
    """How to turn points into rows. It is all that a worker needs."""

    quantities: tuple[Quantity, ...]
    precision: Precision
    doubles: bool

    @contextlib.contextmanager
    def at(self, point: Point) -> Iterator[Point]:
        """The point that the values are for. An error names it."""
        try:
            yield as_doubles(point) if self.doubles else point
        except (InputError, TooLargeError, UndecidedError) as error:
            place = ", ".join(f"{c} = {input_text(value)[:40]}" for c, value in point.items())
            raise type(error)(f"at {place}: {blaming_doubles(error, self.doubles)}") from None

    def rows(self, task: tuple[int, Piece]) -> tuple[int, list[str]]:
        """A numbered piece's rows, each as its cells joined by commas."""
        (index, piece), rows = task, []
        for point, ks in piece:
            with self.at(point) as meant:
                values = [value_texts(q, meant, ks, self.precision) for q in self.quantities]
            shared = ",".join(map(input_text, point.values()))
            places = [list(map(str, ks))] if self.quantities[0].by_k else []
            rows += [f"{shared},{','.join(cells)}" for cells in zip(*places, *values, strict=True)]
        return index, rows


@dataclass(frozen=True)
class Request:
    """One or more quantities over a grid."""

    formula: Formula
    grid: Grid

    @classmethod
    def read(
        cls,
        quantity: str,
        models: tuple[ModelLike, ModelLike, ModelLike],
        grid: Mapping[str, object] | None,
        preset: str | None,
        precision: Precision,
        inputs: str,
        convention: str | None,
    ) -> Request:
        """From the arguments of `write_table`; ``models`` are its family, top and bottom."""
        names = str(quantity).split(",")
        first, *others = quantities = [Quantity.read(x, *models, convention) for x in names]
        alike = all((q.columns, q.by_k) == (first.columns, first.by_k) for q in others)
        if not alike or len(set(map(str, quantities))) < len(names):
            raise InputError(
                f"quantities side by side must differ, and have the same columns: {show(quantity)}"
            )
        digits = read_precision(precision) or DEFAULT_DIGITS
        return cls(
            Formula(tuple(quantities), digits, read_inputs(inputs)), Grid.read(first, grid, preset)
        )

    @classmethod
    def recorded(cls, command: object) -> Request:
        """The inverse of `command`. Nothing is run."""
        try:
            program, verb, quantity, *options = shlex.split(str(command))
            pairs = [option.removeprefix("--").split("=", 1) for option in options]
            given = dict(pairs)
            grid = dict(x.split("=", 1) for key, x in pairs if key == "grid")
            precision, inputs = given["precision"], given["inputs"]
        except (ValueError, KeyError):
            program = verb = ""
        if (program, verb) != ("hssm-exact", "table"):
            raise InputError(f"the table was not made by a command, but by {show(command)}")
        models = given.get("family"), given.get("top"), given.get("bottom")
        digits = read_precision(int(precision[:20]) if precision.isdecimal() else precision)
        preset, convention = given.get("preset"), given.get("convention")
        return cls.read(quantity, models, grid, preset, digits, inputs, convention)

    @property
    def by_name(self) -> bool:
        """Whether its text says all about the model, as it does not for an object."""
        subject = self.grid.quantity.subject
        return subject is None or bool(subject.options)

    @property
    def headers(self) -> dict[str, str]:
        """The columns of values, each with its symbol in LaTeX."""
        quantities = self.formula.quantities
        return {str(q) if len(quantities) > 1 else "value": q.symbol for q in quantities}

    @property
    def columns(self) -> list[str]:
        """All the columns."""
        return [*self.grid.columns, *self.headers]

    def about(self) -> dict[str, object]:
        """What a table says of its values."""
        quantities = self.formula.quantities
        return {
            "quantity": ",".join(map(str, quantities)),
            "definition": "; ".join(q.definition(self.grid.columns) for q in quantities),
            "precision": str(self.formula.precision),
            "inputs": "double" if self.formula.doubles else "decimal",
        }

    def command(self, *more: str) -> str:
        """The command that makes the table; for an object, what stands in its place."""
        what, about = self.grid.quantity, self.about()
        words = [str(about["quantity"]), *what.options, *self.grid.options]
        words += [f"--{key}={about[key]}" for key in ("precision", "inputs")]
        if not self.by_name:
            return f"write_table for {what.subject}: {shlex.join(words)}"
        return shlex.join(["hssm-exact", "table", *words, *more])

    def pieces(self) -> Iterator[tuple[int, Piece]]:
        """The grid in numbered pieces of about equal work."""
        index, weight = 0, 0
        piece: Piece = []
        for point, ks in self.grid.laws():
            piece.append((point, ks))
            with self.formula.at(point):
                weight += 5 + max(len(ks), self.grid.quantity.customers(point))
            if weight >= _PIECE_WEIGHT:
                yield index, piece
                index, piece, weight = index + 1, [], 0
        if piece:
            yield index, piece
