"""The one writer: files appear whole or not at all, and one run writes a file at a time."""

import contextlib
import gzip
import io
import os
import re
import stat
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from ..guards.errors import InputError
from .sources import PathLike

_DESCRIPTOR = re.compile(r"/(?:dev|proc/(?:self|\d+))/fd/(\d+)")
_MOST_LINKS = 40


def suffix(path: PathLike) -> str:
    """The ending that names a file's format: ``csv`` for ``t.CSV`` and for ``t.csv.gz``."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix[1:]


def _descriptor(path: PathLike) -> int | None:
    """The open file that a name such as ``-`` or ``/dev/stdout`` stands for."""
    name = "/dev/fd/1" if os.fspath(path) == "-" else os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        if found := _DESCRIPTOR.fullmatch(name):
            return int(found[1])
        if not os.path.islink(name):
            break
        name = os.path.normpath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return None


def is_stream(path: PathLike) -> bool:
    """Whether ``path`` is a device, a pipe or an open descriptor, which cannot be replaced."""
    special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return special or _descriptor(path) is not None


def check_writable(path: PathLike) -> Path:
    """Refuse, before any work, a place where no file can be put."""
    if is_stream(path):
        return Path(path)
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            cause = "it is a folder"
        elif not target.parent.is_dir():
            cause = f"there is no folder {Path(path).parent}"
        elif target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
            cause = "the file is read-only"
        elif not os.access(target.parent, os.W_OK):
            cause = "the folder is read-only"
        else:
            return Path(path)
    except OSError as error:
        cause = str(error.strerror)
    raise InputError(f"cannot write {path}: {cause}")


def check_distinct(source: PathLike | None, *outputs: PathLike | None) -> None:
    """Refuse, before any work, an output that would replace the ``source`` or another output."""
    taken = {"/dev/stdin" if os.fspath(source) == "-" else source: "the input"} if source else {}
    for output in (x for x in outputs if x is not None and not is_stream(x)):
        for other, role in taken.items():
            both_exist = os.path.exists(output) and os.path.exists(other)
            is_same = os.path.realpath(output) == os.path.realpath(other)
            if is_same or (both_exist and os.path.samefile(output, other)):
                raise InputError(f"{output} is also {role}; give each output a name of its own")
        taken[output] = "another output"


def beside(path: PathLike, pattern: str) -> Path:
    """A name next to the file that ``path`` leads to: ``pattern``, with its name for ``{}``."""
    target = Path(os.path.realpath(path))
    name = os.fsencode(target.name)
    short = name if len(name) <= 200 else b"%08x" % zlib.crc32(name)
    return target.with_name(pattern.format(os.fsdecode(short)))


def open_like(name: Path, model: PathLike, flags: int) -> IO[bytes]:
    """Open or create ``name``. Nobody may read a new file who may not read ``model``."""
    mode = os.stat(model).st_mode & 0o666 | 0o600 if os.path.exists(model) else 0o666
    flags |= os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)
    return open(os.open(name, flags, mode), "r+b")


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[IO[str]]:
    """`replacing_bytes`, for text in UTF-8."""
    with replacing_bytes(path) as file:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        yield text
        text.detach()


@contextlib.contextmanager
def replacing_bytes(path: PathLike) -> Iterator[IO[bytes]]:
    """Write beside ``path``, and move into place on success, keeping the file's mode.

    Until then another run that asks for the same file is refused, so enter this before long work.
    A device or pipe is written to as it is, ``-`` is standard output, and ``.gz`` compresses.
    """
    with _stream(path) if is_stream(path) else _draft(check_writable(path)) as file:
        if Path(path).suffix.lower() != ".gz":
            yield file
            return
        with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
            yield cast(IO[bytes], packed)


def _stream(path: PathLike) -> IO[bytes]:
    sys.stdout.flush()
    descriptor = _descriptor(path)
    try:
        return open(path if descriptor is None else os.dup(descriptor), "wb")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def _draft(path: Path) -> Iterator[IO[bytes]]:
    target, name = os.path.realpath(path), beside(path, ".{}.draft")
    with _claim(name, path) as file:
        # The lock lasts while any copy of the descriptor is open, whatever the caller closes.
        try:
            with open(os.dup(file.fileno()), "wb") as copy:
                yield copy
            os.fsync(file.fileno())
            if not _is_at(file, name):
                raise InputError(f"cannot write {path}: its draft {name.name} was removed")
            if os.path.exists(target):
                _inherit(name, os.stat(target))
            if sys.platform == "win32":
                file.close()
            os.replace(name, target)
        except BaseException:
            with contextlib.suppress(OSError, ValueError):
                if _is_at(file, name):
                    name.unlink()
            raise


def _claim(name: Path, path: Path) -> IO[bytes]:
    """A new, locked draft. One that nobody has locked is left from a run that was killed."""
    while True:
        try:
            file, fresh = open_like(name, path, os.O_EXCL), True
        except FileExistsError:
            file, fresh = open_like(name, path, 0), False
        if not _lock(file):
            file.close()
            raise InputError(f"cannot write {path}: it is being written already")
        ours = _is_at(file, name)
        if ours and fresh:
            return file
        with file:
            if sys.platform == "win32":  # there a file in use cannot be removed, which is the lock
                file.close()
            if ours:
                name.unlink()


def _lock(file: IO[bytes]) -> bool:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # any other error is from a file system that has no locks
            return not isinstance(error, BlockingIOError)
    return True


def _is_at(file: IO[bytes], name: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), name.stat())
    except FileNotFoundError:
        return False


def _inherit(name: Path, old: os.stat_result) -> None:
    """Give the draft the old file's group, owner and mode, as far as that is allowed."""
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with contextlib.suppress(OSError, AttributeError):
            os.chown(name, owner, group)
    with contextlib.suppress(PermissionError):
        os.chmod(name, stat.S_IMODE(old.st_mode))
