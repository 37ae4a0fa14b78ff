"""Work out, from a file's first rows, the flags that would transform it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np

from ..catalog.columns.model import ColumnMap
from ..catalog.columns.quantities import QUANTITIES, known_distance, quantity_of
from ..catalog.columns.search import NoPositionError
from ..catalog.columns.suggest import WELL_FILLED, Lookalike
from ..catalog.columns.survey_names import TieError, has_galactic_angles
from ..catalog.options import Options
from ..catalog.reading import map_columns
from ..catalog.tables.containers import Catalog
from ..catalog.tables.names import Names
from ..catalog.values import tally
from ..catalog.values.checks import on_hours
from ..catalog.values.rows import RowReader
from ..io.base_reader import Reader
from ..kinematics.affine import Array
from .report import numbers_in

#: The blanks that stand for what only the user knows.
COLUMN, UNIT, FRAME = "<COLUMN>", "<UNIT>", "<FRAME>"
# Galactic proper motions. Whether the first holds cos(b) is for the user to confirm.
_GALACTIC_MOTIONS = (
    ("pm_l_cosb", "pm_b"),
    ("mu_l", "mu_b"),
    ("pm_l", "pm_b"),
    ("pml", "pmb"),
)
# Below this median, in mas, a table's own distances are better than its parallaxes.
_POOR_PARALLAX = 0.2

Flag = tuple[str, str]
_GALACTIC: Flag = ("--input-frame", "galactic")


@dataclass(frozen=True)
class Advice:
    """Some flags of the command, and what has to be said about them."""

    flags: tuple[Flag, ...] = ()
    notes: tuple[str, ...] = ()

    def __add__(self, other: "Advice") -> "Advice":
        return Advice(self.flags + other.flags, self.notes + other.notes)


@dataclass(frozen=True)
class Trial:
    """What came of reading the first rows with some options."""

    #: This is known as soon as the header is accepted, even if the rows are not.
    column_map: ColumnMap | None
    refusal: ValueError | None = None
    values: Mapping[str, Array] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)

    def present(self, key: str) -> Array:
        """Return the values that a quantity has."""
        values = self.values.get(key, np.empty(0))
        return values[np.isfinite(values)]


def try_reading(reader: Reader, **options: Any) -> Trial:
    """Read the first rows as ``transform`` would."""
    try:
        column_map = map_columns(
            Catalog(reader.columns()),
            Options(**options),
            lambda roles: [Catalog(reader.head(roles))],
        )
    except ValueError as refusal:
        return Trial(None, refusal)
    try:
        head = Catalog(reader.head(column_map.roles))
        inputs, counts = RowReader(head, column_map).read(slice(0, head.rows))
    except ValueError as refusal:
        return Trial(column_map, refusal)
    values = {key: inputs[key,] for key in column_map.inputs}
    return Trial(column_map, None, values, counts)


def find_positions(reader: Reader) -> tuple[Trial, Advice]:
    """Return the best reading of the file's positions, and the flags that it takes."""
    header = Catalog(reader.columns())
    units, advice = _unknown_units(header)
    plain = try_reading(reader, units=units)
    if plain.refusal is None:
        trial, more = _confirm_frame(reader, plain, units)
        return trial, advice + more

    if not isinstance(plain.refusal, NoPositionError):
        note = f"As it stands, transform would refuse it: {plain.refusal}"
        advice += Advice(notes=(note,))
    trial = plain
    # Harris's catalogue has damaged right ascensions beside sound l and b.
    if has_galactic_angles(header.names):
        galactic = try_reading(reader, units=units, input_frame="galactic")
        if galactic.refusal is None:
            return galactic, advice + Advice((_GALACTIC,))
        trial = plain if plain.column_map is not None else galactic
    if trial.column_map is None:
        advice += _blanks_for_position(header, plain.refusal)
    return trial, advice


def _unknown_units(header: Catalog) -> tuple[dict[str, u.UnitBase], Advice]:
    """Leave a blank for each unit that is not understood, and read on in Gaia's."""
    units, advice = {}, Advice()
    for name in header.names:
        key = quantity_of(name)
        usual = None if key is None else QUANTITIES[key].unit
        if usual is not None and isinstance(header.unit(name), u.UnrecognizedUnit):
            units[name] = usual
            note = f"The unit {str(header.unit(name))!r} of {name!r} is not understood."
            advice += Advice((("--unit", f"{name}={UNIT}"),), (note,))
    return units, advice


def _confirm_frame(
    reader: Reader, plain: Trial, units: Mapping[str, u.UnitBase]
) -> tuple[Trial, Advice]:
    """Name the Galactic frame, if the angles or the proper motions are in it."""
    assert plain.column_map is not None
    frame, names = plain.column_map.frame, Names(reader.columns().colnames)
    if frame.name == "Galactic" and not frame.is_declared:
        return plain, Advice((_GALACTIC,))
    if not frame.is_icrs or "pm_lon" in plain.column_map.inputs:
        return plain, Advice()
    pair = next((p for p in _GALACTIC_MOTIONS if all(map(names.like, p))), None)
    if pair is None:
        return plain, Advice()
    columns = {"pm_l_cosb": names.like(pair[0])[0], "pm_b": names.like(pair[1])[0]}
    trial = try_reading(reader, units=units, input_frame="galactic", columns=columns)
    if trial.refusal is not None:
        return plain, Advice()
    flags = [("--column", f"{key}={name}") for key, name in columns.items()]
    note = f"Make sure that {columns['pm_l_cosb']!r} includes cos(b)."
    return trial, Advice((_GALACTIC, *flags), (note,))


def _blanks_for_position(header: Catalog, refusal: ValueError) -> Advice:
    names = header.names
    if all(names.like(axis) for axis in "xyz"):  # a simulation
        axes = [names.like(axis)[0] for axis in "xyz"]
        for axis in "xyz":
            axes += names.like(f"v_{axis}") or names.like(f"v{axis}")
        units = [("--unit", f"{n}={UNIT}") for n in axes if header.unit(n) is None]
        return Advice((("--input-frame", FRAME), ("--frame", "icrs"), *units))
    if not isinstance(refusal, NoPositionError | TieError):
        return Advice()
    flags = (
        ("--column", f"ra={COLUMN}"),
        ("--column", f"dec={COLUMN}"),
        ("--distance", COLUMN),
        ("--unit", f"{COLUMN}={UNIT}"),
    )
    note = (
        "No position was found by name. For Cartesian columns give --input-frame, with "
        "--column and --unit for each of x, y, z, v_x, v_y and v_z."
    )
    return Advice(flags, (note,))


def complete(
    reader: Reader,
    trial: Trial,
    column_map: ColumnMap,
    others: Mapping[Lookalike, float],
) -> Advice:
    """Return the flags for doubtful values, and for a lacking distance or velocity."""
    advice = Advice(notes=tuple(tally.messages(trial.counts)))
    if column_map.frame.is_cartesian:
        return advice + Advice((("--frame", "icrs"),))
    return (
        advice
        + _doubtful_hours(trial, column_map)
        + _zero_motions(trial, column_map)
        + _distance(reader, trial, column_map, _best(others, "distance"))
        + _velocity(trial, _best(others, "radial_velocity"))
    )


def _doubtful_hours(trial: Trial, column_map: ColumnMap) -> Advice:
    if not (doubts := on_hours(column_map, trial.counts)):
        return Advice()
    column = column_map.inputs["lon"].value.label
    return Advice((("--unit", f"{column}={UNIT}"),), tuple(doubts))


def _zero_motions(trial: Trial, column_map: ColumnMap) -> Advice:
    """Spot a table that writes 0 for a proper motion that was never measured."""
    if "pm_lon" not in trial.values:
        return Advice()
    is_still = (trial.values["pm_lon"] == 0) & (trial.values["pm_lat"] == 0)
    if is_still.sum() <= max(1, len(is_still) // 10):
        return Advice()
    columns = [column_map.inputs[key].value.label for key in ("pm_lon", "pm_lat")]
    note = (
        f"Both proper motions are exactly 0 in {is_still.sum()} rows, which is likely "
        "to mean no value."
    )
    return Advice(tuple(("--missing", f"{name}=0") for name in columns), (note,))


def _best(others: Mapping[Lookalike, float], quantity: str) -> Lookalike | None:
    usable = [
        each
        for each, share in others.items()
        if each.quantity == quantity and share >= WELL_FILLED and not each.is_lsr
    ]
    return max(usable, key=lambda e: (e.is_settled, bool(e.unit)), default=None)


def _distance(
    reader: Reader, trial: Trial, column_map: ColumnMap, best: Lookalike | None
) -> Advice:
    if "distance" in column_map.inputs:
        return Advice()
    # In the Archive's cone searches, "dist" is an angle.
    if best is not None and best.column == "dist" and column_map.id_column:
        best = None
    if "parallax" in column_map.inputs and not _beats_parallaxes(best, trial):
        return Advice()
    if best is None:
        frame = "galactic" if column_map.frame.is_equatorial else "icrs"
        note = "There is no distance, so only frames on the sky can be had."
        return Advice((("--frame", frame),), (note,))
    advice = _use(best, ("--distance", best.column))
    head = Catalog(reader.head({best.column: "lenient"}))
    if (numbers_in(head, best.column) == -1).any():  # as in Skowron's Cepheids
        advice += Advice((("--missing", f"{best.column}=-1"),))
    return advice


def _beats_parallaxes(distance: Lookalike | None, trial: Trial) -> bool:
    # A catalogue distance such as r_med_geo was itself made from the parallax.
    if distance is None or known_distance(distance.column):
        return False
    parallaxes = trial.present("parallax")
    return not parallaxes.size or float(np.median(parallaxes)) < _POOR_PARALLAX


def _velocity(trial: Trial, best: Lookalike | None) -> Advice:
    if best is None or trial.present("rv").size:
        return Advice()
    note = f"Make sure that {best.column!r} is heliocentric."
    return _use(best, ("--column", f"radial_velocity={best.column}")) + Advice(
        (), (note,)
    )


def _use(candidate: Lookalike, flag: Flag) -> Advice:
    if candidate.is_settled:
        return Advice((flag,))
    return Advice((flag, ("--unit", f"{candidate.column}={candidate.unit or UNIT}")))
