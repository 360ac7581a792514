#include "dplane/ports/ethdev/ethdev_queue.hpp"

#include <rte_ethdev.h>

#include "dplane/ports/checksums.hpp"
#include "dplane/ports/vlan.hpp"
#include "shared/log.hpp"

namespace hnbgw::dplane {

std::deque<EthdevQueue> EthdevQueue::share_out(const DeviceName& device, Mending mending,
                                               std::span<const Address> receive,
                                               std::span<const Address> transmit,
                                               const QueueAssignment& assignment, const Buffers& buffers) {
    if (receive.size() < assignment.workers) {
        log::warning("only {} of the {} workers receive from {}: it has no more queues", receive.size(),
                     assignment.workers, device.name);
    }
    std::deque<EthdevQueue> all;
    for (unsigned worker = 0; worker < assignment.workers; ++worker) {
        all.emplace_back(mending, transmit[assignment.first_queue(worker) % transmit.size()],
                         buffers.source(worker));
    }
    for (unsigned queue = 0; queue < receive.size(); ++queue) {
        all[assignment.owner(queue)].receive_.push_back(receive[queue]);
    }
    return all;
}

unsigned EthdevQueue::receive(Frames frames, Counters& counters) {
    const std::size_t queues = receive_.size();
    unsigned count = 0;
    for (std::size_t tried = 0; count == 0 && tried < queues; ++tried) {
        turn_ = turn_ + 1 == queues ? 0 : turn_ + 1;
        count = rte_eth_rx_burst(receive_[turn_].device, receive_[turn_].queue, frames.data(), frames.size());
    }
    if (mending_ == Mending::checksums) {
        for (rte_mbuf* frame : frames.first(count)) {
            const Octets octets = octets_of(frame);
            const bool tagged = octets.size() >= ethernet::header_size &&
                                read16(&octets[ethernet::type_at]) == vlan_ethertype;
            finish_checksum(octets.subspan(tagged ? vlan_tag_size : 0));
        }
    } else if (mending_ == Mending::chains) {
        return gather_chains(frames.first(count), counters);
    }
    return count;
}

unsigned EthdevQueue::gather_chains(Frames frames, Counters& counters) const {
    unsigned kept = 0;
    for (rte_mbuf* frame : frames) {
        if (frame->nb_segs > 1) [[unlikely]] {
            const bool fits = frame->pkt_len <= longest_datagram;
            frame = source_.gather(frame);
            if (frame == nullptr) {
                counters.received.add();
                counters.count(fits ? Drop::no_buffer : Drop::too_big);
                continue;
            }
        }
        frames[kept++] = frame;
    }
    return kept;
}

unsigned EthdevQueue::transmit(Frames frames) {
    // Some drivers take only part of a burst at a time, or free their ring only when asked again.
    unsigned sent = 0;
    for (unsigned refusals = 0; sent < frames.size() && refusals < 2;) {
        const unsigned taken =
            rte_eth_tx_burst(transmit_.device, transmit_.queue, &frames[sent], frames.size() - sent);
        sent += taken;
        refusals += taken == 0 ? 1 : 0;
    }
    if (sent < frames.size()) [[unlikely]] {
        rte_pktmbuf_free_bulk(&frames[sent], frames.size() - sent);
    }
    return sent;
}

bool EthdevQueue::prepare(rte_mbuf* frame) {
    return rte_eth_tx_prepare(transmit_.device, transmit_.queue, &frame, 1) == 1;
}

bool EthdevQueue::add_wake_descriptors(std::vector<int>& descriptors) const {
    for (const Address& queue : receive_) {
        if (queue.wake_descriptor < 0) {
            return false;
        }
        descriptors.push_back(queue.wake_descriptor);
    }
    return true;
}

}  // namespace hnbgw::dplane
