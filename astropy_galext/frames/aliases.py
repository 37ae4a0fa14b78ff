"""The names of our frames on astropy's graph, which yield to a user's own classes."""

import warnings
from typing import Any

from astropy import log
from astropy.coordinates import frame_transform_graph

from ..notices import GalextWarning

#: What a frame's name begins with in a process where another class has the plain one.
PREFIX = "galext_"


class Alias:
    """A frame's ``name``: its class's in lower case, unless another class has that.

    Of two classes with one name, astropy picks either at random. It asks every class
    for its name again whenever an edge is added, so this holds in either order.
    """

    def __init__(self, frame: type) -> None:
        self._frame, self._plain = frame, frame.__name__.lower()
        self._has_warned = False

    def __get__(self, instance: Any, owner: type | None = None) -> str:
        if instance is not None:  # a SkyCoord asks at each attribute, so this is quick
            named = frame_transform_graph.lookup_name(self._plain)
            return self._plain if named is self._frame else PREFIX + self._plain
        rival = next(filter(self._is_rival, frame_transform_graph.frame_set), None)
        if rival is None:
            return self._plain
        self._warn_once(rival)
        return PREFIX + self._plain

    def _is_rival(self, frame: type) -> bool:
        name = vars(frame).get("name")
        return self._plain in (name if isinstance(name, list) else [name])

    def _warn_once(self, rival: type) -> None:
        """Warn now, since astropy reads a saved column without calling any of ours."""
        if self._has_warned:
            return
        self._has_warned, ours = True, f"astropy_galext.{self._frame.__name__}"
        text = (
            f"The frame name {self._plain!r} means {rival.__module__}.{rival.__name__} "
            f"in this program, and {ours} is called {PREFIX + self._plain!r}. A "
            f"SkyCoord column that another program saved in {ours} would be read in "
            "the wrong frame: give your class another name before you open one."
        )
        try:
            warnings.warn(text, GalextWarning, stacklevel=2)
        except GalextWarning:  # under -W error, the script still has to run
            log.warning(text)


def frame_named(name: str) -> Any:
    """Return our frame class of this name, or else any other, or `None`."""
    look_up = frame_transform_graph.lookup_name
    return look_up(PREFIX + name.lower()) or look_up(name.lower())
