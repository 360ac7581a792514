// A successor of the SCTP transport that finds its records and its journal damaged.

#include <sys/socket.h>

#include <set>

#include "cplane/sctp/socket_transport.hpp"
#include "tests/fuzz/harness/target.hpp"
#include "tests/fuzz/links/damaged_store.hpp"

namespace hnbgw::fuzz {
namespace {

/// Reads what the script says, and has room for one message in each call, or for none.
class KeptScriptedSocket final : public sctp::KeptSocket {
public:
    explicit KeptScriptedSocket(Input& script) : script_(script) {}

    sctp::Received read(std::span<std::uint8_t> /*buffer*/) override { broken("every read is journalled"); }
    sctp::Written write(std::uint32_t /*ppid*/, std::uint16_t /*stream*/, ByteView /*message*/) override {
        broken("every write is journalled");
    }
    [[nodiscard]] sctp::Endpoint peer() const override {
        return {{IpAddress::parse("192.0.2.1").value()}, 1};
    }
    [[nodiscard]] std::uint16_t outbound_streams() const override { return 2; }
    void shut_down() override {}
    void abort_on_close() override {}
    [[nodiscard]] int descriptor() const override { return 1; }

    sctp::Received read_into(mmsghdr& header) override {
        const std::uint8_t step = script_.octet();
        header.msg_hdr.msg_flags = step % 8;
        header.msg_len = step / 8;
        return step < 8 ? sctp::Received() : interpret(step % 8, {}, Bytes(step / 8));
    }
    [[nodiscard]] sctp::Received interpret(int flags, ByteView /*control*/, ByteView octets) const override {
        using Kind = sctp::Received::Kind;
        constexpr std::array kinds{Kind::data, Kind::data, Kind::data,    Kind::data,
                                   Kind::up,   Kind::up,   Kind::restart, Kind::ended};
        return {kinds.at(static_cast<unsigned>(flags) % kinds.size()), octets.size(), flags != 0};
    }
    sctp::Written write_batch(std::span<const sctp::Message> messages, std::span<mmsghdr> headers) override {
        require(!messages[0].octets.empty() && !to_hex(messages[0].octets).empty(), "no message is empty");
        headers[0].msg_len = script_.octet() % 2;
        return headers[0].msg_len != 0 ? sctp::Written::done : sctp::Written::blocked;
    }

private:
    Input& script_;
};

struct KeptScriptedStack final : sctp::SocketFactory {
    KeptScriptedStack(Input& played, checkpoint::Store& used) : script(played), records(used) {}

    [[nodiscard]] std::string_view name() const override { return "fuzz"; }
    [[nodiscard]] std::size_t capacity() const override { return 100; }
    [[nodiscard]] sctp::Counters counters() const override { return {}; }
    [[nodiscard]] checkpoint::Store* store() const override { return &records; }
    Result<> listen(const sctp::Endpoint& /*local*/, Acceptor acceptor) override {
        acceptor(reopen(1));
        acceptor(reopen(1));
        return {};
    }
    Result<std::unique_ptr<sctp::Socket>> connect(const sctp::Endpoint& /*local*/,
                                                  const sctp::Endpoint& /*remote*/) override {
        return fail("it only listens");
    }
    std::unique_ptr<sctp::KeptSocket> reopen(int descriptor) override {
        return descriptor == 1 ? std::make_unique<KeptScriptedSocket>(script) : nullptr;
    }

    Input& script;
    checkpoint::Store& records;
};

/// One process. It echoes each message, and closes after one of three octets.
class EchoingProcess final : public sctp::Handler {
public:
    EchoingProcess(Input& script, checkpoint::Store& store)
        : store_(store), transport_(loop_, std::make_unique<KeptScriptedStack>(script, store)) {}

    [[nodiscard]] bool start() {
        if (!transport_.restore({}) || !transport_.listen({.port = 1}, {.max_message = 60}, *this)) {
            return false;
        }
        for (const sctp::Restored& restored : transport_.restored(*this)) {
            open_.insert(restored.association);
        }
        return true;
    }
    void turn(bool commits) {
        loop_.run_once(0s);
        if (commits) {
            transport_.save();
            store_.commit();
            transport_.send_committed();
        }
    }
    void end_all() {
        for (const sctp::AssociationId association : std::exchange(open_, {})) {
            transport_.abort(association);
        }
        loop_.timers().advance(1min);
        turn(true);
        require(transport_.association_count() == 0, "every association can be ended");
    }

    void on_up(sctp::AssociationId association, const sctp::Endpoint& /*peer*/) override {
        require(open_.insert(association).second, "an identifier is not used twice");
    }
    void on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView message) override {
        require(open_.contains(association), "messages come only on associations that are up");
        transport_.send(association, ppid, message.size(), message);
        if (message.size() == 3) {
            transport_.close(association);
        }
    }
    void on_oversized(sctp::AssociationId /*association*/, std::uint32_t /*ppid*/) override {}
    void on_restart(sctp::AssociationId /*association*/, const sctp::Endpoint& /*peer*/) override {}
    void on_down(sctp::AssociationId association, std::string_view /*reason*/) override {
        open_.erase(association);
    }

private:
    checkpoint::Store& store_;
    EventLoop loop_;
    sctp::SocketTransport transport_;
    std::set<sctp::AssociationId> open_;
};

void check_sctp_records(ByteView input) {
    Input script(input);
    DamagedStore store;
    {
        EchoingProcess first(script, store.get());
        require(first.start(), "an empty store is restored");
        for (const bool commits : {true, true, true, false}) {
            first.turn(commits);
        }
    }
    bool damaged = store.reopen(script, checkpoint::Kind::sctp_transport, checkpoint::Kind::sctp_output);
    const int journal = store.get().descriptors().unclaimed().at(0);
    for (unsigned changes = script.below(4); changes > 0; --changes) {
        const std::uint8_t octet = script.octet();
        damaged |= pwrite(journal, &octet, 1, script.below(2600)) == 1;
    }
    EchoingProcess second(script, store.get());
    if (!second.start()) {
        return require(damaged, "what is sound is restored");
    }
    for (int turns = 0; turns < 3; ++turns) {
        second.turn(true);
    }
    second.end_all();
    require(store.get().record_count() == 2, "only the transport's and the journal's records are left");
}

const Registration sctp_records_target(
    {.name = "checkpoint/sctp",
     .run = check_sctp_records,
     .seeds =
         [] {
             const Bytes turns{41, 49, 40, 0, 57, 25, 0, 1, 0, 0, 0, 0, 0, 0};
             std::vector<Bytes> seeds;
             for (std::uint8_t record = 0; record < 6; ++record) {
                 append_step(seeds.emplace_back(turns), {1, record, 0, record, 1, 1, 2, 0}, turns);
                 append_step(seeds.emplace_back(turns), {0, 1, record, 8, 40}, turns);
             }
             return seeds;
         },
     .longest_input = 200,
     .short_runs = 200});

}  // namespace
}  // namespace hnbgw::fuzz
