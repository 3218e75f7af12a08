"""Tables 2 and 3: every cell against the exact value and a simulation."""

import functools
from fractions import Fraction
from typing import Any

import hssm_exact as hx

from ..claim import HOLDS, REFUTED, Claim, Run
from ..evidence import Evidence, fits
from ..settings import TABLE_2, TABLE_3, Row, label

_COLUMNS = ("E[D_i]", "V[D_i]", "E[D]", "V[D]")
_SIZES = (50, 50)

#: Rows as they should read. The checks hold these to the exact values too.
CORRECTED = {
    "table-2-hdp": "25.0 9.0 40.8 17.2",
    "table-2-hgp-1": "25.1 12.1 40.1 30.5",
    "table-2-hgp-2": "25.0 30.8 40.6 99.0",
    "table-3-a-hdp": "5.06 2.46",
    "table-3-a-hpyp": "5.19 3.82",
    "table-3-a-hgp": "5.13 2.04",
    "table-3-a-hdpyp": "5.02 2.81",
    "table-3-a-hpydp": "5.02 3.14",
    "table-3-a-hgdp": "5.03 1.98",
    "table-3-a-hgpyp": "5.03 2.24",
    "table-3-b-hdp": "10.02 4.78",
    "table-3-b-hpyp": "10.17 6.71",
    "table-3-b-hgp": "10.02 4.54",
    "table-3-b-hdpyp": "8.97 4.77",
    "table-3-b-hpydp": "10.03 5.16",
    "table-3-b-hgdp": "10.02 4.37",
}


def _laws(row: Row) -> dict[int | None, hx.CountLaw]:
    groups = (0, None)[: len(row.cells.split()) // 2]
    return {group: row.model.num_clusters(_SIZES, group=group) for group in groups}


def units_off(cell: str, exact: Any) -> int:
    """By how many units of its last digit a printed number differs from the rounded true one."""
    scale = 10 ** len(cell.partition(".")[2])
    return abs(int(int(Fraction(cell) * scale) - round(exact * scale)))


def _cells(run: Run, row: Row, beside_simulation: bool) -> Evidence:
    laws, cells = _laws(row), row.cells.split()
    exact = [moment for law in laws.values() for moment in (law.mean(), law.var())]
    errors = list(map(units_off, cells, exact))
    shown = [f"{hx.Ball(x, x):.4f}" for x in exact]
    faults = [
        f"{name} is {x}, printed {cell}"
        for name, x, cell, off in zip(_COLUMNS, shown, cells, errors, strict=False)
        if off
    ]
    table: tuple[tuple[str, ...], ...] = ()
    if beside_simulation:
        samples = [_draws(row.model, group, run) for group in laws]
        simulated = [f"{x:.4f}" for draws in samples for x in (draws.mean(), draws.var())]
        verdicts = [
            "right" if off == 0 else "last digit" if off < 10 else "wrong" for off in errors
        ]
        table = (
            ("", "exact", "simulated", "printed", "verdict"),
            *zip(_COLUMNS, shown, simulated, cells, verdicts, strict=False),
        )
    return Evidence(
        "exact",
        "each cell against the exact value, rounded",
        not faults,
        "; ".join(faults),
        table,
        max(errors) < 10,
    )


def _draws(model: hx.HSSM, group: int | None, run: Run) -> Any:
    return model.sample_num_clusters(_SIZES, group=group, size=run.pick(10**6, 10**7), rng=run.rng)


def _simulated(run: Run, row: Row) -> Evidence:
    samples = (
        (f"group {group}", _draws(row.model, group, run), law) for group, law in _laws(row).items()
    )
    return fits("the exact laws against the franchise sampler", samples)


def _listed(cells: str) -> str:
    names = ("E[D_{i,t}]", "V[D_{i,t}]", "E[D_t]", "V[D_t]")
    return ", ".join(f"${name}={cell}$" for name, cell in zip(names, cells.split(), strict=False))


def _claim(id: str, place: str, row: Row) -> Claim:
    printed, simulated = (
        functools.partial(_cells, row=row, beside_simulation=True),
        functools.partial(_simulated, row=row),
    )
    corrected = CORRECTED.get(id)
    return Claim(
        id,
        place,
        f"For {label(row.model)}, {_listed(row.cells)}.",
        [printed] if corrected else [printed, simulated],
        "Two groups of 50; the parameters exactly as printed.",
        REFUTED if corrected else HOLDS,
        f"{_listed(corrected)}." if corrected else "",
        [
            functools.partial(_cells, row=row._replace(cells=corrected), beside_simulation=False),
            simulated,
        ]
        if corrected
        else [],
    )


CLAIMS = [
    *(_claim(f"table-2-{name}", "Table 2", row) for name, row in TABLE_2.items()),
    *(
        _claim(f"table-3-{panel}-{name}", f"Table 3 ({panel})", row)
        for panel, rows in TABLE_3.items()
        for name, row in rows.items()
    ),
]
