// af_packet without DPDK's driver for it. That one lets the kernel roll a busy queue over into the next,
// which reorders bearers; cuts reassembled datagrams short; and gives no descriptor to sleep on.

#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <deque>

#include "dplane/ports/checksums.hpp"
#include "dplane/ports/drivers.hpp"
#include "dplane/ports/kernel/host_interface.hpp"
#include "dplane/ports/socket/sockets.hpp"
#include "dplane/ports/vlan.hpp"
#include "dplane/steering/kernel_filters.hpp"
#include "shared/text.hpp"

namespace hnbgw::dplane {
namespace {

struct RingOptions {
    unsigned frames = 0;
    bool bypass_qdisc = false;
};

/// DPDK's other arguments are accepted too. There is always one queue for each worker, sized for the MTU.
Result<RingOptions> read_ring_options(const DeviceName& device, const PortSettings& settings) {
    constexpr std::array<std::string_view, 6> known{"iface",  "framecnt", "qdisc_bypass",
                                                    "qpairs", "blocksz",  "framesz"};
    for (const std::string& argument : device.arguments) {
        if (std::find(known.begin(), known.end(), split(argument, "=").front()) == known.end()) {
            return fail("af_packet has no argument '{}'. It takes iface, framecnt and qdisc_bypass",
                        argument);
        }
    }
    const auto frames = parse_number(device.argument("framecnt").value_or("0"), 1U << 20U);
    if (!frames) {
        return fail("framecnt must be a number up to {}", 1U << 20U);
    }
    return RingOptions{std::max<unsigned>(*frames, settings.descriptors),
                       device.argument("qdisc_bypass") == "1"};
}

tpacket_req ring_shape(unsigned frames, unsigned mtu) {
    constexpr unsigned block_size = 65536;
    const unsigned slot_size = std::bit_ceil(mtu + 128);
    const unsigned blocks = (std::size_t{frames} * slot_size + block_size - 1) / block_size;
    return {block_size, blocks, slot_size, blocks * (block_size / slot_size)};
}

/// One worker's packet socket, with a receive ring that it shares with the kernel.
class PacketQueue final : public PortQueue {
public:
    PacketQueue(checkpoint::KeptDescriptor socket, const FrameSource& source)
        : socket_(std::move(socket)), source_(source) {}
    ~PacketQueue() override { munmap(ring_.data(), ring_.size()); }

    [[nodiscard]] int descriptor() const { return socket_.get(); }

    /// A predecessor's socket has its ring already.
    [[nodiscard]] bool map_ring(const tpacket_req& shape, bool is_inherited) {
        // With a copy threshold, a frame too long for its slot is also queued whole on the socket.
        if (!is_inherited && (!set_option(descriptor(), SOL_PACKET, PACKET_VERSION, int{TPACKET_V2}) ||
                              !set_option(descriptor(), SOL_PACKET, PACKET_COPY_THRESH, 1) ||
                              !set_option(descriptor(), SOL_PACKET, PACKET_RX_RING, shape))) {
            return false;
        }
        slot_size_ = shape.tp_frame_size;
        is_searching_ = is_inherited;
        const std::size_t size = std::size_t{shape.tp_block_nr} * shape.tp_block_size;
        void* const mapping = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor(), 0);
        ring_ = mapping == MAP_FAILED ? Octets() : Octets(static_cast<std::uint8_t*>(mapping), size);
        return !ring_.empty();
    }

    unsigned receive(Frames frames, Counters& counters) override {
        if (is_searching_ && (position_ == empty_at_ || !is_filled(position_))) [[unlikely]] {
            find_oldest_frame();
        }
        unsigned count = 0;
        for (std::size_t i = 0; i < frames.size(); ++i) {
            if (!is_filled(position_)) {
                break;
            }
            tpacket2_hdr& slot = slot_at(position_);
            if (rte_mbuf* frame = copy_out(slot)) {
                apply_status(frame, slot);
                frames[count++] = frame;
            } else {
                counters.received.add();
                counters.count(slot.tp_len > longest_datagram ? Drop::too_big : Drop::no_buffer);
            }
            std::atomic_ref(slot.tp_status).store(TP_STATUS_KERNEL, std::memory_order_release);
            position_ = position_ + slot_size_ == ring_.size() ? 0 : position_ + slot_size_;
        }
        return count;
    }

    unsigned transmit(Frames frames) override {
        for (std::size_t i = 0; i < frames.size(); ++i) {
            parts_[i] = {octets_of(frames[i]).data(), frames[i]->data_len};
            messages_[i].msg_hdr = {.msg_iov = &parts_[i], .msg_iovlen = 1};
        }
        const unsigned sent = send_messages(descriptor(), std::span(messages_).first(frames.size()));
        rte_pktmbuf_free_bulk(frames.data(), frames.size());
        return sent;
    }

    bool add_wake_descriptors(std::vector<int>& descriptors) const override {
        descriptors.push_back(descriptor());
        return true;
    }

private:
    [[nodiscard]] tpacket2_hdr& slot_at(std::size_t position) const {
        return *reinterpret_cast<tpacket2_hdr*>(&ring_[position]);
    }
    [[nodiscard]] bool is_filled(std::size_t position) const {
        return (std::atomic_ref(slot_at(position).tp_status).load(std::memory_order_acquire) &
                TP_STATUS_USER) != 0;
    }

    /// The kernel does not tell where in a predecessor's ring it has got to. The position is known once all
    /// that came between two times that the ring was empty has been found there.
    void find_oldest_frame() {
        const auto time_at = [this](std::size_t at) {
            return std::pair(slot_at(at).tp_sec, slot_at(at).tp_nsec);
        };
        std::optional<std::size_t> oldest;
        for (std::size_t at = 0; at < ring_.size(); at += slot_size_) {
            if (is_filled(at) && (!oldest || time_at(at) < time_at(*oldest))) {
                oldest = at;
            }
        }
        if (!oldest) {
            is_searching_ = empty_at_.value_or(position_) == position_;
            empty_at_ = position_;
        } else if (std::exchange(position_, *oldest) != *oldest) {
            empty_at_.reset();
        }
    }

    rte_mbuf* copy_out(const tpacket2_hdr& slot) {
        if (slot.tp_snaplen == slot.tp_len) {
            return source_.copy(ring_.subspan(position_ + slot.tp_mac, slot.tp_len));
        }
        if ((slot.tp_status & TP_STATUS_COPY) == 0) {
            return nullptr;
        }
        rte_mbuf* frame = source_.allocate(slot.tp_len);
        if (frame != nullptr) {
            set_length(frame, slot.tp_len);
        }
        // It must leave the socket even if there is no room for it. A pending error would come first.
        const Octets room = frame != nullptr ? octets_of(frame) : Octets();
        ssize_t size = recv(descriptor(), room.data(), room.size(), MSG_TRUNC);
        if (size < 0 && errno == ENETDOWN) {
            size = recv(descriptor(), room.data(), room.size(), MSG_TRUNC);
        }
        if (size != static_cast<ssize_t>(room.size())) {
            rte_pktmbuf_free(std::exchange(frame, nullptr));
        }
        return frame;
    }

    static void apply_status(rte_mbuf* frame, const tpacket2_hdr& slot) {
        if ((slot.tp_status & TP_STATUS_CSUMNOTREADY) != 0) {
            finish_checksum(octets_of(frame));
            frame->ol_flags |= RTE_MBUF_F_RX_L4_CKSUM_GOOD;
        }
        if ((slot.tp_status & TP_STATUS_VLAN_VALID) != 0) {
            insert_vlan_tag(frame, slot.tp_vlan_tci, slot.tp_vlan_tpid);
        }
    }

    checkpoint::KeptDescriptor socket_;
    const FrameSource& source_;
    Octets ring_;
    unsigned slot_size_ = 0;
    std::size_t position_ = 0;
    bool is_searching_ = false;
    std::optional<std::size_t> empty_at_ = 0;  ///< The position when the ring was last found empty
    std::array<mmsghdr, max_burst> messages_{};
    std::array<iovec, max_burst> parts_{};
};

class PacketPort final : public Port {
public:
    PacketPort(std::string name, HostInterface interface)
        : name_(std::move(name)), interface_(std::move(interface)) {}

    Result<> open_queues(const PortContext& context, const RingOptions& options) {
        const tpacket_req shape = ring_shape(options.frames, traits().mtu);
        // Rings and their group cannot be changed, so a name says all that must be the same.
        const auto name_of_queue = [&](unsigned worker) {
            return fmt::format("userplane packet {} {} {}x{} {}/{}", name_, traits().interface,
                               shape.tp_frame_nr, shape.tp_frame_size, worker, context.workers());
        };
        for (unsigned worker = 0; worker < context.workers(); ++worker) {
            if (auto socket = checkpoint::KeptDescriptor::claim(context.checkpoint, name_of_queue(worker))) {
                queues_.emplace_back(std::move(socket), context.buffers.source(worker));
            }
        }
        const bool is_inherited = queues_.size() == context.workers();
        if (!is_inherited) {
            queues_.clear();
        }
        while (queues_.size() < context.workers()) {
            auto socket = open_packet_socket();
            if (!socket) {
                return failure_of(socket);
            }
            queues_.emplace_back(checkpoint::KeptDescriptor(context.checkpoint, std::move(*socket),
                                                            name_of_queue(queues_.size())),
                                 context.buffers.source(queues_.size()));
        }
        for (PacketQueue& queue : queues_) {
            enlarge_buffers(queue.descriptor());
            set_option(queue.descriptor(), SOL_PACKET, PACKET_QDISC_BYPASS, int{options.bypass_qdisc});
            if (!queue.map_ring(shape, is_inherited)) {
                return fail("cannot map a ring of {} frames: {}. Lower framecnt or 'descriptors'",
                            options.frames, std::strerror(errno));
            }
        }
        return is_inherited ? Result<>() : bind_queues();
    }

    Result<> bind_queues() {
        const sockaddr_ll address{.sll_family = AF_PACKET,
                                  .sll_protocol = swap16(ETH_P_ALL),
                                  .sll_ifindex = static_cast<int>(traits().interface)};
        for (const PacketQueue& queue : queues_) {
            // Until all sockets have joined their group, each would get a copy of every frame.
            refuse_input(queue.descriptor());
            if (bind(queue.descriptor(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
                return fail("cannot bind a packet socket: {}", std::strerror(errno));
            }
        }
        return queues_.size() > 1 ? spread_over_queues() : Result<>();
    }

    /// The kernel reassembles IPv4 first, so that a bearer's fragments go where its other packets do.
    Result<> spread_over_queues() {
        constexpr int mode = (PACKET_FANOUT_CBPF | PACKET_FANOUT_FLAG_DEFRAG) << 16;
        const int first = queues_.front().descriptor();
        int group = mode | PACKET_FANOUT_FLAG_UNIQUEID << 16;
        socklen_t size = sizeof group;
        bool joined = set_option(first, SOL_PACKET, PACKET_FANOUT, group) &&
                      getsockopt(first, SOL_PACKET, PACKET_FANOUT, &group, &size) == 0 &&
                      set_program(first, SOL_PACKET, PACKET_FANOUT_DATA, steer_frames());
        for (std::size_t i = 1; joined && i < queues_.size(); ++i) {
            joined = set_option(queues_[i].descriptor(), SOL_PACKET, PACKET_FANOUT, mode | (group & 0xffff));
        }
        if (!joined) {
            return fail("cannot spread frames over the workers: {}. Try one worker", std::strerror(errno));
        }
        return {};
    }

    Result<> receive_for(const ReceiveFilter& filter) override {
        interface_.admit(filter, queues_.front().descriptor());
        // The interface's own address always passes, so a VLAN that uses it must not displace another.
        if (std::exchange(receiving_, true) && filter.mac == traits().mac) {
            return {};
        }
        for (const PacketQueue& queue : queues_) {
            set_program(queue.descriptor(), SOL_SOCKET, SO_ATTACH_FILTER, accept_frames_for(filter.mac));
        }
        return {};
    }

    [[nodiscard]] PortTraits traits() const override { return interface_.traits(); }
    PortQueue& queue(unsigned worker) override { return queues_[worker]; }
    [[nodiscard]] Steering steering() const override {
        return Steering::by(SteeringMethod::kernel, queues_.size());
    }

    [[nodiscard]] bool link_up() const override {
        // An interface that goes down leaves an error, which would keep a worker awake until it is read.
        for (const PacketQueue& queue : queues_) {
            int error = 0;
            socklen_t size = sizeof error;
            getsockopt(queue.descriptor(), SOL_SOCKET, SO_ERROR, &error, &size);
        }
        return interface_.link_up();
    }

    [[nodiscard]] PortReport report() const override {
        for (const PacketQueue& queue : queues_) {
            tpacket_stats since_last_time{};
            socklen_t size = sizeof since_last_time;
            getsockopt(queue.descriptor(), SOL_PACKET, PACKET_STATISTICS, &since_last_time, &size);
            missed_ += since_last_time.tp_drops;
        }
        return {.name = name_,
                .driver = "net_af_packet",
                .queues = static_cast<unsigned>(queues_.size()),
                .missed = missed_};
    }

private:
    std::string name_;
    HostInterface interface_;
    std::deque<PacketQueue> queues_;
    bool receiving_ = false;
    mutable std::uint64_t missed_ = 0;
};

}  // namespace

Result<std::unique_ptr<Port>> open_packet_port(const PortContext& context, const DeviceName& device) {
    const auto options = read_ring_options(device, context.settings);
    if (!options) {
        return failure_of(options);
    }
    auto interface = HostInterface::open(device, context.settings);
    if (!interface) {
        return failure_of(interface);
    }
    auto port = std::make_unique<PacketPort>(device.name, std::move(*interface));
    return port->open_queues(context, *options).map([&] { return std::unique_ptr<Port>(std::move(port)); });
}

}  // namespace hnbgw::dplane
