#pragma once

#include <functional>
#include <map>

#include "cplane/ss7/m3ua_codec.hpp"

namespace hnbgw::ss7 {

/// The peer as an ASP: the gateway's side of the exchanges that the peer begins, RFC 4666 4.3.4 and 4.4.
class RemoteAsp {
public:
    enum class State : std::uint8_t { down, inactive, active };
    /// The Error to answer a message with, if any.
    using Refusal = std::optional<m3ua::ErrorCode>;

    /// What the configuration holds the peer to.
    struct Policy {
        std::vector<std::uint32_t> contexts;  ///< If empty, any
        std::optional<std::uint32_t> traffic_mode;
    };

    RemoteAsp(Policy policy, std::function<void(const Bytes&)> send)
        : policy_(std::move(policy)), send_(std::move(send)) {}

    [[nodiscard]] State state() const { return state_; }
    [[nodiscard]] bool overrides() const { return traffic_mode_ == m3ua::mode::override; }
    [[nodiscard]] bool shares_load() const { return traffic_mode_ == m3ua::mode::loadshare; }
    [[nodiscard]] bool has_registered(PointCode code) const;
    [[nodiscard]] bool is_active_for(std::uint32_t context) const;
    /// For data to `destination`: the one registered for it, else `preferred`, else any that is active.
    [[nodiscard]] std::optional<std::uint32_t> context_for(PointCode destination,
                                                           std::optional<std::uint32_t> preferred) const;
    [[nodiscard]] std::optional<std::uint32_t> first_context() const;

    /// Any request of ASPSM, ASPTM or RKM. In a single exchange our own ASP Up counts for the peer too.
    [[nodiscard]] Refusal receive(const m3ua::Message& request, bool own_is_up);
    /// Another of the peer's ASPs has taken its traffic, 4.3.4.3.
    void displace();
    /// Tells an ASP that was displaced that its traffic has nobody now.
    void recall();
    void forget();
    template <typename Archive>
    void fields(Archive& archive);

private:
    /// Of one peer, and in one message.
    static constexpr std::size_t max_contexts = 64;

    [[nodiscard]] Refusal on_up();
    [[nodiscard]] Refusal on_active(const m3ua::Parameters& parameters);
    [[nodiscard]] Refusal on_inactive(const m3ua::Parameters& parameters);
    [[nodiscard]] Refusal on_register(const m3ua::Parameters& parameters);
    [[nodiscard]] Refusal on_deregister(const m3ua::Parameters& parameters);
    [[nodiscard]] m3ua::Builder register_key(const m3ua::Parameters& key);
    [[nodiscard]] bool allows(std::uint32_t context) const;
    [[nodiscard]] bool allows_mode(std::optional<std::uint32_t> mode) const;
    void notify(std::uint32_t status, const std::vector<std::uint32_t>& contexts);

    Policy policy_;
    std::function<void(const Bytes&)> send_;
    State state_ = State::down;
    bool displaced_ = false;
    std::optional<std::uint32_t> traffic_mode_;
    std::set<std::uint32_t> active_;                     ///< Empty if it names no contexts
    std::map<std::uint32_t, std::uint32_t> registered_;  ///< The point code of each context
};

}  // namespace hnbgw::ss7
