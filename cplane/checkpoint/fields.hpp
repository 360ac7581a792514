#pragma once

#include "cplane/iurh/links.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/mobility/waits.hpp"
#include "cplane/procedure/ranap_input.hpp"
#include "shared/checkpoint/archive.hpp"

/// The stored fields of signalling's records, but for the keys by which they name each other. Their order,
/// and that of each enumeration, is part of the format: see docs/checkpoint.md.
namespace hnbgw::checkpoint {

/// A state up to `last`. No stored record has ended.
template <typename Archive, typename State>
void state_field(Archive& archive, Current<State>& current, State last) {
    State state = current;
    archive(up_to(state, last));
    if constexpr (Archive::reads) {
        current = Current(state);
    }
}

template <typename Archive>
void fields(Archive& archive, std::optional<Imsi>& imsi) {
    std::uint64_t nibbles = imsi ? ~imsi->packed() : 0;
    archive(nibbles);
    if constexpr (Archive::reads) {
        imsi = Imsi::from_packed(~nibbles);
        archive.require(imsi || nibbles == 0);
    }
}

void fields(auto& archive, Plmn& plmn) {
    archive(plmn.octets);
}
void fields(auto& archive, asn1::CsgMembership& membership) {
    archive(up_to(membership, asn1::CsgMembership::non_member));
}
void fields(auto& archive, hnbap::AccessMode& mode) {
    archive(up_to(mode, hnbap::AccessMode::open));
}
void fields(auto& archive, asn1::GlobalCellId& id) {
    archive(id.plmn, id.cell);
}
void fields(auto& archive, RegistrationRef& cell) {
    archive(cell.association, cell.epoch);
}

/// The gateway ends a context with no other.
void fields(auto& archive, hnbap::Cause& cause) {
    bool moved = cause == hnbap::Cause::ue_relocated;
    archive(moved);
    cause = moved ? hnbap::Cause::ue_relocated : hnbap::Cause::unspecified;
}

// Cells

void fields(auto& archive, hnbap::UtranCell& cell) {
    archive(cell.lac, cell.rac, cell.plmn, cell.cell);
}
void fields(auto& archive, hnbap::GeranCell& cell) {
    archive(cell.plmn, cell.lac, cell.cell);
}
void fields(auto& archive, hnbap::GeographicalPosition& at) {
    archive(at.latitude, at.longitude, at.altitude);
}
void fields(auto& archive, hnbap::TunnelInformation& tunnel) {
    archive(tunnel.address, tunnel.udp_port);
}
void fields(auto& archive, hnbap::SRntiPrefix& prefix) {
    archive(prefix.value, prefix.bits);
}

void fields(auto& archive, hnbap::HnbRegisterRequest& own) {
    archive(own.identity, own.location.macro_cell, own.location.position, own.location.internet_address,
            own.plmn, own.cell, own.lac, own.rac, own.sac, own.csg_id, own.broadcast_sac, own.access_mode,
            own.psc, own.iurh_address, own.tunnel, own.cell_fach_mobility, own.neighbours, own.uras,
            own.capacity);
}

void fields(auto& archive, Cell& cell) {
    archive(cell.peer.addresses, cell.peer.port, cell.deadline, cell.epoch, cell.registered_at,
            cell.registered_from, cell.s_rnti_prefix, cell.iurh);
}

// UEs

void fields(auto& archive, hnbap::UeIdentity& identity) {
    archive(up_to(identity.kind, hnbap::UeIdentity::Kind::tmsi_ds41));
    stored_as(archive, identity, identity.view(), [&identity](ByteView octets) {
        return octets.size() <= identity.octets.size()
                   ? std::optional(hnbap::UeIdentity::of(identity.kind, octets))
                   : std::nullopt;
    });
}

void fields(auto& archive, Departure& departure) {
    archive(departure.awaited, departure.cause, departure.place_holder, departure.volumes_for);
}

void fields(auto& archive, Ue& ue) {
    state_field(archive, ue.state, UeState::leaving);
    archive(up_to(ue.capabilities.release, hnbap::AccessStratumRelease::rel8_and_beyond),
            up_to(ue.capabilities.csg, hnbap::CsgCapability::not_capable), ue.emergency,
            ue.registered_for_emergency, ue.barred, ue.membership, ue.deadline, ue.departure);
}

// Connections

template <typename Archive>
void fields(Archive& archive, ranap::RabParameters& parameters) {
    parameters.store_with(archive);
    if constexpr (Archive::reads) {
        archive.require(parameters.readable());
    }
}

void fields(auto& archive, BearerRollback& before) {
    archive(before.stranded, before.core.address, before.core.association,
            up_to(before.qos.traffic_class, TrafficClass::background), before.qos.max_uplink_rate,
            before.qos.max_downlink_rate, before.parameters, before.priority);
}

void fields(auto& archive, Bearer& bearer) {
    archive(bearer.flow, bearer.id, up_to(bearer.kind, FlowKind::rtp_transparent));
    state_field(archive, bearer.state, BearerState::stranded);
    archive(bearer.queued, bearer.priority, up_to(bearer.core_form, asn1::AddressForm::dual), bearer.deadline,
            bearer.linger_until, bearer.parameters, bearer.rollback, bearer.overtaken);
}

void fields(auto& archive, SecurityContext& keys) {
    archive(keys.integrity, keys.encryption);
}
void fields(auto& archive, ranap::InvokeTrace& trace) {
    archive(trace.reference, trace.original.octets);
}
void fields(auto& archive, ranap::DataVolume& volume) {
    archive(volume.octets, volume.reference);
}
void fields(auto& archive, ranap::TargetRnc& target) {
    archive(target.lai.plmn, target.lai.lac, target.rac, target.rnc);
}
void fields(auto& archive, CoreRelocation& watched) {
    archive(watched.inbound, watched.started, watched.target);
}

template <typename Archive>
void fields(Archive& archive, ranap::LocationReportingControl& order) {
    stored_as(archive, order, Archive::reads ? Bytes() : ranap::encode(order),
              decode_as<ranap::LocationReportingControl>);
}

void fields(auto& archive, CoreOrders& orders) {
    archive(orders.traces, orders.locations, orders.shared_areas, orders.ue_behaviour, orders.selected_plmn,
            orders.aggregate_rates);
}

/// For a container that the archive does not know.
template <typename Item, typename Container>
void list_field(auto& archive, Container& items) {
    stored_as(
        archive, items, std::vector<Item>(items.begin(), items.end()),
        [](const std::vector<Item>& read) { return std::optional(Container(read.begin(), read.end())); });
}

using RabVolumes = std::pair<RabId, std::vector<ranap::DataVolume>>;
void fields(auto& archive, RabVolumes& rab) {
    archive(rab.first, rab.second);
}

void fields(auto& archive, KeptForTarget& kept) {
    archive(kept.keys, kept.commanded_keys, kept.orders);
    list_field<RabVolumes>(archive, kept.volumes);
}

void fields(auto& archive, Connection& connection) {
    state_field(archive, connection.state, ConnectionState::detached);
    archive(connection.left_by_source, connection.id_at_cell, connection.id_at_core, connection.deadline,
            connection.bearers, connection.kept, connection.core_relocation);
    list_field<RabId>(archive, connection.withdrawn);
}

// Relocations

void fields(auto& archive, ByTnlUpdate& way) {
    archive(way.abandoned);
}
void fields(auto& /*archive*/, ByPrivateMessages& /*way*/) {}
void fields(auto& archive, ByRanap::Leg& leg) {
    archive(leg.requested, leg.required, leg.command);
}
void fields(auto& archive, ByRanap& way) {
    archive(way.legs, way.iu_instances);
}

void fields(auto& archive, Relocation& relocation) {
    archive(relocation.serial);
    state_field(archive, relocation.phase, RelocationPhase::unconfirmed);
    archive(relocation.way, relocation.source_identity, relocation.place_holder, relocation.started,
            relocation.deadline, relocation.was_open, relocation.for_emergency, relocation.ue_sent_off,
            relocation.taken, relocation.held_from_target, relocation.held_from_core);
}

void fields(auto& archive, Wait::AnswerTnlUpdate& step) {
    archive(step.context);
}
void fields(auto& archive, Wait::SendHnbap& step) {
    archive(step.pdu);
}
void fields(auto& archive, Wait::CommandSource& step) {
    archive(step.relocation);
}
void fields(auto& archive, Wait::ReleaseContext& step) {
    archive(step.context, step.domains, step.cause);
}
void fields(auto& archive, Wait::ContinueDeparture& step) {
    archive(step.context, step.commands_release);
}
void fields(auto& archive, Wait& wait) {
    archive(wait.cell, wait.step);
}

// Core nodes

/// What a node's record holds besides its names.
struct NodeStanding {
    CoreNodeState state{};
    bool refused = false;
    TimePoint deadline;
    TimePoint outage_ends;
    bool allow_attach = true;
    bool configured_to_attach = true;  ///< If that differs, the operator has drained it or let it attach
    unsigned configurations = 0;       ///< Not stored. It shows that the node's names may have changed

    bool operator==(const NodeStanding&) const = default;
};

void fields(auto& archive, ss7::GlobalTitle& title) {
    archive(title.digits, title.indicator, title.translation_type, title.numbering_plan, title.nature);
}

void fields(auto& archive, ss7::Addressing& called) {
    archive(called.global_title, up_to(called.route_on, ss7::RouteOn::global_title), called.translator);
}

void fields(auto& archive, NodeStanding& node) {
    archive(up_to(node.state, CoreNodeState::interrupted), node.refused, node.deadline, node.outage_ends,
            node.allow_attach, node.configured_to_attach);
}

}  // namespace hnbgw::checkpoint
