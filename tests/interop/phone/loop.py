"""Cells and speech are served whenever the script waits for something."""

import select
import socket
import time
from typing import Callable

PATIENCE = 60  # Seconds
TICK = 0.02  # A speech frame


class Loop:
    def __init__(self) -> None:
        self.readers: dict[socket.socket, Callable[[], None]] = {}
        self.tickers: list[Callable[[], None]] = []
        self._next_tick = 0.0
        self._ticks = 0

    def run_until(self, condition: Callable[[], object], seconds: float) -> bool:
        end = time.monotonic() + seconds
        while not condition():
            now = time.monotonic()
            if now > end:
                return False
            if now >= self._next_tick:
                # A slow host speaks slowly, and does not catch up in a burst.
                self._next_tick = now + TICK
                self._ticks += 1
                for tick in self.tickers:
                    tick()
            for ready in select.select(self.readers, [], [], self._next_tick - now)[0]:
                self.readers[ready]()
        return True

    def wait(self, condition: Callable[[], object], what: str) -> None:
        assert self.run_until(condition, PATIENCE), f"gave up waiting for {what}"

    def idle(self, ticks: int) -> None:
        """Unlike a fixed time, this stretches when the host is slow."""
        end = self._ticks + ticks
        self.wait(lambda: self._ticks >= end, "time to pass")
