#include "dplane/worker/context.hpp"

#include "dplane/checkpoint/call_state.hpp"
#include "dplane/wire/gtpu.hpp"

namespace hnbgw::dplane {

Context::Context(const WorkerGroup& group, unsigned index)
    : group(group),
      table(group.table),
      endpoints(group.endpoints),
      io(group.members[index].io),
      worker_id(index + 1),
      queues_(*group.members[index].queues),
      identification_range_(0x10000 / group.members.size()) {
    if (table.snapshots()) {
        snapshot_writer_.octets(Bytes(CallSnapshots::longest_record));  // So that the worker never allocates
    }
}

std::optional<Payload> Context::generate(ByteView octets) {
    counters.generated.add();
    rte_mbuf* const frame = io.allocate(longest_headers + octets.size());
    if (frame == nullptr) {
        counters.count(Drop::no_buffer);
        return std::nullopt;
    }
    const Octets room(rte_pktmbuf_mtod(frame, std::uint8_t*) + longest_headers, octets.size());
    std::copy(octets.begin(), octets.end(), room.begin());
    return Payload{frame, room};
}

void Context::put_headers(const Payload& payload, const UdpHeaders& headers) {
    const Octets octets = prepend_headers(payload.octets, headers, take_identifications(1));
    payload.frame->data_off = octets.data() - static_cast<std::uint8_t*>(payload.frame->buf_addr);
    payload.frame->pkt_len = payload.frame->data_len = octets.size();
}

void Context::send(const Payload& payload, const UdpHeaders& headers, NextHopId hop) {
    put_headers(payload, headers);
    if (capturing_) {
        tap(payload.frame, CaptureQueue::Point::sent);
    }
    io.send_with_checksums(hop, payload.frame);
}

void Context::send_back(const Payload& payload, const UdpHeaders& headers, const ReturnPath& path) {
    frame_as_received({.payload = payload, .headers = headers, .path = path});
    if (capturing_) {
        tap(payload.frame, CaptureQueue::Point::sent);
    }
    io.send_back(path.port, payload.frame);
}

void Context::frame_as_received(const Datagram& datagram) {
    put_headers(datagram.payload, datagram.headers);
    store(rte_pktmbuf_mtod(datagram.payload.frame, std::uint8_t*) + ethernet::source_at, datagram.path.mac);
}

void Context::drop(rte_mbuf* frame, Drop reason) {
    if (capturing_ || queues_.taps_drops.load(std::memory_order_relaxed)) {
        tap(frame, CaptureQueue::Point::received, reason);
    }
    counters.count(reason);
    rte_pktmbuf_free(frame);
}

void Context::consume(rte_mbuf* frame, Consumed kind) {
    counters.count(kind);
    rte_pktmbuf_free(frame);
}

WorkerId Context::steer(PortIndex port, std::uint16_t udp_port, ByteView payload) const {
    const SoftwareSteering steers = group.software_steering[port];
    if (steers.tunnels && udp_port == gtpu::port && payload.size() >= gtpu::teid_at + sizeof(std::uint32_t)) {
        return 1 + worker_of_teid(read32(&payload[gtpu::teid_at]), group.members.size());
    }
    if (steers.calls && udp_port != gtpu::port && table.rtp_ports().contains(udp_port)) {
        return 1 + worker_of_rtp_port(udp_port, group.members.size());
    }
    return worker_id;
}

void Context::pass_unchecked_to(WorkerId owner, PortIndex port, rte_mbuf* frame) {
    frame->port = port;
    if (!group.members[owner - 1].queues->frames[worker_id - 1].push(frame)) {
        drop(frame, Drop::worker_queue_full);
        return;
    }
    counters.held.add();
    passed_on.add();
    receivers_.set(owner - 1);
    has_passed_ = true;
}

void Context::notify_receivers() {
    for (std::size_t index = 0; index < group.members.size(); ++index) {
        if (receivers_.test(index)) {
            group.members[index].notify();
        }
    }
    receivers_.reset();
    has_passed_ = false;
}

void Context::tap(const rte_mbuf* frame, CaptureQueue::Point point, std::optional<Drop> dropped) {
    if (!queues_.tap.copy({rte_pktmbuf_mtod(frame, const std::uint8_t*), frame->data_len}, point, dropped)) {
        counters.count(Notice::capture_queue_full);
    }
}

void Context::save_call(const FlowRecord& record) {
    if (table.snapshots()) {
        save_call_state(table, record, snapshot_writer_);
    }
}

void Context::report(const Event& event) {
    if (queues_.events.push(event)) {
        group.bell.ring();
    } else {
        counters.count(Notice::event_queue_full);
    }
}

}  // namespace hnbgw::dplane
