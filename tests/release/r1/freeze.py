"""Made data/, but for network.json and vectors.json, with the release's code. A record, never to be rerun.

python -m tests.release.r1.freeze
"""

import json
import shutil
import tempfile
from pathlib import Path

from basestation import routing
from basestation.settings import Settings
from firmware_protocol.framing import encode_frame
from firmware_protocol.messages import Downlink, Uplink, encode_message
from tests.release import today
from tests.release.r1.comparing import describe_names
from tests.release.r1.running import COMMAND, DATA, KEY, TOKEN, Process, basestation, frozen, serve

NAMES = [
    *routing.__all__,
    *(
        f"{model}.{method}"
        for model in ("Network", "Front")
        for method in ("from_json", "to_json", "to_dict")
    ),
    "Front.choose",
]
OTHER_NAMES = "baselines:least_cost_tree baselines:braided generate:museum_site generate:random_network"
# Read, but never opened or connected to.
SETTINGS_WITH_NO_DEFAULT = {
    "data_dir": "data",
    "serial": "gateway",
    "capture": "capture.txt",
    "network_id": 7,
    "network_key": KEY,
    "previous_network_key": KEY[::-1],
    "url": "http://127.0.0.1:8080",
    "token": TOKEN,
    "tls_certificate": "certificate.pem",
    "tls_key": "key.pem",
    "mqtt_url": "mqtt://127.0.0.1:1883",
}
# What is worked out on being asked for, and so may be corrected.
NODE_FORECASTS = "state charge_mah years_left replace_by delivery expected_delivery"
LINK_ESTIMATES = "state failure failure_low failure_high samples load"


def write(name, value):
    """An entry a line, to stay both small and readable."""
    lines = (f"{json.dumps(key)}: {json.dumps(each, ensure_ascii=False)}" for key, each in value.items())
    (DATA / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def live(folder):
    """Returns the secret of a token that it has made."""
    simulate = [*COMMAND, "simulate", DATA / "network.json", "--link", "gateway", "--speed", "120"]
    with (
        Process(folder, "simulator", simulate, network_key=KEY),
        serve(folder, token=TOKEN, network_key=KEY) as station,
    ):
        station.discover()
        station.call(
            "PATCH", "/nodes/0001", {"name": "Crypt, café side", "priority": True, "battery_mah": 2600}
        )
        station.call("PATCH", "/nodes/0004", {"name": "Vestry", "x": 4.5, "y": -3, "never_relay": True})
        secret = station.call("POST", "/tokens", {"name": "wall display", "role": "read-only"})["token"]
        revoked = station.call("POST", "/tokens", {"name": "old laptop", "role": "operator"})
        station.call("DELETE", f"/tokens/{revoked['id']}")
        job = station.optimise(evaluations=60, points=3, min_share=0.1, seed=1)
        station.deploy(optimisation=job, point="knee")
        station.deploy(optimisation=job, point="most-robust")
        station.deploy(rollback=1)
        station.optimise(evaluations=20, points=2, network=frozen("network.json"))

        # A ban on a link in use fires a trigger and gets a recommendation. The policy then pushes.
        station.call("PATCH", "/links/0002/0003", {"banned": True})
        station.wait(
            "/optimisations", lambda page: (job := page["items"][0])["cause"] == "failure" and job["finished"]
        )
        station.call("PUT", "/policy", {"mode": "longest-life", "max_fragility": 0.5})
        station.wait("/deployments", lambda page: page["items"][0]["id"] > 3 and page["items"][0]["finished"])
        station.call("PUT", "/schedule", {"cron": "0 3 29 2 *"})
        station.wait("/nodes/0001/history", lambda history: history["periods"])
        station.call("PATCH", "/nodes/0002", {"name": "Nave", "battery_mah": 1300})
    return secret


def without(fields, item):
    return {name: value for name, value in item.items() if name not in fields.split()}


def stored_facts(station, last_event):
    paths = ["/policy", "/tokens", "/discoveries", "/optimisations", "/deployments", "/readings?limit=1000"]
    facts = {path: station.get(path) for path in paths}
    facts["/events?limit=1000"] = {
        "items": [each for each in station.get("/events?limit=1000")["items"] if each["id"] <= last_event]
    }
    facts["/schedule"] = without("next_run", station.get("/schedule"))
    facts["/links"] = {"items": [without(LINK_ESTIMATES, link) for link in station.get("/links")["items"]]}
    for node in station.get("/nodes")["items"]:
        path = f"/nodes/{node['id']}"
        facts[path] = without(NODE_FORECASTS, station.get(path))
        facts[f"{path}/history"] = station.get(f"{path}/history")
    for job in facts["/optimisations"]["items"]:
        for path in (f"/optimisations/{job['id']}/{part}" for part in ("network", "front?routes=true")):
            facts[path] = station.get(path)
    for deployment in facts["/deployments"]["items"]:
        path = f"/deployments/{deployment['id']}?routes=true"
        facts[path] = station.get(path)
    return facts


def freeze_station(folder):
    secret = live(folder)
    basestation("backup", DATA / "backup.tar.gz", "--data-dir", folder / "data")
    shutil.copyfile(folder / "data/station.sqlite3", DATA / "station.sqlite3")
    with serve(folder) as station:
        started = station.get("/events?kind=station-started&limit=1")["items"][0]
        write("answers.json", stored_facts(station, started["id"] - 1))
        write("openapi.json", station.client.get(f"{station.url}/openapi.json").json())
    write("tokens.json", {"wall display": secret})


def freeze_capture():
    """Every message vector, and every packet vector inside a message."""
    vectors = frozen("vectors.json")
    messages = [bytes.fromhex(each["bytes"]) for each in vectors["messages"]]
    for packet in (bytes.fromhex(each["bytes"]) for each in vectors["packets"]):
        messages.append(
            encode_message(Downlink((), packet) if packet[0] & 0x80 else Uplink(9, 8, (), packet), 0)
        )
    lines = (f"{number}.000 < {encode_frame(each).hex()}\n" for number, each in enumerate(messages))
    text = "".join(
        line.replace("<", ">") if each[0] in (0x01, 0x04, 0x82) else line
        for line, each in zip(lines, messages, strict=True)
    )
    (DATA / "capture.txt").write_text("# basestation capture 1\n" + text)
    (DATA / "decoded.txt").write_text(basestation("decode", DATA / "capture.txt"))


if __name__ == "__main__":
    names = [f"basestation.routing:{name}" for name in NAMES]
    write(
        "names.json", describe_names(names + [f"basestation.routing.{name}" for name in OTHER_NAMES.split()])
    )
    write("commands.json", today.commands())
    write("settings.json", Settings().model_dump(mode="json") | SETTINGS_WITH_NO_DEFAULT)
    basestation(
        "optimise", DATA / "network.json", "--evaluations", 100, "--points", 4, "--out", DATA / "front.json"
    )
    (DATA / "routes.csv").write_text(
        basestation("export", "routes", DATA / "front.json", "--network", DATA / "network.json")
    )
    freeze_capture()
    with tempfile.TemporaryDirectory() as scratch:
        freeze_station(Path(scratch))
