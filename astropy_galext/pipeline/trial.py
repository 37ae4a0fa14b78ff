"""Try a command's options on a file's first rows, and find those for a position."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np

from ..catalog.columns.hints import HINTS
from ..catalog.columns.model import ColumnMap
from ..catalog.columns.quantities import QUANTITIES, quantity_of
from ..catalog.columns.search import NoPositionError
from ..catalog.columns.survey_names import TieError, has_galactic_angles
from ..catalog.options import Options
from ..catalog.reading import map_columns
from ..catalog.suggestions.advice import options_for
from ..catalog.suggestions.ranking import PAIRS, Candidate, best_pair, rank
from ..catalog.values.block import RowSource, spread_over
from ..catalog.values.checks import verdicts
from ..catalog.values.rows import RowReader
from ..engine.recipes import CARTESIAN
from ..frames.units import UNITS
from ..io.base_reader import Reader
from ..kinematics.affine import Array
from ..notices import Notice
from ..tabular.containers import Catalog

# Two catalogues place one star within this many degrees of each other.
_SAME_PLACE = 0.01


@dataclass(frozen=True)
class Advice:
    """Some options of the command, and what has to be said about them."""

    #: As for `transform_table`. They also hold a stand-in for each blank.
    options: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    #: What only the user knows, as in ``("units", "dist")`` or ``("input_frame",)``.
    blanks: frozenset[tuple[str, ...]] = frozenset()

    def __add__(self, other: "Advice") -> "Advice":
        options = dict(self.options)
        for name, value in other.options.items():
            is_dict = isinstance(value, Mapping)
            options[name] = {**options.get(name, {}), **value} if is_dict else value
        return Advice(options, self.notes + other.notes, self.blanks | other.blanks)


_GALACTIC = Advice({"input_frame": "galactic"})


@dataclass(frozen=True)
class Trial:
    """What came of reading the first rows with some options."""

    #: This is known as soon as the header is accepted, even if the rows are not.
    column_map: ColumnMap | None
    refusal: ValueError | None = None
    rows: int = 0
    #: Each quantity in all those rows, and in those that `RowSource.numbers` takes.
    values: Mapping[str, Array] = field(default_factory=dict)
    sample: Mapping[str, Array] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)

    def filled(self, key: str) -> float:
        """Return the share of rows that have a quantity."""
        return float(
            np.isfinite(self.values.get(key, np.nan)).sum() / max(self.rows, 1)
        )


@dataclass(frozen=True)
class FileStart:
    """The header and the first rows of a file."""

    header: Catalog
    rows: RowSource

    @classmethod
    def of(cls, reader: Reader) -> "FileStart":
        """Return the start of a file, which then stands for all of it."""
        heads: dict[frozenset[tuple[str, str]], Catalog] = {}

        def head(roles: Mapping[str, str]) -> Catalog:
            if (key := frozenset(roles.items())) not in heads:
                heads[key] = Catalog(reader.head(roles))
            return heads[key]

        return cls(
            Catalog(reader.columns()), RowSource(lambda roles: [head(roles)], head)
        )

    def attempt(self, advice: Advice) -> Trial:
        """Read the first rows as ``transform`` would."""
        try:
            column_map = map_columns(self.header, Options(**advice.options), self.rows)
        except ValueError as refusal:
            return Trial(None, refusal)
        try:
            head = self.rows.head(column_map.roles)
            inputs, counts = RowReader(head, column_map).read(slice(0, head.rows))
            verdicts(column_map, counts)
        except ValueError as refusal:
            return Trial(column_map, refusal)
        values = {key: inputs[key,] for key in column_map.inputs}
        sample = {key: each[spread_over(head)] for key, each in values.items()}
        return Trial(column_map, None, head.rows, values, sample, counts)


def using(*candidates: Candidate) -> Advice:
    """Return the options that read some columns, with a blank for an unknown unit."""
    options = options_for(*candidates)
    unknown = [each for each in candidates if not (each.is_settled or each.unit)]
    for each in unknown:
        options["units"][each.column] = HINTS[each.kind].unit
    blanks: set[tuple[str, ...]] = {("units", each.column) for each in unknown}
    if options.get("radial_velocity_frame") is ...:
        options["radial_velocity_frame"] = "gaiagalactocentric"
        blanks.add(("radial_velocity_frame",))
    return Advice(options, blanks=frozenset(blanks))


def find_positions(start: FileStart) -> tuple[Trial, Advice]:
    """Return the best reading of the positions, or else the plain one's refusal."""
    base = _unknown_units(start.header)
    plain = start.attempt(base)
    if plain.column_map is not None and plain.refusal is None:
        frame = plain.column_map.frame
        if frame.name.startswith("Galactic") and not frame.is_declared:
            return start.attempt(base + _GALACTIC), base + _GALACTIC
        return plain, base

    is_unnamed = isinstance(plain.refusal, NoPositionError | TieError)
    if not isinstance(plain.refusal, NoPositionError):
        base += _refused(plain)
    trial = plain
    for way in _other_ways(start, is_unnamed):
        if (trial := start.attempt(base + way)).refusal is None:
            return trial, base + way
    return plain, base + _refused(trial) if is_unnamed else base


def _refused(trial: Trial) -> Advice:
    return Advice(
        notes=(
            "As it stands, transform would refuse it: "
            f"{Notice.of(trial.refusal or '').problem}",
        )
    )


def _unknown_units(header: Catalog) -> Advice:
    """Leave a blank for each unit that is not understood, and read on in Gaia's."""
    advice = Advice()
    for name in header.names:
        key = quantity_of(name)
        usual = None if key is None else QUANTITIES[key].unit
        if usual is not None and isinstance(header.unit(name), u.UnrecognizedUnit):
            note = f"The unit {str(header.unit(name))!r} of {name!r} is not understood."
            advice += Advice(
                {"units": {name: usual}}, (note,), frozenset({("units", name)})
            )
    return advice


def _other_ways(start: FileStart, is_unnamed: bool) -> Iterator[Advice]:
    """Yield the options to try, the best first."""
    found = rank(start.header, start.rows, ("ra", "dec", "l", "b"))
    equatorial, galactic = (best_pair(found, kinds) for kinds in PAIRS[:2])
    if equatorial and is_unnamed and not _is_contested(found, *equatorial):
        yield using(*equatorial)
    # Harris's catalogue has damaged right ascensions beside sound l and b.
    if has_galactic_angles(start.header.names):
        yield _GALACTIC
    if galactic:
        yield using(*galactic)
    if not is_unnamed:
        return
    if all(start.header.names.like(axis) for axis in "xyz"):
        yield _simulation(start.header)
    # With made-up angles, the other quantities can still be tried.
    yield Advice(
        {"columns": {"ra": 0 * u.deg, "dec": 0 * u.deg}},
        (
            "No position was found. For Cartesian columns give --input-frame, with "
            "--column and --unit for each of x, y, z, v_x, v_y and v_z.",
        ),
        frozenset({("columns", "ra"), ("columns", "dec")}),
    )


def _is_contested(found: list[Candidate], *best: Candidate) -> bool:
    """Tell whether an equal rival has other positions, and not a cross-match's same."""
    for chosen in best:
        for rival in (e for e in found if e.kind == chosen.kind and e is not chosen):
            if (
                rival.score < chosen.score
                or rival.values is None
                or chosen.values is None
            ):
                continue
            gaps = abs(rival.values - chosen.values)
            if rival.unit == chosen.unit and (gaps > _SAME_PLACE).mean() > 0.5:
                return True
    return False


def _simulation(header: Catalog) -> Advice:
    columns = {
        column: UNITS[key]
        for key in CARTESIAN
        for name in QUANTITIES[key].names
        for column in header.names.like(name)
    }
    units = {name: unit for name, unit in columns.items() if header.unit(name) is None}
    blanks = {("input_frame",), *(("units", name) for name in units)}
    return Advice(
        {"input_frame": "gaiagalactocentric", "units": units}, (), frozenset(blanks)
    )
