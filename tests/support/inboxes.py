"""A real mail server and a webhook, on loopback."""

import email
import email.policy
import json
import socket
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

from aiosmtpd.controller import Controller


class Inbox:
    def __init__(self):
        self.received, self.is_down, self.port = [], False, None

    def take(self):
        taken, self.received = self.received, []
        return taken


class Mailbox(Inbox):
    @property
    def url(self):
        return f"mailto://127.0.0.1:{self.port}?from=kpi@example.com&to=a@example.com"

    async def handle_DATA(self, server, session, envelope):
        if self.is_down:
            return "451 Try again later"
        self.received.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
        )
        return "250 OK"


@contextmanager
def mail_server():
    box = Mailbox()
    with socket.create_server(("127.0.0.1", 0)) as free:
        box.port = free.getsockname()[1]
    server = Controller(box, "127.0.0.1", box.port, server_hostname="localhost", ready_timeout=60)
    server.start()
    try:
        yield box
    finally:
        server.stop()


@contextmanager
def web_server():
    """Keeps the JSON of a POST, and the path of a GET."""
    box = Inbox()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self._keep(self.path)

        def do_POST(self):
            self._keep(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

        def _keep(self, content):
            if not box.is_down:
                box.received.append(content)
            self.send_response(500 if box.is_down else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        box.port = server.server_port
        Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield box
        finally:
            server.shutdown()
