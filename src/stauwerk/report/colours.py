"""Colour scales, and pictures of values on a grid.

Each scale is ordered by lightness, so that colour-blind readers can use it.
"""

import base64
import io
from dataclasses import dataclass

import numpy as np
from PIL import Image

from stauwerk.methods.arrays import Floats

UNKNOWN = "#a9b4bf"
BLUE, LIGHT_BLUE, ORANGE, GREEN, GREY, INK = "#1f5f99", "#a9c8e4", "#d1600f", "#00846b", "#8b949c", "#1c2329"


@dataclass(frozen=True)
class Scale:
    """Classes of equal width from zero to `top`, in colours that pass through the `anchors`."""

    anchors: tuple[str, ...]
    top: float
    classes: int

    @property
    def colours(self) -> list[str]:
        """The colour of each class, from the lowest up."""
        anchors = np.array([list(bytes.fromhex(each[1:])) for each in self.anchors])
        at = np.linspace(0, len(anchors) - 1, self.classes)
        mixed = (
            np.array([np.interp(at, np.arange(len(anchors)), each) for each in anchors.T]).T.round().astype(np.uint8)
        )
        return [f"#{bytes(each).hex()}" for each in mixed]

    def png(self, values: Floats) -> str:
        """Return a PNG in base 64 with a pixel for each value, and the first row at the bottom. NaN is grey."""
        classes = np.nan_to_num(np.clip(values / self.top * self.classes, 0, self.classes - 1), nan=self.classes)
        picture, file = Image.fromarray(classes[::-1].astype(np.uint8)), io.BytesIO()
        picture.putpalette(bytes.fromhex("".join(each[1:] for each in [*self.colours, UNKNOWN])))
        picture.save(file, "png")
        return base64.b64encode(file.getvalue()).decode()


SPEED = Scale(("#14060d", "#6b0f2b", "#b9272b", "#e8732c", "#f8b95c", "#fde9a9", "#fffdf0"), 120, 24)
LOSS_ANCHORS = ("#ffffff", "#fde9a9", "#e8732c", "#6b0f2b")
