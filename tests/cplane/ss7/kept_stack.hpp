#pragma once

#include <sys/mman.h>

#include <map>
#include <set>

#include "tests/cplane/ss7/fakes.hpp"

namespace hnbgw::ss7::test {

/// A stack with a store, between a transport and a user that outlive it. Both note all that it does. The port
/// of a link's remote end is its number.
class KeptStack final : private sctp::BoundlessTransport, private SccpUser {
public:
    struct Wire {
        sctp::AssociationId association;  ///< Zero if there is none
        sctp::Handler* handler = nullptr;
        bool inbound = false;
        bool is_up = false;
        std::optional<m3ua::Type> unanswered{};
    };

    explicit KeptStack(Settings first, ConnectionRef first_reference = ConnectionRef(1))
        : settings(std::move(first)), wires(8) {
        store = checkpoint::Store::open(file.get()).value();
        checkpoint::Slot slot;
        Recorder{*store}.put(slot, checkpoint::Kind::sccp_node, 0, ours.value, ours.value, first_reference);
        store->commit();
        EXPECT_TRUE(start());
    }
    KeptStack(const KeptStack&) = delete;
    KeptStack& operator=(const KeptStack&) = delete;
    ~KeptStack() override { stack.reset(); }

    void commit() {
        stack->save();
        store->commit();
    }
    /// Leaves the store as it was at the last commit.
    void kill() {
        killed_ = true;
        stack.reset();
        killed_ = false;
        for (Wire& wire : wires) {
            wire.handler = nullptr;
        }
        store.reset();
        store = checkpoint::Store::open(file.get()).value();
        for (unsigned kind = 0; kind < 64; ++kind) {
            if (store->found_count(static_cast<checkpoint::Kind>(kind)) != 0) {
                kinds_found.insert(kind);
            }
        }
    }
    /// A successor takes over, and its user claims what is in `open`.
    Result<> start() {
        kill();
        stack.emplace(timers, static_cast<sctp::Transport&>(*this), settings, store.get());
        return stack->restore().map([this] {
            sccp().set_user(this);
            sccp().set_peers({{msc, Domain::cs}, {sgsn, Domain::ps}});
            std::erase_if(open, [this](ConnectionRef connection) { return !sccp().claim(connection); });
        });
    }

    [[nodiscard]] SccpService& sccp() { return stack->sccp(); }
    /// For a link that accepts, the peer connects.
    void bring_up(std::uint16_t link) {
        Wire& wire = wires.at(link);
        if (wire.handler == nullptr && settings.links.at(link).accept) {
            wire = {sctp::AssociationId(++associations_), listener_, true};
        }
        if (wire.handler != nullptr && !std::exchange(wire.is_up, true)) {
            wire.handler->on_up(wire.association, {.port = link});
        }
    }
    void say(std::uint16_t link, ByteView message) {
        if (const Wire& wire = wires.at(link); wire.is_up) {
            wire.handler->on_message(wire.association, sctp::ppid::m3ua, message);
        }
    }
    void say(std::uint16_t link, PointCode from, const sccp::Message& message) {
        say(link,
            m3ua::Builder().add_transfer({from, ours, 0, encode(message)}, 0).message(m3ua::Type::data));
    }

    Timers timers{TimePoint(1h)};
    Settings settings;
    FileDescriptor file{memfd_create("checkpoint", MFD_CLOEXEC)};
    std::unique_ptr<checkpoint::Store> store;
    std::vector<Wire> wires;
    std::set<ConnectionRef> open;
    std::vector<std::string> trace;
    std::string sccp_sent;  ///< The type of each message, in hexadecimal
    std::set<unsigned> kinds_found;
    std::optional<Stack> stack;

private:
    template <typename... Values>
    void note(fmt::format_string<Values...> format, Values&&... values) {
        trace.push_back(fmt::format(format, std::forward<Values>(values)...));
    }
    Wire* wire_of(sctp::AssociationId id) {
        const auto found =
            std::find_if(wires.begin(), wires.end(), [&](const Wire& one) { return one.association == id; });
        return found != wires.end() ? &*found : nullptr;
    }

    [[nodiscard]] std::string_view name() const override { return "kept"; }
    Result<> listen(const sctp::Endpoint&, const sctp::Limits&, sctp::Handler& handler) override {
        listener_ = &handler;
        for (Wire& wire : wires) {
            wire.handler = wire.inbound ? listener_ : wire.handler;
        }
        return {};
    }
    Result<sctp::AssociationId> connect(const sctp::Endpoint&, const sctp::Endpoint& remote,
                                        const sctp::Limits&, sctp::Handler& handler) override {
        note("connect {}", remote.port);
        return (wires.at(remote.port) = {sctp::AssociationId(++associations_), &handler}).association;
    }
    void send(sctp::AssociationId id, std::uint32_t, std::uint16_t stream, ByteView octets) override {
        Wire* wire = wire_of(id);
        if (wire == nullptr) {
            return;
        }
        note("send {} {} {}", wire - wires.data(), stream, to_hex(octets));
        const m3ua::Message message = m3ua::decode(octets).value();
        if (const auto data = message.parameters.find(m3ua::Tag::protocol_data)) {
            append_word(sccp_sent, to_hex(data->subspan(m3ua::routing_label_size, 1)));
        } else if (message.type == m3ua::Type::asp_up || message.type == m3ua::Type::asp_active ||
                   message.type == m3ua::Type::register_request) {
            wire->unanswered = message.type;
        }
    }
    void set_reading(sctp::AssociationId, bool) override {}
    void close(sctp::AssociationId id) override {
        if (Wire* wire = wire_of(id); wire != nullptr && !killed_) {
            note("close {}", wire - wires.data());
            *wire = {};
        }
    }
    bool claim(sctp::AssociationId id, const sctp::Limits&, sctp::Handler& handler) override {
        Wire* wire = wire_of(id);
        return wire != nullptr && (wire->handler = &handler) != nullptr;
    }
    [[nodiscard]] bool exists(sctp::AssociationId id) const override {
        return std::any_of(wires.begin(), wires.end(),
                           [&](const Wire& one) { return one.association == id; });
    }
    [[nodiscard]] std::vector<sctp::Restored> restored(const sctp::Handler& handler) const override {
        std::vector<sctp::Restored> all;
        for (const Wire& wire : wires) {
            if (wire.handler == &handler) {
                all.push_back({wire.association});
            }
        }
        return all;
    }

    void on_connect_request(ConnectionRef connection, PointCode from, ByteView data) override {
        note("request {} {} {}", connection, from, to_hex(data));
        open.insert(connection);
    }
    void on_data(ConnectionRef connection, ByteView data) override {
        note("data {} {}", connection, to_hex(data));
    }
    void on_ended(ConnectionRef connection, EndReason reason) override {
        note("ended {} {}", connection, static_cast<int>(reason));
        open.erase(connection);
    }
    void on_unitdata(PointCode from, ByteView data) override { note("unitdata {} {}", from, to_hex(data)); }
    void on_returned(PointCode to, ByteView) override { note("returned {}", to); }
    void on_reachability_changed() override { note("reachability"); }
    void on_new_link() override { note("new link"); }

    sctp::Handler* listener_ = nullptr;
    std::uint64_t associations_ = 0;
    bool killed_ = false;
};

}  // namespace hnbgw::ss7::test
