import pytest

from basestation.errors import InputError
from basestation.gateway.capture import FROM_GATEWAY, TO_GATEWAY, CaptureWriter, read_capture
from basestation.gateway.port import PortSettings


def test_a_capture_is_private_and_bounded_and_keeps_the_newest(tmp_path):
    path = tmp_path / "capture"
    writer = CaptureWriter(path, rotate_bytes=1000)
    for number in range(200):
        writer.record(FROM_GATEWAY, bytes([number]) * 10)
    writer.close()
    files = [tmp_path / "capture.1", path]
    assert set(tmp_path.iterdir()) == set(files)
    assert all(file.stat().st_size < 1100 and file.stat().st_mode & 0o777 == 0o600 for file in files)
    kept = [record.data[0] for file in files for record in read_capture(file)]
    assert len(kept) > 20
    assert kept == list(range(200 - len(kept), 200))


def test_a_line_cut_short_by_a_crash_costs_only_itself(tmp_path):
    path = tmp_path / "capture"
    path.write_text("# basestation capture 1\n1.5 < 0102\n2.5 < 010")
    writer = CaptureWriter(path)
    writer.record(TO_GATEWAY, b"\xff")
    writer.close()
    first, damaged, last = read_capture(path)
    assert (first, damaged, last.data) == ((1.5, "<", b"\x01\x02"), 3, b"\xff")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("no/such", "No such file"), (".", "not a regular file"), ("notes", "something other")],
)
def test_a_capture_that_cannot_be_written_is_refused_at_once(tmp_path, name, cause):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match=cause):
        PortSettings("/dev/ttyUSB0", capture=tmp_path / name)
    assert (tmp_path / "notes").read_text() == "mine"


def test_trouble_with_the_file_is_logged_once_and_not_raised(tmp_path, caplog):
    writer = CaptureWriter(tmp_path / "gone" / "capture")
    for _ in range(3):
        writer.record(FROM_GATEWAY, b"x")
    assert caplog.text.count("cannot write the capture") == 1
