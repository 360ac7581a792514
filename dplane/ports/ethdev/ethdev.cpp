#include "dplane/ports/ethdev/ethdev.hpp"

#include <rte_dev.h>
#include <rte_errno.h>

#include "dplane/runtime/eal.hpp"

namespace hnbgw::dplane {
namespace {

std::string_view advice_on(DeviceKind kind) {
    switch (kind) {
        case DeviceKind::pci:
            return "Check that no other process has it, and that locked memory is unlimited (ulimit -l)";
        case DeviceKind::bond:
            return "Write it as in net_bonding0,mode=lacp,member=0000:3b:00.0,member=0000:3b:00.1, with "
                   "members that no other port or process has";
        case DeviceKind::af_xdp:
            return "af_xdp needs root (or CAP_NET_RAW, CAP_NET_ADMIN, CAP_BPF and CAP_IPC_LOCK), an MTU up "
                   "to "
                   "about 3000, and an interface that no other XDP program uses. af_packet needs less";
        case DeviceKind::memif_client:
            return "A client needs its server to be running";
        default:
            return "Check its name and arguments, and that its driver is installed (librte-net-*)";
    }
}

}  // namespace

Ethdev::~Ethdev() {
    if (id_ == absent) {
        return;
    }
    rte_device* const device = capabilities_of(id_).device;
    rte_eth_dev_stop(id_);
    rte_eth_dev_close(id_);
    if (name_.kind != DeviceKind::pci) {
        rte_dev_remove(device);
    }
}

Result<> Ethdev::checked(int status, std::string_view step) const {
    if (status >= 0) {
        return {};
    }
    return fail("cannot {} the device: {}. {}{}", step, rte_strerror(-status), advice_on(name_.kind),
                dpdk_log_suffix());
}

Result<> Ethdev::open() {
    // Workers write in front of a frame and overwrite its flags, which an attached buffer does not allow.
    for (const char* option : {"mprq_en", "rx_extmbuf_enable"}) {
        if (name_.argument(option).value_or("0") != "0") {
            return fail("the gateway cannot use the external buffers of '{}'. Leave that argument out",
                        option);
        }
    }
    if (name_.argument("auto_reset").value_or("0") != "0") {
        return fail(
            "with 'auto_reset' the driver would lose the device's filters and steering. Leave that argument "
            "out: the gateway restarts a device itself");
    }
    std::uint16_t id = 0;
    // PCI devices were probed when DPDK started.
    if (name_.kind != DeviceKind::pci) {
        if (rte_eth_dev_get_port_by_name(name_.name.c_str(), &id) == 0) {
            return fail("another port has the device name {}. End each name with its own number", name_.name);
        }
        rte_dev_probe(describe(name_).c_str());
    }
    return checked(rte_eth_dev_get_port_by_name(name_.name.c_str(), &id), "open").map([&] { id_ = id; });
}

Result<> Ethdev::start(const DevicePlan& plan, rte_mempool* pool, int numa_node) {
    rte_eth_conf configuration{};
    configuration.rxmode.mtu = plan.mtu;
    configuration.rxmode.offloads = plan.receive_offloads;
    configuration.rxmode.mq_mode = plan.rss_fields != 0 ? RTE_ETH_MQ_RX_RSS : RTE_ETH_MQ_RX_NONE;
    // Only if asked does mlx5 report a fatal error, and other drivers refuse to be asked.
    const std::uint32_t* const flags = capabilities_of(id_).dev_flags;
    configuration.intr_conf.rmv = flags != nullptr && (*flags & RTE_ETH_DEV_INTR_RMV) != 0;
    rte_eth_rss_conf& rss = configuration.rx_adv_conf.rss_conf;
    rss.rss_hf = plan.rss_fields;
    if (plan.has_own_rss()) {
        rss.rss_key = const_cast<std::uint8_t*>(plan.steering.rss.key().data());
        rss.rss_key_len = plan.steering.rss.key().size();
    }
    int status = rte_eth_dev_configure(id_, plan.receive_queues, plan.transmit_queues, &configuration);
    if (status < 0) {
        return checked(status, "configure");
    }
    for (std::uint16_t queue = 0; status == 0 && queue < plan.receive_queues; ++queue) {
        status = rte_eth_rx_queue_setup(id_, queue, plan.receive_descriptors, numa_node, nullptr, pool);
    }
    for (std::uint16_t queue = 0; status == 0 && queue < plan.transmit_queues; ++queue) {
        status = rte_eth_tx_queue_setup(id_, queue, plan.transmit_descriptors, numa_node, nullptr);
    }
    return checked(status, "set up the queues of").and_then([&] {
        return checked(rte_eth_dev_start(id_), "start");
    });
}

rte_eth_dev_info capabilities_of(std::uint16_t device) {
    rte_eth_dev_info capabilities{};
    return rte_eth_dev_info_get(device, &capabilities) == 0 ? capabilities : rte_eth_dev_info{};
}

std::string_view driver_of(std::uint16_t device) {
    const char* const name = capabilities_of(device).driver_name;
    return name != nullptr ? name : "";
}

std::string name_of_device(std::uint16_t device) {
    std::array<char, RTE_ETH_NAME_MAX_LEN> name{};
    rte_eth_dev_get_name_by_port(device, name.data());
    return name.data();
}

bool has_link(std::uint16_t device) {
    rte_eth_link link{};
    const int status = rte_eth_link_get_nowait(device, &link);
    return status == -ENOTSUP || (status == 0 && link.link_status == RTE_ETH_LINK_UP);
}

std::optional<std::uint64_t> frames_missed_by(std::uint16_t device) {
    rte_eth_stats statistics{};
    return rte_eth_stats_get(device, &statistics) == 0
               ? std::optional(statistics.imissed + statistics.ierrors)
               : std::nullopt;
}

}  // namespace hnbgw::dplane
