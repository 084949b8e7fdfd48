"""One small made-up survey, to be written in many forms that must all give the same network."""

import io

import openpyxl

from basestation.surveys import SurveyOptions, read_survey

# The ids are ones that a careless reader would turn into numbers or mangle.
DELIVERY = [
    ("gw", "007", 0.95),
    ("007", "gw", 0.9),
    ("007", "1e3", 0.875),
    ("1e3", "007", 0.8),
    ("gw", "Café", 0.85),
    ("Café", "gw", 0.75),
    ("Café", "1e3", 1.0),
    ("1e3", "Café", 0.625),
]


def table(header="src,dst,pdr", row="{a},{b},{p}"):
    """`row` may use a, b, p, percent, loss, and `comma` for p with a decimal comma."""
    lines = [
        row.format(a=a, b=b, p=p, percent=f"{100 * p:g}", loss=f"{1 - p:.3f}", comma=str(p).replace(".", ","))
        for a, b, p in DELIVERY
    ]
    return "\n".join([header, *lines] if header else lines) + "\n"


def read(content, nodes=None, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_survey(data, "site", SurveyOptions(**{"base": "gw"} | options), nodes)


def clean_network():
    return read(table()).network


def links_of(survey):
    return {(link.a, link.b): (link.tx_uc, link.rx_uc, link.failure) for link in survey.network.links}


def workbook(sheets, formats=None):
    """`formats` gives the number format of columns, by letter."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for letter, style in (formats or {}).items():
            for cell in sheet[letter]:
                cell.number_format = style
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()
