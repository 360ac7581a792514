"""What the programs do without a running gateway."""

import json
import os
import re

import pytest

from support.daemon import MINIMAL, ctl
from support.paths import ROOT, program
from support.processes import run

OSMO_SAMPLES = ROOT.parent / "shared/osmo-configs"


def check(path):
    return run(program("hnbgw"), "--config", path, "--check", check=False)


@pytest.mark.parametrize("example", sorted(ROOT.glob("docs/examples/*.toml")), ids=lambda path: path.name)
def test_examples_pass_the_check(example):
    assert check(example).stdout == f"{example}: ok\n"


def test_whole_configurations_in_the_manual_pass_the_check(tmp_path):
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
    blocks = [block for page in pages for block in re.findall(r"```toml\n(.*?)```", page.read_text(), re.S)]
    whole = [block for block in blocks if "[gateway]" in block]
    assert whole
    for block in whole:
        (tmp_path / "page.toml").write_text(block)
        assert check(tmp_path / "page.toml").stderr == ""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_check_gives_file_line_and_cause(tmp_path, encoding):
    path = tmp_path / "bad.toml"
    path.write_text(MINIMAL.replace("rnc_id", "rncid"), encoding=encoding, newline="\r\n")
    done = check(path)
    assert done.returncode == 2
    assert done.stderr == f"{path}:4: gateway.rncid: unknown key; did you mean 'rnc_id'?\n"


def test_a_missing_file_and_bad_usage_exit_with_2(tmp_path):
    assert check(tmp_path / "absent").returncode == 2
    assert check(tmp_path).returncode == 2
    assert run(program("hnbgw"), "--nonsense", check=False).returncode == 2
    for words in ([], ["nonsense"], ["decode", "sip"], ["capture"], ["bearers", "add-static"]):
        assert ctl(*words, check=False).returncode == 2


def test_ctl_says_when_no_gateway_runs(tmp_path):
    done = ctl("--socket", tmp_path / "none", "--json", "cells", check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert "no gateway answers" in done.stderr


def test_decode_answers_line_for_line():
    error_indication = "000540080000010001400140"
    spaced = ":".join(re.findall("..", error_indication))
    lines = f"{error_indication}\r\nzz\n\n0x{error_indication}\n{spaced}\nffff"
    answers = [json.loads(line) for line in ctl("decode", "HNBAP", input=lines).stdout.splitlines()]
    assert ["error" in answer for answer in answers] == [False, True, True, False, False, True]
    assert answers[0] == answers[3] == answers[4]
    assert answers[0]["hex"] == error_indication
    assert answers[0]["fields"]["procedureCode"] == 5


def test_import_lists_what_it_leaves_out(tmp_path):
    (tmp_path / "osmo.cfg").write_text("hnbgw\n plmn 901 70\n nft-kpi\n")
    done = ctl("import-osmo", tmp_path / "osmo.cfg")
    assert 'plmn = "901-70"' in done.stdout
    assert "osmo.cfg:3: not carried over: nft-kpi" in done.stderr
    answer = json.loads(ctl("--json", "import-osmo", tmp_path / "osmo.cfg").stdout)
    assert answer["config"] == done.stdout
    assert [omission["line"] for omission in answer["not_carried_over"]] == [3]


def test_import_takes_this_hosts_address_for_media_and_says_so(lab):
    theirs = "cs7 instance 0\n asp stp 2905 0 m3ua\n  remote-ip 10.77.0.2\nhnbgw\n"
    (lab.folder / "osmo.cfg").write_text(theirs)
    lab.host.ip("address add 192.0.2.1/24 dev lo")
    lab.host.ip("address add 10.77.0.1/24 dev lo")
    with lab.host.entered():
        done = ctl("import-osmo", lab.folder / "osmo.cfg")
        checks = json.loads(ctl("--json", "import-osmo", lab.folder / "osmo.cfg").stdout)["checks"]
    assert 'addresses = ["10.77.0.1"]' in done.stdout
    assert len(checks) == 2
    assert re.findall("CHECK: (.*)", done.stdout) == re.findall("CHECK: (.*)", done.stderr) == checks


def test_the_manual_shows_what_the_import_prints(tmp_path):
    page = (ROOT / "docs/from-osmocom.md").read_text()
    theirs, said, ours = re.findall(r"```\w*\n(.*?)```", page, re.S)[:3]
    (tmp_path / "osmo-hnbgw.cfg").write_text(theirs)
    done = ctl("import-osmo", tmp_path / "osmo-hnbgw.cfg")
    assert done.stdout == ours
    assert done.stderr.replace(f"{tmp_path}/", "") == said.partition("\n")[2]


@pytest.mark.skipif(not OSMO_SAMPLES.is_dir(), reason="osmo-hnbgw's examples are not in ../shared")
def test_osmo_hnbgws_own_examples_import(tmp_path):
    samples = list(OSMO_SAMPLES.glob("*.cfg"))
    assert samples
    for sample in samples:
        theirs, ours = sample.read_text(), ctl("import-osmo", sample).stdout
        (tmp_path / "imported.toml").write_text(ours)
        assert check(tmp_path / "imported.toml").returncode == 0
        for point_code in re.findall(r"point-code (\S+)", theirs):
            assert f'point_code = "{point_code}"' in ours
        for first, last in re.findall(r"nri (?:null )?add (\d+) (\d+)", theirs):
            assert f'nri = ["{first}-{last}"]' in ours
        assert 'listen = "0.0.0.0:29169"' in ours and 'stp = "127.0.0.1:2905"' in ours


CARRIER = """
[userplane]
cores = [2, 9]
hugepages = true

[[userplane.port]]
driver = "dpdk"
device = "3b:00.0"
addresses = ["10.1.0.1/24"]
"""


def write_tree(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(content + "\n")


def test_doctor_finds_each_fault_and_is_content_once_they_are_mended(lab):
    root = lab.folder
    device = root / "sys/bus/pci/devices/0000:3b:00.0"
    write_tree(root, {"hnbgw.toml": MINIMAL.replace("127.0.0.1:", "10.9.9.9:") + CARRIER,
                      "sys/devices/system/cpu/online": "0-3",
                      "sys/devices/system/node/node1/cpulist": "2,8-9",
                      "sys/devices/system/node/node0/cpulist": "0-1",
                      device / "numa_node": "0"})
    os.symlink("../drivers/ixgbe", device / "driver")

    def examine():
        with lab.host.entered():
            done = ctl("--json", "doctor", "--config", root / "hnbgw.toml", "--root", root, check=False)
        remedies = [finding["remedy"] for finding in json.loads(done.stdout) if finding["result"] != "ok"]
        return done.returncode, "\n".join(remedies)

    expected = ["ip address add 10.9.9.9", "userplane.cores among 0-3", "vm.nr_hugepages=", "modprobe tun",
                "--bind vfio-pci 0000:3b:00.0", "userplane.cores among 0-1", "net.core.rmem_max"]
    status, remedies = examine()
    assert status == 1
    assert [remedy for remedy in expected if remedy not in remedies] == []

    lab.host.ip("address add 10.9.9.9 dev lo")
    write_tree(root, {"sys/devices/system/cpu/online": "0-15", device / "numa_node": "1", "dev/net/tun": "",
                      "sys/kernel/mm/hugepages/hugepages-1048576kB/free_hugepages": "2",
                      "proc/sys/net/core/rmem_max": "8388608"})
    (device / "driver").unlink()
    os.symlink("../drivers/vfio-pci", device / "driver")
    os.symlink("../iommu_groups/41", device / "iommu_group")
    status, remedies = examine()
    assert (status, "give /dev/vfio/41 to" in remedies) == (1, True)

    write_tree(root, {"dev/vfio/41": ""})
    status, remedies = examine()
    assert status == 0
    assert [remedy for remedy in expected if remedy in remedies] == []
