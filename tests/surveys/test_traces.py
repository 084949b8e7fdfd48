import io
from datetime import datetime

import openpyxl
import pytest

from basestation.errors import InputError
from basestation.surveys import SurveyOptions, SurveyRule, read_node_table, read_survey, read_trace

GOOD = ["gateway,a,1", "a,gateway,1", "a,b,0.9", "b,a,0.9"]
K7 = '{"location": "made up"}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'


def trace(*texts, nodes=None, step_seconds=None, **options):
    files = [(text if isinstance(text, bytes) else text.encode(), f"f{n}") for n, text in enumerate(texts)]
    return read_trace(files, SurveyOptions(**options), nodes, step_seconds)


def plain(rows):
    return "src,dst,pdr\n" + "\n".join(rows)


def timed(snapshots, title="time"):
    return f"{title},src,dst,pdr\n" + "\n".join(f"{time},{row}" for time, rows in snapshots for row in rows)


def pairs(found):
    return [{link.a + "-" + link.b for link in step.network.links} for step in found.steps]


def lengths(found):
    return [step.seconds for step in found.steps]


@pytest.mark.parametrize(
    ("title", "times"),
    [
        ("time", ["2031-03-01T23:50:00", "2031-03-02T00:00:00", "2031-03-02T00:30:00"]),
        ("Timestamp", ["2031-03-01T23:50:00Z", "2031-03-02T01:00:00+01:00", "2031-03-02 00:30:00.0"]),
        ("datetime", ["2031-03-01_23.50.00", "2031-03-02_00.00.00", "2031/03/02 00:30"]),
        ("date", ["01.03.2031 23:50", "02.03.2031 00:00", "02.03.2031 00:30"]),
        ("date", ["3/1/31 11:50 PM", "3/2/31 12:00 AM", "3/2/31 12:30 AM"]),
        ("time", ["1 Mar 2031 23:50", "02-Mar-31 00:00", '"March 2, 2031 12:30 AM"']),
        ("date,time", ["2031-03-01,23:50", "2031-03-02,0:00", "2031-03-02,0:30"]),
        ("time", ["23:50:00", "00:00:00", "00:30:00"]),
        ("time", [1930000000, 1930000600, 1930002400]),
        ("ts", [1930000000000, 1930000600000, 1930002400000]),
        ("time", [47908 - 600 / 86400, 47908, 47908 + 1800 / 86400]),
        ("time (min)", [0, 10, 40]),
        ("t", [0, 600, 2400]),
    ],
)
def test_lengths_come_from_the_times_and_the_last_is_the_median(title, times):
    assert lengths(trace(timed([(time, GOOD) for time in times], title))) == pytest.approx([600, 1800, 1200])


def test_dates_in_a_workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["time", "src", "dst", "pdr"])
    for minute in (0, 5):
        for row in GOOD:
            book.active.append([datetime(2031, 3, 1, 0, minute), *row.split(",")])
    book.save(file)
    assert lengths(trace(file.getvalue())) == [300, 300]


def test_a_pair_with_no_row_delivered_nothing_and_its_nodes_stay():
    found = trace(timed([(120, GOOD), (0, GOOD), (60, GOOD[:3])]))
    assert pairs(found) == [{"gateway-a", "a-b"}, {"gateway-a"}, {"gateway-a", "a-b"}]
    assert {step.network.nodes for step in found.steps} == {found.steps[0].network.nodes}


def test_a_base_that_is_unheard_in_one_step_is_not_taken_to_have_only_listened():
    assert pairs(trace(timed([(0, GOOD), (60, GOOD[1:])])))[1] == {"a-b"}


def test_an_empty_cell_keeps_the_last_figure():
    found = trace(timed([(0, GOOD), (60, [*GOOD[:3], "b,a,"])]))
    assert found.steps[0].network == found.steps[1].network


def test_weak_links_are_kept():
    assert pairs(trace(plain([*GOOD, "b,gateway,0.01", "gateway,b,0.01"]))) == [
        {"gateway-a", "a-b", "gateway-b"}
    ]


def test_scattered_rows_need_a_length_of_step():
    text = timed([(start + n, [row]) for start in (0, 100, 300) for n, row in enumerate(GOOD)])
    with pytest.raises(InputError, match=r"scattered times.*--step-seconds"):
        trace(text)
    found = trace(text, step_seconds=100)
    assert lengths(found) == [100, 200, 150]
    assert pairs(found) == [{"gateway-a", "a-b"}] * 3
    assert "larger --step-seconds" in trace(text, step_seconds=1, direction="symmetric").warnings[0]
    with pytest.raises(InputError, match=r"within one step.*--step-seconds"):
        trace(text, step_seconds=1)


def test_a_link_that_its_sender_did_not_use_is_idle_and_not_dead():
    text = "time,src,dst,attempts,failures\n0,a,gateway,9,0\n5,b,a,9,1\n70,a,gateway,9,0\n"
    assert pairs(trace(text, step_seconds=60)) == [{"gateway-a", "a-b"}] * 2


def test_several_surveys_are_a_step_each():
    nodes = read_node_table(b"id,name,priority\nb,Barn,yes", "nodes")
    found = trace(plain(GOOD[:2]), plain(GOOD).replace("a,b", "A,b").replace("b,a", "b,A"), nodes=nodes)
    assert lengths(found) == [900, 900]
    assert any("15 minutes" in note for note in found.notes)
    assert [node.name for node in found.steps[0].network.nodes] == [None, None, "Barn"]
    assert (pairs(found), found.priority) == ([{"gateway-a"}, {"gateway-a", "a-b"}], ("b",))
    assert lengths(trace(plain(GOOD), plain(GOOD), step_seconds=60)) == [60, 60]


def test_one_survey_or_network_file_is_one_step():
    network = read_survey(plain(GOOD).encode(), "survey").network
    assert trace(plain(GOOD)).steps == trace(network.to_json()).steps == ((network, 900),)


@pytest.mark.parametrize("by_channel", [True, False])
def test_a_k7_step_is_a_round_over_all_channels(by_channel):
    turns = [(channel, ends) for channel in (11, 12) for ends in ("gateway,a", "a,gateway")]
    turns = turns if by_channel else sorted(turns, key=lambda turn: turn[1], reverse=True)
    rows = [
        f"2031-03-01 08:{minute}:0{n},{ends},{channel},-70,1,100"
        for minute in (10, 20, 30)
        for n, (channel, ends) in enumerate(turns)
    ]
    del rows[7], rows[-3:]
    found = trace(K7 + "\n".join(rows))
    assert lengths(found) == [600, 600]
    assert [step.network.links[0].failure for step in found.steps] == [0.005, 0.5**4]
    assert any("cut short" in note for note in found.notes)


@pytest.mark.parametrize(
    ("texts", "step_seconds", "said"),
    [
        (
            [timed([("2031-03-01", GOOD), ("soon", GOOD)])],
            None,
            "line 6: 'soon' in column 'time' is not a time",
        ),
        ([timed([(0, GOOD), ("", GOOD), (9, GOOD)])], None, "line 6: '' in column 'time' is not a time"),
        ([plain(GOOD)], 0, "--step-seconds"),
        ([], None, "at least one file"),
        ([plain(["gateway,a,1", *GOOD[2:]])], None, "no link to the base"),
    ],
)
def test_refusals(texts, step_seconds, said):
    with pytest.raises(InputError, match=said):
        trace(*texts, step_seconds=step_seconds)


@pytest.mark.parametrize(
    ("name", "steps", "nodes", "minutes"),
    [("tutornet-12h.csv.gz", 48, 40, 15), ("grenoble.k7.gz", 19, 50, 151)],
)
def test_measured_traces(field_data, name, steps, nodes, minutes):
    found = trace((field_data / "surveys" / name).read_bytes(), base="0")
    assert [len(step.network.nodes) for step in found.steps] == [nodes] * steps
    assert lengths(found) == pytest.approx([minutes * 60] * steps, abs=60)


def test_a_step_is_the_survey_with_every_link(field_data):
    files = [(field_data / "surveys" / f"tutornet-{n}.csv").read_bytes() for n in (1, 2, 3)]
    every_link = SurveyOptions(base="0", rule=SurveyRule(most_failure=1))
    expected = [read_survey(data, "survey", every_link).network for data in files]
    assert [step.network for step in trace(*files, base="0").steps] == expected


def test_health_reports_keep_an_idle_link():
    rows = "2031-03-01 08:00,a,gateway,,,1,9\n2031-03-01 08:00,b,a,,,1,9\n2031-03-01 08:15,a,gateway,,,1,9"
    found = trace(K7.replace('"location"', '"type": "HRNEIGHBORS", "site"') + rows)
    assert pairs(found) == [{"gateway-a", "a-b"}] * 2


def test_missing_rows_can_be_called_unknown():
    found = trace(timed([(0, GOOD), (60, GOOD), (120, GOOD[:2])]), missing_rows="unknown")
    assert pairs(found) == [{"gateway-a", "a-b"}] * 3


def test_a_trace_of_signal_strength_is_marked_as_estimated():
    found = trace("time,src,dst,rssi\n0,a,gateway,-60\n60,a,gateway,-88", signal="rssi")
    first, second = (step.network for step in found.steps)
    assert first.links[0].failure < 0.01 < 0.5 < second.links[0].failure
    assert "estimated" in second.description
