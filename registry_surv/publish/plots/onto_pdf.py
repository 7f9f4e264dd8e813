"""A matplotlib renderer that draws on a reportlab page, so that the PDF's figures are vectors with real text."""

from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Transform
from reportlab.pdfgen.canvas import FILL_NON_ZERO, Canvas

from registry_surv.publish.fonts import Fonts
from registry_surv.publish.plots.sheet import WIDTH, PlotSheet


def draw_sheet(sheet: PlotSheet, canvas: Canvas, fonts: Fonts) -> None:
    """Draw the sheet with its lower left corner at the canvas's origin."""
    sheet.figure.draw(_Renderer(canvas, fonts, sheet.height))


class _Renderer(RendererBase):
    def __init__(self, canvas: Canvas, fonts: Fonts, height: float) -> None:
        super().__init__()
        self._canvas, self._fonts, self._height = canvas, fonts, height

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return WIDTH, self._height

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        size = prop.get_size_in_points()
        return self._fonts.width(s, size, prop.get_weight() == "bold"), 0.97 * size, 0.21 * size

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        canvas = self._canvas
        canvas.saveState()
        canvas.setFillColorRGB(*gc.get_rgb()[:3])
        canvas.translate(x, y)
        if angle:
            canvas.rotate(angle)
        self._fonts.draw(canvas, 0, 0, s, prop.get_size_in_points(), prop.get_weight() == "bold")
        canvas.restoreState()

    def draw_path(self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None) -> None:
        canvas = self._canvas
        outline = canvas.beginPath()
        steps = {Path.MOVETO: outline.moveTo, Path.LINETO: outline.lineTo, Path.CURVE4: outline.curveTo}
        empty = True
        for points, code in path.iter_segments(transform, simplify=False):
            empty = False
            if code == Path.CLOSEPOLY:
                outline.close()
            else:
                steps[code](*points.round(2).tolist())
        if empty:
            return
        canvas.saveState()
        if (box := gc.get_clip_rectangle()) is not None:
            clip = canvas.beginPath()
            clip.rect(*map(float, box.bounds))
            canvas.clipPath(clip, stroke=0)
        if stroked := gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0:
            canvas.setStrokeColorRGB(*gc.get_rgb())
            canvas.setLineWidth(gc.get_linewidth())
            canvas.setLineJoin(1)
            if (dashes := gc.get_dashes()[1]) is not None:
                canvas.setDash(np.asarray(dashes, dtype=float).tolist())
        if rgbFace is not None:
            canvas.setFillColorRGB(*map(float, rgbFace))
        canvas.drawPath(outline, stroke=int(stroked), fill=int(rgbFace is not None), fillMode=FILL_NON_ZERO)
        canvas.restoreState()
