"""The gateway under test."""

import json
import re
import socket
import subprocess
from pathlib import Path
from typing import Any, Optional

from support.network import Namespace
from support.paths import program
from support.processes import Process, run
from support.waiting import DEADLINE, wait_until


def simulated_core(stp: str) -> str:
    """The tables for the core that hnbgw-sim plays. It starts late, so the gateway retries often."""
    return f"""
[ss7]
stp = "{stp}"
point_code = "0.23.5"
reconnect_min = "50ms"
reconnect_max = "200ms"

[[msc]]
point_code = "0.23.1"

[[sgsn]]
point_code = "0.23.4"
"""


def with_control_socket(config: str, path: Path) -> str:
    return config.replace("[gateway]", f'[gateway]\ncontrol_socket = "{path}"', 1)


# The least that runs, on loopback. Tests append tables to it.
MINIMAL = """
[gateway]
plmn = "001-01"
rnc_id = 23

[iuh]
listen = "127.0.0.1:29169"

[[userplane.port]]
driver = "socket"
addresses = ["127.0.0.10/8"]
"""
# With the core that hnbgw-sim plays by default, and for any cell.
WITH_CORE = MINIMAL + """
[access]
cells = "any"
""" + simulated_core("127.0.0.1")


def ctl(*arguments: object, **options: Any) -> "subprocess.CompletedProcess[str]":
    """Runs hnbgw-ctl."""
    return run(program("hnbgw-ctl"), *arguments, **options)


class Daemon(Process):
    """hnbgw in a namespace, with its files in `folder`."""

    def __init__(self, config: str, namespace: Namespace, folder: Path,
                 executable_path: Optional[Path] = None, **options: Any) -> None:
        self.namespace = namespace
        self.socket = folder / "hnbgw.sock"
        self.config_path = folder / "hnbgw.toml"
        self.write_config(config)
        command = [executable_path or program("hnbgw"), "--config", self.config_path]
        with namespace.entered():
            super().__init__(command, folder / "hnbgw.log", **options)

    def write_config(self, config: str) -> None:
        """Writes the file, with a control socket of this daemon's own unless it names one."""
        if named := re.search(r'^\s*control_socket\s*=\s*"(.*)"', config, re.MULTILINE):
            self.socket = Path(named[1])
        else:
            config = with_control_socket(config, self.socket)
        self.config_path.write_text(config)

    def wait_ready(self) -> None:
        self.wait_for_log(r"hnbgw \S+ is ready")

    def wait_for_empty_pools(self) -> None:
        """Next hops stay for a while, in case their peers return."""
        wait_until(lambda: {pool["pool"] for pool in self.ctl("pools") if pool["in_use"]} <= {"next_hops"},
                   "the pools to empty")

    def ctl(self, *arguments: object, **options: Any) -> Any:
        """The parsed answer of `hnbgw-ctl --json ARGUMENTS`, which must succeed."""
        return json.loads(self.ctl_text("--json", *arguments, **options).stdout)

    def ctl_text(self, *arguments: object, **options: Any) -> "subprocess.CompletedProcess[str]":
        return ctl("--socket", self.socket, *arguments, **options)


def control_client(gateway: Daemon, request: bytes = b"") -> socket.socket:
    """A connection to the control socket, for what hnbgw-ctl would never do."""
    client = gateway.namespace.open_socket(socket.AF_UNIX, socket.SOCK_STREAM)
    client.settimeout(DEADLINE)
    client.connect(str(gateway.socket))
    if request:
        client.sendall(request)
    return client
