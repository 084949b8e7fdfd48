"""A mail server and a webhook on loopback, which keep what they are sent."""

import json
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

# Each mark in it means something in a URL.
MAIL_PASSWORD = "hunter2 @:/?#&%41+"


@contextmanager
def mail_server(port):
    """Takes mail from the user `station` with the password, for anybody but gone@."""
    received = []

    class Handler:
        async def handle_RCPT(self, _server, _session, envelope, address, _options):
            if address.startswith("gone@"):
                return "550 No such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, _server, _session, envelope):
            mail = message_from_bytes(envelope.content, policy=policy.default)
            mail.recipients = envelope.rcpt_tos
            received.append(mail)
            return "250 OK"

    def check(_server, _session, _envelope, _mechanism, given):
        is_right = (given.login, given.password) == (b"station", MAIL_PASSWORD.encode())
        return AuthResult(success=is_right, handled=False)

    server = Controller(
        Handler(), "127.0.0.1", port, server_hostname="mail", authenticator=check, auth_require_tls=False
    )
    server.start()
    try:
        yield received
    finally:
        server.stop()


class Webhook(ThreadingHTTPServer):
    """Answers with `status`, and keeps a message only if that is 200."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Hook)
        self.status, self.received, self.paths = 200, [], set()
        self.url = f"http://127.0.0.1:{self.server_port}/hook/SECRETPATH?key=SECRETKEY"
        threading.Thread(target=self.serve_forever, args=(0.02,)).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @property
    def titles(self):
        return [message["title"] for message in self.received]


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body, status = self.rfile.read(int(self.headers["Content-Length"])), self.server.status
        if status == 200:
            self.server.paths.add(self.path)
            self.server.received.append(json.loads(body))
        self.send_response(status)
        if status == 302:
            self.send_header("Location", "/sign-in")
        self.end_headers()
        # Servers do repeat what they were asked for.
        self.wfile.write(self.path.encode())

    def do_GET(self):
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass
