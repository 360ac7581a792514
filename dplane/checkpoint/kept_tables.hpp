#pragma once

#include <unordered_map>

#include "dplane/checkpoint/kept_memory.hpp"
#include "dplane/flows/flow_table.hpp"

namespace hnbgw::dplane {

/// What keeps freed TEIDs and ports from coming back soon after a restart. Any content is harmless.
struct IdentifierHistory {
    std::uint32_t tunnel_slots;  ///< Those from here on have had no tunnel that ended
    std::uint32_t ports_freed;
    std::array<std::uint16_t, 8192> last_ports;  ///< A ring
    std::array<std::uint32_t, TableLayout::most_slots> tunnel_uses;

    void note_tunnel(std::uint32_t slot, std::uint32_t uses) {
        tunnel_uses[slot] = uses;
        tunnel_slots = std::max(tunnel_slots, slot + 1);
    }
    void note_port(std::uint16_t number) { last_ports[ports_freed++ % last_ports.size()] = number; }

    [[nodiscard]] std::span<const std::uint32_t> uses() const {
        return std::span(tunnel_uses).first(std::min<std::size_t>(tunnel_slots, tunnel_uses.size()));
    }
    /// Oldest first.
    [[nodiscard]] std::vector<std::uint16_t> freed_ports() const;
};

/// The parts of the flow table that lie in memory files, outside the checkpoint's transactions.
class KeptTables {
public:
    /// Takes over what a predecessor has left, and puts the memory and the secret of TEIDs into `layout`.
    [[nodiscard]] Result<> open(checkpoint::Store& store, const UserPlaneSettings& settings,
                                std::span<const LocalAddress> addresses, TableLayout& layout);
    /// Whether a predecessor has left all that its flows need.
    [[nodiscard]] bool is_inherited() const { return is_inherited_; }

    [[nodiscard]] IdentifierHistory& history() const {
        return *reinterpret_cast<IdentifierHistory*>(history_.octets().data());
    }
    /// Before calls are restored, for the next two.
    [[nodiscard]] Result<> expect_calls(std::size_t count);
    /// As CallSnapshots::read, and fastest in ascending order.
    [[nodiscard]] bool read_snapshot(std::uint32_t call, Bytes& record);
    /// The stream to that port as the predecessor's last packet has left it.
    [[nodiscard]] std::optional<RtpStream> inherited_stream(const BearerEndpoint& local) const;
    void finish_restore() {
        inherited_entries_ = {};
        inherited_streams_ = {};
        block_ = Bytes();
    }

private:
    /// The record, which says where a port's entry is.
    struct Shape {
        std::uint64_t teid_secret = 0;
        std::uint16_t first_port = 0;
        std::uint16_t port_pairs = 0;
        std::vector<IpAddress> addresses;

        friend void fields(auto& archive, Shape& shape) {
            archive(shape.teid_secret, shape.first_port, shape.port_pairs, shape.addresses);
        }
    };

    [[nodiscard]] Result<> read_shape(checkpoint::Store& store);
    [[nodiscard]] Result<> take_over(checkpoint::Store& store, KeptMemory& memory, const char* name,
                                     std::size_t size);

    checkpoint::Slot slot_;
    bool is_inherited_ = false;
    Shape inherited_;
    std::unordered_map<IpAddress, std::size_t> inherited_positions_;
    KeptMemory inherited_entries_;
    Table<RtpStream> inherited_streams_;
    /// The snapshots of a few calls, as far as usual ones reach.
    Bytes block_;
    std::optional<std::size_t> block_offset_;
    KeptMemory entries_;
    KeptMemory snapshots_;
    KeptMemory history_;
};

}  // namespace hnbgw::dplane
