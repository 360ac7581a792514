"""Samples of all that a supervisor hands to the next program. It reads them as docs/checkpoint.md says.

    python3 -m restart.sample FILE      Makes one, as root, with the programs of $HNBGW_BIN
"""

import contextlib
import json
import lzma
import os
import shutil
import socket
import struct
import sys
import tempfile
from pathlib import Path
from typing import Any, Iterator

from restart.kept_gateway import WITH_CALLS, Calls, install, start
from support.daemon import with_control_socket
from support.lab import Lab
from support.paths import ROOT, program
from support.waiting import wait_until

DESCRIPTOR = 1
VARIABLE = "HNBGW_SUPERVISOR"
WORD = (1 << 64) - 1


def checksum(kind: int, record: bytes) -> int:
    total = len(record) << 8 | kind
    for at in range(0, len(record), 8):
        total = (total ^ int.from_bytes(record[at:at + 8], "little")) * 0x9E3779B97F4A7C15 & WORD
        total = (total << 29 | total >> 35) & WORD
    total = (total ^ total >> 30) * 0xBF58476D1CE4E5B9 & WORD
    total = (total ^ total >> 27) * 0x94D049BB133111EB & WORD
    return (total ^ total >> 31) & 0xFFFFFFFF


def slot_size(size_class: int) -> int:
    return 32 * (size_class + 1) if size_class <= 15 else 512 << (size_class - 15)


def live_records(file: bytes) -> Iterator[tuple[int, bytes]]:
    magic, _, _, committed, end = struct.unpack_from("<8sIIQQ", file)
    assert magic == b"hnbgwckp"
    at = 64
    while at < end:
        born, died, stored, size, kind, size_class = struct.unpack_from("<QQIIBB", file, at)
        if born <= committed and not 0 < died <= committed:
            record = file[at + 32:at + 32 + size]
            assert stored == checksum(kind, record)
            yield kind, record
        at += slot_size(size_class)


def with_records(file: bytes, records: list[tuple[int, bytes]]) -> bytes:
    slots, total = b"", 0
    for kind, record in records:
        size_class = next(each for each in range(32) if slot_size(each) >= 32 + len(record))
        total += checksum(kind, record)
        header = struct.pack("<QQIIBB6x", 1, 0, checksum(kind, record), len(record), kind, size_class)
        slots += (header + record).ljust(slot_size(size_class), b"\0")
    return file[:24] + struct.pack("<QQQ16x", 64 + len(slots), total, total) + slots


def number(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + number(value >> 7)


def take_number(octets: bytes) -> tuple[int, bytes]:
    if octets[0] < 0x80:
        return octets[0], octets[1:]
    high, rest = take_number(octets[1:])
    return high << 7 | octets[0] & 0x7F, rest


def load(path: Path) -> Any:
    return json.loads(lzma.decompress(path.read_bytes()))


def checkpoint_in(sample: Any) -> bytes:
    return next(bytes.fromhex(file["data"]["0"]) for file in sample["files"].values()
                if file["name"] == "hnbgw checkpoint")


def data_in(descriptor: int) -> dict[int, str]:
    """Without the holes."""
    found, at = {}, 0
    with contextlib.suppress(OSError):
        while True:
            begin = os.lseek(descriptor, at, os.SEEK_DATA)
            at = os.lseek(descriptor, begin, os.SEEK_HOLE)
            found[begin] = os.pread(descriptor, at - begin, begin).hex()
    return found


def record(path: Path) -> None:
    """In the place of the next release. Of the sockets, only UDP's can be made again."""
    sample: Any = {"page": os.environ[VARIABLE], "files": {}, "udp": {},
                   "bearers": json.loads(Path("bearers.json").read_text())}
    for name in os.listdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            link = os.readlink(f"/proc/self/fd/{name}")
            if link.startswith("/memfd:") and "nohuge" not in link:  # That is DPDK's heap
                sample["files"][name] = {"name": link[7:].removesuffix(" (deleted)"),
                                         "size": os.fstat(int(name)).st_size, "data": data_in(int(name))}
            elif link.startswith("socket:"):
                found = socket.socket(fileno=int(name))
                if (found.family, found.type) == (socket.AF_INET, socket.SOCK_DGRAM):
                    sample["udp"][name] = found.getsockname()
                found.detach()
    path.write_bytes(lzma.compress(json.dumps(sample).encode()))


def revive(path: Path, arguments: list[str]) -> None:
    """In the place of the release that made the sample."""
    sample = load(path)

    def move(descriptor: int, name: str) -> None:
        if descriptor != int(name):
            os.dup2(descriptor, int(name))
            os.close(descriptor)
        os.set_inheritable(int(name), True)

    for name, file in sample["files"].items():
        move(os.memfd_create(file["name"]), name)
        os.ftruncate(int(name), file["size"])
        for at, data in file["data"].items():
            os.pwrite(int(name), bytes.fromhex(data), int(at))
    for name, address in sample["udp"].items():
        made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        made.bind(tuple(address))
        move(made.detach(), name)

    def with_new_inode(record: bytes) -> bytes:
        descriptor, rest = take_number(record)
        is_back = str(descriptor) in {**sample["files"], **sample["udp"]}
        inode = os.fstat(descriptor).st_ino if is_back else 0
        return number(descriptor) + number(inode) + take_number(rest)[1]

    old = checkpoint_in(sample)
    records = [(kind, with_new_inode(each) if kind == DESCRIPTOR else each)
               for kind, each in live_records(old)]
    store, = (int(name) for name, file in sample["files"].items() if file["name"] == "hnbgw checkpoint")
    os.ftruncate(store, 0)
    os.pwrite(store, with_records(old, records), 0)
    os.execve(program("hnbgw"), ["hnbgw", *arguments], {**os.environ, VARIABLE: sample["page"]})


def as_program(step: str, path: Path) -> str:
    """A line of shell."""
    return (f'HNBGW_BIN={program("hnbgw").parent} PYTHONPATH={ROOT}/tests '
            f'exec {sys.executable} -B -m restart.sample {step} {path} "$@"')


def make(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Lab(Path(folder))) as lab:
        installed = Path(shutil.copy(program("hnbgw"), folder))
        gateway = start(lab, with_control_socket(WITH_CALLS, Path("hnbgw.sock")), executable_path=installed)
        gateway.socket = gateway.config_path.with_name("hnbgw.sock")
        bearers = [gateway.ctl("bearers", "add-static", "--count", 1, "--kind", kind, "--cell", "127.0.0.4",
                               "--core", "127.0.0.5")[0] for kind in ("data", "voice", "voice-transparent")]
        gateway.config_path.with_name("bearers.json").write_text(json.dumps(bearers))
        calls = Calls(lab, gateway, "--seed", 1, "--handovers", 1_000_000, "--dwell", 0, "--radio-time", 3000)
        calls.run_handovers(6)
        wait_until(lambda: calls.count("relocations_under_way"), "a handover")
        install(installed, f'[ $# = 4 ] && exec {program("hnbgw")} "$@"\n' + as_program("record", path))
        lab.spawn(program("hnbgw-ctl"), "--socket", gateway.socket, "restart")
        assert gateway.wait() == 0, gateway.log()


if __name__ == "__main__":
    if sys.argv[1] == "record":
        record(Path(sys.argv[2]))
    elif sys.argv[1] == "revive":
        revive(Path(sys.argv[2]), sys.argv[3:])
    else:
        make(Path(sys.argv[1]).resolve())
