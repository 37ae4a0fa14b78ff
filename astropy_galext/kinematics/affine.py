"""Affine maps of phase space, the one thing that a frame has to supply."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def _apply(matrix: Array, vector: Array) -> Array:
    return (matrix @ vector[..., np.newaxis])[..., 0]


class AffineMap(NamedTuple):
    """The map r -> matrix r + offset, v -> matrix v + velocity.

    The matrix is orthogonal. Leading axes, if any, hold one map for each star.
    """

    matrix: Array
    offset: Array
    velocity: Array

    @classmethod
    def rotation(cls, matrix: Array) -> "AffineMap":
        """Return the map that moves neither the origin nor the standard of rest."""
        return cls(matrix, np.zeros(3), np.zeros(3))

    @property
    def is_single(self) -> bool:
        """Whether all stars share one map."""
        return self.matrix.ndim == 2 and self.offset.ndim == self.velocity.ndim == 1

    def inverse(self) -> "AffineMap":
        """Return the map that undoes this one."""
        back = np.swapaxes(self.matrix, -1, -2)
        return AffineMap(back, -_apply(back, self.offset), -_apply(back, self.velocity))

    def then(self, other: "AffineMap") -> "AffineMap":
        """Return this map followed by ``other``."""
        return AffineMap(
            other.matrix @ self.matrix,
            _apply(other.matrix, self.offset) + other.offset,
            _apply(other.matrix, self.velocity) + other.velocity,
        )

    def velocity_along(self, axes: Array) -> Array:
        """Return a single map's ``velocity``, the Sun's, on the axes of a matrix."""
        return axes @ self.matrix.T @ self.velocity

    def cleaned(self) -> "AffineMap":
        """Return the map without the rounding that is left where two maps cancel."""
        whole = self.matrix.round()
        return AffineMap(
            np.where(abs(self.matrix - whole) < 1e-14, whole, self.matrix),
            np.where(abs(self.offset) < 1e-12, 0.0, self.offset),
            np.where(abs(self.velocity) < 1e-10, 0.0, self.velocity),
        )

    @classmethod
    def from_flat(cls, numbers: ArrayLike) -> "AffineMap":
        """Return the map of which these are the `flat` numbers."""
        rows = np.array(numbers, dtype=float).reshape(5, 3)
        return cls(rows[:3], rows[3], rows[4])

    def flat(self) -> Array:
        """Return the 15 numbers of a single map: rows, offset, velocity."""
        return np.concatenate([self.matrix.ravel(), self.offset, self.velocity])


IDENTITY = AffineMap.rotation(np.eye(3))
