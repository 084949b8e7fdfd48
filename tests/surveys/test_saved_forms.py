"""A table as people really save it gives the same network as the clean one."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from basestation.errors import InputError
from tests.support.surveys import DELIVERY, clean_network, read, table, workbook

CLEAN = table()
ROWS = [list(row) for row in DELIVERY]
HEADER = ["src", "dst", "pdr"]


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return out.getvalue()


FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons and decimal commas": table("src;dst;pdr", "{a};{b};{comma}"),
    "quoted decimal commas": table(row='{a},{b},"{comma}"'),
    "excel's sep line": "sep=;\n" + table("src;dst;pdr", "{a};{b};{comma}"),
    "percent signs": table(row="{a},{b},{percent}%"),
    "spaced percent signs": table("src dst pdr", "{a} {b} {percent} %"),
    "bare percentages": table(row="{a},{b},{percent}"),
    "percent sign in front": table(row="{a},{b},%{percent}"),
    "exponents": table(row="{a},{b},{p:.3E}"),
    "capitals": table("SRC,Dst,PDR"),
    "stray spaces": table(" src , dst ,\xa0pdr ", " {a} ,\xa0{b} , {p} "),
    "all quoted": table('"src","dst","pdr"', '"{a}", "{b}" ,"{p}"'),
    "ids kept as text for excel": table(row='="{a}",="{b}",{p}'),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "empty first column": table(",src,dst,pdr", ",{a},{b},{p}"),
    "title": "Site survey, east wing, 3 March, 2024\nBy: facilities\n\n" + CLEAN,
    "title in the words of a header": "Delivery from sensor to gateway\n"
    + table("from to pdr", "{a} {b} {p}"),
    "title and no header": "Site survey;;\n" + table("", "{a};{b};{comma}"),
    "title with a year and no header": "Site survey 2024\n" + table("", "{a} {b} {p}"),
    "row of units": table("src,dst,pdr\n-,-,[%]", "{a},{b},{percent}"),
    "tabs mixed with spaces": table("src\tdst\tpdr", "{a} \t\t{b}\t{p}"),
    "no header, empty first column": table("", ",{a},{b},{p}"),
    "full-width digits": CLEAN.replace("0.95", "\uff10\uff0e\uff19\uff15"),
    "comments": '# taken with a 3" antenna\n' + CLEAN + "# end\n",
    "header as a comment": table("# src dst pdr", "{a} {b} {p}"),
    "header as a comment with commas": table("# src, dst, pdr", "{a} {b} {p}"),
    "total row": CLEAN + "Mean,,0.84\n",
    "two files joined": CLEAN + "\ufeff" + CLEAN,
    "remarks with line breaks": table("src,dst,pdr,note", '{a},{b},{p},"near the\nlift, shut"'),
    "no header": table(""),
    "no header, percentages": table("", "{a},{b},{percent}"),
    "no header, spaces and decimal commas": table("", "{a} {b} {comma}"),
    "aligned with spaces": table("From node   To node   PDR (%)", "{a:<12}{b:<10}{percent}"),
    "markdown": table("| src | dst | pdr |\n|---|:--|--:|", "| {a} | {b} | {p} |"),
    "rows in another order": "\n".join(["src,dst,pdr", *CLEAN.splitlines()[:0:-1]]),
    "columns in another order": table("id,PDR,rssi,receiver,sender", "1,{p},-70,{b},{a}"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip from a mac": zipped({"a.csv": CLEAN, "__MACOSX/._a.csv": "x"}),
    "xlsx": workbook({"Links": [HEADER, *ROWS]}),
    "xlsx with no header": workbook({"Links": ROWS}),
    "xlsx behind a cover sheet": workbook({"Cover": [["Survey"]], "Links": [["Site"], [], HEADER, *ROWS]}),
    "xlsx formatted as percent": workbook({"Links": [["src", "dst", "PDR (%)"], *ROWS]}, {"C": "0%"}),
    "xlsx with a percent label": workbook(
        {"Links": [HEADER, *([a, b, 100 * p] for a, b, p in ROWS)]}, {"C": '0"%"'}
    ),
    "xlsx with ids padded by format": workbook(
        {"Links": [HEADER, *([7 if cell == "007" else cell for cell in row] for row in ROWS)]},
        {"A": "000", "B": "000"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_network(form):
    assert read(FORMS[form]).network == clean_network()


def test_ids_stay_text():
    assert [node.id for node in clean_network().nodes] == ["gw", "1e3", "007", "Café"]


def test_a_guessed_code_page_is_pointed_out_and_can_be_named():
    text = CLEAN.replace("Café", "Příčka")
    assert "--encoding" in read(text.encode("cp1250")).warnings[0]
    named = read(text.encode("cp1250"), encoding="cp1250")
    assert (named.network, named.warnings) == (read(text).network, [])


def test_an_id_in_another_case_is_the_same_node_unless_told_otherwise():
    text = CLEAN.replace("1e3,Café", "1e3,CAFÉ")
    merged = read(text)
    assert merged.network == clean_network()
    assert "'CAFÉ' as 'Café'" in merged.warnings[0]
    assert len(read(text, exact_ids=True).network.links) == 3


def test_ids_that_differ_in_case_and_hear_each_other_are_two_nodes():
    survey = read("src,dst,etx\ngw,a,1\na,A,1\n")
    assert {node.id for node in survey.network.sensors} == {"a", "A"}


def test_a_sheet_must_be_chosen_when_two_hold_links():
    book = workbook({"May": [HEADER, *ROWS[:2]], "June": [HEADER, *ROWS]})
    with pytest.raises(InputError, match=r"'May' and in sheet 'June'.*--sheet"):
        read(book)
    assert read(book, sheet="june").network == clean_network()


@given(st.sampled_from(sorted(FORMS)), st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(form, data):
    whole = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    start = data.draw(st.integers(0, len(whole)))
    damaged = (
        whole[:start] + data.draw(st.binary(max_size=3)) + whole[start + data.draw(st.integers(0, 40)) :]
    )
    try:
        assert read(damaged).network.links
    except InputError as error:
        assert str(error).startswith("site")
