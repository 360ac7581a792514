// The association of an M3uaLink, and the state that follows from what both ends have done.
#include "cplane/ss7/m3ua_link.hpp"

#include <algorithm>
#include <array>

#include "shared/log.hpp"

namespace hnbgw::ss7 {
namespace {

constexpr Duration warning_interval = 10s;

}  // namespace

std::string_view describe(LinkState state) {
    constexpr std::array names{"down",   "connecting", "starting",  "registering", "activating",
                               "active", "standby",    "listening", "inactive"};
    return names.at(static_cast<std::size_t>(state));
}

M3uaLink::M3uaLink(Timers& timers, sctp::Transport& transport, const Settings& settings,
                   const LinkSettings& link, Owner& owner)
    : timers_(timers),
      transport_(transport),
      settings_(settings),
      link_(link),
      owner_(owner),
      peer_(policy(), [this](const Bytes& message) { send(message); }),
      since_(timers.now()),
      servers_{{configured_context(Domain::cs)}, {configured_context(Domain::ps)}},
      identifier_(link.asp_identifier),
      backoff_(settings.reconnect_min) {}

void M3uaLink::start() {
    if (!link_.accept && !association_ && !state_timer_.running()) {
        connect();
    }
}

M3uaLink::~M3uaLink() {
    stop();
}

LinkStatus M3uaLink::status() const {
    const std::vector<std::uint32_t> own = contexts();
    LinkStatus status{.remote = link_.remote,
                      .state = state_,
                      .since = since_,
                      .routing_context = own.empty() ? peer_.first_context() : own.front(),
                      .last_error = last_error_,
                      .counters = counters_};
    for (const Destination destination : owner_.destinations()) {
        const RouteRank found = active() ? rank(destination) : RouteRank::none;
        std::vector<PointCode>& list = found == RouteRank::denied ? status.unavailable : status.routes;
        if ((found == RouteRank::confirmed || found == RouteRank::denied) &&
            (list.empty() || list.back() != destination.point_code)) {
            list.push_back(destination.point_code);
        }
    }
    return status;
}

/// Osmocom's nodes all use the same routing context, so only equal routes show two links to be one server's.
void M3uaLink::yield_to(const M3uaLink& other) {
    if (&other != this && other.peer_.overrides() && peer_.state() == RemoteAsp::State::active &&
        !link_.routes.empty() && link_.routes == other.link_.routes) {
        peer_.displace();
        withdrawn_ = true;
        update_state();
    }
}

void M3uaLink::recall_peer() {
    peer_.recall();
    record_.changed = true;
}

void M3uaLink::on_listening(const Result<>& outcome) {
    if (association_) {
        return;  // A restored one
    }
    if (!outcome) {
        return give_up(outcome.error().message);
    }
    log::info("M3UA link waits on {} for {}", link_.local, link_.remote);
    own_ = LinkState::listening;
    update_state();
}

void M3uaLink::stop() {
    if (association_) {
        // The shutdown implies ASP Down (RFC 4666 4.3.1), which as a message could overtake the last data.
        transport_.close(*std::exchange(association_, std::nullopt));
    }
    state_timer_.cancel();
    beat_timer_.cancel();
    backlog_timer_.cancel();
    peer_.forget();
    state_ = own_ = LinkState::down;
    record_.changed = true;
}

void M3uaLink::connect() {
    const auto association = transport_.connect(link_.local, link_.remote, link_limits, *this);
    if (!association) {
        give_up(association.error().message);
        return;
    }
    association_ = *association;
    own_ = LinkState::connecting;
    update_state();
}

void M3uaLink::on_up(sctp::AssociationId association, const sctp::Endpoint&) {
    if (link_.accept && association_) {
        // A peer that has restarted comes from a new port, long before the old association times out.
        transport_.abort(*std::exchange(association_, std::nullopt));
        give_up("the peer has connected anew");
    }
    association_ = association;
    begin();
}

void M3uaLink::on_restart(sctp::AssociationId, const sctp::Endpoint&) {
    note_error("the peer has restarted");
    begin();
}

void M3uaLink::on_down(sctp::AssociationId, std::string_view reason) {
    association_.reset();
    give_up(reason);
}

void M3uaLink::begin() {
    peer_.forget();
    withdrawn_ = false;
    for (auto& [destination, entry] : destination_states_) {
        entry = {.confirmed = entry.confirmed};
    }
    silent_beats_ = 0;
    if (settings_.heartbeat > 0s) {
        timers_.start(beat_timer_, settings_.heartbeat, [this] { beat(); });
    }
    start_own();
}

void M3uaLink::give_up(std::string_view reason) {
    ++counters_.failures;
    if (active() || reason != last_error_) {
        log::warning("M3UA link to {} is down: {}", link_.remote, reason);
    }
    last_error_ = reason;
    if (association_) {
        transport_.close(*std::exchange(association_, std::nullopt));
    }
    beat_timer_.cancel();
    peer_.forget();
    if (link_.accept) {
        state_timer_.cancel();
        own_ = own_ == LinkState::down ? LinkState::down : LinkState::listening;
    } else {
        set_state_timer(backoff_);
        backoff_ = std::min(2 * backoff_, std::max(settings_.reconnect_max, settings_.reconnect_min));
        own_ = LinkState::down;
    }
    update_state();
}

void M3uaLink::set_state_timer(Duration delay) {
    record_.changed = true;
    timers_.start(state_timer_, delay, [this] { on_state_timer(); });
}

void M3uaLink::on_state_timer() {
    record_.changed = true;
    switch (own_) {
        case LinkState::down:
            return connect();
        case LinkState::starting:
        case LinkState::registering:
        case LinkState::activating:
            return on_unanswered();
        case LinkState::inactive:
            return on_peer_waited_for();
        case LinkState::active:
            return audit();
        default:
            return;
    }
}

LinkState M3uaLink::derived_state() const {
    const bool own_active = own_ == LinkState::active;
    const bool peer_active = peer_.state() == RemoteAsp::State::active;
    const bool carries =
        !withdrawn_ && own_ != LinkState::standby &&
        (link_.role == Role::ipsp_double ? own_active && peer_active : own_active || peer_active);
    return carries ? LinkState::active : own_active ? LinkState::inactive : own_;
}

void M3uaLink::update_state() {
    record_.changed = true;
    const LinkState next = derived_state();
    const bool carries = next == LinkState::active;
    const LinkState before = std::exchange(state_, next);
    if (before == next) {
        return;
    }
    since_ = timers_.now();
    if (carries) {
        log::info("M3UA link to {} is active", link_.remote);
        ++counters_.activations;
        backoff_ = settings_.reconnect_min;
    }
    if (carries || before == LinkState::active) {
        owner_.on_link_changed(*this);
    }
}

void M3uaLink::beat() {
    record_.changed = true;
    if (silent_beats_++ >= max_silent_beats) {
        give_up("no answer to heartbeats");
        return;
    }
    send(m3ua::Builder().add_number(m3ua::Tag::heartbeat_data, silent_beats_).message(m3ua::Type::heartbeat));
    timers_.start(beat_timer_, settings_.heartbeat, [this] { beat(); });
}

void M3uaLink::on_oversized(sctp::AssociationId, std::uint32_t) {
    send_error(m3ua::ErrorCode::protocol_error, {});
}

/// The payload protocol identifier is not checked: RFC 4666 7.1 allows 0.
void M3uaLink::on_message(sctp::AssociationId, std::uint32_t, ByteView message) {
    const auto decoded = m3ua::decode(message);
    record_.changed |= silent_beats_ != 0 || !has_data_ || !decoded || decoded->type != m3ua::Type::data;
    silent_beats_ = 0;
    const Refusal refusal = decoded ? dispatch(*decoded) : decoded.error();
    const bool is_error =
        message.size() >= 4 &&
        static_cast<m3ua::Type>(read_big_endian(message.subspan(2, 2))) == m3ua::Type::error;
    if (refusal && !is_error) {
        send_error(*refusal, message);  // Never to an Error, however bad, 3.8.1.
    }
}

M3uaLink::Refusal M3uaLink::dispatch(const m3ua::Message& message) {
    using m3ua::Type;
    switch (message.type) {
        case Type::data:
            return on_data(message.parameters);
        case Type::error:
            on_error(message.parameters);
            return {};
        case Type::notify:
            return on_notify(message.parameters);
        case Type::register_response:
            return on_registered(message.parameters);
        case Type::destination_unavailable:
        case Type::destination_available:
        case Type::destination_restricted:
        case Type::congestion:
            return on_destination_state(message);
        case Type::destination_audit:
            return on_audit(message.parameters);
        case Type::user_part_unavailable:
            return on_user_part_unavailable(message.parameters);
        case Type::heartbeat:
            send(m3ua::encode(Type::heartbeat_ack, message.parameters.octets()));
            return {};
        case Type::heartbeat_ack:
            return {};
        case Type::asp_up_ack:
        case Type::asp_down_ack:
        case Type::asp_active_ack:
        case Type::asp_inactive_ack:
            return on_acknowledgement(message.type);
        case Type::asp_up:
        case Type::asp_down:
        case Type::asp_active:
        case Type::asp_inactive:
        case Type::register_request:
        case Type::deregister_request:
            return on_request(message);
        default:
            return m3ua::ErrorCode::unexpected_message;
    }
}

M3uaLink::Refusal M3uaLink::on_request(const m3ua::Message& request) {
    using Asp = RemoteAsp::State;
    const Asp before = peer_.state();
    const bool was_active = active();
    const Refusal refusal =
        peer_.receive(request, own_ != LinkState::starting && own_ != LinkState::inactive);
    const Asp after = peer_.state();
    const bool is_up = request.type == m3ua::Type::asp_up;
    if (request.type == m3ua::Type::asp_down) {
        withdrawn_ = true;
        own_ = LinkState::inactive;
        state_timer_.cancel();
    } else if (is_up && (before == Asp::active || (before == Asp::down && withdrawn_))) {
        withdrawn_ = true;
        start_own();  // The peer begins again, and has forgotten our half too.
    } else if (is_up && before == Asp::down && own_ == LinkState::inactive) {
        await_peer();
    } else if (!refusal &&
               (request.type == m3ua::Type::asp_active || request.type == m3ua::Type::asp_inactive)) {
        withdrawn_ = after != Asp::active;
    }
    if (was_active && withdrawn_) {
        note_error("the peer has taken its ASP out of service");
    }
    update_state();
    if (before != Asp::active && after == Asp::active && active()) {
        owner_.on_link_opened(*this, was_active);
    }
    return refusal;
}

void M3uaLink::send(const Bytes& message, std::uint16_t stream) {
    if (association_) {
        transport_.send(*association_, sctp::ppid::m3ua, stream, message);
    }
}

void M3uaLink::send_error(m3ua::ErrorCode code, ByteView offending) {
    ++counters_.errors_sent;
    note_error(fmt::format("refused a message: {}", code));
    send(m3ua::encode_error(code, offending));
}

void M3uaLink::note_error(std::string text) {
    last_error_ = std::move(text);
    record_.changed = true;
    if (timers_.now() >= quiet_until_) {
        quiet_until_ = timers_.now() + warning_interval;
        log::warning("M3UA link to {}: {}", link_.remote, last_error_);
    }
}

}  // namespace hnbgw::ss7
