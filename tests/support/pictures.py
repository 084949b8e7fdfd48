"""Pictures to upload as floor plans, and a reader of QR codes."""

import io

import zxingcpp
from PIL import Image, ImageDraw


def saved(image, kind="PNG", **options):
    image.save(output := io.BytesIO(), kind, **options)
    return output.getvalue()


def floor_plan(width=600, height=400, kind="PNG", **options):
    """Six rooms in black on white."""
    image = Image.new("RGB", (width, height), "white")
    for room in range(6):
        left, top = room % 3 * width // 3, room // 3 * height // 2
        ImageDraw.Draw(image).rectangle(
            (left, top, left + width // 3, top + height // 2), outline="black", width=2
        )
    return saved(image, kind, **options)


def opened(data):
    return Image.open(io.BytesIO(data))


def scanned(image):
    return zxingcpp.read_barcode(image.convert("L")).text
