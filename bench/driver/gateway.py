"""The shipped daemon, set up for the load generator."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional, Sequence

from bench.driver.load import Load
from bench.driver.measure import Bench
from support.daemon import Daemon
from support.network import Namespace

GATEWAY_MAC = "02:00:00:00:00:01"
LOAD_MAC = "02:00:00:00:00:02"
CALLS_ON_AN_ADDRESS = 14_000
FIRST_PEER_TEID = 1

SIGNALLING = """
[gateway]
plmn = "001-01"
rnc_id = 23

[iuh]
listen = "127.0.0.1:29169"
"""

# For the peers in signalling_bench.
WITH_PEERS = SIGNALLING + """
[sctp]
stack = "user"
udp_port = 9899
remote_udp_port = 9900

[access]
cells = "any"
bearer_prefixes = ["10.88.0.0/24", "11.0.0.0/8"]

[ss7]
stp = "127.0.0.1:2905"
point_code = "0.23.5"
reconnect_min = "100ms"

[[sgsn]]
point_code = "0.23.4"
"""


@dataclass(frozen=True)
class Traffic:
    bearers: int
    speech: bool = False
    ipv6: bool = False
    sizes: str = "128"  # Of GTP-U frames, without the FCS. Each is drawn from this list
    udp_checksums: bool = False

    @property
    def cell(self) -> str:
        return self._host(2)

    @property
    def core(self) -> str:
        return self._host(3)

    @property
    def other_cell(self) -> str:
        return self._host(4)

    @property
    def gateway_addresses(self) -> list[str]:
        more = self.bearers // CALLS_ON_AN_ADDRESS if self.speech else 0
        return [self._host(number) for number in (1, *range(10, 10 + more))]

    @property
    def gateway_prefixes(self) -> list[str]:
        return [address + ("/64" if self.ipv6 else "/24") for address in self.gateway_addresses]

    def options(self) -> list[str]:
        """For the generator."""
        return ["--gateway-address", self._host(1), "--cell-address", self.cell, "--core-address", self.core,
                *(["--speech"] if self.speech else ["--sizes", self.sizes]),
                *(["--udp-checksums"] if self.udp_checksums else [])]

    def _host(self, number: int) -> str:
        return f"fd00:88::{number}" if self.ipv6 else f"10.88.0.{number}"


def memif(socket: Path, role: str) -> str:
    return f"net_memif0,role={role},socket={socket},socket-abstract=no"


@dataclass(frozen=True)
class Client:
    """The generator's end of a memif."""

    dpdk: bool = False  # DPDK's driver, which makes the generator the limit
    ring: int = 1024
    buffer: int = 2048
    window: int = 768
    queues: int = 1

    def options(self, socket: Path) -> list[object]:
        if self.dpdk:
            return ["--device", f"{memif(socket, 'client')},rsize={self.ring.bit_length() - 1}"]
        return ["--memif", socket, "--ring", self.ring, "--buffer", self.buffer, "--window", self.window,
                "--queues", self.queues]


# The rest of the ring is for bicast copies. With small buffers it still fits the caches and the TLB.
SPRINTING = Client(ring=16_384, buffer=128, window=14_336)


def dpdk_port(device: str, traffic: Traffic) -> str:
    peers = (traffic.cell, traffic.other_cell, traffic.core)
    neighbours = ", ".join(f'"{peer}" = "{LOAD_MAC}"' for peer in peers)
    return f"""
[[userplane.port]]
driver = "dpdk"
steering = "none"  # The generator spreads the bearers over the queues, as RSS would
device = "{device}"
mac = "{GATEWAY_MAC}"
addresses = {json.dumps(traffic.gateway_prefixes)}
neighbours = {{ {neighbours} }}
"""


def userplane(bench: Bench, max_bearers: int, hugepages: bool, cores: Sequence[int] = (),
              idle: str = "poll") -> str:
    return f"""
[userplane]
cores = {list(cores) or [bench.worker_core]}
hugepages = {json.dumps(hugepages)}
idle = "{idle}"
max_bearers = {max_bearers}
rtp_port_min = 4000
rtp_port_max = 65000
"""


def add_bearers(daemon: Daemon, traffic: Traffic) -> Path:
    """Returns their list, as the generator reads it."""
    command = ["bearers", "add-static", "--count", traffic.bearers, "--cell", traffic.cell,
               "--core", traffic.core]
    path = daemon.config_path.with_name("bearers")
    if traffic.speech:
        line = "{uplink_port} {downlink_port} {uplink_address} {downlink_address}\n"
        path.write_text("".join(line.format(**call) for call in daemon.ctl(*command, "--kind", "voice")))
    else:
        teids = ["--cell-teid", FIRST_PEER_TEID, "--core-teid", FIRST_PEER_TEID]
        path.write_text(daemon.ctl_text(*command, *teids).stdout)
    return path


def memif_daemon(bench: Bench, traffic: Traffic, signalling: str = SIGNALLING, spare_bearers: int = 0,
                 hugepages: Optional[bool] = None, namespace: Optional[Namespace] = None,
                 cores: Sequence[int] = (), idle: str = "poll") -> tuple[Daemon, Path]:
    """Returns hnbgw, without bearers, and the socket of its memif.

    `signalling` is all of the configuration but [userplane]. `spare_bearers` leaves room for more.
    """
    socket = bench.lab.folder / f"memif{len(bench.lab.processes)}"
    settings = userplane(bench, traffic.bearers + spare_bearers,
                         bench.hugepages if hugepages is None else hugepages, cores, idle)
    return bench.lab.daemon(signalling + settings + dpdk_port(memif(socket, "server"), traffic),
                            namespace), socket


class MemifGateway:
    """hnbgw with static bearers, and a generator at the other end of its memif."""

    def __init__(self, bench: Bench, traffic: Traffic, client: Client = Client(), **settings: Any) -> None:
        """`settings` are those of `memif_daemon`."""
        self.daemon, socket = memif_daemon(bench, traffic, **settings)
        self.load = Load(bench, client.options(socket), add_bearers(self.daemon, traffic),
                         *traffic.options(), "--first-peer-teid", FIRST_PEER_TEID)
