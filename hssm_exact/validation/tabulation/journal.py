"""Finished pieces of a table, kept on disk so that an interrupted run can go on."""

import zlib
from collections.abc import Iterator
from typing import IO


class Journal:
    """One line a piece, in the order of completion: its checksum, its number and its rows.

    A piece is text: cells joined by commas, and rows by semicolons. No cell has either.
    """

    def __init__(self, file: IO[bytes]) -> None:
        """Take up what ``file`` holds, as far as it is whole."""
        self._file, self._end, self.rows = file, 0, 0
        self._offsets: dict[int, int] = {}
        file.seek(0)
        for line in file:
            if line[:9] != b"%08x " % zlib.crc32(line[9:]):
                break
            self._note(line)
        file.truncate(self._end)

    def _note(self, line: bytes) -> None:
        index = int(line.split(b" ", 2)[1])
        if index not in self._offsets:
            self.rows += line.count(b";") + 1
        self._offsets[index] = self._end
        self._end += len(line)

    def __contains__(self, index: int) -> bool:
        return index in self._offsets

    def add(self, index: int, piece: str) -> None:
        """Keep a piece."""
        body = f"{index} {piece}\n".encode()
        line = b"%08x " % zlib.crc32(body) + body
        self._file.seek(self._end)
        self._file.write(line)
        self._file.flush()
        self._note(line)

    def blocks(self) -> Iterator[str]:
        """The pieces in the table's order, each with a line for a row."""
        for index in sorted(self._offsets):
            self._file.seek(self._offsets[index])
            yield self._file.readline().decode().split(" ", 2)[2].replace(";", "\n")
