"""Reading the range of a statement, such as ``"1 <= k <= n"``."""

import ast
import itertools
from collections.abc import Iterator, Sequence

import sympy

import hssm_exact as hx

from .cases import Case
from .quotients import Polynomial, Quotients


def region(text: str, names: Sequence[str]) -> Case:
    """The case that ``text`` describes, such as ``"1 <= k <= n, r == 0"``.

    Each comparison brings in a new size on its right. Any other of ``names`` is a parameter.
    """
    links = list(_links(text))
    parameters = tuple(name for name in names if name not in {size for _, _, size in links})
    # The runner, a slack for each size, and one for the variable of a sum.
    counters = [sympy.Symbol(f"#{i}") for i in range(len(links) + 2)]
    quotients = Quotients([*counters, *map(sympy.Symbol, parameters)])
    case = Case(quotients, parameters)
    for bound, relation, size in links:
        if size in case.sizes:
            raise hx.InputError(
                f"{size} is bounded from below twice in {text!r}; put a new size last"
            )
        least = _linear(bound, case) + (1 if isinstance(relation, ast.Lt) else 0)
        if not case.is_size(least):
            raise hx.InputError(f"the bound {ast.unparse(bound)} is not linear")
        case = case.with_size(size, least, free=not isinstance(relation, ast.Eq))
    return case


def _links(text: str) -> Iterator[tuple[ast.expr, ast.cmpop, str]]:
    """Each comparison as its bound, its relation and its size."""
    advice = f'write the sizes as in "1 <= k <= n, r == 0", from small to large; got {text!r}'
    try:
        chains = ast.parse(f"[{text}]", mode="eval").body
    except (SyntaxError, ValueError):
        raise hx.InputError(advice) from None
    for chain in chains.elts if isinstance(chains, ast.List) else [chains]:
        if not isinstance(chain, ast.Compare):
            raise hx.InputError(advice)
        pairs = itertools.pairwise([chain.left, *chain.comparators])
        for relation, (bound, size) in zip(chain.ops, pairs, strict=True):
            if isinstance(relation, ast.Eq) and not isinstance(size, ast.Name):
                bound, size = size, bound
            if not (isinstance(relation, ast.Lt | ast.LtE | ast.Eq) and isinstance(size, ast.Name)):
                raise hx.InputError(advice)
            yield bound, relation, size.id


def _linear(node: ast.expr, case: Case) -> Polynomial:
    match node:
        case ast.Constant(int(value)):
            return case.quotients.ring(value)
        case ast.Name(name) if name in case.sizes:
            return case.sizes[name]
        case ast.UnaryOp(ast.USub(), operand):
            return -_linear(operand, case)
        case ast.BinOp(left, ast.Add(), right):
            return _linear(left, case) + _linear(right, case)
        case ast.BinOp(left, ast.Sub(), right):
            return _linear(left, case) - _linear(right, case)
        case ast.BinOp(left, ast.Mult(), right):
            return _linear(left, case) * _linear(right, case)
    raise hx.InputError(f"a bound holds integers and earlier sizes only, not {ast.unparse(node)}")
