// The part of M3uaLink that carries data and follows the state of its destinations.
#include <algorithm>

#include "cplane/ss7/m3ua_link.hpp"
#include "shared/log.hpp"

namespace hnbgw::ss7 {
namespace {

constexpr Duration audit_interval = 10s;
constexpr Duration backlog_interval = 1s;
/// A send queue this long is congestion, well before its bound ends the link.
constexpr std::size_t congested_backlog = 1 << 20;
/// Time enough for the answer to an audit.
constexpr Duration settling_time = 2s;
constexpr std::uint32_t every_point_code = 24U << 24U;

}  // namespace

M3uaLink::DestinationState M3uaLink::known(PointCode destination) const {
    const auto found = destination_states_.find(destination);
    return found == destination_states_.end() ? DestinationState() : found->second;
}

RouteRank M3uaLink::rank(Destination destination) const {
    const PointCode code = destination.point_code;
    const bool stated = std::find(link_.routes.begin(), link_.routes.end(), code) != link_.routes.end();
    if (!link_.serves(destination.domain) || (!stated && !link_.routes.empty())) {
        return RouteRank::none;
    }
    const DestinationState entry = known(code);
    if (entry.unavailable) {
        return RouteRank::denied;
    }
    if (entry.looped) {
        return RouteRank::looped;
    }
    if (stated || entry.confirmed || peer_.has_registered(code)) {
        return RouteRank::confirmed;
    }
    const bool has_others = std::any_of(destination_states_.begin(), destination_states_.end(),
                                        [](const auto& other) { return other.second.confirmed; });
    return has_others ? RouteRank::doubtful : RouteRank::untried;
}

bool M3uaLink::is_sure_of(Destination destination) const {
    const DestinationState entry = known(destination.point_code);
    return rank(destination) == RouteRank::confirmed &&
           (entry.fresh || !entry.confirmed || !link_.routes.empty());
}

bool M3uaLink::relays() const {
    const auto is_behind_it = [](const auto& point) {
        return point.second.confirmed && !point.second.looped;
    };
    return relays_ || std::count_if(destination_states_.begin(), destination_states_.end(), is_behind_it) > 1;
}

TimePoint M3uaLink::settles(PointCode destination) const {
    return known(destination).fresh || !faces_stp() ? since_ : since_ + settling_time;
}

bool M3uaLink::shares_load() const {
    return traffic_mode() == m3ua::mode::loadshare || peer_.shares_load();
}

bool M3uaLink::hear(PointCode destination) {
    const std::set<Destination>& kept = owner_.destinations();
    const auto found = kept.lower_bound({destination, Domain::cs});
    if (found == kept.end() || found->point_code != destination) {
        record_.changed |= !std::exchange(relays_, true);
        return false;
    }
    DestinationState& entry = destination_states_[destination];
    const DestinationState before = entry;
    const bool is_news = !entry.confirmed || entry.looped;
    if (is_news) {
        // Another node may have taken the place of the one that was here before.
        for (auto& [other, earlier] : destination_states_) {
            earlier.confirmed = earlier.fresh;
        }
    }
    entry.confirmed = entry.fresh = entry.heard = true;
    entry.looped = false;
    entry.unavailable = false;  // It is back, whatever the STP said last.
    record_.changed |= entry != before;
    return is_news;
}

void M3uaLink::unconfirm(PointCode destination) {
    if (const auto found = destination_states_.find(destination);
        found != destination_states_.end() && active()) {
        found->second.confirmed = found->second.fresh = false;
        record_.changed = true;
    }
}

/// In a double exchange, data bears the context that its receiver has activated: RFC 4666 5.6.2.
m3ua::Builder M3uaLink::header_for(Destination destination) const {
    m3ua::Builder header;
    header.add_number(m3ua::Tag::network_appearance, link_.network_appearance)
        .add_number(
            m3ua::Tag::routing_context,
            peer_.context_for(destination.point_code, servers_[key_domain_of(destination.domain)].context));
    return header;
}

void M3uaLink::transfer(const Transfer& transfer) {
    ++counters_.sent;
    send(header_for({transfer.destination, transfer.domain})
             .add_transfer(transfer, link_.network_indicator.value_or(settings_.network_indicator))
             .message(m3ua::Type::data),
         m3ua::stream_for(transfer));
    watch_backlog();
}

void M3uaLink::watch_backlog() {
    if (!backlog_timer_.running()) {
        timers_.start(backlog_timer_, backlog_interval, [this] { check_backlog(); });
    }
}

/// RFC 4666 1.4.6
void M3uaLink::check_backlog() {
    if (association_ && transport_.backlog(*association_) >= congested_backlog) {
        ++counters_.backlogs;
        note_error("the peer reads more slowly than the gateway sends");
        watch_backlog();
        report_congestion({{every_point_code}});
    }
}

void M3uaLink::report_congestion(const m3ua::Affected& affected) {
    for (const Destination destination : owner_.destinations()) {
        if (affected.covers(destination.point_code)) {
            owner_.on_link_congestion(*this, destination);
        }
    }
}

/// RFC 4666 4.5.3
void M3uaLink::audit() {
    if (!faces_stp()) {
        return state_timer_.cancel();
    }
    for (const Destination destination : owner_.destinations()) {
        if (rank(destination) == RouteRank::none) {
            continue;
        }
        DestinationState& entry = destination_states_[destination.point_code];
        if (!std::exchange(entry.audited, true) || entry.unavailable || entry.restricted) {
            send(header_for(destination)
                     .add_number(m3ua::Tag::affected_point_code, destination.point_code.value)
                     .message(m3ua::Type::destination_audit));
        }
    }
    set_state_timer(audit_interval);
}

/// The gateway relays nothing, so only its own point codes are available through it.
M3uaLink::Refusal M3uaLink::on_audit(const m3ua::Parameters& parameters) {
    auto asked = m3ua::read_affected(parameters);
    if (!asked) {
        return asked.error();
    }
    std::vector<std::uint32_t> own;
    for (const Domain domain : all_domains) {
        const PointCode code = settings_.point_code_in(domain);
        if (link_.serves(domain) && asked->covers(code) && (own.empty() || own.back() != code.value)) {
            own.push_back(code.value);
        }
    }
    const auto answer = [&](m3ua::Type type, const std::vector<std::uint32_t>& codes) {
        if (!codes.empty()) {
            send(m3ua::Builder()
                     .add_number(m3ua::Tag::network_appearance,
                                 parameters.number(m3ua::Tag::network_appearance))
                     .add_numbers(m3ua::Tag::routing_context, parameters.numbers(m3ua::Tag::routing_context))
                     .add_numbers(m3ua::Tag::affected_point_code, codes)
                     .message(type));
        }
    };
    for (const std::uint32_t code : own) {
        std::erase(asked->entries, code);
    }
    // A range that holds one of ours is denied first, and then corrected.
    answer(m3ua::Type::destination_unavailable, asked->entries);
    answer(m3ua::Type::destination_available, own);
    return {};
}

std::optional<Domain> M3uaLink::domain_at(PointCode own) const {
    for (const Domain domain : all_domains) {
        if (link_.serves(domain) && settings_.point_code_in(domain) == own) {
            return domain;
        }
    }
    return std::nullopt;
}

M3uaLink::Refusal M3uaLink::on_data(const m3ua::Parameters& parameters) {
    // On its own stream, data can overtake the ASP Active Ack or fall behind the Notify that ends activity.
    if (own_ != LinkState::active && own_ != LinkState::activating && own_ != LinkState::standby &&
        peer_.state() == RemoteAsp::State::down) {
        return m3ua::ErrorCode::unexpected_message;
    }
    const std::optional<ByteView> protocol_data = parameters.find(m3ua::Tag::protocol_data);
    if (!protocol_data || protocol_data->size() < m3ua::routing_label_size) {
        return protocol_data ? m3ua::ErrorCode::parameter_field_error : m3ua::ErrorCode::missing_parameter;
    }
    std::optional<Transfer> transfer = m3ua::read_transfer(*protocol_data, settings_.variant);
    const bool is_for_us = transfer && domain_at(transfer->destination);
    const Domain domain = is_for_us ? *domain_at(transfer->destination) : Domain::cs;
    const std::optional<std::uint32_t> context = parameters.number(m3ua::Tag::routing_context);
    if (context && configured_context(domain) && context != servers_.cs.context &&
        context != servers_.ps.context && !peer_.is_active_for(*context)) {
        return m3ua::ErrorCode::invalid_routing_context;
    }
    if (!is_for_us) {
        ++counters_.misrouted;
        if (transfer) {
            on_misrouted(*transfer);
        }
        return {};
    }
    ++counters_.received;
    has_data_ = true;
    transfer->domain = domain;
    owner_.on_link_transfer(*this, *transfer);
    return {};
}

/// A node whose default route is this link announces every point code, and sends back what is not for itself.
void M3uaLink::on_misrouted(const Transfer& transfer) {
    const auto is_it = [&](Destination kept) { return kept.point_code == transfer.destination; };
    if (!domain_at(transfer.origin) ||
        std::none_of(owner_.destinations().begin(), owner_.destinations().end(), is_it)) {
        return;
    }
    DestinationState& entry = destination_states_[transfer.destination];
    entry.confirmed = entry.fresh = entry.heard = false;
    record_.changed = true;
    if (!std::exchange(entry.looped, true) && active()) {
        log::info("the peer at {} sends back what is for {}", link_.remote, transfer.destination);
        owner_.on_link_changed(*this);
    }
}

M3uaLink::Refusal M3uaLink::on_destination_state(const m3ua::Message& message) {
    const auto named = m3ua::read_affected(message.parameters);
    if (!named) {
        return named.error();
    }
    if (message.type == m3ua::Type::congestion) {
        ++counters_.congestion_reports;
        // Level 0 says that it is over. The international MTP has no levels, 3.4.4.
        if ((message.parameters.number(m3ua::Tag::congestion_indications).value_or(1) & 0xffU) != 0) {
            report_congestion(*named);
        }
        return {};
    }
    const bool available = message.type != m3ua::Type::destination_unavailable;
    bool changed = false;
    for (const Destination destination : owner_.destinations()) {
        if (named->covers(destination.point_code)) {
            DestinationState& entry = destination_states_[destination.point_code];
            changed = changed || entry.confirmed != available || entry.unavailable == available;
            entry.confirmed = entry.fresh = available;
            entry.heard = entry.heard && available;
            entry.unavailable = !available;
            entry.restricted = message.type == m3ua::Type::destination_restricted;
        }
    }
    if (changed && active()) {
        owner_.on_link_changed(*this);
    }
    return {};
}

/// RFC 4666 3.4.5
M3uaLink::Refusal M3uaLink::on_user_part_unavailable(const m3ua::Parameters& parameters) {
    const auto affected = parameters.number(m3ua::Tag::affected_point_code);
    const auto user_and_cause = parameters.number(m3ua::Tag::user_and_cause);
    if (!affected || !user_and_cause) {
        return m3ua::ErrorCode::missing_parameter;
    }
    if (*affected >> 24U != 0) {
        return m3ua::ErrorCode::invalid_parameter_value;  // It takes no mask.
    }
    const std::optional<PointCode> destination = PointCode::from_number(settings_.variant, *affected);
    if ((*user_and_cause & 0xffffU) == m3ua::service_sccp && destination) {
        note_error(fmt::format("the peer reports that SCCP is unavailable at {}", *destination));
        owner_.on_link_sccp_unavailable(*destination);
    }
    return {};
}

}  // namespace hnbgw::ss7
