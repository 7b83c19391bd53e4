"""What all figures share: their look, their layout and how they become PNG files."""

import hashlib
import re
import struct
import unicodedata
import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from PIL import Image

from lmap.core.language import Words
from lmap.publish.drawing.fonts import FAMILY, Font, fallbacks

INK, GREY, FAINT = "#1c2530", "#5b6672", "#d9dee3"
BLUE, ORANGE, RED = "#0b5c97", "#e69f00", "#b2341f"
# Okabe and Ito's colours, then darker ones, for readers who are colour-blind.
_OKABE_ITO = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
SERIES = (*_OKABE_ITO, "#332288", "#882255", "#999933", "#444444")
CHART_WIDTH = 7.0  # inches: the text block of an A4 page
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.labelcolor": INK,
    "text.color": INK,
    "text.parse_math": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "legend.fontsize": 7.5,
    "pdf.fonttype": 3,  # a third of the time of TrueType, and still text
    "pdf.compression": 3,
}


fonts_in_use: ContextVar[Sequence[Font]] = ContextVar("fonts_in_use", default=())


@contextmanager
def house_style(
    texts: Iterable[str] = (), style: Mapping[str, Any] = _STYLE, told: set[str] | None = None
) -> Iterator[None]:
    """lmap's files look the same whatever the user's own matplotlib settings are.

    Installed fonts are added for what DejaVu Sans lacks of `texts`; see `fallbacks`.
    """
    fonts = fallbacks(texts, told)
    families = {"font.family": list(dict.fromkeys([FAMILY, *(font.family for font in fonts)]))}
    token = fonts_in_use.set(fonts)
    try:
        with (
            matplotlib.style.context(["default", {**style, **families}]),
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings(
                "ignore", "Glyph .* missing|Matplotlib currently does not support"
            )
            yield
    finally:
        fonts_in_use.reset(token)


def new_figure(width: float, height: float, dpi: float = 200) -> Figure:
    """A figure that pyplot knows nothing of, so it needs no display and no closing."""
    figure = Figure((width, height), dpi)
    FigureCanvasAgg(figure)
    return figure


def place(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Axes at a position in inches. Automatic layout would draw everything twice."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def panels(count: int, columns: int = 2, height: float = 2.9) -> tuple[Figure, list[Axes]]:
    """A chart as wide as the page, with rows that are `height` inches each."""
    rows, width = -(-count // columns), CHART_WIDTH / columns
    figure = new_figure(CHART_WIDTH, rows * height)
    corners = [(n % columns * width, (rows - 1 - n // columns) * height) for n in range(count)]
    return figure, [
        place(figure, x + 0.62, y + 0.48, width - 0.74, height - 0.76) for x, y in corners
    ]


def finish(ax: Axes, say: Words, x: str = "", y: str = "", title: str = "") -> Axes:
    """Label a chart, and write the numbers on its axes as the language does."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.set_title(title, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.isDefault_majfmt:
            axis.set_major_formatter(FuncFormatter(lambda v, _: say.number(round(v, 12), None)))
        if axis.isDefault_majloc:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return ax


def key(ax: Axes, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> Any:
    """A legend whose words stay as they are written."""
    legend = ax.legend(handles, labels, **{"frameon": False, **options})
    for text in (*legend.get_texts(), legend.get_title()):
        text.set_parse_math(False)
    return legend


def picture(figure: Figure, *, drawn: bool = False) -> Image.Image:
    canvas: Any = figure.canvas
    if not drawn:
        canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def png(image: Image.Image, dpi: float) -> bytes:
    """Rows are left unfiltered, which Pillow cannot do: flat colours then take half the time."""
    rgb = image if image.mode == "RGB" else image.convert("RGB")
    rows = np.asarray(rgb).reshape(image.height, -1)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", *image.size, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", *[round(dpi / 0.0254)] * 2, 1),
        b"IDAT" + zlib.compress(np.pad(rows, ((0, 0), (1, 0))).data, 3),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


_MOST_BYTES = 180
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def figure_names(stations: Sequence[str]) -> list[str]:
    """The id itself if every file system takes it as it is; else its safe part and a digest.

    >>> figure_names(["03195", "ጎንደር", "../x"])
    ['03195.png', 'ጎንደር.png', 'x.d6b96a97.png']
    """
    names, taken = [], set()
    for station in stations:
        kept = (c if c in "_-" or unicodedata.category(c)[0] in "LMN" else " " for c in station)
        stem = "_".join("".join(kept).split()).strip("_-")[:60]
        stem = stem.encode()[:_MOST_BYTES].decode(errors="ignore")
        alike = unicodedata.normalize("NFKC", stem).casefold()  # as macOS and Windows compare names
        if stem != station or not stem or alike in taken or _DEVICES.fullmatch(alike):
            stem = f"{stem}_" if _DEVICES.fullmatch(alike) else stem or "station"
            stem += "." + hashlib.sha256(station.encode(errors="replace")).hexdigest()[:8]
        else:
            taken.add(alike)
        names.append(f"{stem}.png")
    return names
