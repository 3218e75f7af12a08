"""`Memo`: the last few results of a computation."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_REMEMBERED = 8
_Result = TypeVar("_Result")


class Memo(dict[Any, Any]):
    """The last few results. A pickle holds none of them."""

    def recall(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """The result under ``key``, computed if it is not there."""
        value = self.pop(key) if key in self else compute()
        self[key] = value
        if len(self) > _REMEMBERED:
            del self[next(iter(self))]
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()
