#include "dplane/checkpoint/kept_tables.hpp"

#include <sys/mman.h>

#include "shared/checkpoint/archive.hpp"

namespace hnbgw::dplane {
namespace {

constexpr const char* entries_file = "userplane voice entries";
constexpr const char* snapshots_file = "userplane call snapshots";
constexpr const char* history_file = "userplane identifier history";

// These are part of the format. A release that changes them must still read them as they are here.
constexpr std::size_t kept_entry_size = 64;
constexpr std::size_t kept_stream_at = 24;
static_assert(sizeof(VoiceEntry) == kept_entry_size && offsetof(VoiceEntry, stream) == kept_stream_at);
static_assert(offsetof(RtpStream, ssrc_in) == 0 && offsetof(RtpStream, ssrc_out) == 4 &&
              offsetof(RtpStream, timestamp_shift) == 8 && offsetof(RtpStream, last_timestamp) == 12 &&
              offsetof(RtpStream, sequence_shift) == 16 && offsetof(RtpStream, last_sequence) == 18 &&
              offsetof(RtpStream, last_arrival) == 20 && offsetof(RtpStream, payload_type) == 22);
static_assert(offsetof(IdentifierHistory, last_ports) == 8 &&
              offsetof(IdentifierHistory, tunnel_uses) == 16392);

}  // namespace

std::vector<std::uint16_t> IdentifierHistory::freed_ports() const {
    std::vector<std::uint16_t> ports(last_ports.size());
    std::ranges::rotate_copy(last_ports, last_ports.begin() + ports_freed % last_ports.size(), ports.begin());
    return ports;
}

Result<> KeptTables::open(checkpoint::Store& store, const UserPlaneSettings& settings,
                          std::span<const LocalAddress> addresses, TableLayout& layout) {
    // Entries also hold what means something to one process only, so each process has a file of its own.
    return read_shape(store)
        .and_then([&] { return take_over(store, history_, history_file, sizeof(IdentifierHistory)); })
        .and_then([&] {
            return take_over(store, snapshots_, snapshots_file, CallSnapshots::size_for(layout.calls));
        })
        .and_then([&] { return KeptMemory::claim(store, entries_file, 0); })
        .and_then([&](KeptMemory inherited) {
            inherited_entries_ = std::move(inherited);
            return KeptMemory::create(store, entries_file, layout.voice_entries * sizeof(VoiceEntry));
        })
        .map([&](KeptMemory entries) {
            entries_ = std::move(entries);
            madvise(entries_.octets().data(), entries_.octets().size(), MADV_HUGEPAGE);
            layout.kept_voice_entries = entries_.octets();
            layout.snapshots = CallSnapshots(snapshots_.octets());
            layout.teid_secret = is_inherited_ ? inherited_.teid_secret : layout.teid_secret;

            const RtpPortRange range(settings);
            Shape shape{layout.teid_secret, static_cast<std::uint16_t>(range.first),
                        static_cast<std::uint16_t>(range.pairs)};
            for (const LocalAddress& local : addresses) {
                shape.addresses.push_back(local.address);
            }
            store.put(slot_, checkpoint::Kind::flow_table, checkpoint::Writer()(shape).record());
        });
}

Result<> KeptTables::read_shape(checkpoint::Store& store) {
    return store.restore(
        checkpoint::Kind::flow_table, [&](checkpoint::Slot slot, ByteView record) -> Result<> {
            if (std::exchange(is_inherited_, true) || !checkpoint::Reader(record)(inherited_).done()) {
                return fail("the record of the flow table in the checkpoint is damaged");
            }
            slot_ = slot;
            for (std::size_t position = 0; position < inherited_.addresses.size(); ++position) {
                inherited_positions_.emplace(inherited_.addresses[position], position);
            }
            return {};
        });
}

Result<> KeptTables::take_over(checkpoint::Store& store, KeptMemory& memory, const char* name,
                               std::size_t size) {
    Result<KeptMemory> opened = KeptMemory::claim(store, name, size);
    if (opened && opened->octets().empty()) {
        is_inherited_ = false;
        opened = KeptMemory::create(store, name, size);
    }
    return std::move(opened).map([&](KeptMemory mapped) { memory = std::move(mapped); });
}

Result<> KeptTables::expect_calls(std::size_t count) {
    constexpr std::size_t entries_at_once = 1024;
    constexpr std::size_t page_size = 4096;
    // Ports are drawn at random, so this many calls touch most pages.
    if (const Octets entries = entries_.octets(); count * page_size >= entries.size()) {
        madvise(entries.data(), entries.size(), MADV_POPULATE_WRITE);
    }
    const std::size_t size = count == 0 ? 0 : inherited_entries_.octets().size() / kept_entry_size;
    return inherited_streams_.allocate(size, {}).map([&] {
        Bytes part(entries_at_once * kept_entry_size);
        for (std::size_t entry = 0; entry < size; ++entry) {
            if (entry % entries_at_once == 0) {
                inherited_entries_.read(entry * kept_entry_size, part);
            }
            inherited_streams_[entry] =
                load<RtpStream>(&part[entry % entries_at_once * kept_entry_size + kept_stream_at]);
        }
    });
}

bool KeptTables::read_snapshot(std::uint32_t call, Bytes& record) {
    constexpr std::size_t usual_pages = 4 * 4096;
    block_.resize(CallSnapshots::size_for(0));
    const std::size_t offset = CallSnapshots::size_for(call) - block_.size();
    if (std::exchange(block_offset_, offset) != offset) {
        snapshots_.read(offset, Octets(block_).first(usual_pages));
    }
    // A longer record fails its checksum here.
    return CallSnapshots(block_).read(call % CallSnapshots::calls_in_block, record) ||
           CallSnapshots(snapshots_.octets()).read(call, record);
}

std::optional<RtpStream> KeptTables::inherited_stream(const BearerEndpoint& local) const {
    const auto position = inherited_positions_.find(local.address);
    const std::uint32_t pair = (local.association - inherited_.first_port) / 2;
    if (position == inherited_positions_.end() || pair >= inherited_.port_pairs) {
        return std::nullopt;
    }
    const std::size_t entry = position->second * inherited_.port_pairs + pair;
    return entry < inherited_streams_.size() ? std::optional(inherited_streams_[entry]) : std::nullopt;
}

}  // namespace hnbgw::dplane
