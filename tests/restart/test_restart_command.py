"""hnbgw-ctl restart."""

import json
import os
import pty
import shutil
import subprocess
from pathlib import Path

import pytest

from restart.kept_gateway import KEEPING, Tunnel, children_of, crash, install, start
from support.daemon import MINIMAL, with_control_socket
from support.paths import program
from support.processes import run
from support.web import get


def test_it_runs_the_installed_program_with_new_keys_and_loses_no_packet(lab):
    installed = Path(shutil.copy(program("hnbgw"), lab.folder))
    gateway = start(lab, executable_path=installed)
    tunnel = Tunnel(lab, gateway)
    old_socket, old_pid = gateway.socket, gateway.ctl("status")["pid"]
    installed.unlink()
    installed.symlink_to(program("hnbgw"))
    gateway.write_config(with_control_socket(KEEPING, lab.folder / "new.sock") +
                         '[userplane]\nmax_bearers = 500\n[metrics]\nlisten = "127.0.0.1:9000"')

    restart = lab.spawn(program("hnbgw-ctl"), "--socket", old_socket, "--json", "restart")
    while restart.running:
        tunnel.check()
    assert restart.wait() == 0
    report, status = json.loads(restart.log()), gateway.ctl("status")
    assert report["changed"] == ["gateway.control_socket", "userplane.max_bearers", "metrics.listen"]
    assert report["pid"] == status["pid"] != old_pid and report["kept"]["bearers"] == 1
    assert status["supervisor_pid"] == gateway.pid and not old_socket.exists()
    for pid in (gateway.pid, status["pid"]):
        assert Path(f"/proc/{pid}/exe").readlink() == program("hnbgw").resolve()
    assert get(lab, "http://127.0.0.1:9000/health")[0] == 200

    crash(gateway)
    assert gateway.ctl("reload")["need_restart"] == []
    tunnel.check()


def test_a_bad_file_host_or_program_changes_nothing(lab):
    installed = Path(shutil.copy(program("hnbgw"), lab.folder))
    gateway = start(lab, executable_path=installed)
    pid = gateway.ctl("status")["pid"]

    def refusal():
        done = gateway.ctl_text("restart", "--force", check=False)
        assert done.returncode == 1 and "nothing has changed" in done.stderr
        assert gateway.ctl("status")["pid"] == pid
        return done.stderr

    gateway.write_config(KEEPING + '[timers]\nrelaese = "1s"')
    assert "did you mean 'release'" in refusal()
    gateway.write_config(KEEPING.replace("127.0.0.10/8", "10.9.9.9/24"))
    assert "does not have the address 10.9.9.9" in refusal()
    gateway.write_config(KEEPING)
    for script, cause in (("true", "is no hnbgw"), ("kill -SEGV $$", "SIGSEGV"),
                          (f'exec {program("hnbgw")} "$1" "$2" "$3" 99', "the running one writes 99")):
        install(installed, script)
        assert cause in refusal()
    installed.unlink()
    assert "No such file" in refusal()


def test_a_file_that_passes_the_checks_and_cannot_start_leaves_the_old_one_in_force(lab):
    gateway = start(lab)
    tunnel = Tunnel(lab, gateway)
    lab.host.udp("127.0.0.11", 2152)
    gateway.write_config(KEEPING.replace('"127.0.0.10/8"', '"127.0.0.10/8", "127.0.0.11/8"'))
    done = gateway.ctl_text("restart", check=False)
    assert done.returncode == 1 and "old configuration" in done.stderr and "127.0.0.11" in done.stderr
    assert "old configuration" in gateway.ctl("status")["warnings"][0]
    tunnel.check()


def test_it_names_the_calls_that_would_end_and_asks_first(lab):
    gateway = start(lab, KEEPING.replace('"127.0.0.10/8"', '"127.0.0.10/8", "127.0.0.11/8"'))
    bearers = gateway.ctl("bearers", "add-static", "--count", 40, "--cell", "127.0.0.4",
                          "--core", "127.0.0.5")
    doomed = [each["id"] for each in bearers
              if "127.0.0.11" in (each["uplink_address"], each["downlink_address"])]
    gateway.write_config(KEEPING)

    plan = gateway.ctl("restart", "--dry-run")
    assert not plan["restarted"] and plan["ends"]["bearer_ids"] == sorted(doomed) != []
    refused = gateway.ctl_text("restart", check=False, stdin=subprocess.DEVNULL)
    assert refused.returncode == 1 and f"{len(doomed)} bearers" in refused.stdout
    assert "--force" in refused.stderr
    for reply, restarts in ((b"\n", 0), (b"y\n", 1)):
        keyboard, terminal = pty.openpty()
        os.write(keyboard, reply)
        assert "End these calls" in gateway.ctl_text("restart", check=False, stdin=terminal).stderr
        assert gateway.ctl("status")["restarts"] == restarts
        os.close(keyboard)
        os.close(terminal)
    assert {each["id"] for each in gateway.ctl("bearers")} == {each["id"] for each in bearers} - set(doomed)


def test_it_can_turn_keep_calls_off(lab):
    gateway = start(lab)
    Tunnel(lab, gateway)
    gateway.write_config(MINIMAL)
    assert gateway.ctl("restart", "--force")["pid"] == gateway.pid
    assert (gateway.ctl("status")["bearers"], children_of(gateway.pid)) == (0, [])
    assert gateway.stop() == 0


@pytest.mark.parametrize("config, restarts", [(KEEPING, 1), (MINIMAL, 0)], ids=["kept", "not-kept"])
def test_the_package_restarts_only_a_gateway_that_keeps_calls(lab, config, restarts):
    """The script runs as it is, but for its paths and with systemd's tools doing nothing."""
    gateway = start(lab, config)
    tools = lab.folder / "tools"
    tools.mkdir()
    for name in ("systemctl", "systemd-sysusers", "udevadm"):
        install(tools / name, "true")
    script = (Path(__file__).parents[2] / "scripts/packaging/debian/postinst").read_text()
    script = script.replace("/etc/hnbgw", str(gateway.config_path.parent)).replace("/run/systemd/system", "/")
    said = run("sh", "-c", script, "postinst", "configure", "0.1.0",
               env={"PATH": f"{tools}:{program('hnbgw-ctl').parent}:/usr/bin:/bin"}).stdout
    assert gateway.ctl("status")["restarts"] == restarts
    assert ("systemctl restart hnbgw" in said) == (restarts == 0)
