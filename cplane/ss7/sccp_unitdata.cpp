#include "cplane/ss7/sccp_unitdata.hpp"

#include <algorithm>

#include "shared/log.hpp"

namespace hnbgw::ss7 {
namespace {

constexpr Duration reassembly_timeout = 10s;        // T(reass), Q.714 C.4
constexpr std::size_t max_reassembled_size = 3952;  // Q.714 4.1.1.1.1

}  // namespace

std::size_t SccpUnitdata::room_in(sccp::Message message) const {
    message.data = {};
    return sccp::most_in_mtp(node_.settings.variant) - encode(message, node_.settings.variant).size();
}

void SccpUnitdata::send(PointCode to, ByteView data) {
    const Destination first_hop = node_.first_hop_to(to);
    sccp::Message message{.type = sccp::Type::unitdata, .return_on_error = true, .data = data};
    node_.address(message, to);
    if (data.size() <= room_in(message)) {
        return node_.send(first_hop, 0, message, Fanout::seeking);
    }
    message.type = sccp::Type::extended_unitdata;
    message.segmentation.emplace();
    const std::size_t segment_size = room_in(message);
    std::size_t remaining = (data.size() + segment_size - 1) / segment_size;
    if (remaining > max_segments) {
        ++node_.counters.over_limit;
        log::warning("dropped a connectionless message of {} octets for {}: SCCP cannot carry it",
                     data.size(), to);
        return;
    }
    // Segments are of class 1, which keeps them in order, and only the first is returned: Q.714 4.1.1.1.2.
    message.protocol_class = 1;
    last_reference_ = (last_reference_ + 1) & 0xffffffU;
    record_.changed = true;
    for (bool first = true; remaining-- > 0; first = false) {
        message.return_on_error = first;
        message.segmentation =
            sccp::Segmentation{first, static_cast<std::uint8_t>(remaining), last_reference_};
        message.data = data.first(std::min(data.size(), segment_size));
        data = data.subspan(message.data.size());
        node_.send(first_hop, 0, message, Fanout::seeking);
    }
}

void SccpUnitdata::receive(const Arrival& arrival, const sccp::Message& message) {
    const auto [origin, sender] = arrival;
    const std::optional<sccp::Segmentation>& segmentation = message.segmentation;
    if (!segmentation || (segmentation->first && segmentation->remaining == 0)) {
        return node_.user->on_unitdata(sender, message.data);
    }
    record_.changed = true;
    const Key key{origin, sender, segmentation->reference};
    Reassembly* reassembly = reassembly_for(key, message);
    if (reassembly == nullptr || reassembly->data.size() + message.data.size() > max_reassembled_size) {
        if (reassemblies_.contains(key)) {
            return abandon(key);
        }
        ++node_.counters.reassembly_failures;
        return send_back(origin, message, sccp::return_cause::segmentation_failure);
    }
    reassembly->data.insert(reassembly->data.end(), message.data.begin(), message.data.end());
    reassembly->remaining = segmentation->remaining;
    if (reassembly->remaining == 0) {
        const Bytes whole = std::move(reassembly->data);
        reassemblies_.erase(key);
        node_.user->on_unitdata(sender, whole);
    }
}

/// Gives nothing for a segment that is out of sequence, or that starts one reassembly too many.
SccpUnitdata::Reassembly* SccpUnitdata::reassembly_for(const Key& key, const sccp::Message& segment) {
    const sccp::Segmentation& segmentation = *segment.segmentation;
    if (const auto found = reassemblies_.find(key); found != reassemblies_.end()) {
        return !segmentation.first && found->second.remaining == segmentation.remaining + 1 ? &found->second
                                                                                            : nullptr;
    }
    if (!segmentation.first || segment.data.size() > max_reassembled_size) {
        return nullptr;
    }
    if (reassemblies_.size() >= max_reassemblies) {
        ++node_.counters.over_limit;
        return nullptr;
    }
    Reassembly& reassembly = reassemblies_[key];
    reassembly.first = segment;
    reassembly.first.data = {};
    reassembly.first_size = segment.data.size();
    node_.timers.start(reassembly.timer, reassembly_timeout, [this, key] { abandon(key); });
    return &reassembly;
}

/// The first segment stands for the message, and may be the only one that asks to be returned: Q.714 4.1.1.2.
void SccpUnitdata::abandon(Key key) {
    record_.changed = true;
    ++node_.counters.reassembly_failures;
    Reassembly& reassembly = reassemblies_.at(key);
    reassembly.first.data = ByteView(reassembly.data).first(reassembly.first_size);
    send_back(key.origin, reassembly.first, sccp::return_cause::segmentation_failure);
    reassemblies_.erase(key);
}

void SccpUnitdata::receive_returned(const Arrival& arrival, const sccp::Message& message) {
    ++node_.counters.returned;
    if (!node_.serves(*message.called)) {
        return;
    }
    node_.user->on_returned(arrival.sender, message.data);
    switch (message.cause) {
        case sccp::return_cause::subsystem_congestion:
        case sccp::return_cause::network_congestion:
            return node_.user->on_congested(arrival.sender);
        case sccp::return_cause::cannot_reassemble:
        case sccp::return_cause::segmentation_unsupported:
        case sccp::return_cause::segmentation_failure:
            return;  // These concern one long message, and not the node.
        default:
            return node_.user->on_undeliverable(arrival.sender);
    }
}

/// Q.714 4.2. A title is left to the point that passed the message on.
void SccpUnitdata::send_back(Destination origin, sccp::Message message, std::uint8_t cause) {
    if (!message.return_on_error) {
        return;
    }
    std::swap(message.called, message.calling);
    if (message.calling->route_on == RouteOn::point_code) {
        message.calling->point_code = node_.settings.point_code_in(origin.domain);
    }
    if (message.called->route_on == RouteOn::point_code) {
        origin.point_code = message.called->point_code.value_or(origin.point_code);
        message.called->point_code = origin.point_code;
    }
    message.cause = cause;
    const bool is_long = message.type == sccp::Type::long_unitdata;
    message.type = is_long                                ? sccp::Type::long_unitdata_service
                   : message.type == sccp::Type::unitdata ? sccp::Type::unitdata_service
                                                          : sccp::Type::extended_unitdata_service;
    message.data =
        message.data.first(std::min(message.data.size(), is_long ? max_reassembled_size : room_in(message)));
    node_.send(origin, 0, message);
}

}  // namespace hnbgw::ss7
