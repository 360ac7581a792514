#pragma once

#include "dplane/worker/pipeline.hpp"

namespace hnbgw::dplane {

/// One poll-mode worker: it runs bursts to completion, and is quiescent between turns.
class alignas(64) Worker {
public:
    Worker(const WorkerGroup& group, unsigned index);
    ~Worker();

    /// The body of the worker's thread. Returns after `stop`.
    void run();
    /// From any thread.
    void stop();
    [[nodiscard]] bool has_ended() const { return ended_.load(); }
    /// Of `run`. It grows several times a second even without traffic.
    [[nodiscard]] const Counter& turns() const { return turns_; }

    /// Polls each port and queue once, and transmits all that results. Returns whether there was work.
    bool turn(TimePoint now);
    /// The same without the ports, for what other threads have left it once `run` has ended.
    bool drain(TimePoint now);

    [[nodiscard]] const Counters& counters() const { return context_.counters; }
    [[nodiscard]] const Context& context() const { return context_; }
    /// All but the core and the stalls.
    [[nodiscard]] WorkerReport report() const;

private:
    /// Returns how many frames other workers had left.
    std::size_t read_queues();
    void process_passed(Frames frames);

    Context context_;
    Pipeline pipeline_;
    unsigned index_;
    WorkerQueues& queues_;
    std::array<bool, max_ports> distributes_{};
    std::atomic<bool> stopping_{false};
    std::atomic<bool> ended_{false};
    std::uint64_t first_cycle_;
    Counter turns_;
    Counter packets_;
    Counter bursts_;
    Counter busy_cycles_;
};

}  // namespace hnbgw::dplane
