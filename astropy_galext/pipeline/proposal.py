"""Complete a file's command, one quantity at a time. Each step is tried on its rows."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..catalog.columns.errors import error_of, own_error_of, rival_of
from ..catalog.columns.model import ColumnMap
from ..catalog.columns.quantities import known_distance
from ..catalog.columns.search import Found, Search
from ..catalog.options import Options
from ..catalog.suggestions.advice import MOTIONS, best_motions, unused
from ..catalog.suggestions.ranking import DEPTHS, Candidate
from ..catalog.suggestions.words import errors_for, motion_correlation
from ..catalog.values import tally
from ..catalog.values.angles import examine_angles
from ..catalog.values.checks import (
    FEWEST_ROWS,
    failed_checks,
    on_disagreements,
    on_hours,
    on_marks,
    on_units,
    usual_marks_in,
)
from ..kinematics.affine import Array
from ..kinematics.geometry import tangential_speed
from ..notices import Notice
from .trial import Advice, FileStart, Trial, using

# Below this median, in mas, a table's own distances are better than its parallaxes.
_POOR_PARALLAX = 0.2
# Surveys agree on a velocity within this many km/s.
_SAME_VELOCITY = 15.0
_CAUTIONS = {
    None: "Make sure that {!r} is heliocentric.",
    "LSR": "Make sure that {!r} is in radio astronomers' LSR, and not in lsr or lsrd.",
    "GSR": "{!r} needs its paper's Sun: a parameter set, or gaiagalactocentric with "
    "the solar options.",
}


@dataclass(frozen=True)
class _State:
    """The command so far, and what it reads."""

    start: FileStart
    advice: Advice
    trial: Trial
    column_map: ColumnMap
    #: Returns the greatest value of a column in the whole file, up to a limit.
    greatest: Callable[[str, float], float]

    def unused(self, *kinds: str) -> list[Candidate]:
        return unused(self.start.header, self.start.rows, self.column_map, kinds)

    def column(self, key: str) -> str:
        return self.column_map.inputs[key].value.label


def complete(
    start: FileStart,
    advice: Advice,
    trial: Trial,
    greatest: Callable[[str, float], float],
) -> Advice:
    """Return the options for all that a file has, given those for its positions."""
    assert trial.column_map is not None
    if trial.column_map.frame.is_cartesian or trial.column_map.reads_kept_columns:
        notes = (*trial.column_map.notices, *tally.messages(trial.counts))
        return advice + Advice({"frame": "icrs"}, notes)
    state = _State(start, advice, trial, trial.column_map, greatest)
    for step in (
        _hours,
        _motions,
        _depth,
        _velocity,
        _marks,
        _no_distance_marks,
        _second_velocity,
        _units,
        _errors,
    ):
        state = _first_that_works(state, step(state))
    return state.advice + _closing(state)


def _first_that_works(state: _State, ways: Iterable[Advice]) -> _State:
    for way in ways:
        trial = state.start.attempt(state.advice + way)
        if trial.column_map is not None and trial.refusal is None:
            return replace(
                state,
                advice=state.advice + way,
                trial=trial,
                column_map=trial.column_map,
            )
    return state


def _hours(state: _State) -> Iterable[Advice]:
    """Settle a right ascension that stays within 24 in the first rows."""
    doubts = on_hours(state.column_map, state.trial.counts)
    # The file may be sorted by it, in either unit.
    if not doubts or (greatest := state.greatest(state.column("lon"), 24)) > 24:
        return
    units = {"units": {state.column("lon"): "hourangle"}}
    if greatest > 20 and np.ptp(_present(state.trial.values["lat"])) > 60:
        note = f"{state.column('lon')!r} goes round the sky in 24, so it is in hours."
        yield Advice(units, (note,))
    else:
        yield Advice(
            units, (doubts[0].problem,), frozenset({("units", state.column("lon"))})
        )


def _motions(state: _State) -> Iterable[Advice]:
    for check in failed_checks(state.column_map, state.trial.counts):
        if check.label == "pmra" and "cos" in check.other.label.lower():
            yield Advice({"columns": {"pmra": check.other.label}})
    if "pm_lon" in state.column_map.inputs or state.column_map.frame.is_declared:
        return
    if pair := best_motions(state.unused(*MOTIONS)):
        angle = "dec" if pair[0].kind == "pmra" else "b"
        note = f"Make sure that {pair[0].column!r} includes cos({angle})."
        yield using(*pair) + Advice(notes=(note,))


def _depth(state: _State) -> Iterable[Advice]:
    """Yield a parallax or a distance, unless the one that is read is good."""
    if "distance" in state.column_map.inputs:
        return
    found = [_by_speed(state, each) for each in state.unused(*DEPTHS)]
    parallaxes = [each for each in found if each.kind == "parallax"]
    # One whose unit is known leaves no blank.
    distances = sorted(
        (each for each in found if each.kind != "parallax"),
        key=lambda each: (
            each.is_doubtful,
            each.unit is None or each.filled < found[0].filled / 2,
        ),
    )
    if state.trial.filled("parallax"):
        parallax, filled = (
            state.trial.values["parallax"],
            state.trial.filled("parallax"),
        )
        # A catalogue distance such as r_med_geo was itself made from the parallax.
        own = [each for each in distances if not known_distance(each.column)]
        own = [each for each in own if not each.is_doubtful]
        choices = [each for each in own[:1] if _beats(each, parallax, filled)]
    else:
        choices = [*parallaxes, *distances]
        if parallaxes and distances and parallaxes[0].values is not None:
            is_better = _beats(distances[0], parallaxes[0].values, parallaxes[0].filled)
            choices = [*distances, *parallaxes] if is_better else choices
        choices.sort(key=lambda each: each.is_doubtful)
    for each in choices:
        yield using(each) + Advice(notes=_caution(each))


def _caution(depth: Candidate) -> tuple[str, ...]:
    if depth.kind == "modulus":
        return (f"Make sure that {depth.column!r} is a modulus, free of extinction.",)
    if depth.kind == "distance" and depth.unit and not depth.is_settled:
        return (
            f"Make sure that {depth.column!r} is from the Sun, and in {depth.unit}.",
        )
    return ()


def _beats(distance: Candidate, parallaxes: Array, filled: float) -> bool:
    is_poor = float(np.median(_present(parallaxes))) < _POOR_PARALLAX
    return distance.filled > 1.5 * filled or (is_poor and distance.filled > filled / 2)


def _by_speed(state: _State, distance: Candidate) -> Candidate:
    """Tell pc from kpc by which gives the speeds of stars, if just one does."""
    sample = state.trial.sample
    if distance.kind != "distance" or distance.unit or distance.values is None:
        return distance
    motion = state.column_map.inputs.get("pm_lon")
    if motion is None or (motion.value.basis == "assumed" and _may_be_arcsec(sample)):
        return distance
    speeds = tangential_speed(distance.values, sample["pm_lon"], sample["pm_lat"])
    if len(speeds := speeds[speeds > 0]) < FEWEST_ROWS:
        return distance
    units = [
        name for name, scale in (("kpc", 1), ("pc", 1e-3)) if _are_usual(speeds * scale)
    ]
    return replace(distance, unit=units[0]) if len(units) == 1 else distance


def _are_usual(speeds: Array) -> bool:
    return 3 < float(np.median(speeds)) < 1000


def _may_be_arcsec(sample: Mapping[str, Array]) -> bool:
    """Spot the nearest stars in pc and arcsec/yr, whose speeds suit kpc and mas/yr."""
    motions = _present(np.hypot(sample["pm_lon"], sample["pm_lat"]))
    return not motions.size or bool(motions.max() < 11 and np.median(motions) < 1.5)


def _velocities(state: _State) -> list[Candidate]:
    """Return the unused ones: heliocentric first, as v_gsr needs the paper's Sun."""
    if not state.column_map.frame.is_heliocentric:
        return []
    order = [None, "LSR", "GSR"]
    return sorted(
        state.unused("radial_velocity"), key=lambda c: order.index(c.standard)
    )


def _velocity(state: _State) -> Iterable[Advice]:
    if state.trial.filled("rv"):
        return
    for each in _velocities(state):
        yield using(each) + Advice(
            notes=(_CAUTIONS[each.standard].format(each.column),)
        )


def _second_velocity(state: _State) -> Iterable[Advice]:
    """Yield a list with the velocity that fills most of the gaps in the first."""
    if not state.trial.filled("rv") or state.column_map.standard_of_rest is not None:
        return
    first = state.trial.sample["rv"]

    def gain(candidate: Candidate) -> int:
        if candidate.values is None or candidate.unit != "km/s" or candidate.standard:
            return 0
        # Where both have a value, two measurements of one star are close.
        gaps = _present(abs(candidate.values - first))
        if gaps.size and np.median(gaps) > _SAME_VELOCITY:
            return 0
        is_there = np.isfinite(candidate.values) & (candidate.values != 0)
        return int(np.sum(np.isnan(first) & is_there))

    for each in sorted(filter(gain, _velocities(state)), key=gain, reverse=True):
        both = {"columns": {"radial_velocity": [state.column("rv"), each.column]}}
        note = (
            f"{each.column!r} fills gaps in {state.column('rv')!r}. Make sure that "
            "it is heliocentric, and on the same scale."
        )
        yield using(each) + Advice(both, (note,))


def _marks(state: _State) -> Iterable[Advice]:
    """Name the numbers that a table writes for what was never measured."""
    return map(_heeding, on_marks(state.column_map, state.trial.counts))


def _no_distance_marks(state: _State) -> Iterable[Advice]:
    """Name a distance of 0 or -1, at which no star is, however few rows have it."""
    if "distance" not in state.column_map.inputs:
        return
    field = state.column_map.inputs["distance"].value
    values = state.start.rows.numbers([field.label]).get(field.label, ())
    if not field.is_magnitude and (marks := [m for m in (-1.0, 0.0) if m in values]):
        note = (
            f"A distance of {marks[0]:g} in {field.label!r} is taken to mean no value."
        )
        marks += state.advice.options.get("missing", {}).get(field.label, [])
        marks += usual_marks_in(field, state.trial.counts)
        yield Advice({"missing": {field.label: sorted(set(marks))}}, (note,))


def _units(state: _State) -> Iterable[Advice]:
    """Mend the units that the values contradict, or leave a blank for them."""
    start, column_map = state.start, state.column_map
    doubts = [
        *examine_angles(start.header, start.rows, column_map).doubts,
        *on_units(column_map, state.trial.counts),
    ]
    advice = Advice()
    for doubt in doubts:
        units = doubt.cures[0].options.get("units", {})
        # The rows are still tried in the assumed unit, where the user has to give one.
        assumed = {
            f.label: f.unit
            for f in column_map.fields.values()
            if units.get(f.label) is ...
        }
        if units:
            advice += _heeding(doubt) + Advice(
                {"units": assumed}, (), frozenset(("units", name) for name in assumed)
            )
    if advice.notes:
        yield advice


def _heeding(doubt: Notice) -> Advice:
    """Return a warning's first cure, which is the likeliest."""
    return Advice(
        doubt.cures[0].options, (f"{doubt.problem} The command allows for that.",)
    )


def _errors(state: _State) -> Iterable[Advice]:
    """Name the errors that ``--errors`` would not find by itself."""
    columns: dict[str, str | list[str]] = {}
    for key, given in state.column_map.inputs.items():
        if key not in ("lon", "lat"):
            columns |= _errors_of(
                state, key, [a.value.label for a in given.alternatives]
            )
    if not columns:
        return
    if "pm_lon" in state.column_map.inputs and (
        name := motion_correlation(state.start.header)
    ):
        labels = state.column_map.labels
        columns[f"{labels['pm_lon']}_{labels['pm_lat']}_corr"] = name
    way = Advice({"columns": columns})
    if (
        state.start.attempt(state.advice + way + Advice({"errors": "linear"})).refusal
        is None
    ):
        way += Advice(notes=("With these errors, --errors linear can be added.",))
    yield way


def _errors_of(
    state: _State, key: str, values: list[str]
) -> dict[str, str | list[str]]:
    header, label = state.start.header, state.column_map.labels[key]
    search = Search.make(
        header, Options(**state.advice.options), state.column_map.frame
    )
    found = Found(tuple(values), "user")

    def is_found(column: str) -> bool:
        if rival_of(search, key, column):  # Gaia's would then be borrowed
            return own_error_of(search, key, column) is not None
        return error_of(search, key, found, column) is not None

    if all(map(is_found, values)):
        return {}
    named = [errors_for(header, state.start.rows, label, name) for name in values]
    if len(named) == 1:
        return dict(named[0])
    # A list needs the same kind of error for each of its sources.
    if any(each.keys() != named[0].keys() for each in named):
        return {}
    return {name: [each[name] for each in named] for name in named[0]}


def _closing(state: _State) -> Advice:
    """Return the frame, if the default cannot be had, and all that is left to say."""
    column_map, counts = state.column_map, state.trial.counts
    notes = (
        *column_map.notices,
        *on_units(column_map, counts),
        *on_disagreements(column_map, counts),
        *tally.messages(counts),
    )
    if column_map.inputs.keys() & {"parallax", "distance"}:
        return Advice(notes=notes)
    frame = "galactic" if column_map.frame.is_equatorial else "icrs"
    note = "No distance was recognised, so the command gives positions on the sky."
    return Advice({"frame": frame}, (*notes, note))


def _present(values: Array) -> Array:
    return values[np.isfinite(values)]
