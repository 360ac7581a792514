"""A throw-away Linux guest with kernel SCTP, for hosts that have none. It runs in QEMU and needs no KVM.

The guest sees the host's files read-only, as they were when it first looked; only /run is writable.
Run as a program, this module only fetches the guest's kernel.
"""

import fcntl
import lzma
import re
import shlex
import shutil
import socket
import tempfile
from pathlib import Path
from typing import Sequence

from support.lab import Lab
from support.processes import Process, run
from support.waiting import DEADLINE, wait_until

CACHE = Path("/var/cache/hnbgw-guest")
KERNEL = CACHE / "kernel"
# listen() on an SCTP socket needs hmac(md5), which this kernel has built in.
MODULES = ("virtio_pci", "virtio_net", "9pnet_virtio", "9p", "crc32c_generic", "sctp", "tun", "veth")
# On a busy host the kernel's check of its timer can fail, and then it panics.
KERNEL_OPTIONS = "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests no_timer_check"
ADDRESS, SHELL_PORT = "10.99.0.2", 2000
STARTED = r"^guest process (\d+)\n"

INIT = """#!/busybox sh
set -e
/busybox mkdir /host
for module in /modules/*; do /busybox insmod "$module"; done
/busybox mount -t 9p -o ro,cache=loose,trans=virtio,version=9p2000.L,msize=262144 root /host
/busybox mount -t devtmpfs dev /host/dev
/busybox mount -t proc proc /host/proc
/busybox mount -t sysfs sys /host/sys
/busybox mount -t tmpfs run /host/run
/busybox ip link set lo up
/busybox ip address add {address}/24 dev eth0
/busybox ip link set eth0 up
export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/run TMPDIR=/run
exec /busybox switch_root /host /bin/busybox nc -ll -p {port} -e /bin/sh
"""


def fetch_kernel() -> None:
    """Unpacks Debian's kernel and its modules, without installing them."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / "lock", "w") as lock, tempfile.TemporaryDirectory(dir=CACHE) as folder:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if KERNEL.exists():
            return
        dependencies = run("apt-cache", "depends", "linux-image-amd64").stdout
        version = re.findall(r"Depends: linux-image-(\S+)", dependencies)[0]
        run("apt-get", "download", f"linux-image-{version}", cwd=folder, timeout=600)
        tree = Path(folder, "tree")
        run("dpkg-deb", "--extract", *Path(folder).glob("*.deb"), tree, timeout=600)
        if not (tree / "lib").exists():
            (tree / "lib").symlink_to("usr/lib")
        run("/sbin/depmod", "--basedir", tree, version, timeout=600)
        (tree / "vmlinuz").symlink_to(f"boot/vmlinuz-{version}")
        tree.rename(KERNEL)


def make_initrd(folder: Path, init: str, modules: Sequence[str]) -> Path:
    """Of `folder`/initrd, with busybox, the script `init`, and the modules in the order of loading."""
    fetch_kernel()
    tree = folder / "initrd"
    (tree / "modules").mkdir(parents=True)
    version = next((KERNEL / "lib/modules").iterdir()).name
    plan = run("/sbin/modprobe", "--dirname", KERNEL, "--set-version", version, "--all", "--show-depends",
               *modules)
    for order, path in enumerate(dict.fromkeys(re.findall(r"^insmod (\S+)", plan.stdout, re.MULTILINE))):
        code = Path(path).read_bytes()
        (tree / f"modules/{order:02}.ko").write_bytes(lzma.decompress(code) if path.endswith(".xz") else code)
    shutil.copy("/bin/busybox", tree)
    (tree / "init").write_text(init)
    (tree / "init").chmod(0o755)
    archive = folder / "initrd.cpio"
    names = "\n".join(str(path.relative_to(tree)) for path in sorted(tree.rglob("*")))
    run("busybox", "cpio", "-o", "-H", "newc", "-F", archive, input=names, cwd=tree)
    return archive


class Guest:
    """Its eth0 has ADDRESS, and is joined to a new tap0 with `tap_address` on the lab's host."""

    def __init__(self, lab: Lab, tap_address: str = "10.99.0.1/24") -> None:
        self._lab = lab
        self._folder = Path(tempfile.mkdtemp(prefix="guest-", dir=lab.folder))
        lab.host.ip("tuntap add tap0 mode tap")
        lab.host.ip(f"address add {tap_address} dev tap0")
        lab.host.ip("link set tap0 up")
        self._machine = lab.spawn(
            "qemu-system-x86_64", "-accel", "tcg", "-cpu", "max", "-m", 1024, "-nodefaults", "-no-reboot",
            "-display", "none", "-serial", "stdio", "-kernel", KERNEL / "vmlinuz",
            "-initrd", make_initrd(self._folder, INIT.format(address=ADDRESS, port=SHELL_PORT), MODULES),
            "-append", KERNEL_OPTIONS,
            "-virtfs", "local,security_model=none,multidevs=remap,mount_tag=root,path=/,readonly=on",
            "-device", "virtio-net-pci,netdev=tap,romfile=",
            "-netdev", "tap,id=tap,ifname=tap0,script=no,downscript=no")
        wait_until(self._answers, "the guest to boot", 3 * DEADLINE)

    def run(self, *command: object, timeout: float = DEADLINE) -> str:
        """Runs a command to its end and returns both its outputs."""
        line = shlex.join(map(str, command))
        with self._connect(timeout) as shell:
            shell.sendall(f"cd /run; {line} </dev/null 2>&1; printf '\\n%d' $?; exit\n".encode())
            output, _, status = shell.makefile(errors="replace").read().rpartition("\n")
        assert status == "0", f"{line} exited with {status} in the guest:\n{output}"
        return output

    def spawn(self, *command: object) -> Process:
        """Starts a command in /run. The result stands for it on the host, with its log and its lifetime."""
        words = list(map(str, command))
        script = f'cd /run; echo "guest process $$"; exec {shlex.join(words)} </dev/null 2>&1\n'
        # The link lends its name to the log.
        stand_in = Path(tempfile.mkdtemp(dir=self._folder)) / Path(words[0]).name
        stand_in.symlink_to("/bin/sh")
        relay = f'printf %s "$0" | busybox nc {ADDRESS} {SHELL_PORT}'
        process = self._lab.spawn(stand_in, "-c", relay, script)
        process.wait_for_log(STARTED)  # The guest takes one connection at a time.
        return process

    def signal(self, process: Process, name: str) -> None:
        """Sends a signal, such as "KILL", to what `spawn` started."""
        self.run("kill", f"-{name}", process.wait_for_log(STARTED)[1])

    def _connect(self, timeout: float) -> socket.socket:
        with self._lab.host.entered():
            return socket.create_connection((ADDRESS, SHELL_PORT), timeout)

    def _answers(self) -> bool:
        assert self._machine.running, f"the guest has stopped:\n{self._machine.log()}"
        try:
            self._connect(0.5).close()
        except OSError:
            return False
        return True


if __name__ == "__main__":
    fetch_kernel()
