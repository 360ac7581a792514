#include "cplane/core/first_message.hpp"

#include "cplane/procedure/ranap_input.hpp"

namespace hnbgw {
namespace {

/// An Initial UE Message that the gateway cannot decode, and the core perhaps can.
struct OpaqueInitial {
    ByteView pdu;
    std::optional<std::size_t> id_place{};  ///< Of its Iu Signalling Connection Identifier

    [[nodiscard]] IuSigConId id_or(IuSigConId other) const {
        return id_place ? IuSigConId(read_big_endian(pdu.subspan(*id_place, 3))) : other;
    }
    [[nodiscard]] Bytes with_id(IuSigConId id) const {
        Bytes octets = to_bytes(pdu);
        for (std::size_t at = 0; id_place && at < 3; ++at) {
            octets[*id_place + at] = static_cast<std::uint8_t>(id.value >> (16 - 8 * at));
        }
        return octets;
    }
};

/// It may pass if no reading of it holds a claim that must be checked. An IE begins on an octet boundary with
/// two octets of id, its criticality and its length, unless a fragment of 16 KiB ends within them.
Result<OpaqueInitial> check_opaque(const Cell& cell, const Ue& ue, ByteView pdu) {
    constexpr std::uint32_t signalling_id = 79;
    constexpr std::uint32_t csg_id = 203;
    constexpr std::uint32_t cell_access_mode = 235;
    if (!AccessPolicy::is_ours_to_check(cell, ue.capabilities)) {
        return fail("its Initial UE Message is undecodable, so the core cannot be told the cell's CSG");
    }
    OpaqueInitial opaque{pdu};
    bool may_claim = pdu.size() >= 16384;
    for (std::size_t at = 0; at + 4 < pdu.size() && !may_claim; ++at) {
        const std::uint32_t ie = read_big_endian(pdu.subspan(at, 2));
        may_claim = ie == csg_id || ie == cell_access_mode ||
                    (ie == signalling_id && ((pdu[at + 3] | pdu[at + 4]) & 0x80U) != 0);
        if (ie == signalling_id && pdu[at + 3] == 3 && at + 7 <= pdu.size() && !opaque.id_place) {
            opaque.id_place = at + 4;
        }
    }
    if (may_claim) {
        return fail(
            "its Initial UE Message is undecodable, and may name a CSG or an identifier of the core's");
    }
    return opaque;
}

/// The message as the core is to get it. The core checks the UEs that the gateway does not, but only if it
/// is told the CSG, so a cell cannot leave that out.
Bytes vouched_for(const Cell& cell, const Ue& ue, ranap::InitialUeMessage initial, IuSigConId id_at_core,
                  ByteView pdu) {
    const bool names_csg = initial.csg_id || !AccessPolicy::is_ours_to_check(cell, ue.capabilities);
    const std::optional<CsgId> csg = names_csg ? cell.csg() : std::nullopt;
    const bool hybrid = csg && cell.access_mode() == hnbap::AccessMode::hybrid;
    if (initial.connection == id_at_core && initial.csg_id == csg && initial.hybrid_cell == hybrid) {
        return to_bytes(pdu);
    }
    initial.connection = id_at_core;
    initial.csg_id = csg;
    initial.hybrid_cell = hybrid;
    return ranap::encode(std::move(initial));
}

}  // namespace

Result<> FirstMessage::open_connection(Cell& cell, const rua::Connect& connect) {
    Ue* ue = ues.find(connect.context, cell);
    if (ue == nullptr && !settings.iuh.unregistered_ues) {
        return fail("the cell has registered no such UE, and iuh.unregistered_ues is off");
    }
    if (ue != nullptr && ue->state != UeState::registered) {
        return fail("the UE is {}", ue->state);
    }
    std::optional<ranap::InitialUeMessage> initial;
    if (is_initial_ue_message(ranap::peek(connect.ranap))) {
        initial = decode_as<ranap::InitialUeMessage>(connect.ranap);
    }
    NasRouting routing = read_nas_routing(initial ? ByteView(initial->nas) : ByteView());
    routing.emergency |= connect.cause == rua::EstablishmentCause::emergency_call;
    if (auto claimed = initial ? check_csg_claim(cell, *initial, routing.emergency) : Result<>(); !claimed) {
        return claimed;
    }
    if (ue == nullptr) {
        const auto admitted =
            registration.admit_unregistered(cell, connect.context, routing, initial && initial->csg_id);
        if (!admitted) {
            return fail("{}", admitted.error().reason);
        }
        ue = *admitted;
    }
    Result<> connected = connect_to_core(*ue, connect, std::move(initial), routing);
    if (ue->unregistered && ue->idle()) {
        contexts.end(*ue, std::nullopt);
    }
    return connected;
}

/// TS 25.467 5.1.3. Where a false claim must not cost the connection, `vouched_for` corrects it.
Result<> FirstMessage::check_csg_claim(const Cell& cell, const ranap::InitialUeMessage& initial,
                                       bool emergency) {
    const bool other_csg = initial.csg_id && initial.csg_id != cell.registration->csg_id;
    if (!other_csg && (!initial.hybrid_cell || cell.access_mode() == hnbap::AccessMode::hybrid)) {
        return {};
    }
    counters.add(Count::csg_claims_refused);
    const std::string claim = other_csg ? fmt::format("CSG {}", *initial.csg_id) : "hybrid access";
    if (!emergency && !settings.iuh.lenient) {
        return fail("its Initial UE Message names {}, which the cell has not registered", claim);
    }
    log::warning(about(cell),
                 "corrected an Initial UE Message that names {}, which the cell has not registered", claim);
    return {};
}

Result<> FirstMessage::connect_to_core(Ue& ue, const rua::Connect& connect,
                                       std::optional<ranap::InitialUeMessage> initial,
                                       const NasRouting& routing) {
    const Cell& cell = cells[ue.cell];
    const Result<OpaqueInitial> opaque = !initial && is_initial_ue_message(ranap::peek(connect.ranap))
                                             ? check_opaque(cell, ue, connect.ranap)
                                             : Result<OpaqueInitial>(OpaqueInitial{connect.ranap});
    if (!opaque) {
        return failure_of(opaque);
    }
    if (routing.emergency) {
        // However it registered, no list may cut this call off.
        ue.emergency = true;
        ue.barred = false;
    } else if (ue.barred) {
        return fail("its IMSI is no longer listed for this cell");
    }
    if (!room.has_memory_in(connections.all(), routing.emergency)) {
        return fail("memory is short");
    }
    const auto node = selection.select(cell, ue, connect, routing);
    if (!node) {
        return failure_of(node);
    }
    // A cell uses the Context-ID for it, TS 25.468 8.2.2.1.
    const IuSigConId id_at_cell = initial ? initial->connection : opaque->id_or(IuSigConId(ue.context.value));
    const IuSigConId id_at_core = resets.free_signalling_id(**node, id_at_cell);
    const Bytes first = initial ? vouched_for(cell, ue, std::move(*initial), id_at_core, connect.ranap)
                                : opaque->with_id(id_at_core);
    const auto reference = sccp.connect((*node)->settings.point_code, first);
    if (!reference) {
        return failure_of(reference);
    }
    counters.add(Count::core_messages_sent);
    iu.attach(iu.add(*reference, **node, ConnectionState::open), ue, id_at_cell, id_at_core);
    log::debug(about(ue), "connected to {}", (*node)->settings.name);
    return {};
}

Result<> FirstMessage::relay_late(Connection& connection, ByteView pdu) {
    if (connection.id_at_core >= first_core_signalling_id) {
        return fail("the core has opened this connection");
    }
    const Ue& ue = ues[connection.ue];
    const Cell& cell = cells[ue.cell];
    auto initial = decode_as<ranap::InitialUeMessage>(pdu);
    if (!initial) {
        return check_opaque(cell, ue, pdu).map([&](const OpaqueInitial& opaque) {
            connection.id_at_cell = opaque.id_or(connection.id_at_cell);
            send.to_core(connection, opaque.with_id(connection.id_at_core));
        });
    }
    return check_csg_claim(cell, *initial, ue.emergency).map([&] {
        connection.id_at_cell = initial->connection;
        send.to_core(connection, vouched_for(cell, ue, std::move(*initial), connection.id_at_core, pdu));
    });
}

}  // namespace hnbgw
