"""Forwarding on bearers that cells set up and hand over, through the daemon."""

import dataclasses
import subprocess
import time
from typing import Iterator

from bench.driver.contest import SETTLING_SECONDS, rate_figure
from bench.driver.gateway import FIRST_PEER_TEID, SPRINTING, WITH_PEERS, Client, Traffic, memif_daemon
from bench.driver.load import Load, Outcome
from bench.driver.measure import Bench, Figure, Measure, ratio
from support.paths import program

UPLINK_LINGER_SECONDS = 1  # The default

# For when the generator may be slow to see that a bearer has moved.
PATIENT = """
[timers]
relocation_guard = "5min"
uplink_linger = "5min"
"""


class RoamingSite:
    """The daemon, cells and an SGSN that signal to it, and a generator on their bearers."""

    def __init__(self, bench: Bench, client: Client, patient: bool) -> None:
        traffic = Traffic(bench.scaled(10_000))
        daemon, socket = memif_daemon(bench, traffic, WITH_PEERS + (PATIENT if patient else ""))
        bearers = bench.lab.folder / "signalled.bearers"
        self._peers = bench.lab.spawn(
            program("signalling_bench"), "roam", traffic.bearers // 10, traffic.bearers, traffic.core,
            traffic.cell, traffic.other_cell, bearers, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.handovers = int(self._peers.read_line())
        self.load = Load(bench, client.options(socket), bearers, *traffic.options(),
                         "--first-peer-teid", FIRST_PEER_TEID, "--other-cell-address", traffic.other_cell)
        bench.lab.on_close(lambda: daemon.signal(9))  # Or it would wait for its peers, which have gone.

    def order(self, word: str) -> None:
        self._peers.write_line(word)
        self.handovers = int(self._peers.read_line())

    def complete(self) -> Outcome:
        """Ends the handovers, and checks that each bearer's downlink has made every one of its own."""
        self.order("complete")
        swept = self.load.sweep()
        if swept.moves != self.handovers or swept.copies:
            raise RuntimeError(f"after {self.handovers} handovers, the generator saw {swept}")
        return swept


def faulty(outcomes: list[Outcome]) -> int:
    return sum(abs(outcome.lost) + outcome.wrong for outcome in outcomes)


def handovers(bench: Bench) -> Iterator[Figure]:
    # Of a few bearers, any share may be in bicast, and the ring must hold the copies.
    site = RoamingSite(bench, dataclasses.replace(SPRINTING, window=4096) if bench.quick else SPRINTING,
                       patient=bench.quick)
    bench.put_first(site.load.process)
    quiet, disturbed, others, paces = [], [], [], []
    for _ in range(bench.runs):
        others.append(site.load.sprint(SETTLING_SECONDS))
        quiet.append(site.load.sprint(2 * bench.seconds))
        before, began = site.handovers, time.monotonic()
        site.order("steadily")
        disturbed.append(site.load.sprint(2 * bench.seconds))
        took = time.monotonic() - began
        others.append(site.complete())
        paces.append((site.handovers - before) / took)
        time.sleep(0 if bench.quick else UPLINK_LINGER_SECONDS)  # Its end changes each flow once more
    theirs, ours = rate_figure("Quiet", quiet, baseline=True), rate_figure("During handovers", disturbed)
    yield from (theirs, ours, ratio("Forwarding during handovers to the quiet rate", ours, theirs, 0.95))
    yield Figure("Packets lost or wrong, in all runs", "packets", [faulty(quiet + disturbed + others)],
                 at_most=0)
    yield Figure("Handovers reached", "a second", paces, at_least=9_900)
    yield Figure("Handovers for the packets of one saturated second", "handovers",
                 [pace * run.seconds * run.rate / run.correct for pace, run in zip(paces, disturbed)])
    yield Figure("Downlink that was bicast", "%",
                 [100 * outcome.copies / outcome.downlink for outcome in disturbed])


def bicast(bench: Bench) -> Iterator[Figure]:
    site = RoamingSite(bench, Client(ring=2048), patient=True)  # With room for a copy of each packet
    plain, doubled, others = [], [], []
    for _ in range(bench.runs):
        others.append(site.load.run(SETTLING_SECONDS))
        plain.append(site.load.run())
        site.order("prepare")
        others.append(site.load.run(SETTLING_SECONDS))
        doubled.append(site.load.run())
        others.append(site.complete())
    theirs = rate_figure("No bearer in bicast", plain, baseline=True)
    ours = rate_figure("Every bearer in bicast, packets received", doubled)
    yield from (theirs, ours, ratio("Bicast to none", ours, theirs))
    yield Figure("Every bearer in bicast, packets sent", "Mpps",
                 [(outcome.correct + outcome.copies) / outcome.seconds / 1e6 for outcome in doubled])
    yield Figure("Copies missing, in all runs", "packets",
                 [sum(outcome.downlink - outcome.copies for outcome in doubled)])
    yield Figure("Packets lost or wrong, in all runs", "packets", [faulty(plain + doubled + others)])


SIGNALLED = ("1,000 cells set up 10,000 bearers on the daemon, over SCTP. hnbgw-load sends 128-byte frames "
             "both ways on them over memif, and checks the content and the destination of each. ")

MEASURES = [
    Measure("handovers", "Forwarding during 10,000 handovers a second",
            SIGNALLED + "It times the worker in sprints, during which it sleeps and the signalling has its "
            "core. Quiet runs take turns with runs in which bearers drawn at random move by TNL Update, 1 ms "
            "of bicast and Relocation Complete.", handovers, "Mpps"),
    Measure("bicast", "Bicast on memif, 10,000 bearers",
            SIGNALLED + "It keeps 768 under way. For every other run, TNL Updates put all bearers into "
            "bicast.", bicast),
]
