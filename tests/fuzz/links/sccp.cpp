#include "cplane/ss7/sccp.hpp"

#include "tests/fuzz/harness/target.hpp"
#include "tests/fuzz/links/sccp_user.hpp"

namespace hnbgw::fuzz {
namespace {

enum class SccpStep : std::uint8_t { from_peer, from_other_node, from_user, wait, change_route, count };

struct CheckingMtp final : ss7::Mtp {
    [[nodiscard]] bool connected() const override { return true; }
    [[nodiscard]] bool reachable(PointCode /*destination*/) const override { return has_route; }
    void transfer(const ss7::Transfer& transfer) override { require_sccp(transfer.data, variant); }

    Ss7Variant variant = Ss7Variant::itu;
    bool has_route = true;
};

void check_sccp(ByteView input) {
    // So small that a short script reaches each bound, and guesses references.
    constexpr ss7::SccpLimits limits{.max_connections = 4,
                                     .max_message = 600,
                                     .max_waiting_messages = 3,
                                     .max_waiting_bytes = 2000,
                                     .max_buffered = 3000,
                                     .last_reference = ss7::ConnectionRef(32)};
    Timers timers;
    CheckingMtp mtp;
    Input script(input);
    const std::uint8_t choices = script.octet();
    const ss7::Settings settings = settings_from(choices);
    mtp.variant = settings.variant;
    ss7::Sccp sccp(timers, mtp, settings, limits);
    CheckingUser user(sccp);
    sccp.set_peers(peers_from(choices));
    while (!script.empty()) {
        switch (const auto step = script.choice<SccpStep>()) {
            case SccpStep::from_user:
                user.act(script);
                break;
            case SccpStep::wait:
                timers.advance(script.octet() * 4s);
                break;
            case SccpStep::change_route:
                mtp.has_route = !mtp.has_route;
                sccp.on_routes_changed();
                break;
            default:
                const PointCode origin = step == SccpStep::from_peer ? peer_point_code : PointCode{1};
                sccp.on_transfer({origin, own_point_code, 0, script.piece()});
        }
        require(sccp.connection_count() <= limits.max_connections, "connections are bounded");
    }
    user.release_all();
    timers.advance(2min);
    require(sccp.connection_count() == 0, "released connections are forgotten");
}

Bytes segments_seed() {
    using namespace ss7::sccp;
    const Bytes data(10, 3);
    Bytes seed{0};
    const auto add = [&](const Message& message) {
        append_step(seed, {step_of(SccpStep::from_peer)}, encode(message));
    };
    const Address ranap{own_point_code, subsystem::ranap};
    add({.type = Type::connection_request,
         .source = ss7::ConnectionRef(7),
         .protocol_class = 2,
         .called = ranap});
    for (const std::uint8_t remaining : {2, 1, 0}) {
        add({.type = Type::data, .destination = ss7::ConnectionRef(1), .more = remaining > 0, .data = data});
        add({.type = Type::extended_unitdata,
             .protocol_class = 1,
             .called = ranap,
             .calling = Address{peer_point_code, subsystem::ranap},
             .segmentation = Segmentation{remaining == 2, remaining, 5},
             .data = data});
    }
    return seed;
}

std::vector<Bytes> sccp_seeds() {
    std::vector<Bytes> seeds{segments_seed()};
    for (const std::uint8_t choices : {0, 2, 7}) {
        const std::vector<Bytes> samples = sccp_samples(settings_from(choices).variant);
        for (const Bytes& message : samples) {
            append_step(seeds.emplace_back(),
                        {choices, step_of(SccpStep::from_user), 0, 0, 200, step_of(SccpStep::from_peer)},
                        message);
            append_step(seeds.emplace_back(), {choices, step_of(SccpStep::from_peer)}, samples.front());
            append_step(seeds.back(), {step_of(SccpStep::from_peer)}, message);
        }
    }
    return seeds;
}

const Registration sccp_target(
    {.name = "sccp", .run = check_sccp, .seeds = sccp_seeds, .words = script_words, .short_runs = 2000});

}  // namespace
}  // namespace hnbgw::fuzz
