"""What is installed, and that it works away from the checkout."""

import os
import re

import pytest

from support.daemon import ctl
from support.paths import ROOT, program
from support.processes import run

BUILD = program("hnbgw").parents[1]


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    # Naming the only component keeps root off install_manifest.txt, which the build's owner must overwrite.
    run("cmake", "--install", BUILD, "--prefix", folder, "--component", "Unspecified")
    (BUILD / "install_manifest_Unspecified.txt").unlink()
    return folder


def commands_below(*path):
    listed = ctl(*path, "--help").stdout.partition("Subcommands:")[2]
    for name in re.findall(r"^  ([a-z][a-z-]*)", listed, re.MULTILINE):
        yield " ".join((*path, name))
        yield from commands_below(*path, name)


def test_the_manuals_have_every_command(prefix):
    environment = {**os.environ, "MANWIDTH": "200", "LC_ALL": "C"}
    pages = {page.name: run("man", "--warnings", "--local-file", page, env=environment)
             for page in prefix.glob("share/man/*/*")}
    assert [page.stderr for page in pages.values()] == [""] * 4
    commands = list(commands_below())
    assert "bearers add-static" in commands
    for text in (pages["hnbgw-ctl.8"].stdout, (ROOT / "docs/operations.md").read_text()):
        assert [command for command in commands if command not in text] == []


@pytest.mark.parametrize("typed, offered", [
    ("st", "status"), ("--json bearers a", "add-static"), ("bearers add-static --cou", "--count"),
    ("decode rn", "rna"), ("--so", "--socket")])
def test_completion(prefix, typed, offered):
    script = f"""source {prefix}/share/bash-completion/completions/hnbgw-ctl
        COMP_WORDS=({prefix}/bin/hnbgw-ctl {typed}) COMP_CWORD={len(typed.split())}
        _hnbgw "${{COMP_WORDS[0]}}" "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"
        echo "${{COMPREPLY[@]}}" """
    assert run("bash", "-c", script).stdout.strip() == offered


def test_systemd_accepts_the_unit_and_finds_it_hardened(prefix, tmp_path):
    unit = tmp_path / "hnbgw.service"
    installed = (prefix / "lib/systemd/system/hnbgw.service").read_text()
    unit.write_text(re.sub(r"^(Exec\w+)=", rf"\1={prefix}/bin/", installed, flags=re.MULTILINE))
    assert run("systemd-analyze", "verify", "--man=no", "--recursive-errors=no", unit).stderr == ""
    run("systemd-analyze", "security", "--offline=true", "--threshold=35", unit)


def test_the_demo_runs_from_the_package(package, tmp_path):
    assert "librte-eal" in run("dpkg-deb", "--field", package, "Depends").stdout
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    environment = {name: value for name, value in os.environ.items() if name != "HNBGW_BIN"}
    run(tmp_path / "root/usr/bin/hnbgw-demo", "--window", 8, cwd=tmp_path, env=environment, timeout=120)
    assert (tmp_path / "demo.pcap").stat().st_size > 0
