#include "tests/cplane/signalling/state_table.hpp"

namespace hnbgw::rig {
namespace {

/// The MSC, which has one connection wherever it can have any.
struct NodeMachine : World {
    static constexpr std::array<std::string_view, 4> states{"unreachable", "resetting", "ready",
                                                            "interrupted"};

    explicit NodeMachine(std::string_view initial)
        : World([](Settings& settings) { settings.pools.ps.nodes.clear(); }, Core::resetting) {
        if (initial == "unreachable") {
            set_reachable(msc, false);
        } else if (initial != "resetting") {
            send_unitdata(msc, ranap::ResetAcknowledge{});
            connect(cell, add_ue(cell, 1), Domain::cs);
            set_link(initial == "ready");
        }
    }

    [[nodiscard]] std::string_view current() const { return describe(state().pools.cs.nodes.front().state); }
    std::string core_heard() { return heard_by_nodes(); }

    Peer cell = add_cell(1);
};

TEST(States, OfACoreNode) {
    using M = NodeMachine;
    const std::string_view given_up = "unreachable | Disconnect(network-release)";
    const std::string_view refused = "= | Disconnect(connect-failed)";
    check_every_pair<M>({
        {"the node is reachable",
         [](M& m) {
             m.sccp.link_up = true;
             m.set_reachable(msc, true);
         },
         {"resetting | | msc Reset", "=", "=", "ready"}},
        {"an STP says that it is not",
         [](M& m) {
             m.sccp.link_up = true;
             m.set_reachable(msc, false);
         },
         {"=", "unreachable", given_up, "="}},
        {"loss of all STPs", [](M& m) { m.set_link(false); }, {"=", "unreachable", "interrupted", "="}},
        {"Reset",
         [](M& m) { m.send_unitdata(msc, ranap::Reset{}); },
         {"ready | | msc ResetAcknowledge", "ready | | msc ResetAcknowledge",
          "= | Disconnect(network-release) | msc ResetAcknowledge",
          "unreachable | Disconnect(network-release) | msc ResetAcknowledge"}},
        {"Reset Acknowledge",
         [](M& m) { m.send_unitdata(msc, ranap::ResetAcknowledge{}); },
         {"=", "ready", "=", "="}},
        {"a message for it comes back",
         [](M& m) { m.sccp.user->on_undeliverable(msc); },
         {"=", "=", "resetting | Disconnect(network-release) | msc Reset", given_up}},
        {"a refusal on the way",
         [](M& m) { m.sccp.user->on_refused_on_the_way(msc); },
         {"=", "=", "interrupted", "="}},
        {"a further link", [](M& m) { m.sccp.user->on_new_link(); }, {"=", "= | | msc Reset", "=", "="}},
        {"4 s", [](M& m) { m.advance(4s); }, {"=", "= | | msc Reset", "=", "="}},
        {"30 s",
         [](M& m) {
             m.advance(28s);
             m.core_heard();
             m.advance(2s);
         },
         {"=", "=", "=", given_up}},
        {"a cell's Connect",
         [](M& m) { m.cell.send(connect_request(World::add_ue(m.cell, 2), Domain::cs)); },
         {refused, refused, "=", refused}},
        {"removal from the configuration",
         [](M& m) { m.reconfigure([](Settings& settings) { settings.pools.cs.nodes.clear(); }); },
         {"=", "unreachable", "=", "="}},
    });
}

}  // namespace
}  // namespace hnbgw::rig
