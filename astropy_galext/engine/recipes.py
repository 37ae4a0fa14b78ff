"""Put the formulas together into the program that a transformation needs."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from ..kinematics import geometry, propagation, trig
from ..kinematics.affine import AffineMap, Array
from ..kinematics.derived import GROUPS
from ..kinematics.geometry import TINY, Axes, Direction, K, Map, Star, Vector
from ..kinematics.trig import Value
from .trace import Program, Tape

#: An input or an output: ("x",), ("x", "error") or ("x", "y", "corr").
Key = tuple[str, ...]
System = Literal["cartesian", "spherical", "sky", "moving sky", "unmoved"]

CARTESIAN = ("x", "y", "z", "v_x", "v_y", "v_z")
SPHERICAL = ("lon", "lat", "distance", "pm_lon", "pm_lat", "rv")
#: The output that is negative where a star's correlations contradict each other.
DEFINITENESS = ("definiteness",)

MAS_PER_DEGREE = 3.6e6
MAS = math.radians(1 / MAS_PER_DEGREE)


class Recipe(NamedTuple):
    """The shape of a transformation, without its numbers.

    ``inputs`` holds the keys that are given. They are named as `CARTESIAN`, or as
    `SPHERICAL` with "parallax" in place of "distance" if that is what is given. A
    missing correlation is zero, and so is a missing error of an angle.

    ``system`` is "sky" for spherical results about the same origin, where the
    direction needs no distance, and "moving sky" if the velocity is offset too.
    "unmoved" leaves Cartesian inputs as they are.

    ``add`` names further `GROUPS` of results, and ``only`` the one that is wanted.

    ``modes`` counts the independent errors of the map itself. With ``errors`` they
    are propagated. Without, the inputs ("mode", "0"), ... say how many sigmas of
    each to add to the map.

    ``gaia_angles`` gives the errors of the angles in mas on the sky, not in degrees.
    Those of the inputs are in mas; with ``plain_angles`` they lack cos(latitude).
    """

    inputs: frozenset[Key]
    system: System
    add: tuple[str, ...] = ()
    errors: bool = False
    modes: int = 0
    gaia_angles: bool = False
    plain_angles: bool = False
    only: str | None = None

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names of the six input coordinates."""
        if ("lon",) not in self.inputs:
            return CARTESIAN
        depth = "parallax" if ("parallax",) in self.inputs else "distance"
        return (*SPHERICAL[:2], depth, *SPHERICAL[3:])

    @property
    def systems(self) -> list[tuple[str, ...]]:
        """The names of the results: the frame's components, then each added group."""
        own = CARTESIAN if self.system in {"cartesian", "unmoved"} else SPHERICAL
        return [own, *(tuple(GROUPS[name].units) for name in self.add)]


def spherical_system(affine: AffineMap, inputs: Collection[Key]) -> System:
    """Return the system that gives spherical results while needing the least."""
    if affine.offset.any() or ("lon",) not in inputs:
        return "spherical"
    return "moving sky" if affine.velocity.any() else "sky"


def parameters(
    affine: AffineMap,
    *,
    lon_start: float = 0.0,
    k: float = K,
    modes: Sequence[Array] = (),
) -> Array:
    """Return the numbers that a program is run with.

    Longitudes run from ``lon_start``. ``k`` is `K` for the unit of length, and may
    differ from it only without errors and added groups. Each of ``modes`` is a
    one-sigma change of `AffineMap.flat`.
    """
    return np.concatenate([[lon_start, k], affine.flat(), *modes])


def correlation_of(names: Sequence[str], entry: Callable[[Key], Value]) -> Axes:
    """Return the correlation matrix whose entries are ``entry((a, b, "corr"))``."""
    matrix: list[list[Value]] = np.eye(len(names)).tolist()
    for i, j in combinations(range(len(names)), 2):
        matrix[i][j] = matrix[j][i] = entry((names[i], names[j], "corr"))
    return matrix


@cache
def build(recipe: Recipe) -> Program:
    """Return the program for a recipe."""
    tape = Tape()
    results = dict(_Formula(recipe, tape).results())
    wanted = results if recipe.only is None else [(recipe.only,)]
    return tape.program({key: results[key] for key in wanted})


class _Formula:
    """One star's way from its inputs to its results."""

    def __init__(self, recipe: Recipe, tape: Tape) -> None:
        self.recipe, self.tape = recipe, tape
        numbers = [tape.parameter(i) for i in range(2 + 15 * (1 + recipe.modes))]
        self.lon_start, k = numbers[:2]
        flat, *modes = (numbers[i : i + 15] for i in range(2, len(numbers), 15))
        if not recipe.errors:
            for i, mode in enumerate(modes):
                sigmas = tape.input(("mode", str(i)))
                flat = [f + sigmas * m for f, m in zip(flat, mode, strict=True)]
        self.map = Map.from_flat(flat)
        self.modes = [Map.from_flat(mode) for mode in modes]

        # Steps that the recipe's system does not use are dropped from the program.
        self.six = [self.given((name,)) for name in recipe.quantities]
        self.is_cartesian = recipe.quantities is CARTESIAN
        if not self.is_cartesian:
            lon, lat, depth, *motion = self.six
            if "parallax" in recipe.quantities:
                depth = geometry.reciprocal(depth)
            direction = Direction(*trig.sincos(lon), *trig.sincos_latitude(lat))
            self.star = Star(direction, depth, *motion)
            self.rotated = self.seen = geometry.rotate(self.star, self.map.matrix)
        self.position, self.velocity = self.mapped(self.map, k)
        if recipe.system == "moving sky":
            self.seen = geometry.boost(self.rotated, self.map.velocity)
        elif recipe.system == "spherical":
            rounding = 1e-14 * np.sqrt(geometry.dot(self.map.offset, self.map.offset))
            least = rounding + 2 * TINY
            self.seen = geometry.to_spherical(self.position, self.velocity, k, least)

    def given(self, key: Key, default: Value = None) -> Value:
        if key in self.recipe.inputs:
            return self.tape.input(key)
        return self.tape.absent if default is None else default

    def mapped(self, affine: Map, k: Value = K) -> tuple[Vector, Vector]:
        if self.is_cartesian:
            return affine.apply(self.six[:3], self.six[3:])
        return geometry.to_cartesian(self.star, affine, k)

    def components(self) -> Vector:
        if self.recipe.system == "unmoved":
            return self.six
        if self.recipe.system == "cartesian":
            return (*self.position, *self.velocity)
        direction, *rest = self.seen
        return (*direction.angles(self.lon_start), *rest)

    def results(self) -> Iterator[tuple[Key, Value]]:
        six = self.components()
        formulas = [lambda *same: same, *(GROUPS[g].formula for g in self.recipe.add)]
        groups = [
            (names, formula, formula(*six))
            for names, formula in zip(self.recipe.systems, formulas, strict=True)
        ]
        for names, _, values in groups:
            yield from zip([(name,) for name in names], values, strict=True)
        if not self.recipe.errors:
            return
        correlation = correlation_of(
            self.recipe.quantities, lambda key: self.given(key, 0.0)
        )
        shifts = self.shifts()
        correlations = []
        for names, formula, values in groups:
            moved = [propagation.shift_derived(formula, six, s) for s in shifts]
            matrix = propagation.covariance(moved, correlation)
            # A value that is NaN takes its error and its correlations with it.
            sigmas = [
                np.sqrt(np.maximum(matrix[i][i], 0.0)) + (value - value)
                for i, value in enumerate(values)
            ]
            for name, sigma in zip(names, sigmas, strict=True):
                yield (name, "error"), self.in_output_unit(name, sigma)
            inverse = [1.0 / np.maximum(sigma, TINY) for sigma in sigmas]
            for i, j in combinations(range(len(names)), 2):
                if isinstance(matrix[i][j], float):  # a literal zero would hide a gap
                    ratio = (sigmas[i] + sigmas[j]) - (sigmas[i] + sigmas[j])
                else:
                    ratio = trig.clip(matrix[i][j] * inverse[i] * inverse[j], -1.0, 1.0)
                correlations.append(((names[i], names[j], "corr"), ratio))
        yield from correlations
        yield DEFINITENESS, propagation.definiteness(correlation)

    def sigmas(self) -> list[Value]:
        """Return the inputs' errors, those of angles in radians on the sky."""
        names = self.recipe.quantities
        sigmas = [self.given((name, "error")) for name in names]
        if not self.is_cartesian:
            sigmas[:2] = [MAS * self.given((name, "error"), 0.0) for name in names[:2]]
            if self.recipe.plain_angles:
                sigmas[0] = sigmas[0] * self.star.direction.cos_lat
        if "parallax" in names:
            sigmas[2] = -sigmas[2] * self.star.distance * self.star.distance
        return sigmas

    def shifts(self) -> list[Vector]:
        """Return the results' response to one sigma of each input and each mode."""
        sigmas, matrix = self.sigmas(), self.map.matrix
        blur = 0.0 if self.is_cartesian else np.maximum(sigmas[0], sigmas[1])
        shifts: list[Vector] = [
            [sigma if i == j else 0.0 for j in range(6)]
            for i, sigma in enumerate(sigmas)
        ]
        if self.recipe.system in {"sky", "moving sky"}:
            return self.sky_shifts(shifts, blur)
        shifts = [
            (*geometry.project(matrix, s[:3]), *geometry.project(matrix, s[3:]))
            if self.is_cartesian
            else propagation.shift_to_cartesian(self.star, matrix, s, blur)
            for s in shifts
        ]
        for mode in self.modes:
            position, velocity = self.mapped(mode)
            shifts.append((*position, *velocity))
        if self.recipe.system == "spherical":
            return [propagation.shift_to_spherical(self.seen, s, blur) for s in shifts]
        return shifts

    def sky_shifts(self, shifts: list[Vector], blur: Value) -> list[Vector]:
        star, rotated, (matrix, _, velocity) = self.star, self.rotated, self.map
        shifts = [
            propagation.shift_rotated(star, rotated, matrix, s, blur) for s in shifts
        ]
        if self.recipe.system == "sky":
            return shifts
        shifts = [propagation.shift_boosted(rotated, velocity, s, blur) for s in shifts]
        return shifts + [
            (0.0, 0.0, 0.0, *geometry.apparent_motion(rotated, mode.velocity))
            for mode in self.modes
        ]

    def in_output_unit(self, name: str, sigma: Value) -> Value:
        if name not in {"lon", "lat", "phi", "theta"}:
            return sigma
        if self.recipe.gaia_angles and name in {"lon", "lat"}:
            return sigma / MAS
        if name == "lon":
            sigma = sigma / np.maximum(self.seen.direction.cos_lat, TINY)
        # At a pole the longitude is unknown, and half a turn says so.
        return np.minimum(sigma * (180 / math.pi), 180.0)
