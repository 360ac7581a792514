"""Two ways to move a call. Each prepares the target, and gives its context and what completes the move."""

import socket
from typing import Callable

from interop.phone.cell import CS, HNBAP, LAC, PLMN, Cell, Context, Endpoint
from interop.phone.per import (IGNORE, INITIATING, REJECT, SUCCESSFUL, bits, container, counted, encode,
                               take_counted)
from interop.phone.speech import Leg

TNL_UPDATE, HNBAP_RELOCATION_COMPLETE = 9, 11
PREPARATION, RESOURCE_ALLOCATION, RELOCATION_DETECT, RELOCATION_COMPLETE = 2, 3, 12, 13

Prepared = tuple[Context, Callable[[], None]]


def transport_info(*fields: tuple[int, int], endpoint: Endpoint) -> bytes:
    """As HNBAP has it, behind the bit fields that come first."""
    four_octet_binding_id = bits((0b01, 2), (0, 1), (4 - 1, 2))
    return (bits(*fields, (0, 3), (32 - 1, 8)) + socket.inet_aton(endpoint.address) + four_octet_binding_id
            + endpoint.association.to_bytes(4, "big"))


def by_tnl_update(source: Context, cell: Cell) -> Prepared:
    """TS 25.467 5.7.2. The target has the context and the state of Iu-UP from the source, as over Iurh."""
    assert source.leg
    old = source.leg
    target = Context(cell, source.identifier)
    target.rab_id = source.rab_id
    target.leg = new = Leg(cell.loop, cell.address, old.gateway, old.formats)
    rab = (transport_info((0, 2), (source.rab_id, 8), endpoint=source.downlink())
           + transport_info(endpoint=target.downlink()) + CS)
    cell.ask(TNL_UPDATE, (4, REJECT, target.identifier), (22, REJECT, b"\0" + rab), (26, REJECT, b"\0"))

    def complete() -> None:
        new.frame_number = old.frame_number
        cell.send(HNBAP, encode(INITIATING, HNBAP_RELOCATION_COMPLETE, IGNORE,
                                (4, IGNORE, target.identifier)))

    return target, complete


def by_ranap(source: Context, cell: Cell) -> Prepared:
    """TS 25.413 8.6 to 8.9. The target initialises Iu-UP anew, and numbers the formats in its own way."""
    assert source.leg
    ue_involved, for_radio_reasons = (0b01, 2), bits((0, 4), (43 - 1, 6))
    to_target = (bits((0, 1), (0b0000000100, 10)) + counted(b"") + bits((0, 1), ue_involved, (3 - 1, 2))
                 + cell.identity.to_bytes(3, "big"))
    source.send(INITIATING, PREPARATION, REJECT, (56, REJECT, bits(ue_involved)),
                (4, IGNORE, for_radio_reasons), (60, IGNORE, b"\0" + PLMN + cell.rnc_id),
                (62, REJECT, b"\0" + PLMN + LAC + cell.rnc_id), (61, REJECT, to_target))

    cell.loop.wait(lambda: cell.newcomers, "Relocation Request")
    target = cell.newcomers.pop()
    asked, _ = take_counted(target.unserved.pop(RESOURCE_ALLOCATION).ies[49][6:])
    target.rab_id = int.from_bytes(asked[:2], "big") >> 2 & 0xFF
    target.leg = Leg(cell.loop, cell.address, Endpoint.at_end_of(asked).rtp(), source.leg.formats[::-1])
    item = target.downlink().after((0b0110, 4), (target.rab_id, 8), domain=CS)
    target.leg.initialise(lambda: target.send(SUCCESSFUL, RESOURCE_ALLOCATION, REJECT,
                                              (50, IGNORE, b"\0" + container((48, REJECT, item)))))
    cell.loop.wait(lambda: PREPARATION in source.unserved, "Relocation Command")
    assert source.unserved[PREPARATION].kind == SUCCESSFUL, f"refused: {source.unserved[PREPARATION]}"

    def complete() -> None:
        target.send(INITIATING, RELOCATION_DETECT, IGNORE)
        target.send(INITIATING, RELOCATION_COMPLETE, IGNORE)

    return target, complete
