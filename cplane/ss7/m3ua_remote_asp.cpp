#include "cplane/ss7/m3ua_remote_asp.hpp"

#include <algorithm>

namespace hnbgw::ss7 {
namespace {

/// 3.6.2
enum KeyStatus : std::uint32_t {
    key_registered = 0,
    invalid_key = 4,
    key_denied = 5,
    no_room_for_key = 8,
    unsupported_key_mode = 10,
    key_change_refused = 11,
};

/// 3.6.4
enum DeregistrationStatus : std::uint32_t { deregistered = 0, not_registered = 4, still_active = 5 };

}  // namespace

bool RemoteAsp::has_registered(PointCode code) const {
    return std::any_of(registered_.begin(), registered_.end(),
                       [&](const auto& key) { return key.second == code.value; });
}

bool RemoteAsp::is_active_for(std::uint32_t context) const {
    return active_.contains(context);
}

std::optional<std::uint32_t> RemoteAsp::context_for(PointCode destination,
                                                    std::optional<std::uint32_t> preferred) const {
    for (const auto& [context, code] : registered_) {
        if (code == destination.value && is_active_for(context)) {
            return context;
        }
    }
    return active_.empty() || (preferred && is_active_for(*preferred)) ? preferred : first_context();
}

std::optional<std::uint32_t> RemoteAsp::first_context() const {
    return active_.empty() ? std::nullopt : std::optional(*active_.begin());
}

RemoteAsp::Refusal RemoteAsp::receive(const m3ua::Message& request, bool own_is_up) {
    if (request.type == m3ua::Type::asp_up) {
        return on_up();
    }
    if (request.type == m3ua::Type::asp_down) {
        forget();
        send_(m3ua::encode(m3ua::Type::asp_down_ack));
        return {};
    }
    if (state_ == State::down && !own_is_up) {
        return m3ua::ErrorCode::unexpected_message;
    }
    if (request.parameters.numbers(m3ua::Tag::routing_context).size() > max_contexts) {
        return m3ua::ErrorCode::invalid_parameter_value;
    }
    switch (request.type) {
        case m3ua::Type::asp_active:
            return on_active(request.parameters);
        case m3ua::Type::asp_inactive:
            return on_inactive(request.parameters);
        case m3ua::Type::register_request:
            return on_register(request.parameters);
        default:
            return on_deregister(request.parameters);
    }
}

void RemoteAsp::displace() {
    notify(m3ua::status::alternate_asp_active, {active_.begin(), active_.end()});
    active_.clear();
    state_ = State::inactive;
    displaced_ = true;
}

void RemoteAsp::recall() {
    if (std::exchange(displaced_, false) && state_ == State::inactive) {
        notify(m3ua::status::as_pending, {});
    }
}

void RemoteAsp::forget() {
    state_ = State::down;
    traffic_mode_.reset();
    active_.clear();
    registered_.clear();
}

/// 4.3.4.1
RemoteAsp::Refusal RemoteAsp::on_up() {
    const State before = state_;
    send_(m3ua::encode(m3ua::Type::asp_up_ack));
    if (before != State::inactive) {
        forget();
        state_ = State::inactive;
        notify(m3ua::status::as_inactive, {});  // Osmocom's ASPs send ASP Active only after this.
    }
    return before == State::active ? Refusal(m3ua::ErrorCode::unexpected_message) : Refusal();
}

/// 4.3.4.3
RemoteAsp::Refusal RemoteAsp::on_active(const m3ua::Parameters& parameters) {
    const std::vector<std::uint32_t> contexts = parameters.numbers(m3ua::Tag::routing_context);
    const std::optional<std::uint32_t> mode = parameters.number(m3ua::Tag::traffic_mode);
    if (!allows_mode(mode)) {
        return m3ua::ErrorCode::unsupported_traffic_mode;
    }
    std::set<std::uint32_t> active = active_;
    active.insert(contexts.begin(), contexts.end());
    if (active.size() > max_contexts ||
        !std::all_of(contexts.begin(), contexts.end(), [this](std::uint32_t one) { return allows(one); })) {
        return m3ua::ErrorCode::invalid_routing_context;
    }
    send_(m3ua::Builder()
              .add_number(m3ua::Tag::traffic_mode, mode)
              .add_numbers(m3ua::Tag::routing_context, contexts)
              .message(m3ua::Type::asp_active_ack));
    if (state_ != State::active || active != active_) {
        notify(m3ua::status::as_active, contexts);
    }
    state_ = State::active;
    active_ = std::move(active);
    traffic_mode_ = mode ? mode : policy_.traffic_mode;
    return {};
}

/// 4.3.4.4
RemoteAsp::Refusal RemoteAsp::on_inactive(const m3ua::Parameters& parameters) {
    const std::vector<std::uint32_t> contexts = parameters.numbers(m3ua::Tag::routing_context);
    for (const std::uint32_t context : contexts) {
        active_.erase(context);
    }
    send_(m3ua::Builder()
              .add_numbers(m3ua::Tag::routing_context, contexts)
              .message(m3ua::Type::asp_inactive_ack));
    if (contexts.empty() || active_.empty()) {
        active_.clear();
        if (std::exchange(state_, State::inactive) == State::active) {
            notify(m3ua::status::as_inactive, contexts);
        }
    }
    return {};
}

/// 4.4.1
RemoteAsp::Refusal RemoteAsp::on_register(const m3ua::Parameters& parameters) {
    const std::vector<m3ua::Parameters> keys = parameters.all_nested(m3ua::Tag::routing_key);
    if (keys.empty() || keys.size() > max_contexts) {
        return keys.empty() ? m3ua::ErrorCode::missing_parameter : m3ua::ErrorCode::invalid_parameter_value;
    }
    m3ua::Builder response;
    for (const m3ua::Parameters& key : keys) {
        response.add(m3ua::Tag::registration_result, register_key(key).octets());
    }
    send_(response.message(m3ua::Type::register_response));
    if (state_ != State::active && !registered_.empty()) {
        notify(m3ua::status::as_inactive, {});
    }
    return {};
}

m3ua::Builder RemoteAsp::register_key(const m3ua::Parameters& key) {
    const std::optional<std::uint32_t> code = key.number(m3ua::Tag::destination_point_code);
    const auto holder = [&](std::uint32_t context) {
        const auto found = registered_.find(context);
        return found == registered_.end() ? code : found->second;
    };
    // Osmocom writes 0 where it wants to be given a context.
    std::uint32_t context = key.number(m3ua::Tag::routing_context).value_or(0);
    if (context == 0) {
        context = policy_.contexts.empty() ? 1 : policy_.contexts.front();
        while (policy_.contexts.empty() && code && holder(context) != code) {
            ++context;
        }
    }
    const KeyStatus status = !code                                               ? invalid_key
                             : !allows_mode(key.number(m3ua::Tag::traffic_mode)) ? unsupported_key_mode
                             : !allows(context)                                  ? key_denied
                             : holder(context) != code                           ? key_change_refused
                             : registered_.size() >= max_contexts                ? no_room_for_key
                                                                                 : key_registered;
    if (status == key_registered) {
        registered_[context] = *code;
    }
    m3ua::Builder result;
    result.add_number(m3ua::Tag::local_key_id, key.number(m3ua::Tag::local_key_id).value_or(0))
        .add_number(m3ua::Tag::registration_status, status)
        .add_number(m3ua::Tag::routing_context, status == key_registered ? context : 0);
    return result;
}

/// 4.4.2
RemoteAsp::Refusal RemoteAsp::on_deregister(const m3ua::Parameters& parameters) {
    m3ua::Builder response;
    for (const std::uint32_t context : parameters.numbers(m3ua::Tag::routing_context)) {
        const DeregistrationStatus status = is_active_for(context)            ? still_active
                                            : registered_.erase(context) != 0 ? deregistered
                                                                              : not_registered;
        m3ua::Builder result;
        result.add_number(m3ua::Tag::routing_context, context)
            .add_number(m3ua::Tag::deregistration_status, status);
        response.add(m3ua::Tag::deregistration_result, result.octets());
    }
    if (response.octets().empty()) {
        return m3ua::ErrorCode::missing_parameter;
    }
    send_(response.message(m3ua::Type::deregister_response));
    return {};
}

bool RemoteAsp::allows(std::uint32_t context) const {
    return policy_.contexts.empty() ||
           std::count(policy_.contexts.begin(), policy_.contexts.end(), context) != 0;
}

bool RemoteAsp::allows_mode(std::optional<std::uint32_t> mode) const {
    return !mode || (*mode >= m3ua::mode::override && *mode <= m3ua::mode::broadcast &&
                     policy_.traffic_mode.value_or(*mode) == *mode);
}

void RemoteAsp::notify(std::uint32_t status, const std::vector<std::uint32_t>& contexts) {
    send_(m3ua::Builder()
              .add_number(m3ua::Tag::status, status)
              .add_numbers(m3ua::Tag::routing_context, contexts)
              .message(m3ua::Type::notify));
}

}  // namespace hnbgw::ss7
