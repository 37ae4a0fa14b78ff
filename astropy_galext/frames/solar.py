"""The Sun's place and motion in the Galaxy, as checked and immutable values."""

import copy
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord

from ..kinematics.affine import Array
from ..kinematics.propagation import square_root
from .components import SamplesError, has_samples
from .units import KM_S

UNITS = {"galcen_distance": u.kpc, "z_sun": u.pc, "galcen_v_sun": KM_S}
#: Where each attribute stands among the five numbers (R0, z_sun, U, V, W).
PLACES: dict[str, Any] = {"galcen_distance": 0, "z_sun": 1, "galcen_v_sun": slice(2, 5)}

_BUILT_IN = coord.galactocentric_frame_defaults.get_from_registry("v4.0")["parameters"]
#: What astropy's frame has besides. Our axes are Gaia's, and cannot be moved.
ASTROPY_ONLY = {name: _BUILT_IN[name] for name in ("galcen_coord", "roll")}
# A differential in astropy 7, a representation from astropy 8 on.
_VELOCITY_CLASS = type(_BUILT_IN["galcen_v_sun"])


def to_numbers(name: str, value: Any, label: str | None = None) -> Array:
    """Return an attribute's finite numbers, with a velocity's components first."""
    unit, label = UNITS[name], label or name
    if has_samples(value):
        raise SamplesError(
            f"{label} is a Distribution, which only transform_to takes. Give one "
            "value, or use a parameter set with errors."
        )
    if isinstance(value, coord.CartesianDifferential):
        value = value.d_xyz
    elif isinstance(value, coord.BaseRepresentation):
        value = value.to_cartesian().xyz
    elif not isinstance(value, u.Quantity):
        try:
            value = u.Quantity(value)
        except (TypeError, ValueError):
            raise TypeError(
                f"{label} must be a Quantity such as one in {unit}, got {value!r}."
            ) from None
        if value.unit == u.one and value.isscalar and value == 0:
            value = value * unit
    try:
        numbers = np.array(value.to_value(unit), dtype=float)
    except u.UnitsError as error:
        if value.unit == u.one:
            raise u.UnitTypeError(
                f"{label} has no unit. It cannot be set to a value that does not have "
                f"a unit such as {unit}."
            ) from None
        raise u.UnitConversionError(
            f"{label} is in {value.unit}, but needs a unit such as {unit}: {error}."
        ) from None
    if name == "galcen_v_sun" and numbers.shape[:1] != (3,):
        raise ValueError(f"{label} needs three components (U, V, W), got {value}.")
    if not np.isfinite(numbers).all() or (hasattr(value, "mask") and value.mask.any()):
        raise ValueError(f"{label} must be finite, got {value}.")
    return numbers


def to_attribute(name: str, numbers: Any) -> Any:
    """Return a new attribute, of the type that astropy's own frame has."""
    if name == "galcen_v_sun":
        return _VELOCITY_CLASS(np.asarray(numbers, dtype=float), unit=KM_S)
    return u.Quantity(numbers, UNITS[name])


def check_geometry(distance: Any, height: Any) -> None:
    """Refuse an R0, in kpc, and a z_sun, in pc, that place the Sun nowhere."""
    if (distance <= 0).any():
        raise ValueError(f"galcen_distance must be positive, got {distance} kpc.")
    if (abs(height) >= 1000 * distance).any():
        raise ValueError(
            f"z_sun ({height} pc) must be smaller in size than galcen_distance "
            f"({distance} kpc), which is the full distance to the centre."
        )


def five_numbers(parameters: Mapping[str, Any], label: str = "{}") -> Array:
    """Return (R0, z_sun, U, V, W), with zero for an attribute that is not given."""
    numbers = np.zeros(5)
    for name, value in parameters.items():
        part = to_numbers(name, value, label.format(name))
        if part.shape != numbers[PLACES[name]].shape:
            raise ValueError(
                f"{label.format(name)} must be one value here, got {value}."
            )
        numbers[PLACES[name]] = part
    return numbers


def _check_names(found: Collection[str], what: str) -> None:
    if unknown := sorted(set(found) - set(UNITS)):
        raise ValueError(f"Unknown {what} {unknown}: expected only {list(UNITS)}.")


def without_standard_axes(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Drop astropy's standard ``roll`` and ``galcen_coord``, and refuse any other."""
    for name, standard in ASTROPY_ONLY.items():
        if (value := parameters.get(name)) is None:
            continue
        if name == "roll":
            moved = np.any(value != standard)
        elif isinstance(value, coord.SkyCoord | coord.BaseCoordinateFrame):
            centre = value.transform_to(coord.ICRS())
            moved = np.any(standard.separation(centre) > 1e-3 * u.mas)
        else:
            raise ValueError(f"galcen_coord must be a coordinate, got {value!r}.")
        if moved:
            raise ValueError(
                f"{name} = {value} differs from astropy's standard value. "
                "GaiaGalactocentric has Gaia's fixed axes and cannot honour it: use "
                "astropy's Galactocentric frame instead."
            )
    return _without_axes(parameters)


def _without_axes(mapping: Mapping[str, Any] | None) -> dict[str, Any]:
    return {k: v for k, v in (mapping or {}).items() if k not in ASTROPY_ONLY}


def _checked_correlation(value: Any) -> Array:
    matrix = np.array(value, dtype=float)
    if not (
        matrix.shape == (5, 5)
        and np.allclose(matrix, matrix.T)
        and np.allclose(matrix.diagonal(), 1)
        and np.linalg.eigvalsh(matrix)[0] > -1e-12
    ):
        raise ValueError(
            "correlation must be a valid 5x5 correlation matrix of "
            f"(galcen_distance, z_sun, U, V, W), got {value!r}."
        )
    return matrix


@dataclass(frozen=True, eq=False)
class ParameterSet:
    """(R0 in kpc, z_sun in pc, U, V, W in km/s), with errors and sources."""

    values: Array
    errors: Array = field(default_factory=lambda: np.zeros(5))
    correlation: Array | None = None
    references: dict[str, Any] = field(default_factory=dict)
    meta: dict[str, Any] = field(default_factory=dict)
    name: str | None = None

    @classmethod
    def from_state(
        cls,
        name: str | None,
        /,
        parameters: Mapping[str, Any],
        references: Mapping[str, Any] | None = None,
        error: Mapping[str, Any] | None = None,
        correlation: Any = None,
        **meta: Any,
    ) -> "ParameterSet":
        """Check and copy a state, in the form of our registry or of astropy's."""
        parameters, error = without_standard_axes(parameters), _without_axes(error)
        _check_names(parameters, "parameters")
        _check_names(error, "errors")
        if missing := [key for key in UNITS if key not in parameters]:
            raise ValueError(
                f"Missing parameters {missing}: a set needs {list(UNITS)}."
            )
        values = five_numbers(parameters)
        errors = five_numbers(error, "The error of {}")
        check_geometry(*values[:2])
        if (errors < 0).any():
            raise ValueError(f"Errors cannot be negative, got {error}.")
        if correlation is not None:
            correlation = _checked_correlation(correlation)
        references, meta = copy.deepcopy((_without_axes(references), meta))
        return cls(values, errors, correlation, references, meta, name)

    def agrees_with(self, other: "ParameterSet") -> bool:
        """Tell whether another set's values, and any errors in it, are this one's."""
        stated = other.errors > 0
        pairs = [
            (self.values, other.values),
            (self.errors[stated], other.errors[stated]),
        ]
        if other.correlation is not None:
            pairs.append((self._correlation(), other.correlation))
        return all(np.allclose(*pair, rtol=1e-12, atol=1e-12) for pair in pairs)

    def _correlation(self) -> Array:
        return np.eye(5) if self.correlation is None else self.correlation

    def parameters(self) -> dict[str, Any]:
        """Return new frame attributes with this set's values."""
        return {n: to_attribute(n, self.values[at]) for n, at in PLACES.items()}

    def state(self) -> dict[str, Any]:
        """Return an independent copy, in the form that `from_state` takes."""
        state = {
            "parameters": self.parameters(),
            "references": self.references,
            "error": {
                name: self.errors[at] * UNITS[name]
                for name, at in PLACES.items()
                if self.errors[at].any()
            },
            **self.meta,
        }
        if self.correlation is not None:
            state["correlation"] = self.correlation
        return copy.deepcopy(state)

    def texts(self, plus_minus: str) -> list[str]:
        """Return the five values for print, each with its error if it has one."""
        return [
            f"{round(value, 3):.5g}" + (f" {plus_minus} {error:.3g}" if error else "")
            for value, error in zip(self.values, self.errors, strict=True)
        ]

    def without(self, names: Collection[str]) -> "ParameterSet":
        """Return the set less its claims about attributes that were overridden."""
        if not names:
            return self
        errors = self.errors.copy()
        for name in names:
            errors[PLACES[name]] = 0
        references = {k: v for k, v in self.references.items() if k not in names}
        return replace(self, errors=errors, references=references, meta={}, name=None)

    def modes(self) -> list[Array]:
        """Return independent one-sigma changes that together make up the errors."""
        modes = square_root(self._correlation()).T * self.errors
        return [mode for mode in modes if mode.any()]
