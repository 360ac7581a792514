#pragma once

#include <array>
#include <atomic>
#include <cstdint>

/// Version 2.0 of the shared-memory packet interface of VPP and DPDK. Everything is in host order.
namespace hnbgw::dplane::memif {

inline constexpr std::uint16_t version = 0x0200;
inline constexpr unsigned max_regions = 256;
inline constexpr unsigned max_log2_ring_size = 14;

// The control channel, a Unix socket. The server says Hello, and then answers each message of the client.

enum class MessageType : std::uint16_t {
    ack = 1,
    hello,
    init,
    add_region,
    add_ring,
    connect,
    connected,
    disconnect
};

using Name = std::array<char, 32>;
using Secret = std::array<char, 24>;

#pragma pack(push, 1)

struct Hello {
    Name name;
    std::uint16_t min_version;
    std::uint16_t max_version;
    std::uint16_t last_region;
    std::uint16_t last_ring_to_client;
    std::uint16_t last_ring_to_server;
    std::uint8_t max_log2_ring_size;
};

struct Init {
    static constexpr std::uint8_t ethernet = 0;

    std::uint16_t version;
    std::uint32_t id;
    std::uint8_t mode;
    Secret secret;
    Name name;
};

/// Comes with the file descriptor of the memory.
struct AddRegion {
    std::uint16_t index;
    std::uint64_t size;
};

/// Comes with an eventfd, for interrupts.
struct AddRing {
    static constexpr std::uint16_t to_server = 1;

    std::uint16_t flags;
    std::uint16_t index;
    std::uint16_t region;
    std::uint32_t offset;
    std::uint8_t log2_size;
};

struct Disconnect {
    std::uint32_t code;
    std::array<char, 96> reason;
};

struct Message {
    MessageType type;
    std::array<std::uint8_t, 126> body;
};

#pragma pack(pop)

// The shared memory. The client owns it, and may change any of it at any time.

struct Descriptor {
    static constexpr std::uint16_t continued = 1;

    std::uint16_t flags;
    std::uint16_t region;
    std::uint32_t length;  ///< Of the content; of an empty buffer, its room
    std::uint32_t offset;
    std::uint32_t metadata;
};

/// The descriptors follow. In both directions the client moves the head, and the server has the slots
/// from the tail up to there.
struct RingHeader {
    static constexpr std::uint32_t right_cookie = 0x3e31f20;
    static constexpr std::uint16_t receiver_polls = 1;

    std::uint32_t cookie;
    std::atomic<std::uint16_t> flags;
    std::atomic<std::uint16_t> head;
    std::array<std::uint8_t, 56> rest_of_first_line;
    std::atomic<std::uint16_t> tail;
    std::array<std::uint8_t, 62> rest_of_second_line;
};
static_assert(sizeof(Message) == 128 && sizeof(Descriptor) == 16 && sizeof(RingHeader) == 128);

}  // namespace hnbgw::dplane::memif
