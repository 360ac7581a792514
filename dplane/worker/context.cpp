#include "dplane/worker/context.hpp"

#include "dplane/wire/gtpu.hpp"

namespace hnbgw::dplane {

Context::Context(const Crew& crew, unsigned index)
    : crew(crew),
      table(crew.table),
      endpoints(crew.endpoints),
      io(crew.members[index].io),
      mark(index + 1),
      queues_(*crew.members[index].queues),
      identification_range_(0x10000 / crew.members.size()) {}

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
        tap(payload.frame, Tap::Point::sent);
    }
    io.send_with_checksums(hop, payload.frame);
}

void Context::send_back(const Payload& payload, const UdpHeaders& headers, const ReturnPath& path) {
    frame_as_received({.payload = payload, .headers = headers, .path = path});
    if (capturing_) {
        tap(payload.frame, Tap::Point::sent);
    }
    io.send_back(path.port, payload.frame);
}

void Context::frame_as_received(const Datagram& datagram) {
    put_headers(datagram.payload, datagram.headers);
    store(rte_pktmbuf_mtod(datagram.payload.frame, std::uint8_t*) + ethernet::source_at, datagram.path.mac);
}

void Context::drop(rte_mbuf* frame, Drop reason) {
    if (capturing_ || queues_.taps_drops.load(std::memory_order_relaxed)) {
        tap(frame, Tap::Point::received, reason);
    }
    counters.count(reason);
    rte_pktmbuf_free(frame);
}

void Context::consume(rte_mbuf* frame, Consumed kind) {
    counters.count(kind);
    rte_pktmbuf_free(frame);
}

WorkerMark Context::steer(PortIndex port, std::uint16_t udp_port, ByteView payload) const {
    const SoftwareSteering steers = crew.software_steering[port];
    if (steers.tunnels && udp_port == gtpu::port && payload.size() >= gtpu::teid_at + sizeof(std::uint32_t)) {
        return 1 + worker_of_teid(read32(&payload[gtpu::teid_at]), crew.members.size());
    }
    if (steers.calls && udp_port != gtpu::port && table.rtp_ports().contains(udp_port)) {
        return 1 + worker_of_rtp_port(udp_port, crew.members.size());
    }
    return mark;
}

void Context::pass_unchecked_to(WorkerMark owner, PortIndex port, rte_mbuf* frame) {
    frame->port = port;
    if (!crew.members[owner - 1].queues->frames[mark - 1].push(frame)) {
        drop(frame, Drop::worker_queue_full);
        return;
    }
    counters.held.add();
    passed_on.add();
    receivers_.set(owner - 1);
    has_passed_ = true;
}

void Context::notify_receivers() {
    for (std::size_t index = 0; index < crew.members.size(); ++index) {
        if (receivers_.test(index)) {
            crew.members[index].notify();
        }
    }
    receivers_.reset();
    has_passed_ = false;
}

void Context::tap(const rte_mbuf* frame, Tap::Point point, std::optional<Drop> dropped) {
    if (!queues_.tap.copy({rte_pktmbuf_mtod(frame, const std::uint8_t*), frame->data_len}, point, dropped)) {
        counters.count(Notice::capture_queue_full);
    }
}

void Context::report(const Event& event) {
    if (queues_.events.push(event)) {
        crew.bell.ring();
    } else {
        counters.count(Notice::event_queue_full);
    }
}

}  // namespace hnbgw::dplane
