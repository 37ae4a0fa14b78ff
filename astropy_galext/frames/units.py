"""Compound units, built once because building them is slow."""

import astropy.units as u

from ..kinematics.derived import GROUPS

KM_S = u.km / u.s
MAS_YR = u.mas / u.yr

#: The unit of each of the kernels' inputs and results.
UNITS = {
    **dict.fromkeys(("x", "y", "z", "distance"), u.kpc),
    **dict.fromkeys(("v_x", "v_y", "v_z", "rv"), KM_S),
    **dict.fromkeys(("lon", "lat"), u.deg),
    **dict.fromkeys(("pm_lon", "pm_lat"), MAS_YR),
    **dict.fromkeys(("parallax", "parallax_zero_point"), u.mas),
}
UNITS |= {
    name: u.Unit(unit)
    for group in GROUPS.values()
    for name, unit in group.units.items()
    if name not in UNITS
}
