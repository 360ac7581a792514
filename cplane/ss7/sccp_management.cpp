#include "cplane/ss7/sccp_management.hpp"

#include <vector>

namespace hnbgw::ss7 {
namespace {

constexpr Duration status_test_interval = 10s;  // T(stat.info), Q.714 C.4

}  // namespace

/// Q.713 5.3: the format, a subsystem, a point code, and one more octet.
void SccpManagement::receive(Destination sender, ByteView message) {
    if (message.size() < 3 + sccp::point_code_size(node_.settings.variant)) {
        ++node_.counters.malformed;
        return;
    }
    const Format format{message[0]};
    const std::uint8_t subsystem = message[1];
    const PointCode affected = sccp::read_point_code(message.subspan(2), node_.settings.variant);
    const bool about_ranap = subsystem == sccp::subsystem::ranap;
    const bool about_sccp = subsystem == sccp::subsystem::management;
    if (format == Format::status_test) {
        // A test of a subsystem that is out of service gets no answer, Q.714 5.3.4.3.
        if (affected == node_.settings.point_code_in(sender.domain) &&
            (about_sccp || (about_ranap && node_.user != nullptr))) {
            send(sender, Format::allowed, subsystem, affected);
        }
    } else if (format == Format::allowed) {
        const auto outage = prohibited_.find(affected);
        if (about_ranap || (outage != prohibited_.end() && outage->second.subsystem == subsystem)) {
            allow(affected);
        }
    } else if (format == Format::prohibited && about_ranap) {
        prohibit(affected, subsystem);
    } else if (format == Format::congested && (about_sccp || about_ranap)) {
        on_congestion(affected);  // Q.714 5.2.7
    }
}

void SccpManagement::prohibit(PointCode destination, std::uint8_t subsystem) {
    if (node_.find_peer(destination) == nullptr || !has_route(destination)) {
        return;
    }
    const bool is_news = prohibited_.insert_or_assign(destination, Outage{subsystem}).second;
    test_later();
    if (is_news && node_.user != nullptr) {
        node_.user->on_reachability_changed();
    }
}

void SccpManagement::on_congestion(PointCode destination) {
    if (node_.user != nullptr) {
        node_.user->on_congested(destination);
    }
}

void SccpManagement::report_prohibited(Destination to, std::uint8_t subsystem) {
    send(to, Format::prohibited, subsystem, node_.settings.point_code_in(to.domain));
}

/// A translator has no RANAP, so its SCCP is asked for.
void SccpManagement::probe(Destination destination) {
    const bool is_node = node_.find_peer(destination.point_code) != nullptr;
    send(destination, Format::status_test, is_node ? sccp::subsystem::ranap : sccp::subsystem::management,
         destination.point_code, Fanout::probing);
}

bool SccpManagement::has_route(PointCode node) const {
    return node_.mtp.route(node_.first_hop_to(node)) >= Route::unconfirmed;
}

void SccpManagement::allow(PointCode destination) {
    const bool was_prohibited = prohibited_.erase(destination) != 0;
    record_.changed |= was_prohibited;
    if (was_prohibited && node_.user != nullptr) {
        node_.user->on_reachability_changed();
    }
}

void SccpManagement::forget_unreachable() {
    record_.changed |= !prohibited_.empty();
    std::erase_if(prohibited_, [this](const auto& outage) { return !has_route(outage.first); });
}

void SccpManagement::test_later() {
    record_.changed = true;
    if (!prohibited_.empty() && !test_timer_.running()) {
        node_.timers.start(test_timer_, status_test_interval, [this] { test(); });
    }
}

/// Q.714 5.3.4.2
void SccpManagement::test() {
    std::vector<PointCode> restarted;
    for (auto& [destination, outage] : prohibited_) {
        // The MTP reports each message for an SCCP that is not there, so silence means that it is back.
        if (std::exchange(outage.tested, true) && outage.subsystem == sccp::subsystem::management) {
            restarted.push_back(destination);
        } else {
            send(node_.destination_of(destination), Format::status_test, outage.subsystem, destination);
        }
    }
    for (const PointCode destination : restarted) {
        allow(destination);
    }
    test_later();
}

void SccpManagement::send(Destination to, Format format, std::uint8_t subsystem, PointCode affected,
                          Fanout fanout) {
    Bytes data{static_cast<std::uint8_t>(format), subsystem};
    sccp::write_point_code(data, affected, node_.settings.variant);
    data.push_back(0);
    node_.send(
        to, 0,
        {.type = sccp::Type::unitdata,
         .called = sccp::Address{to.point_code, sccp::subsystem::management},
         .calling = sccp::Address{node_.settings.point_code_in(to.domain), sccp::subsystem::management},
         .data = data},
        fanout);
}

}  // namespace hnbgw::ss7
