// A memif client's control messages, and then the rings that they describe.

#include <sanitizer/asan_interface.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include "dplane/ports/memif/ring.hpp"
#include "dplane/ports/memif/session.hpp"
#include "tests/fuzz/harness/input.hpp"
#include "tests/fuzz/packets/plane.hpp"

namespace hnbgw::fuzz {
namespace {

namespace memif = dplane::memif;

/// Less than a page, so that the rest of the page can be poisoned.
constexpr std::size_t memory_size = 2048;
constexpr std::size_t page_size = 4096;
enum Attachment : std::uint8_t { no_file, memory_file, event_file, attachment_kinds };

void send_with(int socket, Bytes message, int file) {
    message.resize(sizeof(memif::Message));
    iovec part{message.data(), message.size()};
    alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof file)> control{};
    dplane::store(control.data(), cmsghdr{CMSG_LEN(sizeof file), SOL_SOCKET, SCM_RIGHTS});
    dplane::store(&control[CMSG_LEN(0)], file);
    const msghdr header{.msg_iov = &part,
                        .msg_iovlen = 1,
                        .msg_control = control.data(),
                        .msg_controllen = file >= 0 ? control.size() : 0};
    require(sendmsg(socket, &header, 0) > 0, "the message is sent");
}

void use_rings(const memif::Connection& connection) {
    for (const dplane::Octets region : connection.regions()) {
        ASAN_POISON_MEMORY_REGION(region.data() + region.size(), page_size - region.size());
    }
    const dplane::FrameSource& source = Plane::shared().spare_source();
    memif::Ring to_client(connection.to_client().front(), connection.regions());
    for (const memif::SharedRing& shared : connection.to_server()) {
        memif::Ring to_server(shared, connection.regions());
        dplane::Counters counters;
        for (unsigned burst = 0; burst < 3; ++burst) {
            std::array<rte_mbuf*, 8> frames{};
            const unsigned count = to_server.receive(frames, source, counters);
            require(to_client.transmit({frames.data(), count}) <= count, "no more is sent than was given");
            rte_pktmbuf_free_bulk(frames.data(), count);
        }
    }
    for (const dplane::Octets region : connection.regions()) {
        ASAN_UNPOISON_MEMORY_REGION(region.data(), page_size);
    }
    Plane::shared().require_balance();
}

void check_memif(ByteView input) {
    Input script(input);
    const FileDescriptor memory(memfd_create("memif", MFD_ALLOW_SEALING));
    const FileDescriptor event(eventfd(0, 0));
    Bytes content = script.piece();
    content.resize(memory_size);
    std::array<int, 2> ends{};
    require(::write(memory.get(), content.data(), content.size()) == memory_size &&
                socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends.data()) == 0,
            "the client has its files");
    const FileDescriptor client(ends[0]);
    auto interface = std::make_shared<memif::Interface>(0, memif::Secret{"secret"}, 1);
    {
        memif::Session session(FileDescriptor{ends[1]}, 1);
        for (bool open = true; open && !script.empty();) {
            const int file = std::array{-1, memory.get(), event.get()}[script.below(attachment_kinds)];
            send_with(client.get(), script.piece(), file);
            open = session.serve([&](std::uint32_t /*id*/) { return interface; });
        }
        require(session.is_connected() == (interface->connection() != nullptr),
                "only a whole connection is used");
        if (session.is_connected()) {
            use_rings(*interface->connection());
        }
    }
    require(interface->connection() == nullptr, "a connection ends with its session");
}

template <typename Body>
void append_message(Bytes& script, Attachment file, memif::MessageType type, const Body& body) {
    Bytes message(sizeof type + sizeof body);
    dplane::store(message.data(), type);
    dplane::store(&message[sizeof type], body);
    append_step(script, {file}, message);
}

std::vector<Bytes> memif_seeds() {
    using memif::MessageType;
    constexpr std::uint8_t log2_slots = 2;
    constexpr std::uint32_t ring_size = sizeof(memif::RingHeader) + (sizeof(memif::Descriptor) << log2_slots);
    Bytes rings(2 * ring_size);
    for (const std::uint32_t ring : {0U, ring_size}) {
        dplane::store(&rings[ring], memif::RingHeader::right_cookie);
        rings[ring + offsetof(memif::RingHeader, head)] = 1U << log2_slots;
        for (std::uint16_t slot = 0; slot < 1U << log2_slots; ++slot) {
            const std::uint16_t flags = slot == 1 ? memif::Descriptor::continued : 0;
            dplane::store(&rings[ring + sizeof(memif::RingHeader) + slot * sizeof(memif::Descriptor)],
                          memif::Descriptor{flags, 0, 64, std::uint32_t{memory_size} - 64U * (slot + 1)});
        }
    }
    Bytes seed;
    append_step(seed, {}, rings);
    append_message(seed, no_file, MessageType::init,
                   memif::Init{.version = memif::version, .secret = {"secret"}});
    append_message(seed, memory_file, MessageType::add_region, memif::AddRegion{0, memory_size});
    append_message(seed, event_file, MessageType::add_ring,
                   memif::AddRing{memif::AddRing::to_server, 0, 0, 0, log2_slots});
    append_message(seed, event_file, MessageType::add_ring, memif::AddRing{0, 0, 0, ring_size, log2_slots});
    append_message(seed, no_file, MessageType::connect, char{});
    return {seed};
}

const Registration memif_target(
    {.name = "control-sockets/memif", .run = check_memif, .seeds = memif_seeds, .longest_input = 1024});

}  // namespace
}  // namespace hnbgw::fuzz
