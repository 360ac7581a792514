#pragma once

#include <sys/mman.h>

#include "shared/checkpoint/descriptors.hpp"
#include "tests/cplane/sctp/fixture.hpp"
#include "tests/sctp_shim/sctp_shim.hpp"

namespace hnbgw::sctp::test {

/// The other tests are for the real stacks.
inline const bool shim_is_off = (sctp_shim::set_enabled(false), true);

/// Throws, and so also works in a forked process.
inline void insist(const Result<>& outcome) {
    if (!outcome) {
        throw std::runtime_error(outcome.error().message);
    }
}

/// A transport with a store, as one process has it. Destroying it does what a kill does.
struct Life {
    explicit Life(int file, Predecessor predecessor = {}, const Settings& settings = {})
        : Life(checkpoint::Store::open(file).value(), std::move(predecessor), settings) {}
    Life(std::unique_ptr<checkpoint::Store> opened, Predecessor predecessor, const Settings& settings = {})
        : store(std::move(opened)), transport(open_transport(loop, settings, store.get()).value()) {
        insist(transport->restore(std::move(predecessor)));
    }

    void commit() const {
        transport->save();
        store->commit();
    }
    void end_turn() const {
        commit();
        transport->send_committed();
        store->descriptors().close_released();
    }

    EventLoop loop;
    std::unique_ptr<checkpoint::Store> store;
    std::unique_ptr<Transport> transport;
};

/// Over the kernel's SCTP if there is one, and otherwise over the stand-in.
class Restart : public testing::Test {
protected:
    void SetUp() override {
        if (unshare(CLONE_NEWNET) != 0) {
            GTEST_SKIP() << "a network namespace needs root; try unshare -r";
        }
        ip("link set lo up");
        sctp_shim::set_enabled(!kernel_has_sctp());
        client = open_transport(loop, {}).value();
    }
    void TearDown() override {
        life.reset();
        client.reset();
        sctp_shim::set_enabled(false);
    }

    void start(const Limits& limits = {}, const Endpoint& local = iuh, Predecessor predecessor = {}) {
        life.reset();
        at_server = {};
        life.emplace(file.get(), std::move(predecessor));
        ASSERT_TRUE(life->transport->listen(local, limits, at_server));
        life->store->descriptors().release_unclaimed();
        life->end_turn();
    }

    /// The server's turns end as they should if `commits`.
    [[nodiscard]] bool run_until(const std::function<bool()>& condition, bool commits = true) {
        const TimePoint deadline = Clock::now() + 5min;
        while (!condition() && Clock::now() < deadline) {
            loop.run_once(1ms);
            if (life) {
                life->loop.run_once(0s);
            }
            if (life && commits) {
                life->end_turn();
            }
        }
        return condition();
    }

    struct Ends {
        AssociationId near;  ///< The server's
        AssociationId far;
    };
    Ends associate() {
        const std::size_t before = at_server.peers.size();
        const AssociationId far = client->connect({}, iuh, {.max_queued = 8 << 20}, at_client).value();
        EXPECT_TRUE(
            run_until([&] { return at_client.peers.contains(far) && at_server.peers.size() > before; }));
        return {at_server.last, far};
    }

    /// The first octet of each.
    static Bytes heads(const Recorder& recorder) {
        Bytes first;
        first.reserve(recorder.messages.size());
        for (const Recorder::Message& message : recorder.messages) {
            first.push_back(message.octets.at(0));
        }
        return first;
    }

    static inline const Endpoint iuh = at({"127.0.0.1"}, 29169);

    FileDescriptor file{memfd_create("checkpoint", MFD_CLOEXEC)};
    EventLoop loop;
    Recorder at_server;
    Recorder at_client;
    std::unique_ptr<Transport> client;
    std::optional<Life> life;
};

}  // namespace hnbgw::sctp::test
