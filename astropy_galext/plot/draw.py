"""Axes, limits, bins and labels that the pictures share."""

from typing import Any

import numpy as np

from ..extras import require
from ..frames.units import UNITS
from ..kinematics.affine import Array

#: With more stars than this, points would hide each other, and a density is drawn.
MOST_POINTS = 5000
COLOUR = "#31688e"

Pair = tuple[float, float]
Extent = tuple[Pair, Pair]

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


def axes(ax: Any, size: Pair = (6.8, 5.2), projection: str | None = None) -> Any:
    """Return the given axes, or those of a new figure."""
    if ax is not None:
        return ax
    figure = matplotlib("pyplot").figure(figsize=size, layout="constrained")
    return figure.add_subplot(projection=projection)


def grid(ax: Any, size: Pair, rows: int) -> Any:
    """Return rows of cells that fill a new figure, or take the place of ``ax``."""
    if ax is None:
        figure = matplotlib("pyplot").figure(figsize=size, layout="constrained")
        return figure.add_gridspec(rows)
    if ax.get_subplotspec() is None:
        raise ValueError(
            "For several panels, ax must come from subplots or add_subplot."
        )
    ax.set_axis_off()
    return ax.get_subplotspec().subgridspec(rows, 1)


def symbol(name: str) -> str:
    """Return the mathematical symbol for a component."""
    is_letter = len(name.rpartition("_")[2]) == 1  # as x, or v_x
    plain = name if is_letter else rf"\mathrm{{{name.replace('_', ' ')}}}"
    return _SYMBOLS.get(name, plain)


def label(name: str, mathematics: str | None = None) -> str:
    """Return an axis label: a component's symbol, or another, and its unit."""
    return f"${mathematics or symbol(name)}$ [{str(UNITS[name]).replace(' ', '')}]"


def legend(ax: Any) -> None:
    """Put the legend in one row above the axes, where it hides no star."""
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0.1}
    ax.legend(ncols=2, frameon=False, fontsize=8, **place)


def note(ax: Any, *texts: str | None, between: str = "\n") -> None:
    """Write what a reader has to know above the axes and their legend."""
    height = 19 if ax.get_legend() else 3  # in points
    if text := between.join(filter(None, texts)):
        style = {"size": 8, "color": "0.3", "ha": "center", "va": "bottom"}
        ax.annotate(text, (0.5, 1), (0, height), ax.transAxes, "offset points", **style)
        height += 10 * len(text.splitlines())
    # A title makes way for inset axes, though not for text.
    top = matplotlib("transforms").ScaledTranslation(0, 1, ax.transAxes)
    room = (0, 0, 0.01, height / 72)
    ax.inset_axes(room, transform=ax.figure.dpi_scale_trans + top).set_axis_off()


def present(*columns: Array) -> list[Array]:
    """Return the columns without the rows in which any is missing."""
    keep = np.logical_and.reduce([np.isfinite(column) for column in columns])
    return list(columns) if keep.all() else [column[keep] for column in columns]


def limits(values: Array, *also: float, within: Pair = (-np.inf, np.inf)) -> Pair:
    """Return a range for the bulk of the values: poor parallaxes make outliers."""
    some = values[:: max(1, len(values) // 200_000)]
    ends = list(also)
    if len(some):
        percents = [0.2, 10, 90, 99.8]
        low, first, third, high = np.percentile(some, percents, method="nearest")
        reach = 1.5 * (third - first) or np.inf
        ends += [max(low, first - reach), min(high, third + reach)]
    low, high = (min(ends), max(ends)) if ends else (0.0, 0.0)
    margin = 0.06 * (high - low) if high - low > 1e-9 else 1.0  # less is mere rounding
    return max(float(low - margin), within[0]), min(float(high + margin), within[1])


def square(x: Array, y: Array, *also: Any) -> Extent:
    """Return limits around the stars and other points, never those of a sliver."""
    sides = [limits(v, *(point[n] for point in also)) for n, v in enumerate((x, y))]
    half = max(high - low for low, high in sides) / 2
    across, up = ((sum(ends) / 2 - half, sum(ends) / 2 + half) for ends in sides)
    return across, up


def beyond(x: Array, y: Array, extent: Extent) -> str | None:
    """Say how many stars the limits leave out."""
    (left, right), (bottom, top) = extent
    count = np.count_nonzero((x < left) | (x > right) | (y < bottom) | (y > top))
    return f"{count:,} of {len(x):,} beyond the axes" if count else None


class Bins:
    """Stars sorted into a regular grid. Its arrays are indexed as [y, x]."""

    def __init__(self, x: Array, y: Array, extent: Extent, shape: Any) -> None:
        if not isinstance(shape, tuple):  # square bins, so many along the longer side
            if shape < 1:
                raise ValueError(f"bins must be a positive integer, got {shape!r}.")
            sides = np.ptp(extent, axis=1)
            shape = tuple(max(1, round(shape * side / max(sides))) for side in sides)
        self.edges: list[Array] = []
        self._shape, self._size = shape[::-1], shape[0] * shape[1]
        # Stars outside go into one last bin, which is dropped.
        inside, places = np.ones(len(x), bool), []
        for values, (low, high), n in zip((x, y), extent, shape, strict=True):
            self.edges.append(np.linspace(low, high, n + 1))
            inside &= (values >= low) & (values <= high)
            place = (values - low) * (n / (high - low))
            places.append(place.clip(0, n - 1).astype(np.int32))
        self._index = np.where(inside, places[1] * shape[0] + places[0], self._size)
        self.counts: np.ndarray = self._sum(None)

    def _sum(self, weights: Array | None) -> np.ndarray:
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


def image(ax: Any, edges: list[Array], values: Array, text: str, **scale: Any) -> None:
    """Colour bins by their values, with a colour scale beside the axes."""
    mesh = ax.pcolormesh(*edges, values, rasterized=True, **scale)
    beside = ax.inset_axes((1.03, 0.0, 0.035, 1.0))
    ends = "both" if "vmin" in scale else "neither"
    ax.figure.colorbar(mesh, cax=beside, extend=ends).set_label(text, parse_math=False)


def density(ax: Any, edges: list[Array], counts: Array, text: str) -> None:
    """Draw counts on a logarithmic scale, leaving empty bins blank."""
    shown = np.ma.masked_equal(counts, 0)
    low = shown.min() if shown.count() else 1
    norm = matplotlib("colors").LogNorm(low, max(counts.max(), 10 * low))
    image(ax, edges, shown, text, norm=norm, cmap="viridis")


def points(ax: Any, x: Array, y: Array) -> None:
    """Draw each star."""
    size = np.clip(3000 / max(len(x), 1), 2, 16)
    ax.scatter(x, y, s=size, color=COLOUR, linewidths=0)


def stars(ax: Any, x: Array, y: Array, extent: Extent, bins: Any = None) -> Any:
    """Draw stars as points, or as a density if they are many, and return the axes."""
    if len(x) > MOST_POINTS:
        grid = Bins(x, y, extent, bins_across(len(x)) if bins is None else bins)
        density(ax, grid.edges, grid.counts, "stars per bin")
    else:
        points(ax, x, y)
    return ax


def finish(ax: Any, x: Array, y: Array, extent: Extent, names: Any, *notes: Any) -> Any:
    """Give a picture equal scales, its notes, and labels by two components or texts."""
    x_label, y_label = (label(name) if name in UNITS else name for name in names)
    ax.set(xlabel=x_label, ylabel=y_label, xlim=extent[0], ylim=extent[1], aspect=1)
    ax.locator_params(nbins=5, steps=[1, 2, 5, 10])
    note(ax, *notes, beyond(x, y, extent))
    return ax
