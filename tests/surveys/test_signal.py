import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from basestation.errors import InputError
from basestation.surveys.signal import Curve
from tests.support.surveys import clean_network, links_of, read, table

NINE_TENTHS = "a,b,pdr\ngw,n,0.9"


@settings(derandomize=True)
@given(st.floats(-150, -1), st.floats(0.1, 100), st.lists(st.floats(-1e6, 1e6), min_size=2))
def test_the_curve_rises_through_its_two_levels(low, width, levels):
    curve = Curve("rssi", low, low + width)
    assert curve.delivery(np.array([low, low + width])) == pytest.approx([0.1, 0.9])
    assert (np.diff([0, *curve.delivery(np.sort(levels)), 1]) >= 0).all()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("from,to,rssi\ngw,n,-83", {"signal": "rssi"}),
        ("from;to;Mean RSSI (dBm);RSSI std\ngw;n;-83,0;2", {"signal": "rssi"}),
        ("from,to,Signal strength\ngw,n,−83 dBm", {"signal": "rssi"}),
        ("from,to,pdr,rssi\ngw,n,0.1,-83", {"signal": "rssi"}),
        ("from,to,rssi\ngw,n,-80\ngw,n,-86\ngw,n,0\ngw,n,127", {"signal": "rssi"}),
        ("gw n -83", {"signal": "rssi"}),
        (",gw,n\ngw,0,-83\nn,-83,0", {"signal": "rssi"}),
        ('[{"src": "gw", "dst": "n", "rssi": -83}]', {"signal": "rssi"}),
        ("source,target,linkquality\ngw,n,50", {"signal": "lqi"}),
        ("a,b,LQI\ngw,n,105", {"signal": "lqi", "signal_curve": "70,105"}),
        ("a,b,snr\ngw,n,0\ngw,n,10", {"signal": "rssi", "signal_column": "snr", "signal_curve": "-5, 5"}),
    ],
)
def test_the_upper_level_delivers_nine_tenths_and_is_marked_as_estimated(text, options):
    survey = read(text, **options)
    assert links_of(survey) == links_of(read(NINE_TENTHS))
    assert survey.network.description in survey.warnings
    assert "estimated" in read(survey.network.to_json()).warnings[0]


def test_an_lqi_of_zero_is_nothing_heard():
    assert list(links_of(read("a,b,lqi\ngw,n,200\ngw,m,0", signal="lqi"))) == [("gw", "n")]


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("a,b,linkquality\ngw,n,92", {}, "--signal lqi"),
        ("a,b,Link Quality\ngw,n,197", {}, "--signal lqi"),
        ("a,b,quality\ngw,n,3\nn,gw,1", {}, "a grade"),
        ("a,b,rssi\ngw,n,-70", {}, "--signal rssi"),
        ("gw,n,-70", {}, "--signal rssi"),
        ("a,b,lqi\ngw,n,3", {"signal": "lqi"}, "looks like a grade"),
        ("a,b,lqi\ngw,n,300", {"signal": "lqi"}, "line 2: 300 .* not an LQI"),
        ("a,b,rssi\ngw,n,70", {"signal": "rssi"}, "not in dBm"),
        ("a,b,rssi\ngw,n,-70", {"signal": "lqi"}, "is LQI; give --signal-column"),
        ("a,b,rssi 1,rssi 2\ngw,n,-70,-70", {"signal": "rssi"}, "--signal-column"),
        (NINE_TENTHS, {"signal": "rssi", "signal_curve": "-80,-90"}, "not LOW,HIGH"),
        (NINE_TENTHS, {"signal": "rssi", "signal_curve": "nan,1"}, "not LOW,HIGH"),
        (NINE_TENTHS, {"signal_column": "pdr"}, "say what it holds"),
        (NINE_TENTHS, {"signal": "rssi", "loss_column": "pdr"}, "--loss-column and --signal:"),
    ],
)
def test_refusals(text, options, said):
    with pytest.raises(InputError, match=said):
        read(text, **options)


def test_quality_is_delivery_only_aloud_or_by_a_flag():
    assert "Took column 'quality'" in read(table("a,b,quality")).warnings[0]
    confirmed = read(table("a,b,quality", "{a},{b},{percent}"), delivery_column="quality")
    assert (confirmed.network, confirmed.warnings) == (clean_network(), [])
