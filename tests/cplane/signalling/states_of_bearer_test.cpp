#include "tests/cplane/signalling/state_table.hpp"

namespace hnbgw::rig {
namespace {

/// RAB 5 of a connection that also has RAB 9.
struct BearerMachine : Session {
    static constexpr std::array<std::string_view, 7> states{
        "none", "establishing", "queued", "established", "modifying", "releasing", "stranded"};
    static constexpr RabId companion{9};

    explicit BearerMachine(std::string_view initial) : Session(Domain::ps) {
        set_up_rab(cell, context, domain, core, companion);
        if (initial == "establishing" || initial == "queued") {
            ask();
        } else if (initial != "none") {
            set_up_rab(cell, context, domain, core, data_rab);
        }
        if (initial == "queued") {
            answer({.queued = {{data_rab}}});
        } else if (initial == "modifying") {
            ask();
        } else if (initial == "releasing") {
            core.send(ranap::RabAssignmentRequest{.release = {{data_rab}}});
        } else if (initial == "stranded") {
            cell = add_cell(2);
            const asn1::TransportInfo target = cell.transport(domain);
            cell.send(hnbap::TnlUpdateRequest{context, {{companion, target, target, domain}}});
            cell.send(hnbap::RelocationComplete{context});
        }
    }

    [[nodiscard]] const Bearer* bearer() const {
        const Connection* connection = state().connections.of(*state().ues.find(context), Domain::ps);
        return connection != nullptr && connection->bearers.size() > 1 ? &connection->bearers.back()
                                                                       : nullptr;
    }
    [[nodiscard]] std::string_view current() const {
        return bearer() == nullptr ? "none" : bearer()->queued ? "queued" : describe(bearer()->state);
    }
    std::string core_heard() const { return heard(core); }
    void ask() const { core.send(ranap::RabAssignmentRequest{{rab_setup(domain, data_rab)}}); }
    void answer(const ranap::RabAssignmentResponse& response) const { from_cell(response); }
    void lose_tunnel(Side side) {
        gateway.on_tunnel_lost(bearer() != nullptr ? bearer()->flow : FlowId(99), side);
    }
};

TEST(States, OfABearer) {
    using M = BearerMachine;
    const auto in_all = [](std::string_view outcome) {
        std::array<std::string_view, M::states.size()> outcomes;
        outcomes.fill(outcome);
        return outcomes;
    };
    const std::string_view release = "releasing | release 5";
    const std::string_view accepted = "established | | accepted 5";
    const std::string_view withdrawn = "none | release 5 | failed 5";
    const std::string_view freed = "none | | Iu-ReleaseComplete";
    check_every_pair<M>({
        {"a set-up or modification",
         [](M& m) { m.ask(); },
         {"establishing | set up 5", "= | set up 5", "establishing | set up 5", "modifying | set up 5",
          "= | set up 5", "establishing | set up 5", "modifying | set up 5"}},
        {"a release",
         [](M& m) { m.core.send(ranap::RabAssignmentRequest{.release = {{data_rab}}}); },
         {"= | release 5", release, release, release, release, "= | release 5", release}},
        {"accepted",
         [](M& m) {
             m.answer({{{data_rab, m.cell.transport(Domain::ps, 1)}}});
         },
         {"= | release 5 | failed 5", accepted, accepted, "= | | accepted 5", accepted, "= | | accepted 5",
          accepted}},
        {"accepted without an endpoint",
         [](M& m) { m.answer({{{data_rab}}}); },
         {"= | release 5 | failed 5", withdrawn, withdrawn, "= | | accepted 5", accepted, "= | | accepted 5",
          withdrawn}},
        {"queued",
         [](M& m) { m.answer({.queued = {{data_rab}}}); },
         {"= | | queued 5", "queued | | queued 5", "= | | queued 5", "= | | queued 5", "queued | | queued 5",
          "= | | queued 5", "= | | queued 5"}},
        {"failed",
         [](M& m) { m.answer({.failed = {{data_rab}}}); },
         {"= | | failed 5", "none | | failed 5", "none | | failed 5", "= | | failed 5",
          "established | | failed 5", "= | | failed 5", "= | | failed 5"}},
        {"superseded",
         [](M& m) {
             m.answer({.failed = {{data_rab, ranap::Cause::request_superseded}}});
         },
         in_all("= | | failed 5")},
        {"released",
         [](M& m) { m.answer({.released = {{data_rab}}}); },
         {"= | | released 5", "= | | released 5", "= | | released 5", "none | | released 5",
          "= | | released 5", "none | | released 5", "none | | released 5"}},
        {"release failed",
         [](M& m) { m.answer({.release_failed = {{data_rab}}}); },
         {"= | | kept 5", "= | | kept 5", "= | | kept 5", "= | | kept 5", "= | | kept 5",
          "established | | kept 5", "= | | kept 5"}},
        {"RAB Release Request", [](M& m) { m.from_cell(ranap::RabReleaseRequest{{{data_rab}}}); },
         in_all("= | | RAB-ReleaseRequest")},
        {"10 s",
         [](M& m) { m.advance(10s); },
         {"=", withdrawn, "=", "=", "established | | failed 5", "none | release 5 | released 5",
          "= | | RAB-ReleaseRequest"}},
        {"loss of the core's tunnel",
         [](M& m) { m.lose_tunnel(Side::core); },
         {"=", "=", "=", "none | | RAB-ReleaseRequest", "=", "=", "="}},
        {"loss of the cell's tunnel",
         [](M& m) { m.lose_tunnel(Side::cell); },
         {"=", "=", "=", "none | | RAB-ReleaseRequest", "=", "=", "="}},
        {"the connection's end",
         [](M& m) { m.cell.send(release_complete(m.context, m.domain)); },
         {"= | | Iu-ReleaseComplete", freed, freed, freed, freed, freed, freed}},
    });
}

}  // namespace
}  // namespace hnbgw::rig
