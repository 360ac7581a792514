"""A carrier's server in QEMU: Debian under systemd, an IOMMU, two NUMA nodes, and PCI NICs on the second.

It shows function, never speed. Its programs are the host's, from /usr, and what it writes is lost at the end.
"""

import base64
import json
import re
import shutil
import socket
import tempfile
from pathlib import Path
from typing import Any, Sequence

from support.guest import KERNEL, KERNEL_OPTIONS, make_initrd
from support.lab import Lab
from support.processes import run
from support.waiting import wait_until

PATIENCE = 600.0  # Seconds for any one step. Only a failing test waits this long
NICS = ("0000:81:00.0", "0000:82:00.0")  # Where the devices with bus=slot0 and bus=slot1 appear

INIT = """#!/busybox sh
set -e
/busybox mkdir /bin /host /new && /busybox --install -s /bin
for module in /modules/*; do insmod "$module"; done
share() { mount -t 9p -o ro,cache=loose,trans=virtio,version=9p2000.L,msize=262144 "$1" "$2"; }
share usr /host
mount -t tmpfs -o mode=755 root /new
cd /new
mkdir -p usr dev proc sys run .upper .work
mkdir -m 1777 tmp
mount -t overlay -o lowerdir=/host,upperdir=.upper,workdir=.work usr usr
mkdir -p usr/lib/modules && share modules usr/lib/modules
for name in bin sbin lib lib64; do ln -s "usr/$name" .; done
cp -a /files/* .
mkdir -p var/log/apt var/cache/apt/archives/partial var/lib/apt/lists/partial var/lib/dpkg/updates
mkdir -m 1777 var/tmp
ln -s ../run var/run
mount -t devtmpfs dev dev
exec switch_root /new /usr/lib/systemd/systemd
"""

# Takes a line of base64 at a time from the second serial port, so the NICs under test are the only ones.
AGENT = """#!/bin/sh
export PATH=/usr/sbin:/usr/bin HOME=/root DEBIAN_FRONTEND=noninteractive
cd /root
exec </dev/ttyS1 >/dev/ttyS1
stty raw -echo
echo >/dev/console "the agent listens"
while read -r line; do
    echo "$line" | base64 -d >/run/command
    bash -e /run/command </dev/null >/run/output 2>&1
    status=$?
    cat /run/output && rm /run/output
    printf '\\n@@ %d\\n' $status
done
"""

# Short enough for the end of a log.
DIAGNOSIS = """set +e
journalctl --unit hnbgw --output short-monotonic --no-hostname --lines 30
dmesg --level err,warn | tail -n 5
for view in link address neighbour; do ip -brief $view; done
for table in ports workers drops; do timeout 15 hnbgw-ctl $table; done
timeout 15 hnbgw-ctl counters | grep -v ' 0$' | tr -s ' \n' ' '
"""

FILES = {
    "etc/passwd": "root:x:0:0::/root:/bin/sh\n",
    "etc/group": "root:x:0:\n",
    "etc/machine-id": "1" * 32 + "\n",  # Or systemd takes it for a first boot, and enables everything
    "etc/apt/apt.conf.d/yes": 'APT::Get::Assume-Yes "true";\n',
    "etc/systemd/system/agent.service": "[Service]\nExecStart=/bin/sh /agent\n",
    # An emulated processor that shares a real one can stand still for longer than the unit allows.
    "etc/systemd/system/service.d/patient.conf": "[Service]\nTimeoutStartSec=600\n",
    "etc/systemd/system/hnbgw.service.d/patient.conf": "[Service]\nWatchdogSec=60\nTimeoutStopSec=600\n",
    "agent": AGENT,
}
# They take long in an emulator, and nothing here needs them.
MASKED = ("ldconfig", "systemd-hwdb-update", "systemd-journal-catalog-update", "systemd-binfmt",
          "systemd-random-seed", "systemd-update-utmp", "systemd-firstboot")


def installed_packages(package: Path) -> dict[str, str]:
    """The entries for dpkg's database: of the host's packages, those that ours and the manual need."""
    needed = set(re.findall(r"\b[a-z][a-z0-9.+-]+", run("dpkg-deb", "--field", package, "Depends").stdout))
    fields = ("Package", "Status", "Architecture", "Version", "Provides")
    form = "".join(f"{field}: ${{{field}}}\n" for field in fields) + "\n"
    packages = {}
    for entry in run("dpkg-query", "--show", "--showformat", form).stdout.strip("\n").split("\n\n"):
        name = entry.split()[1]
        if name.startswith(("librte-net-", "driverctl")) or needed & set(entry.split()):
            packages[name] = entry.removesuffix("\nProvides: ") + "\nMaintainer: -\nDescription: -\n\n"
    return packages


class Server:
    def __init__(self, lab: Lab, package: Path, devices: Sequence[str], iommu: bool = True,
                 descriptors: Sequence[int] = ()) -> None:
        """`devices` are QEMU's options, and `descriptors` those that they name. The package lies in ./build,
        as scripts/package leaves it."""
        self._folder = Path(tempfile.mkdtemp(prefix="server-", dir=lab.folder))
        self._lay_out_files(package)
        initrd = make_initrd(self._folder, INIT, ("virtio_pci", "9pnet_virtio", "9p", "overlay"))
        shares = {"usr": "/usr", "modules": KERNEL / "lib/modules"}
        self.process = lab.spawn(
            "qemu-system-x86_64", "-accel", "tcg", "-cpu", "max", "-machine", "q35", "-nodefaults",
            "-no-reboot", "-display", "none", *(("-device", "intel-iommu,intremap=on,aw-bits=48") * iommu),
            "-smp", "4,sockets=2,cores=2", "-m", "2G",
            "-object", "memory-backend-ram,id=m0,size=1G", "-numa", "node,nodeid=0,cpus=0-1,memdev=m0",
            "-object", "memory-backend-ram,id=m1,size=1G", "-numa", "node,nodeid=1,cpus=2-3,memdev=m1",
            "-device", "pxb-pcie,id=node1,bus_nr=0x80,numa_node=1",
            "-device", "pcie-root-port,id=slot0,bus=node1,chassis=1",
            "-device", "pcie-root-port,id=slot1,bus=node1,chassis=2", *devices,
            *(word for tag, path in shares.items() for word in (
                "-fsdev", f"local,id={tag},path={path},security_model=none,multidevs=remap,readonly=on",
                "-device", f"virtio-9p-pci,bus=pcie.0,fsdev={tag},mount_tag={tag}")),
            "-serial", "stdio", "-serial", f"unix:{self._folder}/agent,server=on,wait=off",
            "-monitor", f"unix:{self._folder}/monitor,server=on,wait=off",
            "-kernel", KERNEL / "vmlinuz", "-initrd", initrd,
            "-append", f"{KERNEL_OPTIONS} intel_iommu=on net.ifnames=0 systemd.unit=agent.service "
                       + " ".join(f"systemd.mask={unit}.service" for unit in MASKED),
            pass_fds=descriptors)
        self.process.wait_for_log("the agent listens", PATIENCE)
        lab.diagnoses.append((f"in the guest of {self.process.name}", self._diagnose))

    def attempt(self, script: str, timeout: float = PATIENCE) -> tuple[int, str]:
        """Runs shell commands as root until one fails, and returns the status and the output."""
        with socket.socket(socket.AF_UNIX) as agent:
            agent.settimeout(timeout)
            agent.connect(str(self._folder / "agent"))
            agent.sendall(base64.b64encode(script.encode()) + b"\n")
            answer = b""
            while not (end := re.search(rb"\n@@ (\d+)\n$", answer)):
                more = agent.recv(65536)
                assert more, "the guest has stopped"
                answer += more
        return int(end[1]), answer[:end.start()].decode(errors="replace").rstrip()

    def run(self, script: str) -> str:
        status, output = self.attempt(script)
        assert status == 0, f"this exited with {status}:\n{script}\n{output}"
        return output

    def wait_for(self, script: str) -> None:
        wait_until(lambda: self.attempt(script)[0] == 0, f"this in the guest: {script}", PATIENCE)

    def ctl(self, command: str) -> Any:
        return json.loads(self.run(f"hnbgw-ctl --json {command}"))

    def journal(self) -> str:
        return self.attempt("journalctl --unit hnbgw --output cat --lines 60")[1]

    def set_link(self, device: str, up: bool) -> None:
        """Plugs or pulls the cable of the QEMU device with that id."""
        with socket.socket(socket.AF_UNIX) as monitor:
            monitor.settimeout(PATIENCE)
            monitor.connect(str(self._folder / "monitor"))
            monitor.sendall(f"set_link {device} {'on' if up else 'off'}\n".encode())
            answer = b""
            while answer.count(b"(qemu)") < 2:
                answer += monitor.recv(4096)
            assert b"Error" not in answer, answer

    def _diagnose(self) -> str:
        try:
            return self.attempt(DIAGNOSIS, 90)[1]
        except (OSError, AssertionError) as error:
            return f"it does not answer: {error}"

    def _lay_out_files(self, package: Path) -> None:
        root = self._folder / "initrd/files"
        packages = installed_packages(package)
        files = {**FILES, "var/lib/dpkg/status": "".join(packages.values()),
                 **{f"var/lib/dpkg/info/{name}.list": "" for name in packages}}
        for name, text in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(text)
        for folder in ("root/build", "etc/tmpfiles.d", "etc/apt/sources.list.d", "etc/apt/preferences.d"):
            (root / folder).mkdir(parents=True)
        shutil.copy(package, root / "root/build")
        for name in ("ld.so.cache", "os-release"):
            shutil.copy(f"/etc/{name}", root / "etc")
        shutil.copytree("/etc/alternatives", root / "etc/alternatives", symlinks=True)
