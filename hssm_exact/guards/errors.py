"""The errors that the package raises. All of them are ``ValueError``."""


class InputError(ValueError):
    """An argument is malformed or outside its allowed range."""


class NotRationalError(InputError):
    """``precision="exact"`` was asked of a value that is not known to be rational."""


class UnsoundError(InputError):
    """A user's function gives no ground for a result, though its arguments are in their ranges."""


class TooLargeError(ValueError):
    """The request has run out of time, or would need too much time or memory; see `budget`.

    If a fit was cut short, ``best`` has its best parameters so far, to be given as ``start=``.
    """

    best: dict[str, object] | None = None
    _seconds = float("inf")  # of the step that was refused, where time was the obstacle


class UndecidedError(ValueError):
    """The enclosures at hand cannot settle a comparison, or give the digits asked for."""


def cause_of(error: Exception) -> str:
    """An error's message, without its advice."""
    return str(error).partition(";")[0]
