"""The measures of signalling. signalling_bench does the work."""

import json
import os
import subprocess
from collections import defaultdict
from typing import Any, Iterable, Iterator

from bench.driver.gateway import WITH_PEERS, MemifGateway, Traffic, memif_daemon
from bench.driver.measure import Bench, Figure, Measure, ratio
from support.daemon import Daemon
from support.paths import program
from support.processes import Process, run

Samples = dict[str, list[float]]

FULL_BURST = 64
LOAD = 0.8
QUANTILES = {"p50": "p50", "p99": "p99", "p999": "p99.9", "max": "maximum"}
PROCEDURES = {"registration": "UE registration", "bearer_setup": "Bearer set-up", "paging": "Paging",
              "handover": "Handover"}
HUGE_HEAP = {**os.environ, "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}  # As the systemd unit has it

# The end of a handover's linger is to fall within the time that is measured.
CROWDED = WITH_PEERS.replace("[iuh]", "[iuh]\nregistrations_per_second = 100000") + """
[timers]
uplink_linger = "1ms"

[userplane]
max_bearers = 200000

[[userplane.port]]
driver = "socket"
addresses = ["127.0.0.10/8"]
"""


def signalling_bench(bench: Bench, *arguments: object, **options: Any) -> Any:
    with bench.lab.host.entered():
        return json.loads(run(program("signalling_bench"), *arguments, timeout=900, **options).stdout)


def gather(runs: Iterable[Samples]) -> Samples:
    samples: Samples = defaultdict(list)
    for one in runs:
        for name, values in one.items():
            samples[name] += values
    return samples


def codec_times(bench: Bench, only: str = ".") -> Samples:
    """In microseconds, by PROTOCOL/MESSAGE/encode or decode."""
    report = signalling_bench(bench, "codec", "--benchmark_format=json", f"--benchmark_filter={only}",
                              f"--benchmark_repetitions={bench.runs}",
                              f"--benchmark_min_time={0.001 if bench.quick else 0.02}")
    return gather({row["name"]: [row["cpu_time"] / 1000]} for row in report["benchmarks"]
                  if row["run_type"] == "iteration")


def codec(bench: Bench) -> Iterator[Figure]:
    for name, samples in codec_times(bench).items():
        message, _, way = name.replace("/", " ").rpartition(" ")
        yield Figure(f"{message} {way}", "µs", samples, place=(message, f"{way.capitalize()}, µs"))


def quantiles(row: str, samples: Samples, prefix: str, baseline: bool = False) -> dict[str, Figure]:
    return {key: Figure(f"{row}, {name}", "µs", samples[f"{prefix}_{key}_us"], baseline=baseline,
                        place=(row, f"{name}, µs"))
            for key, name in QUANTILES.items() if f"{prefix}_{key}_us" in samples}


def start_probes(bench: Bench, daemon: Daemon, seconds: float) -> Process:
    peers = bench.lab.spawn(program("signalling_bench"), "switchover", round(1000 * seconds),
                            stdin=subprocess.PIPE)
    peers.wait_for_log("^ready")
    bench.put_first(daemon)
    bench.put_first(peers)
    return peers


def probe(daemon: Daemon, peers: Process) -> Samples:
    """What the cells saw, and the daemon's histogram. As that cannot be cleared, each run has a new one."""
    peers.popen.communicate(b"\n")
    samples: Samples = json.loads(peers.wait_for_log(r"^\{[^}]*\}")[0])
    histogram = daemon.ctl("relocations")["switchover"]
    return {**samples, "inside_p50_us": [histogram["median_us"]],
            **{f"inside_{key}_us": [histogram[f"{key}_us"]] for key in ("p99", "p999", "max")}}


def loaded_run(bench: Bench, seconds: float) -> Samples:
    gateway = MemifGateway(bench, Traffic(bench.scaled(1000)), signalling=WITH_PEERS, spare_bearers=100)
    peers = start_probes(bench, gateway.daemon, seconds)
    highest = gateway.load.run()
    gateway.load.start_average(1.02 * seconds, LOAD * highest.rate)
    samples = probe(gateway.daemon, peers)
    load = gateway.load.finish()
    gateway.load.close()
    gateway.daemon.stop(9)  # Or it would wait for its peers, which have gone.
    return {**samples, "load": [load.rate / highest.rate], "burst_us": [FULL_BURST / highest.mpps]}


def asleep_run(bench: Bench, seconds: float) -> Samples:
    """No switch waits for a sleeping worker. Another gateway has the load, so that the cores are as busy."""
    other = MemifGateway(bench, Traffic(bench.scaled(1000)), namespace=bench.lab.namespace())
    daemon, _ = memif_daemon(bench, Traffic(100), WITH_PEERS, idle="sleep")
    peers = start_probes(bench, daemon, seconds)
    other.load.start_average(1.02 * seconds, LOAD * other.load.run().rate)
    samples = probe(daemon, peers)
    other.load.close()
    for each in (daemon, other.daemon):
        each.stop(9)
    return {f"asleep_{name}": values for name, values in samples.items()}


def pauses_run(bench: Bench, seconds: float) -> Samples:
    samples = signalling_bench(bench, "pauses", round(1000 * seconds),
                               preexec_fn=lambda: os.sched_setaffinity(0, {bench.worker_core}))
    return {f"pauses_{name}": values for name, values in samples.items()}


def switchover(bench: Bench) -> Iterator[Figure]:
    echo_server = bench.lab.spawn(program("signalling_bench"), "echo")
    echo_server.wait_for_log("^ready")
    bench.put_first(echo_server)
    seconds = 0.1 if bench.quick else 8 * bench.seconds
    samples = gather(one(bench, share * seconds) for _ in range(bench.runs)
                     for one, share in ((loaded_run, 1), (asleep_run, 0.5), (pauses_run, 0.2)))
    ours = quantiles("TNL Update to its Response", samples, "switchover")
    echo = quantiles("SCTP echo", samples, "echo", baseline=True)
    inside = quantiles("Inside", samples, "inside")
    asleep = quantiles("Inside, with no worker to wait for", samples, "asleep_inside")
    pauses = quantiles("Waiting for a thread that only reads the clock", samples, "pauses", baseline=True)
    for row in (ours, echo, inside, asleep, pauses):
        yield from row.values()
    for key in ours:
        yield ratio(f"TNL Update to echo, {QUANTILES[key]}", ours[key], echo[key], at_most=1.5)
    decoding, = codec_times(bench, "TNLUpdateRequest/decode").values()
    allowed = Figure("4 full bursts plus decoding", "µs",
                     [4 * burst + decode for burst, decode in zip(samples["burst_us"], decoding)])
    yield allowed
    yield ratio("Inside, p99 to 4 full bursts plus decoding", inside["p99"], allowed, at_most=1)
    yield Figure("Packets relayed meanwhile, to the highest rate", "ratio", samples["load"], at_least=0.79)


def scale(bench: Bench) -> Iterator[Figure]:
    ues = 1000 if bench.quick else 1_000_000
    samples = signalling_bench(bench, "scale", ues, bench.runs, 1 if bench.quick else 40, env=HUGE_HEAP)
    for key, name in PROCEDURES.items():
        few = Figure(f"{name}, 1,000 UEs", "µs", samples[f"{key}_few_us"], baseline=True)
        many = Figure(f"{name}, 1,000,000 UEs", "µs", samples[f"{key}_many_us"])
        yield from (few.at(name, "1,000 UEs, µs"), many.at(name, "1,000,000 UEs, µs"),
                    ratio(f"{name}, CPU with 1,000,000 UEs to that with 1,000", many, few, at_most=2))
    yield Figure("Memory for a UE with one bearer", "bytes", samples["ue_bytes"], at_most=1024)
    yield Figure("Memory for a cell", "bytes", samples["cell_bytes"], at_most=2048)
    yield Figure("Longest pause while the tables grow", "ms", [samples["longest_turn_us"][0] / 1000])


def footprint(bench: Bench) -> Iterator[Figure]:
    def samples_with(ues: int) -> Any:
        daemon = bench.lab.daemon(CROWDED, env=HUGE_HEAP)
        samples = signalling_bench(bench, "footprint", daemon.pid, bench.scaled(ues), bench.runs,
                                   1 if bench.quick else 5)
        daemon.stop(9)
        return samples

    few, many = samples_with(1_000), samples_with(50_000)
    for key, name in PROCEDURES.items():
        for column, samples in (("1,000 UEs", few), ("50,000 UEs", many)):
            yield Figure(f"{name}, {column}", "µs", samples[f"{key}_daemon_us"]).at(name, f"{column}, µs")
    yield Figure("Memory for a UE with one bearer", "bytes", many["ue_bytes"])
    yield Figure("Memory for a cell, with its SCTP association", "bytes", many["cell_bytes"])


MEASURES = [
    Measure("switchover", "Switchover at 80% load",
            "The daemon relays 128-byte frames on 1,000 static bearers over memif. 100 cells hand 100 "
            "signalled bearers around. Every 2 ms, chance decides between a handover and an echo "
            "of the same octets by a process that has only the daemon's event loop and usrsctp, over UDP "
            "and on as many associations. "
            "The worker has one core. On the other, the control thread, the cells and the echo have "
            "real-time priority over the generator, which catches up afterwards. So the worker may have run "
            "dry at the moment of a switch.",
            switchover),
    Measure("scale", "CPU and memory with a million UEs",
            "Two gateways in one process take turns: 1,000 UEs on 100 cells, and 1,000,000 on 100,000. Each "
            "UE has an Iu connection and a packet bearer, all made by signalling. Only SCTP is a stand-in. "
            "The heap is on transparent huge pages (GLIBC_TUNABLES=glibc.malloc.hugetlb=1). "
            "A run times 4,000 of each procedure, without the peers' work, each for a UE drawn at random: "
            "a new UE's registration on its cell, a second bearer, a paging of its area of ten cells, and a "
            "whole handover to any other cell. Memory is the growth of the resident set, less the simulated "
            "core's, and the pause is the longest turn of the loop; both are from filling the gateway once.",
            scale, "µs"),
    Measure("footprint", "CPU and memory of the daemon itself",
            "The procedures of the measure before, over SCTP in UDP, with 1,000 UEs and with 50,000, ten on "
            "a cell. CPU is all that the process used meanwhile, in the kernel too, and memory is the growth "
            "of its resident set.", footprint),
    Measure("codec", "The codec's time for each message",
            "Google Benchmark, between octets and the typed message. RUA leaves the RANAP in it unopened.",
            codec),
]
