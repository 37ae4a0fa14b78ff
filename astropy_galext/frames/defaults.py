"""The registry of named solar parameters, and the default among them."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, cast

import numpy as np
from astropy.coordinates import BaseCoordinateFrame, galactocentric_frame_defaults
from astropy.utils.decorators import classproperty
from astropy.utils.state import ScienceState

from .solar import ASTROPY_ONLY, PLACES, UNITS, ParameterSet, five_numbers
from .solar_sets import DEFAULT, SHIPPED

_REGISTRY = {str(entry.name): entry for entry in SHIPPED}


class UnknownSetError(KeyError, ValueError):
    """No set has this name. It is a `KeyError`, as from astropy's registry."""

    def __str__(self) -> str:
        return str(self.args[0])


def look_up(name: str) -> ParameterSet:
    """Return the registered set of this name."""
    if name == "latest" and name not in _REGISTRY:
        return _astropys_latest()
    if name not in _REGISTRY:
        raise UnknownSetError(
            f"Unknown parameter set {name!r}. The known sets are: "
            f"{', '.join(_REGISTRY)}."
        )
    return _REGISTRY[name]


def _astropys_latest() -> ParameterSet:
    """Return the set that astropy calls "latest", under its own name if it has one."""
    state = galactocentric_frame_defaults.get_from_registry("latest")
    latest = ParameterSet.from_state(None, **state)
    return next((each for each in SHIPPED if each.agrees_with(latest)), latest)


def sets_with_errors() -> list[str]:
    """Return the names of the sets that state an uncertainty."""
    return [name for name, entry in _REGISTRY.items() if entry.errors.any()]


def is_galactocentric(frame: Any) -> bool:
    """Tell whether this is our Galactocentric frame or astropy's."""
    is_frame = isinstance(frame, BaseCoordinateFrame)
    return is_frame and UNITS.keys() <= frame.frame_attributes.keys()


def parameters_of(frame: BaseCoordinateFrame) -> ParameterSet:
    """Return a Galactocentric frame's values, with what is known of their source.

    astropy rebuilds a frame from its values at each transformation and slice. So a
    frame that was not told its source is matched against the registry by value.
    """
    values = five_numbers({name: getattr(frame, name) for name in UNITS})
    source = getattr(frame, "_solar_source", None)
    if source is None:
        active = active_set()
        same = [s for s in (active, *_REGISTRY.values()) if (s.values == values).all()]
        if not same:
            return ParameterSet(values)
        source = same[0]
        errors_differ = any((s.errors != source.errors).any() for s in same)
        if source is not active and errors_differ:
            source = replace(source, errors=np.zeros(5), name=None)
    changed = [n for n, at in PLACES.items() if (source.values[at] != values[at]).any()]
    return replace(source.without(changed), values=values)


class _Attributes(dict[str, Any]):
    """A set's frame attributes, as astropy's ``validate`` gives, and the set itself."""

    def __init__(self, source: ParameterSet) -> None:
        super().__init__(source.parameters())
        self.source = source


def _as_set(value: Any) -> ParameterSet:
    """Return the set that a name, a dict or a frame stands for."""
    if value is None or isinstance(value, str):
        return look_up(DEFAULT if value is None else value)
    if isinstance(value, Mapping):
        state = value if "parameters" in value else {"parameters": value}
        given = ParameterSet.from_state(None, **state)
        is_unedited = isinstance(value, _Attributes) and value.source.agrees_with(given)
        return cast(_Attributes, value).source if is_unedited else given
    frame = getattr(value, "frame", value)
    if not is_galactocentric(frame):
        raise ValueError(
            "Solar parameters must be a set's name, a dict or a Galactocentric "
            f"frame, got {value!r}."
        )
    if "roll" not in frame.frame_attributes:
        return parameters_of(frame)
    attributes = {name: getattr(frame, name) for name in frame.frame_attributes}
    references = getattr(frame, "frame_attribute_references", None)
    return ParameterSet.from_state(None, attributes, references)


class gaia_frame_defaults(ScienceState):  # noqa: N801
    """The default solar parameters of `GaiaGalactocentric`, and the named sets.

    This has the interface of `~astropy.coordinates.galactocentric_frame_defaults`,
    but a state and a registry of its own. The default is ``"gaia-tools"`` in every
    release. All that it returns is a copy, which is safe to edit.

    Examples
    --------
    >>> import astropy_galext as gx
    >>> with gx.gaia_frame_defaults.set("GRAVITY2021"):
    ...     print(gx.GaiaGalactocentric().galcen_distance)
    8.275 kpc
    >>> print(gx.GaiaGalactocentric().galcen_distance)
    8.178 kpc
    """

    # One object, so that leaving a `with` block restores the references too.
    _value: ClassVar[_Attributes] = _Attributes(_REGISTRY[DEFAULT])

    @classmethod
    def validate(cls, value: Any) -> dict[str, Any]:
        """Check a name, a dict or a frame, and return its frame attributes by name."""
        return _Attributes(_as_set(value))

    @classmethod
    def set(cls, value: Any) -> Any:
        """Change the default, for good or within a ``with`` block.

        Parameters
        ----------
        value : str, dict or frame
            A set's name, a dict of all three attributes, a state as from
            `get_from_registry`, or a Galactocentric frame. The name ``"latest"``
            means what it does in astropy, which is ``"v4.0"`` in astropy 7 and 8.
        """
        return super().set(value)

    @classmethod
    def get(cls) -> dict[str, Any]:
        """Return the default ``galcen_distance``, ``z_sun`` and ``galcen_v_sun``."""
        return active_set().parameters()

    @classproperty
    def parameters(cls) -> dict[str, Any]:  # noqa: N805
        """The default frame attributes, as from `get`."""
        return cls.get()

    @classproperty
    def references(cls) -> dict[str, Any]:  # noqa: N805
        """The source of each default frame attribute."""
        return copy.deepcopy(active_set().references)

    @classproperty
    def names(cls) -> list[str]:  # noqa: N805
        """The names of the registered sets."""
        return list(_REGISTRY)

    @classmethod
    def get_from_registry(cls, name: str) -> dict[str, Any]:
        """Return a named set.

        Parameters
        ----------
        name : str
            One of `names`.

        Returns
        -------
        dict
            ``"parameters"``, ``"references"`` and ``"error"`` (one sigma), each keyed
            by attribute; ``"correlation"`` if the set has one; and its other metadata.
        """
        return look_up(name).state()

    @classmethod
    def register(
        cls,
        name: str,
        parameters: Mapping[str, Any],
        references: Mapping[str, Any] | None = None,
        **meta: Any,
    ) -> None:
        """Add a named set.

        Parameters
        ----------
        name : str
            Any name. That of a set which the package ships takes only that set's own
            numbers, and nothing changes then.
        parameters : dict
            ``galcen_distance``, ``z_sun`` and ``galcen_v_sun``, with units. astropy's
            ``galcen_coord`` and ``roll`` are accepted at their standard values only.
        references : dict, optional
            The source of each attribute.
        **meta
            Anything else to record. ``error`` is a dict of one-sigma errors, and
            ``correlation`` their 5x5 matrix in the order R0, z_sun, U, V, W.
        """
        if not isinstance(name, str) or not name:
            raise TypeError(f"A parameter set's name must be a string, got {name!r}.")
        given = ParameterSet.from_state(name, parameters, references, **meta)
        if _REGISTRY.get(name) not in SHIPPED:
            _REGISTRY[name] = given
        elif not _REGISTRY[name].agrees_with(given):
            raise ValueError(
                f"The set {name!r} ships with the package and keeps its numbers, "
                "which are not these: register yours under a new name."
            )


def active_set() -> ParameterSet:
    """Return the current default."""
    return gaia_frame_defaults._value.source


def _share_with_astropy() -> None:
    standard = galactocentric_frame_defaults.get_from_registry("v4.0")["references"]
    for name, entry in _REGISTRY.items():
        try:
            galactocentric_frame_defaults.get_from_registry(name)
        except KeyError:
            state = entry.state()
            state["parameters"] |= ASTROPY_ONLY
            state["references"] |= {key: standard[key] for key in ASTROPY_ONLY}
            galactocentric_frame_defaults.register(name, **state)


_share_with_astropy()
