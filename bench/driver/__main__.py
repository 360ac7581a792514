"""Runs the benchmarks. scripts/bench builds them first."""

import argparse
import contextlib
import json
import os
import signal
import sys
import tempfile
import time
from pathlib import Path
from typing import Iterator

from bench.driver import (host, kernel_measures, memif_measures, plot, publish, restart_measures,
                          roaming_measures, signalling_measures, worker_measures)
from bench.driver.measure import Bench, Figure, Measure
from support.lab import Lab
from support.paths import ROOT

MEASURES = {measure.name: measure
            for module in (memif_measures, worker_measures, kernel_measures, roaming_measures,
                           signalling_measures, restart_measures)
            for measure in module.MEASURES}


def parse_arguments() -> argparse.Namespace:
    cores = sorted(os.sched_getaffinity(0))
    parser = argparse.ArgumentParser(
        prog="scripts/bench", formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Measures the gateway beside its baselines. Exits with 1 if a measure could not be\n"
                    "taken; a missed target is only reported.",
        epilog="measures:\n" + "\n".join(f"  {name:<20}{each.title}" for name, each in MEASURES.items()))
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help="without any, all")
    parser.add_argument("--runs", type=int, default=5, metavar="N", help="of each figure (5)")
    parser.add_argument("--seconds", type=float, default=0.5, metavar="S", help="of each run (0.5)")
    parser.add_argument("--cores", type=int, nargs=2, default=(cores[0], cores[-1]),
                        metavar=("LOAD", "WORKER"), help="the first and the last unless given")
    parser.add_argument("--no-hugepages", action="store_true", help="neither reserve nor use any")
    parser.add_argument("--quick", action="store_true", help="only show that the tools work")
    parser.add_argument("--output", type=Path, default=ROOT / "build/bench/results", metavar="FOLDER",
                        help="for results.json and the plots (build/bench/results)")
    parser.add_argument("--publish", action="store_true",
                        help="measure nothing, but put the results in that folder into docs/performance.md")
    arguments = parser.parse_args()
    if arguments.publish and arguments.measures:
        parser.error("--publish takes the results of a whole run, and no measures")
    if unknown := [name for name in arguments.measures if name not in MEASURES]:
        parser.error(f"there is no measure {unknown[0]}: choose from {', '.join(MEASURES)}")
    if arguments.quick:
        arguments.runs, arguments.seconds, arguments.no_hugepages = 1, 0.1, True
    elif arguments.cores[0] == arguments.cores[1]:
        parser.error("the load and the worker need a core each")
    if arguments.runs < 1 or not 0.01 <= arguments.seconds <= 30:
        parser.error("--runs must be at least 1, and --seconds from 0.01 to 30")
    return arguments


@contextlib.contextmanager
def new_bench(arguments: argparse.Namespace, hugepages: bool) -> Iterator[Bench]:
    with tempfile.TemporaryDirectory(prefix="hnbgw-bench-") as folder:
        with contextlib.closing(Lab(Path(folder))) as lab:
            yield Bench(lab, arguments.runs, arguments.seconds, arguments.quick, hugepages,
                        load_core=arguments.cores[0], worker_core=arguments.cores[1])


def as_line(figure: Figure) -> str:
    spread = f"{plot.rounded(min(figure.samples))} to {plot.rounded(max(figure.samples))}"
    bounds = [f"{words} {plot.rounded(bound)}" for words, bound in
              (("at least", figure.at_least), ("at most", figure.at_most)) if bound is not None]
    verdict = [f"{'met' if figure.met else 'MISSED'}: {' and '.join(bounds)}"] if bounds else []
    remarks = verdict + [f"{name} {plot.rounded(value)}" for name, value in figure.details.items()]
    median = plot.rounded(figure.median)
    return f"  {figure.name:<52}{median:>8} {figure.unit:<6} ({spread})  {', '.join(remarks)}".rstrip()


def take(measure: Measure, bench: Bench) -> tuple[list[Figure], str]:
    """Returns the figures, and what kept it from taking more."""
    figures = []
    try:
        for figure in measure.run(bench):
            figures.append(figure)
            print(as_line(figure), flush=True)
    except Exception as error:  # The other measures are still worth having
        logs = [f"{process.name}: {line}" for process in bench.lab.processes[-3:]
                for line in process.log().splitlines()[-5:]]
        print(f"  FAILED: {error!r}", *logs, sep="\n    ", file=sys.stderr)
        return figures, repr(error)
    return figures, ""


def publish_results(path: Path) -> int:
    page = ROOT / "docs/performance.md"
    try:
        publish.publish(json.loads(path.read_text()), page)
    except (OSError, ValueError, KeyError, publish.Unpublishable) as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else error
        print(f"Cannot publish {path}: {reason}. Run scripts/bench without options first.", file=sys.stderr)
        return 1
    print(f"Wrote {page} and its plots")
    return 0


def main() -> int:
    arguments = parse_arguments()
    if arguments.publish:
        return publish_results(arguments.output / "results.json")
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    arguments.output.mkdir(parents=True, exist_ok=True)
    chosen = [MEASURES[name] for name in arguments.measures or MEASURES]
    taken: list[dict[str, object]] = []
    results = {"host": host.describe(), "runs": arguments.runs, "seconds": arguments.seconds,
               "cores": arguments.cores, "quick": arguments.quick, "measures": taken}
    os.sched_setaffinity(0, {arguments.cores[0]})
    began = time.monotonic()
    verdicts: list[bool] = []
    with contextlib.nullcontext(False) if arguments.no_hugepages else host.huge_pages() as hugepages:
        results["hugepages"] = hugepages
        print(f"Huge pages are {'on' if hugepages else 'off'}")
        for position, measure in enumerate(chosen, 1):
            print(f"[{position}/{len(chosen)}, {time.monotonic() - began:.0f} s] {measure.title}", flush=True)
            with new_bench(arguments, hugepages) as bench:
                figures, error = take(measure, bench)
            verdicts += [figure.met for figure in figures if figure.met is not None]
            taken.append({"name": measure.name, "title": measure.title, "method": measure.method,
                          "plotted_unit": measure.plotted_unit,
                          "figures": [figure.as_json() for figure in figures], "error": error or None})
            (arguments.output / "results.json").write_text(json.dumps(results, indent=1) + "\n")
            if plotted := [figure for figure in figures if figure.unit == measure.plotted_unit]:
                (arguments.output / f"{measure.name}.svg").write_text(plot.bars(measure.title, plotted))
    print(f"{sum(verdicts)} of {len(verdicts)} targets met in {time.monotonic() - began:.0f} s. "
          f"Results are in {arguments.output}")
    return 1 if any(measure["error"] for measure in taken) else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
