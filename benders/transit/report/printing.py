"""A picture as PNG or PDF. Matplotlib prints the few kinds of element that `svg` and `marks` write."""

from __future__ import annotations

import io
import re
from typing import TYPE_CHECKING
from xml.etree import ElementTree

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.path import Path
    from matplotlib.transforms import Affine2D

_NUMBER = r"-?[\d.]+"
_ALIGNED = {"start": "left", "middle": "center", "end": "right"}


def printed(svg: str, kind: str) -> bytes:
    """The contents of a `png` or `pdf` file. One unit of the picture is one point."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.transforms import Affine2D

    root = ElementTree.fromstring(svg)
    width, height = float(root.attrib["width"]), float(root.attrib["height"])
    figure, file = Figure((width / 72, height / 72)), io.BytesIO()
    _draw(figure, root, Affine2D().scale(1 / width, -1 / height).translate(0, 1), 0.0, root.attrib["fill"])
    with rc_context({"pdf.fonttype": 42}):  # Journals refuse the default, Type 3.
        figure.savefig(file, format=kind, dpi=200)
    return file.getvalue()


def _draw(figure: Figure, group: ElementTree.Element, place: Affine2D, angle: float, ink: str) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.transforms import Affine2D

    for element in group:
        tag, keys = element.tag.rpartition("}")[2], element.attrib
        if tag == "g":
            x, y, turn, *_ = (*map(float, re.findall(_NUMBER, keys["transform"])), 0.0)
            inner = Affine2D(place.get_matrix() @ Affine2D().rotate_deg(turn).translate(x, y).get_matrix())
            _draw(figure, element, inner, angle - turn, ink)
        elif tag == "text":
            x, y = place.transform((float(keys["x"]), float(keys["y"])))
            text = figure.text(x, y, element.text or "", color=ink, parse_math=False, size=10.5, zorder=1)
            text.set(ha=_ALIGNED[keys["text-anchor"]], rotation=angle, rotation_mode="anchor")
            text.set_fontweight("bold" if "font-weight" in keys else "normal")
        elif keys.get("d") != "":
            patch = PathPatch(_outline(tag, keys), transform=place + figure.transFigure, zorder=1)
            patch.set(fc=keys["fill"], ec=keys.get("stroke", "none"), lw=float(keys.get("stroke-width", 0)))
            patch.set(ls="--" if "stroke-dasharray" in keys else "-", aa="shape-rendering" not in keys)
            figure.add_artist(patch)


def _outline(tag: str, keys: dict[str, str]) -> Path:
    from matplotlib.path import Path

    if tag == "circle":
        return Path.circle((float(keys["cx"]), 0.0), float(keys["r"]))
    if tag == "rect":
        keys = {"d": "M{x} {y}h{width}v{height}H{x}z".format(**keys)}
    points, codes, rings, x, y = [], [], [], 0.0, 0.0
    for command, rest in re.findall(r"([A-Za-z])([^A-Za-z]*)", keys["d"]):
        values = [float(value) for value in re.findall(_NUMBER, rest)]
        if command == "m":  # Only a dot has this, and goes on with the two halves of its ring.
            rings.append(Path.circle((x, y), -values[0]))
        elif command != "a":
            if command in "ML":
                x, y = values
            x = values[0] + x * (command == "h") if command in "Hh" else x
            y = values[0] + y * (command == "v") if command in "Vv" else y
            points.append((x, y))
            codes.append({"M": Path.MOVETO, "z": Path.CLOSEPOLY}.get(command, Path.LINETO))
    return Path.make_compound_path(Path(points, codes), *rings)
