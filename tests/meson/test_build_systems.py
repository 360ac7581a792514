"""CMake and Meson make the same programs, and CMake keeps the layers apart."""

import json
import re
import shlex
from pathlib import Path

import pytest

from support.paths import ROOT, program
from support.processes import run

CMAKE_BUILD = program("hnbgw").parents[1]
MESON_BUILD = ROOT / "build/meson"


@pytest.fixture(scope="module")
def meson_build():
    again = ["--reconfigure"] if (MESON_BUILD / "build.ninja").exists() else []
    run("meson", "setup", *again, "-Doptimization=0", "-Dwerror=true", MESON_BUILD, ROOT, timeout=300)
    run("meson", "compile", "-C", MESON_BUILD, timeout=1800)
    return MESON_BUILD


def compilations(build):
    """Each C++ source of the checkout, with the command that compiles it or its unity batch."""
    found = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        unit = Path(entry["directory"], entry["file"]).resolve()
        if unit.suffix == ".c":
            continue
        members = re.findall(r'#include ?["<](.*\.cpp)[">]', unit.read_text())
        for source in [(build / member).resolve() for member in members] or [unit]:
            found[str(source.relative_to(ROOT))] = entry["command"]
    return found


def test_both_compile_the_same_sources_with_the_same_version(meson_build):
    # Tests and benchmarks are not installed, and are CMake's alone.
    with_cmake = {source for source in compilations(CMAKE_BUILD)
                  if not re.match("tests/|bench/(?!packets/|peers/|sim/)", source)}
    assert "cplane/daemon/main.cpp" in with_cmake
    assert set(compilations(meson_build)) == with_cmake
    assert run(meson_build / "hnbgw", "--version").stdout == run(program("hnbgw"), "--version").stdout


def test_both_install_the_same_files_and_mesons_demo_runs(meson_build, tmp_path):
    run("cmake", "--install", CMAKE_BUILD, "--prefix", tmp_path / "cmake")
    run("meson", "install", "-C", meson_build, "--no-rebuild", "--destdir", tmp_path / "meson")
    by_meson = tmp_path / "meson/usr/local"

    def files(prefix):
        return {(str(path.relative_to(prefix)), path.stat().st_mode & 0o100)
                for path in prefix.rglob("*") if path.is_file()}

    assert files(by_meson) == files(tmp_path / "cmake")
    run("env", "-u", "HNBGW_BIN", by_meson / "bin/hnbgw-demo", "--window", 8, cwd=tmp_path, timeout=300)


@pytest.mark.parametrize("source, header, allowed", [
    ("shared/ids.cpp", "asn1/hnbap.hpp", False),
    ("asn1/common.cpp", "cplane/config/settings.hpp", False),
    ("dplane/counters.cpp", "asn1/hnbap.hpp", False),
    ("cplane/gateway/gateway.cpp", "dplane/dplane.hpp", False),
    ("cplane/gateway/gateway.cpp", "rte_mbuf.h", False),
    ("cplane/daemon/daemon.cpp", "dplane/dplane.hpp", False),
    ("cplane/daemon/main.cpp", "dplane/dplane.hpp", True),
    ("cplane/gateway/gateway.cpp", "asn1/hnbap.hpp", True),
])
def test_an_include_from_the_wrong_layer_fails(source, header, allowed):
    words = shlex.split(compilations(CMAKE_BUILD)[source])
    done = run(*words[:words.index("-o")], "-E", "-x", "c++", "-", input=f'#include "{header}"',
               cwd=CMAKE_BUILD, check=False)
    assert (done.returncode == 0) == allowed
    assert (f"{header}: No such file" in done.stderr) != allowed
