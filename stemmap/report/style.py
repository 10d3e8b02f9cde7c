"""What every figure shares: colours, type, plain-text labels and saving."""

import math
import warnings
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import font_manager, get_cachedir, style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from stemmap.base.errors import warn
from stemmap.base.phrases import one_line
from stemmap.estimators.catalogue import CATALOGUE, REFERENCE
from stemmap.estimators.estimator import PlotStyle

# Inches: the width of a journal's page.
WIDTH = 7.2
INK = "#1d2521"
MUTED = "#66706a"
FAINT = "#e3e6e2"
# From Paul Tol's schemes for colour-blind readers.
PALETTE = (
    *("#CC6677", "#999933", "#DDAA33", "#0077BB", "#66BBDD"),
    *("#AA4499", "#882255", "#EE7733", "#332288", "#117733"),
)
# For the groups of a sheet. Their shapes and lightness tell them apart in grey print too.
GROUP_LOOKS = (
    *(
        PlotStyle("o", "#0077BB"),
        PlotStyle("s", "#DDAA33"),
        PlotStyle("^", "#882255"),
        PlotStyle("D", "#66BBDD"),
    ),
    *(
        PlotStyle("v", "#117733"),
        PlotStyle("P", "#EE7733"),
        PlotStyle("X", "#332288"),
        PlotStyle("<", "#999933"),
    ),
)
# For estimators without a look. No pair of these is in the catalogue, and no colour is a classic's.
_OWN_MARKERS = "X*<>dh"
_OWN_COLOURS = (
    *("#999933", "#DDAA33", "#66BBDD", "#AA4499", "#332288", "#8C510A"),
    *("#9988DD", "#CC3311", "#888888", "#EE3377", "#225555"),
)
# For the scripts that DejaVu Sans lacks: Chinese and Japanese, Korean, and Thai.
_FALLBACK_FONTS = (
    (
        *("Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans SC", "Microsoft YaHei"),
        *("PingFang SC", "Hiragino Sans GB", "WenQuanYi Zen Hei", "SimHei", "Arial Unicode MS"),
    ),
    ("Malgun Gothic", "Apple SD Gothic Neo", "NanumGothic"),
    ("Noto Sans Thai", "Leelawadee UI", "Tahoma", "Thonburi", "Loma", "Garuda"),
)
_SETTINGS = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 8.5,
    "figure.labelsize": 8,
    "figure.titlesize": 9,
    "font.size": 8,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "text.color": INK,
    **{f"{axis}tick.{key}": value for axis in "xy" for key, value in [
        ("color", MUTED), ("labelcolor", INK), ("labelsize", 7.5), ("major.width", 0.6),
    ]},
}  # fmt: skip


def _marker_and_colour(estimator: str) -> PlotStyle | None:
    return CATALOGUE[estimator].look if estimator in CATALOGUE else None


def colour(estimator: str) -> str:
    """The same colour for an estimator in every figure, whichever others are drawn with it.

    Parameters
    ----------
    estimator : str
        A name from the catalogue, or that of your own.

    Returns
    -------
    str
        In hexadecimal, as matplotlib takes it.

    Examples
    --------
    >>> import stemmap
    >>> stemmap.figures.colour("pollard")
    '#0077BB'
    """
    look = _marker_and_colour(estimator)
    if look:
        return look.colour
    return _OWN_COLOURS[zlib.crc32(estimator.encode()) % len(_OWN_COLOURS)]


def marker(estimator: str, all_estimators: Iterable[str] = ()) -> str:
    """The shape that tells estimators of one colour apart.

    Two names can hash to one colour, so users' own estimators get their markers by their
    order among `all_estimators` of the result.
    """
    look = _marker_and_colour(estimator)
    if look:
        return look.marker
    of_user = sorted(name for name in {estimator, *all_estimators} if not _marker_and_colour(name))
    return _OWN_MARKERS[of_user.index(estimator) % len(_OWN_MARKERS)]


def safe_label(text: object, longest: int = 40) -> str:
    """Users' text as a label: one line, never read as mathematics, and cut short if very long."""
    return one_line(text, longest).replace("$", r"\$")


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in stemmap's style and restore the user's. As `@house_style()`, a decorator."""
    settings: dict[Any, Any] = {**_SETTINGS, "font.family": _font_families()}
    with style.context(["default", settings]):
        yield


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook knows how to show a figure only once pyplot has made one."""
        return png_bytes(self)


def png_bytes(figure: Figure, dpi: int = 100, **options: Any) -> bytes:
    png = BytesIO()
    figure.savefig(png, format="png", dpi=dpi, **options)
    return png.getvalue()


def new_figure(height: float, width: float = WIDTH) -> Figure:
    """A figure that pyplot does not know of, so it needs no display and no closing."""
    return _Figure(figsize=(width, height), layout="constrained")


def new_panels(count: int, columns: int, height: float, extra: float) -> tuple[Figure, list[Axes]]:
    """A grid of panels, each `height` inches tall, with `extra` inches for what they share."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = new_figure(rows * height + extra)
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[place]) for place in range(count)]


def line_style(estimator: str, all_estimators: Iterable[str] = ()) -> dict[str, Any]:
    """The arguments of `Axes.plot` for an estimator. Counts in circles are dashed."""
    dashes = "--" if estimator == REFERENCE else "-"
    return {
        "color": colour(estimator),
        "marker": marker(estimator, all_estimators),
        "linestyle": dashes,
    }


def estimator_label(estimator: str) -> str:
    return f"{REFERENCE} (counts)" if estimator == REFERENCE else safe_label(estimator, 24)


def estimator_key(
    figure: Figure, estimators: list[str], all_estimators: Sequence[str] = ()
) -> None:
    lines = [Line2D([], [], **line_style(name, all_estimators)) for name in estimators]
    labels = [estimator_label(name) for name in estimators]
    figure.legend(lines, labels, loc="outside lower center", ncols=5, columnspacing=1.4)


@house_style()
def save_figure(figure: Figure, folder: Path, name: str, preview: Path | None = None) -> Path:
    """Write `name`.png at 300 dpi and `name`.pdf, and return the path of the PNG."""
    folder.mkdir(parents=True, exist_ok=True)
    png = folder / f"{name}.png"
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        figure.set_dpi(300)
        canvas = FigureCanvasAgg(figure)
        # With a layout engine attached, each file would be laid out anew and drawn twice.
        engine = figure.get_layout_engine()
        if engine:
            engine.execute(figure)
            figure.set_layout_engine(None)
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        image.save(png, dpi=(300, 300), compress_level=2)
        if preview:
            _save_preview(image, preview)
        # In memory, because on a full disk matplotlib hides the OSError behind one of zlib's.
        pdf = BytesIO()
        figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
    (folder / f"{name}.pdf").write_bytes(pdf.getvalue())
    lacking = [warning for warning in caught if str(warning.message).startswith("Glyph")]
    if lacking:
        warn(
            f"No installed font has every letter of {png.name}. For Chinese or Thai, install Noto "
            f"Sans CJK or Noto Sans Thai, and delete the font list in {get_cachedir()}."
        )
    for other in caught:
        if other not in lacking:
            warnings.warn(other.message, stacklevel=1)
    return png


def _save_preview(image: Image.Image, path: Path) -> None:
    """At half the size, which is still wider than a page, and in 256 colours."""
    light = image.reduce(2).quantize(method=Image.Quantize.FASTOCTREE)
    # Each colour is the mean of those it stands for, which would leave the paper faintly grey.
    light.putpalette([255 if level > 252 else level for level in light.getpalette() or []])
    path.parent.mkdir(parents=True, exist_ok=True)
    light.save(path, compress_level=5)


@cache
def _font_families() -> list[str]:
    installed = set(font_manager.get_font_names())
    found = ([name for name in names if name in installed] for names in _FALLBACK_FONTS)
    return ["DejaVu Sans", *(names[0] for names in found if names)]
