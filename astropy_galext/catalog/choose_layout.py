"""Settle which frame a table is read in, and lay its columns out in that frame."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..spelling import option
from .finder import NoPositionError
from .input_frame import ICRS, InputFrame, declared_frame, equatorial_frame
from .layout import Layout
from .options import Options
from .provenance import was_read_as
from .tables.containers import Catalog
from .values.corrections import not_icrs


def _first_that_fits(catalog: Catalog, options: Options, *frames: InputFrame) -> Layout:
    refusals = []
    for frame in frames:
        try:
            return Layout(catalog, options, frame)
        except NoPositionError as refusal:
            refusals.append(refusal)
    # That about a lacking column says more than that about another frame's keys.
    raise min(refusals, key=lambda refusal: refusal.has_unknown_keys)


def _right_ascension(layout: Layout) -> str | None:
    if not (layout.frame.is_equatorial or layout.is_turned):
        return None
    source = layout.offers["lon"][0].value.source
    return source.parts[0] if hasattr(source, "parts") else str(source)


def _undeclared(catalog: Catalog, options: Options) -> Layout:
    try:
        layout = Layout(catalog, options, ICRS)
    except NoPositionError as refusal:
        galactic = InputFrame.of("galactic")
        try:
            layout = Layout(catalog, options, galactic)
        except NoPositionError:
            raise refusal from None
        if layout.is_turned or "ra" in (options.columns or ()):
            raise
        if (
            catalog.about(layout.offers["lon"][0].value.label).get("coosys")
            != "galactic"
        ):
            lon, lat = (layout.offers[q][0].value.label for q in ("lon", "lat"))
            layout.notices.append(
                f"There is no ra and dec, so {lon!r} and {lat!r} are taken as Galactic "
                f"l and b. Confirm that with {option('input_frame', 'galactic')}."
            )
        return layout
    layout.frame = equatorial_frame(catalog, _right_ascension(layout) or "")
    if layout.corrections and not layout.frame.is_icrs:
        raise not_icrs(layout.frame.name)
    return layout


def _kept_icrs(catalog: Catalog, options: Options, frame: InputFrame) -> Layout | None:
    """Lay out the ICRS columns that a result has kept, if none has been replaced."""
    replaced = not frame.is_heliocentric or (frame.is_equatorial and not frame.is_icrs)
    if (
        options.corrections
        or "INFRAME" in catalog.meta
        or ("x" not in frame.names and replaced)
    ):
        return None
    with suppress(ValueError):
        return Layout(catalog, options, ICRS)
    return None


def _of_result(catalog: Catalog, options: Options, frame: InputFrame) -> Layout:
    meta = catalog.meta
    try:
        layout = Layout(catalog, options, frame)
    except ValueError:
        if (kept := _kept_icrs(catalog, options, frame)) is None:
            raise
        distance = meta.get("DISTANCE", "none")
        if "parallax" in kept.offers and not distance.startswith("1 / "):
            kept.notices.append(
                f"This result's distance came from {distance}, but the ICRS columns "
                "that it has kept are read here, and so is their parallax."
            )
        return kept
    if "SOLARERR" in meta and options.errors is not None:
        layout.notices.append(
            "This result's errors include those of the Sun. They are propagated as "
            "if they were each star's own, and do not cancel on the way back."
        )
    # Where a result has kept all that it was made from, that also has the directions
    # and proper motions of the stars that lack a distance or a radial velocity.
    if "x" in frame.names and (kept := _kept_icrs(catalog, options, frame)) is not None:
        moving = "v_x" not in layout.offers or {"pm_lon", "rv"} <= kept.offers.keys()
        if moving and was_read_as(meta, kept):
            return kept
    return layout


def _given(catalog: Catalog, options: Options, declared: InputFrame | None) -> Layout:
    given = options.input_frame
    if given.needs_declaration:
        raise ValueError(
            "The input and the target are both Galactocentric, so the solar options "
            "describe the target, and the input must declare its own. This one does "
            "not. Take it to --frame icrs first, with the options that describe it."
        )
    other = [replace(given, names=given.other_names)] if given.other_names else []
    layout = _first_that_fits(catalog, options, given, *other)
    used = [layout.offers[q][0].value.label for q in layout.frame.position]
    if declared is not None and used != [declared.names[q] for q in declared.position]:
        declared = None
    said = None if declared is None else declared.name
    if declared is None and (column := _right_ascension(layout)) is not None:
        if layout.is_turned:
            back = equatorial_frame(catalog, column).affine.inverse()
            layout.turn = back.then(given.affine).matrix
        elif not catalog.meta.get("AFFINE"):
            try:
                declared = equatorial_frame(catalog, column)
                said = None if declared.is_icrs else declared.name
            except ValueError:
                said = "another frame"
    if said and not (
        declared and np.allclose(declared.numbers, given.numbers, 0, 1e-12)
    ):
        layout.notices.append(
            f"The table says that it is in {said}, with parameters of its own, but is "
            f"read as {option('input_frame')} says. Leave that out to go by the table."
        )
    return layout


def lay_out(catalog: Catalog, options: Options) -> Layout:
    """Return the layout in the given frame, the declared one, ICRS or else Galactic."""
    given, notices = options.input_frame, list[str]()
    try:
        declared = declared_frame(catalog, notices)
    except ValueError:
        if given is None:
            raise
        declared = None
    if declared is not None and (
        given is None
        or (given.is_open and given.name == declared.name)
        or (given.needs_declaration and declared.is_displaced)
    ):
        layout = _of_result(catalog, options, declared)
        layout.notices += notices
        return layout
    return (
        _undeclared(catalog, options)
        if given is None
        else _given(catalog, options, declared)
    )
