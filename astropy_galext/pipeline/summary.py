"""What a run over files did, what it read, and what else it might have read."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..catalog.columns.model import ColumnMap
from ..catalog.input_frame import InputFrame
from ..catalog.suggestions.advice import absent_kinds, motion_pairs, options_for, unused
from ..catalog.suggestions.ranking import DEPTHS, Candidate
from ..catalog.values.block import RowSource
from ..catalog.values.tally import JUDGED, POOR, POOR_SHARE, messages
from ..notices import Notice, cure, option, spelt
from ..tabular.containers import Catalog
from .census import (
    NO_POSITION,
    NO_VELOCITY,
    ON_SKY,
    SKY_ROWS,
    Histograms,
    medians,
    merged,
)

_SKIPPED = "skipped lines: "
OUTDATED = "outputs of an earlier release"

#: The share of rows from which a column that is not read is worth a line.
_WELL_FILLED = 0.5
_SOLAR_SYMBOLS = {
    "galcen_distance": "R0",
    "z_sun": "z_sun",
    "galcen_v_sun": "v_sun",
    "v_bary": "v_sun",
}
_RIVALS = (*DEPTHS, "radial_velocity")


@dataclass
class Summary:
    """The outcome of `transform_file`. Printing it gives a short report."""

    counts: Counter[str] = field(default_factory=Counter)
    notices: list[str] = field(default_factory=list)
    #: The outputs that were written, and those that an earlier run had finished.
    written: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    #: The message for each input that could not be transformed.
    failed: dict[str, str] = field(default_factory=dict)
    #: What was read and what was left, as paragraphs of the report.
    remarks: list[str] = field(default_factory=list)
    histograms: Histograms = field(default_factory=dict, repr=False, compare=False)

    @property
    def rows(self) -> int:
        """The number of rows read."""
        return self.counts["rows"]

    @property
    def with_positions(self) -> int:
        """The number of rows with a position in space."""
        return self.rows - sum(self.counts[reason] for reason in NO_POSITION)

    @property
    def with_velocities(self) -> int:
        """The number of rows with a position and all three velocity components."""
        return self.with_positions - sum(self.counts[reason] for reason in NO_VELOCITY)

    @property
    def warnings(self) -> list[str]:
        """What the user has to be told, each thing once."""
        notices = [*dict.fromkeys(self.notices), *messages(self.counts)]
        if outdated := self.counts[OUTDATED]:
            problem = (
                f"An earlier release made {outdated} of the finished outputs, which "
                "may hold values that have since been corrected."
            )
            notices.append(Notice(problem, cure("To make them anew", overwrite=True)))
        return notices

    @property
    def failures(self) -> list[str]:
        """The message for each failed input, which begins with its name."""
        notices = {name: Notice.of(said) for name, said in self.failed.items()}
        return [n if n.file else n.but(file=name) for name, n in notices.items()]

    def add(self, other: "Summary") -> None:
        """Take in another file's outcome."""
        self.counts += other.counts
        self.notices += other.notices
        self.written += other.written
        self.skipped += other.skipped
        self.failed |= other.failed
        self.histograms = merged(self.histograms, other.histograms)
        self.remarks += [text for text in other.remarks if text not in self.remarks]

    def count_skipped(self, lines: Mapping[str, int]) -> None:
        """Take in how many lines of text were not rows, for each reason."""
        self.counts += Counter({_SKIPPED + why: n for why, n in lines.items()})

    def _outcome(self) -> list[str]:
        lead = f"{self.rows} row{'s' * (self.rows != 1)} read"
        if self.counts[SKY_ROWS]:
            parts = [f"{self.counts[what]} with {what}" for what in ON_SKY.values()]
            return [f"{lead}: {', '.join(parts)}."]
        lines = [
            f"{lead}: {self.with_positions} with 3D positions, {self.with_velocities} "
            "with 3D velocities."
        ]
        for lead, reasons in (
            ("No position", NO_POSITION),
            ("Position only", NO_VELOCITY),
        ):
            if parts := [
                f"{self.counts[r]} with {r}" for r in reasons if self.counts[r]
            ]:
                lines.append(f"{lead}: {', '.join(parts)}.")
        return lines

    def __str__(self) -> str:
        lines = self._outcome()
        skipped = {k: n for k, n in self.counts.items() if k.startswith(_SKIPPED)}
        if total := sum(skipped.values()):
            why = [f"{n} {key.removeprefix(_SKIPPED)}" for key, n in skipped.items()]
            lines.append(f"{total} line{'s' * (total != 1)} skipped: {', '.join(why)}.")
        lines += medians(self.histograms)
        if poor := self.counts[POOR]:
            lines.append(
                f"{poor} of {self.counts[JUDGED]} positive parallaxes "
                f"{'has' if poor == 1 else 'have'} an error above {POOR_SHARE:.0%}."
            )
        lines += self.remarks
        if len(self.written) == 1 and not (self.skipped or self.failed):
            lines.append(f"Wrote {self.written[0]}")
        elif self.written or self.skipped or self.failed:
            lines.append(
                f"Files: {len(self.written)} written, {len(self.skipped)} skipped as "
                f"already finished, {len(self.failed)} failed."
            )
        return "\n".join(lines)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return rows of cells as indented lines."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def frame_and_sun(meta: Mapping[str, Any], read_in: InputFrame) -> list[str]:
    """Return the frame and the Sun of a result's metadata, and any of its input."""
    given = json.loads(meta["PARAMS"])
    values = [
        f"{symbol} = {_numbers(given[name]['value'])} "
        f"{given[name]['unit'].replace(' ', '')}"
        for name, symbol in _SOLAR_SYMBOLS.items()
        if name in given
    ]
    frame = meta["FRAME"] + ", less the Sun's motion" * ("REFLEX" in meta)
    sun = f"the Sun of {meta['PARAMSET']}" if "PARAMSET" in meta else "this Sun"
    lines = [f"The frame is {frame}, with {sun}:", f"  {', '.join(values)}"]
    lines = lines if values else [f"The frame is {frame}."]
    if not read_in.is_heliocentric:
        lines.append(
            f"In the input's frame, the Sun is at {_numbers(read_in.affine.offset)} "
            f"kpc and moves at {_numbers(read_in.affine.velocity)} km/s."
        )
    return lines


def _numbers(values: Any) -> str:
    texts = [f"{round(value, 6) + 0:.6g}" for value in np.ravel(values)]
    return f"({', '.join(texts)})" if texts[1:] else texts[0]


def what_was_read(
    column_map: ColumnMap, shares: Mapping[str, float] | None = None
) -> list[str]:
    """Return each quantity's column and unit, and any share of rows that have it."""
    rows = []
    if column_map.id_column is not None:
        rows.append(["source_id", column_map.id_column, "", ""])
    for name, read in column_map.fields.items():
        unit = f"{str(read.unit or '') or 'no unit'} ({read.basis})"
        filled = f"{shares[name]:.0%} filled" if shares and name in shares else ""
        rows.append([name, read.label, unit, filled])
    lines = [f"Columns read, as {column_map.frame.name}:", *aligned(rows)]
    for rival in column_map.ids[1:]:
        lines.append(
            f"The id could also be {rival}: {option('columns', {'source_id': rival})}"
        )
    return lines


def other_columns(
    header: Catalog,
    rows: RowSource,
    column_map: ColumnMap | None,
    prefix: str | None = None,
) -> list[tuple[Candidate, ...]]:
    """Return the other distances and velocities, and any motions if none are read."""
    if column_map is not None and column_map.frame.is_cartesian:
        return []
    absent = () if column_map is None else absent_kinds(column_map)
    found = unused(header, rows, column_map, {*_RIVALS, *absent}, prefix)
    choices: list[tuple[Candidate, ...]] = [(e,) for e in found if e.kind in _RIVALS]
    return [*choices, *motion_pairs(found, header)]


def what_was_not(
    choices: Sequence[tuple[Candidate, ...]], least: float = _WELL_FILLED
) -> list[str]:
    """Return the choices that fill at least this share of the rows."""
    rows = []
    for choice in choices:
        if (share := choice[0].filled) >= least:
            columns = " ".join(each.column for each in choice)
            rows.append([columns, f"{share:.0%} filled", spelt(options_for(*choice))])
    if not rows:
        return []
    return ["Not read, but may be a distance or a motion:", *aligned(rows)]
