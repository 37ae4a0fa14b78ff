"""Axes, limits, bins and labels that the pictures share."""

from typing import Any

import astropy.units as u
import numpy as np

from ..extras import require
from ..kinematics.affine import Array

#: With more stars than this, points would hide each other, and a density is drawn.
MOST_POINTS = 5000

AxisLimits = tuple[float, float]
Extent = tuple[AxisLimits, AxisLimits]
Shape = tuple[int, int]

_SYMBOLS = {
    "phi1": r"\phi_1",
    "phi2": r"\phi_2",
    "phi": r"\phi",
    "Lambda": r"\Lambda",
    "Beta": "B",
    "ra": r"\alpha",
    "dec": r"\delta",
    "l": r"\ell",
    "v_phi": r"v_\phi",
}


def matplotlib(module: str) -> Any:
    """Import a part of Matplotlib."""
    return require(f"matplotlib.{module}", "plot", "Plotting")


def axes(ax: Any, size: tuple[float, float], projection: str | None = None) -> Any:
    """Return the given axes, or those of a new figure."""
    if ax is not None:
        return ax
    figure = matplotlib("pyplot").figure(figsize=size, layout="constrained")
    return figure.add_subplot(projection=projection)


def grid(
    ax: Any, size: tuple[float, float], *shape: int, **options: Any
) -> tuple[Any, Any]:
    """Return a figure and a grid that fills it, or that takes the place of ``ax``."""
    if ax is None:
        figure = matplotlib("pyplot").figure(figsize=size, layout="constrained")
        return figure, figure.add_gridspec(*shape, **options)
    if ax.get_subplotspec() is None:
        raise ValueError(
            "For several panels, ax must come from subplots or add_subplot."
        )
    ax.set_axis_off()
    return ax.figure, ax.get_subplotspec().subgridspec(*shape, **options)


def symbol(name: str) -> str:
    """Return the mathematical symbol for a component."""
    is_letter = len(name.rpartition("_")[2]) == 1  # as x, or v_x
    return _SYMBOLS.get(
        name, name if is_letter else rf"\mathrm{{{name.replace('_', ' ')}}}"
    )


def label(mathematics: str, unit: u.UnitBase) -> str:
    """Return an axis label with its unit."""
    return f"${mathematics}$ [{str(unit).replace(' ', '')}]"


def legend(ax: Any) -> None:
    """Put the legend in one row above the axes, where it hides no star."""
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0.1}
    ax.legend(ncols=2, frameon=False, fontsize="small", **place)


def note(ax: Any, *texts: str | None, right: bool = False) -> None:
    """Write what a reader has to know in a corner of the axes."""
    if text := "\n".join(filter(None, texts)):
        box = {"facecolor": "white", "alpha": 0.9, "linewidth": 0, "pad": 1}
        style = {"size": "x-small", "color": "0.3", "bbox": box}
        x, side = (1.0, "right") if right else (0.01, "left")
        ax.text(x, 0.01, text, transform=ax.transAxes, ha=side, va="bottom", **style)


def present(*columns: Array) -> list[Array]:
    """Return the columns without the rows in which any is missing."""
    keep = np.logical_and.reduce([np.isfinite(column) for column in columns])
    return list(columns) if keep.all() else [column[keep] for column in columns]


def limits(values: Array, *also: float) -> AxisLimits:
    """Return a range for the bulk of the values: poor parallaxes make outliers."""
    some = values[:: max(1, len(values) // 200_000)]
    ends = list(also)
    if len(some):
        percents = [0.2, 10, 90, 99.8]
        low, first, third, high = np.percentile(some, percents, method="nearest")
        reach = 1.5 * (third - first) or np.inf
        ends += [max(low, first - reach), min(high, third + reach)]
    low, high = (min(ends), max(ends)) if ends else (0.0, 0.0)
    margin = 0.06 * (high - low) or 1.0
    return float(low - margin), float(high + margin)


def beyond(x: Array, y: Array, extent: Extent) -> str | None:
    """Say how many stars the limits leave out."""
    (left, right), (bottom, top) = extent
    count = np.count_nonzero((x < left) | (x > right) | (y < bottom) | (y > top))
    return f"{count:,} of {len(x):,} beyond the axes" if count else None


class Bins:
    """Stars sorted into a regular grid. Its arrays are indexed as [y, x]."""

    def __init__(self, x: Array, y: Array, extent: Extent, shape: Shape) -> None:
        self.edges = [
            np.linspace(*ends, n + 1) for ends, n in zip(extent, shape, strict=True)
        ]
        self._shape, self._size = shape[::-1], shape[0] * shape[1]
        # Stars outside go into one last bin, which is dropped.
        inside, places = np.ones(len(x), bool), []
        for values, (low, high), n in zip((x, y), extent, shape, strict=True):
            inside &= (values >= low) & (values <= high)
            place = (values - low) * (n / (high - low))
            places.append(place.clip(0, n - 1).astype(np.int32))
        self._index = np.where(inside, places[1] * shape[0] + places[0], self._size)
        self.counts: np.ndarray = self._sum(None)

    def _sum(self, weights: Array | None) -> Array:
        sums = np.bincount(self._index, weights, self._size + 1)
        return sums[:-1].reshape(self._shape)

    def mean(self, values: Array) -> Array:
        """Return each bin's mean, or NaN."""
        return self._sum(values) / np.where(self.counts, self.counts, np.nan)

    def median(self, values: Array) -> Array:
        """Return each bin's median, or NaN."""
        # A narrow type gets NumPy's radix sort.
        index = self._index.astype(np.min_scalar_type(self._size))
        order = np.argsort(index, kind="stable")
        groups = np.split(values[order], np.cumsum(self.counts).tolist())[:-1]
        medians = [np.median(group) if len(group) else np.nan for group in groups]
        return np.reshape(medians, self._shape)


def bins_across(stars: int, most: int = 200) -> int:
    """Return a number of bins along an axis that leaves several stars in each."""
    return int(np.clip(np.sqrt(stars) / 2, 12, most))


def colorbar(ax: Any, image: Any, **options: Any) -> Any:
    """Add a colour scale beside the axes, and return it."""
    beside = ax.inset_axes((1.03, 0.0, 0.035, 1.0))
    return ax.figure.colorbar(image, cax=beside, **options)


def density(ax: Any, edges: list[Array], counts: Array, text: str) -> None:
    """Draw counts on a logarithmic scale, leaving empty bins blank."""
    shown = np.ma.masked_equal(counts, 0)
    low = shown.min() if shown.count() else 1
    norm = matplotlib("colors").LogNorm(low, max(counts.max(), 10 * low))
    image = ax.pcolormesh(*edges, shown, norm=norm, cmap="viridis", rasterized=True)
    colorbar(ax, image).set_label(text, parse_math=True)


def points(ax: Any, x: Array, y: Array) -> None:
    """Draw each star."""
    size = np.clip(3000 / max(len(x), 1), 2, 16)
    ax.scatter(x, y, s=size, color="#31688e", linewidths=0)


def stars(ax: Any, x: Array, y: Array, extent: Extent, shape: Shape) -> None:
    """Draw stars as points, or as a density if they are many."""
    if len(x) > MOST_POINTS:
        bins = Bins(x, y, extent, shape)
        density(ax, bins.edges, bins.counts, "stars per bin")
    else:
        points(ax, x, y)
    ax.set(xlim=extent[0], ylim=extent[1])
