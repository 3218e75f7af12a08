"""The summary in a terminal."""

import itertools
from collections.abc import Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ..claim import HOLDS, NOT_CHECKABLE, REFUTED, UNDECIDED, Result
from ..evidence import OUTCOMES, Evidence
from . import COURTESY, tally

_STYLES = {HOLDS: "green", REFUTED: "red", UNDECIDED: "yellow", NOT_CHECKABLE: "dim"}


def show(results: Sequence[Result], in_full: bool) -> None:
    """Every claim with its evidence; or the verdicts, the findings' witnesses, and Table 2."""
    console = Console(markup=False, highlight=False)
    console.width = console.width if console.is_terminal else 110
    if in_full:
        for result in results:
            _in_full(console, result)
    else:
        _summary(console, results)
    console.print(Text(tally(results) + ".", "bold"), COURTESY)
    surprises = [result for result in results if not result.as_recorded]
    for result in surprises:
        console.print(
            Text(
                f"NOT AS RECORDED: {result.claim.id}, expected {result.claim.recorded}", "bold red"
            )
        )
        if not in_full:
            _in_full(console, result)
    if not surprises:
        console.print("Every verdict is the recorded one.")


def _verdict(result: Result) -> Text:
    return Text(
        result.verdict + " (last digit)" * (result.severity == "last-digit"),
        _STYLES[result.verdict],
    )


def _summary(console: Console, results: Sequence[Result]) -> None:
    grid = Table.grid(padding=(0, 2))
    for verdict in (HOLDS, UNDECIDED, NOT_CHECKABLE):
        if ids := [result.claim.id for result in results if result.verdict == verdict]:
            grid.add_row(Text(verdict, _STYLES[verdict]), ", ".join(ids))
    findings = Table.grid(padding=(0, 2))
    findings.add_column(no_wrap=True)
    findings.add_column(no_wrap=True)
    for result in results:
        if result.verdict == REFUTED:
            findings.add_row(_verdict(result), result.claim.id, result.witness)
    console.print(grid, "", findings, "")
    table = Table(title="Table 2: two groups of 50", title_justify="left", box=None)
    rows = [(r.claim.id, r.evidence[0].table) for r in results if r.claim.place == "Table 2"]
    for id, cells in rows:
        for name in ["claim", *cells[0]] if cells and not table.columns else []:
            table.add_column(name, justify="left" if name in ("claim", "", "verdict") else "right")
        for first, row in zip(itertools.chain([id], itertools.repeat("")), cells[1:], strict=False):
            table.add_row(first, *row)
    console.print(table, "")


def _in_full(console: Console, result: Result) -> None:
    claim = result.claim
    console.print(Text(f"{claim.id} ({claim.place}): ", "bold") + _verdict(result))
    for text in filter(None, (claim.statement, claim.assumptions, claim.note)):
        console.print(Padding(text, (0, 2), expand=False))
    _evidence(console, result.evidence)
    if claim.correction:
        console.print(Padding(f"Corrected: {claim.correction}", (0, 2), expand=False))
        _evidence(console, result.correction_evidence)
    console.print()


def _evidence(console: Console, items: Sequence[Evidence]) -> None:
    for item in items:
        line = f"{OUTCOMES[item.passed]} [{item.grade}] {item.range}" + f": {item.detail}" * bool(
            item.detail
        )
        console.print(Padding(line, (0, 4), expand=False))
        if item.table:
            table = Table(*item.table[0], box=None)
            for row in item.table[1:]:
                table.add_row(*row)
            console.print(Padding(table, (0, 5), expand=False))
