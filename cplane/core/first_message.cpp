#include "cplane/core/first_message.hpp"

#include "cplane/core/connections.hpp"
#include "cplane/core/node_selection.hpp"
#include "cplane/core/ranap_input.hpp"
#include "cplane/iuh/ue_registration.hpp"
#include "cplane/iuh/ue_release.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

/// What the gateway cannot read it cannot check, and the core might read it all the same.
Result<ranap::InitialUeMessage> read_initial_message(ByteView pdu) {
    if (auto initial = decode_as<ranap::InitialUeMessage>(pdu)) {
        return std::move(*initial);
    }
    return fail("its Initial UE Message is undecodable");
}

/// TS 25.467 5.1.3. Where a false claim must not cost the connection, `vouched_for` corrects it.
Result<> check_csg_claim(State& state, const Cell& cell, const ranap::InitialUeMessage& initial,
                         bool emergency) {
    const bool other_csg = initial.csg_id && initial.csg_id != cell.registration->csg_id;
    if (!other_csg && (!initial.hybrid_cell || cell.access_mode() == hnbap::AccessMode::hybrid)) {
        return {};
    }
    state.counters.add(Count::csg_claims_refused);
    const std::string claim = other_csg ? fmt::format("CSG {}", *initial.csg_id) : "hybrid access";
    if (!emergency && !state.settings.iuh.lenient) {
        return fail("its Initial UE Message names {}, which the cell has not registered", claim);
    }
    log::warning(about(cell),
                 "corrected an Initial UE Message that names {}, which the cell has not registered", claim);
    return {};
}

/// The message as the core is to get it. The core checks the UEs that the gateway does not, but only if it
/// is told the CSG, so a cell cannot leave that out.
Bytes vouched_for(const Ue& ue, ranap::InitialUeMessage initial, IuSigConId id_at_core, ByteView pdu) {
    const bool names_csg = initial.csg_id || !AccessPolicy::is_ours_to_check(*ue.cell, ue.capabilities);
    const std::optional<CsgId> csg = names_csg ? ue.cell->csg() : std::nullopt;
    const bool hybrid = csg && ue.cell->access_mode() == hnbap::AccessMode::hybrid;
    if (initial.connection == id_at_core && initial.csg_id == csg && initial.hybrid_cell == hybrid) {
        return to_bytes(pdu);
    }
    initial.connection = id_at_core;
    initial.csg_id = csg;
    initial.hybrid_cell = hybrid;
    return ranap::encode(std::move(initial));
}

Result<> connect_to_core(State& state, Ue& ue, const rua::Connect& connect,
                         std::optional<ranap::InitialUeMessage> initial, const NasRouting& routing) {
    if (routing.emergency) {
        // However it registered, no list may cut this call off.
        ue.emergency = true;
        ue.barred = false;
    } else if (ue.barred) {
        return fail("its IMSI is no longer listed for this cell");
    }
    if (!has_memory_for_entry(state, state.connections, routing.emergency)) {
        return fail("memory is short");
    }
    const auto node = select_core_node(state, ue, connect, routing);
    if (!node) {
        return failure_of(node);
    }
    // A cell uses the Context-ID for it, TS 25.468 8.2.2.1.
    const IuSigConId id_at_cell = initial ? initial->connection : IuSigConId(ue.context.value);
    const IuSigConId id_at_core = free_signalling_id(state, **node, id_at_cell);
    const Bytes first =
        initial ? vouched_for(ue, std::move(*initial), id_at_core, connect.ranap) : to_bytes(connect.ranap);
    const auto reference = state.sccp.connect((*node)->settings.point_code, first);
    if (!reference) {
        return failure_of(reference);
    }
    state.counters.add(Count::core_messages_sent);
    attach_connection(add_connection(state, *reference, **node, ConnectionState::open), ue, id_at_cell,
                      id_at_core);
    log::debug(about(ue), "connected to {}", (*node)->settings.name);
    return {};
}

}  // namespace

Result<> open_connection(State& state, Cell& cell, const rua::Connect& connect) {
    Ue* ue = state.ues.find(connect.context, cell);
    if (ue == nullptr && !state.settings.iuh.unregistered_ues) {
        return fail("the cell has registered no such UE, and iuh.unregistered_ues is off");
    }
    if (ue != nullptr && ue->state != UeState::registered) {
        return fail("the UE is {}", ue->state);
    }
    std::optional<ranap::InitialUeMessage> initial;
    if (is_initial_ue_message(ranap::peek(connect.ranap))) {
        auto read = read_initial_message(connect.ranap);
        if (!read) {
            return failure_of(read);
        }
        initial = std::move(*read);
    }
    NasRouting routing = read_nas_routing(initial ? ByteView(initial->nas) : ByteView());
    routing.emergency |= connect.cause == rua::EstablishmentCause::emergency_call;
    if (auto claimed = initial ? check_csg_claim(state, cell, *initial, routing.emergency) : Result<>();
        !claimed) {
        return claimed;
    }
    if (ue == nullptr) {
        const auto admitted =
            admit_unregistered(state, cell, connect.context, routing, initial && initial->csg_id);
        if (!admitted) {
            return fail("{}", admitted.error().reason);
        }
        ue = *admitted;
    }
    Result<> connected = connect_to_core(state, *ue, connect, std::move(initial), routing);
    if (ue->unregistered && ue->idle()) {
        release_ue(state, *ue, std::nullopt);
    }
    return connected;
}

Result<> relay_late_initial_message(State& state, Connection& connection, ByteView pdu) {
    if (connection.id_at_core >= first_core_signalling_id) {
        return fail("the core has opened this connection");
    }
    return read_initial_message(pdu).and_then([&](ranap::InitialUeMessage initial) {
        const Ue& ue = *connection.ue;
        return check_csg_claim(state, *ue.cell, initial, ue.emergency).map([&] {
            connection.id_at_cell = initial.connection;
            send_to_core(state, connection, vouched_for(ue, std::move(initial), connection.id_at_core, pdu));
        });
    });
}

}  // namespace hnbgw
