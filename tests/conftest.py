"""The fixtures of the end-to-end tests. They need root, for network namespaces."""

import fcntl
import os
import signal
import tempfile
from pathlib import Path

import pytest

from support.daemon import Daemon
from support.lab import Lab
from support.paths import HUGE_PAGES, program
from support.processes import run

LOG_LINES_SHOWN = 80
CRASHES = {-signal.SIGSEGV, -signal.SIGABRT, -signal.SIGBUS, -signal.SIGILL, -signal.SIGFPE}


@pytest.fixture
def lab():
    # Not under tmp_path, whose length would leave no room for the path of a Unix socket.
    with tempfile.TemporaryDirectory(prefix="hnbgw-test-") as folder:
        made = Lab(Path(folder))
        yield made
        made.close()
        for process in made.processes:
            if isinstance(process, Daemon):
                assert process.popen.returncode not in CRASHES, f"the gateway crashed:\n{process.log()}"
                assert "undeclared transition" not in process.log()


@pytest.fixture(scope="session")
def package(tmp_path_factory):
    """The Debian package of the programs under test."""
    folder = tmp_path_factory.mktemp("package")
    run("cpack", "--config", program("hnbgw").parents[1] / "CPackConfig.cmake", "-B", folder, timeout=900)
    return next(folder.glob("hnbgw_*.deb"))


@pytest.fixture
def huge_pages():
    """128 MiB more, which the kernel takes back. Tests that run side by side take turns."""
    reserved = HUGE_PAGES / "nr_hugepages"
    if not os.access(reserved, os.W_OK):
        pytest.skip("cannot reserve huge pages")
    with reserved.open() as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        before = int(reserved.read_text())
        try:
            reserved.write_text(str(before + 64))
            if int(reserved.read_text()) < before + 64:
                pytest.skip("no memory for huge pages")
            yield
        finally:
            reserved.write_text(str(before))


@pytest.fixture
def figure(request):
    """Records a measurement for the summary of the run. It never decides whether a test passes."""
    def record(what, value, unit=""):
        shown = f"{value:.3g}" if isinstance(value, float) and value < 100 else f"{round(value):,}"
        request.node.user_properties.append((what, f"{shown} {unit}".strip()))

    return record


def pytest_terminal_summary(terminalreporter):
    if terminalreporter.getreports("failed"):
        return  # scripts/test shows only the end of the output, and that must be the failure
    measured = [report for report in terminalreporter.getreports("passed") if report.user_properties]
    if measured:
        terminalreporter.section("figures")
    for report in measured:
        terminalreporter.line(report.nodeid)
        for what, value in report.user_properties:
            terminalreporter.line(f"    {what}: {value}")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    """Adds the end of each process's log, and the lab's diagnoses, to the report of a failed test."""
    report = (yield).get_result()
    lab = getattr(item, "funcargs", {}).get("lab")
    if report.failed and lab and call.when != "teardown":
        for process in lab.processes:
            tail = process.log().splitlines()[-LOG_LINES_SHOWN:]
            report.sections.append((str(process.log_path.relative_to(lab.folder)), "\n".join(tail)))
        report.sections += [(title, diagnose()) for title, diagnose in lab.diagnoses]
