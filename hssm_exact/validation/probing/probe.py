"""`probe`: look for the input that breaks someone's code."""

from __future__ import annotations

import functools
import os
import random
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence

from ...guards.arguments import read_integer, read_rational, require, show
from ...guards.errors import InputError, UndecidedError
from ...guards.number_types import Number
from ...guards.seeds import Seed, read_rng
from ..judging.callers import Caller
from ..judging.claims import Claim
from ..judging.tolerances import Tolerance
from ..quantities.columns import read_inputs
from ..quantities.quantity import Quantity
from ..quantities.subjects import ModelLike
from ..values import read_names
from .cases import Case
from .pasting import pasted_test
from .programs import Program
from .report import ProbeReport
from .search import Search
from .space import Space
from .trials import Ask, Trials

_MOST_CASES = 10**6


def probe(
    quantity: str,
    code: Callable[..., object] | Sequence[str | os.PathLike[str]] | str | os.PathLike[str],
    *,
    family: ModelLike = None,
    top: ModelLike = None,
    bottom: ModelLike = None,
    ranges: Mapping[str, object] | None = None,
    rtol: Number | None = None,
    ulps: Number | None = None,
    atol: Number | None = None,
    as_written: bool = False,
    columns: Mapping[str, str] | None = None,
    convention: str | None = None,
    inputs: str = "double",
    cases: int = 1000,
    timeout: Number = 10,
    rng: Seed = None,
    progress: Callable[[int, int], None] | None = None,
) -> ProbeReport:
    """Search for the inputs at which some code computes ``quantity`` worst.

    It surveys the family's whole domain, visiting edges and coincidences on purpose, and repeats
    and reorders calls. It then climbs towards larger errors, and shrinks a failure to the simplest.

    Parameters
    ----------
    quantity, family, top, bottom, convention
        What the code computes, as for `validate`.
    code : callable or list of str
        A function, which is called as by `validate`; an exception from it is a wrong value. Or an
        executable with its arguments, which reads CSV with a header on standard input and prints
        one value a line. It is run without a shell, and its crash or hang is a failure.
    ranges : dict, optional
        For any input, a pair ``(low, high)`` with both ends included, or one value. A parameter
        without a range runs over its whole domain, from 1e-15 to about 1e15 away from its edges.
        ``n`` is the number of customers in all: by default up to 1000, and fewer in a list.
    rtol, ulps, atol, as_written, columns, inputs
        The tolerance, and the code's own terms, as for `validate`.
    cases : int
        The size of the survey. All the stages together make about twice as many calls.
    timeout : number
        The seconds that an executable may take for one row.
    rng : int or numpy.random.Generator, optional
        The seed, which fixes the whole search.
    progress : callable, optional
        Called with the number of calls so far, and 0 for the total, which is not known.

    Returns
    -------
    ProbeReport

    Examples
    --------
    >>> from math import factorial
    >>> def pmf(n):  # of one cluster, at theta = 1
    ...     return float(factorial(n - 1)) / float(factorial(n))
    >>> report = probe("pmf", pmf, family="dp:theta=1", ranges={"k": 1}, cases=200, rng=0)
    >>> report.passed, report.smallest["n"], report.safe
    (False, 171, ['n <= 170'])
    """
    what = Quantity.read(quantity, family, top, bottom, convention)
    tolerance = Tolerance.read(what.log, rtol, ulps, atol, as_written)
    space, names = Space(what, ranges, read_inputs(inputs)), read_names(what, columns)
    size = read_integer(cases, "cases", least=1)
    seconds = read_rational(timeout, "timeout")
    require(size <= _MOST_CASES, "cases", cases, f"at most {_MOST_CASES}")
    require(0 < seconds <= 10**6, "timeout", timeout, "positive, and at most 1e6 seconds")
    generator = random.Random(int(read_rng(rng).integers(2**63)))
    taken = what.with_k(space.columns)
    subject: Callable[..., object] | Program
    if callable(code):
        caller = Caller(what, code, taken, space.fixed, names, space.doubles)
        subject, trials = code, Trials(space, tolerance, _calling(caller), remembers=True)
    elif isinstance(code, str | os.PathLike | list | tuple):
        command = code if isinstance(code, list | tuple) else [code]
        header = {column: names.get(column, column) for column in taken}
        subject = Program(command, header, float(seconds), space.doubles)
        trials = Trials(space, tolerance, subject.runs, remembers=False)
    else:
        raise InputError(f"code must be a function, or a command as a list, got {show(code)}")
    trials.progress = progress or trials.progress
    Search(trials, size, generator).run()
    if not trials.by_case:
        raise trials.refusal or UndecidedError(f"all inputs {' or '.join(trials.skipped)}")
    options = {"family": family, "top": top, "bottom": bottom, "convention": convention}
    given: dict[str, object] = {"rtol": rtol, "ulps": ulps, "atol": atol, "columns": columns}
    given |= {"as_written": as_written or None, "inputs": None if space.doubles else inputs}
    given = {name: value for name, value in (options | given).items() if value is not None}
    return ProbeReport(trials, functools.partial(pasted_test, space, subject, given))


def _calling(caller: Caller) -> Ask:
    def answers(cases: Sequence[Case]) -> Iterator[tuple[Case, Claim]]:
        for case in cases:
            # Extreme inputs would bring a warning each; the report says what came of them.
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                (claim,) = caller.claims(case.point, [case.k])
            yield case, claim

    return lambda cases: [answers(cases)]
