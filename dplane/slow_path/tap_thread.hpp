#pragma once

#include <atomic>
#include <deque>
#include <thread>
#include <vector>

#include "dplane/runtime/buffers.hpp"
#include "dplane/runtime/doorbell.hpp"
#include "dplane/slow_path/kernel_queue.hpp"

namespace hnbgw::dplane {

/// Moves frames between the workers and the TAP interfaces. The kernel's stack runs inside each write, so
/// neither a worker nor the control thread can afford to do this.
class TapThread {
public:
    struct Tap {
        PortIndex port = 0;
        int descriptor = -1;
        /// False where the kernel sends on another interface.
        bool carries_output = true;
    };

    /// The first worker, whose doorbell this is, sends what the kernel has to say.
    TapThread(std::vector<Tap> taps, unsigned workers, const FrameSource& source, Doorbell& first_worker);
    ~TapThread() { stop(); }

    /// Ends the thread once it has written all that the workers have queued.
    void stop();

    [[nodiscard]] KernelQueue& queue_from(unsigned worker) { return from_workers_[worker]; }
    [[nodiscard]] Doorbell& doorbell() { return doorbell_; }
    [[nodiscard]] FrameRing& to_first_worker() { return to_first_worker_; }
    [[nodiscard]] const Counters& counters() const { return counters_; }

private:
    void run();
    bool write_to_kernel(KernelQueue& queue);
    void read_from_kernel(const Tap& tap);

    std::vector<Tap> taps_;
    std::array<int, max_ports> descriptors_{};
    const FrameSource& source_;
    Doorbell& first_worker_;
    std::deque<KernelQueue> from_workers_;
    FrameRing to_first_worker_;
    Doorbell doorbell_;
    Counters counters_;
    Bytes scratch_ = Bytes(longest_datagram);
    std::atomic<bool> stopping_{false};
    std::thread thread_;
};

}  // namespace hnbgw::dplane
