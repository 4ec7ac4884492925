"""Write the growth as an MP4 for slides. Each frame is a map, beside a curve with a moving cursor."""

import io
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hfimaging.figures.page import Choice, Control, Page, Panel
from hfimaging.figures.plotting import Figure, thinned
from hfimaging.outputs.printing.style import Style
from inversion.methods.base import Result

HEIGHT, MAP_WIDTH, CURVE_WIDTH, DPI = 720, 720, 560, 127
"""The size of a frame in pixels, at five pixels per millimetre."""
FONT_PT, MOST_FRAMES, SECONDS, HELD_SECONDS, RATE = 10, 80, 8, 2, 30
BT709, SRGB, LIMITED_RANGE = 1, 13, 1
"""FFmpeg's numbers for the colour matrix and primaries, the transfer curve, and the range of values."""
CURSOR = (91, 104, 118)
Picture = NDArray[np.uint8]


def _slider(page: Page, result: Result) -> Control | None:
    return next((each for each in page.controls(result) if each.slider and len(each.options) > 1), None)


def has_movie(page: Page, result: Result) -> bool:
    return page.movie is not None and _slider(page, result) is not None and page.movie[0] in page.panels_for(result)


def movie(page: Page, result: Result, choice: Choice, description: str = "") -> bytes:
    """Return the movie as H.264 with 4:2:0 colour, which every presentation program plays."""
    import av

    slider, panels = _slider(page, result), page.panels_for(result)
    assert slider and page.movie
    steps = thinned(np.array(list(slider.options))[::-1], MOST_FRAMES)[::-1].tolist()
    maps = _maps(panels[page.movie[0]], result, [{**choice, slider.name: each} for each in steps], slider)
    curve = _Curve(panels[page.movie[1]].draw(result, choice) if page.movie[1] in panels else {})
    with av.open(file := io.BytesIO(), "w", "mp4") as container:
        container.metadata["comment"] = description
        stream: Any = container.add_stream("libx264", RATE, {"preset": "veryfast", "crf": "18"})
        stream.width, stream.height, stream.pix_fmt = MAP_WIDTH + curve.picture.shape[1], HEIGHT, "yuv420p"
        # Without these tags a player guesses how the colours were converted, and some guess wrongly.
        codec = stream.codec_context
        codec.colorspace, codec.color_primaries, codec.color_trc, codec.color_range = BT709, BT709, SRGB, LIMITED_RANGE
        count, repeats = 0, int(np.clip(RATE * SECONDS / len(steps), 2, RATE / 2))
        for step, picture in zip(steps, maps, strict=True):
            frame = av.VideoFrame.from_ndarray(np.hstack([picture, curve.at(step)]), "rgb24")
            frame = frame.reformat(format="yuv420p", dst_colorspace="ITU709", dst_color_range="MPEG")
            for _ in range(RATE * HELD_SECONDS if step == steps[-1] else repeats):
                frame.pts, frame.time_base, count = count, Fraction(1, RATE), count + 1
                container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return file.getvalue()


def _sheet(figure: Figure, width: int) -> Any:
    from hfimaging.outputs.printing.drawing import sheet_of

    sheet = sheet_of(figure, Style(width / 5, FONT_PT), HEIGHT / 5)
    sheet.set_dpi(DPI)
    return sheet


def _picture(sheet: Any, width: int) -> Picture:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    drawn = np.frombuffer((canvas := FigureCanvasAgg(sheet).print_to_buffer())[0], np.uint8)  # type: ignore[no-untyped-call]
    pixels = drawn.reshape(canvas[1][1], canvas[1][0], 4)[:HEIGHT, :width, :3]
    return np.pad(pixels, ((0, HEIGHT - len(pixels)), (0, width - pixels.shape[1]), (0, 0)), constant_values=255)


def _maps(panel: Panel, result: Result, choices: list[Choice], slider: Control) -> list[Picture]:
    """Return a picture of the map for each choice. All pictures have the same axes in the same place."""
    from hfimaging.outputs.printing.drawing import styled

    figures = [panel.draw(result, each) for each in choices]
    last: Figure = next((each for each in figures[::-1] if "data" in each), {"data": [], "layout": {}})
    pictures = []
    with styled(Style(MAP_WIDTH / 5, FONT_PT)):
        model = _sheet(last, MAP_WIDTH)
        model.get_layout_engine().set(rect=(0.02, 0.04, 0.96, 0.95), h_pad=0.08)
        model.draw_without_rendering()
    for figure, choice in zip(figures, choices, strict=True):
        with styled(Style(MAP_WIDTH / 5, FONT_PT)):
            sheet = _sheet(figure if "data" in figure else last | {"data": []}, MAP_WIDTH)
            sheet.set_layout_engine("none")
            for axes, like in zip(sheet.axes, model.axes, strict=False):
                axes.set_position(like.get_position(original=True))
            sheet.axes[0].set(xlim=model.axes[0].get_xlim(), ylim=model.axes[0].get_ylim())
            sheet.text(0.02, 0.015, f"{slider.label} {slider.options[choice[slider.name]]}", weight="bold")
            pictures.append(_picture(sheet, MAP_WIDTH))
    return pictures


class _Curve:
    def __init__(self, figure: Figure) -> None:
        from hfimaging.outputs.printing.drawing import styled

        self.picture: Picture = np.zeros((HEIGHT, 0, 3), np.uint8)
        self._places = figure.get("layout", {}).get("meta", {}).get("cursor", {}).get("places", {})
        if self._places:
            with styled(Style(CURVE_WIDTH / 5, FONT_PT)):
                sheet = _sheet(figure, CURVE_WIDTH)
                sheet.get_layout_engine().set(rect=(0.02, 0.04, 0.94, 0.95), h_pad=0.08)
                self.picture, self._axes = _picture(sheet, CURVE_WIDTH), sheet.axes[0]

    def at(self, step: str) -> Picture:
        picture = self.picture.copy()
        if step in self._places:
            x, box = round(self._axes.transData.transform((self._places[step], 1))[0]), self._axes.bbox
            picture[HEIGHT - round(box.y1) : HEIGHT - round(box.y0), max(x - 1, 0) : x + 1] = CURSOR
        return picture
