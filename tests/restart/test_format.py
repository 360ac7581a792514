"""What every later release must read."""

import re
from pathlib import Path

import pytest

from restart import sample
from restart.kept_gateway import Calls, Tunnel, crash, install, start
from support.paths import ROOT


@pytest.mark.parametrize("name", ["version-1"])
def test_it_goes_on_from_what_an_earlier_release_handed_over(lab, name):
    path = Path(__file__).with_name(f"{name}.json.xz")
    install(lab.folder / "earlier", sample.as_program("revive", path))
    gateway = start(lab, executable_path=lab.folder / "earlier")
    status = gateway.ctl("status")
    assert (status["cold_starts"], status["static_bearers"]) == (0, 3), status["last_restart"]
    assert not status["last_restart"]["old_configuration"]
    tunnel = Tunnel(lab, gateway, sample.load(path)["bearers"][0])
    tunnel.check()

    # The sample's cells are long gone, so its calls end, and new ones go through.
    calls = Calls(lab, gateway, "--dwell", 0)
    calls.run_handovers()
    calls.tell("end")
    calls.await_count("bearers", 3)
    assert crash(gateway)["cold_starts"] == 0
    tunnel.check()


def test_the_manual_has_every_kind_of_record():
    header = (ROOT / "shared/checkpoint/store.hpp").read_text()
    kinds = re.findall(r"^ +(\w+) = \d+,", header.partition("enum class Kind")[2].partition("};")[0], re.M)
    manual = (ROOT / "docs/checkpoint.md").read_text()
    assert kinds and [name for name in kinds if f"`{name}`" not in manual] == []
