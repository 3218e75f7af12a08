"""Finished pieces of a table, kept on disk so that an interrupted run can go on."""

import json
import zlib
from collections.abc import Iterator
from typing import IO


class Journal:
    """One line a piece, in the order of completion: its checksum, its number and its rows."""

    def __init__(self, file: IO[bytes]) -> None:
        """Take up what ``file`` holds, as far as it is whole."""
        self._file, self._offsets, self._end = file, {}, 0
        self.rows = 0
        file.seek(0)
        for line in file:
            if line[:9] != b"%08x " % zlib.crc32(line[9:]):
                break
            index, rows = json.loads(line[9:])
            self._note(index, len(rows), len(line))
        file.truncate(self._end)

    def _note(self, index: int, rows: int, length: int) -> None:
        self.rows += rows * (index not in self._offsets)
        self._offsets[index] = self._end
        self._end += length

    def __contains__(self, index: int) -> bool:
        return index in self._offsets

    def add(self, index: int, rows: list[list[str]]) -> None:
        """Keep a piece."""
        body = json.dumps([index, rows], separators=(",", ":")).encode() + b"\n"
        self._file.seek(self._end)
        self._file.write(b"%08x " % zlib.crc32(body) + body)
        self._file.flush()
        self._note(index, len(rows), 9 + len(body))

    def __iter__(self) -> Iterator[list[str]]:
        """All rows, in the table's order."""
        for index in sorted(self._offsets):
            self._file.seek(self._offsets[index])
            yield from json.loads(self._file.readline()[9:])[1]
