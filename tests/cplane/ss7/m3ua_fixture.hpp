#pragma once

#include <map>

#include "tests/cplane/ss7/fakes.hpp"

namespace hnbgw::ss7::test {

using m3ua::Tag;
using m3ua::Type;

/// A stack whose transport is the test. STPs are numbered from 0, by their ports.
class M3uaTest : public testing::Test, protected sctp::BoundlessTransport {
protected:
    struct Stp {
        sctp::Handler* handler = nullptr;
        sctp::AssociationId association;
        std::vector<Bytes> received;
        std::string events;
    };

    void start(std::uint16_t count = 1, std::optional<std::uint32_t> context = {}) {
        std::vector<LinkSettings> links;
        links.reserve(count);
        for (std::uint16_t port = 0; port < count; ++port) {
            links.push_back({.remote = {.port = port}, .routing_context = context});
        }
        start_with(links);
    }

    /// The port of each link's remote end is its number.
    void start_with(const std::vector<LinkSettings>& links) {
        stack.reset();
        stps.assign(links.size(), {});
        settings.links = links;
        stack.emplace(timers, static_cast<sctp::Transport&>(*this), settings);
        stack->sccp().set_user(&user);
        stack->sccp().set_peers(peers);
    }

    [[nodiscard]] std::string_view name() const override { return "fake"; }
    Result<> listen(const sctp::Endpoint&, const sctp::Limits&, sctp::Handler& handler) override {
        if (no_route) {
            return fail("no such address");
        }
        listeners.push_back(&handler);
        return {};
    }
    Result<sctp::AssociationId> connect(const sctp::Endpoint&, const sctp::Endpoint& remote,
                                        const sctp::Limits& asked, sctp::Handler& handler) override {
        limits = asked;
        Stp& stp = stps.at(remote.port);
        append_word(stp.events, "connect");
        if (no_route) {
            return fail("no route");
        }
        stp.handler = &handler;
        return stp.association = sctp::AssociationId(remote.port);
    }
    void send(sctp::AssociationId id, std::uint32_t ppid, std::uint16_t stream, ByteView message) override {
        static const std::map<Type, std::string_view> names{{Type::error, "ERR"},
                                                            {Type::data, "DATA"},
                                                            {Type::destination_audit, "DAUD"},
                                                            {Type::asp_up, "UP"},
                                                            {Type::heartbeat, "BEAT"},
                                                            {Type::heartbeat_ack, "BEAT-ACK"},
                                                            {Type::asp_active, "ACTIVE"},
                                                            {Type::register_request, "REG"},
                                                            {Type::asp_up_ack, "UP-ACK"},
                                                            {Type::asp_down_ack, "DOWN-ACK"},
                                                            {Type::asp_active_ack, "ACTIVE-ACK"},
                                                            {Type::asp_inactive_ack, "INACTIVE-ACK"},
                                                            {Type::notify, "NTFY"},
                                                            {Type::register_response, "REG-RSP"},
                                                            {Type::deregister_response, "DEREG-RSP"},
                                                            {Type::destination_available, "DAVA"},
                                                            {Type::destination_unavailable, "DUNA"}};
        const Type type = m3ua::decode(message).value().type;
        EXPECT_EQ(ppid, 3U);
        EXPECT_EQ(stream != 0, type == Type::data);
        stps.at(id.value).received.push_back(to_bytes(message));
        append_word(stps.at(id.value).events, names.at(type));
    }
    std::size_t backlog(sctp::AssociationId) override { return queued; }
    void set_reading(sctp::AssociationId, bool) override {}
    void close(sctp::AssociationId id) override { append_word(stps.at(id.value).events, "close"); }

    void up(int stp = 0) { stps.at(stp).handler->on_up(stps[stp].association, {}); }
    /// The peer of a link that accepts connects.
    void call_in(int stp = 0) {
        stps.at(stp).handler = listeners.back();
        stps[stp].association = sctp::AssociationId(stp);
        listeners.back()->on_up(stps[stp].association, settings.links.at(stp).remote);
    }
    void down(int stp = 0) { stps.at(stp).handler->on_down(stps[stp].association, "lost"); }
    void say(ByteView message, int stp = 0) {
        stps.at(stp).handler->on_message(stps[stp].association, 3, message);
    }
    void say(Type type, int stp = 0) { say(m3ua::encode(type), stp); }
    void say(Type type, Tag tag, std::uint32_t value, int stp = 0) {
        say(m3ua::Builder().add_number(tag, value).message(type), stp);
    }
    static Bytes registration(std::uint32_t status, std::uint32_t context) {
        m3ua::Builder result;
        result.add_number(Tag::local_key_id, 1)
            .add_number(Tag::registration_status, status)
            .add_number(Tag::routing_context, context);
        return m3ua::Builder()
            .add(Tag::registration_result, result.octets())
            .message(Type::register_response);
    }
    static Bytes data_for(PointCode destination, std::optional<std::uint32_t> context = {},
                          PointCode origin = msc) {
        return m3ua::Builder()
            .add_number(Tag::routing_context, context)
            .add_transfer({origin, destination, 0, hex("09 00 030507 02428e 02428e 01aa")}, 0)
            .message(Type::data);
    }
    void activate(int stp = 0) {
        up(stp);
        say(Type::asp_up_ack, stp);
        say(registration(0, 9), stp);
        say(Type::asp_active_ack, stp);
        take(stp);
        user.take();
    }

    std::string take(int stp = 0) { return std::exchange(stps.at(stp).events, {}); }
    [[nodiscard]] std::string_view state(int stp = 0) const { return describe(stack->links().at(stp).state); }
    [[nodiscard]] std::optional<std::uint32_t> last_number(Tag tag) const {
        return m3ua::decode(stps[0].received.back())->parameters.number(tag);
    }
    /// Which STP gets a new connection to `destination`, or -1.
    int route_to(PointCode destination) {
        std::ignore = stack->sccp().connect(destination, {});
        int chosen = -1;
        for (int stp = 0; stp < static_cast<int>(stps.size()); ++stp) {
            chosen = take(stp).ends_with("DATA") ? stp : chosen;
        }
        return chosen;
    }

    Timers timers;
    Settings settings{.point_code = ours};
    std::vector<Peer> peers{{msc, Domain::cs}, {sgsn, Domain::ps}};
    std::vector<sctp::Handler*> listeners;
    sctp::Limits limits;
    bool no_route = false;
    std::size_t queued = 0;
    std::vector<Stp> stps;
    User user;
    std::optional<Stack> stack;
};

}  // namespace hnbgw::ss7::test
