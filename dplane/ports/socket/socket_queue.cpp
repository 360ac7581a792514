#include "dplane/ports/socket/socket_queue.hpp"

#include <algorithm>
#include <boost/container/static_vector.hpp>

#include "dplane/wire/gtpu.hpp"

namespace hnbgw::dplane {
namespace {

std::uint8_t received_tos(const msghdr& message) {
    const cmsghdr* control = CMSG_FIRSTHDR(&message);
    if (control == nullptr) {
        return 0;
    }
    return control->cmsg_level == IPPROTO_IP ? *CMSG_DATA(control) : load<int>(CMSG_DATA(control));
}

void attach_tos(msghdr& message, Octets room, bool is_v4, int tos) {
    message.msg_control = room.data();
    message.msg_controllen = room.size();
    store(room.data(), cmsghdr{.cmsg_len = CMSG_LEN(sizeof tos),
                               .cmsg_level = is_v4 ? int{IPPROTO_IP} : int{IPPROTO_IPV6},
                               .cmsg_type = is_v4 ? IP_TOS : IPV6_TCLASS});
    store(&room[CMSG_LEN(0)], tos);
}

}  // namespace

SocketQueue::SocketQueue(std::span<const BoundSockets> sockets, const FrameSource& source)
    : sockets_(sockets),
      source_(source),
      epoll_(epoll_create1(EPOLL_CLOEXEC)),
      overflow_(new std::uint8_t[std::size_t{max_burst} * longest_datagram]) {
    for (const BoundSockets& bound : sockets) {
        tunnel_senders_.emplace_back(bound.address.address());
    }
}

SocketQueue::~SocketQueue() {
    rte_pktmbuf_free_bulk(empty_.data(), empty_.size());
}

bool SocketQueue::watch(SocketKey key) {
    epoll_event event{.events = EPOLLIN, .data = {.u64 = std::bit_cast<std::uint64_t>(key)}};
    return epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, key.descriptor, &event) == 0;
}

bool SocketQueue::add_wake_descriptors(std::vector<int>& descriptors) const {
    descriptors.push_back(epoll_.get());
    return true;
}

unsigned SocketQueue::receive(Frames frames, Counters& counters) {
    if (ready_position_ == ready_count_) {
        ready_position_ = 0;
        ready_count_ = std::max(0, epoll_wait(epoll_.get(), ready_.data(), ready_.size(), 0));
    }
    unsigned count = 0;
    if (ready_count_ == 0) {
        std::ignore = arm();  // While nothing waits for it
    }
    while (ready_position_ < ready_count_ && count < frames.size() && arm()) {
        const Frames room = frames.subspan(count, std::min<std::size_t>(frames.size() - count, max_burst));
        count +=
            next_ready().permanent ? receive_from_shared(room, counters) : receive_from_calls(room, counters);
    }
    return count;
}

SocketKey SocketQueue::next_ready() const {
    return std::bit_cast<SocketKey>(std::uint64_t{ready_[ready_position_].data.u64});
}

bool SocketQueue::arm() {
    for (; armed_from_ > 0; --armed_from_) {
        const unsigned slot = armed_from_ - 1;
        if (empty_[slot] == nullptr) {
            empty_[slot] = rte_pktmbuf_alloc(source_.ordinary);
        }
        if (empty_[slot] == nullptr) {
            return false;
        }
        const unsigned room = source_.ordinary_room - longest_headers;
        MessageBuffers& buffers = incoming_buffers_[slot];
        buffers.parts = {{{octets_of(empty_[slot]).data() + longest_headers, room},
                          {&overflow_[std::size_t{slot} * longest_datagram], longest_datagram - room}}};
        incoming_[slot].msg_hdr = {.msg_name = &buffers.peer,
                                   .msg_namelen = sizeof buffers.peer,
                                   .msg_iov = buffers.parts.data(),
                                   .msg_iovlen = buffers.parts.size(),
                                   .msg_control = buffers.control.data(),
                                   .msg_controllen = buffers.control.size()};
    }
    return true;
}

unsigned SocketQueue::receive_from_shared(Frames frames, Counters& counters) {
    const SocketKey key = next_ready();
    ++ready_position_;
    armed_from_ = std::max(0, recvmmsg(key.descriptor, incoming_.data(), frames.size(), 0, nullptr));
    unsigned count = 0;
    for (unsigned slot = 0; slot < armed_from_; ++slot) {
        if (rte_mbuf* frame = make_frame(slot, key, counters)) {
            frames[count++] = frame;
        }
    }
    return count;
}

/// A call's socket seldom holds more than one datagram. If it does, epoll reports it again.
unsigned SocketQueue::receive_from_calls(Frames frames, Counters& counters) {
    std::array<SocketKey, max_burst> keys;
    std::array<int, max_burst> descriptors;
    for (; ready_position_ < ready_count_ && armed_from_ < frames.size() && !next_ready().permanent;
         ++ready_position_) {
        // The event may date from an earlier turn, and its descriptor be somebody else's by now.
        const SocketKey key = next_ready();
        if (sockets_[key.address].descriptors[key.port].load(std::memory_order_acquire) == key.descriptor) {
            keys[armed_from_] = key;
            descriptors[armed_from_++] = key.descriptor;
        }
    }
    const SocketBatch::Successes received =
        batch_.receive(std::span(descriptors).first(armed_from_), incoming_);
    unsigned count = 0;
    for (unsigned slot = 0; slot < armed_from_; ++slot) {
        if (rte_mbuf* frame = received[slot] ? make_frame(slot, keys[slot], counters) : nullptr) {
            frames[count++] = frame;
        }
    }
    return count;
}

rte_mbuf* SocketQueue::make_frame(unsigned slot, SocketKey key, Counters& counters) {
    const mmsghdr& message = incoming_[slot];
    const bool whole = (message.msg_hdr.msg_flags & MSG_TRUNC) == 0;
    rte_mbuf* frame = whole ? take_payload(slot) : nullptr;
    if (frame == nullptr) {
        counters.received.add();
        counters.count(whole ? Drop::no_buffer : Drop::too_big);
        return nullptr;
    }
    const WireAddress& local = sockets_[key.address].address;
    const PeerAddress& peer = incoming_buffers_[slot].peer;
    const UdpHeaders headers{.source = local.is_v4() ? WireAddress::v4(peer.v4.sin_addr.s_addr)
                                                     : WireAddress::v6(peer.v6.sin6_addr.s6_addr),
                             .destination = local,
                             .source_port = swap16(peer.v4.sin_port),
                             .destination_port = key.port,
                             .tos = received_tos(message.msg_hdr)};
    std::uint8_t* const start = octets_of(frame).data();
    const Octets made = prepend_headers({start + longest_headers, message.msg_len}, headers, 0);
    std::memset(made.data(), 0, ethernet::type_at);
    frame->data_off += made.data() - start;
    set_length(frame, made.size());
    frame->ol_flags = RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_GOOD;
    return frame;
}

rte_mbuf* SocketQueue::take_payload(unsigned slot) {
    const auto& [first, rest] = incoming_buffers_[slot].parts;
    const std::size_t size = incoming_[slot].msg_len;
    if (size <= first.iov_len) {
        return std::exchange(empty_[slot], nullptr);
    }
    rte_mbuf* frame = source_.allocate(longest_headers + size);
    if (frame != nullptr) {
        std::uint8_t* const payload = octets_of(frame).data() + longest_headers;
        std::memcpy(payload, first.iov_base, first.iov_len);
        std::memcpy(payload + first.iov_len, rest.iov_base, size - first.iov_len);
    }
    return frame;
}

std::optional<SocketKey> SocketQueue::address_message(Octets frame, msghdr& message,
                                                      MessageBuffers& buffers) const {
    const auto packet = parse_ip(frame);
    if (!packet || packet->payload.size() < udp::header_size) {
        return std::nullopt;
    }
    const auto local = std::find_if(sockets_.begin(), sockets_.end(), [&](const BoundSockets& bound) {
        return bound.address == packet->source;
    });
    if (local == sockets_.end()) {
        return std::nullopt;
    }
    const bool is_v4 = packet->destination.is_v4();
    const auto port = load<std::uint16_t>(&packet->payload[udp::destination_at]);
    if (is_v4) {
        buffers.peer.v4 = {
            .sin_family = AF_INET, .sin_port = port, .sin_addr = {packet->destination.v4_field()}};
    } else {
        buffers.peer.v6 = {.sin6_family = AF_INET6,
                           .sin6_port = port,
                           .sin6_addr = load<in6_addr>(packet->destination.octets().data())};
    }
    const Octets payload = packet->payload.subspan(udp::header_size);
    buffers.parts[0] = {payload.data(), payload.size()};
    message = {.msg_name = &buffers.peer,
               .msg_namelen = sizeof buffers.peer,
               .msg_iov = buffers.parts.data(),
               .msg_iovlen = 1};
    if (packet->tos != 0) {
        attach_tos(message, buffers.control, is_v4, packet->tos);
    }
    const std::uint16_t own_port = read16(&packet->payload[udp::source_at]);
    const SocketKey key{local->descriptors[own_port].load(std::memory_order_acquire), own_port,
                        static_cast<std::uint8_t>(local - sockets_.begin())};
    return key.descriptor != 0 ? std::optional(key) : std::nullopt;
}

unsigned SocketQueue::transmit(Frames frames) {
    boost::container::static_vector<SocketKey, max_burst> tunnels;
    boost::container::static_vector<mmsghdr, max_burst> of_tunnels;
    boost::container::static_vector<int, max_burst> calls;
    boost::container::static_vector<mmsghdr, max_burst> of_calls;
    for (unsigned slot = 0; slot < frames.size(); ++slot) {
        mmsghdr message{};
        const auto from = address_message(octets_of(frames[slot]), message.msg_hdr, outgoing_buffers_[slot]);
        if (from && from->port == gtpu::port) {
            tunnels.push_back(*from);
            of_tunnels.push_back(message);
        } else if (from) {
            calls.push_back(from->descriptor);
            of_calls.push_back(message);
        }
    }
    unsigned sent = batch_.send({calls.data(), calls.size()}, {of_calls.data(), of_calls.size()});
    for (std::size_t first = 0, end = 0; first < tunnels.size(); first = end) {
        const SocketKey from = tunnels[first];
        while (end < tunnels.size() && tunnels[end].address == from.address) {
            ++end;
        }
        sent += tunnel_senders_[from.address].send(from.descriptor, {&of_tunnels[first], end - first});
    }
    rte_pktmbuf_free_bulk(frames.data(), frames.size());
    return sent;
}

}  // namespace hnbgw::dplane
