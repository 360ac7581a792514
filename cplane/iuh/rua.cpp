#include "cplane/iuh/rua.hpp"

namespace hnbgw {

void RuaProtocol::serve(IuhServer& server) {
    server.add_protocol(sctp::ppid::rua,
                        {[this](Cell& cell, ByteView pdu) { on_message(cell, pdu); },
                         rua::encode(rua::ErrorIndication{rua::Cause::transfer_syntax_error})});
}

void RuaProtocol::on_message(Cell& cell, ByteView pdu) {
    const rua::Decoded decoded = rua::decode_with(strictness_of(settings), pdu);
    if (decoded.message && held.hold_from_target(cell, *decoded.message, pdu)) {
        return;
    }
    send.to_cell(cell, sctp::ppid::rua, decoded.answer);
    if (decoded.message) {
        run(cell, *decoded.message);
        return;
    }
    counters.add(Count::iuh_messages_refused);
    log::warning(about(cell), "refused RUA from {}: {}", cell.peer.addresses.front(), decoded.reason);
    // An Error Indication names no UE, so alone it would leave the phone waiting for its connection.
    const auto& refused = decoded.refused;
    if (cell.registration && refused && !refused->was_disconnect &&
        from_cell.find_connection(cell, refused->context, refused->domain) == nullptr) {
        send.disconnect(cell, refused->context, refused->domain, rua::Cause::connect_failed);
    }
}

void RuaProtocol::run(Cell& cell, const rua::Message& message) {
    if (!cell.registration) {
        counters.add(Count::iuh_messages_unexpected);
        log::info("dropped RUA from {}, which is not registered", cell.peer.addresses.front());
        return;
    }
    std::visit(Overloaded{[&](const rua::Connect& connect) { from_cell.on_connect(cell, connect); },
                          [&](const rua::DirectTransfer& data) { from_cell.on_direct_transfer(cell, data); },
                          [&](const rua::Disconnect& end) { from_cell.on_disconnect(cell, end); },
                          [&](const rua::ConnectionlessTransfer& data) {
                              connectionless.on_cell_unitdata(cell, data.ranap);
                          },
                          [&](const rua::ErrorIndication& error) {
                              counters.add(Count::error_indications_received);
                              log::warning(about(cell), "RUA Error Indication: {}", error.cause);
                          }},
               message);
}

}  // namespace hnbgw
