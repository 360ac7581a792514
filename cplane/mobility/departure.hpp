#pragma once

#include "cplane/connections/ue_contexts.hpp"
#include "cplane/mobility/waits.hpp"

namespace hnbgw {

/// The end of a context that a RANAP relocation has left behind. The gateway plays the core here too: Iu
/// Release in each domain, then UE De-Register.
struct Departures : Procedure {
    const CellTable& cells;
    UeTable& ues;
    ConnectionTable& connections;
    Waits& waits;
    UeContexts& contexts;

    /// The context must have no connection. It ends later, never inside this call.
    Departure& begin(Ue& ue, PerDomain<bool> domains, UeEvent reason);
    void on_message(Ue& ue, Domain domain, ByteView pdu);
    void on_disconnect(Ue& ue, Domain domain, ByteView pdu);
    void on_deadline(Ue& ue);
    /// Commands the releases that are still awaited, if the step says so, and ends the context if none is.
    void resume(const Cell& cell, const Wait::ContinueDeparture& step);

private:
    void disconnect_for_cell(Ue& ue, Domain domain, ByteView pdu);
};

}  // namespace hnbgw
