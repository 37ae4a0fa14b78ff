"""Try a command's options on a file's first rows, and find those for a position."""

from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

from ..catalog.columns.hints import HINTS
from ..catalog.columns.model import ColumnMap
from ..catalog.columns.quantities import QUANTITIES, quantity_of
from ..catalog.columns.search import NoPositionError
from ..catalog.columns.survey_names import TieError, galactic_angles
from ..catalog.options import Options
from ..catalog.reading import map_columns
from ..catalog.suggestions.advice import options_for, unused
from ..catalog.suggestions.ranking import PAIRS, Candidate, best_pair, rank
from ..catalog.values.block import RowSource, spread_over
from ..catalog.values.checks import verdicts
from ..catalog.values.rows import RowReader
from ..engine.recipes import CARTESIAN
from ..frames.units import UNITS
from ..io.formats import open_reader
from ..kinematics.affine import Array
from ..notices import Notice
from ..tabular.containers import Catalog
from ..tabular.numbers import to_floats
from .one_file import Reading

# Two catalogues place one star within this many degrees of each other.
_SAME_PLACE = 0.01


@dataclass(frozen=True)
class Advice:
    """Some options of the command, and what has to be said about them."""

    #: As for `transform_table`. They also hold a stand-in for each blank.
    options: Mapping[str, Any]
    notes: tuple[str, ...]
    #: What only the user knows, as in ``("units", "dist")`` or ``("input_frame",)``.
    blanks: frozenset[tuple[str, ...]] = frozenset()

    def __add__(self, other: "Advice") -> "Advice":
        options = dict(self.options)
        for name, value in other.options.items():
            is_dict = isinstance(value, Mapping)
            options[name] = {**options.get(name, {}), **value} if is_dict else value
        return Advice(options, self.notes + other.notes, self.blanks | other.blanks)


def advise(*notes: str, **options: Any) -> Advice:
    """Return the advice to give these arguments of `transform_table`."""
    return Advice(options, notes)


def leave_blank(*notes: str, **stand_ins: Any) -> Advice:
    """Return options for the user to fill in, which are tried with these values."""
    blanks: set[tuple[str, ...]] = set()
    for name, value in stand_ins.items():
        blanks |= {(name, k) for k in value} if isinstance(value, dict) else {(name,)}
    return Advice(stand_ins, notes, frozenset(blanks))


def using(*candidates: Candidate) -> Advice:
    """Return the options that read some columns, with a blank for an unknown unit."""
    advice = advise(**options_for(*candidates))
    for each in candidates:
        if not (each.is_settled or each.unit):
            advice += leave_blank(units={each.column: HINTS[each.kind].unit})
    if advice.options.get("radial_velocity_frame") is ...:
        advice += leave_blank(radial_velocity_frame="gaiagalactocentric")
    return advice


class FileStart:
    """The header and the first rows of a file, which then stand for all of it."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self._path, self._reading = path, reading
        self._heads: dict[frozenset[tuple[str, str]], Catalog] = {}
        self.reader = open_reader(path, *reading, start_only=True)
        self.header = Catalog(self.reader.columns())
        self.rows = RowSource(lambda roles: [self._head(roles)], self._head)

    def _head(self, roles: Mapping[str, str]) -> Catalog:
        if (key := frozenset(roles.items())) not in self._heads:
            self._heads[key] = Catalog(self.reader.head(roles))
        return self._heads[key]

    def column_map(self, advice: Advice) -> ColumnMap:
        """Return what some options read, or raise the refusal of the header."""
        return map_columns(self.header, Options(**advice.options), self.rows)

    def greatest(self, column: str, limit: float) -> float:
        """Return a column's greatest value in all rows, or the first over a limit."""
        greatest = -np.inf
        if str(self._path) == "-":  # standard input cannot be read again
            return greatest
        with suppress(ValueError):  # damage is for transform to report
            reader = open_reader(self._path, *self._reading)
            with closing(reader.batches([column], {column: "lenient"})) as batches:
                for batch in batches:
                    values = to_floats(Catalog(batch).cells(column), column, bad=np.nan)
                    greatest = values[np.isfinite(values)].max(initial=greatest)
                    if greatest > limit:
                        break
        return float(greatest)


class Trial:
    """The first rows, read as ``transform`` would. Its refusal is raised here too."""

    def __init__(self, start: FileStart, advice: Advice) -> None:
        try:
            self.column_map = start.column_map(advice)
        except ValueError as refusal:
            if (blank := _distance_unit(start.header, advice, refusal)) is None:
                raise
            advice += blank
            self.column_map = start.column_map(advice)
        self.start, self.advice, self.options = start, advice, Options(**advice.options)
        self.head = head = start.rows.head(self.column_map.roles)
        inputs, self.counts = RowReader(head, self.column_map).read(slice(0, head.rows))
        verdicts(self.column_map, self.counts)
        #: Each quantity in all those rows.
        self.values = {key: inputs[key,] for key in self.column_map.inputs}

    def sample(self, key: str) -> Array:
        """Return a quantity in the rows that `RowSource.numbers` takes."""
        return self.values[key][spread_over(self.head)]

    def filled(self, key: str) -> float:
        """Return the share of rows that have a quantity."""
        count = np.isfinite(self.values.get(key, np.nan)).sum()
        return float(count / max(self.head.rows, 1))

    def column(self, key: str) -> str:
        """Return the column that a quantity is read from."""
        return self.column_map.inputs[key].value.label

    def unused(self, *kinds: str) -> list[Candidate]:
        """Return the candidates for some kinds of value that are not read."""
        return unused(self.start.header, self.start.rows, self.column_map, kinds)


def find_positions(start: FileStart) -> Advice:
    """Return the options that read the positions, or else a note of the refusal."""
    advice = _unknown_units(start.header)
    try:
        frame = Trial(start, advice).column_map.frame
    except ValueError as error:
        refusal = error
    else:
        is_guessed = frame.name.startswith("Galactic") and not frame.is_declared
        return advice + advise(input_frame="galactic") if is_guessed else advice

    is_unnamed = isinstance(refusal, NoPositionError | TieError)
    if not isinstance(refusal, NoPositionError):
        advice += _refused(refusal)
    for way in _other_ways(start, is_unnamed):
        try:
            return Trial(start, advice + way).advice
        except ValueError as error:
            refusal = error
    return advice + _refused(refusal) if is_unnamed else advice


def _refused(refusal: ValueError) -> Advice:
    problem = Notice.of(refusal).problem
    return advise(f"As it stands, transform would refuse it: {problem}")


def _unknown_units(header: Catalog) -> Advice:
    """Leave a blank for each unit that is not understood, and read on in Gaia's."""
    advice = advise()
    for name in header.names:
        key = quantity_of(name)
        usual = None if key is None else QUANTITIES[key].unit
        if usual is not None and isinstance(header.unit(name), u.UnrecognizedUnit):
            note = f"The unit {str(header.unit(name))!r} of {name!r} is not understood."
            advice += leave_blank(note, units={name: usual})
    return advice


def _distance_unit(
    header: Catalog, advice: Advice, refusal: ValueError
) -> Advice | None:
    """Return a blank for the unit of a plain "distance" beside l and b, if it helps."""
    if advice.options.get("input_frame") == "galactic":
        cures = Notice.of(refusal).cures
        for name, way in product(header.names.like("distance"), cures):
            if name in way.options.get("units", ()):
                note = f"{name!r} has no unit, and kpc only stands in for it here."
                return leave_blank(note, units={name: u.kpc})
    return None


def _other_ways(start: FileStart, is_unnamed: bool) -> Iterator[Advice]:
    """Yield the options to try, the best first."""
    header = start.header
    found = rank(header, start.rows, ("ra", "dec", "l", "b"))
    equatorial, galactic = (best_pair(found, kinds) for kinds in PAIRS[:2])
    if equatorial and is_unnamed and not _is_contested(found, *equatorial):
        yield using(*equatorial)
    # Harris's catalogue has damaged right ascensions beside sound l and b.
    if galactic_angles(header.names):
        yield advise(input_frame="galactic")
    if galactic:
        yield using(*galactic)
    if not is_unnamed:
        return
    if all(header.names.like(axis) for axis in "xyz"):  # a simulation
        units = {
            column: UNITS[key]
            for key in CARTESIAN
            for column in header.names.all_like(QUANTITIES[key].names)
            if header.unit(column) is None
        }
        yield leave_blank(input_frame="gaiagalactocentric", units=units)
    # With made-up angles, the other quantities can still be tried.
    yield leave_blank(
        "No position was found. For Cartesian columns give --input-frame, with "
        "--column and --unit for each of x, y, z, v_x, v_y and v_z.",
        columns={"ra": 0 * u.deg, "dec": 0 * u.deg},
    )


def _is_contested(found: list[Candidate], *best: Candidate) -> bool:
    """Tell whether an equal rival has other positions, and not a cross-match's same."""
    for chosen, rival in product(best, found):
        is_alike = (rival.kind, rival.unit) == (chosen.kind, chosen.unit)
        if rival.values is None or chosen.values is None or not is_alike:
            continue
        is_elsewhere = (abs(rival.values - chosen.values) > _SAME_PLACE).mean() > 0.5
        if is_elsewhere and rival.score >= chosen.score:
            return True
    return False
