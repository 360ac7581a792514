#pragma once

#include <deque>
#include <vector>

#include "dplane/flows/flow_table.hpp"
#include "dplane/flows/grace.hpp"

namespace hnbgw::dplane {

/// The one writer of a FlowTable, on the control thread: it publishes records, and frees what they replace
/// after a grace period. It never waits. Methods that take a FlowId need a live one, but for `find`.
class FlowStore {
public:
    FlowStore(FlowTable& table, Grace& grace, const UserPlaneSettings& settings, std::size_t addresses,
              unsigned workers);

    [[nodiscard]] Result<FlowId> add_tunnel(const FlowRecord& record, PerSide<AddressIndex> addresses,
                                            const Aliases& aliases = {});
    /// The ports come from `take_port`, and on success go back there when the flow has ended.
    [[nodiscard]] Result<FlowId> add_call(const FlowRecord& record, PerSide<RtpPort> ports,
                                          const Aliases& aliases);

    // Before the workers start. Tunnels come in ascending order, and so do calls, up to the limit.
    void restore_tunnel(FlowId flow, const FlowRecord& record, PerSide<AddressIndex> addresses,
                        const Aliases& aliases, PerSide<std::uint32_t> teids, std::uint32_t uses);
    void restore_call(FlowId flow, const FlowRecord& record, PerSide<RtpPort> ports, const Aliases& aliases);
    /// Takes how often each free tunnel slot has been used, and the ports that were freed last.
    void finish_restore(std::span<const std::uint32_t> uses, std::span<const std::uint16_t> freed_ports);

    /// After success, that many calls of `replace` may follow.
    [[nodiscard]] Result<> reserve(std::size_t records);
    void replace(FlowId flow, const FlowRecord& record, const Aliases& aliases = {});
    /// A `replace`, unless the flow does not live or is so already.
    void set_tapped(FlowId flow, bool tapped);
    void remove(FlowId flow);

    /// Frees what no worker can reach any more.
    void reclaim();
    [[nodiscard]] bool has_retired() const { return !retired_.empty(); }

    /// The current record, or null if the flow does not live.
    [[nodiscard]] const FlowRecord* find(FlowId flow) const;
    [[nodiscard]] FlowState state(FlowId flow) const;
    /// Only if its record has any.
    [[nodiscard]] const Aliases& aliases(FlowId flow) const { return table_.aliases_.of(slot(flow).record); }
    /// How many tunnels its slot has had. Their TEIDs follow from that.
    [[nodiscard]] std::uint32_t uses(FlowId flow) const { return slot(flow).uses; }
    /// In ascending order.
    [[nodiscard]] std::vector<FlowId> all_flows() const;
    [[nodiscard]] std::size_t size() const { return size_; }
    void add_pools(std::vector<PoolReport>& pools) const;

    /// Passes over ports that packets have come to since their last turn, unless hardly any other is free.
    [[nodiscard]] std::optional<RtpPort> take_port(AddressIndex address, const PortFilter& preferred);
    void give_back(RtpPort port) { rtp_ports_.give_back(port); }

    /// Where that side sends to.
    [[nodiscard]] AddressIndex local_address(FlowId flow, Side side) const;
    [[nodiscard]] std::uint32_t local_association(FlowId flow, Side side) const;
    /// Prefetches the entries that a change of this tunnel writes.
    void expect_change(FlowId tunnel) const;
    /// The worker that has relayed a tunnel's downlink lately, or else the first.
    [[nodiscard]] unsigned downlink_worker(FlowId flow) const;
    [[nodiscard]] TrafficCounters traffic(FlowId flow) const;
    [[nodiscard]] std::vector<Rfci> rfcis(FlowId flow) const;

    // A FlowId is a slot, and below it a bit that is set for calls.
    [[nodiscard]] static FlowId tunnel_id(std::uint32_t slot) { return FlowId(slot << 1U); }
    [[nodiscard]] static FlowId call_id(std::uint32_t slot) { return FlowId(slot << 1U | 1U); }
    [[nodiscard]] static bool is_call(FlowId flow) { return (flow.value & 1U) != 0; }
    [[nodiscard]] static std::uint32_t slot_number(FlowId flow) { return flow.value >> 1U; }
    [[nodiscard]] static std::uint32_t entry_of(FlowId tunnel, Side from) {
        return tunnel.value | static_cast<unsigned>(from);
    }

private:
    struct Slot {
        RecordIndex record = 0;
        std::uint32_t uses = 0;
        PerSide<AddressIndex> addresses;
    };

    struct Retired {
        Grace::Period period;
        FlowId flow;
        RecordIndex record;
        RecordIndex successor;  ///< Zero if the flow has ended
    };

    [[nodiscard]] Slot& slot(FlowId flow) { return (is_call(flow) ? calls_ : tunnels_)[slot_number(flow)]; }
    [[nodiscard]] const Slot& slot(FlowId flow) const {
        return (is_call(flow) ? calls_ : tunnels_)[slot_number(flow)];
    }
    [[nodiscard]] const PerSide<RtpPort>& ports(FlowId call) const {
        return table_.calls_[slot_number(call)].ports;
    }

    [[nodiscard]] Result<std::uint32_t> take_slot(SlotPool& pool);
    void fill_slot(FlowId flow, const FlowRecord& record, PerSide<AddressIndex> addresses,
                   const Aliases& aliases);
    void open_tunnel(FlowId flow, PerSide<std::uint32_t> teids);
    void open_call(FlowId flow, PerSide<RtpPort> ports);
    [[nodiscard]] RecordIndex write(const FlowRecord& record, const Aliases& aliases);
    [[nodiscard]] std::size_t spare_records() const;
    void publish(FlowId flow, RecordIndex record);
    void free(const Retired& retired);

    FlowTable& table_;
    Grace& grace_;
    std::size_t limit_;
    unsigned workers_;
    std::size_t size_ = 0;
    SlotPool tunnel_pool_;
    SlotPool call_pool_;
    RtpPortPool rtp_ports_;
    std::deque<Slot> tunnels_;
    std::deque<Slot> calls_;
    RecordIndex fresh_record_ = 1;
    std::vector<RecordIndex> free_records_;
    std::deque<Retired> retired_;
};

}  // namespace hnbgw::dplane
