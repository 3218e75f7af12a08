"""Scoped access to the global settings of flint and mpmath, and conversions to and from Arb.

Both libraries keep one precision for all threads. So all work that reads it holds one lock, and
puts the caller's settings back. Values cross between libraries as Python integers only.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import gmpy2
from flint import arb, ctx, fmpq
from gmpy2 import mpq

from ..guards.clock import check_time

_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock  # a forked child would wait for a thread that it does not have
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def _turn() -> Iterator[None]:
    """Hold the lock. The request's clock runs while another thread has it."""
    lock = _lock
    check_time()
    while not lock.acquire(timeout=0.05):
        check_time()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def working_precision(bits: int, *, series_terms: int = 10) -> Iterator[None]:
    """Run Arb at ``bits`` of precision.

    So does gmpy2, without the caller's traps and rounding: a fraction times a float is one of its
    own floats, and a user's function may compute with them.
    """
    with _turn(), gmpy2.context(precision=max(bits, 53)):
        saved = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits, series_terms
        try:
            yield
        finally:
            ctx.prec, ctx.cap = saved


@contextmanager
def mpmath_precision(bits: int) -> Iterator[None]:
    """Run a user's mpmath code at ``bits`` of precision."""
    import mpmath

    with _turn(), mpmath.workprec(bits):
        yield


def to_arb(value: mpq) -> arb:
    """A ball around a rational, at the working precision."""
    return arb(fmpq(int(value.numerator), int(value.denominator)))


def endpoints(ball: arb, bits: int) -> tuple[int, int, int]:
    """``(low, high, exponent)``, rounded outward to about ``bits``, of a finite ball."""
    parts = [tuple(map(int, part.man_exp())) for part in (ball.mid(), ball.rad())]
    exponent = max((m.bit_length() + e for m, e in parts if m), default=0) - bits
    (middle, shift), (radius, radius_shift) = ((m, e - exponent if m else 0) for m, e in parts)
    radius = radius << radius_shift if radius_shift >= 0 else -(-radius >> -radius_shift)
    if shift >= 0:
        return (middle << shift) - radius, (middle << shift) + radius, exponent
    return (middle >> -shift) - radius, -(-middle >> -shift) + radius, exponent


def nearest_double(value: mpq) -> float:
    """The double nearest to a rational; an infinity past the doubles' range."""
    try:
        return int(value.numerator) / int(value.denominator)
    except OverflowError:
        return float("inf") if value > 0 else float("-inf")
