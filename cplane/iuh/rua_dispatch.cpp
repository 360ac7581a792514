#include "cplane/core/connectionless.hpp"
#include "cplane/core/from_cell.hpp"
#include "cplane/iuh/dispatch.hpp"
#include "cplane/mobility/held_messages.hpp"
#include "cplane/state/messaging.hpp"

namespace hnbgw {
namespace {

void run_rua_procedure(State& state, Cell& cell, const rua::Message& message) {
    if (!cell.registration) {
        state.counters.add(Count::iuh_messages_unexpected);
        log::info("dropped RUA from {}, which is not registered", cell.peer.addresses.front());
        return;
    }
    std::visit(Overloaded{[&](const rua::Connect& connect) { on_rua_connect(state, cell, connect); },
                          [&](const rua::DirectTransfer& data) { on_rua_direct_transfer(state, cell, data); },
                          [&](const rua::Disconnect& end) { on_rua_disconnect(state, cell, end); },
                          [&](const rua::ConnectionlessTransfer& data) {
                              on_cell_unitdata(state, cell, data.ranap);
                          },
                          [&](const rua::ErrorIndication& error) {
                              state.counters.add(Count::error_indications_received);
                              log::warning(about(cell), "RUA Error Indication: {}", error.cause);
                          }},
               message);
}

}  // namespace

void on_rua(State& state, Cell& cell, ByteView pdu) {
    const rua::Decoded decoded = rua::decode_with(strictness_of(state), pdu);
    if (decoded.message && hold_from_target(state, cell, *decoded.message, pdu)) {
        return;
    }
    send_to_cell(state, cell, sctp::ppid::rua, decoded.answer);
    if (decoded.message) {
        run_rua_procedure(state, cell, *decoded.message);
        return;
    }
    state.counters.add(Count::iuh_messages_refused);
    log::warning(about(cell), "refused RUA from {}: {}", cell.peer.addresses.front(), decoded.reason);
    // An Error Indication names no UE, so alone it would leave the phone waiting for its connection.
    const auto& refused = decoded.refused;
    if (cell.registration && refused && !refused->was_disconnect &&
        find_connection(state, cell, refused->context, refused->domain) == nullptr) {
        send_disconnect(state, cell, refused->context, refused->domain, rua::Cause::connect_failed);
    }
}

}  // namespace hnbgw
