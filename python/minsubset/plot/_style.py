"""Colours, markers, legends and framing that all pictures share."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Key = tuple[Artist, str]

# Okabe and Ito's colours for colour-blind readers, then three of Paul Tol's. Markers differ too.
BLUE, VERMILION, GREEN, INK = "#0072B2", "#D55E00", "#009E73", "#222222"
_COLOURS = (BLUE, VERMILION, GREEN, "#CC79A7", "#E6BE00", "#56B4E9")
_MORE_COLOURS = ("#332288", "#882255", "#777777", "#999933")
_MARKERS = "os^DvP<p>hH"
_MAX_LEGEND_CLASSES = 12


def colour(code: int) -> str:
    colours = _COLOURS + _MORE_COLOURS
    return colours[code % len(colours)]


def marker(code: int) -> str:
    return _MARKERS[code % len(_MARKERS)]


def axes(ax: Axes | None) -> Axes:
    return plt.subplots(figsize=(7, 4.5), layout="constrained")[1] if ax is None else ax


def draw_rows(
    ax: Axes, xy: Floats, codes: NDArray[np.uint32], kept: NDArray[np.int64], classes: NDArray[Any]
) -> list[Key]:
    """Draw all rows small and the kept ones large, and return the legend's entries."""
    return draw_sites(ax, (xy, codes), (xy[kept], codes[kept]), classes, "kept")


def draw_sites(
    ax: Axes,
    rows: tuple[Floats, NDArray[np.uint32]],
    sites: tuple[Floats, NDArray[np.uint32]],
    classes: NDArray[Any],
    word: str,
) -> list[Key]:
    """The same for sites that need not be rows. Both are positions and codes."""
    (xy, codes), (site_xy, site_codes) = rows, sites
    small = float(np.clip(110 / np.sqrt(len(xy)), 0.6, 5))
    large = float(np.clip(22 / max(len(site_xy), 1) ** 0.3, 2, 9))
    # Classes a whole cycle apart look alike, and are drawn together.
    cycle = len(_COLOURS + _MORE_COLOURS) * len(_MARKERS)
    for style in np.unique(codes % cycle).tolist():
        look: dict[str, Any] = {"ls": "", "marker": marker(style), "mfc": colour(style)}
        dots, marks = xy[codes % cycle == style].T, site_xy[site_codes % cycle == style].T
        ax.plot(*dots, ms=small, mew=0, alpha=0.6, rasterized=len(xy) > 5000, zorder=2, **look)
        ax.plot(*marks, ms=large, mec=INK, mew=large / 8, zorder=4, **look)
    shown = np.sort(np.argsort(-np.bincount(codes), kind="stable")[:_MAX_LEGEND_CLASSES]).tolist()
    keys = [(symbol(marker(code), color=colour(code)), str(classes[code])) for code in shown]
    if len(shown) < len(classes):
        keys.append((symbol(""), f"and {len(classes) - len(shown)} smaller"))
    if len(site_xy):
        keys.append((symbol("o", mfc="white", mec=INK, ms=8), f"{word} ({len(site_xy):,})"))
    return keys


def symbol(shape: str, **look: Any) -> Artist:
    return Line2D([], [], ls="", marker=shape, **look)


def legend(ax: Axes, keys: Sequence[Key]) -> None:
    # Texts are set afterwards, since matplotlib drops "_a" and typesets "$a$".
    handles, beside = [key[0] for key in keys], (1.01, 1.0)
    box = ax.legend(
        handles,
        ["x"] * len(keys),
        loc="upper left",
        bbox_to_anchor=beside,
        frameon=False,
        fontsize="small",
    )
    for text, (_, words) in zip(box.get_texts(), keys, strict=True):
        text.set(text=words, parse_math=False)


def frame(ax: Axes, xy: Floats) -> Floats:
    """Fix the view around `xy`, and return its two corners."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    span = high - low
    widest = span.max() or max(1.0, float(np.abs(low).max()) * 1e-3)
    span = np.where(span > 0, span, widest)
    # Equal scales keep bisectors perpendicular, but would flatten features of unlike size.
    pad = np.where(high > low, 0.06, 0.2) * span
    if span.min() > widest / 20:
        ax.set_aspect("equal")
        pad = np.maximum(pad, 0.06 * widest)
    corners = np.array([low - pad, high + pad])
    ax.set(xlim=corners[:, 0], ylim=corners[:, 1])
    return corners
