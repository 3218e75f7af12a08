"""The source of a test that repeats a failure."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable, Mapping, Sequence

from gmpy2 import mpq

import hssm_exact

from ...guards.arguments import read_rational
from .cases import Case
from .programs import Program
from .space import Space


def pasted_test(
    space: Space,
    code: Callable[..., object] | Program,
    options: Mapping[str, object],
    cases: Sequence[Case],
) -> str:
    """A test for pytest that makes these calls in order. ``options`` are those of `validate`."""
    quantity, imports = space.quantity, ["from hssm_exact.validation import assert_matches"]
    if isinstance(code, Program):
        imports.insert(0, "import subprocess")
        options = {name: value for name, value in options.items() if name != "columns"}
        body = [
            f"rows = {code.rows(cases)!r}",
            f"command = {code.command!r}",
            "printed = subprocess.check_output(command, input=rows, text=True, "
            f"timeout={code.seconds:g}).strip()",
        ]
        name = """lambda **_: printed.splitlines()[-1].removeprefix("[1]").strip(' "')"""
        cases = cases[-1:]
    else:
        name = getattr(code, "__qualname__", "")
        module = getattr(code, "__module__", None)
        body = []
        if name.isidentifier() and module not in (None, "__main__"):
            imports.append(f"from {module} import {name}")
        name = name.rpartition(".")[2] if name.rpartition(".")[2].isidentifier() else "function"
    arguments = ", ".join(f"{key}={_source(value)}" for key, value in options.items())
    if classes := sorted(set(re.findall(r"\b[A-Z]\w+", arguments)) & set(hssm_exact.__all__)):
        imports.append(f"from hssm_exact import {', '.join(classes)}")
    for case in cases:
        inputs = {c: x for c, x in case.inputs if c not in quantity.fixed}
        inputs |= {"k": case.k} if quantity.by_k else {}
        grid = ", ".join(f"{column!r}: {_input(value)}" for column, value in inputs.items())
        call = ", ".join(filter(None, [repr(str(quantity)), name, "grid=grid", arguments]))
        body += [f"grid = {{{grid}}}", f"assert_matches({call})"]
    title = f"def test_{str(quantity).replace('-', '_')}():"
    return "\n".join([*imports, "", title, *(f"    {line}" for line in body)]) + "\n"


def _input(value: object) -> str:
    if isinstance(value, tuple):
        return repr([value])
    if not isinstance(value, mpq):
        return repr(value)
    return repr(float(value) if read_rational(float(value), "") == value else str(value))


def _source(value: object) -> str:
    if isinstance(value, type):
        return value.__name__
    return repr(
        str(value)
        if isinstance(value, numbers.Number) and type(value) not in (int, float, bool)
        else value
    )
