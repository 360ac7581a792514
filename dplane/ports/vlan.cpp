#include "dplane/ports/vlan.hpp"

#include <algorithm>
#include <deque>

#include "dplane/runtime/buffers.hpp"
#include "dplane/wire/ip.hpp"

namespace hnbgw::dplane {
namespace {

/// Removes the tag, if there is one, and returns the VLAN.
std::uint16_t remove_vlan_tag(rte_mbuf* frame) {
    // Some virtual functions strip tags unasked.
    if ((frame->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) != 0) {
        return frame->vlan_tci & 0x0fffU;
    }
    const Octets octets = octets_of(frame);
    if (octets.size() < ethernet::header_size + vlan_tag_size ||
        read16(&octets[ethernet::type_at]) != vlan_ethertype) {
        return 0;
    }
    const std::uint16_t vlan = read16(&octets[ethernet::header_size]) & 0x0fffU;
    std::memmove(&octets[vlan_tag_size], octets.data(), ethernet::type_at);
    rte_pktmbuf_adj(frame, vlan_tag_size);
    return vlan;
}

/// One worker's end of one VLAN. The first of a device receives for all, and sets the others' frames aside.
class VlanQueue final : public PortQueue {
public:
    VlanQueue(PortQueue& device, std::uint16_t vlan, std::deque<VlanQueue>& siblings)
        : device_(device), vlan_(vlan), siblings_(siblings) {
        set_aside_.reserve(max_burst);
    }

    unsigned receive(Frames frames, Counters& counters) override {
        const auto is_drained = [](const VlanQueue& sibling) { return sibling.set_aside_.empty(); };
        if (this == &siblings_.front() && std::all_of(siblings_.begin(), siblings_.end(), is_drained)) {
            for (rte_mbuf* frame : frames.first(device_.receive(frames, counters))) {
                sort(frame, counters);
            }
        }
        const std::size_t count = std::min(frames.size(), set_aside_.size());
        std::copy_n(set_aside_.begin(), count, frames.begin());
        set_aside_.erase(set_aside_.begin(), set_aside_.begin() + count);
        return count;
    }

    unsigned transmit(Frames frames) override {
        for (rte_mbuf* frame : vlan_ == 0 ? Frames() : frames) {
            insert_vlan_tag(frame, vlan_);
        }
        return device_.transmit(frames);
    }

    bool add_wake_descriptors(std::vector<int>& descriptors) const override {
        return this != &siblings_.front() || device_.add_wake_descriptors(descriptors);
    }

private:
    void sort(rte_mbuf* frame, Counters& counters) {
        const std::uint16_t vlan = remove_vlan_tag(frame);
        for (VlanQueue& sibling : siblings_) {
            if (sibling.vlan_ == vlan) {
                sibling.set_aside_.push_back(frame);
                return;
            }
        }
        counters.received.add();
        counters.count(Drop::wrong_vlan);
        rte_pktmbuf_free(frame);
    }

    PortQueue& device_;
    std::uint16_t vlan_;
    std::deque<VlanQueue>& siblings_;
    std::vector<rte_mbuf*> set_aside_;
};

struct Trunk {
    std::unique_ptr<Port> device;
    std::deque<std::deque<VlanQueue>> queues;  ///< By worker, then VLAN
};

class VlanPort final : public Port {
public:
    VlanPort(std::shared_ptr<Trunk> trunk, std::size_t position, std::uint16_t vlan)
        : trunk_(std::move(trunk)), position_(position), vlan_(vlan) {}

    [[nodiscard]] PortTraits traits() const override { return trunk_->device->traits(); }
    PortQueue& queue(unsigned worker) override { return trunk_->queues[worker][position_]; }
    [[nodiscard]] unsigned transmitter(unsigned worker) const override {
        return trunk_->device->transmitter(worker);
    }
    [[nodiscard]] Steering steering() const override { return trunk_->device->steering(); }
    Result<> receive_for(const ReceiveFilter& filter) override { return trunk_->device->receive_for(filter); }
    [[nodiscard]] bool link_up() const override { return trunk_->device->link_up(); }

    [[nodiscard]] PortReport report() const override {
        PortReport report = trunk_->device->report();
        report.name += vlan_ == 0 ? "" : fmt::format(".{}", vlan_);
        report.missed = position_ == 0 ? report.missed : 0;
        return report;
    }

private:
    std::shared_ptr<Trunk> trunk_;
    std::size_t position_;
    std::uint16_t vlan_;
};

}  // namespace

void insert_vlan_tag(rte_mbuf* frame, std::uint16_t tag, std::uint16_t ethertype) {
    auto* const start = reinterpret_cast<std::uint8_t*>(rte_pktmbuf_prepend(frame, vlan_tag_size));
    if (start == nullptr) {
        return;
    }
    std::memmove(start, start + vlan_tag_size, ethernet::type_at);
    write16(start + ethernet::type_at, ethertype);
    write16(start + ethernet::header_size, tag);
}

std::vector<std::unique_ptr<Port>> split_into_vlans(std::unique_ptr<Port> device,
                                                    const std::vector<std::uint16_t>& vlans,
                                                    unsigned workers) {
    const auto trunk = std::make_shared<Trunk>();
    trunk->device = std::move(device);
    for (unsigned worker = 0; worker < workers; ++worker) {
        auto& siblings = trunk->queues.emplace_back();
        for (const std::uint16_t vlan : vlans) {
            siblings.emplace_back(trunk->device->queue(worker), vlan, siblings);
        }
    }
    std::vector<std::unique_ptr<Port>> ports;
    for (std::size_t position = 0; position < vlans.size(); ++position) {
        ports.push_back(std::make_unique<VlanPort>(trunk, position, vlans[position]));
    }
    return ports;
}

}  // namespace hnbgw::dplane
