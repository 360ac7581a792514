#include "dplane/ports/ethdev/ethdev_queue.hpp"

#include <rte_ethdev.h>

#include "dplane/ports/checksums.hpp"
#include "dplane/ports/vlan.hpp"

namespace hnbgw::dplane {

namespace {

/// The vector receive of Intel's drivers refills 32 descriptors a call, however many frames it returns.
unsigned receive_in_steps(const EthdevQueue::Address& from, Frames frames) {
    constexpr unsigned step = 32;
    unsigned count = 0;
    for (unsigned got = step; got == step && count < frames.size(); count += got) {
        got = rte_eth_rx_burst(from.device, from.queue, &frames[count],
                               std::min<unsigned>(step, frames.size() - count));
    }
    return count;
}

}  // namespace

std::deque<EthdevQueue> EthdevQueue::share_out(const Device& device, std::span<const Address> receive,
                                               std::span<const Address> transmit,
                                               const QueueAssignment& assignment, const Buffers& buffers) {
    std::deque<EthdevQueue> all;
    for (unsigned worker = 0; worker < assignment.workers; ++worker) {
        all.emplace_back(device, worker, transmit[assignment.first_queue(worker) % transmit.size()],
                         buffers.source(worker));
    }
    all[assignment.owner(0)].has_first_transmit_queue_ = true;
    for (unsigned queue = 0; queue < receive.size(); ++queue) {
        all[assignment.owner(queue)].receive_.push_back(receive[queue]);
    }
    return all;
}

unsigned EthdevQueue::receive(Frames frames, Counters& counters) {
    if (const QueueControl::Command command = device_.control.read(); command.serial != command_.serial)
        [[unlikely]] {
        follow(command, counters);
    }
    if (command_.closed) [[unlikely]] {
        return 0;
    }
    if (device_.speaks_lacp && has_first_transmit_queue_) {
        rte_eth_tx_burst(transmit_.device, transmit_.queue, frames.data(), 0);
    }
    const std::size_t queues = receive_.size();
    unsigned count = 0;
    for (std::size_t tried = 0; count == 0 && tried < queues; ++tried) {
        turn_ = turn_ + 1 == queues ? 0 : turn_ + 1;
        count = receive_in_steps(receive_[turn_], frames);
    }
    if (device_.fixup == Fixup::checksums) {
        for (rte_mbuf* frame : frames.first(count)) {
            const Octets octets = octets_of(frame);
            const bool tagged = octets.size() >= ethernet::header_size &&
                                read16(&octets[ethernet::type_at]) == vlan_ethertype;
            finish_checksum(octets.subspan(tagged ? vlan_tag_size : 0));
        }
    } else if (device_.fixup == Fixup::chains) {
        return gather_chains(frames.first(count), counters);
    }
    return count;
}

void EthdevQueue::follow(QueueControl::Command command, Counters& counters) {
    command_ = command;
    device_.control.acknowledge(worker_, command);
    if (!command.announce || !has_first_transmit_queue_) {
        return;
    }
    for (const Bytes& announcement : device_.control.announcements) {
        if (rte_mbuf* frame = source_.copy(announcement)) {
            counters.generated.add();
            transmit({&frame, 1}) == 1 ? counters.sent.add() : counters.count(Drop::transmit_failed);
        }
    }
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
    for (unsigned refusals = 0; !command_.closed && sent < frames.size() && refusals < 2;) {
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
