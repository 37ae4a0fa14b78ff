"""How far a column's numbers may have moved when they were rounded for saving."""

from dataclasses import dataclass

import numpy as np

from ...kinematics.affine import Array

_SAMPLE = 200
# Text with nine digits may be that of a float32, which holds about seven.
_FLOAT32_DIGITS, _FLOAT32 = 9, float(np.finfo(np.float32).eps)
# More decimals or digits than these are as good as all.
_MOST = 12


@dataclass(frozen=True)
class Rounding:
    """The most decimals and the most digits that any number of a column has."""

    decimals: float = np.inf
    digits: float = np.inf
    may_be_float32: bool = False

    @classmethod
    def of(cls, values: Array) -> "Rounding":
        """Judge a column by its numbers, since their type may have changed since."""
        values = values[np.isfinite(values)]
        values = values[:: max(1, len(values) // _SAMPLE)]
        with np.errstate(over="ignore"):
            is_float32 = bool((values.astype(np.float32) == values).all())
        slack = _FLOAT32 if is_float32 else 1e-15
        decimals = _decimals(values, slack)
        digits = _decimals(values / _leading_place(values), slack) + 1
        # One whole number in all rows, as after z = 0, was assumed and not rounded.
        if decimals == 0 and len(np.unique(values)) == 1:
            return cls()
        # Nobody rounds to one digit, but 8 and 10 kpc have no more.
        digits = max(digits, 3)
        return cls(decimals, digits, is_float32 or digits <= _FLOAT32_DIGITS)

    def no_coarser_than(self, other: "Rounding") -> "Rounding":
        """Return as much of this rounding as another column has had too."""
        return Rounding(
            max(self.decimals, other.decimals),
            max(self.digits, other.digits),
            self.may_be_float32 and other.may_be_float32,
        )

    def error(self, values: Array) -> Array:
        """Return the most that each value can differ from what it was."""
        by_digits = _leading_place(values) * 10.0 ** (1 - self.digits)
        last_place = np.maximum(10.0**-self.decimals, by_digits)
        return last_place / 2 + _FLOAT32 * self.may_be_float32 * abs(values)


def _leading_place(values: Array) -> Array:
    """Return 100 for 123.4, and 0.01 for 0.05."""
    return 10.0 ** np.floor(np.log10(np.fmax(abs(values), 1e-300)))


def _decimals(values: Array, slack: float) -> float:
    """Return the fewest decimals that hold all the values, within a relative slack."""
    for decimals in range(_MOST):
        if (abs(values.round(decimals) - values) <= slack * abs(values)).all():
            return decimals
    return np.inf
