#include "cplane/ss7/sccp.hpp"

namespace hnbgw::ss7 {
namespace {

/// A class that does not go with the type of message is a syntax error, Q.714 4.3.
bool has_fitting_class(const sccp::Message& message) {
    if (message.type == sccp::Type::connection_request) {
        return message.protocol_class == 2 || message.protocol_class == 3;
    }
    return !message.called || message.protocol_class <= 1;
}

bool is_returned(const sccp::Message& message) {
    return message.type == sccp::Type::unitdata_service ||
           message.type == sccp::Type::extended_unitdata_service ||
           message.type == sccp::Type::long_unitdata_service;
}

}  // namespace

void Sccp::set_peers(const std::vector<Peer>& peers) {
    node_.peers = peers;
    std::set<Destination> destinations;
    for (const Peer& peer : peers) {
        destinations.insert({peer.point_code, peer.domain});
        destinations.insert(node_.first_hop_to(peer.point_code));
    }
    node_.mtp.set_destinations(destinations);
}

Route Sccp::route(PointCode destination) const {
    return management_.allows(destination) ? node_.mtp.route(node_.first_hop_to(destination))
                                           : Route::prohibited;
}

bool Sccp::reachable(PointCode destination) const {
    return route(destination) >= Route::unconfirmed;
}

Result<ConnectionRef> Sccp::connect(PointCode to, ByteView data) {
    if (!reachable(to)) {
        return fail("{} is unreachable", to);
    }
    return connections_.connect(to, data);
}

void Sccp::on_transfer(const Transfer& transfer) {
    ++node_.counters.received;
    const std::optional<sccp::Message> message = sccp::decode(transfer.data, node_.settings.variant);
    if (!message || !has_fitting_class(*message)) {
        ++node_.counters.malformed;
        return;
    }
    const Arrival arrival = node_.arrival_of(transfer, *message);
    if (is_returned(*message)) {
        return unitdata_.receive_returned(arrival, *message);  // Whatever its label says, it shows no route.
    }
    node_.mtp.confirm(transfer.origin);
    switch (message->type) {
        case sccp::Type::connection_request:
            return on_request(arrival, *message);
        case sccp::Type::unitdata:
        case sccp::Type::extended_unitdata:
        case sccp::Type::long_unitdata:
            return on_unitdata(arrival, *message);
        default:
            return connections_.receive(arrival.origin, *message);
    }
}

void Sccp::on_request(const Arrival& arrival, const sccp::Message& request) {
    connections_.on_request(arrival, request);
    if (!node_.serves(*request.called)) {
        management_.report_prohibited(arrival.origin, request.called->subsystem);
    }
}

void Sccp::on_unitdata(const Arrival& arrival, const sccp::Message& message) {
    if (message.called->subsystem == sccp::subsystem::management) {
        return management_.receive({arrival.sender, arrival.origin.domain}, message.data);
    }
    node_.mtp.confirm(node_.first_hop_to(arrival.sender).point_code);
    if (message.calling->subsystem == sccp::subsystem::ranap) {
        // It speaks, so it is back: its Reset need not wait for a status test.
        management_.allow(arrival.sender);
    }
    if (node_.serves(*message.called)) {
        return unitdata_.receive(arrival, message);
    }
    ++node_.counters.unknown_subsystem;
    unitdata_.send_back(arrival.origin, message, sccp::return_cause::unequipped_user);
    management_.report_prohibited(arrival.origin, message.called->subsystem);
}

void Sccp::on_new_link() {
    if (node_.user != nullptr) {
        node_.user->on_new_link();
    }
}

void Sccp::on_routes_changed() {
    management_.forget_unreachable();
    if (node_.user != nullptr) {
        node_.user->on_reachability_changed();
    }
}

}  // namespace hnbgw::ss7
