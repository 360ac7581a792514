"""One phone calls another. Each is handed over to the other's cell and back while both talk. Then an SMS."""

import argparse
from typing import Callable

from interop.phone.cell import Cell, Context
from interop.phone.handover import Prepared, by_ranap, by_tnl_update
from interop.phone.loop import Loop
from interop.phone.nas import Phone
from interop.phone.services import connect_call, hang_up, receive_text, send_text
from interop.phone.speech import Leg, Talk
from interop.phone.usim import subscriber

CALLER, CALLEE = "1001", "1002"
WAYS: dict[str, Callable[[Context, Cell], Prepared]] = {"TNL Update": by_tnl_update, "RANAP": by_ranap}
FRAMES_A_STEP = 10


def say(line: str) -> None:
    print(line, flush=True)


def leg_of(context: Context) -> Leg:
    assert context.leg, "no RAB was assigned"
    return context.leg


class Conversation:
    def __init__(self, loop: Loop, phones: dict[str, Phone]) -> None:
        self._loop, self._phones = loop, phones
        self._legs = {number: [leg_of(phone.context)] for number, phone in phones.items()}
        self._talks = {speaker: Talk(loop, speaker, self._legs[speaker], self._legs[listener])
                       for speaker, listener in ((CALLER, CALLEE), (CALLEE, CALLER))}
        self._talk_on()

    def hand_over(self, number: str, cell: Cell, way: str) -> None:
        source = self._phones[number].context
        target, complete = WAYS[way](source, cell)
        self._talk_on()
        self._phones[number].context = target
        self._legs[number].append(leg_of(target))
        complete()
        self._loop.wait(lambda: source.identifier not in source.cell.contexts, "the source's release")
        self._talk_on()
        say(f"{number} moved to cell {cell.number} by {way}")

    def finish(self) -> None:
        for talk in self._talks.values():
            talk.talking = False
        self._talk_on(0)
        for speaker, talk in self._talks.items():
            talk.check()
            say(f"all {talk.spoken} frames from {speaker} arrived intact")

    def _talk_on(self, frames: int = FRAMES_A_STEP) -> None:
        goals = [(talk, talk.spoken + frames) for talk in self._talks.values()]
        self._loop.wait(lambda: all(talk.arrived() >= goal for talk, goal in goals), "speech both ways")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", nargs=2, default=("10.99.0.9", "10.99.0.8"), metavar="ADDRESS",
                        help="addresses of this host")
    parser.add_argument("--gateway", default="10.99.0.1")
    options = parser.parse_args()

    loop = Loop()
    first, second = (Cell(loop, number, address, options.gateway)
                     for number, address in enumerate(options.cells, 1))
    caller, callee = Phone(first, subscriber(1)), Phone(second, subscriber(2))
    caller.update_location()
    callee.update_location()

    connect_call(caller, callee, CALLEE)
    say(f"{CALLER} in cell 1 is talking to {CALLEE} in cell 2")
    conversation = Conversation(loop, {CALLER: caller, CALLEE: callee})
    conversation.hand_over(CALLER, second, "TNL Update")
    conversation.hand_over(CALLEE, first, "RANAP")
    conversation.hand_over(CALLER, first, "RANAP")
    conversation.hand_over(CALLEE, second, "TNL Update")
    conversation.finish()
    hang_up(caller, callee)
    say("hung up")

    send_text(callee, CALLER, "Thanks for calling")
    sender, text = receive_text(caller)
    say(f"{CALLER} has an SMS from {sender}: {text}")


if __name__ == "__main__":
    main()
