"""layers.py [ROOT]: fails if folders include each other in a cycle, or a target borrows a source by path.

In any folder, its own files and its subfolders, each with all that lies below it, must form layers.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from os.path import commonpath, normpath
from pathlib import Path

PARTS = ("shared", "asn1", "dplane", "cplane", "bench", "tests")
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')

# For each layer, the layers that it uses, each with an include that shows it.
Uses = dict[str, dict[str, str]]


def files(root: Path, pattern: str) -> list[Path]:
    return sorted(path.relative_to(root) for part in PARTS for path in (root / part).rglob(pattern))


def lines(root: Path, pattern: str) -> Iterator[tuple[Path, int, str]]:
    for path in files(root, pattern):
        for number, line in enumerate((root / path).read_text(errors="replace").splitlines(), 1):
            yield path, number, line


def includes(root: Path) -> Iterator[tuple[Path, int, Path]]:
    """Those of our own files, whether they are written from the root or from the file."""
    for path, number, line in lines(root, "*.[ch]pp"):
        if match := INCLUDE.match(line):
            meanings = (Path(normpath(folder / match[1])) for folder in (path.parent, Path()))
            if included := next((each for each in meanings if (root / each).is_file()), None):
                yield path, number, included


def layer_of(path: Path, folder: Path) -> str:
    inside = path.relative_to(folder).parts
    return f"{folder / inside[0]}/" if len(inside) > 1 else f"{folder}/*.?pp"


def cycles(root: Path) -> Iterator[str]:
    uses: Uses = defaultdict(dict)
    for path, number, included in includes(root):
        if path.parent != included.parent:
            folder = Path(commonpath([path.parent, included.parent]))
            evidence = f"{path}:{number} includes {included}"
            uses[layer_of(path, folder)].setdefault(layer_of(included, folder), evidence)
    while True:
        try:
            TopologicalSorter(uses).prepare()
            return
        except CycleError as error:
            cycle = error.args[1][::-1]
            steps = [uses[user][used] for user, used in pairwise(cycle)]
            yield "\n    ".join([f"cycle: {' -> '.join(cycle)}", *steps])
            del uses[cycle[0]][cycle[1]]


def borrowed_sources(root: Path) -> Iterator[str]:
    """A source belongs to the nearest CMakeLists.txt above it. Others link to its library."""
    owners = {path.parent for path in files(root, "CMakeLists.txt")}
    for path, number, line in lines(root, "CMakeLists.txt"):
        for word in re.findall(r'[^\s()"]*(?:/|\.\.|\.cpp)[^\s()"]*', line.partition("#")[0]):
            start = Path() if re.match(r"\$\{(PROJECT|CMAKE)_SOURCE_DIR", word) else path.parent
            named = Path(normpath(start / re.sub(r"^\$\{\w+_DIR\}/", "", word)))
            folder = named.parent if named.suffix == ".cpp" else named
            owner = next((each for each in (folder, *folder.parents) if each in owners), None)
            if owner != path.parent and any((root / folder).glob("*.cpp")):
                yield f"borrowed source: {path}:{number} names {named}"
    for path, number, included in includes(root):
        if included.suffix == ".cpp":
            yield f"borrowed source: {path}:{number} includes {included}"


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2]
    faults = [*cycles(root), *borrowed_sources(root)]
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
