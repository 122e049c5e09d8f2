"""py2neo's Bolt connection, with exact values and with bounds on how long it waits.

It builds on py2neo's inner classes. That is safe, as 2021.2.4 is its last release and the extra pins it.
"""

from __future__ import annotations

import io
import math
import socket
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

from py2neo.client.bolt import Bolt4x3
from py2neo.wiring import Wire

from nearmatch.database.py2neo.values import Packer, Unpacker

_CONNECT_SECONDS = 15.0
_PROTOCOL = (4, 3)
_HELLO, _BEGIN = 0x01, 0x11
_LONGEST_CHUNK = 0xFFFF


class Connection(Bolt4x3):  # type: ignore[misc]
    _transaction_options: dict[str, Any]

    @classmethod
    def to(cls, profile: Any, user_agent: str) -> Self:
        """Connect and log in as a `py2neo.ConnectionProfile` says."""
        plain = socket.create_connection((profile.host, profile.port_number), _CONNECT_SECONDS)
        wire = Wire(plain)
        try:
            plain.settimeout(_CONNECT_SECONDS)  # a new Wire would wait for ever
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            plain.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            if profile.secure:
                wire.secure(verify=profile.verify, hostname=profile.host)
            if cls._handshake(wire) != _PROTOCOL:
                raise ConnectionError("What answers there does not speak Bolt 4.3, as py2neo does")
            connection = cls(wire, profile)
            connection._hello(user_agent)
        except BaseException as error:
            wire.close()
            if isinstance(error, TypeError):  # py2neo's word for a refused handshake
                raise ConnectionError("The server no longer speaks Bolt 4.3, as py2neo does") from None
            raise
        # A server that gives this hint sends a sign of life more often, even during a long statement.
        silence = connection._metadata.get("hints", {}).get("connection.recv_timeout_seconds")
        wire._Wire__socket.settimeout(silence)
        return connection

    def start(self, database: str | None, write: bool, seconds: float | None) -> Any:
        """Begin a transaction, which the server ends after `seconds`."""
        limit = {} if seconds is None else {"tx_timeout": math.ceil(1000 * seconds)}
        self._transaction_options = {"tx_metadata": {"app": "nearmatch"}, **limit}
        return self.begin(database, readonly=not write)

    def hang_up(self) -> None:
        """Drop the connection, which rolls back. A polite close would wait for the running statement."""
        with suppress(OSError):
            self._wire.close()

    def write_message(self, tag: int, fields: Sequence[Any] = ()) -> None:
        if tag == _HELLO:
            fields = [fields[0] | {"patch_bolt": ["utc"]}]
        elif tag == _BEGIN:
            fields = [fields[0] | self._transaction_options]
        buffer = io.BytesIO()
        buffer.write(bytes([0xB0 + len(fields), tag]))
        packer = Packer(buffer, _PROTOCOL)
        for field in fields:
            packer.pack(field)
        buffer.seek(0)
        while chunk := buffer.read(_LONGEST_CHUNK):
            self._wire.write(len(chunk).to_bytes(2) + chunk)
        self._wire.write(bytes(2))

    def read_message(self) -> tuple[int, list[Any]]:
        message = bytearray()
        # An empty chunk ends a message. Before one, it is a sign of life.
        while (size := int.from_bytes(self._wire.read(2))) or not message:
            message += self._wire.read(size)
        unpacker = Unpacker(message, 2)
        return message[1], [unpacker.unpack() for _ in range(message[0] & 0xF)]
