"""The mutants of a source file: cosmic-ray's operators, and two slips usual in formulas."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

#: One replacement for each operator. Most of the others, such as + to <<, only raise TypeError.
_CHOSEN = re.compile(
    r"core/(ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|FloorDiv_Mul|Pow_Mul)"
    r"|ReplaceComparisonOperator_(Lt_LtE|LtE_Lt|Gt_GtE|GtE_Gt|Eq_NotEq|NotEq_Eq)"
    r"|ReplaceUnaryOperator_Delete_(USub|Not)|AddNot|NumberReplacer"
    r"|Replace(AndWithOr|OrWithAnd|TrueWithFalse|FalseWithTrue))"
)

#: A file, function, call or variable with such a name is no formula: it prices, reads or shows.
_NO_FORMULA = re.compile(
    r"foresee|feasible|price|cost|cheapest|about_how_many|^_?width$"
    r"|require|^_?read|__post_init__|^names$"
    r"|__repr__|__str__|_repr_|_text$|plot|^display$|^described$",
    re.IGNORECASE,
)

#: The others that are no formulas, as ``module`` or ``module:function`` within the library.
LISTED = {
    name
    for group in tomllib.loads(Path(__file__).with_name("no_formula.toml").read_text()).values()
    for name in group["names"]
}


class DropOperand:
    """Leave out one factor of a product, or one term of a sum."""

    def _places(self, node: Any) -> list[int]:
        if node.type not in ("term", "arith_expr"):
            return []
        first = [0] if node.children[1] in ("*", "+") else []
        return [*first, *range(1, len(node.children), 2)]

    def mutation_positions(self, node: Any) -> list[Any]:
        return [(node.children[place].start_pos, node.end_pos) for place in self._places(node)]

    def mutate(self, node: Any, index: int) -> Any:
        place, prefix = self._places(node)[index], node.get_first_leaf().prefix
        del node.children[place : place + 2]
        node.get_first_leaf().prefix = prefix
        node.type = "atom"  # so that the walk does not offer it again
        return node


class SwapLevel:
    """Take a parameter of the other level: θ₁ for θ₀, or the bottom for the top."""

    def _other(self, node: Any) -> str | None:
        if node.type != "name" or node.is_definition() or node.get_next_leaf() == "=":
            return None
        if match := re.fullmatch(r"(sigma|theta|gamma|zeta)([01])", node.value):
            other = f"{match[1]}{1 - int(match[2])}"
        else:
            other = {"top": "bottom", "bottom": "top"}.get(node.value, "")
        function = node.search_ancestor("funcdef")
        known = other and function and re.search(rf"\b{other}\b", function.get_code())
        return other if known else None

    def mutation_positions(self, node: Any) -> list[Any]:
        return [(node.start_pos, node.end_pos)] if self._other(node) else []

    def mutate(self, node: Any, index: int) -> Any:
        node.value = self._other(node)
        return node


OPERATORS: dict[str, Any] = {
    name: plugins.get_operator(name)()
    for name in sorted(plugins.operator_names())
    if _CHOSEN.fullmatch(name)
} | {"DropOperand": DropOperand(), "SwapLevel": SwapLevel()}


@dataclass(frozen=True)
class Mutant:
    """One change to a file, on ``line``, in a statement of ``function`` that spans ``lines``."""

    path: Path
    operator: str
    occurrence: int
    function: str
    line: int
    lines: range

    def source(self) -> str:
        """The whole file, changed."""
        original = self.path.read_text(encoding="utf-8")
        return mutate_code(original, OPERATORS[self.operator], self.occurrence)

    def describe(self) -> str:
        """The function and the changed line, which name the mutant wherever they move to."""
        changed = self.source().splitlines()[self.line - 1]
        return f"{self.path.as_posix()}:{self.function}: {' '.join(changed.split())}"


def _ancestry(node: Any) -> Iterator[Any]:
    while node:
        yield node
        node = node.parent


def _is_no_formula(node: Any, module: str) -> bool:
    if node.type == "funcdef":
        return bool(_NO_FORMULA.search(node.name.value)) or f"{module}:{node.name.value}" in LISTED
    if node.type == "atom_expr":
        called = (c.get_previous_leaf() for c in node.children[1:] if c.children[0] == "(")
        first = node.get_first_leaf().value
        return first in ("costs", "prices") or any(_NO_FORMULA.search(x.value) for x in called)
    if node.type == "expr_stmt":
        return node.children[0].type == "name" and "price" in node.children[0].value
    if node.type == "argument":
        return node.get_first_leaf().value == "strict"  # of zip: an assertion on lengths
    if node.type == "if_stmt":  # whose only effect is an error
        return len(node.children) == 4 and node.children[3].get_code().split()[0] == "raise"
    return node.type in ("raise_stmt", "assert_stmt", "fstring", "decorator")


def _in_a_formula(node: Any, module: str) -> bool:
    ancestry = list(_ancestry(node))
    in_a_body = any(up.type == "suite" and up.parent.type == "funcdef" for up in ancestry)
    return in_a_body and not any(_is_no_formula(up, module) for up in ancestry)


def mutants_of(path: Path) -> Iterator[Mutant]:
    """Every mutant in the bodies of the file's formulas."""
    module = ".".join(path.with_suffix("").parts[1:])
    if _NO_FORMULA.search(path.stem) or module in LISTED:
        return
    nodes = list(ast_nodes(get_ast(path.read_text(encoding="utf-8"))))
    for name, operator in OPERATORS.items():
        places = ((node, start) for node in nodes for start, _ in operator.mutation_positions(node))
        for occurrence, (node, (line, _)) in enumerate(places):
            if _in_a_formula(node, module):
                statement = node.search_ancestor("simple_stmt") or node
                lines = range(statement.start_pos[0], statement.get_last_leaf().start_pos[0] + 1)
                function = node.search_ancestor("funcdef").name.value
                yield Mutant(path, name, occurrence, function, line, lines)
