"""The streams that the package ships. Their numbers never change."""

from collections.abc import Callable
from inspect import cleandoc
from typing import TypeVar

import astropy.units as u
import numpy as np
from astropy.coordinates import Galactic
from astropy.coordinates.matrix_utilities import rotation_matrix

from ..kinematics.affine import Array
from .solar_sets import ads
from .stream import StreamFrame

Stream = TypeVar("Stream", bound=type[StreamFrame])

_DOCSTRING = """{summary}

The components are ``{lon}`` along the stream, from {start} to {end} deg, and
``{lat}`` across it. ``distance``, ``pm_{lon}_cos{lat}``, ``pm_{lat}`` and
``radial_velocity`` are optional. The axes are {handedness}-handed.

Source: {source}

Examples
--------
>>> from astropy.coordinates import SkyCoord
>>> import astropy_galext as gx
>>> star = SkyCoord(ra={ra}, dec={dec}, unit="deg").transform_to(gx.{name})
>>> print(f"{{star.{lon}:.2f}}, {{star.{lat}:.2f}}")
{gives}
"""


def _documented(ra: float, dec: float, gives: str) -> Callable[[Stream], Stream]:
    """Add to a stream's docstring its components, its source and this example."""

    def decorate(cls: Stream) -> Stream:
        end = round(cls.wrap_angle.to_value(u.deg))
        cls.__doc__ = _DOCSTRING.format(
            summary=cleandoc(cls.__doc__ or ""),
            name=cls.__name__,
            lon=cls.angle_names[0],
            lat=cls.angle_names[1],
            start=end - 360,
            end=end,
            handedness="right" if np.linalg.det(cls.matrix) > 0 else "left",
            source=cls.reference,
            ra=ra,
            dec=dec,
            gives=gives,
        )
        return cls

    return decorate


def _euler(axes: str, *degrees: float) -> Array:
    """Return the passive rotations about each of the axes in turn."""
    first, second, third = map(rotation_matrix, degrees, axes)
    return third @ second @ first


_SAGITTARIUS = _euler("zxz", 183.75, 76.54, 194.111534)


@_documented(ra=30, dec=0, gives="103.92 deg, -1.85 deg")
class Sagittarius(StreamFrame):
    """The Sagittarius stream, as in Majewski et al. (2003) and Law & Majewski (2010).

    ``Lambda`` is zero at the dwarf galaxy, and grows along the trailing arm.
    """

    reference = f"{ads('2003ApJ...599.1082M')} {ads('2010ApJ...714..229L')}"
    base_frame = Galactic
    matrix = np.diag([1, 1, -1]) @ _SAGITTARIUS
    angle_names = ("Lambda", "Beta")
    wrap_angle = 360 * u.deg


@_documented(ra=30, dec=0, gives="256.08 deg, 1.85 deg")
class SagittariusBelokurov2014(StreamFrame):
    """The Sagittarius stream, as in Belokurov et al. (2014).

    ``Lambda`` and ``Beta`` both run opposite to those of `Sagittarius`.
    """

    reference = ads("2014MNRAS.437..116B")
    base_frame = Galactic
    matrix = np.diag([1, -1, 1]) @ _SAGITTARIUS
    angle_names = ("Lambda", "Beta")
    wrap_angle = 360 * u.deg


@_documented(ra=30, dec=0, gives="-103.92 deg, -1.85 deg")
class SagittariusVasiliev2021(StreamFrame):
    """The Sagittarius stream, as in Vasiliev et al. (2021).

    ``Lambda`` runs opposite to that of `Sagittarius`, and ``Beta`` is the same.
    """

    reference = ads("2021MNRAS.501.2279V")
    base_frame = Galactic
    matrix = np.diag([1, -1, -1]) @ _SAGITTARIUS
    angle_names = ("Lambda", "Beta")


@_documented(ra=148, dec=36, gives="-40.59 deg, 0.72 deg")
class GD1(StreamFrame):
    """The GD-1 stream, as in Koposov et al. (2010)."""

    reference = ads("2010ApJ...712..260K")
    matrix = (
        (-0.4776303088, -0.1738432154, 0.8611897727),
        (0.510844589, -0.8524449229, 0.111245042),
        (0.7147776536, 0.4930681392, 0.4959603976),
    )


@_documented(ra=232, dec=2, gives="-3.66 deg, -0.13 deg")
class Pal5(StreamFrame):
    """The Palomar 5 stream, in Price-Whelan's convention."""

    reference = "Price-Whelan's convention, as in https://github.com/adrn/gala"
    matrix = (
        (-0.6558203595, -0.7549138934, -0.0021642207),
        (-0.6286570070, 0.5477192750, -0.5520814915),
        (0.4179593651, -0.3607057264, -0.8337873479),
    )


@_documented(ra=348, dec=15, gives="2.57 deg, 0.09 deg")
class Pal13(StreamFrame):
    """The Palomar 13 stream, as in Shipp et al. (2020)."""

    reference = ads("2020AJ....160..244S")
    matrix = (
        (0.94906836, -0.22453560, 0.22102719),
        (-0.06325861, 0.55143610, 0.83181523),
        (-0.30865450, -0.80343138, 0.50914675),
    )


@_documented(ra=162, dec=0, gives="66.51 deg, 0.00 deg")
class Orphan(StreamFrame):
    """The Orphan stream, as in Koposov et al. (2019)."""

    reference = ads("2019MNRAS.485.4726K")
    matrix = (
        (-0.44761231, -0.08785756, -0.88990128),
        (-0.84246097, 0.37511331, 0.38671632),
        (0.29983786, 0.92280606, -0.2419219),
    )


@_documented(ra=162, dec=0, gives="19.00 deg, -0.14 deg")
class OrphanNewberg2010(StreamFrame):
    """The Orphan stream, as in Newberg et al. (2010)."""

    reference = ads("2010ApJ...711...32N")
    base_frame = Galactic
    matrix = _euler("zxz", 128.79, 54.39, 90.70)


@_documented(ra=242, dec=-7, gives="0.02 deg, 0.11 deg")
class Ophiuchus(StreamFrame):
    """The Ophiuchus stream, as in Price-Whelan et al. (2016)."""

    reference = "https://arxiv.org/abs/1601.06790"
    base_frame = Galactic
    matrix = (
        (0.84922096554, 0.07001279040, 0.52337554476),
        (-0.27043653641, -0.79364259852, 0.54497294023),
        (0.45352820359, -0.60434231606, -0.65504391727),
    )


@_documented(ra=345, dec=-51, gives="8.84 deg, -0.02 deg")
class Jhelum(StreamFrame):
    """The Jhelum stream, as in Bonaca et al. (2019)."""

    reference = ads("2019ApJ...881L..37B")
    matrix = (
        (0.6173151074, -0.0093826715, -0.7866600433),
        (-0.0151801852, -0.9998847743, 0.0000135163),
        (-0.7865695266, 0.0119333013, -0.6173864075),
    )


@_documented(ra=0, dec=-30, gives="-58.72 deg, -4.06 deg")
class MagellanicStream(StreamFrame):
    """The Magellanic Stream, as in Nidever et al. (2008)."""

    reference = ads("2008ApJ...679..432N")
    base_frame = Galactic
    matrix = _euler("zyz", 188.5, 97.5, 57.275785782128686)
    angle_names = ("L", "B")
