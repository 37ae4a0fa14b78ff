"""Dual numbers: run on these, a formula also gives its first-order change."""

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .trig import Value, longitude


class Dual(NDArrayOperatorsMixin):
    """A value, and a small change of it."""

    def __init__(self, value: Value, change: Value) -> None:
        self.value, self.change = value, change

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> "Dual":
        a, b = (
            each if isinstance(each, Dual) else Dual(each, 0.0)
            for each in (operands[0], operands[-1])
        )
        result = ufunc(*(a.value, b.value)[: len(operands)])
        match ufunc.__name__:
            case "add":
                change = a.change + b.change
            case "subtract":
                change = a.change - b.change
            case "multiply":
                change = a.change * b.value + a.value * b.change
            case "divide":
                change = (a.change - result * b.change) / b.value
            case "sqrt":
                change = a.change / (2.0 * result)
            case _:
                return NotImplemented
        return Dual(result, change)


def angle(sin: Value, cos: Value) -> Value:
    """Return the angle within ±180 degrees. Its change, if any, is in radians."""
    if not isinstance(sin, Dual):
        return longitude(sin, cos)
    change = cos.value * sin.change - sin.value * cos.change
    return Dual(longitude(sin.value, cos.value), change)
