"""Claims from an executable, which reads rows of CSV and prints a value for each."""

from __future__ import annotations

import contextlib
import math
import os
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import IO

from gmpy2 import mpq

from ...guards.arguments import show
from ...guards.errors import InputError
from ...guards.nesting import spelled_out
from ..judging.claims import Claim
from ..quantities.columns import input_text
from .cases import Case

_BATCH = 256
_PARTS = 8  # of a batch that ran out of time
_MOST_HANGS = 3
_MOST_OUTPUT = 1 << 26
_KEPT_OF_ERRORS = 4096
_LAST_LINES = 4  # R names the cause two or three lines before it ends
HANG = "give no answer"


class Program:
    """Runs a command, without a shell, on batches of cases.

    ``names`` gives the header for each column, in order.
    """

    def __init__(
        self, command: Sequence[object], names: Mapping[str, str], seconds: float, doubles: bool
    ) -> None:
        self.command = [os.fspath(x) if isinstance(x, os.PathLike) else str(x) for x in command]
        if not self.command or not shutil.which(self.command[0]):
            raise InputError(
                f"cannot run {show(self.command[0] if self.command else '')}: there is no such "
                "executable; write ./NAME for one in this folder, or name a script's interpreter"
            )
        if any(set(name) & set(',"\r\n') for name in names.values()):
            raise InputError(f"a column's name cannot hold a comma or a quote: {show(dict(names))}")
        self._names, self.seconds, self._doubles = names, seconds, doubles
        self._slowest, self._hangs = 0.0, 0

    def rows(self, cases: Sequence[Case]) -> str:
        """What the program reads."""
        lines = [list(self._names.values())]
        for case in cases:
            inputs = {**case.point, "k": case.k}
            lines += [[self._cell(inputs[column]) for column in self._names]]
        return "".join(",".join(cells) + "\n" for cells in lines)

    def _cell(self, value: object) -> str:
        if isinstance(value, tuple):
            return spelled_out(value)
        return repr(float(value)) if self._doubles and isinstance(value, mpq) else input_text(value)

    def runs(self, cases: Sequence[Case]) -> Iterator[list[tuple[Case, Claim]]]:
        """The claims of each run of the program. A crash or a hang ends them early."""
        for start in range(0, len(cases), _BATCH):
            for run in self._divided(cases[start : start + _BATCH]):
                yield run
                if run and isinstance(run[-1][1], Stop):
                    return

    def _divided(self, cases: Sequence[Case]) -> Iterator[list[tuple[Case, Claim]]]:
        if self._hangs >= _MOST_HANGS:
            return
        # Only a single row gets the whole time limit; a batch that is slow is just divided.
        limit = self.seconds if len(cases) == 1 else min(self.seconds, 1 + 10 * self._slowest)
        outcome = self._run(cases, limit)
        if not isinstance(outcome, Claim):
            yield list(zip(cases, outcome, strict=True))
        elif len(cases) == 1:
            if outcome.fault.startswith(HANG):
                self._hangs += 1
            yield [(cases[0], outcome)]
        elif outcome.fault.startswith(HANG):
            size = math.ceil(len(cases) / _PARTS)
            for start in range(0, len(cases), size):
                yield from self._divided(cases[start : start + size])
        else:
            yield self._up_to_crash(cases, outcome)

    def _up_to_crash(self, cases: Sequence[Case], crash: Claim) -> list[tuple[Case, Claim]]:
        """Bisect for the shortest start of the batch that fails: earlier rows may be the cause."""
        good: list[Claim] = []
        bad = len(cases)
        while bad - len(good) > 1:
            middle = (len(good) + bad) // 2
            outcome = self._run(cases[:middle], self.seconds)
            if isinstance(outcome, Claim):
                bad, crash = middle, outcome
            else:
                good = outcome
        return list(zip(cases, [*good, crash], strict=False))

    def _run(self, cases: Sequence[Case], limit: float) -> list[Claim] | Claim:
        """A claim for each row, or one that says why there are none."""
        started = time.monotonic()
        status, output, errors = _execute(self.command, self.rows(cases), limit)
        said = [" ".join(line.split())[:200] for line in errors.splitlines() if line.strip()]
        last_words = " / ".join(said[-_LAST_LINES:])
        if len(output) >= _MOST_OUTPUT:
            return _stop("print without end", "")
        if status is None:
            return _stop(f"{HANG} in {limit:g} s", "")
        if status:
            known = -status in set(signal.Signals)
            cause = signal.Signals(-status).name if known else f"exit status {status}"
            return _stop(f"crash with {cause}", last_words)
        self._slowest = max(self._slowest, time.monotonic() - started)
        lines = [line.strip() for line in output.splitlines() if line.strip()]
        claims = [Claim.returned(line.removeprefix("[1]").strip(' "')) for line in lines]
        if len(claims) == len(cases) + 1 and claims[0].fault:  # a header
            del claims[0]
        if len(claims) != len(cases):
            return _stop("print other than one line a row", f"{len(lines)} for {len(cases)}")
        return [
            Claim(math.nan, line[:200], "print what is not a number") if claim.fault else claim
            for claim, line in zip(claims, lines[-len(claims) :], strict=True)
        ]


class Stop(Claim):
    """The claim for the row at which a run went wrong as a whole."""


def _stop(fault: str, detail: str) -> Claim:
    return Stop(math.nan, f"{fault}: {detail}" if detail else fault, fault)


def _execute(command: list[str], rows: str, limit: float) -> tuple[int | None, str, str]:
    """The exit status (``None`` past the limit), the output, and the end of the error stream."""
    with tempfile.TemporaryFile() as source:
        source.write(rows.encode())
        source.seek(0)
        pipe = subprocess.PIPE
        try:
            process = subprocess.Popen(
                command, stdin=source, stdout=pipe, stderr=pipe, start_new_session=True, bufsize=0
            )
        except OSError as error:
            raise InputError(f"cannot run {show(command[0])}: {error.strerror}") from None
    output, errors = bytearray(), bytearray()

    def collect(stream: IO[bytes], kept: bytearray) -> None:
        with stream:
            while len(kept) < _MOST_OUTPUT and (block := stream.read(1 << 16)):
                kept += block
                del errors[:-_KEPT_OF_ERRORS]

    readers = [
        threading.Thread(target=collect, args=pair, daemon=True)
        for pair in ((process.stdout, output), (process.stderr, errors))
    ]
    status = None
    try:
        for reader in readers:
            reader.start()
        with contextlib.suppress(subprocess.TimeoutExpired):
            status = process.wait(limit)
    finally:
        _end(process)
    for reader in readers:
        reader.join(limit)
    return status, output.decode("utf-8-sig", "replace"), errors.decode(errors="replace")


def _end(process: subprocess.Popen[bytes]) -> None:
    """End the program, and whatever it started."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        if os.name == "posix":
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()
