// A server is killed again and again, while its clients count on every message.
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <atomic>
#include <csignal>
#include <random>

#include "shared/checkpoint/archive.hpp"
#include "tests/cplane/sctp/restart_fixture.hpp"

namespace hnbgw::sctp::test {
namespace {

constexpr unsigned wanted_kills = 120;
constexpr int highest_descriptor = 1000;
constexpr Limits generous{.max_message = 128 << 10, .max_queued = 16 << 20, .message_time = 1h};

/// Shared by all processes.
struct Progress {
    std::atomic<unsigned> turns;
    std::atomic<unsigned> kills;
    std::atomic<unsigned> replayed;
    std::atomic<unsigned> accepted_again;
    std::atomic<bool> failed;
};

/// Now and then longer than one read.
Bytes numbered(std::uint32_t number) {
    Bytes message;
    append_big_endian(message, number, 4);
    message.resize(number % 101 == 100 ? 70'000 : 4 + number % 61, number);
    return message;
}

/// Answers each message with how many came before it, which it keeps in the store.
class CountingServer final : public Handler {
public:
    explicit CountingServer(Life& life) : life_(life) {
        insist(life.store->restore(checkpoint::Kind::cell, [this](checkpoint::Slot slot, ByteView record) {
            AssociationId id;
            Count count{.slot = slot};
            checkpoint::Reader{record}(id, count.messages);
            counts_[id] = count;
            return Result<>();
        }));
    }

    void on_up(AssociationId id, const Endpoint& /*peer*/) override { counts_[id].messages = 0; }
    void on_message(AssociationId id, std::uint32_t ppid, ByteView message) override {
        Count& count = counts_[id];
        Bytes answer;
        append_big_endian(answer, to_bytes(message) == numbered(count.messages) ? count.messages : UINT32_MAX,
                          4);
        answer.resize(count.messages % 7 == 0 ? 5000 : 20);
        life_.transport->send(id, ppid, 0, answer);
        life_.store->put(count.slot, checkpoint::Kind::cell,
                         checkpoint::Writer()(id, ++count.messages).record());
    }
    void on_oversized(AssociationId /*id*/, std::uint32_t /*ppid*/) override {}
    void on_restart(AssociationId /*id*/, const Endpoint& /*peer*/) override {}
    void on_down(AssociationId id, std::string_view /*reason*/) override {
        life_.store->erase(counts_[id].slot);
    }

private:
    struct Count {
        std::uint32_t messages = 0;
        checkpoint::Slot slot;
    };

    Life& life_;
    std::map<AssociationId, Count> counts_;
};

/// `only_starts` stops short of the first turn, as a second death on one message would rightly drop it.
[[noreturn]] void serve_until_killed(int file, const Endpoint& local, Progress& progress, bool only_starts) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    auto store = checkpoint::Store::open(file).value();
    const std::vector<int> listed = store->descriptors().unclaimed();
    Predecessor predecessor;
    for (int number = STDERR_FILENO + 1; number < highest_descriptor; ++number) {
        if (number != file && !std::binary_search(listed.begin(), listed.end(), number)) {
            FileDescriptor unlisted(number);
            if (is_live_association(number)) {
                predecessor.unlisted_associations.push_back(std::move(unlisted));
            }
        }
    }
    progress.accepted_again += only_starts ? 0 : predecessor.unlisted_associations.size();
    Life life(std::move(store), std::move(predecessor));
    CountingServer server(life);
    insist(life.transport->listen(local, generous, server));
    life.end_turn();
    if (only_starts) {
        pause();  // Until it is killed
    }
    for (bool first = true;; first = false) {
        life.loop.run_once(1ms);
        life.end_turn();
        progress.replayed += first ? life.transport->counters().messages_replayed : 0;
        ++progress.turns;
    }
}

/// Shares its descriptors with each server, and leaves the last one alive.
[[noreturn]] void supervise(int file, const Endpoint& local, Progress& progress) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    std::mt19937 random(1);
    for (unsigned lives = 0;; ++lives) {
        const bool only_starts = lives % 5 == 2 && lives < wanted_kills;
        const unsigned turns = progress.turns;
        const auto server = static_cast<pid_t>(syscall(SYS_clone, CLONE_FILES | SIGCHLD, 0, 0, 0, 0));
        if (server == 0) {
            try {
                serve_until_killed(file, local, progress, only_starts);
            } catch (const std::exception& error) {
                fmt::print(stderr, "{}\n", error.what());
                _exit(1);
            }
        }
        int status = 0;
        pid_t ended = 0;
        while (!only_starts && (progress.turns == turns || lives == wanted_kills) && ended == 0) {
            usleep(lives == wanted_kills ? 10'000 : 300);
            ended = waitpid(server, &status, WNOHANG);
        }
        usleep(random() % 4000);
        if (server < 0 || ended != 0 || kill(server, SIGKILL) != 0 || waitpid(server, &status, 0) != server ||
            !WIFSIGNALED(status) || WTERMSIG(status) != SIGKILL) {
            progress.failed = true;
            _exit(1);
        }
        ++progress.kills;
    }
}

/// Each association sends a run of messages and closes, and another takes its place.
struct CountingClients final : Handler {
    struct Run {
        std::uint32_t length = 0;
        std::uint32_t sent = 0;
        std::uint32_t answered = 0;
    };

    explicit CountingClients(Transport& used) : transport(used) {}

    void on_up(AssociationId id, const Endpoint& /*peer*/) override {
        for (int window = 0; window < 300; ++window) {
            send_next(id);
        }
    }
    void on_message(AssociationId id, std::uint32_t /*ppid*/, ByteView answer) override {
        Run& run = runs.at(id);
        EXPECT_EQ(read_big_endian(answer.first(4)), run.answered++);
        ++answers;
        send_next(id);
        if (run.answered == run.length) {
            transport.close(id);
            runs.erase(id);
        }
    }
    void on_oversized(AssociationId /*id*/, std::uint32_t /*ppid*/) override { ADD_FAILURE(); }
    void on_restart(AssociationId /*id*/, const Endpoint& /*peer*/) override { ADD_FAILURE(); }
    void on_down(AssociationId id, std::string_view reason) override {
        ADD_FAILURE() << id.value << ": " << reason;
    }

    void send_next(AssociationId id) {
        if (Run& run = runs.at(id); run.sent < run.length) {
            transport.send(id, ppid::rua, 0, numbered(run.sent++));
        }
    }

    Transport& transport;
    std::map<AssociationId, Run> runs;
    std::size_t answers = 0;
};

TEST_F(Restart, NoKillLosesOrRepeatsAMessage) {
    void* shared = mmap(nullptr, sizeof(Progress), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    Progress& progress = *new (shared) Progress();
    const pid_t supervisor = fork();
    ASSERT_GE(supervisor, 0);
    if (supervisor == 0) {
        close_range(STDERR_FILENO + 1, ~0U, 0);
        supervise(memfd_create("checkpoint", 0), iuh, progress);
    }
    CountingClients clients(*client);
    EXPECT_TRUE(run_until([&] { return progress.turns > 0 || progress.failed; }));
    unsigned opened = 0;
    EXPECT_TRUE(run_until([&] {
        while (clients.runs.size() < 4 && (progress.kills < wanted_kills || opened < 8)) {
            const AssociationId id = client->connect({}, iuh, generous, clients).value();
            clients.runs[id].length = ++opened % 8 == 0 ? 500 : 3;
        }
        return clients.runs.empty() || progress.failed || HasFailure();
    }));
    EXPECT_FALSE(progress.failed);
    kill(supervisor, SIGKILL);
    waitpid(supervisor, nullptr, 0);
    client.reset();
    fmt::print(
        "{} kills, {} answers on {} associations; {} messages replayed, {} associations accepted again\n",
        progress.kills.load(), clients.answers, opened, progress.replayed.load(),
        progress.accepted_again.load());
}

}  // namespace
}  // namespace hnbgw::sctp::test
