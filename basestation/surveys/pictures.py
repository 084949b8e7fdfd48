"""A picture that someone has uploaded, made safe to keep and to show.

Only its pixels are kept. They are written into a new file, so nothing else that the upload held, such as a
script or the place where a photograph was taken, can ever reach a browser.
"""

import io
from typing import NamedTuple

from PIL import Image, ImageOps, UnidentifiedImageError

from basestation.errors import InputError

FORMATS = ("PNG", "JPEG", "WEBP", "GIF", "BMP")
MOST_BYTES = 20_000_000
# A0 at 150 dots an inch, or a phone's photograph. Unpacking one that large takes up to 550 MB.
MOST_PIXELS = 51_000_000
# Phones draw nothing larger reliably.
LONGEST_SIDE = 4096
MOST_KEPT_BYTES = 4_000_000
JPEG_QUALITY = 88


class Picture(NamedTuple):
    content: bytes
    media_type: str
    width: int
    height: int


def read_picture(data: bytes, name: str) -> Picture:
    too_many = InputError(f"{name}: has more than {MOST_PIXELS // 10**6} million pixels; save it smaller")
    try:
        with Image.open(io.BytesIO(data), formats=FORMATS) as image:
            if image.width * image.height > MOST_PIXELS:
                raise too_many
            return _packed(_on_white(image), is_photograph=image.format in ("JPEG", "MPO"))
    except UnidentifiedImageError:
        raise InputError(f"{name}: {_what_it_is(data)}") from None
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise too_many from None
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        raise InputError(f"{name}: the picture is damaged or cut short ({error})") from None


def _on_white(image: Image.Image) -> Image.Image:
    """Upright, no larger than is kept, and with white behind it, since black lines vanish on a dark page."""
    ImageOps.exif_transpose(image, in_place=True)
    if image.mode.startswith("I"):
        # Converting 16 bits to 8 would clip them, not scale them.
        image = image.point(lambda level: level / 257)
    mode = "RGBA" if image.has_transparency_data else "RGB"
    if image.mode != mode:
        image = image.convert(mode)
    image.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    page = Image.new("RGB", image.size, "white")
    page.paste(image, mask=image if mode == "RGBA" else None)
    return page


def _packed(image: Image.Image, is_photograph: bool) -> Picture:
    """A drawing stays sharp as PNG, if that is small enough."""
    kind = "jpeg" if is_photograph else "png"
    while True:
        image.save(output := io.BytesIO(), kind, quality=JPEG_QUALITY)
        if output.tell() <= MOST_KEPT_BYTES:
            return Picture(output.getvalue(), f"image/{kind}", *image.size)
        if kind == "jpeg":
            image.thumbnail((image.width * 0.75, image.height * 0.75))
        kind = "jpeg"


def _what_it_is(data: bytes) -> str:
    if not data:
        return "is empty"
    if data.startswith(b"%PDF"):
        return "is a PDF; export the floor's page as PNG, or take a screenshot of it"
    if b"<svg" in data[:4096].lower():
        return (
            "is an SVG, which can hold scripts; export it as PNG, or add it in the console, which does that"
        )
    return "is not a PNG, JPEG, WebP, GIF or BMP picture; save it as one of those"
