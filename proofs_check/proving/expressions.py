"""sympy's expressions as formulas: a guessed closed form, a family's parameter, a certificate."""

import functools
import operator
from collections.abc import Callable, Mapping

import sympy

from ..terms import Size, Value, factorial, product
from .cases import Stuck


def value_of(
    expression: sympy.Expr, named: Mapping[str, Value], lift: Callable[[object], Value]
) -> Value:
    """The expression as a term, with sympy's meanings. ``named`` gives its symbols their values."""

    def of(part: sympy.Expr) -> Value:
        return value_of(part, named, lift)

    if expression.is_Rational:
        return lift(expression)
    if expression.is_Symbol and str(expression) in named:
        return named[str(expression)]
    if expression.is_Add or expression.is_Mul:
        join = operator.add if expression.is_Add else operator.mul
        return functools.reduce(join, map(of, expression.args))
    if isinstance(expression, sympy.Piecewise):
        for piece, condition in expression.args:
            if condition == sympy.true or _holds(condition, of):
                return of(piece)
    base, exponent = expression.as_base_exp()
    if isinstance(base, sympy.factorial) and exponent.is_Integer:
        n = of(base.args[0])
        reciprocal = 1 / lift(factorial(n)) if n >= 0 else lift(0)
        return reciprocal ** -int(exponent)
    if expression.is_Pow:
        return of(base) ** of(exponent)
    return _value_of_product(expression, named, lift)


def _holds(condition: sympy.Basic, of: Callable[[sympy.Expr], Value]) -> bool:
    if not isinstance(condition, sympy.Eq):
        raise Stuck(f"the cases of a sympy expression must be equations, not {condition}")
    return of(condition.lhs) == of(condition.rhs)


def _value_of_product(
    expression: sympy.Expr, named: Mapping[str, Value], lift: Callable[[object], Value]
) -> Value:
    if isinstance(expression, sympy.RisingFactorial):
        x, count = (value_of(part, named, lift) for part in expression.args)
        return lift(_in_either_direction(lambda i: x + i, 0, count - 1))
    if isinstance(expression, sympy.Product) and len(expression.limits) == 1:
        ((variable, *ends),) = expression.limits

        def factor(i: Size) -> Value:
            return value_of(expression.function, {**named, str(variable): lift(i)}, lift)

        return lift(_in_either_direction(factor, *(value_of(end, named, lift) for end in ends)))
    raise Stuck(
        "a formula may use its arguments, and of sympy's functions the factorial, the rising "
        f"factorial and the product; not {expression}"
    )


def _in_either_direction(factor: Callable[[Size], Value], first: Size, last: Size) -> Value:
    """To sympy, a product of negative length is 1 over the factors that it lacks."""
    if last >= first - 1:
        return product(factor, first, last)
    return 1 / product(factor, last + 1, first - 1)
