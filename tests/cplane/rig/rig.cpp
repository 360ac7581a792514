#include "tests/cplane/rig/rig.hpp"

namespace hnbgw::rig {
namespace {

using peers::require;

template <typename Item>
Item take_oldest(std::deque<Item>& queue, std::string_view receiver) {
    require(!queue.empty(), "nothing was sent to {}", receiver);
    Item oldest = std::move(queue.front());
    queue.pop_front();
    return oldest;
}

Bytes as_it_arrives(Rig& rig, ByteView pdu) {
    Bytes arriving = to_bytes(pdu);
    if (const auto damage = std::exchange(rig.damage_next, nullptr)) {
        damage(arriving);
    }
    return arriving;
}

}  // namespace

Settings default_settings() {
    Settings settings;
    settings.gateway.plmn = plmn;
    settings.gateway.rnc_id = rnc_id;
    settings.access.cells = CellAdmission::any;
    settings.pools.cs.nodes = {{msc, "msc0"}};
    settings.pools.ps.nodes = {{sgsn, "sgsn0"}};
    return settings;
}

peers::CellConfig cell_config(unsigned number) {
    return {fmt::format("cell{}", number), {plmn, CellIdentity(number)}};
}

hnbap::HnbRegisterRequest registration(unsigned number) {
    return cell_config(number).registration();
}

hnbap::HnbRegisterRequest csg_registration(unsigned number, std::optional<hnbap::AccessMode> mode,
                                           std::optional<std::uint32_t> csg) {
    hnbap::HnbRegisterRequest request = registration(number);
    request.access_mode = mode;
    request.csg_id = csg ? std::optional(CsgId(*csg)) : std::nullopt;
    return request;
}

ranap::InitialUeMessage initial_ue_message(Domain domain, IuSigConId id, Bytes nas) {
    return cell_config(1).initial_ue_message(domain, id, std::move(nas));
}

ranap::RabSetup rab_setup(Domain domain, RabId id) {
    return peers::rab_setup(domain, id,
                            asn1::TransportInfo::of({ip("203.0.113.1"), 4000U + 2 * id.value}, domain));
}

Peer::Peer(Rig& rig, std::uint16_t port, sctp::Endpoint from)
    : endpoint(std::move(from)), association(rig.transport.accept(port, endpoint)), rig_(&rig) {}

FakeTransport::Association& Peer::link() const {
    return rig_->transport.associations.at(association);
}

void Peer::send_pdu(std::uint32_t ppid, ByteView pdu) const {
    const Bytes arriving = as_it_arrives(*rig_, pdu);
    rig_->deliver([&] { link().handler->on_message(association, ppid, arriving); });
}

void Peer::vanish() const {
    link().closed = true;
    rig_->deliver([&] { link().handler->on_down(association, "it has vanished"); });
}

void Peer::restart() const {
    link().sent.clear();
    rig_->deliver([&] { link().handler->on_restart(association, endpoint); });
}

Bytes Peer::next_pdu(std::uint32_t ppid) const {
    FakeTransport::Sent sent = take_oldest(link().sent, describe(address()));
    require(sent.ppid == ppid, "the next message has PPID {}: {}", sent.ppid, to_hex(sent.pdu));
    return std::move(sent.pdu);
}

/// A malformed message is no Fault, so a test that allows for another answer still fails.
peers::Message Peer::next_message() const {
    const FakeTransport::Sent sent = take_oldest(link().sent, describe(address()));
    return peers::decode(sent.ppid, sent.pdu).value();
}

FakeSccp::Connection& CoreConnection::link() const {
    return rig_->sccp.connections.at(reference);
}

void CoreConnection::send_pdu(ByteView pdu) const {
    const Bytes arriving = as_it_arrives(*rig_, pdu);
    rig_->deliver([&] { rig_->sccp.user->on_data(reference, arriving); });
}

void CoreConnection::end(ss7::EndReason reason) const {
    rig_->sccp.release(reference);
    rig_->deliver([&] { rig_->sccp.user->on_ended(reference, reason); });
}

Bytes CoreConnection::next_pdu() const {
    return take_oldest(link().sent, "the core");
}

Rig::Rig(Settings settings, Core core) : gateway({timers, transport, sccp, flows}, std::move(settings)) {
    peers::value_or_fault(gateway.start());
    while (core == Core::ready && !sccp.unitdata.empty()) {
        const PointCode node = sccp.unitdata.front().to;
        send_unitdata(node, ranap::ResetAcknowledge{next_unitdata<ranap::Reset>(node).domain});
    }
}

Peer Rig::associate(unsigned number) {
    return {*this, state().settings.iuh.listen.port, {{ip(fmt::format("192.0.2.{}", number))}, 29169}};
}

Peer Rig::associate_iurh(const sctp::Endpoint& from) {
    return {*this, state().settings.iurh.listen.value().port, from};
}

Peer Rig::add_cell(unsigned number, const hnbap::HnbRegisterRequest& request) {
    Peer cell = associate(number);
    cell.register_as(request);
    return cell;
}

CoreConnection Rig::connect(const Peer& cell, ContextId context, Domain domain) {
    const ss7::ConnectionRef before = sccp.newest;
    cell.send(peers::rua_connect(context, initial_ue_message(domain, IuSigConId(before.value + 1))));
    require(sccp.newest != before, "the gateway opened no connection");
    CoreConnection core(*this, sccp.newest);
    core.next<ranap::InitialUeMessage>();
    return core;
}

FlowId Rig::set_up_rab(const Peer& cell, ContextId context, Domain domain, const CoreConnection& core,
                       RabId id) {
    cell.set_up_rab(context, domain, core, rab_setup(domain, id), cell.transport(domain));
    return flows.flows.rbegin()->first;
}

Call Rig::add_call(const Peer& cell, unsigned number) {
    Call call{add_ue(cell, number)};
    for (const Domain domain : all_domains) {
        call.core[domain] = connect(cell, call.context, domain);
        call.flow[domain] = set_up_rab(cell, call.context, domain, call.core[domain], rab_of(domain));
    }
    return call;
}

void Rig::send_unitdata(PointCode from, const ranap::Message& message) {
    const Bytes pdu = ranap::encode(message);
    deliver([&] { sccp.user->on_unitdata(from, pdu); });
}

Bytes Rig::next_unitdata_pdu(PointCode to) {
    FakeSccp::Unitdata sent = take_oldest(sccp.unitdata, describe(to));
    require(sent.to == to, "the next unitdata went to {}", sent.to);
    return std::move(sent.pdu);
}

void Rig::advance(Duration step) {
    const TimePoint end = timers.now() + step;
    do {
        deliver([&] { timers.jump_to(std::min(end, timers.next_deadline().value_or(end))); });
    } while (timers.now() < end);
}

void Rig::settle() {
    if (!hold_grace) {
        flows.end_grace();
    }
}

void Rig::deliver(const std::function<void()>& call) {
    in_gateway = true;
    call();
    settle();
    in_gateway = false;
    expect(count(Count::undeclared_transitions) == 0, "a state machine has met an undeclared transition");
    if (restarts_after_each_event) {
        restart();
    }
}

CoreConnection Rig::offer(const ranap::RelocationRequest& request) {
    const Bytes pdu = ranap::encode(request);
    deliver([&] { sccp.offer(request.domain == Domain::cs ? msc : sgsn, pdu); });
    return {*this, sccp.newest};
}

bool Rig::empty() const {
    return state().ues.size() == 0 && state().connections.empty() && state().connections.by_flow.empty() &&
           state().relocations.size() == 0 && flows.flows.empty() && sccp.open_count() == 0;
}

}  // namespace hnbgw::rig
