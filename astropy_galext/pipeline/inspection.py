"""Report what the start of a file holds, and the command that would transform it."""

import textwrap
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np

from ..catalog.columns.hints import HINTS
from ..catalog.columns.model import ColumnMap
from ..catalog.options import Options
from ..catalog.plan import Plan, Request
from ..catalog.suggestions.advice import MOTIONS, absent_kinds
from ..catalog.suggestions.ranking import DEPTHS, could_serve, is_flag
from ..io.base_reader import Reader
from ..io.formats import left_out
from ..notices import BLANKS, PROGRAM, flag, flags_of, for_shell
from .census import Census, medians
from .one_file import Reading, first_of_repeats
from .proposal import complete
from .summary import aligned, other_columns, what_was_not, what_was_read
from .trial import Advice, FileStart, Trial, advise, find_positions

_WORDS = {
    **dict.fromkeys(DEPTHS, "distance"),
    **dict.fromkeys(MOTIONS, "proper motion"),
    "radial_velocity": "radial velocity",
}
_ORDER = (
    "input_frame",
    "frame",
    "distance",
    "columns",
    "radial_velocity_frame",
    "units",
    "missing",
)


def inspect_file(path: Path, reading: Reading) -> list[str]:
    """Return the lines of the report, which ends with the command."""
    start = FileStart(path, reading)
    reader, advice = start.reader, find_positions(start)
    try:
        trial = Trial(start, advice)
    except ValueError:
        initial = final = _column_map(start, advice)
        basis, shares = "", {}
        ending = ["No command is proposed, as that has to be mended first."]
    else:
        initial, labels = trial.column_map, trial.column_map.labels
        basis = f", judged by {trial.head.rows} rows from the start"
        shares = {labels[key]: trial.filled(key) for key in trial.values}
        advice = complete(trial)
        final = _column_map(start, advice)
        if final and (
            first := first_of_repeats(reader, final, Options(**advice.options))
        ):
            note = "Where a name is repeated, the first is read. The second ends in _1."
            advice += advise(note, columns=first)
        flags = _flags(reader, reading, advice)
        ending = _outcome(start, advice) + _command(path, flags)

    name = path if path.is_dir() else reader.source.name
    lines = [f"{name}: {reader.format}, {len(start.header.names)} columns."]
    lines += left_out(reader)
    has_position = ("columns", "ra") not in advice.blanks
    if initial and has_position:
        lead, *read = what_was_read(initial, shares)
        lines += [f"{lead.removesuffix(':')}{basis}:", *read]
    notes = dict.fromkeys([*reader.notices, *advice.notes])
    others = other_columns(start.header, start.rows, initial)
    shown = {each.column for choice in others for each in choice}
    shown.update(initial.roles if initial and has_position else ())
    lines += what_was_not(others, least=0.0)
    lines += _unread(start, final if has_position else None, shown)
    return [*lines, *(f"Note: {note}" for note in notes), *ending]


def _column_map(start: FileStart, advice: Advice) -> ColumnMap | None:
    """Return what some options read, if the header is accepted."""
    with suppress(ValueError):
        return start.column_map(advice)
    return None


def _outcome(start: FileStart, advice: Advice) -> list[str]:
    """Return the medians that a complete command gives for the first rows."""
    if advice.blanks:
        return []
    with suppress(ValueError):  # that is for transform to report
        plan = Plan(Request.make(Options(**advice.options)), start.header, start.rows)
        census, head = Census(plan.column_map.frame), start.rows.head(plan.roles)
        plan.run(head, plan.kernel(), observe=census.observe)
        if lines := medians(census.histograms):
            sun = " with the default Sun" if "PARAMSET" in plan.meta else ""
            lead = (
                f"For the first {head.rows} rows, the command below gives this, in "
                f"{plan.meta['FRAME']}{sun}:"
            )
            return [lead, *(f"  {line}" for line in lines)]
    return []


def _unread(
    start: FileStart, column_map: ColumnMap | None, shown: set[str]
) -> list[str]:
    """Return the other columns, with the ranges of those that could fill a gap."""
    header = start.header
    kinds: Sequence[str] = tuple(HINTS)
    if column_map is not None:
        kinds, shown = absent_kinds(column_map), shown | {*column_map.roles}
    names = [name for name in dict.fromkeys(header.names) if name not in shown]
    suited = [name for name in names if could_serve(header, name, kinds)]
    rows = []
    for name, values in start.rows.numbers(suited).items():
        if (present := values[np.isfinite(values)]).size and not is_flag(present):
            extent = f"{present.min():.4g} to {present.max():.4g}"
            rows.append([name, str(header.unit(name) or "no unit"), extent])
    wanted = dict.fromkeys(_WORDS.get(kind, "position") for kind in kinds)
    lead = (
        f"No {' or '.join(wanted)} was recognised. Any of these unread numbers may be "
        "one:"
    )
    lines = [lead, *aligned(rows)] if rows else []
    listed = {name for name, *_ in rows}
    if rest := [str(name) for name in names if name not in listed]:
        lines += textwrap.wrap(
            f"Other columns: {', '.join(rest)}",
            88,
            subsequent_indent="  ",
            break_on_hyphens=False,
            break_long_words=False,
        )
    return lines


def _flags(reader: Reader, reading: Reading, advice: Advice) -> list[str]:
    """Return the flags that open the file, and then those of the advice."""
    given = reading._asdict()
    if reading.table is None and any(reader.left_out.values()):
        given["table"] = reader.table_name  # one of several with positions
    pairs = [(flag(name), str(v)) for name, v in given.items() if v is not None]
    options = {name: advice.options[name] for name in _ORDER if name in advice.options}
    for name, *key in advice.blanks:
        options[name] = {**options[name], key[0]: ...} if key else ...
    return [*chain(*pairs), *flags_of(options)]


def _command(path: Path, flags: list[str]) -> list[str]:
    source, stem = str(path), path.resolve().name.split(".")[0].lstrip("-")
    if source == "-":
        stem = "stars"
    elif source.startswith("-"):  # it would pass for a flag
        source = f"./{source}"
    command = for_shell(
        [PROGRAM, "transform", source, f"{stem}_transformed.fits", *flags]
    )
    blanks = [blank for blank in dict.fromkeys(BLANKS.values()) if blank in command]
    lead = f"Fill in {' and '.join(blanks)}, and run" if blanks else "To transform it"
    return [f"{lead}:", f"  {command}"]
