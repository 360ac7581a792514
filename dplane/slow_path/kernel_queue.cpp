#include "dplane/slow_path/kernel_queue.hpp"

namespace hnbgw::dplane {

bool KernelQueue::push(QueuedFrame queued, HostFrame::Kind kind, Sender sender) {
    constexpr unsigned share_when_congested = 32;
    Lane& lane = lanes_[static_cast<std::size_t>(kind)];
    const std::size_t room = lane.frames.write_available();
    if (!sender.known && room <= frame_ring_capacity / 4) {
        return false;
    }
    const bool congested = room < frame_ring_capacity / 2;
    if (congested && !lane.congested) {
        lane.admitted = {};
    }
    lane.congested = congested;
    if (congested) {
        std::uint8_t& admitted = lane.admitted[sender.hash % lane.admitted.size()];
        if (admitted == share_when_congested) {
            return false;
        }
        ++admitted;
    }
    return lane.frames.push(queued);
}

std::size_t KernelQueue::pop(std::span<QueuedFrame> batch) {
    std::size_t count = 0;
    for (Lane& lane : lanes_) {
        count += lane.frames.pop(&batch[count], batch.size() / lanes_.size());
    }
    return count;
}

}  // namespace hnbgw::dplane
