#pragma once

#include <rte_rcu_qsbr.h>

#include <atomic>
#include <memory>
#include <vector>

#include "shared/file_descriptor.hpp"

namespace hnbgw::dplane {

/// An eventfd by which workers wake the control thread.
class ControlDoorbell {
public:
    ControlDoorbell();

    [[nodiscard]] int descriptor() const { return event_.get(); }
    /// From any thread, after the news is published. One system call serves until the bell is answered.
    void ring();
    /// Before looking for the news, so that none is missed.
    void answer();

private:
    FileDescriptor event_;
    std::atomic<bool> rung_{false};
};

/// Grace periods, by DPDK's quiescent-state-based reclamation. A period has ended when every worker has
/// since its start reported that it holds nothing of the flow table, or is offline.
class Grace {
public:
    using Period = std::uint64_t;

    /// Workers start offline.
    Grace(unsigned workers, ControlDoorbell& bell);

    // For the control thread.

    [[nodiscard]] Period start();
    [[nodiscard]] bool has_ended(Period period) {
        return rte_rcu_qsbr_check(state_.get(), period, false) == 1;
    }
    /// Asks each worker to ring the bell at its next report. Check the period again afterwards.
    void request_ring();

    // For a worker.

    void go_online(unsigned worker) { rte_rcu_qsbr_thread_online(state_.get(), worker); }
    void go_offline(unsigned worker);
    void report_quiescent(unsigned worker) {
        rte_rcu_qsbr_quiescent(state_.get(), worker);
        if (requests_[worker].ring.load(std::memory_order_relaxed)) [[unlikely]] {
            report_and_ring(worker);
        }
    }

private:
    struct alignas(64) Request {
        std::atomic<bool> ring{false};
    };

    void report_and_ring(unsigned worker);

    std::unique_ptr<rte_rcu_qsbr, void (*)(rte_rcu_qsbr*)> state_;
    std::vector<Request> requests_;
    ControlDoorbell& bell_;
};

}  // namespace hnbgw::dplane
