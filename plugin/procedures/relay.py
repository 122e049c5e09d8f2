"""The conversation with the jar: many calls at once, over one pair of pipes.

A frame is the length of its value, the call's number, a kind, and the value in the format of `wire`.

    jar                                engine
    CALL [procedure, arguments]   ->
                                  <-   RUN [Cypher, parameters, whether it may write, the answer's most bytes]
    ANSWER [columns, rows…],
    REFUSED [status, message], or
    TOO_LARGE message, or null
        for more than was allowed ->
                                  <-   LOCK [node ids]
    ANSWER null, or REFUSED       ->
                                  <-   KEYS
    ANSWER [[label, keys…]…]      ->
                                  <-   READ_COMMITTED, as RUN but in a second transaction
                                  <-   JOURNAL [its size, its name, a position]
    ANSWER [name, end, ids, kinds], with nulls if some are lost ->
                                  <-   LISTENING
    ANSWER whether the database has a journal ->
                                  <-   ROWS {name: column}
    MORE                          ->
                                  <-   DONE, or FAILED [kind, message]
    CANCEL, at any time           ->

Under the number of no call, the engine sends LISTENING [databases…], and the jar ends all other journals.

The engine sends at most two batches that the jar has not taken, so a caller who stops reading stops the
search. Each call has a thread, and the kernel searches without the GIL, so none holds up another.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from enum import IntEnum
from queue import SimpleQueue
from struct import Struct
from typing import Any, BinaryIO, TypeAlias

from nearmatch.model.errors import LimitError
from nearmatch.model.limits import watched_by
from nearmatch.model.memory import loads_charged_to
from nearmatch.procedures.memory_budget import MESSAGE_FACTOR, MemoryAccount, MemoryBudget
from nearmatch.procedures.messages import report
from nearmatch.procedures.wire import decode, encode

Kind = IntEnum(
    "Kind",
    "CALL ANSWER REFUSED MORE CANCEL RUN ROWS DONE FAILED KEYS LOCK TOO_LARGE "
    "READ_COMMITTED JOURNAL LISTENING",
)
Batch: TypeAlias = Mapping[str, Any]
Batches: TypeAlias = Generator[Batch, None, None]

HEADER = Struct("<IQB")
NO_CALL = 0
MOST_CALLS = 256
_WINDOW = 2


class Cancelled(BaseException):
    """The caller has gone. Like `KeyboardInterrupt`, it passes every handler of errors."""


class Channel:
    """One call's end of the conversation."""

    def __init__(self, relay: Relay, number: int, account: MemoryAccount) -> None:
        self.relay, self.number, self.account = relay, number, account
        self._inbox: SimpleQueue[tuple[int, bytes | LimitError]] = SimpleQueue()
        self._credit = threading.Semaphore(_WINDOW)
        self._cancelled = False

    def check(self) -> None:
        if self._cancelled:
            raise Cancelled

    def send(self, kind: Kind, value: Any) -> None:
        if kind == Kind.ROWS:
            self._credit.acquire()
        elif kind in (Kind.RUN, Kind.READ_COMMITTED):
            value = [*value, self.account.free // MESSAGE_FACTOR]
        self.check()
        self.relay.write(self.number, kind, value)

    def receive(self) -> tuple[int, Any]:
        kind, payload = self._inbox.get()
        self.check()
        if isinstance(payload, LimitError):
            raise payload
        if kind == Kind.TOO_LARGE:
            raise LimitError(reason) if (reason := decode(payload)) else self.account.refusal()
        return kind, decode(payload)

    def deliver(self, kind: int, payload: bytes | LimitError) -> None:
        self._cancelled |= kind == Kind.CANCEL
        if kind in (Kind.MORE, Kind.CANCEL):
            self._credit.release()
        if kind != Kind.MORE:
            self._inbox.put((kind, payload))


class Relay:
    def __init__(
        self,
        incoming: BinaryIO,
        outgoing: BinaryIO,
        budget: MemoryBudget,
        answer: Callable[[Channel, str, list[Any]], Batches],
    ) -> None:
        self.channels: dict[int, Channel] = {}
        self._incoming, self._outgoing, self._budget, self._answer = incoming, outgoing, budget, answer
        self._writing = threading.Lock()

    def serve(self) -> None:
        """Return when the input ends."""
        while len(header := self._incoming.read(HEADER.size)) == HEADER.size:
            size, number, kind = HEADER.unpack(header)
            if kind == Kind.CALL:
                self._open(number)
            channel = self.channels.get(number)
            if channel is None:
                self._skip(size)
                continue
            try:
                if kind in (Kind.CALL, Kind.ANSWER):
                    channel.account.reserve_for_message(size)
            except LimitError as error:
                self._skip(size)
                channel.deliver(kind, error)
            else:
                channel.deliver(kind, self._incoming.read(size))

    def write(self, number: int, kind: Kind, value: Any) -> None:
        frame = bytearray(HEADER.size)
        encode(value, frame)
        HEADER.pack_into(frame, 0, len(frame) - HEADER.size, number, kind)
        with self._writing, suppress(BrokenPipeError):  # then the input ends too
            self._outgoing.write(frame)
            self._outgoing.flush()

    def _open(self, number: int) -> None:
        if len(self.channels) < MOST_CALLS:
            channel = self.channels[number] = Channel(self, number, MemoryAccount(self._budget))
            try:
                return threading.Thread(target=self._converse, args=[channel], daemon=True).start()
            except RuntimeError:  # the system has no thread to give
                del self.channels[number]
        error = LimitError(
            f"The engine has {len(self.channels)} calls in flight, and takes no more. Try again."
        )
        return self.write(number, Kind.FAILED, report(error))

    def _converse(self, channel: Channel) -> None:
        ending: tuple[Kind, Any] | None = Kind.DONE, None
        try:
            with (
                watched_by(channel.check),
                loads_charged_to(channel.account),
                closing(self._answer(channel, *channel.receive()[1])) as batches,
            ):
                for batch in batches:
                    channel.send(Kind.ROWS, batch)
        except Cancelled:
            ending = None
        except BaseException as error:  # a panic of the kernel is no Exception
            ending = Kind.FAILED, report(error)
        channel.account.close()
        del self.channels[channel.number]
        if ending is not None:
            self.write(channel.number, *ending)

    def _skip(self, size: int) -> None:
        while size and (piece := self._incoming.read(min(size, 1 << 20))):
            size -= len(piece)
