#include <rte_common.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <bit>
#include <cstring>

#include "bench/load/link.hpp"
#include "dplane/ports/memif/protocol.hpp"
#include "shared/file_descriptor.hpp"

namespace hnbgw::load {
namespace {

using namespace dplane::memif;

constexpr unsigned line_size = 64;

/// Rings lie one after another in the shared memory: for each queue, that to the server and that back.
struct Layout {
    unsigned slots;
    unsigned buffer_size;

    /// One line more, or the frames' headers would crowd into a few sets of each cache.
    [[nodiscard]] unsigned buffer_stride() const { return RTE_ALIGN(buffer_size, line_size) + line_size; }
    [[nodiscard]] std::size_t offset_of(unsigned ring) const {
        return ring * (sizeof(RingHeader) + slots * (sizeof(Descriptor) + buffer_stride()));
    }
};

/// The client's end of a ring, with a buffer of its own for each slot.
class ClientRing {
public:
    ClientRing(std::uint8_t* region, const Layout& layout, unsigned ring)
        : header_(new (region + layout.offset_of(ring))
                      RingHeader{RingHeader::right_cookie, RingHeader::receiver_polls}),
          descriptors_(reinterpret_cast<Descriptor*>(header_ + 1)),
          buffers_(reinterpret_cast<std::uint8_t*>(descriptors_ + layout.slots)),
          stride_(layout.buffer_stride()),
          mask_(layout.slots - 1) {
        for (unsigned slot = 0; slot < layout.slots; ++slot) {
            descriptors_[slot] = {.length = layout.buffer_size,
                                  .offset = static_cast<std::uint32_t>(buffer(slot) - region)};
        }
    }

    [[nodiscard]] Descriptor& descriptor(unsigned slot) const { return descriptors_[slot & mask_]; }
    [[nodiscard]] std::uint8_t* buffer(unsigned slot) const {
        return buffers_ + std::size_t{slot & mask_} * stride_;
    }
    [[nodiscard]] std::uint16_t tail() const { return header_->tail.load(std::memory_order_acquire); }
    void set_head(std::uint16_t head) const { header_->head.store(head, std::memory_order_release); }

private:
    RingHeader* header_;
    Descriptor* descriptors_;
    std::uint8_t* buffers_;
    unsigned stride_;
    unsigned mask_;
};

class MemifLink final : public RingLink {
public:
    MemifLink(std::shared_ptr<FileDescriptor> socket, std::uint8_t* region, const Layout& layout,
              unsigned queue)
        : socket_(std::move(socket)),
          outbound_(region, layout, 2 * queue),
          inbound_(region, layout, 2 * queue + 1),
          size_(layout.slots),
          buffer_size_(layout.buffer_size) {}

    void hold_back() override { holding_back_ = true; }
    void let_go() override {
        holding_back_ = false;
        outbound_.set_head(next_to_send_);
    }
    [[nodiscard]] unsigned waiting() const override {
        return static_cast<std::uint16_t>(inbound_.tail() - next_to_receive_);
    }

    unsigned reserve(std::span<std::uint8_t*> frames) override {
        const auto room = [&] {
            return size_ - static_cast<std::uint16_t>(next_to_send_ - taken_by_server_);
        };
        taken_by_server_ = room() < frames.size() ? outbound_.tail() : taken_by_server_;
        const unsigned count = std::min<unsigned>(room(), frames.size());
        for (unsigned i = 0; i < count; ++i) {
            frames[i] = outbound_.buffer(next_to_send_ + i);
        }
        return count;
    }

    unsigned send(std::span<const unsigned> sizes) override {
        for (const unsigned size : sizes) {
            __builtin_prefetch(&outbound_.descriptor(next_to_send_ + burst), 1);
            outbound_.descriptor(next_to_send_++).length = size;
        }
        if (!holding_back_) {
            outbound_.set_head(next_to_send_);
        }
        return sizes.size();
    }

    unsigned receive(std::span<ByteView> frames) override {
        if (const std::uint16_t head = next_to_receive_ + size_; head != offered_) {
            for (; offered_ != head; ++offered_) {
                inbound_.descriptor(offered_).length = buffer_size_;
            }
            inbound_.set_head(head);
        }
        const auto known = [&] { return static_cast<std::uint16_t>(filled_by_server_ - next_to_receive_); };
        filled_by_server_ = known() < frames.size() ? inbound_.tail() : filled_by_server_;
        const unsigned count = std::min<unsigned>(known(), frames.size());
        for (unsigned i = 0; i < count; i += line_size / sizeof(Descriptor)) {
            __builtin_prefetch(&inbound_.descriptor(next_to_receive_ + i), 1);
        }
        for (unsigned i = 0; i < count; ++i, ++next_to_receive_) {
            frames[i] = {inbound_.buffer(next_to_receive_), inbound_.descriptor(next_to_receive_).length};
        }
        return count;
    }

private:
    std::shared_ptr<FileDescriptor> socket_;  ///< The connection lasts while it is open
    ClientRing outbound_;
    ClientRing inbound_;
    unsigned size_;
    unsigned buffer_size_;
    bool holding_back_ = false;
    std::uint16_t next_to_send_ = 0;
    std::uint16_t taken_by_server_ = 0;
    std::uint16_t next_to_receive_ = 0;
    std::uint16_t filled_by_server_ = 0;
    std::uint16_t offered_ = 0;
};

bool hears(int socket, MessageType type) {
    Message message{};
    return recv(socket, &message, sizeof message, 0) == sizeof message && message.type == type;
}

/// Returns whether the server agreed.
template <typename Body>
bool ask(int socket, MessageType type, const Body& body, int attached = -1) {
    Message message{.type = type};
    std::memcpy(message.body.data(), &body, sizeof body);
    iovec part{&message, sizeof message};
    alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof attached)> control{};
    auto* const rights = new (control.data()) cmsghdr{CMSG_LEN(sizeof attached), SOL_SOCKET, SCM_RIGHTS};
    std::memcpy(CMSG_DATA(rights), &attached, sizeof attached);
    const msghdr header{.msg_iov = &part,
                        .msg_iovlen = 1,
                        .msg_control = rights,
                        .msg_controllen = attached < 0 ? 0 : control.size()};
    return sendmsg(socket, &header, MSG_NOSIGNAL) == sizeof message &&
           hears(socket, type == MessageType::connect ? MessageType::connected : MessageType::ack);
}

bool shake_hands(int socket, int memory, const Layout& layout, unsigned rings) {
    constexpr Name name{"hnbgw-load"};
    bool agreed = hears(socket, MessageType::hello) &&
                  ask(socket, MessageType::init, Init{.version = version, .name = name}) &&
                  ask(socket, MessageType::add_region, AddRegion{.size = layout.offset_of(rings)}, memory);
    for (unsigned number = 0; agreed && number < rings; ++number) {
        const FileDescriptor interrupt(eventfd(0, EFD_NONBLOCK));
        const AddRing ring{.flags = number % 2 == 0 ? AddRing::to_server : std::uint16_t{0},
                           .index = static_cast<std::uint16_t>(number / 2),
                           .offset = static_cast<std::uint32_t>(layout.offset_of(number)),
                           .log2_size = static_cast<std::uint8_t>(std::countr_zero(layout.slots))};
        agreed = ask(socket, MessageType::add_ring, ring, interrupt.get());
    }
    return agreed && ask(socket, MessageType::connect, name);
}

}  // namespace

Result<Links> open_memif_link(const Options& options) {
    const Layout layout{std::bit_ceil(options.ring), options.buffer};
    const unsigned rings = 2 * options.queues;
    const std::size_t octets = layout.offset_of(rings);
    const FileDescriptor memory(memfd_create("memif", 0));
    void* const region =
        ftruncate(memory.get(), static_cast<off_t>(octets)) != 0
            ? MAP_FAILED
            : mmap(nullptr, octets, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, memory.get(), 0);
    const auto channel = std::make_shared<FileDescriptor>(socket(AF_UNIX, SOCK_SEQPACKET, 0));
    const timeval patience{.tv_sec = 30};
    setsockopt(channel->get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    sockaddr_un address{.sun_family = AF_UNIX};
    options.memif.copy(address.sun_path, sizeof address.sun_path - 1);
    if (region == MAP_FAILED ||
        connect(channel->get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
        return fail("cannot connect to {}: {}", options.memif, std::strerror(errno));
    }
    Links links;
    for (unsigned queue = 0; queue < options.queues; ++queue) {
        links.push_back(
            std::make_unique<MemifLink>(channel, static_cast<std::uint8_t*>(region), layout, queue));
    }
    if (!shake_hands(channel->get(), memory.get(), layout, rings)) {
        return fail("the server at {} does not take this client", options.memif);
    }
    return links;
}

}  // namespace hnbgw::load
