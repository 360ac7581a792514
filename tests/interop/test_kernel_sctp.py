"""The transport's own tests, over the kernel's SCTP."""

import pytest

from support.guest import Guest
from support.paths import program

KILLS = "Restart.NoKillLosesOrRepeatsAMessage"


def run_in_guest(lab, tests):
    output = Guest(lab).run(program("../tests/bin/sctp_tests"), f"--gtest_filter={tests}", timeout=600)
    assert "PASSED" in output and "SKIPPED" not in output, output
    return output


def test_transport_over_kernel_sctp(lab):
    output = run_in_guest(lab, f"*/Ip:Restart.*-{KILLS}")
    assert "lack of file descriptors" in output, "only the kernel's stack logs this, so another one ran"


@pytest.mark.long
def test_no_kill_loses_or_repeats_a_message_over_kernel_sctp(lab):
    assert " kills, " in run_in_guest(lab, KILLS)
