"""Signing a phone in: its address, its QR code, and its name in the events."""

import base64
import ipaddress

import pytest
from PIL import Image

from basestation.daemon import addresses
from basestation.daemon.addresses import outside_addresses
from tests.support.certificates import write_certificate
from tests.support.commanding import run_command
from tests.support.hosting import HostedRig
from tests.support.pictures import opened, scanned

# It only goes into QR codes: nothing connects to it.
ADDRESS = "https://station.example/mesh"


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with HostedRig(tmp_path_factory.mktemp("sign-ins")) as rig:
        rig.host()
        yield rig


def sign_in(rig, code):
    return rig.client(rig.client(code).call("POST", "/sessions")["token"])


def test_each_sign_in_has_a_name_of_its_own(rig):
    actors = []
    for body in ({"name": "Ada's phone"}, {"name": "Ada's phone"}, None, None):
        phone = sign_in(rig, rig.api.call("POST", "/sign-in-codes", body)["code"])
        phone.call("PUT", "/schedule", {})
        who, event = phone.read("/whoami"), rig.api.read("/events", kind="schedule-changed")["items"][0]
        assert who["name"] == (body["name"] if body else "console")
        assert event["actor"] == f"{who['name']} #{who['id']}"
        made = rig.api.read("/events", kind="token-created")["items"][0]
        assert (made["actor"], event["actor"] in made["message"]) == ("operator", True)
        actors.append(event["actor"])
    assert len(set(actors)) == 4


def test_signing_a_lost_phone_out_ends_the_codes_that_it_made(rig):
    lost, other = (sign_in(rig, rig.api.call("POST", "/sign-in-codes")["code"]) for _ in range(2))
    codes = [phone.call("POST", "/sign-in-codes")["code"] for phone in (lost, other)]
    assert run_command("tokens", "revoke", lost.read("/whoami")["id"], "--data-dir", rig.data_dir).code == 0
    assert [rig.client(code).post("/sessions").status_code for code in codes] == [401, 201]


def test_another_library_reads_the_link_from_the_picture_and_from_the_terminal(rig):
    made = rig.api.call("POST", "/sign-in-codes", {"address": f"{ADDRESS}/"})
    picture = opened(base64.b64decode(made["qr"].removeprefix("data:image/png;base64,")))
    assert scanned(picture) == made["url"] == f"{ADDRESS}/#code={made['code']}"

    *lines, url = run_command(
        "phone", "Ada", "--address", ADDRESS, "--data-dir", rig.data_dir
    ).text.splitlines()
    levels = [255 * (mark in lit) for line in lines for lit in ("█▀", "█▄") for mark in line]
    screen = Image.frombytes("L", (len(lines[0]), 2 * len(lines)), bytes(levels))
    assert scanned(screen.resize((screen.width * 6, screen.height * 6), Image.Resampling.NEAREST)) == url
    assert sign_in(rig, url.partition("#code=")[2]).read("/whoami")["name"] == "Ada"


def test_a_station_on_loopback_says_what_a_phone_needs(rig, monkeypatch):
    assert rig.api.read("/addresses")["items"] == []
    refused = run_command("phone", "Ada", "--data-dir", rig.data_dir)
    assert (refused.code, refused.out) == (1, "")
    assert 'listen = "0.0.0.0:8080"' in refused.err and "--address" in refused.err

    monkeypatch.setattr(rig.daemon, "listener", ("192.0.2.7", 8080))
    shown = run_command("phone", "Ada", "--data-dir", rig.data_dir)
    assert "http://192.0.2.7:8080/#code=" in shown.text and "not HTTPS" in shown.err


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        *(
            (f"http://{host}:8080", "the phone itself")
            for host in ("127.0.0.1", "localhost", "[::1]", "0.0.0.0")
        ),
        *(
            (text, "must be like")
            for text in ("", "station:8080", "javascript:alert(1)", "http://a:b@c", "http://[")
        ),
    ],
)
def test_an_address_that_cannot_work_is_refused(rig, address, cause):
    refusal = rig.api.post("/sign-in-codes", json={"address": address})
    assert (refusal.status_code, cause in refusal.json()["detail"]) == (422, True)


def test_addresses_follow_the_listener_and_the_certificate(tmp_path, monkeypatch):
    real = [ipaddress.ip_address(each) for each in addresses._interface_addresses()]
    assert any(each.is_loopback for each in real)

    certificate, _ = write_certificate(tmp_path, names=["*.example", "station.example"])
    monkeypatch.setattr(addresses, "_interface_addresses", lambda: ["127.0.0.1", "192.0.2.7"])
    assert outside_addresses("0.0.0.0", 80, None) == ["http://192.0.2.7:80"]
    assert outside_addresses("2001:db8::1", 80, None) == ["http://[2001:db8::1]:80"]
    assert outside_addresses("::", 443, certificate) == [
        "https://station.example:443",
        "https://192.0.2.7:443",
    ]
    assert outside_addresses("127.0.0.1", 443, certificate) == []
