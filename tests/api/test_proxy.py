"""The station behind a real nginx that asks for a password."""

import httpx
import pytest

from rigs.browser import Tab, chromium
from rigs.processes import TOKEN
from tests.support.commanding import run_command
from tests.support.hosting import SMALL_SITE, HostedRig
from tests.support.servers import free_port, nginx

LOGIN = "ada", "p@ss/w#rd"


@pytest.fixture(scope="module")
def rig(tmp_path_factory, need_tool):
    with HostedRig(tmp_path_factory.mktemp("proxy")) as rig:
        rig.host()
        rig.proxy_url = rig.enter_context(nginx(need_tool("nginx"), rig.folder, rig.url, *LOGIN))
        yield rig


@pytest.fixture
def client(rig):
    options = {"auth": LOGIN, "headers": {"X-Basestation-Token": TOKEN}, "trust_env": False}
    with httpx.Client(base_url=rig.proxy_url, timeout=10, **options) as client:
        yield client


def test_an_event_comes_through_at_once(client):
    with client.stream("GET", "/api/v1/events/stream") as stream:
        client.post("/api/v1/tokens", json={"name": "proxied"}).raise_for_status()
        assert "proxied" in next(line for line in stream.iter_lines() if line.startswith("data:"))


@pytest.mark.parametrize(
    "path", ["/healthz", "/", "/metrics", "/api/v1/status", "/api/v1/readings.csv", "/api/v1/events/stream"]
)
def test_head_is_answered_wherever_get_is(rig, client, path):
    assert client.head(path).status_code == 200
    # On one connection, which an answer that never ended would block.
    for _ in range(2):
        answer = rig.api.head(f"{rig.url}{path}")
        assert (answer.status_code, answer.content) == (200, b"")


def test_the_address_of_a_new_optimisation_leads_to_it(client):
    made = client.post("/api/v1/optimisations", json={"network": SMALL_SITE.to_dict(), "evaluations": 1})
    assert client.get(str(made.url.join(made.headers["Location"]))).json()["id"] == made.json()["id"]


def test_a_password_alone_is_told_how_to_add_a_token(client):
    del client.headers["X-Basestation-Token"]
    refusal = client.get("/api/v1/status")
    assert (refusal.status_code, "X-Basestation-Token" in refusal.json()["detail"]) == (401, True)
    assert client.head("/api/v1/status").status_code == 401


def test_a_command_says_who_refuses_it(rig, tmp_path, need_tool):
    def status(url, login, token=TOKEN):
        outcome = run_command("status", "--url", url.replace("://", f"://{login}"), "--token", token)
        assert "w#rd" not in outcome.out + outcome.err
        return outcome.code, outcome.err

    login = f"{':'.join(LOGIN)}@"
    for given, token, words in (
        ("", TOKEN, "wants a user and password"),
        ("ada:w#rd@", TOKEN, "refuses this user and password"),
        (login, "wrong", "does not know this token"),
    ):
        code, said = status(rig.proxy_url, given, token)
        assert (code, words in said) == (4, True), said
    assert (
        run_command("policy", "--url", rig.proxy_url.replace("://", f"://{login}"), "--token", TOKEN).code
        == 0
    )
    with nginx(need_tool("nginx"), tmp_path, f"http://127.0.0.1:{free_port()}", *LOGIN) as url:
        code, said = status(url, login)
    assert (code, "no station behind it" in said) == (3, True)


@pytest.mark.slow
def test_the_console_signs_in(rig, need_tool):
    login = dict(zip(("username", "password"), LOGIN, strict=True))
    with (
        chromium(need_tool("chromium")) as browser,
        Tab(browser, rig.proxy_url, http_credentials=login) as tab,
    ):
        tab.sign_in(TOKEN, "events").get_by_text("The station has started").wait_for()
        assert tab.problems == []
