"""Who may do what."""

import hashlib
import re

import httpx
import pytest
from fastapi.routing import iter_route_contexts

from basestation.api.app import create_app
from basestation.daemon import tokens
from basestation.facade import Facade
from tests.support.hosting import HostedRig, contents

PUBLIC = {"/", "/docs", "/healthz", "/openapi.json", "/favicon.ico", "/console"}


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with HostedRig(tmp_path_factory.mktemp("access")) as rig, pytest.MonkeyPatch.context() as patch:
        # These tests send hundreds of wrong tokens. test_guesses.py has the waits.
        patch.setattr("basestation.api.guesses.SECONDS_A_GUESS", 0)
        rig.host()
        yield rig


def every_route(daemon):
    """From the application itself, so that one left out of the OpenAPI document is found too."""
    for route in iter_route_contexts(create_app(Facade(daemon)).routes):
        for method in route.methods or {"GET"}:
            yield method, route.path


def make_token(api, role, name="someone"):
    return api.call("POST", "/tokens", {"name": name, "role": role})


def test_every_route_needs_the_right_role(rig):
    secrets = {role: make_token(rig.api, role)["token"] for role in ("read-only", "operator")}
    revoked = make_token(rig.api, "operator")
    rig.api.call("DELETE", f"/tokens/{revoked['id']}")
    secrets |= {"revoked": revoked["token"], "wrong": secrets["operator"][:-1], "none": None}
    secrets["code"] = rig.api.call("POST", "/sign-in-codes")["code"]

    routes = set(every_route(rig.daemon))
    documented = rig.api.get(f"{rig.url}/openapi.json").json()["paths"]
    assert {(method.upper(), path) for path in documented for method in documented[path]} < routes
    with httpx.Client(base_url=rig.url, trust_env=False, timeout=60) as client:
        # Swapping the code for a session uses it up, so that goes last.
        for method, path in sorted(routes, key=lambda route: route[1].endswith("/sessions")):
            refused = {}
            for who, secret in secrets.items():
                headers = {"Authorization": f"Bearer {secret}"} if secret else {}
                with client.stream(method, re.sub(r"{\w+}", "9999", path), headers=headers) as response:
                    if response.status_code in (401, 403):
                        refused[who] = response.status_code
            expected = {"none": 401, "wrong": 401, "revoked": 401}
            if not path.endswith("/sessions"):
                expected["code"] = 403
            if method != "GET" or "/tokens" in path:
                expected["read-only"] = 403
            if path == "/console":
                assert client.get("/console/missing.js").status_code == 404
            else:
                assert refused == ({} if path in PUBLIC else expected), f"{method} {path}"


@pytest.mark.parametrize(
    "path",
    [
        "/api/v1/no-such-route",
        "//api/v1/status",
        "/healthz/../api/v1/status",
        "/console/../api/v1/status",
        "/console/%2e%2e/settings.py",
        "/api/v1/status?token=token-for-tests",
    ],
)
def test_an_odd_path_opens_nothing(rig, path):
    with httpx.Client(trust_env=False, timeout=60) as client:
        assert client.get(rig.url, extensions={"target": path.encode()}).status_code in (401, 404)


@pytest.mark.parametrize(
    "header", [b"Bearer", b"Basic token-for-tests", b"token-for-tests", b"Bearer \xff\xfe"]
)
def test_a_malformed_header_is_refused_with_a_challenge(rig, header):
    response = rig.api.get("/status", headers={b"Authorization": header})
    assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert response.headers["Content-Type"] == "application/problem+json"


def test_a_token_is_shown_once_and_only_its_hash_is_stored(rig):
    made = make_token(rig.api, "operator", "Ada")
    stored = b"".join(contents(rig.data_dir).values())
    assert hashlib.sha256(made["token"].encode()).digest() in stored
    assert made["token"].encode() not in stored
    assert made["token"] not in rig.api.get("/tokens").text + rig.api.get("/events").text

    make_token(rig.client(made["token"]), "read-only")
    assert rig.api.read("/events", kind="token-created")["items"][0]["actor"] == "Ada"


def test_every_token_is_compared_in_constant_time_whichever_matches(rig, monkeypatch):
    first, last = (make_token(rig.api, "read-only")["token"] for _ in range(2))
    compare, compared = tokens.hmac.compare_digest, []
    monkeypatch.setattr(tokens.hmac, "compare_digest", lambda *pair: compared.append(pair) or compare(*pair))
    counts = set()
    for secret in (first, last, "wrong"):
        rig.daemon.tokens.identify(secret)
        counts.add(sum(hashlib.sha256(secret.encode()).digest() == given for _, given in compared))
    (count,) = counts
    assert count > len(rig.daemon.tokens.valid)


def test_revoking_a_token_ends_its_stream(rig):
    made = make_token(rig.api, "read-only")
    with rig.client(made["token"]).stream("GET", "/readings/stream") as stream:
        lines = stream.iter_lines()
        assert next(lines) == ": open"
        rig.api.call("DELETE", f"/tokens/{made['id']}")
        assert next(filter(None, lines), None) is None
    assert rig.api.delete(f"/tokens/{made['id']}").status_code == 404


@pytest.mark.parametrize("name", ["station", "policy", "", "two\nlines", "x" * 101])
def test_a_name_cannot_pass_for_the_station_or_break_a_log(rig, name):
    response = rig.api.post("/tokens", json={"name": name})
    assert response.status_code == 422
    assert response.json()["detail"].startswith("name: ")


def test_a_sign_in_code_works_once_and_codes_and_sessions_expire(rig, monkeypatch):
    code = rig.client(rig.api.call("POST", "/sign-in-codes")["code"])
    assert rig.client(code.call("POST", "/sessions")["token"]).read("/whoami")["role"] == "operator"
    assert code.post("/sessions").status_code == 401

    monkeypatch.setattr(tokens, "SESSION_SECONDS", -1)
    session = rig.client(rig.api.call("POST", "/sign-in-codes")["code"]).call("POST", "/sessions")
    assert rig.client(session["token"]).get("/whoami").status_code == 401
    monkeypatch.setattr(tokens, "CODE_SECONDS", -1)
    assert rig.client(rig.api.call("POST", "/sign-in-codes")["code"]).post("/sessions").status_code == 401


def test_answers_forbid_framing_sniffing_and_foreign_scripts(rig):
    for response in (rig.api.get("/status"), rig.client("wrong").get("/status")):
        assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]
        assert response.headers["X-Content-Type-Options"] == "nosniff"
        assert response.headers["Cache-Control"] == "no-store"
