"""Alerts from a real station to a real mail server and webhook."""

import io
import logging
import socket
import tarfile
import time
from urllib.parse import quote

import pytest

from basestation.daemon import notices
from basestation.daemon.alerts import dispatcher, services
from basestation.daemon.alerts.messages import Message
from basestation.daemon.alerts.watch import SHORTEST_PAUSE_SECONDS
from basestation.errors import InputError, StorageError
from rigs.processes import wait_for
from tests.support.commanding import run_command
from tests.support.hosting import SMALL_SITE, HostedRig
from tests.support.recipients import MAIL_PASSWORD, Webhook, mail_server
from tests.support.servers import free_port

PATH = "/alert-destinations"
GATEWAY = "The gateway is lost, so no readings arrive."
DISK = "The station's disk is nearly full."


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatcher, "FIRST_RETRY_SECONDS", 0.1)
    monkeypatch.setattr(dispatcher, "LONGEST_RETRY_SECONDS", 0.2)
    monkeypatch.setattr(dispatcher, "STOP_SECONDS", 0.2)
    with HostedRig(tmp_path) as rig:
        rig.hook = rig.enter_context(Webhook())
        rig.run = lambda *words: run_command("alerts", *words, "--data-dir", rig.data_dir)
        yield rig


@pytest.fixture
def log(caplog):
    """All that a station could print. pytest's own capture also taps loggers that print nothing."""
    handler = logging.StreamHandler(io.StringIO())
    # The test's mail server logs the password.
    caplog.set_level(logging.CRITICAL, "mail.log")
    caplog.set_level(logging.DEBUG)
    logging.root.addHandler(handler)
    yield handler.stream
    logging.root.removeHandler(handler)


def mail_url(port, password=MAIL_PASSWORD):
    login = f"station:{quote(password, safe='')}"
    return f"mailto://{login}@127.0.0.1:{port}?from=station@museum.example&to=duty@museum.example"


def first(api, condition):
    return api.wait(PATH, lambda now: condition(now["items"][0]))["items"][0]


@pytest.mark.slow
def test_a_dead_sensor_is_told_once_by_name_and_once_when_it_is_back(rig):
    rig.simulate(SMALL_SITE, speed=600)
    api = rig.host(alert_delay_seconds=0)
    api.wait_for_discovery()
    api.call("PATCH", "/nodes/0003", {"name": "Café <b>crypt</b>"})
    assert "go to Chat (JSON)" in rig.run("add", "Chat", rig.hook.url, "--about", "sensors").text
    rig.runner.inject("kill-node c")
    wait_for(lambda: rig.hook.received)
    first(api, lambda chat: not chat["waiting"])
    rig.stop()
    api = rig.host(alert_delay_seconds=0)
    api.wait_for_discovery()
    rig.runner.inject("revive-node c")
    wait_for(lambda: len(rig.hook.received) > 1)
    cause = "Café <b>crypt</b> (0003) has gone silent."
    assert rig.hook.titles == [cause, f"Cleared: {cause}"]
    assert [message["type"] for message in rig.hook.received] == ["warning", "success"]
    assert "Check that it is there and has power." in rig.hook.received[0]["message"]
    assert rig.hook.paths == {"/hook/SECRETPATH?key=SECRETKEY"}


def test_alerts_outlast_a_dead_mail_server_a_restart_and_a_wrong_password(rig, monkeypatch, log):
    port, api = free_port(), rig.host(alert_delay_seconds=0)
    api.call("POST", PATH, {"name": "Duty", "url": mail_url(port, "hunter2-wrong")})
    assert "refuses the connection" in first(api, lambda duty: duty["error"])["error"]
    assert "alerts:1" in [notice["key"] for notice in api.read("/status")["notices"]]
    with monkeypatch.context() as patch:
        patch.setattr(notices, "LEAST_FREE_BYTES", 1e30)
        first(api, lambda duty: duty["waiting"] == 2)
    first(api, lambda duty: duty["waiting"] == 3)
    rig.stop()

    api = rig.host(alert_delay_seconds=0)
    with mail_server(port) as inbox:
        first(api, lambda duty: "refuses the user or password" in duty["error"])
        failed = rig.run("test", "duty")
        assert (failed.code, "refuses the user or password" in failed.err) == (1, True)
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{mail_url(port)}\n"))
        shown = rig.run("set", "duty", "--address", "-").text
        first(api, lambda duty: not duty["waiting"] and not duty["error"])
    assert [mail["Subject"] for mail in inbox] == [GATEWAY, DISK, f"Cleared: {DISK}"]
    assert inbox[0].recipients == ["duty@museum.example"]

    shown += "".join(api.get(path).text for path in (PATH, "/status", "/events", f"{rig.url}/metrics"))
    assert "Sent an alert to Duty" in log.getvalue()
    assert "hunter2" not in shown + failed.err + rig.run("--csv").text + log.getvalue()
    rig.stop()
    holders = [path for path in rig.data_dir.iterdir() if b"hunter2" in path.read_bytes()]
    assert [(path.name, path.stat().st_mode & 0o777) for path in holders] == [
        ("alert-destinations.json", 0o600)
    ]
    run_command("backup", rig.folder / "all.tar.gz", "--data-dir", rig.data_dir)
    with tarfile.open(rig.folder / "all.tar.gz") as backup:
        assert holders[0].name in backup.getnames()


def test_a_recipient_who_has_left_does_not_have_the_others_told_again_and_again(rig):
    port, api = free_port(), rig.host(alert_delay_seconds=0)
    with mail_server(port) as inbox:
        url = mail_url(port).replace("to=", "to=gone@museum.example,") + ",head@museum.example"
        api.call("POST", PATH, {"name": "Duty", "url": url})
        duty = first(api, lambda duty: duty["error"] and not duty["waiting"])
    assert duty["error"] == "only some of its recipients get them, as the mail server refuses a recipient"
    assert [mail.recipients for mail in inbox] == [["duty@museum.example"], ["head@museum.example"]]


def test_a_failing_disk_is_told_although_another_server_hangs(rig, monkeypatch):
    def fail(*_, **__):
        raise StorageError("cannot write: the disk is full")

    api = rig.host(alert_delay_seconds=0)
    with socket.create_server(("127.0.0.1", 0)) as hung:
        api.call("POST", PATH, {"name": "Hung", "url": mail_url(hung.getsockname()[1])})
        with hung.accept()[0]:
            api.call("POST", PATH, {"name": "Chat", "url": rig.hook.url})
            with monkeypatch.context() as patch:
                patch.setattr(rig.daemon.database, "save", fail)
                patch.setattr(rig.daemon.database, "path", rig.folder / "unmounted")
                patch.setattr("basestation.daemon.alerts.files.write_private", fail)
                assert api.post("/tokens", json={"name": "any"}).status_code == 503
                wait_for(lambda: len(rig.hook.received) == 2)
            assert rig.hook.titles == [GATEWAY, "The station cannot write to its disk."]
            still_trying = api.read(PATH)["items"][0]
            assert (still_trying["error"], still_trying["waiting"]) == (None, 2)


def test_what_cannot_work_is_refused_and_no_failure_repeats_the_address(rig, log):
    api = rig.host()
    hook = f"json://127.0.0.1:{rig.hook.server_port}/SECRET"
    for change, words in (
        ({"url": "SECRET"}, "not a complete address"),
        ({"url": "nothing://SECRET"}, "not a complete address"),
        ({"url": "mailto://:SECRET@"}, "not a complete address"),
        ({"url": f"{hook}\n{hook}"}, "one line"),
        ({"url": f"{hook}?Templat%65={rig.data_dir}/token"}, "reads a file"),
        ({"about": []}, "about"),
        ({"about": ["weather"]}, "batteries"),
        ({"name": " "}, "name"),
    ):
        refusal = api.post(PATH, json={"name": "Chat", "url": hook} | change)
        assert (refusal.status_code, words in refusal.text, "SECRET" in refusal.text) == (422, True, False)
    api.call("POST", PATH, {"name": "Chat", "url": rig.hook.url})
    assert api.post(PATH, json={"name": "chat", "url": hook}).status_code == 409
    reader = rig.client(api.call("POST", "/tokens", {"name": "wall"})["token"])
    assert reader.post(f"{PATH}/1/test").status_code == 403

    rig.hook.status = 403
    assert "HTTP status 403" in api.call("POST", f"{PATH}/1/test")["error"]
    rig.hook.status = 200
    assert "Sent a test" in rig.run("test", "Chat").text
    assert rig.hook.titles == ["Test of alerts"]
    assert "SECRET" not in log.getvalue()
    rig.run("remove", "1")
    assert "SECRET" not in (rig.data_dir / "alert-destinations.json").read_text()
    assert api.call("POST", PATH, {"name": "Chat", "url": hook})["id"] == 2

    rig.stop()
    (rig.data_dir / "alert-destinations.json").write_text('{"items": "SECRET"}')
    with pytest.raises(InputError, match=r"json is damaged; restore it from a backup, or delete it [a-z ]+$"):
        rig.host()


def test_a_redirect_to_a_sign_in_page_is_no_delivery():
    with Webhook() as hook:
        hook.status = 302
        with pytest.raises(services.DeliveryError, match="302, a redirect"):
            services.deliver(hook.url, Message("Lost", "All of it", "warning"))


def test_a_name_calls_nobody_and_makes_no_link_in_a_chat():
    name = "@everyone [Hall](https://elsewhere.example)"
    with Webhook() as hook:
        for url in (f"mmost://127.0.0.1:{hook.server_port}/token", hook.url):
            services.deliver(url, Message(name, name, "warning"))
    chat, plain = hook.received
    assert "@everyone" not in chat["text"] and "](" not in chat["text"]
    assert chat["text"].replace("\u200b", "").splitlines() == [name, name]
    assert plain["title"] == plain["message"] == name


def test_a_station_that_is_being_stopped_does_not_report_its_own_threads(rig):
    api = rig.host(alert_delay_seconds=0)
    api.call("POST", PATH, {"name": "Chat", "url": rig.hook.url})
    wait_for(lambda: rig.hook.received)
    rig.daemon.stopping.set()
    wait_for(lambda: not rig.daemon.health()["station_worker"])
    time.sleep(5 * SHORTEST_PAUSE_SECONDS)
    assert (rig.hook.titles, api.read(PATH)["items"][0]["waiting"]) == ([GATEWAY], 0)
