// The gateway as an ASP: the exchanges that an M3uaLink begins, RFC 4666 4.3.4 and 4.4.
#include <algorithm>

#include "cplane/ss7/m3ua_link.hpp"
#include "shared/log.hpp"

namespace hnbgw::ss7 {
namespace {

using m3ua::ErrorCode;
using m3ua::Tag;
using m3ua::Type;

constexpr Duration ack_timeout = 2s;  // T(ack), 4.3.4.1
constexpr unsigned max_attempts = 5;
constexpr std::uint32_t registered = 0;  // 3.6.2
constexpr std::uint32_t already_registered = 12;

std::uint32_t key_id_of(Domain domain) {
    return domain == Domain::cs ? 1 : 2;
}

}  // namespace

std::optional<std::uint32_t> M3uaLink::configured_context(Domain domain) const {
    return link_.routing_context ? link_.routing_context : settings_.domains[domain].routing_context;
}

/// Where the gateway is the same in both domains, one routing key stands for both.
Domain M3uaLink::key_domain_of(Domain domain) const {
    const bool same = settings_.point_code_in(Domain::cs) == settings_.point_code_in(Domain::ps) &&
                      configured_context(Domain::cs) == configured_context(Domain::ps);
    return link_.domain.value_or(same ? Domain::cs : domain);
}

std::vector<std::uint32_t> M3uaLink::contexts() const {
    std::vector<std::uint32_t> all;
    for (const Domain domain : all_domains) {
        const std::optional<std::uint32_t> context = servers_[key_domain_of(domain)].context;
        if (context && (all.empty() || all.back() != *context)) {
            all.push_back(*context);
        }
    }
    return all;
}

std::optional<std::uint32_t> M3uaLink::traffic_mode() const {
    const std::optional<TrafficMode> mode = link_.traffic_mode ? link_.traffic_mode : settings_.traffic_mode;
    if (!mode) {
        return std::nullopt;  // So that the one configured on the peer holds
    }
    return *mode == TrafficMode::override ? m3ua::mode::override : m3ua::mode::loadshare;
}

/// In a double exchange each direction has a context and a mode of its own, so only a role that rules one
/// out holds the peer to ours.
RemoteAsp::Policy M3uaLink::policy() const {
    RemoteAsp::Policy policy;
    if (link_.role != Role::sg && link_.role != Role::ipsp) {
        return policy;
    }
    for (const Domain domain : all_domains) {
        if (const auto context = configured_context(domain); context && link_.serves(domain)) {
            policy.contexts.push_back(*context);
        }
    }
    policy.traffic_mode = traffic_mode();
    return policy;
}

/// Only an STP is audited, and registered with before it has asked for that.
bool M3uaLink::faces_stp() const {
    return link_.role == Role::asp ||
           (link_.role == Role::automatic && peer_.state() == RemoteAsp::State::down);
}

bool M3uaLink::leaves_it_to_peer() const {
    return link_.role != Role::ipsp_double && peer_.state() != RemoteAsp::State::down;
}

void M3uaLink::start_own() {
    for (const Domain domain : all_domains) {
        servers_[domain] = {configured_context(domain)};
    }
    tried_registration_ = false;
    has_data_ = false;
    const bool peer_goes_first = link_.accept && (link_.role == Role::automatic || link_.role == Role::ipsp);
    if (link_.role == Role::sg || peer_goes_first || leaves_it_to_peer()) {
        await_peer();
    } else {
        request(LinkState::starting);
    }
}

void M3uaLink::await_peer() {
    own_ = LinkState::inactive;
    set_state_timer(ack_timeout);
    update_state();
}

/// Data shows that the peer needs nothing more. Without any, it may be an STP that opens its associations,
/// or an IPSP that expects a double exchange.
void M3uaLink::on_peer_waited_for() {
    const RemoteAsp::State peer = peer_.state();
    if (link_.role == Role::ipsp && peer != RemoteAsp::State::active) {
        request(peer == RemoteAsp::State::down ? LinkState::starting : LinkState::activating);
    } else if (link_.role != Role::ipsp && link_.role != Role::sg && !has_data_) {
        request(LinkState::starting);
    }
}

void M3uaLink::leave_standby() {
    if (own_ == LinkState::standby) {
        request(LinkState::activating);
    }
}

void M3uaLink::request(LinkState state) {
    attempts_ = 0;
    own_ = state;
    update_state();
    send_request();
}

void M3uaLink::send_request() {
    ++attempts_;
    set_state_timer(ack_timeout);
    if (own_ == LinkState::starting) {
        send(m3ua::Builder().add_number(Tag::asp_identifier, identifier_).message(Type::asp_up));
    } else if (own_ == LinkState::registering) {
        send_registration();
    } else {
        send(m3ua::Builder()
                 .add_number(Tag::traffic_mode, traffic_mode())
                 .add_numbers(Tag::routing_context, contexts())
                 .message(Type::asp_active));
    }
}

void M3uaLink::send_registration() {
    tried_registration_ = true;
    m3ua::Builder keys;
    for (const Domain domain : all_domains) {
        if (key_domain_of(domain) == domain) {
            servers_[domain].registering = true;
            m3ua::Builder key;
            key.add_number(Tag::local_key_id, key_id_of(domain))
                .add_number(Tag::routing_context, configured_context(domain))
                .add_number(Tag::traffic_mode, traffic_mode())
                .add_number(Tag::destination_point_code, settings_.point_code_in(domain).value)
                .add_number(Tag::network_appearance, link_.network_appearance);
            keys.add(Tag::routing_key, key.octets());
        }
    }
    send(keys.message(Type::register_request));
}

void M3uaLink::on_unanswered() {
    if (own_ == LinkState::registering) {
        request(LinkState::activating);
    } else if (leaves_it_to_peer() && own_ == LinkState::starting &&
               peer_.state() != RemoteAsp::State::active) {
        request(LinkState::activating);  // In a single exchange, that step may be left to either end.
    } else if (leaves_it_to_peer()) {
        own_ = LinkState::inactive;
        update_state();
    } else if (attempts_ < max_attempts) {
        send_request();
    } else {
        give_up(fmt::format("the peer does not acknowledge {}",
                            own_ == LinkState::starting ? "ASP Up" : "ASP Active"));
    }
}

M3uaLink::Refusal M3uaLink::on_acknowledgement(Type type) {
    if (type == Type::asp_up_ack && own_ == LinkState::starting) {
        const bool has_contexts = std::all_of(all_domains.begin(), all_domains.end(), [this](Domain domain) {
            return configured_context(key_domain_of(domain)).has_value();
        });
        request(has_contexts || !faces_stp() ? LinkState::activating : LinkState::registering);
    } else if (type == Type::asp_up_ack && own_ == LinkState::active) {
        request(LinkState::activating);  // The peer holds us to be inactive, 4.3.4.1.
        return ErrorCode::unexpected_message;
    } else if (type == Type::asp_active_ack && own_ == LinkState::activating) {
        const bool was_active = active();
        own_ = LinkState::active;
        withdrawn_ = false;
        update_state();
        for (auto& [destination, entry] : destination_states_) {
            entry.audited = false;
        }
        audit();
        if (active()) {
            owner_.on_link_opened(*this, was_active);
        }
    } else if (type == Type::asp_down_ack && own_ != LinkState::starting && own_ != LinkState::inactive) {
        note_error("the peer has taken the ASP down");  // 4.3.4.2
        if (link_.role == Role::ipsp_double) {
            start_own();  // The peer's own half stands.
        } else {
            begin();
        }
    } else if (type == Type::asp_inactive_ack && own_ == LinkState::active) {
        note_error("the peer has made the ASP inactive");  // 4.3.4.4
        request(LinkState::activating);
    }
    return {};
}

void M3uaLink::on_error(const m3ua::Parameters& parameters) {
    ++counters_.errors_received;
    const auto code = static_cast<ErrorCode>(parameters.number(Tag::error_code).value_or(0));
    const bool unknown_to_peer =
        code == ErrorCode::invalid_routing_context || code == ErrorCode::no_configured_as;
    if (own_ == LinkState::starting && code == ErrorCode::asp_identifier_required && !identifier_) {
        // It has to differ between gateways, and between the links of one: 3.5.1.
        identifier_ =
            position() << (settings_.variant == Ss7Variant::ansi ? 24U : 16U) | settings_.point_code.value;
        request(LinkState::starting);
    } else if (own_ == LinkState::registering) {
        log::info("the peer at {} takes no registration ({}); going on without", link_.remote, code);
        request(LinkState::activating);
    } else if (own_ == LinkState::activating && unknown_to_peer && !tried_registration_) {
        request(LinkState::registering);
    } else if (own_ == LinkState::starting && code == ErrorCode::unexpected_message && leaves_it_to_peer()) {
        log::info("the peer at {} makes a single exchange", link_.remote);
    } else {
        note_error(fmt::format("the peer reports: {}", code));
    }
}

M3uaLink::Refusal M3uaLink::on_notify(const m3ua::Parameters& parameters) {
    const std::optional<std::uint32_t> status = parameters.number(Tag::status);
    if (!status) {
        return ErrorCode::missing_parameter;
    }
    const std::vector<std::uint32_t> own = contexts();
    const std::vector<std::uint32_t> named = parameters.numbers(Tag::routing_context);
    if (!own.empty() && !named.empty() &&
        std::find_first_of(named.begin(), named.end(), own.begin(), own.end()) == named.end()) {
        return {};
    }
    if (*status == m3ua::status::alternate_asp_active && own_ == LinkState::active) {
        log::info("M3UA link to {} is on standby: another ASP has taken over", link_.remote);
        state_timer_.cancel();
        own_ = LinkState::standby;
        update_state();
    } else if (own_ == LinkState::standby &&
               (*status == m3ua::status::as_pending || *status == m3ua::status::as_inactive)) {
        request(LinkState::activating);
    }
    return {};
}

/// The results for two keys may come in one message or in two, 3.6.2.
M3uaLink::Refusal M3uaLink::on_registered(const m3ua::Parameters& parameters) {
    if (own_ != LinkState::registering && own_ != LinkState::activating) {
        return {};
    }
    const std::vector<m3ua::Parameters> results = parameters.all_nested(Tag::registration_result);
    bool complete = !results.empty();
    for (const m3ua::Parameters& result : results) {
        const bool for_ps = result.number(Tag::local_key_id) == key_id_of(Domain::ps);
        Server& server = servers_[key_domain_of(for_ps ? Domain::ps : Domain::cs)];
        server.registering = false;
        const std::optional<std::uint32_t> status = result.number(Tag::registration_status);
        if (status && (*status == registered || *status == already_registered)) {
            server.context = result.number(Tag::routing_context);
            relays_ = relays_ || faces_stp();
        } else if (status) {
            log::info("the peer at {} refuses registration (status {}); going on without", link_.remote,
                      *status);
        }
        complete = complete && status;
    }
    // An answer that came after we had gone on is used by the next ASP Active.
    if (own_ == LinkState::registering &&
        (!complete || !(servers_.cs.registering || servers_.ps.registering))) {
        request(LinkState::activating);
    }
    return complete ? Refusal() : ErrorCode::missing_parameter;
}

}  // namespace hnbgw::ss7
