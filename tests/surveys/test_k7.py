import gzip

import pytest

from tests.support.surveys import links_of, read

FIRST_LINE = '{"location": "made up", "channels": [11, 12], "node_count": 2}\n'
HEADER = "datetime,src,dst,channel,mean_rssi,pdr,tx_count\n"
# The base is always heard. The sensor gets 0.8 through in three of its four rounds, so 0.6 over all.
ROWS = """\
2018-01-11T16:32:22.0,gw,n,11,-70.1,1.0,100
2018-01-11T16:32:33.0,n,gw,11,-80.2,0.8,100
2018-01-11T16:33:22.0,gw,n,12,-70.1,1.0,100
2018-01-11T16:33:33.0,n,gw,12,-80.2,0.8,100
2018-01-11 16:34:22,gw,n,11,-70.1,1.0,100.0
2018-01-11_16.35.22,gw,n,12,-70.1,1.0,100.0
2018-01-11_16.35.33,n,gw,12,-80.2,0.8,100.0
"""
TRACE = FIRST_LINE + HEADER + ROWS
FORMS = {
    "plain": TRACE,
    "gzip": gzip.compress(TRACE.encode()),
    "saved on windows": TRACE.replace("\n", "\r\n").encode("utf-8-sig"),
    "first line lost": HEADER + ROWS,
    "through a spreadsheet": '"{""location"": ""made up""";"""channels"": [11";12]}\n'
    + (HEADER + ROWS).replace(",", ";").replace(".", ","),
    "no channels": TRACE.replace(",11,", ",,").replace(",12,", ",,"),
    "no channel column": FIRST_LINE
    + (HEADER + ROWS).replace(",11,", ",").replace(",12,", ",").replace("channel,", ""),
    "a zero row": TRACE + "2018-01-11 16:34:33,n,gw,11,,0,\n",
    "an empty row": TRACE + "2018-01-11 16:34:33,n,gw,11,,,\n",
    "a self link": TRACE + "2018-01-11 16:34:33,n,n,11,,0.0,100\n" * 9,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_round_with_no_row_delivered_nothing(form):
    assert links_of(read(FORMS[form])) == links_of(read("a,b,pdr\ngw,n,1\nn,gw,0.6"))


def test_a_row_with_no_channel_stands_for_every_channel():
    text = TRACE + "2018-01-11 16:34:33,gw,m,,,1,\n2018-01-11 16:34:33,m,gw,,,1,\n" * 2
    assert links_of(read(text))["gw", "m"] == (150, 170, 0.005)


def test_a_sender_that_is_seldom_heard_is_pointed_out():
    survey = read(TRACE + "2018-01-11 16:34:33,gw,m,11,,1,\n2018-01-11 16:34:33,m,gw,11,,1,\n")
    assert "Nobody heard 'm'" in survey.warnings[0]


def test_any_number_of_rows_may_lack_an_end():
    survey = read(TRACE + "2018-01-11 16:34:33,n,,11,-74.5,0.7,100\n" * 9)
    assert links_of(survey) == links_of(read(TRACE))
    assert "Left out 9 rows with no sender or no receiver" in survey.warnings[0]


REPORTS = """\
2031-03-01 08:00:00,n,gw,,-61,0.9,300
2031-03-01 08:15:00,n,gw,,-61,0.5,100
2031-03-01 08:30:00,n,gw,,-61,0,0
2031-03-01 08:30:00,m,n,,-58,0.7,85
"""
POOLED = "a,b,pdr\nn,gw,0.8\nm,n,0.7"


def test_health_reports_have_no_rounds_and_are_pooled_by_their_counts():
    survey = read('{"type": "SOL_TYPE_DUST_NOTIF_HRNEIGHBORS", "channels": [11]}\n' + HEADER + REPORTS)
    assert links_of(survey) == links_of(read(POOLED, direction="round-trip"))


def test_health_reports_that_lost_their_first_line_get_a_warning_with_the_flag():
    assert "--missing-rows unknown" in read(HEADER + REPORTS).warnings[0]
    survey = read(HEADER + REPORTS, missing_rows="unknown", direction="round-trip")
    assert links_of(survey) == links_of(read(POOLED, direction="round-trip"))


def test_a_table_with_times_asks_what_its_missing_rows_mean():
    text = "time,a,b,pdr\n0,n,gw,0.9\n" + "".join(f"{time},gw,n,1\n" for time in range(3))
    assert "--missing-rows lost" in read(text).warnings[0]
    assert links_of(read(text, missing_rows="lost")) == links_of(read("a,b,pdr\ngw,n,1\nn,gw,0.3"))
