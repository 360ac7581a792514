#include "dplane/slow_path/tap_thread.hpp"

#include "dplane/runtime/eal.hpp"

namespace hnbgw::dplane {

TapThread::TapThread(std::vector<Tap> taps, unsigned workers, const FrameSource& source,
                     Doorbell& first_worker)
    : taps_(std::move(taps)), source_(source), first_worker_(first_worker), from_workers_(workers) {
    for (const Tap& tap : taps_) {
        descriptors_[tap.port] = tap.descriptor;
    }
    const SignalsBlocked signals;
    thread_ = std::thread([this] { run(); });
}

void TapThread::stop() {
    stopping_ = true;
    doorbell_.ring();
    if (thread_.joinable()) {
        thread_.join();
    }
}

void TapThread::run() {
    pthread_setname_np(pthread_self(), "hnbgw-tap");
    std::vector<pollfd> watched{doorbell_.descriptor()};
    for (const Tap& tap : taps_) {
        watched.push_back({.fd = tap.descriptor, .events = POLLIN});
    }
    for (doorbell_.answer(); !stopping_; doorbell_.answer()) {
        bool busy = false;
        for (KernelQueue& queue : from_workers_) {
            busy = write_to_kernel(queue) || busy;
        }
        if (to_first_worker_.write_available() == 0) {
            // The kernel queues its frames until the worker has caught up.
            doorbell_.wait({watched.data(), 1}, busy ? 0us : 200us);
            continue;
        }
        doorbell_.wait(watched, busy ? 0s : 1h);
        for (std::size_t i = 0; i < taps_.size(); ++i) {
            pollfd& tap = watched[i + 1];
            if ((tap.revents & POLLIN) != 0) {
                read_from_kernel(taps_[i]);
            } else if (tap.revents != 0 && read(tap.fd, nullptr, 0) < 0 && errno == EBADFD) {
                tap.fd = -1;  // Somebody has deleted the interface
            }
        }
    }
    for (KernelQueue& queue : from_workers_) {
        while (write_to_kernel(queue)) {
        }
    }
}

bool TapThread::write_to_kernel(KernelQueue& queue) {
    std::array<QueuedFrame, max_burst> batch;
    const std::size_t count = queue.pop(batch);
    for (const QueuedFrame& queued : std::span(batch).first(count)) {
        const Octets frame = octets_of(queued.frame);
        if (write(descriptors_[queued.port], frame.data(), frame.size()) >= 0) {
            counters_.count(Consumed::to_kernel);
        } else {
            counters_.count(Drop::not_for_us);
        }
        counters_.held.subtract();
        rte_pktmbuf_free(queued.frame);
    }
    return count > 0;
}

void TapThread::read_from_kernel(const Tap& tap) {
    // As many as a round writes, or answers to a flood would fill the kernel's queue and crowd SCTP out.
    const std::size_t most = max_burst * from_workers_.size();
    for (std::size_t i = 0; i < most && to_first_worker_.write_available() > 0; ++i) {
        const ssize_t size = read(tap.descriptor, scratch_.data(), scratch_.size());
        if (size <= 0) {
            break;
        }
        if (!tap.carries_output) {
            continue;
        }
        counters_.generated.add();
        if (rte_mbuf* frame = source_.copy(ByteView(scratch_).first(size))) {
            counters_.held.add();
            to_first_worker_.push({frame, tap.port});
        } else {
            counters_.count(Drop::no_buffer);
        }
    }
    first_worker_.ring();
}

}  // namespace hnbgw::dplane
