"""The supervisor: crashes, hangs, signals, systemd, and the way to a cold start."""

import os
import resource
import select
import shutil
import signal
import socket
from pathlib import Path

import pytest

from restart.kept_gateway import (KEEPING, WITH_CALLS, Calls, Tunnel, checkpoint_of, children_of, crash,
                                  descriptors_of, kill_and_wait, start, with_stand_in)
from support.daemon import MINIMAL, with_control_socket
from support.paths import program
from support.threads import stopped_thread
from support.waiting import DEADLINE, wait_until
from support.web import METRICS, get


def test_a_successor_relays_what_came_in_the_gap_and_leaves_nothing_open(lab):
    gateway = start(lab)
    tunnel = Tunnel(lab, gateway)
    tunnel.check()
    first = gateway.ctl("status")
    assert (first["keeps_calls"], first["supervisor_pid"], first["restarts"]) == (True, gateway.pid, 0)
    assert children_of(gateway.pid) == [first["pid"]]
    open_before = len(descriptors_of(gateway))

    for number in (signal.SIGKILL, signal.SIGSEGV, signal.SIGABRT):
        pid = gateway.ctl("status")["pid"]
        gateway.pause()
        kill_and_wait(pid, number)
        for _ in range(10):
            tunnel.send()
        with lab.host.entered():
            scraper = socket.create_connection(("127.0.0.1", 25469), DEADLINE)
        with scraper:
            scraper.sendall(b"GET /health HTTP/1.0\r\n\r\n")
            gateway.signal(signal.SIGCONT)
            assert b" 200 " in scraper.recv(99)
        tunnel.check()
        gateway.wait_for_log(f"process {pid} was killed by {number.name}; taking over")

    status = gateway.ctl("status")
    assert (status["restarts"], status["cold_starts"], status["static_bearers"]) == (3, 0, 1)
    assert 'hnbgw_restarts_total{cause="crash"} 3\n' in get(lab, METRICS + "/metrics")[1]
    wait_until(lambda: len(descriptors_of(gateway)) <= open_before, "the dead gateways' descriptors to close")
    gateway.ctl("bearers", "remove-static", "--all")
    assert crash(gateway)["bearers"] == 0


def test_the_copy_is_locked_in_memory_and_left_out_of_core_dumps(lab):
    gateway = start(lab)
    gateway.ctl("bearers", "add-static", "--count", 3000, "--cell", "127.0.0.4", "--core", "127.0.0.5")
    mapping = Path(f"/proc/{gateway.ctl('status')['pid']}/smaps").read_text().partition("hnbgw checkpoint")[2]
    assert {"lo", "dd"} <= set(mapping.partition("VmFlags:")[2].splitlines()[0].split())
    assert "hnbgw checkpoint" not in Path(f"/proc/{gateway.pid}/maps").read_text()


def test_a_successor_runs_what_was_in_force_whatever_is_on_disk(lab):
    installed = Path(shutil.copy(program("hnbgw"), lab.folder))
    listed = lab.folder / "cells.csv"
    listed.write_text("identity\ncell-1\n")
    config = KEEPING + f'[access]\ncell_file = "{listed}"\n'
    gateway = start(lab, config, executable_path=installed)
    gateway.write_config(config.replace("rnc_id = 23", "rnc_id = 24") + '[log]\nformat = "json"')
    gateway.ctl("reload")
    gateway.write_config("[gateway]\nbroken")
    listed.unlink()
    installed.unlink()

    status = crash(gateway)
    assert (status["rnc_id"], status["cold_starts"]) == (23, 0)
    gateway.wait_for_log(r"^\{.*is ready")
    assert "no cell may register" not in gateway.log()


@pytest.mark.parametrize("part", ["loop", "worker"])
def test_a_hung_gateway_is_replaced_and_systemd_hears_only_of_life(lab, part):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(lab.folder / "notify"))
        manager.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, 1)
        gateway = start(lab, env=with_stand_in(NOTIFY_SOCKET=manager.getsockname(), WATCHDOG_USEC="4000000"))
        tunnel = Tunnel(lab, gateway)
        pid = gateway.ctl("status")["pid"]

        heard = []

        def listen_until_dead():
            # Without blocking: the supervisor cannot reap it, and so says nothing, while we hold its thread.
            while select.select([manager], [], [], 0)[0]:
                heard.append(manager.recvmsg(99, 64))
            return pid not in children_of(gateway.pid)

        if part == "loop":
            os.kill(pid, signal.SIGSTOP)
            wait_until(listen_until_dead, "the supervisor to kill it")
        else:
            with stopped_thread(pid, "hnbgw-worker0"):
                tunnel.send()
                wait_until(listen_until_dead, "the supervisor to kill it")
        gateway.wait_for_log(f"process {pid} was killed, as its loop")
        assert gateway.ctl("status")["last_restart"]["cause"] == "hang"
        tunnel.check()
    assert [each[0] for each in heard if each[0] != b"WATCHDOG=1"] == [b"READY=1"]
    assert {int.from_bytes(each[1][0][2][:4], "little") for each in heard} == {gateway.pid}


def test_systemd_hears_of_life_however_briefly_each_gateway_lives(lab):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(lab.folder / "notify"))
        manager.settimeout(DEADLINE)
        hours = "36000000000"
        crash(start(lab, env=with_stand_in(NOTIFY_SOCKET=manager.getsockname(), WATCHDOG_USEC=hours)))
        assert {manager.recv(99), manager.recv(99)} == {b"READY=1", b"WATCHDOG=1"}


@pytest.mark.long
def test_a_hung_gateway_is_replaced_without_systemd(lab):
    gateway = start(lab)
    assert crash(gateway, signal.SIGSTOP)["last_restart"]["cause"] == "hang"


def test_killing_the_started_process_ends_everything(lab):
    first = start(lab)
    kill_and_wait(first.ctl("status")["pid"], target=first.pid)
    assert first.wait() == -signal.SIGKILL
    assert start(lab, with_control_socket(KEEPING, first.socket)).ctl("status")["restarts"] == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signals_reach_the_gateway_even_between_two(lab, number):
    gateway = start(lab)
    gateway.signal(signal.SIGHUP)
    gateway.wait_for_log("reloaded")
    pid = gateway.ctl("status")["pid"]
    gateway.pause()
    kill_and_wait(pid)
    gateway.signal(number)
    assert gateway.stop(signal.SIGCONT) == 0
    assert f"stopping on {number.name}" in gateway.log() and gateway.log().endswith("stopped\n")
    assert not gateway.socket.exists()


def test_a_start_that_fails_exits_as_without_a_supervisor(lab):
    assert start(lab, KEEPING + "[nonsense]", wait=False).wait() == 2
    absent = start(lab, KEEPING.replace("127.0.0.10/8", "10.9.9.9/24"), wait=False)
    assert absent.wait() == 1
    assert absent.log().count("cannot start") == 1 and not absent.socket.exists()


def test_a_damaged_checkpoint_ends_in_a_cold_start(lab):
    gateway = start(lab)
    open_before = len(descriptors_of(gateway))
    gateway.ctl("bearers", "add-static", "--count", 20, "--kind", "voice", "--cell", "127.0.0.4",
                "--core", "127.0.0.5")
    pid = gateway.ctl("status")["pid"]
    gateway.pause()
    kill_and_wait(pid)
    with checkpoint_of(gateway).open("r+b") as checkpoint:
        checkpoint.seek(64)
        checkpoint.write(b"\xff" * 64)
    gateway.signal(signal.SIGCONT)

    status = gateway.ctl("status")
    assert (status["cold_starts"], status["bearers"], status["keeps_calls"]) == (1, 0, True)
    assert "damaged" in status["last_restart"]["failure"]
    wait_until(lambda: len(descriptors_of(gateway)) <= open_before, "the calls' sockets to close")
    Tunnel(lab, gateway).check()


def test_successors_that_keep_dying_end_in_a_cold_start_but_kills_from_outside_do_not(lab):
    gateway = start(lab)
    Tunnel(lab, gateway)
    assert [crash(gateway)["bearers"] for _ in range(6)] == [1] * 6
    # It takes five in a row that die within 10 s each, which a slow machine may not manage at once.
    status = wait_until(lambda: (now := crash(gateway, signal.SIGSEGV))["cold_starts"] and now,
                        "a cold start")
    assert status["restarts"] >= 6 + 5 and status["bearers"] == 0
    gateway.wait_for_log("starting cold, without its calls")


def test_an_overflowed_checkpoint_shows_and_is_not_restored(lab):
    gateway = start(lab, WITH_CALLS)
    size = checkpoint_of(gateway).stat().st_size
    resource.prlimit(gateway.ctl("status")["pid"], resource.RLIMIT_FSIZE, (max(size, 1 << 18),) * 2)
    gateway.ctl("bearers", "add-static", "--count", 6000, "--cell", "127.0.0.4", "--core", "127.0.0.5")
    calls = Calls(lab, gateway, "--dwell", 0, "--service", "data")
    calls.run_handovers()
    calls.tell("end")
    calls.finish()
    calls.await_count("bearers", 6000)
    code, text = get(lab, METRICS + "/health")
    assert code == 503 and "checkpoint" in text
    assert not gateway.ctl("status")["keeps_calls"]
    assert gateway.ctl("restart", "--dry-run")["ends"]["bearers"] == 6000
    status = crash(gateway)
    assert (status["keeps_calls"], status["cold_starts"], status["bearers"]) == (True, 1, 0)


@pytest.mark.parametrize("config, reason", [(MINIMAL, "keep_calls is off"),
                                            (KEEPING + "[sctp]\nudp_port = 9899", "kernel's SCTP")],
                         ids=["off", "usrsctp"])
def test_without_keep_calls_or_kernel_sctp_there_is_one_process(lab, config, reason):
    gateway = start(lab, config)
    status = gateway.ctl("status")
    assert (status["pid"], status["keeps_calls"], children_of(gateway.pid)) == (gateway.pid, False, [])
    assert ("cannot keep calls" in gateway.log()) == (config != MINIMAL)
    assert reason in gateway.ctl_text("restart", check=False).stderr
    assert not any("hnbgw" in name and "memfd" in name for name in descriptors_of(gateway).values())
