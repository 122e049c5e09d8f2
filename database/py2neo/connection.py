"""py2neo's Bolt connection, with exact values, bounds on how long it waits, and every answer checked.

py2neo's own transactions do not look at the answers to BEGIN and COMMIT, so a commit that the server refused
would pass for a success. This builds on its inner classes instead. That is safe, as 2021.2.4 is its last
release and the extra pins it.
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

from nearmatch.database.errors import DatabaseError
from nearmatch.database.py2neo.values import Packer, Unpacker
from nearmatch.database.runner import Row
from nearmatch.database.structures import Structure, convert_received

_CONNECT_SECONDS = 15.0
_PROTOCOL = (4, 3)
_HELLO, _RUN, _BEGIN, _COMMIT, _PULL = 0x01, 0x10, 0x11, 0x12, 0x3F
_LONGEST_CHUNK = 0xFFFF


class Connection(Bolt4x3):  # type: ignore[misc]
    _usable = True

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

    def start(self, database: str | None, write: bool, seconds: float | None) -> None:
        """Begin a transaction, which the server ends after `seconds`."""
        options = {
            "db": database,
            "mode": None if write else "r",
            "tx_timeout": None if seconds is None else math.ceil(1000 * seconds),
            "tx_metadata": {"app": "nearmatch"},
        }
        self._request((_BEGIN, {name: value for name, value in options.items() if value is not None}))

    def rows(self, query: str, parameters: dict[str, Any]) -> list[Row]:
        header, body = self._request((_RUN, query, parameters, {}), (_PULL, {"n": -1}))
        rows = convert_received(list(body.records), Structure, Structure)  # nearmatch never asks for nodes
        return [dict(zip(header.metadata["fields"], row, strict=True)) for row in rows]

    def finish(self) -> None:
        self._request((_COMMIT,))

    def hang_up(self) -> None:
        """Drop the connection, which rolls back. A polite close would wait for the running statement."""
        with suppress(OSError):
            self._wire.close()

    def write_message(self, tag: int, fields: Sequence[Any] = ()) -> None:
        if tag == _HELLO:
            fields = [fields[0] | {"patch_bolt": ["utc"]}]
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

    def _request(self, *messages: tuple[Any, ...]) -> list[Any]:
        if not self._usable:
            raise DatabaseError("The transaction cannot go on, as a statement in it failed.")
        self._usable = False
        responses = [self.append_message(*message) for message in messages]
        self._sync(*responses)
        for response in responses:
            response.audit()
        self._usable = True
        return responses

    def _audit(self, task: Any) -> None:
        """Raise the server's error. py2neo would reset first, and so hide a wrong password behind that."""
        if task is not None:
            task.audit()
