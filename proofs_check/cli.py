"""The ``hssm-verify`` command."""

import json
import multiprocessing
import os
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import track
from typer import Argument, Option

import hssm_exact as hx

from .claim import Claim, Result, gather
from .report import terminal

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)


def _catalogue() -> dict[str, Claim]:
    from .claims import CLAIMS

    return {claim.id: claim for claim in CLAIMS}


def _selected(prefixes: Sequence[str]) -> list[Claim]:
    """``prop-1`` is that claim, not ``prop-10``; a prefix that ends mid-word matches as it is."""
    claims, chosen = _catalogue(), set()
    for prefix in map(str.lower, prefixes):
        found = [id for id in claims if f"{id}-".startswith(f"{prefix}-")]
        found = found or [id for id in claims if id.startswith(prefix)]
        if not found:
            raise hx.InputError(f"no claim's id starts with {prefix!r}; see --list")
        chosen.update(found)
    return [claim for id, claim in claims.items() if id in chosen or not prefixes]


def _gather_by_id(id: str, seed: int, thorough: bool) -> Any:
    return gather(_catalogue()[id], seed, thorough)


def _results(claims: list[Claim], seed: int, thorough: bool, jobs: int) -> Iterator[Result]:
    if jobs == 1:
        yield from (Result(claim, *gather(claim, seed, thorough)) for claim in claims)
        return
    try:
        yield from _in_processes(claims, seed, thorough, jobs)
    except (BrokenExecutor, OSError) as error:  # typer would hide a broken pipe behind status 1
        raise OSError(f"a worker process failed ({error}); try --jobs 1") from None


def _in_processes(claims: list[Claim], seed: int, thorough: bool, jobs: int) -> Iterator[Result]:
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        futures = {pool.submit(_gather_by_id, claim.id, seed, thorough): claim for claim in claims}
        yield from (Result(futures[future], *future.result()) for future in as_completed(futures))
    finally:
        pool.shutdown(cancel_futures=True)


def _with_progress(results: Iterator[Result], total: int) -> Iterator[Result]:
    """A bar on a terminal; in a log, a line every half minute or so."""
    errors = Console(stderr=True)
    if errors.is_terminal:
        yield from track(results, "checking", total, console=errors, transient=True)
        return
    print(f"checking {total} claims", file=sys.stderr)
    last = time.monotonic()
    for done, result in enumerate(results, 1):
        if time.monotonic() > last + 30:
            print(f"{done} of {total} done, the last {result.claim.id}", file=sys.stderr)
            last = time.monotonic()
        yield result


def _check_writable(path: Path | None) -> None:
    if path and (path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK)):
        raise hx.InputError(
            f"cannot write {path}: it is a folder, or its folder is missing or read-only"
        )


def _write(path: Path, text: str) -> None:
    """Whole or not at all."""
    if path.exists() and not path.is_file():
        path.write_text(text, encoding="utf-8")
        return
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@app.command()
def verify(
    claims: Annotated[
        list[str] | None, Argument(help="Ids, or their beginnings; all if omitted.")
    ] = None,
    list_only: Annotated[
        bool, Option("--list", help="List the claims, and check nothing.")
    ] = False,
    seed: Annotated[int, Option(min=0, help="For the simulations.")] = 0,
    thorough: Annotated[
        bool, Option("--thorough", help="Larger ranges, and Table 1 in full.")
    ] = False,
    json_file: Annotated[Path | None, Option("--json", help="Write all the evidence here.")] = None,
    html_file: Annotated[
        Path | None, Option("--html", help="Write a self-contained page here.")
    ] = None,
    jobs: Annotated[
        int | None, Option(min=1, max=256, help="Processes; by default up to 4.")
    ] = None,
) -> None:
    """Check the preprint Hierarchical Species Sampling Models, by Bassetti, Casarin and Rossini.

    Claims that are named are shown with all their evidence. Exit status: 0 if every verdict is the
    recorded one, 1 if not, 2 for bad input.

    \b
    Examples:
      hssm-verify --html audit.html
      hssm-verify prop-5 table-2
    """
    chosen = _selected(claims or [])
    if list_only:
        print(*(f"{claim.id:30}{claim.place}" for claim in chosen), sep="\n")
        return
    _check_writable(json_file)
    _check_writable(html_file)
    jobs = min(jobs or min(os.cpu_count() or 1, 4), len(chosen))
    running = _with_progress(_results(chosen, seed, thorough, jobs), len(chosen))
    results = sorted(running, key=lambda result: chosen.index(result.claim))
    if json_file:
        record = {"version": hx.__version__, "seed": seed, "thorough": thorough}
        _write(
            json_file,
            json.dumps({**record, "claims": [r.to_dict() for r in results]}, indent=1) + "\n",
        )
    if html_file:
        from .report.page import page

        _write(html_file, page(results, seed, thorough))
    terminal.show(results, in_full=bool(claims))
    raise typer.Exit(int(not all(result.as_recorded for result in results)))


def main(arguments: list[str] | None = None) -> int:
    """Run the command line, and return the exit status."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return app(arguments, prog_name="hssm-verify", standalone_mode=False) or 0
    except typer.Abort:
        return 130
    except Exception as error:
        if not isinstance(error, hx.InputError | OSError) and not hasattr(error, "format_message"):
            raise
        print(f"hssm-verify: {getattr(error, 'format_message', error.__str__)()}", file=sys.stderr)
        return 2
