"""Other people's servers, run on loopback for the length of a test."""

import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

from rigs.processes import wait_for

LISTENING = "0A"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as spare:
        return spare.getsockname()[1]


@contextmanager
def serving(command, port):
    def listens():
        # Connecting to find out would take up ser2net's one place.
        assert process.poll() is None, f"{command[0]} has exited"
        rows = map(str.split, Path("/proc/net/tcp").read_text().splitlines())
        return any(row[1].endswith(f":{port:04X}") and row[3] == LISTENING for row in rows)

    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(listens, f"{command[0]} to listen")
            yield
        finally:
            process.kill()


@contextmanager
def nginx(program, folder, station_url, user, password):
    """As the manual sets it up. Yields the station's address through it, which has a prefix."""
    port = free_port()
    (folder / "passwords").write_text(f"{user}:{{PLAIN}}{password}\n")
    temporary = " ".join(
        f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid nginx.pid; events {{}} http {{ access_log off; {temporary} "
        f"server {{ listen 127.0.0.1:{port}; location /mesh/ {{ proxy_pass {station_url}/; "
        f"proxy_redirect / /mesh/; auth_basic museum; auth_basic_user_file {folder}/passwords; }} }} }}"
    )
    with serving([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"], port):
        yield f"http://127.0.0.1:{port}/mesh"
