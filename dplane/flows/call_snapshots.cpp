#include "dplane/flows/call_snapshots.hpp"

#include <algorithm>
#include <atomic>

namespace hnbgw::dplane {
namespace {

constexpr std::size_t snapshot_cell_size = 128;
constexpr std::size_t calls_in_page = CallSnapshots::calls_in_block;
constexpr std::size_t cells_in_copy = 24;
constexpr std::size_t snapshot_page_size = calls_in_page * snapshot_cell_size;

// A copy's header. Only the first copy has the selector: 0 for no record, or the valid copy plus one.
constexpr std::size_t selector_at = 0;
constexpr std::size_t snapshot_size_at = 2;
constexpr std::size_t snapshot_checksum_at = 4;
constexpr std::size_t snapshot_header_size = 8;
static_assert(CallSnapshots::longest_record == cells_in_copy * snapshot_cell_size - snapshot_header_size);

/// FNV-1a
std::uint32_t snapshot_checksum(ByteView record) {
    std::uint32_t hash = 0x811c9dc5U;
    for (const std::uint8_t octet : record) {
        hash = (hash ^ octet) * 0x01000193U;
    }
    return hash;
}

}  // namespace

std::size_t CallSnapshots::size_for(std::size_t calls) {
    return (calls / calls_in_page + 1) * 2 * cells_in_copy * snapshot_page_size;
}

std::uint8_t* CallSnapshots::cell(std::uint32_t call, unsigned copy, std::size_t number) const {
    const std::size_t page = 2 * (call / calls_in_page * cells_in_copy + number) + copy;
    return &memory_[page * snapshot_page_size + call % calls_in_page * snapshot_cell_size];
}

void CallSnapshots::for_each_part(std::uint32_t call, unsigned copy, std::size_t size, auto visit) const {
    for (std::size_t done = 0, number = 0; done < size; ++number) {
        const std::size_t skipped = number == 0 ? snapshot_header_size : 0;
        const std::size_t part = std::min(size - done, snapshot_cell_size - skipped);
        visit(Octets(cell(call, copy, number) + skipped, part), done);
        done += part;
    }
}

void CallSnapshots::write(std::uint32_t call, ByteView record) const {
    const std::atomic_ref selector(cell(call, 0, 0)[selector_at]);
    const unsigned copy = selector.load(std::memory_order_relaxed) == 1 ? 1 : 0;
    write16(cell(call, copy, 0) + snapshot_size_at, record.size());
    write32(cell(call, copy, 0) + snapshot_checksum_at, snapshot_checksum(record));
    for_each_part(call, copy, record.size(), [&](Octets part, std::size_t offset) {
        std::copy_n(&record[offset], part.size(), part.data());
    });
    selector.store(copy + 1, std::memory_order_release);
    std::atomic_signal_fence(std::memory_order_seq_cst);
}

void CallSnapshots::clear(std::uint32_t call) const {
    cell(call, 0, 0)[selector_at] = 0;
}

bool CallSnapshots::read(std::uint32_t call, Bytes& record) const {
    record.clear();
    const unsigned selector = cell(call, 0, 0)[selector_at];
    if (selector != 1 && selector != 2) {
        return selector == 0;
    }
    const std::uint8_t* const header = cell(call, selector - 1, 0);
    record.resize(std::min<std::size_t>(read16(header + snapshot_size_at), longest_record));
    for_each_part(call, selector - 1, record.size(), [&](Octets part, std::size_t offset) {
        std::copy(part.begin(), part.end(), &record[offset]);
    });
    return snapshot_checksum(record) == read32(header + snapshot_checksum_at);
}

}  // namespace hnbgw::dplane
