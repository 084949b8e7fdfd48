"""Of an uploaded picture, the pixels are kept and nothing else."""

import random
from contextlib import suppress

import pytest
from PIL import ExifTags, Image, PngImagePlugin

from basestation.errors import InputError
from basestation.surveys import pictures
from basestation.surveys.pictures import FORMATS, read_picture
from tests.support.pictures import floor_plan, opened, saved

SCRIPT = "<script>alert(1)</script>"


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_is_read_and_what_follows_it_is_dropped(kind):
    picture = read_picture(floor_plan(kind=kind) + SCRIPT.encode(), "plan")
    image = opened(picture.content)
    assert (picture.width, picture.height) == image.size == (600, 400)
    assert picture.media_type == image.get_format_mimetype()
    assert max(image.getpixel((200, 100))) < 60 and min(image.getpixel((100, 100))) > 240
    assert b"script" not in picture.content


def test_text_inside_a_file_is_dropped_and_a_photograph_is_turned_upright():
    (text := PngImagePlugin.PngInfo()).add_text("Comment", SCRIPT)
    exif = Image.Exif()
    exif.update({ExifTags.Base.Orientation: 6, ExifTags.Base.ImageDescription: SCRIPT})
    for upload, size in (
        (floor_plan(pnginfo=text), (600, 400)),
        (floor_plan(kind="JPEG", exif=exif, comment=SCRIPT), (400, 600)),
    ):
        picture = read_picture(upload, "plan")
        assert b"script" in upload and b"script" not in picture.content
        assert opened(picture.content).size == size


@pytest.mark.parametrize(
    ("mode", "colour", "options", "shown"),
    [
        ("RGBA", (0, 0, 0, 0), {}, 255),
        ("LA", (0, 0), {}, 255),
        ("P", 0, {"transparency": 0}, 255),
        ("I;16", 128 * 257, {}, 128),
        ("1", 0, {}, 0),
    ],
)
def test_transparency_becomes_white_and_deep_greys_stay_grey(mode, colour, options, shown):
    picture = read_picture(saved(Image.new(mode, (8, 8), colour), **options), "plan")
    assert opened(picture.content).getpixel((4, 4)) == (shown,) * 3


def test_what_is_kept_is_limited(monkeypatch):
    assert read_picture(floor_plan(8192, 20), "plan")[2:] == (4096, 10)
    monkeypatch.setattr(pictures, "MOST_KEPT_BYTES", 10_000)
    noise = Image.frombytes("RGB", (200, 200), random.Random(1).randbytes(120_000))
    assert len(read_picture(saved(noise), "plan").content) <= 10_000


@pytest.mark.parametrize(
    ("upload", "cause"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7", "is a PDF"),
        (f'<?xml version="1.0"?><svg>{SCRIPT}</svg>'.encode(), "is an SVG"),
        (f"<html>{SCRIPT}".encode(), "is not a PNG"),
        (floor_plan()[:500], "cut short"),
        (saved(Image.new("1", (8000, 7000))), "more than 51 million pixels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_rest_is_refused_with_its_cause(upload, cause):
    with pytest.raises(InputError, match=f"^plan: .*{cause}"):
        read_picture(upload, "plan")


@pytest.mark.filterwarnings("ignore::PIL.Image.DecompressionBombWarning")
@pytest.mark.parametrize("kind", FORMATS)
def test_a_damaged_file_is_read_or_refused(kind, monkeypatch):
    monkeypatch.setattr(pictures, "MOST_PIXELS", 100_000)
    chance, whole = random.Random(kind), floor_plan(30, 20, kind)
    for _ in range(100):
        damaged = bytearray(whole)
        damaged[chance.randrange(min(len(whole), 200))] = chance.randrange(256)
        with suppress(InputError):
            opened(read_picture(bytes(damaged), "plan").content).load()
