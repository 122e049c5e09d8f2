"""A loopback proxy in front of a test's own server, through which it can cut or change what is sent."""

import select
import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit

COMMIT = b"\x00\x02\xb0\x12\x00\x00"
_BEGIN = b"\xb1\x11"
_READ_MODE = b"\x84mode\x81r"


class Cut(Exception):
    """Raised by a rule to end a connection.

    With `after`, the server first gets the data and answers it, but the client hears nothing. With
    `unnoticed`, the server's side stays open, as when the client's machine loses power.
    """

    def __init__(self, *, after=False, unnoticed=False):
        self.after, self.unnoticed = after, unnoticed


class Proxy:
    """`rule(from_client, data)` returns the bytes to pass on, or raises `Cut`."""

    def __init__(self, uri):
        target = urlsplit(uri)
        self._target = target.hostname, target.port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._closed = threading.Event()
        self.uri = f"bolt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.cuts = 0
        self.pass_all()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closed.set()

    def pass_all(self):
        self.rule = lambda from_client, data: data

    def at_commits(self, action):
        """Call `action(number)` as each write transaction asks to commit. They are counted from 1."""
        connection, count = threading.local(), 0

        def rule(from_client, data):
            nonlocal count
            if from_client and data[2:4] == _BEGIN:
                connection.writing = _READ_MODE not in data
            if from_client and data == COMMIT and getattr(connection, "writing", False):
                count += 1
                action(count)
            return data

        self.rule = rule

    def cut_at_commit(self, wanted, **how):
        def action(number):
            if number == wanted:
                raise Cut(**how)

        self.at_commits(action)

    def _accept(self):
        with self._listener:
            while not self._closed.is_set():
                if select.select([self._listener], [], [], 0.1)[0]:
                    threading.Thread(
                        target=self._relay, args=self._listener.accept()[:1], daemon=True
                    ).start()

    def _relay(self, client):
        with suppress(OSError), client, socket.create_connection(self._target) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not self._closed.is_set():
                for end in select.select([client, server], [], [], 0.5)[0]:
                    other = server if end is client else client
                    if not (data := end.recv(1 << 16)):
                        return
                    try:
                        other.sendall(self.rule(end is client, data))
                    except Cut as cut:
                        self.cuts += 1
                        if cut.after and end is client:
                            server.sendall(data)
                            select.select([server], [], [], 1)  # a part of a message gets no answer
                        if cut.unnoticed:
                            client.close()
                            self._closed.wait()
                        return
