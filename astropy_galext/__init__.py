"""Galactocentric and stream frames for astropy, and whole Gaia tables in them.

Importing this package registers its frames with astropy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .config import conf
from .frames.defaults import gaia_frame_defaults
from .frames.galactocentric import GaiaGalactocentric
from .frames.great_circle import GreatCircle
from .frames.named_streams import (
    GD1,
    Jhelum,
    MagellanicStream,
    Ophiuchus,
    Orphan,
    OrphanNewberg2010,
    Pal5,
    Pal13,
    Sagittarius,
    SagittariusBelokurov2014,
    SagittariusVasiliev2021,
)
from .frames.reflex import reflex_correct
from .frames.stream import StreamFrame
from .frames.uvw import UVW, UVWLSR
from .notices import GalextWarning
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .catalog.covariance import covariance_matrix
    from .catalog.mock import mock_catalog
    from .catalog.skycoord import to_skycoord
    from .catalog.transform import transform_table
    from .io.formats import read_table
    from .pipeline.transform import transform_file

__all__ = [
    "GD1",
    "UVW",
    "UVWLSR",
    "GaiaGalactocentric",
    "GalextWarning",
    "GreatCircle",
    "Jhelum",
    "MagellanicStream",
    "Ophiuchus",
    "Orphan",
    "OrphanNewberg2010",
    "Pal5",
    "Pal13",
    "Sagittarius",
    "SagittariusBelokurov2014",
    "SagittariusVasiliev2021",
    "StreamFrame",
    "conf",
    "covariance_matrix",
    "gaia_frame_defaults",
    "mock_catalog",
    "read_table",
    "reflex_correct",
    "to_skycoord",
    "transform_file",
    "transform_table",
]

# Loaded on first use, so that those who only want the frames do not wait for them.
_LAZY = {
    "covariance_matrix": ".catalog.covariance",
    "mock_catalog": ".catalog.mock",
    "read_table": ".io.formats",
    "to_skycoord": ".catalog.skycoord",
    "transform_file": ".pipeline.transform",
    "transform_table": ".catalog.transform",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
