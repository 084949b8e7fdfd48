"""HTTPS by setting, and the warning without it."""

import socket
import ssl

import httpx
import pytest

from basestation.api import server
from basestation.errors import InputError
from rigs.processes import Api
from tests.support.certificates import write_certificate
from tests.support.hosting import HostedRig


def notice_codes(api):
    return [notice["code"] for notice in api.read("/status")["notices"]]


@pytest.fixture
def beyond_loopback(monkeypatch):
    """A test opens no port to other machines."""
    monkeypatch.setattr(server, "_is_loopback", lambda _: False)


def test_with_a_certificate_only_https_is_served(tmp_path, beyond_loopback):
    certificate, key = write_certificate(tmp_path)
    with HostedRig(tmp_path) as rig:
        distrustful = rig.host(tls_certificate=certificate, tls_key=key)
        assert (rig.data_dir / "url").read_text().startswith("https://127.0.0.1:")
        with Api(rig.url, verify=ssl.create_default_context(cafile=certificate)) as api:
            assert "no-tls" not in notice_codes(api)
        with pytest.raises(httpx.ConnectError, match="CERTIFICATE_VERIFY_FAILED"):
            distrustful.get("/status")
        with Api(rig.url.replace("https", "http")) as plain, pytest.raises(httpx.TransportError):
            plain.get("/status")


def test_beyond_loopback_without_tls_is_a_notice(tmp_path, beyond_loopback):
    with HostedRig(tmp_path) as rig:
        assert "no-tls" in notice_codes(rig.host())


def test_loopback_without_tls_is_no_notice(tmp_path):
    with HostedRig(tmp_path) as rig:
        assert "no-tls" not in notice_codes(rig.host(listen="localhost:0"))


def test_every_address_is_not_taken_for_loopback():
    with socket.socket() as unlistening:
        assert unlistening.getsockname()[0] == "0.0.0.0"
        assert not server._is_loopback(unlistening)


@pytest.mark.parametrize("fault", ["missing", "swapped", "another's key", "encrypted"])
def test_unusable_files_are_refused_before_any_data_is_made(tmp_path, fault):
    certificate, key = write_certificate(tmp_path)
    certificate, key = {
        "missing": (certificate, tmp_path / "missing.key"),
        "swapped": (key, certificate),
        "another's key": (certificate, write_certificate(tmp_path, "other")[1]),
        "encrypted": write_certificate(tmp_path, "locked", b"password"),
    }[fault]
    with (
        HostedRig(tmp_path) as rig,
        pytest.raises(InputError, match=f"{key.name} for TLS: (No such|they are)"),
    ):
        rig.host(tls_certificate=certificate, tls_key=key)
    assert not rig.data_dir.exists()


@pytest.mark.parametrize("setting", ["tls_certificate", "tls_key"])
def test_half_of_the_pair_is_refused_rather_than_served_in_the_clear(tmp_path, setting):
    with HostedRig(tmp_path) as rig, pytest.raises(InputError, match="needed together"):
        rig.host(**{setting: write_certificate(tmp_path)[0]})
    assert not rig.data_dir.exists()
