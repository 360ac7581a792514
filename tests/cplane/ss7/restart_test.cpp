#include "cplane/ss7/restart_effects.hpp"
#include "tests/cplane/ss7/kept_stack.hpp"

namespace hnbgw::ss7::test {
namespace {

constexpr ConnectionRef far_reference{0x0a0b0c};

/// Plays the peers and the user at random, but mostly so that links come up and connections last.
class RandomPeers {
public:
    explicit RandomPeers(unsigned seed) : world(settings_for(seed), ConnectionRef(0xfffff8)), random_(seed) {}

    void play() {
        const auto link = static_cast<std::uint16_t>(below(world.settings.links.size()));
        const unsigned choice = below(100);
        if (!world.wires[link].is_up && choice < 60) {
            world.bring_up(link);
        } else if (world.wires[link].unanswered && choice < 70) {
            answer(link);
        } else if (choice < 14) {
            manage(link);
        } else if (choice < 16 && world.wires[link].is_up) {
            break_link(world.wires[link]);
        } else if (choice < 55) {
            send_sccp(link);
        } else if (choice < 94) {
            use_sccp();
        } else {
            wait_ = below(6000) * 1ms;
        }
    }

    /// All that the stack has done since the last call, and what it says of itself.
    std::vector<std::string> observe() {
        const auto of_event = std::ssize(world.trace);
        world.timers.advance(std::exchange(wait_, 0s) + Duration(1'000'003));
        std::vector<std::string> seen = std::exchange(world.trace, {});
        // Timers that are due at the same instant may fire in any order.
        std::sort(seen.begin() + of_event, seen.end());
        for (const LinkStatus& link : world.stack->links()) {
            seen.push_back(fmt::format("{} since {} in {} to {} not {}: {}", link.state,
                                       link.since.time_since_epoch().count(),
                                       link.routing_context.value_or(0), link.routes.size(),
                                       link.unavailable.size(), link.last_error));
        }
        seen.push_back(fmt::format("{} of {} connections, routes {} {}", world.open.size(),
                                   world.stack->connection_count(), static_cast<int>(world.sccp().route(msc)),
                                   static_cast<int>(world.sccp().route(sgsn))));
        return seen;
    }

    KeptStack world;

private:
    using Tag = m3ua::Tag;
    using Type = m3ua::Type;

    static Settings settings_for(unsigned seed) {
        const auto role = static_cast<Role>(seed % 5);
        Settings settings{.point_code = ours, .send_inactivity = 10h, .receive_inactivity = 20h};
        settings.links = {{.remote = {.port = 0}},
                          {.remote = {.port = 1}, .routing_context = 9, .role = role},
                          {.remote = {{IpAddress()}, 2}, .accept = true, .role = role, .routes = {msc}}};
        settings.links.resize(seed % 7 == 6 ? 1 : 3);
        settings.traffic_mode = seed % 2 == 0 ? std::optional(TrafficMode::loadshare) : std::nullopt;
        return settings;
    }

    unsigned below(std::size_t count) { return random_() % count; }
    PointCode any_node() { return below(4) == 0 ? sgsn : msc; }
    ConnectionRef any_connection() {
        return world.open.empty() ? ConnectionRef(0xfffff8)
                                  : *std::next(world.open.begin(), below(world.open.size()));
    }

    void answer(std::uint16_t link) {
        const Type request = *std::exchange(world.wires[link].unanswered, std::nullopt);
        m3ua::Builder result;
        result.add_number(Tag::local_key_id, 1)
            .add_number(Tag::registration_status, 0)
            .add_number(Tag::routing_context, 7);
        world.say(link, request == Type::register_request
                            ? m3ua::Builder()
                                  .add(Tag::registration_result, result.octets())
                                  .message(Type::register_response)
                            : encode(request == Type::asp_up ? Type::asp_up_ack : Type::asp_active_ack));
    }

    void manage(std::uint16_t link) {
        const auto with = [](Type type, Tag tag, std::uint32_t value) {
            return m3ua::Builder().add_number(tag, value).message(type);
        };
        const std::uint32_t node = any_node().value;
        const std::vector<Bytes> messages{
            encode(Type::asp_up),
            encode(Type::asp_active),
            with(Type::asp_active, Tag::routing_context, 9),
            with(Type::asp_active, Tag::traffic_mode, m3ua::mode::override),
            encode(below(2) == 0 ? Type::asp_inactive : Type::asp_down),
            m3ua::Builder()
                .add(Tag::routing_key, m3ua::Builder().add_number(Tag::destination_point_code, node).octets())
                .message(Type::register_request),
            with(Type::destination_available, Tag::affected_point_code, node),
            with(Type::destination_unavailable, Tag::affected_point_code, node),
            with(Type::destination_restricted, Tag::affected_point_code, node),
            with(Type::notify, Tag::status,
                 below(2) == 0 ? m3ua::status::alternate_asp_active : m3ua::status::as_pending),
            with(Type::error, Tag::error_code,
                 static_cast<std::uint32_t>(m3ua::ErrorCode::asp_identifier_required)),
            m3ua::Builder().add_transfer({ours, PointCode{node}, 0, counting(9)}, 0).message(Type::data)};
        world.say(link, messages[below(messages.size())]);
    }

    void break_link(KeptStack::Wire& wire) {
        if (below(3) == 0) {
            return wire.handler->on_restart(wire.association, {});
        }
        const KeptStack::Wire lost = std::exchange(wire, {});
        lost.handler->on_down(lost.association, "lost");
    }

    void send_sccp(std::uint16_t link) {
        using Kind = sccp::Type;
        constexpr std::array kinds{Kind::connection_request,
                                   Kind::connection_confirm,
                                   Kind::connection_confirm,
                                   Kind::data,
                                   Kind::data,
                                   Kind::data,
                                   Kind::released,
                                   Kind::release_complete,
                                   Kind::inactivity_test,
                                   Kind::extended_unitdata,
                                   Kind::extended_unitdata,
                                   Kind::unitdata};
        const Kind kind = kinds[below(kinds.size())];
        Bytes data = counting(1 + below(40));
        sccp::Message message{.type = kind,
                              .destination = below(5) == 0 ? released_ : any_connection(),
                              .source = far_reference,
                              .protocol_class = 2,
                              .more = below(2) == 0,
                              .data = data};
        if (kind == Kind::connection_request) {
            message.called = sccp::Address{ours, sccp::subsystem::ranap};
        } else if (kind == Kind::extended_unitdata) {
            const bool first = below(2) == 0;
            message = segment_of(below(2), first, first ? 1 : 0, data);
        } else if (kind == Kind::unitdata) {
            data = hex(below(3) == 0 ? "02 8e b900 00" : "01 8e b900 00");  // RANAP is prohibited, or allowed
            message = unitdata_for(sccp::subsystem::management, data);
        }
        world.say(link, any_node(), message);
    }

    void use_sccp() {
        SccpService& service = world.sccp();
        const ConnectionRef connection = any_connection();
        const Bytes data = counting(1 + below(400));
        const unsigned choice = below(10);
        if (choice < 2) {
            std::ignore = service.connect(any_node(), data).map([this](ConnectionRef made) {
                world.open.insert(made);
            });
        } else if (choice < 3) {
            service.send_unitdata(any_node(), data);
        } else if (choice < 5) {
            service.accept(connection);
        } else if (choice < 8) {
            service.send(connection, data);
        } else if (choice < 9) {
            service.probe(connection, below(3000) * 1ms);
        } else {
            service.release(released_ = connection);
            world.open.erase(connection);
        }
    }

    std::mt19937 random_;
    ConnectionRef released_;
    Duration wait_{};
};

TEST(Ss7Restart, ACutAfterEveryEventChangesNothing) {
    std::set<unsigned> kinds;
    for (unsigned seed = 0; seed < 14; ++seed) {
        RandomPeers uncut(seed);
        RandomPeers cut(seed);
        for (int event = 0; event < 300; ++event) {
            uncut.play();
            cut.play();
            // Some successors live on for a while, and so must save what they change.
            cut.world.commit();
            if (seed < 10 || event % 10 == 0) {
                ASSERT_TRUE(cut.world.start());
            }
            kinds.merge(cut.world.kinds_found);
            ASSERT_EQ(cut.observe(), uncut.observe()) << "seed " << seed << ", event " << event;
        }
    }
    EXPECT_EQ(kinds, (std::set<unsigned>{32, 33, 34, 35, 36, 37, 39, 40})) << "all but frozen references";
}

class Ss7Successor : public testing::Test {
protected:
    Ss7Successor() {
        for (const std::uint16_t link : {0, 1}) {
            world.bring_up(link);
            world.say(link, encode(m3ua::Type::asp_up_ack));
            world.say(link, encode(m3ua::Type::asp_active_ack));
        }
    }

    ConnectionRef establish(PointCode node = msc) {
        const ConnectionRef connection = world.sccp().connect(node, {}).value();
        world.say(0, node,
                  {.type = sccp::Type::connection_confirm,
                   .destination = connection,
                   .source = far_reference,
                   .protocol_class = 2});
        return *world.open.insert(connection).first;
    }
    void restart() {
        world.commit();
        world.trace.clear();
        world.sccp_sent.clear();
        ASSERT_TRUE(world.start());
    }
    [[nodiscard]] bool has_seen(std::string_view line) const {
        return std::count(world.trace.begin(), world.trace.end(), line) != 0;
    }

    KeptStack world{
        {.point_code = ours,
         .links = {{.remote = {.port = 0}, .routing_context = 1},
                   {.remote = {{IpAddress()}, 1}, .routing_context = 2, .accept = true, .role = Role::asp}},
         .heartbeat = 0s}};
};

TEST_F(Ss7Successor, ReleasesWhatItsUserDoesNotClaim) {
    const ConnectionRef claimed = establish();
    const ConnectionRef unclaimed = establish();
    world.open.erase(unclaimed);
    restart();
    EXPECT_TRUE(world.sccp().exists(unclaimed));
    EXPECT_TRUE(world.trace.empty());
    world.timers.advance(1ms);
    EXPECT_EQ(world.sccp_sent, "04");
    EXPECT_TRUE(world.sccp().exists(claimed));
    EXPECT_FALSE(world.sccp().exists(unclaimed));
}

TEST_F(Ss7Successor, StartsOnlyAChangedLinkAfresh) {
    const ConnectionRef connection = establish();
    const Settings before = world.settings;
    world.settings.links[1].routing_context = 3;
    std::swap(world.settings.links[0], world.settings.links[1]);
    const RestartEffects effects = restart_effects(before, world.settings, {});
    EXPECT_EQ(effects.ends_connections, PerDomain<bool>());
    EXPECT_EQ(effects.closed_links, effects.ends_associations ? before.links : std::vector{before.links[1]});
    EXPECT_TRUE(restart_effects(before, before, {.stack = sctp::Stack::user}).ends_associations);
    restart();
    world.timers.advance(1ms);
    EXPECT_EQ(world.trace, (std::vector<std::string>{"close 1", "reachability"}));
    EXPECT_EQ(world.stack->links()[0].state, LinkState::listening);
    EXPECT_EQ(world.stack->links()[1].state, LinkState::active);
    EXPECT_TRUE(world.sccp().exists(connection));
}

TEST_F(Ss7Successor, DropsTheConnectionsOfAChangedPointCode) {
    const ConnectionRef cs = establish(msc);
    establish(sgsn);
    const Settings before = world.settings;
    world.settings.domains.ps.point_code = PointCode{190};
    EXPECT_EQ(restart_effects(before, world.settings, {}).ends_connections, (PerDomain<bool>{false, true}));
    restart();
    EXPECT_EQ(world.open, std::set{cs});
    EXPECT_TRUE(has_seen("connect 0"));
    world.settings.variant = Ss7Variant::ansi;
    restart();
    EXPECT_EQ(world.stack->connection_count(), 0U);
}

TEST_F(Ss7Successor, GivesUpALinkWhoseAssociationIsGone) {
    establish();
    world.wires[0] = {};
    restart();
    EXPECT_TRUE(world.trace.empty());
    world.timers.advance(2s);
    EXPECT_TRUE(has_seen("reachability"));
    EXPECT_TRUE(has_seen("connect 0"));
}

TEST_F(Ss7Successor, MessagesOnAConnectionCostNoRecordAndInactivityIsStillWatched) {
    world.settings.links.resize(1);
    restart();
    const ConnectionRef connection = establish();
    world.timers.advance(6min);
    world.commit();
    const std::uint64_t transaction = world.store->transaction();
    world.sccp().send(connection, counting(5));
    world.say(0, msc, {.type = sccp::Type::data, .destination = connection, .data = counting(5)});
    restart();
    EXPECT_EQ(world.store->transaction(), transaction);
    world.timers.advance(14min);
    EXPECT_EQ(world.sccp_sent, "10 10");
    world.timers.advance(61s);
    EXPECT_TRUE(world.open.empty());
}

TEST_F(Ss7Successor, SpreadsTheInactivityTestsThatAreDue) {
    constexpr std::size_t count = 2048;
    for (std::size_t made = 0; made < count; ++made) {
        establish();
    }
    world.settings.send_inactivity = 1min;
    world.timers.advance(2min);
    restart();
    world.timers.advance(1ms);
    EXPECT_LT(world.trace.size(), count / 2);
    world.timers.advance(1s);
    EXPECT_EQ(world.trace.size(), count);
}

TEST_F(Ss7Successor, AvoidsReferencesThatWereInUseLately) {
    const ConnectionRef first = establish();
    const ConnectionRef second = establish();
    world.commit();
    // The turn of references comes round to these two again.
    world.kill();
    ASSERT_TRUE(world.store->restore(checkpoint::Kind::sccp_node, [&](checkpoint::Slot slot, ByteView) {
        Recorder{*world.store}.put(slot, checkpoint::Kind::sccp_node, 0, ours.value, ours.value, first);
        return Result<>();
    }));
    world.store->commit();
    ASSERT_TRUE(world.start());
    world.say(0, msc, {.type = sccp::Type::released, .destination = first, .source = far_reference});
    restart();
    EXPECT_EQ(establish().value, second.value + 1);
}

}  // namespace
}  // namespace hnbgw::ss7::test
