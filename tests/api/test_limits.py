"""Each limit gives a clear refusal, and gives way again."""

import logging
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from basestation.daemon import tokens
from rigs.processes import TOKEN, wait_for
from tests.support.hosting import SMALL_SITE, HostedRig


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with HostedRig(tmp_path_factory.mktemp("limits")) as rig:
        rig.host(max_upload_mb=0.2, max_streams=3, max_queued_jobs=2, max_job_seconds=600)
        yield rig


def assert_refused(response, status, words):
    assert (response.status_code, response.headers["Content-Type"]) == (status, "application/problem+json")
    assert words in response.json()["detail"]
    assert ("Retry-After" in response.headers) == (status == 429)


@contextmanager
def request_begun(rig, path, length):
    with socket.create_connection(("127.0.0.1", rig.api.base_url.port), timeout=60) as connection:
        head = f"POST /api/v1{path} HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer {TOKEN}\r\n"
        connection.sendall(f"{head}Content-Length: {length}\r\n\r\n".encode())
        yield connection


@pytest.mark.parametrize(
    ("path", "limit"), [("/tokens", 65_536), ("/optimisations", 4 << 20), ("/surveys", 200_000)]
)
def test_a_body_is_limited_whether_or_not_its_length_is_given(rig, path, limit):
    assert rig.api.post(path, content=b" " * limit).status_code == 422
    for content in (b" " * (limit + 1), iter([b" " * limit, b" "])):
        assert_refused(rig.api.post(path, content=content), 413, f"{limit:,} bytes")


def test_a_form_of_unknown_length_is_limited_too(rig):
    form = rig.api.build_request("POST", "/surveys", files={"survey": b"x" * 300_000})
    headers = {"Content-Type": form.headers["Content-Type"]}
    assert_refused(rig.api.post("/surveys", content=iter([form.read()]), headers=headers), 413, "200,000")


def test_a_huge_body_is_refused_before_it_is_sent(rig):
    with request_begun(rig, "/surveys", 10**12) as connection:
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_an_abandoned_upload_is_no_fault(tmp_path, caplog):
    with HostedRig(tmp_path) as rig:
        api = rig.host()
        with request_begun(rig, "/surveys", 1000) as connection:
            connection.sendall(b"from,to")
            api.read("/status")
        api.read("/status")
    assert [record for record in caplog.records if record.levelno >= logging.ERROR] == []


@pytest.mark.parametrize(
    "body", [b"[" * 60_000, b'{"name": "\\ud800"}', b"\xff\xfe{", b'{"name": NaN}', b"9" * 9000]
)
def test_json_that_is_hard_to_read_is_refused(rig, body):
    response = rig.api.post("/tokens", content=body, headers={"Content-Type": "application/json"})
    assert response.status_code in (400, 422)
    assert response.json()["detail"]


def test_the_length_and_number_of_jobs_are_limited(rig):
    def submit(seconds=600):
        return rig.api.post("/optimisations", json={"seconds": seconds, "network": SMALL_SITE.to_dict()})

    assert_refused(submit(601), 422, "max_job_seconds")
    jobs = [submit().json()["id"]]
    rig.api.wait(f"/optimisations/{jobs[0]}", lambda job: job["state"] == "running")
    jobs += [submit().json()["id"] for _ in range(2)]
    assert_refused(submit(), 429, "max_queued_jobs")
    rig.api.call("POST", f"/optimisations/{jobs.pop()}/cancel")
    for job in reversed([*jobs, submit().json()["id"]]):
        rig.api.call("POST", f"/optimisations/{job}/cancel")


def test_a_job_counted_in_evaluations_still_ends_at_the_longest_time(tmp_path):
    with HostedRig(tmp_path) as rig:
        rig.host(max_job_seconds=0.5).optimise(
            evaluations=10**9, method="paper", network=SMALL_SITE.to_dict()
        )


def test_streams_are_limited_even_when_opened_at_once_and_a_closed_one_makes_room(rig):
    with ExitStack() as opened, ThreadPoolExecutor(12) as pool:
        paths = ["/events/stream", "/readings/stream"] * 6
        streams = list(pool.map(lambda path: opened.enter_context(rig.api.stream("GET", path)), paths))
        assert sorted(stream.status_code for stream in streams) == [200] * 3 + [429] * 9
        assert_refused(rig.api.get("/events/stream"), 429, "max_streams")
        assert rig.api.get("/status").status_code == 200

        next(stream for stream in streams if stream.is_success).close()
        wait_for(lambda: opened.enter_context(rig.api.stream("GET", paths[0])).is_success, "a free stream")


def test_an_open_stream_ends_cleanly_when_the_station_stops(tmp_path):
    with HostedRig(tmp_path) as rig, rig.host().stream("GET", "/events/stream") as stream:
        rig.stop()
        assert stream.read().startswith(b": open")


def test_the_number_of_tokens_is_limited(rig, monkeypatch):
    monkeypatch.setattr(tokens, "MOST_TOKENS", 1)
    made = rig.api.call("POST", "/tokens", {"name": "first"})
    assert_refused(rig.api.post("/tokens", json={"name": "second"}), 429, "revoke some")
    rig.api.call("DELETE", f"/tokens/{made['id']}")
    assert rig.api.post("/tokens", json={"name": "second"}).status_code == 201
