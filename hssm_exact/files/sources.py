"""A file, a pipe or standard input as bytes or text that can be read many times over."""

from __future__ import annotations

import codecs
import contextlib
import gzip
import io
import os
import stat
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, cast

from ..guards.arguments import show
from ..guards.errors import InputError, TooLargeError
from .notes import Notes

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

PathLike = str | os.PathLike[str]

#: In bytes, for content that is kept in memory, and for content that is not.
LARGEST_HELD, LARGEST_STREAMED = 256 << 20, 16 << 30

HDF5, NUMPY, ZIP = b"\x89HDF", b"\x93NUMPY", b"PK\3\4"
_GZIP = b"\x1f\x8b"
_AS_WINDOWS_1252 = "hssm_exact.windows-1252"
_CHUNK = 1 << 18
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NOT_TEXT = {
    NUMPY: "a NumPy array, which has no column names",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook, or one with a password",
    b"PAR1": "a Parquet file",
    b"ARROW1": "an Arrow file",
    HDF5: "an HDF5 file",
    b"MATLAB 5.0": "a MATLAB file",
    b"%PDF-": "a PDF file",
    b"RDX": "an R workspace",
    b"X\n\0\0": "an R object",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"BZh91AY": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_AS_WINDOWS_1252, _as_windows_1252)


@contextlib.contextmanager
def as_damage(verdict: str) -> Iterator[None]:
    """The errors of another package's reader, as one error about the file."""
    try:
        yield
    except (TooLargeError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{verdict}: {error}") from None


class _Cursor(io.RawIOBase):
    """A place of one's own in a file that several passes read at once."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._place = file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._file.seek(self._place)
        self._place = self._file.seek(offset, whence)
        return self._place

    def readinto(self, buffer: WriteableBuffer) -> int:
        view = memoryview(buffer)
        self._file.seek(self._place)
        data = self._file.read(len(view))
        view[: len(data)] = data
        self._place += len(data)
        return len(data)


class Source:
    """A file's content, unpacked if it is gzipped. ``head`` is the first of its ``size`` bytes."""

    def __init__(self, name: str, file: IO[bytes], largest: int) -> None:
        self.name, self._file, self._largest = name, file, largest
        self._packed = _Cursor(file).read(2) == _GZIP
        self.size = sum(map(len, self._chunks())) if self._packed else file.seek(0, os.SEEK_END)
        self.check_size(self.size)
        self.head = self.binary().read(400)

    @classmethod
    @contextlib.contextmanager
    def open(cls, path: PathLike, largest: int) -> Iterator[Source]:
        """Open a file of up to ``largest`` bytes, or standard input for ``-``."""
        piped = os.fspath(path) == "-"
        name = "standard input" if piped else Path(path).name
        with contextlib.ExitStack() as stack:
            try:
                if piped and (sys.stdin is None or sys.stdin.isatty()):
                    raise ValueError("nothing is piped to standard input")
                file: IO[bytes] = (
                    sys.stdin.buffer if piped else stack.enter_context(open(path, "rb"))
                )
                if piped or not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                    # A pipe can be read only once, so it is kept on disk.
                    pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                    while file.tell() <= largest and (chunk := pipe.read(_CHUNK)):
                        file.write(chunk)
                        if chunk.count(0) == _CHUNK:  # no text, and perhaps no end
                            break
            except (OSError, ValueError) as error:
                cause = getattr(error, "strerror", None) or error
                raise InputError(f"cannot read {path}: {cause}") from None
            yield cls(name, file, largest)

    def check_size(self, size: int) -> None:
        """Refuse content past the limit."""
        if size > self._largest:
            raise TooLargeError(f"{self.name} is past the limit of {self._largest >> 20} MB")

    def binary(self) -> IO[bytes]:
        """The content from its start."""
        stream = io.BufferedReader(_Cursor(self._file), _CHUNK)
        return cast(IO[bytes], gzip.GzipFile(fileobj=stream)) if self._packed else stream

    def text(self, encoding: str) -> IO[str]:
        """The content from its start, with every kind of line end as a line feed."""
        return io.TextIOWrapper(self.binary(), encoding, _AS_WINDOWS_1252)

    def _chunks(self) -> Iterator[bytes]:
        stream, size = self.binary(), 0
        try:
            while chunk := stream.read(_CHUNK):
                self.check_size(size := size + len(chunk))
                yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{self.name} is a damaged or cut gzip file: {error}") from None

    def encoding(self, given: str | None, notes: Notes) -> str:
        """An encoding in which all of the content is text: the one given, marked or likeliest."""
        for start, what in _NOT_TEXT.items():
            if self.head.startswith(start):
                raise InputError(f"{self.name} is {what}; save it as CSV or .xlsx")
        marks = (name for mark, name in _BYTE_ORDER_MARKS if self.head.startswith(mark))
        if stated := given or next(marks, None):
            if fault := self._fault(stated):
                raise InputError(f"{self.name} is not valid {stated}: {fault}")
            return stated
        if self.head.count(0) > len(self.head) / 4:
            guess = "utf-16-be" if self.head[0] == 0 else "utf-16-le"
            if self._fault(guess):
                raise self._not_text()
            return guess
        if self._fault("utf-8"):
            # Numbers are the same in every Windows code page, and names stay distinct.
            notes.add("bytes that are not UTF-8 were read as Windows-1252, so names may look wrong")
        return "utf-8"

    def _fault(self, encoding: str) -> str | None:
        try:
            self.text(encoding)
            decoder = codecs.getincrementaldecoder(encoding)()
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {show(encoding)}") from None
        try:
            for chunk in self._chunks():
                if (encoding == "utf-8" and 0 in chunk) or "\0" in decoder.decode(chunk):
                    raise self._not_text()
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            return getattr(error, "reason", str(error))
        return None

    def _not_text(self) -> InputError:
        return InputError(f"{self.name} is not a text file: it has NUL bytes; save it as CSV")
