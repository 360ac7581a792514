"""The bounds of management, and a full heap, on a gateway whose memory and processor time are capped."""

import contextlib
import re
import socket

import pytest

from support.daemon import MINIMAL, WITH_CORE, control_client
from support.paths import program
from support.waiting import DEADLINE, wait_until

MIB = 1 << 20
RESERVE = 64 * MIB
METRICS = ("127.0.0.1", 25469)


def http_client(gateway, request=b""):
    client = gateway.namespace.open_socket(socket.AF_INET, socket.SOCK_STREAM)
    client.settimeout(DEADLINE)
    client.connect(METRICS)
    client.sendall(request)
    return client


def metric(gateway, series):
    with http_client(gateway, b"GET /metrics HTTP/1.0\r\n\r\n") as client:
        return float(re.search(rf"^hnbgw_{re.escape(series)} (.*)$", client.makefile().read(), re.M)[1])


def met(gateway, event):
    return metric(gateway, f'management_events_total{{event="{event}"}}')


@pytest.fixture
def gateway(lab):
    """It must stay within its cap without the reserve, and stop cleanly."""
    started = lab.daemon()
    started.cap(24 * MIB)
    yield started
    assert metric(started, "memory_reserve_bytes") == RESERVE
    assert started.stop() == 0


def test_control_clients_and_their_requests(gateway):
    with control_client(gateway, b"x" * 4097) as wordy:
        assert wordy.makefile().readline() == "error a request may have 4096 bytes\n"
    silent = [control_client(gateway) for _ in range(32)]
    assert "32 clients already" in gateway.ctl_text("status", check=False).stderr
    for _ in range(99):
        with control_client(gateway) as refused:
            assert refused.makefile().readline() == "error the gateway has 32 clients already\n"
    for client in silent:
        assert client.makefile().read() == "error no request came within 10 s\n"
    counted = gateway.ctl("counters")["management"]
    assert (counted["clients_refused"], counted["requests_refused"]) == (100, 33)


def test_listings_that_are_not_read_hold_one_slice_each(gateway):
    """Whole, they would take some 250 MiB."""
    gateway.ctl_text("bearers", "add-static", "--count", 20_000, "--cell", "127.0.0.2", "--core", "127.0.0.3")
    stalled = [control_client(gateway, b'{"command": "bearers"}\n') for _ in range(31)]
    for client in stalled:
        assert client.recv(1) == b"{"
    assert stalled[0].makefile().read().count("\n") == 20_000 + 1


def test_a_capture_that_is_not_read_loses_records_and_says_so(gateway):
    with control_client(gateway, b'{"command": "capture drops"}\n').makefile() as capture:
        assert "started" in capture.readline()
        sender = gateway.namespace.udp("127.0.0.2")

        def overflows():
            for _ in range(100):
                sender.sendto(bytes(1400), ("127.0.0.10", 2152))
            return met(gateway, "trace_records_lost")

        wait_until(overflows, "the backlog to overflow")
        assert next(line for line in capture if line.startswith('{"lost"'))


def test_http_clients_that_linger_cannot_shut_a_health_check_out(gateway):
    lingering = [http_client(gateway, b"GET /met") for _ in range(100)]
    with http_client(gateway, b"GET /health HTTP/1.0\r\n\r\n") as check:
        assert check.makefile().read().endswith("ok\n")
    assert gateway.ctl("counters")["management"]["http_connections_displaced"] == 100 + 1 - 32
    with contextlib.suppress(ConnectionResetError):
        assert lingering[0].recv(1) == b""


def test_long_and_malformed_http_requests_are_refused_and_counted(gateway):
    for request, status in ((b"GET /health HTTP/1.1\r\nPadding: " + b"x" * 40_000, b"431"),
                            (b"GET /" + b"x" * 40_000, b"414"),
                            (b"GET /health HTTP/1.1\r\nno colon\r\n\r\n", b"400")):
        with http_client(gateway, request) as client:
            assert client.recv(12) == b"HTTP/1.1 " + status
    wait_until(lambda: met(gateway, "http_requests_refused") >= 3, "the refusals to be counted")
    assert met(gateway, "http_requests_refused") == 3


def test_a_reload_that_does_not_fit_changes_nothing(gateway):
    gateway.write_config(MINIMAL + "#" * (40 * MIB))
    assert "not enough memory" in gateway.ctl_text("reload", check=False).stderr
    assert metric(gateway, "last_reload_successful") == 0


def test_log_lines_beyond_the_rate_are_counted(lab):
    gateway = lab.daemon(MINIMAL + "[log]\nlines_per_second = 1")
    gateway.cap(24 * MIB)
    reloads = 0

    def loses_a_line():
        nonlocal reloads
        reloads += 1
        gateway.ctl("reload")
        return gateway.ctl("counters")["log"]["lines_lost"]

    lost = wait_until(loses_a_line, "two reloads within a second")
    assert gateway.stop() == 0
    assert len(re.findall("reloaded ", gateway.log())) == reloads - lost


@pytest.mark.parametrize("bound", ["max_bearers = 1", "rtp_port_min = 20000\nrtp_port_max = 20005"])
def test_a_bearer_too_many_fails_and_takes_nothing(lab, bound):
    gateway = lab.daemon(f"{WITH_CORE}[userplane]\n{bound}")
    gateway.cap(24 * MIB)
    simulator = lab.spawn(program("hnbgw-sim"), "--ues", 2, "--window", 8, "--dwell", 60_000)
    wait_until(lambda: gateway.ctl("counters")["signalling"]["bearers_failed"], "a RAB to fail")
    simulator.close()
    gateway.wait_for_empty_pools()
    wait_until(lambda: not any(gateway.ctl("status")[table] for table in ("ues", "connections", "bearers")),
               "the phones to be gone")


def test_a_full_heap_brings_refusals_and_then_recovery(lab, figure):
    gateway = lab.daemon(WITH_CORE)
    gateway.cap(0)
    crowd = lab.spawn(program("hnbgw-sim"), "--quiet", "--ues", 2000, "--data-rate", 1, "--window", 1,
                      "--dwell", 60_000)
    wait_until(lambda: gateway.ctl("counters")["signalling"]["memory_refusals"], "a refusal")
    left = metric(gateway, "memory_reserve_bytes")
    figure("reserve drawn at the first refusal", (RESERVE - left) / 1024, "KiB")
    assert RESERVE / 2 < left
    crowd.close()

    gateway.cap(256 * MIB)
    gateway.wait_for_log("there is enough memory again")
    wait_until(lambda: not any(gateway.ctl("status")[table] for table in ("cells", "ues", "bearers")),
               "the crowd to be gone")
    assert lab.spawn(program("hnbgw-sim"), "--window", 8, "--dwell", 10).wait() == 0
    assert gateway.stop() == 0
