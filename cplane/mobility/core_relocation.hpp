#pragma once

#include "cplane/state/state.hpp"

/// Relocation through the core, to and from the macro network or another gateway.
namespace hnbgw {

[[nodiscard]] constexpr Domain other_domain(Domain domain) {
    return domain == Domain::cs ? Domain::ps : Domain::cs;
}

/// The first registers the UE at the cell by RUA Connect. The other domain's follows in Direct Transfer,
/// TS 25.468 8.3.2.
void send_relocation_request(State& state, const Ue& arriving, ranap::RelocationRequest request,
                             bool is_second);

/// On an offered connection: finds the cell, registers the UE there and anchors its bearers.
void on_inbound_request(State& state, Connection& connection, ranap::RelocationRequest request);
void on_inbound_acknowledge(State& state, Connection& connection,
                            ranap::RelocationRequestAcknowledge acknowledge);
void on_inbound_failure(State& state, Connection& connection, ByteView pdu);
/// Returns false if the core is relocating no UE to this connection.
[[nodiscard]] bool complete_inbound_relocation(State& state, Connection& connection);

void begin_outbound_relocation(State& state, Connection& connection, ByteView required);

/// Does nothing if the core is not relocating the connection. The UE's last domain reports for both.
void end_core_relocation(State& state, Connection& connection, RelocationOutcome outcome);

}  // namespace hnbgw
