"""Finding a station, what is sent where, TLS, and losing the station."""

import json
import socket
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from basestation.cli.client import location, waiting
from rigs.processes import TOKEN, Process, Rig
from tests.support.commanding import run_command

MANUAL = {"mode": "manual", "max_fragility": None, "min_lifetime_years": None}


class Listener(HTTPServer):
    """Notes the tokens that it is sent. It gives its answers in turn, the last for ever; None hangs up."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.tokens, self.bodies, self.answers = [], [], [(200, MANUAL)]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.tokens.append(self.headers["Authorization"].removeprefix("Bearer "))
        server.bodies.append(self.rfile.read(int(self.headers.get("Content-Length", 0))))
        if answer := server.answers.pop(0) if server.answers[1:] else server.answers[0]:
            self.send_response(answer[0])
            self.end_headers()
            self.wfile.write(answer[1] if isinstance(answer[1], bytes) else json.dumps(answer[1]).encode())

    do_POST = do_PUT = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture
def listen():
    listeners = []

    def start(data_dir=None, token="on-disk"):
        listeners.append(listener := Listener())
        threading.Thread(target=listener.serve_forever, args=(0.01,)).start()
        if data_dir:
            data_dir.mkdir(exist_ok=True)
            (data_dir / "url").write_text(f"{listener.url}\n")
            (data_dir / "token").write_text(f"{token}\n")
        return listener

    yield start
    for listener in listeners:
        listener.shutdown()
        listener.server_close()


@pytest.fixture
def usual_dirs(tmp_path, monkeypatch):
    own, system = tmp_path / "own", tmp_path / "system"
    monkeypatch.setattr(location, "SYSTEM_DATA_DIR", system)
    loaded = location.data_dirs
    monkeypatch.setattr(
        location,
        "data_dirs",
        lambda settings: found if len(found := loaded(settings)) == 1 else [own, found[1]],
    )
    return own, system


def test_the_users_station_is_found_before_the_systems(listen, usual_dirs, tmp_path):
    own, system = usual_dirs
    missing = run_command("policy")
    assert (missing.code, f"{own} or {system}" in missing.err) == (3, True)
    systems = listen(system, "systems")
    assert run_command("policy").code == 0
    users = listen(own, "users")
    assert run_command("policy").code == 0
    assert run_command("policy", "--data-dir", tmp_path / "elsewhere").code == 3
    assert (systems.tokens, users.tokens) == (["systems"], ["users"])


def test_a_token_on_disk_goes_only_to_the_address_beside_it(listen, usual_dirs):
    station, other = listen(usual_dirs[1]), listen()
    for flags in ([], ["--data-dir", usual_dirs[1]]):
        refused = run_command("policy", "--url", other.url, *flags)
        assert (refused.code, "--token" in refused.err) == (4, True)
    assert run_command("policy", "--url", f"{station.url}/elsewhere").code == 4
    assert run_command("policy", "--url", f"{station.url}/api/v1/").code == 0
    assert run_command("policy", "--url", other.url, "--token", "given").code == 0
    assert (station.tokens, other.tokens) == (["on-disk"], ["given"])


def test_the_data_dir_flag_outranks_another_stations_variables(listen, tmp_path, monkeypatch):
    meant, other = listen(tmp_path), listen()
    monkeypatch.setenv("BASESTATION_URL", other.url)
    monkeypatch.setenv("BASESTATION_TOKEN", "others")
    assert run_command("policy", "--data-dir", tmp_path).code == 0
    assert (meant.tokens, other.tokens) == (["on-disk"], [])


def test_a_local_station_is_never_reached_through_a_proxy(listen, tmp_path, monkeypatch):
    station, proxy = listen(tmp_path), listen()
    for variable in ("http_proxy", "HTTP_PROXY", "all_proxy"):
        monkeypatch.setenv(variable, proxy.url)
    for variable in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(variable, raising=False)
    run_command("policy", "--data-dir", tmp_path)
    run_command("policy", "--url", station.url, "--token", "given")
    assert (station.tokens, proxy.tokens) == (["on-disk", "given"], [])


@pytest.mark.parametrize(
    "url", ["127.0.0.1:1", "ftp://h", "http://", "http://h:port", "http://[", "http://a:secret@"]
)
def test_a_wrong_url_is_refused_and_not_repeated(url):
    refused = run_command("status", "--url", url, "--token", "given")
    assert (refused.code, refused.err.startswith("error: --url: "), "secret" in refused.err) == (
        2,
        True,
        False,
    )


def test_a_station_that_has_died_is_unreachable(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        (tmp_path / "url").write_text(f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert run_command("status", "--data-dir", tmp_path).code == 4
        (tmp_path / "token").write_text("on-disk")
        outcome = run_command("status", "--data-dir", tmp_path)
    assert (outcome.code, f"recorded in {tmp_path}" in outcome.err) == (3, True)


@pytest.mark.parametrize(
    ("answer", "code", "message"),
    [
        ((200, b"<html>"), 3, "is not a station"),
        ((404, {"detail": "Not Found"}), 3, "is not a station"),
        ((302, b""), 3, "is not a station"),
        (None, 3, "it may have carried out the request"),
        ((503, {"status": 503, "detail": "disk\x1b[2J full"}), 1, "disk\\x1b[2J full"),
    ],
)
def test_other_answers(listen, tmp_path, answer, code, message):
    listen(tmp_path).answers = [answer]
    outcome = run_command("policy", "manual", "--data-dir", tmp_path)
    assert (outcome.code, message in outcome.err) == (code, True)


def test_an_automatic_policy_is_sent_with_its_limit(listen, tmp_path):
    station, wanted = listen(tmp_path), {"mode": "most-robust", "min_lifetime_years": 4}
    station.answers = [(200, MANUAL | wanted)]
    outcome = run_command("policy", "most-robust", "--min-lifetime-years", 4, "--data-dir", tmp_path)
    assert "a life of at least 4 years" in outcome.text
    assert json.loads(station.bodies[0]) == wanted


def test_waiting_outlasts_a_lost_station_but_not_for_ever(listen, tmp_path, monkeypatch):
    monkeypatch.setattr(waiting, "RETRY_SECONDS", 0.01)
    station = listen(tmp_path)
    partial = {"id": 1, "state": "partial", "confirmed": 1, "total": 2}
    words = ["deployments", "show", 1, "--wait", "--json", "--data-dir", tmp_path]
    station.answers = [None, None, (200, partial)]
    outcome = run_command(*words)
    assert (outcome.code, json.loads(outcome.out), "keeps trying" in outcome.err) == (5, partial, True)
    station.answers = [None]
    monkeypatch.setattr(waiting, "PATIENCE_SECONDS", 0.05)
    assert run_command(*words).code == 3


def write_certificate(folder, name):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    day = timedelta(days=1)
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), False)
    pem, paths = serialization.Encoding.PEM, (folder / f"{name}.pem", folder / f"{name}.key")
    paths[0].write_bytes(certificate.sign(key, hashes.SHA256()).public_bytes(pem))
    paths[1].write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return paths


@pytest.mark.slow
def test_a_station_with_tls_and_no_gateway_is_followed_across_a_crash(tmp_path):
    certificate, key = write_certificate(tmp_path, "station.test")
    strangers, _ = write_certificate(tmp_path, "stranger.test")
    with Rig(tmp_path) as rig:
        url = rig.serve("--tls-certificate", certificate, "--tls-key", key).url
        local = ["--data-dir", rig.data_dir]
        trusting = [*local, "--tls-certificate", certificate]
        words, variables = (
            ["events", "-f", "--json", *local],
            {"BASESTATION_TLS_CERTIFICATE": str(certificate)},
        )
        follower = rig.enter_context(Process(words, tmp_path / "events.log", variables))

        another_name = ["--url", url, "--token", TOKEN, "--tls-certificate", certificate]
        for flags in (local, [*local, "--tls-certificate", strangers], another_name):
            refused = run_command("status", *flags)
            assert (refused.code, "is not trusted" in refused.err) == (4, True)
        assert "not a PEM certificate" in run_command("status", *local, "--tls-certificate", key).err
        unhealthy = run_command("status", *trusting)
        assert (unhealthy.code, "error: No gateway" in unhealthy.out) == (6, True)
        for noun in ("nodes", "links", "optimisations", "deployments", "readings", "weak-spots", "token"):
            assert run_command(noun, *trusting).code == 0, noun
        for verb in ("front", "deploy", "rollback", "discover", "reoptimise"):
            assert run_command(verb, *trusting).code == 1, verb

        assert "no optimisation is running" in run_command("optimisations", "cancel", *trusting).err

        run_command("token", "create", "before\u2028", *trusting)
        follower.wait_until(lambda: "before" in follower.output, "the event before the crash")
        rig.station.kill()
        rig.serve("--tls-certificate", certificate, "--tls-key", key)
        run_command("token", "create", "afterwards", *trusting)
        follower.wait_until(lambda: "afterwards" in follower.output, "the event after the crash")
        followed = [json.loads(line) for line in follower.output.splitlines() if line.startswith("{")]
        assert followed == run_command("events", "--json", *trusting).json[: len(followed)]
        assert "The station is back" in follower.output


def test_help_loads_nothing_heavy():
    program = "import sys, basestation.cli.app; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert not {"httpx", "numpy", "sqlalchemy", "fastapi", "cryptography"} & set(loaded.stdout.split())
