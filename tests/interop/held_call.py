"""Two phones talk until SIGUSR1, and then check their speech and hang up. It runs in the guest, and its
argument is how many seconds to wait for the signal."""

import signal
import sys

from interop.phone.call import CALLEE, CALLER, Conversation, say
from interop.phone.cell import Cell
from interop.phone.loop import Loop
from interop.phone.nas import Phone
from interop.phone.services import connect_call, hang_up
from interop.phone.usim import subscriber


def main() -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    loop = Loop()
    caller, callee = (Phone(Cell(loop, number, address, "10.99.0.1"), subscriber(number))
                      for number, address in ((1, "10.99.0.9"), (2, "10.99.0.8")))
    caller.update_location()
    callee.update_location()
    connect_call(caller, callee, CALLEE)
    conversation = Conversation(loop, {CALLER: caller, CALLEE: callee})
    say("talking")
    assert loop.run_until(lambda: signal.SIGUSR1 in signal.sigpending(), float(sys.argv[1]))
    conversation.finish()
    hang_up(caller, callee)
    say("hung up")


if __name__ == "__main__":
    main()
