"""Read blocks of rows as the kernels' inputs. `RowReader.read` has the steps."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...engine.monte_carlo import LOG_WIDTHS
from ...engine.recipes import CARTESIAN, SPHERICAL, Key
from ...kinematics import distances
from ...kinematics.affine import Array
from ...kinematics.geometry import Vector, direction_of, dot, project, unit_vector
from ...kinematics.trig import sincos_latitude
from ..columns.model import Alternative, ColumnMap, Correlation, Twin
from ..input_frame import InputFrame
from ..tables.containers import Catalog
from . import checks, tally
from .block import Block
from .corrections import corrected
from .errors import distance_spread, first_known
from .numbers import CORRELATION, LATITUDE

Arrays = dict[Key, Array]

# A row takes all the components of a vector from one source.
_VECTORS = (CARTESIAN[:3], CARTESIAN[3:], SPHERICAL[:2], SPHERICAL[3:5])


class RowReader:
    """A catalogue's measurements. Its first row is ``first_row`` of a larger whole.

    With ``is_skewed``, a distance comes with the `LOG_WIDTHS` that Monte Carlo takes.
    """

    def __init__(
        self,
        catalog: Catalog,
        column_map: ColumnMap,
        first_row: int = 0,
        is_skewed: bool = False,
    ) -> None:
        self._map, self._first_row, self._is_skewed = column_map, first_row, is_skewed
        self._readers = {name: catalog.reader(name) for name in column_map.roles}
        self._may_be_hours = checks.may_be_hours(column_map, catalog)

    def read(self, rows: slice) -> tuple[Arrays, Counter[str]]:
        """Return the inputs, some of them views, and the counts to warn about.

        Under (NAME, "origin") is the place of the alternative that a row took, or -1.
        """
        block = Block(self._readers.__getitem__, rows, self._first_row + rows.start)
        inputs = self._values_and_errors(block)
        if self._may_be_hours:
            block.counts.update(checks.weigh_hours(inputs["lon",], inputs["lat",]))
        if self._map.frame.lacks_cosine:
            inputs |= _with_cosine(inputs)
        if self._map.rotation is not None:
            inputs |= _rotated_angles(inputs, self._map.rotation)
        if self._map.standard_of_rest is not None:
            inputs |= _heliocentric(inputs, self._map.frame, self._map.standard_of_rest)
        inputs |= self._corrections(block, inputs)
        if ("parallax",) in inputs:
            block.count(tally.NON_POSITIVE, inputs["parallax",] <= 0)
        for twin in self._map.twins:
            block.counts.update(_compare(block, twin))
        inputs |= _correlations(block, self._map.correlations, inputs)
        return inputs, block.counts

    def _values_and_errors(self, block: Block) -> Arrays:
        offered = {
            key: [self._alternative(block, key, each) for each in given.alternatives]
            for key, given in self._map.inputs.items()
        }
        inputs: Arrays = {}
        for key, given in self._map.inputs.items():
            if given.has_origin or len(given.alternatives) > 1:
                inputs |= _first_present(key, offered)
            else:
                inputs |= offered[key][0]
        return inputs

    def _alternative(self, block: Block, key: str, alternative: Alternative) -> Arrays:
        """Return the values of one of a quantity's sources, with their errors."""
        if key == "distance":
            with np.errstate(all="ignore"):  # gaps are meant to become NaN
                return self._distance(block, alternative)
        values = block.numbers(alternative.value, LATITUDE if key == "lat" else None)
        if not self._map.inputs[key].has_error:
            return {(key,): values}
        return {(key,): values, (key, "error"): first_known(block, alternative.errors)}

    def _distance(self, block: Block, alternative: Alternative) -> Arrays:
        distance = block.numbers(alternative.value)
        if alternative.value.is_magnitude:
            distance = distances.from_modulus(distance)
        block.count(tally.NEGATIVE, distance < 0)
        if (impossible := (distance < 0) | np.isinf(distance)).any():
            distance = np.where(impossible, np.nan, distance)
        if alternative.value.basis == "assumed" and self._map.control_parallax:
            block.counts.update(_weigh(block, distance, self._map.control_parallax))

        arrays: Arrays = {("distance",): distance}
        if self._map.inputs["distance"].has_error:
            error, *widths = distance_spread(
                block, distance, alternative.errors, self._is_skewed
            )
            arrays["distance", "error"] = error
            if self._is_skewed:
                arrays.update(zip(LOG_WIDTHS, widths, strict=True))
        return arrays

    def _corrections(self, block: Block, inputs: Arrays) -> Arrays:
        """Return the inputs that a zero point or one of Gaia's corrections changes."""
        changed: Arrays = {}
        if self._map.zero_point is not None:
            zero_point = block.numbers(self._map.zero_point)
            changed["parallax",] = inputs["parallax",] - zero_point
        if self._map.corrections:
            columns = {n: block.numbers(f) for n, f in self._map.correctors.items()}
            values, counts = corrected(inputs, columns, self._map)
            block.counts.update(counts)
            changed |= values
        return changed


def _weigh(block: Block, distance: Array, control: Alternative) -> Counter[str]:
    apart = replace(block, counts=Counter())  # the control's own faults do not matter
    parallax, error = apart.numbers(control.value), first_known(apart, control.errors)
    return checks.weigh_distances(distance, parallax, error)


def _compare(block: Block, twin: Twin) -> Counter[str]:
    apart = replace(block, counts=Counter())  # the faults of neither count again
    return checks.weigh_twin(twin, apart.numbers(twin.read), apart.numbers(twin.other))


def _first_present(key: str, offered: Mapping[str, list[Arrays]]) -> Arrays:
    """Take in each row the first of a quantity's alternatives that has a value."""
    alternatives = offered[key]
    vector = next((each for each in _VECTORS if key in each), (key,))
    together = [name for name in vector if len(offered[name]) == len(alternatives)]
    places = range(len(alternatives))
    present = [
        np.isfinite(sum(offered[name][place][name,] for name in together))
        for place in places
    ]
    taken = {
        part: np.select(present, [each[part] for each in alternatives], np.nan)
        for part in alternatives[0]
    }
    return taken | {(key, "origin"): np.select(present, places, -1)}


def _with_cosine(inputs: Arrays) -> Arrays:
    _, cosine = sincos_latitude(inputs["lat",])
    keys = [key for key in (("pm_lon",), ("pm_lon", "error")) if key in inputs]
    return {key: inputs[key] * cosine for key in keys}


def _outwards(inputs: Arrays) -> Vector:
    return unit_vector(inputs["lon",], inputs["lat",])


def _heliocentric(inputs: Arrays, frame: InputFrame, standard: InputFrame) -> Arrays:
    """Take the Sun's own motion along the line of sight out of a v_LSR or a v_gsr."""
    sun = standard.affine.velocity_along(frame.affine.matrix)
    return {("rv",): inputs["rv",] - dot(sun.tolist(), _outwards(inputs))}


def _rotated_angles(inputs: Arrays, rotation: Array) -> Arrays:
    lon, lat = direction_of(project(rotation.tolist(), _outwards(inputs)))[0].angles()
    return {("lon",): lon, ("lat",): lat}


def _correlations(
    block: Block, correlations: Mapping[tuple[str, str], Correlation], inputs: Arrays
) -> Arrays:
    """Return the correlations with zero for empty ones; count where that matters."""
    if not correlations:
        return {}
    arrays: Arrays = {}
    matters = np.zeros(block.size, bool)
    for pair, fields in correlations.items():
        values = _correlation(block, pair, fields, inputs)
        empty = np.flatnonzero(np.isnan(values))
        if empty.size:
            values = values.copy()
            values[empty] = 0.0
            first, second = (inputs[key,][empty] for key in pair)
            matters[empty] |= np.isfinite(first + second)
        arrays[*pair, "corr"] = values
    block.count(tally.EMPTY_CORRELATION, matters)
    return arrays


def _correlation(
    block: Block, pair: tuple[str, str], fields: Correlation, inputs: Arrays
) -> Array:
    """Return in each row the correlation of the two alternatives that it took."""
    if not any((key, "origin") in inputs for key in pair):
        return block.numbers(fields[0, 0], CORRELATION)
    first, second = (inputs.get((key, "origin"), 0) for key in pair)
    values = np.zeros(block.size)
    for (i, j), field in fields.items():
        is_taken = np.equal(first, i) & np.equal(second, j)
        values = np.where(is_taken, block.numbers(field, CORRELATION), values)
    return values
