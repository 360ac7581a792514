#include <deque>

#include "dplane/ports/drivers.hpp"
#include "dplane/ports/ethdev/bond.hpp"
#include "dplane/ports/ethdev/device_thread.hpp"
#include "dplane/ports/ethdev/ethdev_queue.hpp"
#include "dplane/ports/ethdev/nic.hpp"
#include "dplane/ports/vlan.hpp"
#include "dplane/wire/ip.hpp"
#include "shared/log.hpp"

namespace hnbgw::dplane {
namespace {

DeviceNeeds needs_of_device(const PortContext& context) {
    const PortSettings& first = context.settings;
    DeviceNeeds needs{.mtu = first.mtu,
                      .descriptors = first.descriptors,
                      .queues = first.queues,
                      .steering = first.steering,
                      .assignment = {context.workers(), context.position}};
    for (const PortSettings& port : context.userplane.ports) {
        if (port.driver == PortDriver::dpdk && port.device == first.device) {
            needs.has_vlans |= port.vlan.has_value();
            needs.addresses.push_back(port.addresses);
        }
    }
    return needs;
}

/// A RARP request for the port's own address (RFC 903), which switches learn from and hosts ignore.
Bytes announcement_of(const ReceiveFilter& port) {
    Bytes frame(port.mac.octets.size(), 0xff);
    const auto append = [&](ByteView octets) { frame.insert(frame.end(), octets.begin(), octets.end()); };
    append(port.mac.octets);
    if (port.vlan) {
        frame.resize(frame.size() + vlan_tag_size);
        write16(&frame[ethernet::type_at], vlan_ethertype);
        write16(&frame[ethernet::header_size], *port.vlan);
    }
    append(Bytes{0x80, 0x35, 0, 1, 0x08, 0x00, 6, 4, 0, 3});
    append(port.mac.octets);
    append(Bytes(4));
    append(port.mac.octets);
    frame.resize(RTE_ETHER_MIN_LEN);
    return frame;
}

/// A PCI NIC, a bond, or a virtual device that the kernel knows nothing of.
class EthdevPort final : public Port {
public:
    explicit EthdevPort(const PortContext& context)
        : assignment_{context.workers(), context.position}, control_(context.workers()) {}
    ~EthdevPort() override {
        thread_.repeat({});
        thread_.run([this] { nic_.reset(); });
    }

    Result<> start(const PortContext& context, const DeviceName& device) {
        Result<> started;
        thread_.run([&] { started = start_device(context, device); });
        return started.map([&] {
            thread_.repeat([this] {
                nic_->poll(Clock::now());
                publish_report();
            });
        });
    }

    [[nodiscard]] PortTraits traits() const override { return traits_; }
    PortQueue& queue(unsigned worker) override { return queues_[worker]; }
    [[nodiscard]] Steering steering() const override { return nic_->plan().steering; }

    [[nodiscard]] unsigned transmitter(unsigned worker) const override {
        return assignment_.transmitter(worker, nic_->plan().transmit_queues);
    }

    Result<> receive_for(const ReceiveFilter& filter) override {
        control_.announcements.push_back(announcement_of(filter));
        Result<> admitted;
        thread_.run([&] { admitted = nic_->receive_for(filter); });
        return admitted;
    }

    [[nodiscard]] PortReport report() const override {
        const std::lock_guard lock(report_mutex_);
        return report_;
    }

    [[nodiscard]] bool link_up() const override {
        const std::lock_guard lock(report_mutex_);
        return report_.link_up;
    }

private:
    Result<> start_device(const PortContext& context, const DeviceName& device) {
        nic_ = std::make_unique<Nic>(device, control_);
        const auto plans = nic_->open(needs_of_device(context));
        if (!plans) {
            return failure_of(plans);
        }
        const DevicePlan& plan = plans->back();
        if (device.kind == DeviceKind::memif_client && plan.receive_queues > 1 && !context.settings.queues) {
            log::warning(
                "the peer of {} must have {} queues too, or frames are garbled. Set 'queues' to its number",
                device.name, plan.receive_queues);
        }
        share_out_queues(context, device, plan);
        const int node =
            nic_->numa_node().value_or(numa_node_of_worker(context.userplane, assignment_.owner(0)));
        const unsigned rings = plan.receive_queues * std::max<std::size_t>(1, device.members().size());
        return context.buffers.add_device_pool(plan.mtu, plan.receive_descriptors * rings, node)
            .and_then([&](rte_mempool* pool) { return nic_->start(*plans, pool, node); })
            .map([&] {
                rte_ether_addr address{};
                rte_eth_macaddr_get(nic_->id(), &address);
                traits_ = {.mac = std::bit_cast<MacAddress>(address), .mtu = context.settings.mtu};
                publish_report();
            });
    }

    void share_out_queues(const PortContext& context, const DeviceName& device, const DevicePlan& plan) {
        std::vector<EthdevQueue::Address> addresses;
        for (std::uint16_t queue = 0; queue < std::max(plan.receive_queues, plan.transmit_queues); ++queue) {
            addresses.push_back({nic_->id(), queue});
        }
        // Some drivers (e1000) scatter jumbo frames however large the mbufs are, and some virtual devices
        // chain mbufs whenever their peer sends a long frame.
        const bool may_chain =
            plan.mtu > RTE_ETHER_MTU || (device.pci_devices().empty() && device.kind != DeviceKind::null);
        queues_ = EthdevQueue::share_out(
            {control_, may_chain ? EthdevQueue::Fixup::chains : EthdevQueue::Fixup::none,
             nic_->is_bond() && bond::speaks_lacp(nic_->id())},
            std::span(addresses).first(plan.receive_queues), std::span(addresses).first(plan.transmit_queues),
            assignment_, context.buffers);
    }

    void publish_report() {
        const std::lock_guard lock(report_mutex_);
        report_ = nic_->report();
    }

    QueueAssignment assignment_;
    QueueControl control_;
    PortTraits traits_;
    std::deque<EthdevQueue> queues_;
    std::unique_ptr<Nic> nic_;
    mutable std::mutex report_mutex_;
    PortReport report_;
    DeviceThread thread_;
};

}  // namespace

Result<std::unique_ptr<Port>> open_ethdev_port(const PortContext& context, const DeviceName& device) {
    auto port = std::make_unique<EthdevPort>(context);
    return port->start(context, device).map([&] { return std::unique_ptr<Port>(std::move(port)); });
}

}  // namespace hnbgw::dplane
