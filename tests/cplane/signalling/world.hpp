#pragma once

#include <gtest/gtest.h>

#include <functional>

#include "shared/log.hpp"
#include "tests/cplane/rig/rig.hpp"

namespace hnbgw::rig {

using Tuning = std::function<void(Settings&)>;

/// A rig that checks, when its test ends, that the tables agree and nothing has leaked.
class World : public Rig {
public:
    explicit World(const Tuning& tuning = {}, Core core = Core::ready);
    World(const World&) = delete;
    World& operator=(const World&) = delete;
    ~World();

    void reconfigure(const Tuning& tuning);
    /// Asks from an association of its own, and returns the answer.
    std::string try_register(unsigned number, const hnbap::HnbRegisterRequest& request);
    /// Returns the connection that the gateway opened for it, if any.
    std::optional<CoreConnection> try_connect(const Peer& cell, const rua::Connect& connect);
    void set_link(bool up);
    void set_reachable(PointCode node, bool reachable);
    /// As `heard`, for connectionless messages to the core: "msc Reset, sgsn Reset".
    std::string heard_by_nodes();
};

/// One UE with one open connection.
class Session : public World {
public:
    explicit Session(Domain which = Domain::cs, const Tuning& tuning = {}) : World(tuning), domain(which) {}

    void from_cell(const ranap::Message& message) const { cell.send(context, domain, message); }

    Domain domain;
    Peer cell = add_cell(1);
    ContextId context = add_ue(cell, 1);
    CoreConnection core = connect(cell, context, domain);
};

/// The warnings about one cell while it lives, a line each.
class Warnings {
public:
    explicit Warnings(std::string cell);
    [[nodiscard]] std::string take() { return std::exchange(lines_, {}); }

private:
    std::string lines_;
    log::Follower follower_;
};

/// Takes all unread messages and names them, with their causes: "Disconnect(normal), UEDe-Register(normal)".
/// RUA's transfers are named by the RANAP in them, and RAB lists by what they hold: "set up 1, release 5".
std::string heard(const Peer& cell);
/// Ends in "released" once SCCP's connection is over.
std::string heard(const CoreConnection& core);

[[nodiscard]] Bytes octets(std::string_view hex);
[[nodiscard]] IpPrefix prefix(std::string_view text);
[[nodiscard]] hnbap::UeRegisterRequest ue_request(unsigned number);
[[nodiscard]] rua::Connect connect_request(ContextId context, Domain domain, std::string_view nas = "0518");
[[nodiscard]] rua::ConnectionlessTransfer connectionless(const ranap::Message& message);

inline const ranap::DirectTransfer some_nas{{0x05, 0x21}};

}  // namespace hnbgw::rig
