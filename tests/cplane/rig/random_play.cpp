#include "tests/cplane/rig/random_play.hpp"

#include "asn1/json.hpp"
#include "tests/cplane/rig/relocation_messages.hpp"

namespace hnbgw::rig {
namespace {

constexpr unsigned cell_count = 3;
constexpr unsigned phone_count = 3;

/// Throws if the PDU is malformed.
std::optional<ContextId> context_given_by(const FakeTransport::Sent& sent) {
    if (sent.ppid != sctp::ppid::hnbap) {
        const rua::Message message = rua::decode(sent.pdu).message.value();
        const auto* opening = std::get_if<rua::Connect>(&message);
        return opening != nullptr ? std::optional(opening->context) : std::nullopt;
    }
    const std::optional<hnbap::Message> message = hnbap::decode(sent.pdu).message;
    // A refusal may echo an identity from a later release, which only its sender understands.
    if (!message && asn1::decode_to_json(asn1::Protocol::hnbap, sent.pdu).starts_with(R"({"error")")) {
        throw std::runtime_error("undecodable HNBAP was sent: " + to_hex(sent.pdu));
    }
    const auto* accept = message ? std::get_if<hnbap::UeRegisterAccept>(&*message) : nullptr;
    return accept != nullptr ? std::optional(accept->context) : std::nullopt;
}

}  // namespace

RandomPlay::RandomPlay(Chooser choose)
    : rig(mobility_settings(static_cast<OnTnlUpdate>(choose(3)))), choose_(std::move(choose)) {
    rig.restarts_after_each_event = false;  // A step holds on to its UE
    for (unsigned number = 1; number <= cell_count; ++number) {
        cells.push_back(rig.add_cell(number));
    }
    for (unsigned number = 0; number < phone_count; ++number) {
        contexts_.push_back(rig.add_call(any_cell(), number).context);
    }
    rig.hold_grace = true;
}

std::string_view RandomPlay::step() {
    static constexpr std::array<Event, 14> events{{{"register", 3, &RandomPlay::register_ue},
                                                   {"connect", 5, &RandomPlay::connect},
                                                   {"assign", 6, &RandomPlay::assign_rab},
                                                   {"answer assignment", 10, &RandomPlay::answer_rab},
                                                   {"release", 2, &RandomPlay::release},
                                                   {"update", 10, &RandomPlay::update_transport},
                                                   {"arrive", 14, &RandomPlay::report_arrival},
                                                   {"start", 10, &RandomPlay::start_relocation},
                                                   {"answer relocation", 14, &RandomPlay::answer_relocation},
                                                   {"inbound", 1, &RandomPlay::relocate_inbound},
                                                   {"cancel", 2, &RandomPlay::cancel},
                                                   {"disturb", 1, &RandomPlay::disturb},
                                                   {"time", 4, &RandomPlay::pass_time},
                                                   {"grace", 18, &RandomPlay::end_grace}}};
    read_mail();
    context_ = contexts_[choose_(contexts_.size())];
    ue_ = rig.state().ues.all().find(context_);
    domain_ = pick({Domain::cs, Domain::ps});
    const Event* event = events.begin();
    for (unsigned lot = choose_(100); lot >= event->weight; ++event) {
        lot -= event->weight;
    }
    (this->*event->happen)();
    return event->name;
}

void RandomPlay::replace_lost_cells() {
    // One that returns may displace another, which had taken its identity.
    const auto is_lost = [](const Peer& cell) { return cell.link().closed; };
    for (auto lost = cells.begin(); (lost = std::ranges::find_if(cells, is_lost)) != cells.end();) {
        const asn1::GlobalCellId id = lost->id;
        *lost = rig.associate(id.cell.value);
        lost->id = id;
        lost->send(registration(id.cell.value));
    }
}

void RandomPlay::read_mail() {
    for (const Peer& cell : cells) {
        for (const FakeTransport::Sent& sent : std::exchange(cell.link().sent, {})) {
            const std::optional<ContextId> context = context_given_by(sent);
            if (context && std::ranges::count(contexts_, *context) == 0) {
                // A dead context makes way, so most are alive and some are stale.
                const auto dead = std::ranges::find_if(
                    contexts_, [&](ContextId known) { return !rig.state().ues.contains(known); });
                (dead != contexts_.end() ? *dead : contexts_.emplace_back()) = *context;
            }
        }
    }
    std::erase_if(rig.sccp.connections, [](const auto& entry) { return !entry.second.open; });
    for (auto& entry : rig.sccp.connections) {
        entry.second.sent.clear();
    }
    rig.sccp.unitdata.clear();
}

const Peer& RandomPlay::peer_of(CellId cell) const {
    for (const Peer& peer : cells) {
        if (cell && peer.association == rig.state().cells[cell].association && !rarely()) {
            return peer;
        }
    }
    return any_cell();
}

ContextId RandomPlay::context_at_target() const {
    const Ue* arriving = relocation() != nullptr ? rig.state().ues.get(relocation()->arriving()) : nullptr;
    return arriving != nullptr ? arriving->context : context_;
}

asn1::TransportInfo RandomPlay::endpoint_of(const Peer& cell, Domain domain) const {
    return (choose_(20) == 0 ? any_cell() : cell).transport(domain, choose_(2));
}

void RandomPlay::from_core(const ranap::Message& message) {
    if (connection(domain_) != nullptr) {
        CoreConnection(rig, connection(domain_)->reference).send(message);
    }
}

void RandomPlay::register_ue() {
    const auto number = choose_(phone_count);
    if (rig.state().ues.find(imsi(number)).empty() || rarely()) {
        any_cell().send(hnbap::UeRegisterRequest{hnbap::UeIdentity::of(imsi(number))});
    }
}

void RandomPlay::connect() {
    if (connection(domain_) == nullptr || rarely()) {
        owner().send(peers::rua_connect(context_, initial_ue_message(domain_, IuSigConId(choose_(2)))));
    }
}

void RandomPlay::assign_rab() {
    rig.flows.failing_call = rarely() ? 1 : 0;
    ranap::RabSetup rab = rab_setup(domain_, any_rab());
    if (domain_ == Domain::cs && choose_(2) == 0) {
        rab.parameters = rab.parameters.with_priority(rig.state().settings.relocation.emergency_priority);
        from_core(ranap::LocationReportingControl{{static_cast<ranap::LocationEvent>(choose_(6))}});
    }
    from_core(rarely() ? ranap::RabAssignmentRequest{.release = {{rab.id}}}
                       : ranap::RabAssignmentRequest{.setup = {rab}});
    rig.flows.failing_call = 0;
}

void RandomPlay::answer_rab() {
    const Peer& cell = owner();
    const RabId id = any_rab();
    using Response = ranap::RabAssignmentResponse;
    if (!has_bearers(domain_) || rarely()) {
        cell.send(context_, domain_,
                  pick({Response{.released = {{id}}}, Response{.queued = {{id}}}, Response{.failed = {{id}}},
                        Response{.release_failed = {{id}}}, Response{.accepted = {{id}}}}));
    } else {
        cell.send(context_, domain_, Response{.accepted = {{id, endpoint_of(cell, domain_)}}});
    }
}

void RandomPlay::release() {
    const Bytes complete = ranap::encode(ranap::IuReleaseComplete{{{data_rab, {{1}}}}});
    switch (choose_(4)) {
        case 0:
            from_core(ranap::IuReleaseCommand{});
            break;
        case 1:
            owner().send(rua::Disconnect{domain_, context_, rua::Cause::normal, pick({complete, Bytes{}})});
            break;
        case 2:
            owner().send(rua::DirectTransfer{domain_, context_, complete});
            break;
        default:
            owner().send(
                hnbap::UeDeRegister{context_, pick({hnbap::Cause::ue_relocated, hnbap::Cause::normal})});
    }
}

void RandomPlay::update_transport() {
    const Peer& cell = target();
    hnbap::TnlUpdateRequest request{context_};
    for (const Domain domain : all_domains) {
        if (has_bearers(domain) != rarely()) {
            request.rabs.push_back({rab_of(domain), {}, endpoint_of(cell, domain), domain});
        }
    }
    cell.send(request);
}

void RandomPlay::report_arrival() {
    const Peer& cell = target();
    if (context_at_target() != context_ || rarely()) {
        cell.send(context_at_target(), domain_, ranap::RelocationComplete{});
    } else if (is_arriving()) {
        owner().send(context_, domain_, ranap::RelocationComplete{});
    } else {
        cell.send(pick<hnbap::Message>(
            {hnbap::RelocationComplete{context_}, hnbap::relocation::Complete{relayed_header(cell)}}));
    }
}

void RandomPlay::start_relocation() {
    const Peer& to = target();
    if (choose_(3) == 0) {
        owner().send(hnbap::relocation::Request{relayed_header(to)});
    } else {
        owner().send(context_, domain_, relocation_required(to, rarely() ? 1 : 2));
    }
}

void RandomPlay::answer_relocation() {
    const Peer& cell = is_arriving() ? owner() : target();
    if (context_at_target() != context_ || is_arriving()) {
        ranap::RelocationRequestAcknowledge answer = acknowledge(cell, domain_);
        answer.accepted[0].assigned = rarely() ? Bytes{0} : Bytes{};
        cell.send(context_at_target(), domain_,
                  rarely() ? ranap::Message(ranap::RelocationFailure{}) : answer);
    } else {
        cell.send(hnbap::relocation::Response{relayed_header(cell),
                                              {{Domain::cs, voice_rab, endpoint_of(cell, Domain::cs)},
                                               {Domain::ps, data_rab, endpoint_of(cell, Domain::ps)}}});
    }
}

void RandomPlay::relocate_inbound() {
    rig.sccp.offer(domain_ == Domain::cs ? msc : sgsn,
                   ranap::encode(inbound_request(any_cell(), domain_, imsi(choose_(phone_count)))));
}

void RandomPlay::cancel() {
    switch (choose_(5)) {
        case 0:
            owner().send(context_, domain_, ranap::RelocationCancel{});
            break;
        case 1:
            owner().send(hnbap::relocation::Cancel{relayed_header(target())});
            break;
        case 2:
            target().send(hnbap::relocation::Failure{relayed_header(target())});
            break;
        case 3:
            from_core(ranap::RelocationPreparationFailure{});
            break;
        default:
            target().send(hnbap::UeDeRegister{context_at_target()});
    }
}

void RandomPlay::disturb() {
    const unsigned number = choose_(cell_count);
    switch (choose_(4)) {
        case 0:
            cells[number].vanish();
            replace_lost_cells();
            break;
        case 1:
            cells[number].send(rua::ConnectionlessTransfer{ranap::encode(ranap::Reset{.domain = domain_})});
            break;
        case 2:
            rig.send_unitdata(domain_ == Domain::cs ? msc : sgsn, ranap::Reset{.domain = domain_});
            break;
        default:
            if (!rig.flows.flows.empty()) {
                rig.gateway.on_tunnel_lost(rig.flows.flows.begin()->first, pick({Side::cell, Side::core}));
            }
    }
}

}  // namespace hnbgw::rig
