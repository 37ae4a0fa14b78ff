"""Distance moduli, and distances whose errors are skewed."""

import math
from statistics import NormalDist

import numpy as np

from .affine import Array

#: The change of ln(distance) for one magnitude of the modulus.
LOG_PER_MAGNITUDE = math.log(10) / 5
# Bounds are the 16th and 84th percentiles, which lie just within one sigma.
_SIGMAS_TO_A_BOUND = NormalDist().inv_cdf(0.84)


def from_modulus(modulus: Array) -> Array:
    """Return the distance in kpc."""
    return 10 ** (modulus / 5 - 2)


def to_modulus(distance: Array) -> Array:
    """Return the modulus of a distance in kpc."""
    return 5 * np.log10(distance) + 10


def log_widths(median: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Return the sigmas of ln(distance) on each side, or NaN for impossible bounds."""
    possible = np.where((low > 0) & (low <= median) & (median <= high), 1.0, np.nan)
    scale = possible / _SIGMAS_TO_A_BOUND
    return np.log(median / low) * scale, np.log(high / median) * scale


def skewed(median: Array, below: Array, above: Array, normal: Array) -> Array:
    """Return the log-normal distance, with a width for each side, of a deviate."""
    return median * np.exp(normal * np.where(normal < 0, below, above))
