"""The check of the layers finds each kind of cycle and of borrowed source."""

import sys

import pytest

from support.paths import ROOT
from support.processes import run


@pytest.fixture
def check(tmp_path):
    def faults_in(tree):
        for name, text in tree.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        done = run(sys.executable, ROOT / "scripts/build/layers.py", tmp_path, check=False)
        assert (done.returncode, done.stderr) == (1 if done.stdout else 0, "")
        return done.stdout

    return faults_in


def test_layers_pass(check):
    assert check({"cplane/main.cpp": '#include "cplane/iuh/a.hpp"\n#include <vector>',
                  "cplane/iuh/a.hpp": '#include "cplane/iuh/b.hpp"\n#include "cplane/state/c.hpp"',
                  "cplane/iuh/b.hpp": '#include "cplane/iuh/a.hpp"',
                  "cplane/state/c.hpp": '// #include "cplane/iuh/a.hpp"',
                  "cplane/CMakeLists.txt": "add_library(a main.cpp)  # Not ../bench/d.cpp",
                  "bench/d.cpp": ""}) == ""


def test_a_cycle_is_named_with_an_include_for_each_step(check):
    assert check({"cplane/a/deep/a.cpp": '#include "cplane/b/b.hpp"', "cplane/a/a.hpp": "",
                  "cplane/b/b.hpp": '\n#include "../c/c.hpp"',
                  "cplane/c/c.hpp": "#include <cplane/a/a.hpp>"}).splitlines() == [
        "cycle: cplane/a/ -> cplane/b/ -> cplane/c/ -> cplane/a/",
        "    cplane/a/deep/a.cpp:1 includes cplane/b/b.hpp",
        "    cplane/b/b.hpp:2 includes cplane/c/c.hpp",
        "    cplane/c/c.hpp:1 includes cplane/a/a.hpp"]


@pytest.mark.parametrize("one, other, layers", [
    ("bench/micro", "tests/dplane", {"bench/", "tests/"}),
    ("dplane/ports/a/x", "dplane/ports/b", {"dplane/ports/a/", "dplane/ports/b/"}),
    ("cplane/sctp", "cplane/sctp/user/x", {"cplane/sctp/*.?pp", "cplane/sctp/user/"}),
])
def test_a_cycle_is_found_at_any_depth(check, one, other, layers):
    faults = check({f"{one}/a.cpp": f'#include "{other}/b.hpp"', f"{one}/a.hpp": "",
                    f"{other}/b.cpp": f'#include "{one}/a.hpp"', f"{other}/b.hpp": ""})
    assert set(faults.splitlines()[0].removeprefix("cycle: ").split(" -> ")) == layers


@pytest.mark.parametrize("name, text", [
    ("bench/load/CMakeLists.txt", "add_executable(load ../sim/a.cpp)"),
    ("bench/load/CMakeLists.txt", 'set(more "${PROJECT_SOURCE_DIR}/bench/sim/a.cpp")'),
    ("bench/load/CMakeLists.txt", "hnbgw_sources(load . ${CMAKE_CURRENT_SOURCE_DIR}/../sim)"),
    ("bench/CMakeLists.txt", "add_library(all sim/a.cpp)"),
    ("bench/load/main.cpp", '#include "bench/sim/a.cpp"'),
])
def test_a_borrowed_source_is_refused(check, name, text):
    faults = check({"bench/sim/CMakeLists.txt": "add_library(sim a.cpp)", "bench/sim/a.cpp": "", name: text})
    assert faults.startswith(f"borrowed source: {name}:1 ")
