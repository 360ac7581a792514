#pragma once

#include "dplane/flows/alias_store.hpp"
#include "dplane/flows/call.hpp"
#include "dplane/flows/call_snapshots.hpp"
#include "dplane/flows/format_store.hpp"
#include "dplane/flows/identifiers.hpp"
#include "dplane/flows/strays.hpp"
#include "dplane/flows/table_memory.hpp"
#include "dplane/flows/tunnel_entry.hpp"

namespace hnbgw::dplane {

/// How large a FlowTable is, and what of it is kept for a successor.
struct TableLayout {
    static constexpr std::uint32_t most_flows = 1U << 22U;
    static constexpr std::uint32_t most_slots = most_flows + SlotPool::resting;

    [[nodiscard]] static Result<TableLayout> of(const UserPlaneSettings& settings, std::size_t addresses);

    std::uint32_t tunnels = 0;
    std::uint32_t calls = 0;
    std::size_t voice_entries = 0;
    std::uint64_t teid_secret = random_secret();
    // Both are empty unless calls are kept.
    Octets kept_voice_entries{};
    CallSnapshots snapshots{};
};

/// The memory that workers look flows up in. FlowStore fills it. Whatever a worker reaches from here is
/// valid until its next quiescent state. docs/userplane.md gives the design and its memory ordering.
class alignas(64) FlowTable {
public:
    struct Tunnels {
        std::span<TunnelEntry> entries;
        TeidScheme teids;

        /// The entry that this table would give the TEID to. Read its RecordRef before comparing.
        [[nodiscard]] TunnelEntry& entry(std::uint32_t teid) const {
            const std::uint32_t index = teids.entry_of(teid);
            return entries[index < entries.size() ? index : 0];
        }
    };

    struct FoundTunnel {
        TunnelEntry* entry = nullptr;
        RecordRef::Value ref{};
    };

    [[nodiscard]] static Result<std::unique_ptr<FlowTable>> create(const UserPlaneSettings& settings,
                                                                   const TableLayout& layout,
                                                                   Placement placement);

    [[nodiscard]] const RelayPolicy& policy() const { return policy_; }
    [[nodiscard]] const RtpPortRange& rtp_ports() const { return rtp_ports_; }

    [[nodiscard]] std::size_t tunnel_slots() const { return tunnel_entries_.size() / 2; }

    /// Null for none.
    [[nodiscard]] const FlowRecord* record(RecordRef::Value ref) const {
        return ref.record() == 0 ? nullptr : &records_[ref.record()];
    }

    [[nodiscard]] Tunnels tunnels() const { return {{&tunnel_entries_[0], tunnel_entries_.size()}, teids_}; }
    [[nodiscard]] TunnelEntry& tunnel_entry(std::uint32_t teid) const { return tunnels().entry(teid); }
    /// Also finds a restored tunnel whose TEID, from a smaller table, has fewer bits for its index.
    [[nodiscard]] FoundTunnel find_tunnel(std::uint32_t teid) const {
        for (std::uint32_t mask = teids_.index_mask(); mask >= narrowest_index_mask_; mask >>= 1U) {
            TunnelEntry& entry = tunnel_entry(teid & mask);
            if (const RecordRef::Value ref = entry.ref.read(); ref.record() != 0 && entry.teid == teid) {
                return {&entry, ref};
            }
        }
        return {};
    }

    /// For either port of a pair within `rtp_ports`.
    [[nodiscard]] VoiceEntry& voice_entry(RtpPort port) const { return voice_entries_[entry_of(port)]; }
    [[nodiscard]] VoiceFaults& faults(const VoiceEntry& entry) const {
        return faults_[&entry - &voice_entries_[0]];
    }
    [[nodiscard]] Call& call(const FlowRecord& record) const { return calls_[record.slot]; }
    [[nodiscard]] IuupMappings& mappings(const FlowRecord& record) const { return mappings_[record.slot]; }
    [[nodiscard]] const FormatStore& formats() const { return formats_; }
    [[nodiscard]] const CallSnapshots& snapshots() const { return snapshots_; }

    /// Whether the cell of that leg, which is one of the record's, may send from the address.
    [[nodiscard]] bool is_cell_at(const FlowRecord& record, const Leg& leg,
                                  const WireAddress& address) const {
        const unsigned position = &leg == &record.serving ? 0 : &leg == &record.target ? 1 : 2;
        return leg.address == address ||
               (record.has_aliases && aliases_.contains(&record - &records_[0], position, address));
    }

    /// For a packet that belongs to no bearer.
    void note_stray(std::uint32_t teid) const { stray_teids_.note(teids_.entry_of(teid), teid); }
    void note_stray(RtpPort port) const { stray_ports_.note(entry_of(port), port.number & ~1U); }

    /// False if the packet would take the flow over its maximum bit rate.
    [[nodiscard]] bool admits(const FlowRecord& record, Side from, std::size_t size, TimePoint now) const {
        return !policy_.polices(record, from) ||
               policers(record)[from].admits(8 * size, record.max_rate_from(from), now);
    }

private:
    friend class FlowStore;

    FlowTable(const UserPlaneSettings& settings, const TableLayout& layout);

    [[nodiscard]] std::size_t entry_of(RtpPort port) const {
        return port.address * rtp_ports_.pairs + rtp_ports_.pair_of(port.number);
    }
    [[nodiscard]] TunnelEntry& tunnel_entry(std::uint32_t slot, Side from) const {
        return tunnel_entries_[2 * slot + static_cast<unsigned>(from)];
    }
    [[nodiscard]] PerSide<Policer>& policers(const FlowRecord& record) const {
        return (record.kind == FlowKind::gtpu ? tunnel_policers_ : call_policers_)[record.slot];
    }

    RelayPolicy policy_;
    TeidScheme teids_;
    RtpPortRange rtp_ports_;
    Table<TunnelEntry> tunnel_entries_;
    Table<VoiceEntry> voice_entries_;
    Table<FlowRecord> records_;
    Table<VoiceFaults> faults_;
    Table<Call> calls_;
    Table<IuupMappings> mappings_;
    Table<PerSide<Policer>> tunnel_policers_;
    Table<PerSide<Policer>> call_policers_;
    FormatStore formats_;
    AliasStore aliases_;
    Strays stray_teids_;
    Strays stray_ports_;
    CallSnapshots snapshots_;
    std::uint32_t narrowest_index_mask_;
};

}  // namespace hnbgw::dplane
