#pragma once

#include <optional>

#include "dplane/wire/octets.hpp"
#include "shared/bytes.hpp"

namespace hnbgw::dplane {

/// A record for each call in memory that outlives the process, written by the call's worker. A call has two
/// copies, and one store switches between them, so a kill leaves the old record or the new.
///
/// Few records are long. So the first cells of 32 calls share a page, then the second ones, and so on, and
/// the pages that no record reaches stay untouched. docs/checkpoint.md has the layout.
class CallSnapshots {
public:
    static constexpr std::size_t longest_record = 3064;
    static constexpr std::size_t calls_in_block = 32;

    CallSnapshots() = default;
    explicit CallSnapshots(Octets memory) : memory_(memory) {}
    /// Of the blocks up to that of the call with this number.
    [[nodiscard]] static std::size_t size_for(std::size_t calls);

    /// False unless calls are kept.
    explicit operator bool() const { return !memory_.empty(); }

    void write(std::uint32_t call, ByteView record) const;
    void clear(std::uint32_t call) const;
    /// Leaves `record` empty if there is none, and returns false if it is damaged.
    [[nodiscard]] bool read(std::uint32_t call, Bytes& record) const;

private:
    [[nodiscard]] std::uint8_t* cell(std::uint32_t call, unsigned copy, std::size_t number) const;
    /// Calls `visit` with each run of memory that a record of this size lies in, and its offset there.
    void for_each_part(std::uint32_t call, unsigned copy, std::size_t size, auto visit) const;

    Octets memory_;
};

}  // namespace hnbgw::dplane
