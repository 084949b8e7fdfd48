"""Names in messages, and the folding of events that repeat."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from basestation.station.state.names import named
from basestation.station.state.repeats import IN_A_ROW, SECONDS_TO_EARN_ONE, Repeats

NAMES = {"0001": "Room 0002", "0002": r"Nave \1", "1200": "Attic"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("No longer heard: 0001, 0003.", "No longer heard: Room 0002 (0001), 0003."),
        ("Link 0000-0002 is down", r"Link 0000 to Nave \1 (0002) is down"),
        ("Link 0000-0003 is down", "Link 0000-0003 is down"),
        ("Node 1200 found 1200 links", "Attic (1200) found 1200 links"),
        ("fragility 0.0001 in /data/0001", "fragility 0.0001 in /data/0001"),
    ],
)
def test_ids_are_named_and_numbers_are_not(text, expected):
    assert named(text, NAMES.get) == expected


@given(st.lists(st.tuples(st.sampled_from(["up", "down"]), st.integers(0, 3000)), min_size=1, max_size=80))
def test_folding_bounds_the_log_loses_no_count_and_ends_on_the_truth(history):
    repeats, logged, seconds = Repeats(), [], 0
    for kind, wait in history:
        seconds += wait
        logged += repeats.offer("link", kind, kind, seconds) + repeats.due(seconds)
    logged += repeats.due(seconds + SECONDS_TO_EARN_ONE)
    assert sum(times for _, times in logged) == len(history) and logged[-1][0] == history[-1][0]
    assert len(logged) <= 4 * (IN_A_ROW + 1 + seconds / SECONDS_TO_EARN_ONE)
