"""Draw the axes and signs of the Galactocentric frame, right- and left-handed."""

import matplotlib.pyplot as plt
import numpy as np

import astropy_galext as gx

SUN = {"ra": 0, "dec": 0, "parallax": 1e9, "pmra": 0, "pmdec": 0, "radial_velocity": 0}


def arrow(ax, start, end, color="black", bend=0.0):
    style = {"arrowstyle": "-|>", "color": color, "connectionstyle": f"arc3,rad={bend}"}
    ax.annotate("", end, start, arrowprops=style | {"shrinkA": 0, "shrinkB": 0})


def draw(ax, handedness):
    add = ["cylindrical", "angular_momentum"]
    sun = gx.transform_table(SUN, handedness=handedness, add=add)[0]
    # The Galaxy is drawn alike in both, so that only the axes differ.
    x = 1 if handedness == "right" else -1
    turn = np.linspace(0, 2 * np.pi, 200)
    ax.plot(np.cos(turn), np.sin(turn), ":", color="0.6")
    ax.plot(0, 0, "P", color="black")
    ax.text(0, -0.1, "centre", ha="center", va="top")
    ax.plot(-1, 0, "*", color="gold", markeredgecolor="black", markersize=16, zorder=5)
    ax.text(-1.1, 0, "Sun", ha="right", va="center")
    arrow(ax, (-1, 0), (-1, 0.6), "C3")
    ax.text(-1, 0.64, "rotation", ha="center", color="C3")
    arrow(ax, (0, 0), (0.7 * x, 0))
    ax.text(0.78 * x, 0, "$x$", ha="center", va="center", size=13)
    arrow(ax, (0, 0), (0, 0.7))
    ax.text(0, 0.75, "$y$", ha="center", size=13)
    arrow(ax, (0.42 * x, 0), (0.14 * x, 0.4), "C0", bend=0.3 * x)
    ax.text(0.44 * x, 0.32, r"$\phi$", ha="center", color="C0", size=13)
    values = (
        rf"Sun: $x = {sun['x'].value:+.1f}$ kpc, $\phi = {abs(sun['phi'].value):.0f}°$",
        rf"$v_\phi = {sun['v_phi'].value:+.0f}$ km/s, "
        rf"$L_z = {sun['L_z'].value:+.0f}$ kpc km/s",
    )
    ax.text(0, -1.12, "\n".join(values), ha="center", va="top")
    ax.set(xlim=(-1.45, 1.45), ylim=(-1.5, 1.1), aspect="equal")
    ax.set_axis_off()


def frame():
    _, ax = plt.subplots(figsize=(3.9, 3.5), layout="constrained")
    draw(ax, "right")


def both_hands():
    _, axes = plt.subplots(1, 2, figsize=(7.5, 3.7), layout="constrained")
    titles = {"right": "By default", "left": 'A table with handedness="left"'}
    for ax, (handedness, title) in zip(axes, titles.items(), strict=True):
        draw(ax, handedness)
        ax.set_title(title)
