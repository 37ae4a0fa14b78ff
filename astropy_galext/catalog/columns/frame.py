"""Decide which frame a table is read in. `choose_frame` has the reasons, in order."""

from dataclasses import replace

from ...notices import Notice, cure, option
from ...tabular.containers import Catalog
from ..input_frame import ICRS, InputFrame
from ..options import Options
from .declared_frames import FrameChoice, declaration_of, equatorial_frame
from .search import NoPositionError, Search, UnknownKeysError
from .values import Position, find_position, has_motion


def choose_frame(catalog: Catalog, options: Options) -> FrameChoice:
    """Return the frame: the user's, the table's own, that of ra and dec, or Galactic.

    The user's gives way only where it merely names the table's own.
    """
    given = options.input_frame
    try:
        declared = declaration_of(catalog)
    except ValueError:  # as for FK4, which input_frame= is the way around
        if given is None:
            raise
        declared = None
    if declared is not None and (given is None or _defers_to(given, declared.frame)):
        return declared
    if given is not None:
        return _as_given(catalog, options, given, declared)
    try:
        position = find_position(Search.make(catalog, options, ICRS))
    except NoPositionError:
        if (galactic := _as_galactic(catalog, options)) is None:
            raise
        return galactic
    return FrameChoice(equatorial_frame(catalog, position.column("lon")))


def _defers_to(given: InputFrame, declared: InputFrame) -> bool:
    """Tell whether ``input_frame=`` leaves the parameters to the table."""
    if given.needs_declaration and declared.is_displaced:
        return True
    return given.is_open and given.name == declared.name


def _as_galactic(catalog: Catalog, options: Options) -> FrameChoice | None:
    """Fall back on l and b, in a table without ra and dec."""
    if "ra" in (options.columns or ()):  # it is then dec that the user has to name
        return None
    galactic = InputFrame.of("galactic")
    try:
        frame, position = _fitting(catalog, options, galactic, may_be_cartesian=False)
    except NoPositionError:
        return None
    if position.is_stand_in:  # it was a key such as pm_b that ICRS refused
        return None
    lon, lat = position.column("lon"), position.column("lat")
    if catalog.about(lon).get("coosys") == "galactic":
        return FrameChoice(frame)
    notice = Notice(
        f"No ra and dec were recognised, so {lon!r} and {lat!r} are taken as Galactic "
        "l and b.",
        cure("To confirm that", input_frame="galactic"),
    )
    return FrameChoice(frame, (notice,))


def _as_given(
    catalog: Catalog, options: Options, given: InputFrame, declared: FrameChoice | None
) -> FrameChoice:
    if given.needs_declaration:
        raise ValueError(
            "The input and the target are both Galactocentric, so the solar options "
            "describe the target, and the input must declare its own. This one does "
            "not. Take it to --frame icrs first, with the options that describe it."
        )
    frame, position = _fitting(catalog, options, given, may_be_cartesian=True)
    columns = [position.column(key) for key in frame.position]
    if declared is None:
        other = _contradicted_frame(catalog, frame, columns[0])
    elif columns != [declared.frame.names[key] for key in declared.frame.position]:
        return FrameChoice(frame, passed_over=declared.frame)
    elif declared.frame.has_map_of(frame):
        return declared
    else:
        other = declared.frame.name
    if other is None:
        return FrameChoice(frame)
    notice = (
        f"The table says that it is in {other}, with parameters of its own, but is "
        f"read as {option('input_frame')} says. Leave that out to go by the table."
    )
    return FrameChoice(frame, (notice,))


def _fitting(
    catalog: Catalog, options: Options, given: InputFrame, may_be_cartesian: bool
) -> tuple[InputFrame, Position]:
    """Return the frame with the components that the table has, and its position."""
    frames = [given]
    if given.is_heliocentric and not (given.is_cartesian or given.is_equatorial):
        # Open clusters often have l and b beside pmra and pmdec.
        mixed = given.with_equatorial_motion()
        has_own = _has_motion(catalog, options, given)
        if not has_own and _has_motion(catalog, options, mixed):
            frames = [mixed]
    if may_be_cartesian and given.other_names is not None:
        frames.append(replace(given, names=given.other_names))
    refusals = []
    for frame in frames:
        try:
            return frame, find_position(Search.make(catalog, options, frame))
        except NoPositionError as refusal:
            refusals.append(refusal)
    # That about a lacking column says more than that about the other one's keys.
    raise min(refusals, key=lambda refusal: isinstance(refusal, UnknownKeysError))


def _has_motion(catalog: Catalog, options: Options, frame: InputFrame) -> bool:
    try:
        return has_motion(Search.make(catalog, options, frame))
    except UnknownKeysError:
        return False


def _contradicted_frame(catalog: Catalog, frame: InputFrame, column: str) -> str | None:
    """Return the name of any other frame that the header gives this position."""
    if not frame.is_equatorial:
        return None
    try:
        own = equatorial_frame(catalog, column)
    except ValueError:
        return "another frame"
    return None if own.is_icrs or own.has_map_of(frame) else own.name
