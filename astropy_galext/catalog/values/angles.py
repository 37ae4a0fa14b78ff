"""Ask whether a sample of the angles suits the unit that had to be assumed."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from astropy.coordinates import FK5

from ...frames.cartesian import ICRS_TO_GALACTIC
from ...kinematics.affine import Array
from ...kinematics.geometry import unit_vector
from ...notices import Notice, cure
from ...tabular.containers import Catalog
from ..columns.model import ColumnMap
from ..columns.survey_names import galactic_angles
from ..input_frame import InputFrame
from .block import Block, RowSource, spread_over
from .checks import FEWEST_ROWS

# How far, in deg, l and b may be off: by rounding to 0.1 deg, and to whole degrees.
_CLOSE, _ROUGHLY = 0.15, 1.0


@dataclass(frozen=True)
class UnitEvidence:
    """What a sample says about the assumed unit of the angles."""

    doubts: tuple[Notice, ...] = ()
    #: Whether the table's own l and b have settled the unit of ra.
    knows_ra: bool = False


def examine_angles(
    catalog: Catalog, rows: RowSource, column_map: ColumnMap
) -> UnitEvidence:
    """Test the angles against radians, and against the table's own l and b."""
    if column_map.frame.is_cartesian:
        return UnitEvidence()
    lon, lat = (column_map.inputs[key].value for key in ("lon", "lat"))
    if lon.basis != "assumed" or not isinstance(lon.source, str):
        return UnitEvidence()
    try:
        head = rows.head(lon.roles | lat.roles)
        block = Block(head.reader, spread_over(head), 0)
        angles = block.numbers(lon), block.numbers(lat)
    except ValueError:  # that is for the transformation to report, with its row
        return UnitEvidence()
    if block.size < FEWEST_ROWS:
        return UnitEvidence()
    is_ra = lon.syntax == "ra" and column_map.frame.is_equatorial
    if is_ra and (verdict := _against_galactic(catalog, rows, column_map, *angles)):
        return verdict
    if not _fill_sky_in_radians(*angles):
        return UnitEvidence()
    problem = (
        f"{lon.label!r} and {lat.label!r} have no unit, and are taken as degrees, but "
        "look like radians."
    )
    units = [{lon.label: unit, lat.label: unit} for unit in ("rad", "deg")]
    ways = [cure("Say which", units=each) for each in units]
    return UnitEvidence((Notice(problem, *ways),), knows_ra=True)


def _fill_sky_in_radians(lon: Array, lat: Array) -> bool:
    lon, lat = lon[np.isfinite(lon + lat)], lat[np.isfinite(lon + lat)]
    if not lon.size or abs(lon).max() > 2 * np.pi or abs(lat).max() > np.pi / 2:
        return False
    return bool(np.ptp(lon) > 5 and np.ptp(lat) > 1.2)


def _against_galactic(
    catalog: Catalog, rows: RowSource, column_map: ColumnMap, ra: Array, dec: Array
) -> UnitEvidence | None:
    """Find the reading of ra and dec that the table's l and b agree with."""
    pairs = galactic_angles(catalog.names)
    names = [str(found.sources[0]) for found in pairs[0]] if pairs else []
    if len(own := list(rows.numbers(names).values())) != 2:
        return None
    ra_name, dec_name = (column_map.inputs[key].value.label for key in ("lon", "lat"))
    to_galactic = ICRS_TO_GALACTIC @ column_map.frame.affine.matrix.T
    if np.isnan(miss := _miss(to_galactic, (ra, dec), own)):
        return None
    if min(miss, _miss(to_galactic, (ra, dec), np.degrees(own))) < _CLOSE:
        return UnitEvidence(knows_ra=True)

    lead = (
        f"{ra_name!r} and {dec_name!r} lie {miss:.2g} deg from the table's own "
        f"{names[0]!r} and {names[1]!r}"
    )
    for units, angles in (
        ({ra_name: "hourangle"}, (15 * ra, dec)),
        ({ra_name: "rad", dec_name: "rad"}, np.degrees([ra, dec])),
    ):
        if _miss(to_galactic, angles, own) < min(_ROUGHLY, miss / 3):
            way = cure("They agree with", units=units)
            notice = Notice(f"{lead}, as they have no unit.", way)
            return UnitEvidence((notice,), knows_ra=True)
    # Precession is nearly all that parts FK4 from ICRS.
    from_1950 = InputFrame.of(FK5(equinox="B1950")).affine.matrix.T
    is_old = _miss(to_galactic @ from_1950, (ra, dec), own) < miss / 3
    # L and B may be a luminosity and a magnitude.
    if not is_old and (miss < _ROUGHLY or names == ["L", "B"]):
        return UnitEvidence(knows_ra=miss < _ROUGHLY)
    cause = (
        "They seem to be of equinox B1950" if is_old else "One pair is something else"
    )
    way = cure(f"To read {names[0]!r} and {names[1]!r}", input_frame="galactic")
    return UnitEvidence((Notice(f"{lead}. {cause}.", way),), knows_ra=True)


def _miss(rotation: Array, ours: Iterable[Array], theirs: Iterable[Array]) -> float:
    """Return by how many deg our angles, once rotated, miss theirs in the median."""
    gaps = rotation @ np.array(unit_vector(*ours)) - np.array(unit_vector(*theirs))
    chords = np.linalg.norm(gaps, axis=0)
    chords = chords[np.isfinite(chords)]
    if len(chords) < FEWEST_ROWS:
        return np.nan
    return float(np.degrees(2 * np.arcsin(min(np.median(chords) / 2, 1))))
