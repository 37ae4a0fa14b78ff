"""Look at the start of a file, and work out the command that would transform it."""

import os
import re
import shlex
from collections import Counter
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

from ..catalog.choose_layout import lay_out
from ..catalog.columns import quantities as known
from ..catalog.columns.suggest import WELL_FILLED, Lookalike
from ..catalog.finder import NoPositionError
from ..catalog.layout import Layout
from ..catalog.options import Options
from ..catalog.tables.containers import Catalog
from ..catalog.values import tally
from ..catalog.values.checks import verdicts
from ..catalog.values.rows import Stars
from ..engine.recipes import Key
from ..io.formats import left_out, open_reader
from ..kinematics.affine import Array
from ..spelling import flag
from .one_file import Reading
from .report import candidates, what_was_not, what_was_read

_COLUMN, _UNIT, _FRAME = "<COLUMN>", "<UNIT>", "<FRAME>"
# Galactic proper motions. Whether the first holds cos(b) is for the user to confirm.
_GALACTIC_MOTIONS = (
    ("pm_l_cosb", "pm_b"),
    ("mu_l", "mu_b"),
    ("pm_l", "pm_b"),
    ("pml", "pmb"),
)
# Below this median, in mas, a table's own distances are better than its parallaxes.
_POOR_PARALLAX = 0.2


class Inspection:
    """What a file holds. ``lines`` is the report, which ends with the command."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self._reader = reader = open_reader(path, *reading, start_only=True)
        self._header = Catalog(reader.columns())
        self._notes: list[str] = []
        #: The options so far, and the flags that stand for them or for blanks.
        self._options: dict[str, Any] = {"units": {}}
        self._flags = [
            (flag(k), str(v)) for k, v in reading._asdict().items() if v is not None
        ]
        self._layout: Layout | None = None
        self._inputs: dict[Key, Array] = {}
        self._counts = Counter[str]()

        if reading.table is None and any(reader.left_out.values()):
            self._flags.append(("--table", str(reader.table_name)))
        self._blank_unknown_units()
        self._find_position()
        others = candidates(reader, self._layout)
        self.lines = [
            f"{reader.source.name if not path.is_dir() else path}: {reader.format}, "
            f"{len(self._header.names)} columns."
        ]
        self.lines += left_out(reader)
        if self._layout is None:
            self.lines.append(
                f"Its columns: {known.listing_for(self._header.names, 'lon', 'lat')}."
            )
        else:
            self.lines += self._shares(self._layout)
            self._check_values(self._layout)
            self._complete(self._layout, others)
        self.lines += what_was_not(others, least=0.0)
        self.lines += [
            f"Note: {note}" for note in dict.fromkeys(reader.notices + self._notes)
        ]
        self.lines += self._command(path)

    def _blank_unknown_units(self) -> None:
        for name in self._header.names:
            role = known.role_of(name)
            if role in known.UNITS and isinstance(
                self._header.unit(name), u.UnrecognizedUnit
            ):
                self._options["units"][name] = known.UNITS[role]
                self._flags.append(("--unit", f"{name}={_UNIT}"))
                self._notes.append(
                    f"The unit {str(self._header.unit(name))!r} of {name!r} is not "
                    "understood."
                )

    def _attempt(self, **more: Any) -> ValueError | None:
        """Read the first rows with further options, and keep those if that works."""
        try:
            layout = lay_out(self._header, Options(**self._options | more))
            self._layout = self._layout or layout
            head = Catalog(self._reader.head(layout.kinds))
            self._inputs, self._counts = Stars(head, layout).read(slice(0, head.rows))
        except ValueError as error:
            return error
        self._layout, self._options = layout, self._options | more
        return None

    def _find_position(self) -> None:
        refusal = self._attempt()
        if refusal is None:
            assert self._layout is not None
            if (
                self._layout.frame.name == "Galactic"
                and not self._layout.frame.is_declared
            ):
                self._flags.append(("--input-frame", "galactic"))
            elif "pm_lon" not in self._layout.offers and self._layout.frame.is_icrs:
                self._try_galactic_motions()
            return
        names = self._header.names
        if not isinstance(refusal, NoPositionError):
            self._notes.append(f"As it stands, transform would refuse it: {refusal}")
        if any(
            all(map(names.like, pair)) for pair in known.GALACTIC
        ) and not self._attempt(input_frame="galactic"):
            self._flags.append(("--input-frame", "galactic"))
        elif self._layout is not None:
            return
        elif axes := [
            names.like(axis)[0] for axis in "xyz" if all(map(names.like, "xyz"))
        ]:
            axes += [
                n
                for axis in "xyz"
                for n in (names.like(f"v_{axis}") or names.like(f"v{axis}"))
            ]
            self._flags += [("--input-frame", _FRAME), ("--frame", "icrs")]
            self._flags += [
                ("--unit", f"{n}={_UNIT}") for n in axes if self._header.unit(n) is None
            ]
        elif isinstance(refusal, NoPositionError) or "could be" in str(refusal):
            self._flags += [
                ("--column", f"{angle}={_COLUMN}") for angle in ("ra", "dec")
            ]
            self._flags += [("--distance", _COLUMN), ("--unit", f"{_COLUMN}={_UNIT}")]
            self._notes.append(
                "No position was found by name. For Cartesian columns give "
                "--input-frame, with --column and --unit for each of x, y, z, v_x, "
                "v_y and v_z."
            )

    def _try_galactic_motions(self) -> None:
        for pair in _GALACTIC_MOTIONS:
            found = [self._header.names.like(name)[:1] for name in pair]
            if all(found):
                columns = {
                    key: name
                    for key, (name,) in zip(_GALACTIC_MOTIONS[0], found, strict=True)
                }
                if not self._attempt(input_frame="galactic", columns=columns):
                    self._flags.append(("--input-frame", "galactic"))
                    self._flags += [
                        ("--column", f"{k}={v}") for k, v in columns.items()
                    ]
                    self._notes.append(
                        f"Make sure that {found[0][0]!r} includes cos(b)."
                    )
                return

    def _shares(self, layout: Layout) -> list[str]:
        labels = layout.labels
        found = {
            labels[q]: self._inputs[q,] for q in layout.offers if (q,) in self._inputs
        }
        rows = len(next(iter(found.values()), ()))
        shares = {
            name: np.isfinite(v).sum() / max(rows, 1) for name, v in found.items()
        }
        lead, *lines = what_was_read(layout, shares)
        return [f"{lead[:-1]}, judged by {rows} rows from the start:", *lines]

    def _check_values(self, layout: Layout) -> None:
        self._notes += tally.messages(self._counts)
        if doubts := verdicts(layout, self._counts):
            self._notes += doubts
            self._flags.append(
                ("--unit", f"{layout.offers['lon'][0].value.label}={_UNIT}")
            )
        if ("pm_lon",) in self._inputs:
            still = (self._inputs["pm_lon",] == 0) & (self._inputs["pm_lat",] == 0)
            if still.sum() > max(1, len(still) // 10):
                columns = [
                    layout.offers[q][0].value.label for q in ("pm_lon", "pm_lat")
                ]
                self._flags += [("--missing", f"{column}=0") for column in columns]
                self._notes.append(
                    f"Both proper motions are exactly 0 in {still.sum()} rows, which "
                    "is likely to mean no value."
                )

    def _complete(self, layout: Layout, others: dict[Lookalike, float]) -> None:
        """Add the best look-alike for a distance or a velocity that is lacking."""

        def best(quantity: str) -> Lookalike | None:
            fit = [
                each
                for each, share in others.items()
                if each.quantity == quantity
                and share >= WELL_FILLED
                and not each.is_lsr
            ]
            return max(
                fit, key=lambda each: (each.is_settled, bool(each.unit)), default=None
            )

        def filled(quantity: str) -> Array:
            values = self._inputs.get((quantity,), np.empty(0))
            return values[np.isfinite(values)]

        if "x" in layout.offers:
            self._flags.append(("--frame", "icrs"))
            return
        distance, parallaxes = best("distance"), filled("parallax")
        has_depth = bool(layout.offers.keys() & {"parallax", "distance"})
        # In the Archive's cone searches, "dist" is an angle.
        if distance is not None and distance.column == "dist" and layout.id_column:
            distance = None
        is_poor = (
            distance is not None
            and not known.known_distance(distance.column)
            and (not parallaxes.size or np.median(parallaxes) < _POOR_PARALLAX)
        )
        if (
            distance is not None
            and "distance" not in layout.offers
            and (is_poor or not has_depth)
        ):
            self._use(distance, "--distance", distance.column)
            if self._has_marks(distance.column):
                self._flags.append(("--missing", f"{distance.column}=-1"))
        elif not has_depth:
            self._flags.append(
                ("--frame", "galactic" if layout.frame.is_equatorial else "icrs")
            )
            self._notes.append(
                "There is no distance, so only frames on the sky can be had."
            )
        if (velocity := best("radial_velocity")) is not None and not filled("rv").size:
            self._use(velocity, "--column", f"radial_velocity={velocity.column}")
            self._notes.append(f"Make sure that {velocity.column!r} is heliocentric.")

    def _use(self, candidate: Lookalike, *words: str) -> None:
        self._flags.append((words[0], words[1]))
        if not candidate.is_settled:
            self._flags.append(
                ("--unit", f"{candidate.column}={candidate.unit or _UNIT}")
            )

    def _has_marks(self, column: str) -> bool:
        cells = Catalog(self._reader.head({column: "lenient"})).cells(column)
        return cells[0].dtype.kind in "if" and bool((cells[0] == -1).any())

    def _command(self, path: Path) -> list[str]:
        stem = "stars" if str(path) == "-" else path.resolve().name.split(".")[0]
        source = (
            f"./{path}" if str(path).startswith("-") and str(path) != "-" else str(path)
        )
        words = [
            "astropy-galext",
            "transform",
            source,
            f"{stem.lstrip('-')}_transformed.fits",
        ]
        command = _quoted([*words, *(word for pair in self._flags for word in pair)])
        blanks = [blank for blank in (_COLUMN, _UNIT, _FRAME) if blank in command]
        lead = (
            f"Fill in {' and '.join(blanks)}, and run" if blanks else "To transform it"
        )
        return [f"{lead}:", f"  {command}"]


def _quoted(words: list[str]) -> str:
    if os.name != "nt":
        return shlex.join(words)
    return " ".join(w if re.fullmatch(r"[\w./\\:=-]+", w) else f'"{w}"' for w in words)
