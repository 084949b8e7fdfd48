import codecs
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from basestation.errors import InputError
from basestation.text import decode, decode_text

TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\x00\x1a\ufeff"), max_size=20)


@given(TEXT, st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-le", "utf-16-be"]))
def test_unicode_is_read_with_or_without_a_mark(name, encoding):
    text = f"id,name,x,y,charge_mah,mains,priority\nn1,{name},1,2,2400,no,no\n" + "n2,,,,,,\n" * 4
    found = decode(text.encode(encoding), "file")
    assert (found.text, found.guessed) == (text, False)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Café, Größe, 5 µC, 20 °C, 3 m³, £5, €2 – sí", "cp1252"),
        ("Łódź, piętro główne", "cp1250"),
        ("Главный вход, подвал, северная лестница, серверная комната", "cp1251"),
        ("Κεντρική είσοδος, υπόγειο, βόρεια σκάλα, αίθουσα", "cp1253"),
        ("正面入口のセンサー, 地下の倉庫, 北の階段", "cp932"),
        ("一楼大厅的温度传感器, 地下仓库, 北面的楼梯", "cp936"),
    ],
)
def test_windows_code_pages_are_guessed_and_marked_so(text, encoding):
    found = decode(f"id,name\n1,{text}\n".encode(encoding), "file")
    assert (found.text, found.guessed) == (f"id,name\n1,{text}\n", True)


def test_utf8_added_to_in_a_code_page_keeps_both_parts():
    assert decode_text("Café\n".encode() + "Café\n".encode("cp1252"), "file") == "Café\nCafé\n"


def test_a_named_encoding_is_used_unless_the_file_has_a_mark():
    assert decode("č".encode("cp1250"), "file", "cp1250").text == "č"
    assert decode("č".encode("utf-16"), "file", "cp1250").text == "č"


def test_padding_at_the_end_is_dropped():
    assert decode_text(b"a,b,c and a longer line than that\n\x1a\x00", "file").endswith("that\n")


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"a line of plain text\nand\x00another one", None, "file, line 2: holds a zero byte"),
        (codecs.BOM_UTF16_LE + b"a\x00b", None, "file, line 1: not utf-16 text"),
        (b"a\n\xff", "utf-8", "file, line 2: not utf-8 text"),
        (b"a", "klingon", "'klingon' is not an encoding"),
        (b"a", "zlib", "'zlib' is not an encoding"),
    ],
)
def test_what_is_not_text_is_refused(data, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(data, "file", encoding)


def test_it_is_light_to_import():
    code = "import sys, basestation.text; print({'charset_normalizer', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
