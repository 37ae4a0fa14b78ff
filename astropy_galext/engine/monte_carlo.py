"""Errors by resampling each star from its full covariance."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from typing import TypeVar

import numpy as np

from ..kinematics.affine import Array
from ..kinematics.distances import skewed
from ..kinematics.propagation import definiteness, square_root
from ..kinematics.trig import sincos_latitude, wrap
from .driver import Engine, Kernel, as_block, over_blocks
from .recipes import (
    CARTESIAN,
    DEFINITENESS,
    MAS,
    MAS_PER_DEGREE,
    Key,
    Recipe,
    correlation_of,
)

T = TypeVar("T")

#: One star's draws are held at once, which takes about 0.4 GB at the upper limit.
SAMPLE_LIMITS = (2, 1_000_000)
VALID_FRACTION = ("valid_fraction",)
#: The sigmas of ln(distance) below and above its value; NaN for a Gaussian distance.
LOG_WIDTHS = (("distance", "below"), ("distance", "above"))

_DRAWS_PER_BLOCK = 131072
_STATISTICS = ("median", "lo", "hi", "error")


def _percentiles(draws: Array) -> Array:
    """Return the 50th, 16th and 84th percentiles of each row, which is left sorted."""
    draws.sort(axis=1)  # NaN goes last, and is left out
    count = np.full(len(draws), draws.shape[1])
    gappy = np.flatnonzero(np.isnan(draws[:, -1]))
    count[gappy] -= np.count_nonzero(np.isnan(draws[gappy]), axis=1)
    place = np.outer(np.maximum(count - 1, 0), [0.50, 0.16, 0.84])
    below, above = (
        np.take_along_axis(draws, end(place).astype(int), axis=1)
        for end in (np.floor, np.ceil)
    )
    return np.where(count > 1, (below + (place % 1) * (above - below)).T, np.nan)


def _correlations(deviations: Array) -> Array:
    """Return Pearson's matrices of (star, component, draw), skipping NaN by pair."""
    draws = deviations.shape[2]
    product = deviations @ deviations.swapaxes(1, 2) / draws
    # Entry (i, j) is over the draws in which both components are there.
    mean = np.repeat(deviations.mean(axis=2, keepdims=True), product.shape[1], axis=2)
    square = np.repeat(product.diagonal(0, 1, 2)[..., None], product.shape[1], axis=2)
    # A component that is NaN throughout spoils no other, and needs no such care.
    star, component = np.nonzero(np.isnan(mean[..., 0]))
    gappy = np.unique(star[~np.isnan(deviations[star, component]).all(axis=1)])
    if gappy.size:
        gaps = np.isnan(deviations[gappy])
        filled = np.where(gaps, 0.0, deviations[gappy])
        valid = (~gaps).astype(float).swapaxes(1, 2)
        count = valid.swapaxes(1, 2) @ valid
        mean[gappy] = filled @ valid / count
        square[gappy] = (filled * filled) @ valid / count
        product[gappy] = filled @ filled.swapaxes(1, 2) / count
    spread = np.sqrt(np.maximum(square - mean * mean, 0))
    scale = spread * spread.swapaxes(1, 2)
    covariance = product - mean * mean.swapaxes(1, 2)
    return np.where(scale == 0, 0.0, covariance / scale).clip(-1, 1)


def _move_on_sky(star: Array, steps: Array, blur: Array) -> Array:
    """Add the six spherical coordinates to their steps, the first two in mas."""
    sin_lat, cos_lat = sincos_latitude(star[1])
    # Within its error of a pole a star moves in the tangent plane, and its proper
    # motion keeps its direction in space, as it does at first order.
    polar = np.flatnonzero(cos_lat <= blur * MAS + 1e-14)
    east, north = steps[:2, polar] * MAS
    steps[0] /= MAS_PER_DEGREE * cos_lat
    steps[1] /= MAS_PER_DEGREE
    moved = np.add(steps, star, out=steps)
    if polar.size:
        sin, cos = sin_lat[polar], cos_lat[polar]
        turn = np.arctan2(east, cos - sin * north)
        moved[0, polar] = star[0, polar] + np.degrees(turn)
        height, across = sin + cos * north, np.hypot(east, cos - sin * north)
        moved[1, polar] = np.degrees(np.arctan2(height, across))
        motion = (moved[3, polar] + 1j * moved[4, polar]) * np.exp(-1j * sin * turn)
        moved[3, polar], moved[4, polar] = motion.real, motion.imag
    return moved


class MonteCarlo:
    """A stand-in for the `Kernel` of a recipe with errors, that draws them instead.

    Beside a recipe's inputs it takes `LOG_WIDTHS`. ``keys`` is how many of a star's
    coordinates pick its random numbers.
    """

    def __init__(
        self,
        recipe: Recipe,
        parameters: Array,
        engine: Engine,
        samples: int,
        seed: int,
        keys: int = 3,
    ) -> None:
        self._recipe, self._samples, self._threads = recipe, samples, engine.threads
        self._lon_start, self._keys = parameters[0], keys
        self._key = np.random.SeedSequence(seed).generate_state(2, np.uint64)
        values = frozenset(key for key in recipe.inputs if len(key) == 1)
        plain = recipe._replace(inputs=values, errors=False)
        self._points = Kernel(plain._replace(modes=0), parameters, engine)
        self._draws = Kernel(plain, parameters, engine)

        names = [name for (name,) in self._points.outputs]
        systems = [[n for n in system if n in names] for system in recipe.systems]
        self._systems = [system for system in systems if system[1:]]
        outputs = list(self._points.outputs)
        outputs += [(name, statistic) for name in names for statistic in _STATISTICS]
        for system in self._systems:
            outputs += [(*pair, "corr") for pair in combinations(system, 2)]
        if {("parallax",), ("distance",)} & values:
            outputs.append(VALID_FRACTION)
        self.outputs: tuple[Key, ...] = (*dict.fromkeys(outputs), DEFINITENESS)

    def over_blocks(self, rows: int, work: Callable[[slice], T]) -> list[T]:
        """Call ``work`` on blocks of rows that hold a bounded number of draws."""
        size = _DRAWS_PER_BLOCK // self._samples
        return over_blocks(rows, max(size, 1), self._threads if size else 1, work)

    def __call__(
        self, inputs: Mapping[Key, Array], outputs: Mapping[Key, Array]
    ) -> None:
        """Fill the outputs from one block of inputs."""
        self._points(inputs, outputs)
        draws = self.draws(inputs, outputs)
        with np.errstate(all="ignore"):  # gaps are meant to become NaN
            for key, values in self._summaries(draws, outputs):
                outputs[key][:] = values

    def draws(
        self, inputs: Mapping[Key, Array], checks: Mapping[Key, Array]
    ) -> dict[str, Array]:
        """Return each result as (star, draw), and fill the outputs that check them."""
        names = self._recipe.quantities
        zeros = np.zeros(len(inputs[names[:1]]))
        matrix = correlation_of(names, lambda key: inputs.get(key, zeros))
        correlation = np.array([[entry + zeros for entry in row] for row in matrix])
        with np.errstate(all="ignore"):
            checks[DEFINITENESS][:] = definiteness(matrix)
            drawn = self._draw(inputs, correlation.transpose(2, 0, 1))
        if VALID_FRACTION in checks:
            checks[VALID_FRACTION][:] = (drawn[names[2],] > 0).mean(axis=1)
        shape = (len(self._draws.outputs), len(zeros), self._samples)
        results = dict(zip(self._draws.outputs, np.empty(shape), strict=True))
        self._draws(
            {key: as_block(a.ravel()) for key, a in drawn.items()},
            {key: a.reshape(-1) for key, a in results.items()},
        )
        return {name: a for (name,), a in results.items()}

    def _normals(self, star: Array) -> Array:
        """Return standard normals as (star, variable, draw).

        A star's stream is fixed by the seed and by its own position and depth, so its
        draws do not depend on its row, its batch or its thread.
        """
        counters = np.zeros((len(star[0]), 4), np.uint64)
        own = np.nan_to_num(np.hstack(list(star[: self._keys]))).view(np.uint64)
        counters[:, 1 : 1 + self._keys] = own
        normals = np.empty((len(counters), 6 + self._recipe.modes, self._samples))
        bits = np.random.Philox(key=self._key)
        generator, state = np.random.Generator(bits), bits.state
        for counter, out in zip(counters, normals, strict=True):
            state["state"]["counter"] = counter
            bits.state = state
            generator.standard_normal(out=out)
        return normals

    def _draw(
        self, inputs: Mapping[Key, Array], correlation: Array
    ) -> dict[Key, Array]:
        names, zeros = self._recipe.quantities, np.zeros(len(correlation))
        star, sigmas = (
            np.array([inputs.get((name, *part), zeros) for name in names])[..., None]
            for part in ((), ("error",))
        )
        if self._recipe.plain_angles:
            sigmas[0] *= sincos_latitude(star[1])[1]
        normals = self._normals(star)
        # Each variable's draws side by side, as the kernel takes them.
        steps = np.empty((6, len(zeros), self._samples))
        np.matmul(square_root(correlation), normals[:, :6], out=steps.swapaxes(0, 1))
        widths = [inputs[key][:, None] for key in LOG_WIDTHS if key in inputs]
        logarithmic = (
            skewed(star[2], widths[0], widths[1], steps[2]) if widths else None
        )
        steps *= sigmas
        if names is CARTESIAN:
            moved = np.add(steps, star, out=steps)
        else:
            moved = _move_on_sky(star, steps, sigmas[:2].max(axis=0))
            if logarithmic is not None:
                moved[2] = np.where(np.isnan(widths[0]), moved[2], logarithmic)
            moved[2][moved[2] <= 0] = np.nan
        drawn: dict[Key, Array] = {(n,): v for n, v in zip(names, moved, strict=True)}
        return drawn | {
            ("mode", str(i)): normals[:, 6 + i] for i in range(self._recipe.modes)
        }

    def _summaries(
        self, draws: dict[str, Array], points: Mapping[Key, Array]
    ) -> Iterator[tuple[Key, Array]]:
        for name, deviations in draws.items():
            deviations -= points[name,][:, None]
            if name in {"lon", "phi"}:
                deviations -= 360 * np.rint(deviations / 360)
        # These come first, as the percentiles sort the draws.
        matrices = [
            _correlations(np.stack([draws[name] for name in system], axis=1))
            for system in self._systems
        ]
        known = {}
        for name, deviations in draws.items():
            middle, low, high = _percentiles(deviations)
            median, error = points[name,] + middle, (high - low) / 2
            if name in {"lon", "phi"}:
                median = wrap(median, self._lon_start if name == "lon" else -180.0)
            if self._recipe.gaia_angles and name in {"lon", "lat"}:
                on_sky = abs(sincos_latitude(points["lat",])[1]) if name == "lon" else 1
                error = error * MAS_PER_DEGREE * on_sky
            # The bounds stay either side of the median, even out of an angle's range.
            summary = (median, median + (low - middle), median + (high - middle), error)
            yield from zip([(name, s) for s in _STATISTICS], summary, strict=True)
            known[name] = error - error
        for system, matrix in zip(self._systems, matrices, strict=True):
            for (i, a), (j, b) in combinations(enumerate(system), 2):
                yield (a, b, "corr"), matrix[:, i, j] + known[a] + known[b]
