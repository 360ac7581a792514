#include <deque>

#include "dplane/ports/drivers.hpp"
#include "dplane/ports/ethdev/ethdev.hpp"
#include "dplane/ports/ethdev/ethdev_queue.hpp"
#include "dplane/runtime/eal.hpp"
#include "shared/log.hpp"

namespace hnbgw::dplane {
namespace {

/// A PCI NIC, or a virtual device that the kernel knows nothing of.
class EthdevPort final : public Port {
public:
    EthdevPort(DeviceName device, const PortContext& context)
        : device_(std::move(device)), assignment_{context.workers(), context.position} {}

    Result<> start(const PortContext& context) {
        const unsigned wanted =
            std::min<unsigned>(context.settings.queues.value_or(UINT16_MAX), context.workers());
        if (auto configured = device_.configure(context.settings, wanted); !configured) {
            return configured;
        }
        const DevicePlan& plan = device_.plan();
        if (device_.name().kind == DeviceKind::memif_client && plan.receive_queues > 1 &&
            !context.settings.queues) {
            log::warning(
                "the peer of {} must have {} queues too, or frames are garbled. Set 'queues' to its number",
                device_.name().name, plan.receive_queues);
        }
        rte_ether_addr address{};
        rte_eth_macaddr_get(device_.id(), &address);
        traits_ = {.mac = std::bit_cast<MacAddress>(address),
                   .mtu = context.settings.mtu,
                   .checksums = plan.checksums};

        std::vector<EthdevQueue::Address> addresses;
        for (std::uint16_t queue = 0; queue < std::max(plan.receive_queues, plan.transmit_queues); ++queue) {
            addresses.push_back({device_.id(), queue});
        }
        // Some virtual devices chain mbufs whenever their peer sends a long frame.
        const DeviceKind kind = device_.name().kind;
        const bool may_chain =
            plan.may_chain || kind == DeviceKind::memif_client || kind == DeviceKind::other;
        queues_ = EthdevQueue::share_out(
            device_.name(), may_chain ? EthdevQueue::Mending::chains : EthdevQueue::Mending::none,
            std::span(addresses).first(plan.receive_queues), std::span(addresses).first(plan.transmit_queues),
            assignment_, context.buffers);
        const int node = choose_numa_node(context.userplane);
        return context.buffers
            .add_device_pool(traits_.mtu, plan.receive_descriptors * plan.receive_queues, node)
            .and_then([&](rte_mempool* pool) { return device_.start(pool, node); });
    }

    [[nodiscard]] PortTraits traits() const override { return traits_; }
    PortQueue& queue(unsigned worker) override { return queues_[worker]; }
    [[nodiscard]] PortReport report() const override { return device_.report(); }

    [[nodiscard]] unsigned transmitter(unsigned worker) const override {
        return assignment_.transmitter(worker, device_.plan().transmit_queues);
    }

    void receive_for(const MacAddress& mac) override {
        // Neighbour discovery is multicast. A device without these filters passes everything anyway.
        rte_eth_allmulticast_enable(device_.id());
        auto address = std::bit_cast<rte_ether_addr>(mac);
        if (mac != traits_.mac && rte_eth_dev_default_mac_addr_set(device_.id(), &address) != 0) {
            rte_eth_promiscuous_enable(device_.id());
        }
    }

    [[nodiscard]] bool link_up() const override {
        rte_eth_link link{};
        return !device_.needs_restart() &&
               (rte_eth_link_get_nowait(device_.id(), &link) != 0 || link.link_status == RTE_ETH_LINK_UP);
    }

private:
    /// A NIC's own node; for a virtual device, that of the worker that reads its first queue.
    [[nodiscard]] int choose_numa_node(const UserPlaneSettings& userplane) const {
        if (device_.name().kind != DeviceKind::pci) {
            return numa_node_of_worker(userplane, assignment_.owner(0));
        }
        const int node = rte_eth_dev_socket_id(device_.id());
        for (const unsigned core : userplane.cores) {
            if (node != any_numa_node && numa_node_of(core) != node) {
                log::warning("{} is on NUMA node {} and core {} is not, which is slower", device_.name().name,
                             node, core);
            }
        }
        return node;
    }

    Ethdev device_;
    QueueAssignment assignment_;
    PortTraits traits_;
    std::deque<EthdevQueue> queues_;
};

}  // namespace

Result<std::unique_ptr<Port>> open_ethdev_port(const PortContext& context, const DeviceName& device) {
    auto port = std::make_unique<EthdevPort>(device, context);
    return port->start(context).map([&] { return std::unique_ptr<Port>(std::move(port)); });
}

}  // namespace hnbgw::dplane
