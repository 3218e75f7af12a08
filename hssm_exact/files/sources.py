"""A file, a pipe or standard input, as bytes or lines that can be read many times over."""

from __future__ import annotations

import contextlib
import functools
import gzip
import io
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ..guards.arguments import show
from ..guards.errors import InputError, TooLargeError

PathLike = str | os.PathLike[str]

#: In bytes, for content that is kept in memory, and for content that is not.
LARGEST_HELD, LARGEST_STREAMED = 256 << 20, 16 << 30
#: In characters.
LONGEST_LINE = 64 << 20

ZIP = b"PK\3\4"
_GZIP = b"\x1f\x8b"
_CHUNK = 1 << 18


def check_size(name: str, size: int, largest: int) -> None:
    """Refuse content past a limit."""
    if size > largest:
        raise TooLargeError(f"{name} is past the limit of {largest >> 20} MB")


@contextlib.contextmanager
def as_damage(verdict: str) -> Iterator[None]:
    """The errors of another package's reader, as one error about the file."""
    try:
        yield
    except (InputError, TooLargeError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{verdict}: {getattr(error, 'strerror', None) or error}") from None


class Source(contextlib.ExitStack):
    """The content of a file of up to ``largest`` bytes, unpacked if it is gzipped.

    ``-`` is standard input. ``head`` is the first of the ``size`` bytes. Leaving the ``with``
    block closes all that was opened.
    """

    def __init__(self, path: PathLike, encoding: str | None, largest: int = LARGEST_HELD) -> None:
        super().__init__()
        self._packed = False
        self._path, self._encoding, self.largest = path, encoding or "UTF-8", largest
        self.name = "standard input" if os.fspath(path) == "-" else Path(path).name

    def __enter__(self) -> Source:
        try:
            with as_damage(f"cannot read {self._path}"):
                if os.fspath(self._path) == "-" or not os.path.isfile(self._path):
                    self._path = self._copy_of_pipe()
                self._packed = self.binary().read(2) == _GZIP
            with as_damage(f"{self.name} is a damaged or cut gzip file"):
                file = self.binary()
                self.size = file.seek(self.largest + 1) if self._packed else file.seek(0, 2)
            check_size(self.name, self.size, self.largest)
        except BaseException:
            self.close()
            raise
        self.head = self.binary().read(8)
        return self

    def _copy_of_pipe(self) -> Path:
        """A pipe can be read only once, so it is kept on disk."""
        if os.fspath(self._path) != "-":
            pipe: IO[bytes] = self.enter_context(open(self._path, "rb"))  # noqa: SIM115
        elif sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped to standard input")
        else:
            pipe = sys.stdin.buffer
        copy = Path(self.enter_context(tempfile.TemporaryDirectory()), "copy")
        with copy.open("wb") as file:
            while file.tell() <= self.largest and (chunk := pipe.read(_CHUNK)):
                file.write(chunk)
                if not any(chunk):  # a device that gives zeros has no end
                    break
        return copy

    def binary(self) -> IO[bytes]:
        """The content from its start."""
        return self.enter_context((gzip.open if self._packed else open)(self._path, "rb"))  # type: ignore[arg-type]

    def lines(self) -> Iterator[str]:
        """The text from its start, without byte-order marks or the end mark of DOS."""
        number = 0
        try:
            with io.TextIOWrapper(self.binary(), self._encoding) as text:
                read = functools.partial(text.readline, LONGEST_LINE + 1)
                for number, line in enumerate(iter(read, ""), 1):
                    if len(line) > LONGEST_LINE:
                        check_size(f"line {number} of {self.name}", len(line), LONGEST_LINE)
                    if "\0" in line:
                        raise self._not_text(number)
                    yield line.strip("\ufeff\x1a")
        except LookupError:
            raise InputError(f"unknown encoding {show(self._encoding)}") from None
        except UnicodeDecodeError as error:  # its bytes start within the next line
            raise self._not_text(number + 1 + error.object.count(b"\n", 0, error.start)) from None
        except UnicodeError:
            raise self._not_text(number + 1) from None

    def _not_text(self, line: int) -> InputError:
        return InputError(
            f"{self.name}, line {line}: this is not a text file in {self._encoding}; name its "
            "encoding with --encoding (encoding= in Python), such as cp1252, cp1251 or utf-16, "
            "or save it as CSV in UTF-8"
        )
