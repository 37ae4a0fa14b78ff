"""Errors by resampling each star from its full covariance."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from typing import TypeVar

import numpy as np

from ..kinematics.affine import Array
from ..kinematics.propagation import definiteness, square_root
from ..kinematics.trig import sincos_latitude, wrap
from .driver import Engine, Kernel, as_block, over_blocks
from .recipes import DEFINITENESS, MAS, MAS_PER_DEGREE, Key, Recipe, correlation_of

T = TypeVar("T")

#: One star's draws are held at once, which takes about 0.4 GB at the upper limit.
SAMPLE_LIMITS = (2, 1_000_000)
VALID_FRACTION = ("valid_fraction",)

_DRAWS_PER_BLOCK = 65536
_STATISTICS = ("median", "lo", "hi", "error")


def _percentiles(draws: Array) -> Array:
    """Return the 50th, 16th and 84th percentiles of each row, leaving out NaN."""
    ordered = np.sort(draws, axis=1)  # NaN goes last
    count = np.count_nonzero(~np.isnan(draws), axis=1)
    place = np.outer(np.maximum(count - 1, 0), [0.50, 0.16, 0.84])
    below, above = (
        np.take_along_axis(ordered, end(place).astype(int), axis=1)
        for end in (np.floor, np.ceil)
    )
    return np.where(count > 1, (below + (place % 1) * (above - below)).T, np.nan)


def _correlations(deviations: Array) -> Array:
    """Return Pearson's matrices of (star, component, draw), skipping NaN by pair."""
    gaps = np.isnan(deviations)
    filled = np.where(gaps, 0.0, deviations)
    valid = (~gaps).astype(float).swapaxes(1, 2)
    count = valid.swapaxes(1, 2) @ valid
    mean = filled @ valid / count
    spread = np.sqrt(np.maximum((filled * filled) @ valid / count - mean * mean, 0))
    product = filled @ filled.swapaxes(1, 2) / count - mean * mean.swapaxes(1, 2)
    scale = spread * spread.swapaxes(1, 2)
    return np.where(scale == 0, 0.0, product / scale).clip(-1, 1)


def _move_on_sky(star: list[Array], steps: Array, blur: Array) -> list[Array]:
    """Add steps to (lon, lat, depth, pm_lon, pm_lat, rv), the first two in mas."""
    sin_lat, cos_lat = sincos_latitude(star[1])
    moved = [value + step for value, step in zip(star, steps, strict=True)]
    moved[0] = star[0] + steps[0] / (MAS_PER_DEGREE * cos_lat)
    moved[1] = star[1] + steps[1] / MAS_PER_DEGREE
    # Within its error of a pole a star moves in the tangent plane, and its proper
    # motion keeps its direction in space, as it does at first order.
    polar = np.flatnonzero(cos_lat <= blur * MAS + 1e-14)
    if polar.size:
        sin, cos = sin_lat[polar], cos_lat[polar]
        east, north = steps[:2, polar] * MAS
        turn = np.arctan2(east, cos - sin * north)
        moved[0][polar] = star[0][polar] + np.degrees(turn)
        height, across = sin + cos * north, np.hypot(east, cos - sin * north)
        moved[1][polar] = np.degrees(np.arctan2(height, across))
        motion = (moved[3][polar] + 1j * moved[4][polar]) * np.exp(-1j * sin * turn)
        moved[3][polar], moved[4][polar] = motion.real, motion.imag
    return moved


class MonteCarlo:
    """A stand-in for the `Kernel` of a recipe with errors, that draws them instead."""

    def __init__(
        self, recipe: Recipe, parameters: Array, engine: Engine, samples: int, seed: int
    ) -> None:
        self._recipe, self._samples, self._threads = recipe, samples, engine.threads
        self._lon_start = parameters[0]
        self._key = np.random.SeedSequence(seed).generate_state(2, np.uint64)
        values = frozenset(key for key in recipe.inputs if len(key) == 1)
        plain = recipe._replace(inputs=values, errors=False)
        self._points = Kernel(plain._replace(modes=0), parameters, engine)
        self._draws = Kernel(plain, parameters, engine)

        names = [name for (name,) in self._points.outputs]
        self._systems = [[n for n in system if n in names] for system in recipe.systems]
        self._has_depth = (recipe.quantities[2],) in values
        self.outputs: tuple[Key, ...] = tuple(
            dict.fromkeys(
                [
                    *self._points.outputs,
                    *((name, statistic) for name in names for statistic in _STATISTICS),
                    *(
                        (*pair, "corr")
                        for s in self._systems
                        for pair in combinations(s, 2)
                    ),
                    *([VALID_FRACTION] if self._has_depth else []),
                    DEFINITENESS,
                ]
            )
        )

    def over_blocks(self, rows: int, work: Callable[[slice], T]) -> list[T]:
        """Call ``work`` on blocks of rows that hold a bounded number of draws."""
        size = _DRAWS_PER_BLOCK // self._samples
        return over_blocks(rows, max(size, 1), self._threads if size else 1, work)

    def __call__(
        self, inputs: Mapping[Key, Array], outputs: Mapping[Key, Array]
    ) -> None:
        """Fill the outputs from one block of inputs."""
        self._points(inputs, outputs)
        rows = len(inputs["lon",])
        zeros = np.zeros(rows)
        matrix = correlation_of(
            self._recipe.quantities, lambda key: inputs.get(key, zeros)
        )
        correlation = np.array([[entry + zeros for entry in row] for row in matrix])
        with np.errstate(all="ignore"):  # gaps are meant to become NaN
            outputs[DEFINITENESS][:] = definiteness(matrix)
            drawn = self._draw(inputs, correlation.transpose(2, 0, 1))
            results = {
                key: np.empty(rows * self._samples) for key in self._draws.outputs
            }
            self._draws({key: as_block(a.ravel()) for key, a in drawn.items()}, results)
            draws = {name: a.reshape(rows, -1) for (name,), a in results.items()}
            for key, values in self._summaries(draws, outputs):
                outputs[key][:] = values
            if self._has_depth:
                outputs[VALID_FRACTION][:] = (
                    drawn[self._recipe.quantities[2],] > 0
                ).mean(axis=1)

    def _normals(self, star: list[Array]) -> Array:
        """Return standard normals as (star, variable, draw).

        A star's stream is fixed by the seed and by its own position and depth, so its
        draws do not depend on its row, its batch or its thread.
        """
        counters = np.zeros((len(star[0]), 4), np.uint64)
        counters[:, 1:] = np.nan_to_num(np.hstack(star[:3])).view(np.uint64)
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
        star = [inputs.get((name,), zeros)[:, None] for name in names]
        sigmas = np.array([inputs.get((name, "error"), zeros) for name in names])[
            ..., None
        ]
        normals = self._normals(star)
        steps = (square_root(correlation) @ normals[:, :6]).swapaxes(0, 1) * sigmas
        moved = _move_on_sky(star, steps, sigmas[:2].max(axis=0))
        moved[2][moved[2] <= 0] = np.nan
        drawn: dict[Key, Array] = {(n,): v for n, v in zip(names, moved, strict=True)}
        return drawn | {
            ("mode", str(i)): normals[:, 6 + i] for i in range(self._recipe.modes)
        }

    def _summaries(
        self, draws: dict[str, Array], points: Mapping[Key, Array]
    ) -> Iterator[tuple[Key, Array]]:
        known = {}
        for name, deviations in draws.items():
            point = points[name,]
            deviations -= point[:, None]
            if name in {"lon", "phi"}:
                deviations -= 360 * np.rint(deviations / 360)
            middle, low, high = _percentiles(deviations)
            median, error = point + middle, (high - low) / 2
            if name in {"lon", "phi"}:
                median = wrap(median, self._lon_start if name == "lon" else -180.0)
            if self._recipe.gaia_angles and name in {"lon", "lat"}:
                on_sky = abs(sincos_latitude(points["lat",])[1]) if name == "lon" else 1
                error = error * MAS_PER_DEGREE * on_sky
            # The bounds stay either side of the median, even out of an angle's range.
            summary = (median, median + (low - middle), median + (high - middle), error)
            yield from zip([(name, s) for s in _STATISTICS], summary, strict=True)
            known[name] = error - error
        for system in self._systems:
            matrix = _correlations(np.stack([draws[name] for name in system], axis=1))
            for (i, a), (j, b) in combinations(enumerate(system), 2):
                yield (a, b, "corr"), matrix[:, i, j] + known[a] + known[b]
