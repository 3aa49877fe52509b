"""A picture that the pilot gives, made fit for any of the formats."""

import base64
import io
from dataclasses import dataclass

from kcrv.model.errors import InputError
from kcrv.model.messages import say

_MOST_PIXELS = 40_000_000
# About 360 to the inch across a page.
_MOST_ON_A_SIDE = 2400
# For a file that names none, or only the 72 or 96 that every screen's picture has.
_USUAL_DPI, _FINEST_DPI = 120, 1200


@dataclass(frozen=True)
class Image:
    content: bytes
    media_type: str
    #: In points.
    width: float
    height: float

    def as_svg(self) -> bytes:
        source = f"data:{self.media_type};base64,{base64.b64encode(self.content).decode()}"
        width, height = f"{self.width:.2f}", f"{self.height:.2f}"
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt"'
            f' viewBox="0 0 {width} {height}"><image width="{width}" height="{height}"'
            f' href="{source}"/></svg>'
        ).encode()


def image_of(name: str, content: bytes) -> Image:
    """Written anew, so that only its pixels reach a report, and not where it was taken."""
    from PIL import Image as pillow  # slow to import
    from PIL import ImageOps

    try:
        with pillow.open(io.BytesIO(content), formats=("PNG", "JPEG")) as file:
            if file.width * file.height > _MOST_PIXELS:
                raise pillow.DecompressionBombError
            format = "PNG" if file.format == "PNG" else "JPEG"
            dpi = min(max(_USUAL_DPI, float(file.info.get("dpi", (0,))[0])), _FINEST_DPI)
            upright = ImageOps.exif_transpose(file)
            if upright.mode.startswith("I"):  # 16 bits of grey, which `convert` would clip
                upright = upright.point(lambda level: level / 256)
            pixels = upright.convert("RGBA" if format == "PNG" else "RGB")
    except pillow.DecompressionBombError:
        raise InputError(
            say("image-too-large", name=name, limit=_MOST_PIXELS // 10**6), "figures"
        ) from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(say("not-an-image", name=name), "figures") from None
    width, height = (72 * side / dpi for side in pixels.size)
    pixels.thumbnail((_MOST_ON_A_SIDE, _MOST_ON_A_SIDE))
    pixels.info.clear()
    dpi = 72 * pixels.width / width
    pixels.save(out := io.BytesIO(), format, dpi=(dpi, dpi), quality=92)
    return Image(out.getvalue(), f"image/{format.lower()}", width, height)
