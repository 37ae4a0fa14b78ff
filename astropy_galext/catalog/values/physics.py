"""Ask whether a sample of the rows is possible in the units that had to be assumed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import astropy.units as u
import numpy as np
from astropy.coordinates import FK5

from ...frames.cartesian import ICRS_TO_GALACTIC
from ...kinematics.affine import Array
from ...kinematics.geometry import K, reciprocal, unit_vector
from ...spelling import option
from ...tabular.containers import Catalog
from ..columns.model import ColumnMap, Field
from ..columns.survey_names import galactic_angles
from ..input_frame import InputFrame
from .block import RowSource, spread_over
from .rows import RowReader

_FEWEST_ROWS = 5
# Tangential speeds in km/s that nine stars in ten do not stay below, or above. The
# noise of a dwarf galaxy's faintest stars, 2 mas/yr at 250 kpc, is 2400 km/s.
_TOO_SLOW, _TOO_FAST = 0.3, 5000.0
# Beyond this, in kpc, a proper motion is only noise.
_LOCAL_GROUP = 1500.0
# How far, in deg, l and b may be off: by rounding to 0.1 deg, and to whole degrees.
_CLOSE, _ROUGHLY = 0.15, 1.0
# What tables write for no value, beside the marks that are always known.
_OTHER_MARKS = (
    -99.99,
    99.99,
    999.0,
    999.9,
    999.99,
    9999.0,
    9999.9,
    9999.99,
    99999.0,
    1e5,
)


@dataclass(frozen=True)
class Doubt:
    """A warning, and for each column in doubt the unit that would mend it, if known."""

    text: str
    units: Mapping[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class UnitEvidence:
    """What a sample says about the assumed units."""

    doubts: tuple[Doubt, ...] = ()
    #: Whether the table's own l and b have settled the unit of ra.
    knows_ra: bool = False


def examine(catalog: Catalog, rows: RowSource, column_map: ColumnMap) -> UnitEvidence:
    """Test the angles and the speeds, where any of their units is only assumed."""
    inputs = column_map.inputs
    if not any(each.value.basis == "assumed" for each in inputs.values()):
        return UnitEvidence()
    values = _sample(rows, column_map)
    if "lon" not in values or len(values["lon"]) < _FEWEST_ROWS:
        return UnitEvidence()
    angles = _on_angles(catalog, rows, column_map, values)
    speeds = _on_speeds(column_map, values)
    return replace(
        angles, doubts=(*angles.doubts, *speeds, *_on_velocity(column_map, values))
    )


def _sample(rows: RowSource, column_map: ColumnMap) -> dict[str, Array]:
    """Return the values alone, as they stand in the table."""
    inputs = {key: each.without_errors() for key, each in column_map.inputs.items()}
    bare = ColumnMap(column_map.frame, inputs, knows_ra=True)
    try:
        head = rows.head(bare.roles)
        found, _ = RowReader(head, bare).read(spread_over(head))
    except ValueError:  # that is for the transformation to report, with its row
        return {}
    return {key: found[key,] for key in inputs}


def _on_angles(
    catalog: Catalog,
    rows: RowSource,
    column_map: ColumnMap,
    values: Mapping[str, Array],
) -> UnitEvidence:
    lon, lat = (column_map.inputs[key].value for key in ("lon", "lat"))
    if lon.basis != "assumed" or not isinstance(lon.source, str):
        return UnitEvidence()
    in_radians = {lon.label: "rad", lat.label: "rad"}
    if lon.syntax == "ra" and column_map.frame.is_equatorial:
        galactic = _own_galactic(catalog, rows)
        if galactic and (verdict := _against_galactic(column_map, values, *galactic)):
            return verdict
    if _fill_sky_in_radians(values["lon"], values["lat"]):
        text = (
            f"{lon.label!r} and {lat.label!r} have no unit, and are taken as degrees, "
            f"but look like radians. Say which with {option('units', in_radians)} or "
            "'deg'."
        )
        return UnitEvidence((Doubt(text, in_radians),), knows_ra=True)
    return UnitEvidence()


def _fill_sky_in_radians(lon: Array, lat: Array) -> bool:
    lon, lat = lon[np.isfinite(lon + lat)], lat[np.isfinite(lon + lat)]
    if not lon.size or abs(lon).max() > 2 * np.pi or abs(lat).max() > np.pi / 2:
        return False
    return bool(np.ptp(lon) > 5 and np.ptp(lat) > 1.2)


def _own_galactic(
    catalog: Catalog, rows: RowSource
) -> tuple[list[str], list[Array]] | None:
    """Return the names of a table's l and b, and a sample of them."""
    for match in galactic_angles(catalog.names)[:1]:
        names = [str(found.sources[0]) for found in match]
        sample = rows.numbers(names)
        if len(sample) == 2:
            return names, [sample[name] for name in names]
    return None


def _against_galactic(
    column_map: ColumnMap,
    values: Mapping[str, Array],
    names: list[str],
    own: list[Array],
) -> UnitEvidence | None:
    """Find the reading of ra and dec that the table's l and b agree with."""
    ra, dec = values["lon"], values["lat"]
    ra_name, dec_name = (column_map.inputs[key].value.label for key in ("lon", "lat"))
    to_galactic = ICRS_TO_GALACTIC @ column_map.frame.affine.matrix.T
    theirs = _directions(*own)
    miss = _miss(to_galactic @ _directions(ra, dec), theirs)
    if np.isnan(miss):
        return None
    in_radians = _miss(
        to_galactic @ _directions(ra, dec), _directions(*np.degrees(own))
    )
    if min(miss, in_radians) < _CLOSE:
        return UnitEvidence(knows_ra=True)

    lead = (
        f"{ra_name!r} and {dec_name!r} lie {miss:.2g} deg from the table's own "
        f"{names[0]!r} and {names[1]!r}"
    )
    for units, angles in (
        ({ra_name: "hourangle"}, (15 * ra, dec)),
        ({ra_name: "rad", dec_name: "rad"}, np.degrees([ra, dec])),
    ):
        if _miss(to_galactic @ _directions(*angles), theirs) < min(_ROUGHLY, miss / 3):
            text = f"{lead}, as they have no unit. Give {option('units', units)}."
            return UnitEvidence((Doubt(text, units),), knows_ra=True)
    # Precession is nearly all that parts FK4 from ICRS.
    from_1950 = InputFrame.of(FK5(equinox="B1950")).affine.matrix.T
    is_old = _miss(to_galactic @ from_1950 @ _directions(ra, dec), theirs) < miss / 3
    # L and B may be a luminosity and a magnitude.
    if not is_old and (miss < _ROUGHLY or names == ["L", "B"]):
        return UnitEvidence(knows_ra=miss < _ROUGHLY)
    cause = (
        "They seem to be of equinox B1950" if is_old else "One pair is something else"
    )
    text = f"{lead}. {cause}. To read those, give {option('input_frame', 'galactic')}."
    return UnitEvidence((Doubt(text),), knows_ra=True)


def _directions(lon: Array, lat: Array) -> Array:
    return np.array(unit_vector(lon, lat))


def _miss(first: Array, second: Array) -> float:
    """Return the median angle between two sets of directions, in deg."""
    chords = np.linalg.norm(first - second, axis=0)
    chords = chords[np.isfinite(chords)]
    if len(chords) < _FEWEST_ROWS:
        return np.nan
    return float(np.degrees(2 * np.arcsin(min(np.median(chords) / 2, 1))))


def tangential_speeds(distance: Array, pm_lon: Array, pm_lat: Array) -> Array:
    """Return the speeds in km/s of the stars that have one. Zero stands for none."""
    speeds = K * distance * np.hypot(pm_lon, pm_lat)
    return speeds[np.isfinite(speeds) & (speeds > 0)]


def are_possible(speeds: Array) -> bool:
    """Tell whether stars may have these tangential speeds."""
    return bool(max(np.mean(speeds < _TOO_SLOW), np.mean(speeds > _TOO_FAST)) < 0.9)


def _on_speeds(column_map: ColumnMap, values: Mapping[str, Array]) -> list[Doubt]:
    depth = "parallax" if "parallax" in values else "distance"
    if depth not in values or "pm_lon" not in values:
        return []
    fields = [column_map.inputs[key].value for key in (depth, "pm_lon", "pm_lat")]
    assumed = [each.label for each in fields if each.basis == "assumed"]
    # At one distance for all, as that of a dwarf galaxy, the foreground is too fast.
    if not assumed or fields[0].is_one_value:
        return []
    with np.errstate(all="ignore"):
        distance = reciprocal(values[depth]) if depth == "parallax" else values[depth]
    if depth == "distance" and fields[0].basis == "declared":
        distance = np.where(distance < _LOCAL_GROUP, distance, np.nan)
    speeds = tangential_speeds(distance, values["pm_lon"], values["pm_lat"])
    if len(speeds) < _FEWEST_ROWS or are_possible(speeds):
        return []

    is_slow = float(np.median(speeds)) < 1
    cure = _likely_cure(fields, is_slow)
    text = (
        f"The median tangential speed is {np.median(speeds):.2g} km/s, which is far "
        f"{'below that of stars' if is_slow else 'above that of any star'}. The units "
        f"of {', '.join(map(repr, assumed))} are only assumed: give the true ones, "
        f"such as {option('units', cure)}."
    )
    return [
        Doubt(text, cure if _is_sure(fields, values, is_slow) else dict.fromkeys(cure))
    ]


def _on_velocity(column_map: ColumnMap, values: Mapping[str, Array]) -> list[Doubt]:
    if "rv" not in values or column_map.inputs["rv"].value.basis != "assumed":
        return []
    column = column_map.inputs["rv"].value.label
    present = values["rv"][np.isfinite(values["rv"])]
    if marks := repeated_marks(present):
        text = (
            f"{column!r} holds {marks[0]:g} in several rows, which is taken as a "
            "velocity. If it means no value, give "
            f"{option('missing', {column: marks[0]})}."
        )
        return [Doubt(text)]
    # Galaxies and quasars are faster than any star too, but they all recede.
    if len(present) < _FEWEST_ROWS or np.mean(present < -_TOO_FAST) < 0.1:
        return []
    units = {column: "m/s"}
    text = (
        f"{column!r} is too large for the assumed km/s. Give {option('units', units)}."
    )
    return [Doubt(text, units)]


def repeated_marks(present: Array) -> list[float]:
    """Return the numbers such as 999.9 that are a column's extreme in several rows."""
    ends = {float(present.min(initial=0)), float(present.max(initial=0))}
    return [m for m in _OTHER_MARKS if m in ends and np.sum(present == m) > 1]


def _likely_cure(fields: list[Field], is_slow: bool) -> dict[str, str]:
    depth, *motions = fields
    is_parallax = depth.unit is not None and depth.unit.is_equivalent(u.mas)
    motions = [each for each in motions if each.basis == "assumed"]
    if is_slow and motions:
        return {each.label: "arcsec/yr" for each in motions}
    if is_parallax and depth.basis == "assumed":
        return {depth.label: "uas" if is_slow else "arcsec"}
    if depth.basis == "assumed" or not motions:
        return {depth.label: "kpc" if is_slow else "pc"}
    return {each.label: "uas/yr" for each in motions}


def _is_sure(fields: list[Field], values: Mapping[str, Array], is_slow: bool) -> bool:
    """Tell whether one factor of 1000 mends all, as it does not for a pmra in s/yr."""
    if not is_slow:
        return fields[0].basis == "assumed"
    sizes = [np.nanmedian(abs(values[key])) for key in ("pm_lon", "pm_lat")]
    return bool(sizes[0] > sizes[1] / 4)
