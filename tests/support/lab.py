"""Everything that one test sets up, so that it can be shown on failure and taken down."""

import contextlib
import functools
from pathlib import Path
from typing import Any, Callable, Optional, TypeVar

from support.capture import Capture
from support.daemon import MINIMAL, Daemon
from support.network import Namespace
from support.processes import Process

P = TypeVar("P", bound=Process)


class Lab:
    """Where no namespace is given, `host` is meant. Nothing runs in the machine's own network."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.processes: list[Process] = []
        # Titles, and what to show under them if the test fails. These are called while all still runs.
        self.diagnoses: list[tuple[str, Callable[[], str]]] = []
        self._cleanup = contextlib.ExitStack()
        self._serial = 0

    @functools.cached_property
    def host(self) -> Namespace:
        return self.namespace()

    def namespace(self) -> Namespace:
        return self._cleanup.enter_context(contextlib.closing(Namespace()))

    def spawn(self, *command: object, namespace: Optional[Namespace] = None, **options: Any) -> Process:
        """Starts a background process. `options` are those of subprocess.Popen."""
        log_path = self._new_path(Path(str(command[0])).name + ".log")
        with (namespace or self.host).entered():
            return self._adopt(Process(command, log_path, **options))

    def daemon(self, config: str = MINIMAL, namespace: Optional[Namespace] = None, wait: bool = True,
               **options: Any) -> Daemon:
        """Starts hnbgw from the text of a configuration and waits until it is ready."""
        folder = self._new_path("gateway")
        folder.mkdir()
        daemon = self._adopt(Daemon(config, namespace or self.host, folder, **options))
        if wait:
            daemon.wait_ready()
        return daemon

    def capture(self, interface: str = "lo", namespace: Optional[Namespace] = None) -> Capture:
        return Capture(namespace or self.host, interface, self._new_path(interface + ".pcap"))

    def on_close(self, action: Callable[[], None]) -> None:
        """It runs before whatever was set up earlier is taken down."""
        self._cleanup.callback(action)

    def close(self) -> None:
        self._cleanup.close()

    def _adopt(self, process: P) -> P:
        self.processes.append(process)
        self._cleanup.callback(process.close)
        return process

    def _new_path(self, name: str) -> Path:
        self._serial += 1
        return self.folder / f"{self._serial}-{name}"
