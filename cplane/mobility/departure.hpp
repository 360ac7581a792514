#pragma once

#include "cplane/state/state.hpp"

/// The end of a context that a RANAP relocation has left behind. The gateway plays the core here too: Iu
/// Release in each domain, then UE De-Register.
namespace hnbgw {

/// The context must have no connection. It ends later, never inside this call.
void begin_departure(State& state, Ue& ue, PerDomain<bool> domains, ranap::Cause cause);
void on_departing_message(State& state, Ue& ue, Domain domain, ByteView pdu);
void on_departing_disconnect(State& state, Ue& ue, Domain domain, ByteView pdu);

}  // namespace hnbgw
