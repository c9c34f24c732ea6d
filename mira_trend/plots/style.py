"""Sizes, colours and files."""

import inspect
import io
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import wraps
from pathlib import Path
from typing import Any, BinaryIO, cast

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from mira_trend.support.errors import InputError
from mira_trend.support.files import replacing
from mira_trend.support.safe_text import one_line
from mira_trend.support.star_names import printed_name

# Okabe–Ito colours. Every series also has its own line or marker, for greyscale.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
INK = "#1A1A1A"
BAND = "#BBD9EC"
GREY = "#DDDDDD"
FORMATS = ("pdf", "svg", "png")
_WIDTHS = {1: 3.4, 2: 7.1}  # inches
_DPI = 300
_TINT = 0.25  # the opacity of a band in the user's colour
_WIDE_AXES = 4.5  # inches; wider ones have room for three times the columns in their legend
_WIDEST_LEGEND = 1.05  # times the width of its axes, which the layout has yet to widen
_SAVING_OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},  # twice as quick as the default, and little larger
}
_SAVING = threading.Lock()


class _OwnFigure(Figure):
    """A figure that we made, and may therefore size the text of."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=150)
        return buffer.getvalue()

    def add_subplot(self, *arguments: Any, **options: Any) -> Any:
        """Let the axes that a `plot_` function returns show their figure in a notebook."""
        ax = super().add_subplot(*arguments, **options)
        ax._repr_png_ = self._repr_png_
        return ax


def new_figure(columns: int = 1, height: float | None = None) -> Figure:
    """Return an empty figure that fits a journal's page, unknown to pyplot.

    Parameters
    ----------
    columns : {1, 2}, optional
        3.4 or 7.1 inches wide.
    height : float, optional
        In inches.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if columns not in _WIDTHS:
        raise InputError(f"A figure is 1 or 2 columns wide, not {columns!r}.")
    return _OwnFigure(figsize=(_WIDTHS[columns], height or 2.3 + 0.5 * columns), layout="constrained")


def axes_for(ax: Axes | None) -> Axes:
    """Return the caller's axes, or new ones of one column's width."""
    return new_figure().add_subplot() if ax is None else ax


def figure_of(ax: Axes) -> Figure:
    """Return the whole figure that holds some axes."""
    return cast(Figure, ax.figure.figure)


def width_in_inches(ax: Axes) -> float:
    """Return the width of some axes."""
    return float(ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi)


def label(ax: Axes, x: str, y: str, legend_columns: int = 0) -> Axes:
    """Label the axes, with any legend above them, clear of the data."""
    own = isinstance(ax.figure, _OwnFigure)
    size: dict[str, Any] = {"fontsize": 8} if own else {}
    ax.set_xlabel(x, **size)
    ax.set_ylabel(y, **size)
    if own:
        ax.tick_params(which="both", labelsize=7.5, direction="in", top=True, right=True)
        for axis in (ax.xaxis, ax.yaxis):
            axis.get_offset_text().set_fontsize(7.5)
    if legend_columns:
        _legend(ax, legend_columns)
    return ax


def _legend(ax: Axes, most_columns: int) -> None:
    """Put a legend above the axes, in fewer columns if it would run off their side."""
    if width_in_inches(ax) > _WIDE_AXES:
        most_columns *= 3
    for columns in range(most_columns, 0, -1):
        legend = ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize=7 if isinstance(ax.figure, _OwnFigure) else "small",
            borderaxespad=0.1,
            columnspacing=1,
            handletextpad=0.5,
            labelspacing=0.25,
        )
        if legend.get_window_extent().width <= _WIDEST_LEGEND * ax.bbox.width:
            return


_STYLE_DOC = """    color : matplotlib colour, optional
        For the star's points, lines and bands.
    label : str, optional
        One entry for it in the legend, in place of those of its parts.

    Returns
"""


def _recolour(artist: Artist, colour: ColorType) -> None:
    """Give the user's colour to what is black or blue, and a tint of it to a band. The rest is kept."""
    opacities = {INK: 1.0, BLUE: 1.0, BAND: _TINT}
    properties = ["facecolor", "edgecolor"]
    if isinstance(artist, Line2D):
        properties = ["color", "markerfacecolor", "markeredgecolor"]
    for name in properties:
        current = to_rgba_array(getattr(artist, f"get_{name}")())
        for own, opacity in opacities.items():
            if len(current) and np.allclose(current[0], to_rgba(own)):
                getattr(artist, f"set_{name}")(to_rgba(colour, opacity))


def _artists_added(ax: Axes, earlier: set[Artist]) -> list[Artist]:
    return [artist for artist in [*ax.lines, *ax.patches, *ax.collections] if artist not in earlier]


def _keep_in_view(ax: Axes, bottom: float, top: float) -> None:
    """Widen the y axis to hold its earlier limits, and keep their direction."""
    limits = [bottom, top, *ax.get_ylim()]
    if bottom > top:
        ax.set_ylim(max(limits), min(limits))
    else:
        ax.set_ylim(min(limits), max(limits))


def _label_as_one(ax: Axes, artists: list[Artist], name: str) -> None:
    """Replace the artists' entries in the legend by one. Matplotlib hides a label that starts with _."""
    parts: list[Any] = [*artists, *ax.containers]
    named = [part for part in parts if not str(part.get_label()).startswith("_")]
    for part in named:
        part.set_label("_")
    (named or artists)[0].set_label(name)


def restylable(plot: Callable[..., Axes]) -> Callable[..., Axes]:
    """Give a plot the keywords `color` and `label`, and keep in view what its axes held before."""

    @wraps(plot)
    def restyled(
        *arguments: Any, color: ColorType | None = None, label: str | None = None, **options: Any
    ) -> Axes:
        given_axes = [value for value in (*arguments, *options.values()) if isinstance(value, Axes)]
        earlier = {artist for axes in given_axes for artist in axes.get_children()}
        earlier_limits = {axes: axes.get_ylim() for axes in given_axes if axes.has_data()}
        ax = plot(*arguments, **options)
        for axes, limits in earlier_limits.items():
            _keep_in_view(axes, *limits)
        if color is not None:
            for axes in given_axes or ax.figure.axes:
                for artist in _artists_added(axes, earlier):
                    _recolour(artist, color)
        if label is not None:
            _label_as_one(ax, _artists_added(ax, earlier), label)
        if label is not None or (color is not None and ax.get_legend()):
            _legend(ax, 2)
        return ax

    signature = inspect.signature(plot)
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in (("color", "ColorType | None"), ("label", str | None))
    ]
    restyled.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *added])  # type: ignore[attr-defined]
    restyled.__doc__ = (plot.__doc__ or "").replace("\n    Returns\n", _STYLE_DOC)
    return restyled


def short_name(star: str, length: int) -> str:
    """Return a name on one line, cut to fit."""
    name = one_line(printed_name(star))
    return name if len(name) < length else name[: length - 1] + "…"


def as_text(size: float = 9) -> dict[str, Any]:
    """Return the keywords that keep a user's words from being read as mathematics."""
    return {"fontsize": size, "parse_math": False, "usetex": False}


def save_figure(figure: Figure | Axes, path: str | os.PathLike[str], *, dpi: int = _DPI) -> None:
    """Write a figure atomically, with its fonts embedded.

    Parameters
    ----------
    figure : Figure or Axes
    path : path
        Ending in .pdf, .svg or .png.
    dpi : int, optional
        Dots per inch, for PNG and for dense layers of points.
    """
    form = Path(path).suffix.lower().lstrip(".")
    if form not in FORMATS:
        raise InputError(f"Cannot write {path}: end the name with .pdf, .svg or .png.")
    with replacing(path) as temporary:
        write_figure(cast(Figure, figure.figure), temporary, form, dpi)


def in_formats(figure: Figure, resolutions: dict[str, int | None]) -> dict[str, bytes]:
    """Return a figure's file in each format, at any given resolution, laying it out only once."""
    if engine := figure.get_layout_engine():
        with _SAVING, warnings.catch_warnings(action="ignore"):
            figure.set_dpi(_DPI)  # text is a little wider or narrower at each resolution
            engine.execute(figure)
    figure.set_layout_engine(None)
    files = {form: io.BytesIO() for form in resolutions}
    for form, dpi in resolutions.items():
        write_figure(figure, files[form], form, dpi or _DPI)
    return {form: file.getvalue() for form, file in files.items()}


@contextmanager
def _without_layout_tables() -> Iterator[None]:
    """A PDF places each glyph itself, yet trimming a font's rules for that takes most of its saving time."""
    from fontTools.subset import Options

    dropped = getattr(Options, "_drop_tables_default", [])
    before = list(dropped)
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        dropped[:] = before


def write_figure(figure: Figure, target: Path | BinaryIO, form: str, dpi: int) -> None:
    """Write a figure to a path or a buffer, with the same bytes each time."""
    # Matplotlib takes these only from its global settings, so they are changed for the moment.
    fonts: Any = {"pdf.fonttype": 42, "svg.fonttype": "path", "svg.hashsalt": "mira-trend"}
    quicker = _without_layout_tables() if form == "pdf" else nullcontext()
    with _SAVING, quicker, matplotlib.rc_context(fonts), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(target, format=form, dpi=dpi, **_SAVING_OPTIONS[form])
