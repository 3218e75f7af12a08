"""Labels in any coding, as partitions."""

import numpy as np

from ...guards.errors import InputError


def read_labels(labels: object) -> np.ndarray:
    """A 2-D array that is equal, within a row, exactly where ``labels`` is."""
    try:
        array = np.asarray(labels)
    except ValueError:
        raise InputError("draws is ragged: each draw needs a label for every customer") from None
    if array.dtype.kind in "fc" and np.isnan(array).any():
        raise InputError(f"draw {np.argwhere(np.isnan(array))[0][0]} has a missing label (NaN)")
    if array.dtype != object:
        return array
    codes: dict[object, int] = {}
    if any(label is None or label != label for label in array.flat):
        raise InputError("a draw has a missing label")
    return np.array([codes.setdefault(x, len(codes)) for x in array.flat]).reshape(array.shape)


def in_order_of_appearance(labels: np.ndarray) -> np.ndarray:
    """Each row's labels as 0, 1, ... by first appearance. Quadratic in the row's length."""
    from ...sampling.kernels import renumbered

    first_with_the_same_label = (labels[:, :, None] == labels[:, None, :]).argmax(axis=2)
    return renumbered(first_with_the_same_label)


def distinct(labels: np.ndarray) -> np.ndarray:
    """The number of distinct labels in each row."""
    ordered = np.sort(labels, axis=1)
    return np.count_nonzero(ordered[:, 1:] != ordered[:, :-1], axis=1) + min(1, labels.shape[1])


def numbered(labels: np.ndarray) -> np.ndarray:
    """Each row's labels as 0, 1, ... in their own order."""
    order = np.argsort(labels, axis=1)
    ordered, numbers = np.take_along_axis(labels, order, axis=1), np.zeros(labels.shape, np.int32)
    np.put_along_axis(numbers, order[:, 1:], (ordered[:, 1:] != ordered[:, :-1]).cumsum(1), axis=1)
    return numbers
