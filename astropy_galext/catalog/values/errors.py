"""Read a value's error in some rows, from whichever of its sources a row has."""

import numpy as np

from ...kinematics import distances
from ...kinematics.affine import Array
from ..columns.model import Bounds, Error
from .block import Block
from .numbers import ERROR, check_limits


def read_error(block: Block, error: Error) -> Array:
    """Return one standard deviation, which is half the span between bounds."""
    if not isinstance(error, Bounds):
        return block.numbers(error, ERROR)
    return _half_span(block, error, *_ends(block, error, 0.0))


def _ends(block: Block, bounds: Bounds, value: Array | float) -> tuple[Array, Array]:
    low, high = block.numbers(bounds.low), block.numbers(bounds.high)
    return (value - abs(low), value + abs(high)) if bounds.are_errors else (low, high)


def first_known(block: Block, errors: tuple[Error, ...]) -> Array:
    """Return in each row the first of these errors that it has, or else NaN."""
    if not errors:
        return np.full(block.size, np.nan)
    known = read_error(block, errors[0])
    for further in errors[1:]:
        known = np.where(np.isnan(known), read_error(block, further), known)
    return known


def distance_spread(
    block: Block, distance: Array, errors: tuple[Error, ...], is_skewed: bool
) -> Array:
    """Return a distance's error, and the sigmas of its logarithm below and above it.

    The last two are NaN for a Gaussian distance, and for bounds unless ``is_skewed``.
    """
    spread = np.full((3, block.size), np.nan)
    for error in errors:
        unknown = np.isnan(spread[0])
        np.copyto(spread, _spread(block, distance, error, is_skewed), where=unknown)
    return spread


def _spread(block: Block, distance: Array, error: Error, is_skewed: bool) -> Array:
    spread = np.full((3, block.size), np.nan)
    first = error.low if isinstance(error, Bounds) else error
    if not isinstance(error, Bounds):
        spread[0] = block.numbers(error, ERROR)
    else:
        value = distances.to_modulus(distance) if first.is_magnitude else distance
        ends = _ends(block, error, value)
        spread[0] = _half_span(block, error, *ends)
        if is_skewed:
            low, high = (
                map(distances.from_modulus, ends) if first.is_magnitude else ends
            )
            spread[1:] = distances.log_widths(distance, low, high)
    if first.is_magnitude:  # an error in magnitudes is one of the logarithm
        width = distances.LOG_PER_MAGNITUDE * spread[0]
        spread[0] = distance * width
        np.copyto(spread[1:], width, where=np.isnan(spread[1:]))
    return spread


def _half_span(block: Block, bounds: Bounds, low: Array, high: Array) -> Array:
    half = high / 2 - low / 2
    name = f"{bounds.high.label} - {bounds.low.label}"
    check_limits(half, ERROR, name, block.first_row)
    return half
