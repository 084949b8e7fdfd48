"""Current values, history and spreadsheets, through the API and the commands."""

import csv
import gzip
import io
import subprocess
from datetime import UTC, datetime
from xml.etree import ElementTree

import pytest

from rigs.processes import wait_for
from tests.support.commanding import run_command
from tests.support.hosting import SMALL_SITE, HostedRig
from tests.support.readings import take

# In London the clocks went back an hour later, so both this and the time an hour on were 01:30.
NIGHT = datetime(2025, 10, 26, 0, 30, tzinfo=UTC).timestamp()
THAT_DAY = {"since": "2025-10-26T00:00:00Z", "until": "2025-10-27T00:00:00Z"}
NAME = '=Café; "east", 1'


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with HostedRig(tmp_path_factory.mktemp("history")) as rig:
        rig.simulate(SMALL_SITE, speed=300)
        rig.runner.inject("impossible-values c")
        api = rig.host()
        api.wait_for_discovery()
        for node, name in (("0001", NAME), ("0002", "3.10")):
            api.call("PATCH", f"/nodes/{node}", {"name": name})
        with rig.daemon.command() as station:
            take(station, "0001", NIGHT + 3600, {1: -2.5, 2: 655, 7: 120})
            take(station, "0001", NIGHT, {1: 20.125, 2: 50})
            take(station, "0002", NIGHT + 60, {1: 18})
            take(station, "0001", NIGHT + 120, {1: 21.125, 2: 52})
        wait_for(lambda: all(len(each["values"]) > 1 for each in api.read("/readings/current")["items"]))
        assert run(rig, "channels", "set", 7, "--name", "Light", "--unit", "lx").code == 0
        yield rig


def run(rig, *words):
    return run_command(*words, "--data-dir", rig.data_dir)


def sheet(rig, **query):
    answer = rig.api.get("/readings/spreadsheet.csv", params=THAT_DAY | {"zone": "Europe/London"} | query)
    assert answer.status_code == 200, answer.text
    return answer.content


def rows_of(content, **dialect):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig")), **dialect))


def test_current_values_are_held_to_their_bands_unless_in_doubt(rig):
    assert "at least 200 °C" in run(rig, "channels", "band", "temperature", "--low", 200).text
    assert run(rig, "channels", "band", 1, "--node", "3.10", "--high", 200).code == 0
    firsts = [sensor["values"][0] for sensor in rig.api.read("/readings/current")["items"]]
    assert [(each["outside"], each["doubt"]) for each in firsts] == [
        ("below", None),
        (None, None),
        (None, "impossible"),
    ]
    assert [row["node"] for row in run(rig, "current", "--outside", "--json").json] == ["0001"]
    assert run(rig, "channels", "band", 1, "--node", "3.10", "--as-site").code == 0
    assert run(rig, "current", "--outside").text.count("too low") == 2
    assert "120 lx" in run(rig, "current", "--sort", "-value").text
    assert run(rig, "channels", "band", 1, "--none", "--json").json == {"low": None, "high": None}
    assert "No value is outside" in run(rig, "current", "--outside").text
    assert [each["key"] for each in run(rig, "channels", "--json").json][2:] == ["channel_7"]


def test_history_has_gaps_and_no_value_in_doubt(rig):
    found = rig.api.read("/nodes/0001/readings", **THAT_DAY, step="hour")
    temperature, humidity, light = found["curves"]
    assert temperature["mean"] == [20.625, -2.5, None] and temperature["most"] == [21.125, -2.5, None]
    assert (humidity["readings"], light["channel"]["unit"]) == ([2, 0], "lx")
    found = rig.api.read("/nodes/0001/readings", **THAT_DAY)
    assert found["step"] == "report" and [*filter(None, found["curves"][1]["mean"])] == [50, 52]
    assert [curve["times"] for curve in rig.api.read("/nodes/0003/readings")["curves"]] == [[], []]
    text = run(rig, "history", NAME, "--since", THAT_DAY["since"], "--until", THAT_DAY["until"]).text
    assert "20.625 °C" in text and "gap: no readings" in text


def test_a_day_whose_readings_have_expired_is_drawn_from_its_hours(rig, monkeypatch):
    monkeypatch.setattr("basestation.store.queries.oldest_reading_time", lambda _: NIGHT + 7200)
    assert rig.api.read("/nodes/0001/readings", **THAT_DAY)["step"] == "hour"


def test_a_spreadsheet_has_a_row_to_a_report_or_an_hour(rig, tmp_path, monkeypatch):
    doubt = "Humidity 655.0 (cannot be true)"
    assert rows_of(sheet(rig)) == [
        ["Time", "Time zone", "Sensor", "Id", "Temperature (°C)", "Humidity (%RH)", "Light (lx)", "Left out"],
        ["2025-10-26 01:30:00", "UTC+01:00", f"'{NAME}", "#0001", "20.125", "50.0", "", ""],
        ["2025-10-26 01:31:00", "UTC+01:00", "'3.10", "#0002", "18.0", "", "", ""],
        ["2025-10-26 01:32:00", "UTC+01:00", f"'{NAME}", "#0001", "21.125", "52.0", "", ""],
        ["2025-10-26 01:30:00", "UTC+00:00", f"'{NAME}", "#0001", "-2.5", "", "120.0", doubt],
    ]
    hourly = rows_of(sheet(rig, step="hour", node="0001", decimal="comma"), delimiter=";")
    assert [row[2:7] for row in hourly] == [
        ["Sensor", "Id", "Temperature mean (°C)", "Temperature lowest (°C)", "Temperature highest (°C)"],
        [f"'{NAME}", "#0001", "20,625", "20,125", "21,125"],
        [f"'{NAME}", "#0001", "-2,5", "-2,5", "-2,5"],
    ]
    monkeypatch.setenv("TZ", "Asia/Kolkata")
    span = "--since", THAT_DAY["since"], "--until", THAT_DAY["until"]
    assert run(rig, "spreadsheet", tmp_path / "day.csv", *span).code == 0
    assert rows_of((tmp_path / "day.csv").read_bytes())[1][:2] == ["2025-10-26 06:00:00", "UTC+05:30"]


def test_an_export_says_when_single_reports_begin_later_than_it(rig):
    def remarks(*flags):
        return run(rig, "spreadsheet", "-", "--node", "0002", *flags).err

    assert "--step hour exports the earlier days" in remarks("--since", "2020-01-01")
    assert "--step hour" not in remarks("--since", "2020-01-01", "--step", "hour")
    assert "--step hour" not in remarks("--since", "2999-01-01", "--until", "2999-01-02")


def test_a_battery_list_keeps_its_sensors_apart_in_a_spreadsheet(rig):
    fetched = rig.api.get("/batteries.csv?before=2400-01-01").content
    printed = run(rig, "batteries", "--before", "2400-01-01", "--csv").text.encode()
    for content in (fetched, printed):
        assert {row[1] for row in rows_of(content)} == {"name", f"'{NAME}", "'3.10", "Node 0003"}


def test_gnumeric_reads_times_as_times_and_names_as_text(rig, tmp_path, need_tool):
    (tmp_path / "day.csv").write_bytes(sheet(rig))
    command = [need_tool("ssconvert"), "day.csv", "day.gnumeric"]
    subprocess.run(command, cwd=tmp_path, check=True, env={"LC_ALL": "C.UTF-8", "HOME": str(tmp_path)})
    book = ElementTree.fromstring(gzip.decompress((tmp_path / "day.gnumeric").read_bytes()))
    kinds = {"40": float, "60": str}
    cells = {
        (int(cell.get("Row")), int(cell.get("Col"))): kinds[cell.get("ValueType")](cell.text)
        for cell in book.iterfind(".//{*}Cell")
    }
    days_since_1900 = (datetime(2025, 10, 26, 1, 30) - datetime(1899, 12, 30)).total_seconds() / 86400
    assert cells[1, 0] == pytest.approx(days_since_1900, abs=1e-6)
    wanted = {
        (0, 0): "Time",
        (0, 4): "Temperature (°C)",
        (1, 2): NAME,
        (2, 2): "3.10",
        (1, 3): "#0001",
        (4, 4): -2.5,
    }
    assert {place: cells[place] for place in wanted} == wanted


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("channels", "band", "humidity", "--low", 60, "--high", 40), "must be below"),
        (("channels", "band", "pressure", "--low", 1), "'Temperature', 'Humidity', 'Light'"),
        (("channels", "band", 2), "give --low and --high"),
        (("channels", "set", 1, "--unit", "°F"), "--unit: sensors always send"),
        (("history", "0001", "--since", "30d", "--step", "report"), "at most 7 days"),
        (("history", "0000"), "no sensor 0000"),
        (("spreadsheet", "out.xlsx"), "end the name in .csv"),
    ],
)
def test_a_mistake_is_named(rig, words, cause):
    refused = run(rig, *words)
    assert refused.code and cause in refused.err


@pytest.mark.parametrize(
    "query", ["zone=Europe", "zone=", "since=0001-01-01", "since=2999-01-01&until=2025-01-01"]
)
def test_a_span_or_zone_that_makes_no_sense_is_refused(rig, query):
    for path in ("/nodes/0001/readings", "/readings/spreadsheet.csv"):
        assert rig.api.get(f"{path}?{query}").status_code == 422
