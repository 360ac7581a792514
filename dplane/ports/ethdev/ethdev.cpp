#include "dplane/ports/ethdev/ethdev.hpp"

#include <rte_dev.h>

#include "dplane/runtime/eal.hpp"

namespace hnbgw::dplane {
namespace {

constexpr std::array fatal_device_events{RTE_ETH_EVENT_INTR_RESET, RTE_ETH_EVENT_RECOVERY_FAILED};

/// On one of DPDK's threads.
int raise_flag(std::uint16_t /*device*/, rte_eth_event_type /*event*/, void* flag, void* /*result*/) {
    static_cast<std::atomic<bool>*>(flag)->store(true);
    return 0;
}

std::string_view advice_on(DeviceKind kind) {
    switch (kind) {
        case DeviceKind::pci:
            return "Check that DPDK's driver for it is installed (librte-net-*), that no other process has "
                   "it, "
                   "and that locked memory is unlimited (ulimit -l)";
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
    for (const rte_eth_event_type event : fatal_device_events) {
        rte_eth_dev_callback_unregister(id_, event, raise_flag, &needs_restart_);
    }
    rte_eth_dev_stop(id_);
    rte_eth_dev_close(id_);
    if (name_.kind != DeviceKind::pci) {
        rte_dev_remove(capabilities_.device);
    }
}

Result<> Ethdev::checked(int status, std::string_view step) const {
    if (status >= 0) {
        return {};
    }
    return fail("cannot {} the device. {}{}", step, advice_on(name_.kind), dpdk_remarks());
}

Result<> Ethdev::probe() {
    // Workers write in front of a frame and overwrite its flags, which an attached buffer does not allow.
    for (const char* option : {"mprq_en", "rx_extmbuf_enable"}) {
        if (name_.argument(option).value_or("0") != "0") {
            return fail("the gateway cannot use the external buffers of '{}'. Leave that argument out",
                        option);
        }
    }
    std::uint16_t id = 0;
    // PCI devices were probed when DPDK started.
    if (name_.kind != DeviceKind::pci) {
        if (rte_eth_dev_get_port_by_name(name_.name.c_str(), &id) == 0) {
            return fail("another port has the device name {}. End each name with its own number", name_.name);
        }
        rte_dev_probe(describe(name_).c_str());
    }
    return checked(rte_eth_dev_get_port_by_name(name_.name.c_str(), &id), "open")
        .and_then([&] { return checked(rte_eth_dev_info_get(id, &capabilities_), "query"); })
        .map([&] {
            id_ = id;
            for (const rte_eth_event_type event : fatal_device_events) {
                rte_eth_dev_callback_register(id_, event, raise_flag, &needs_restart_);
            }
        });
}

Result<> Ethdev::configure(const PortSettings& settings, unsigned queues) {
    const auto plan = probe().and_then([&] { return plan_device(capabilities_, settings, queues); });
    if (!plan) {
        return failure_of(plan);
    }
    plan_ = *plan;
    rte_eth_conf configuration{};
    configuration.rxmode.mtu = settings.mtu;
    configuration.rxmode.offloads = plan_.receive_offloads;
    configuration.rxmode.mq_mode = plan_.rss_fields != 0 ? RTE_ETH_MQ_RX_RSS : RTE_ETH_MQ_RX_NONE;
    configuration.rx_adv_conf.rss_conf.rss_hf = plan_.rss_fields;
    configuration.txmode.offloads = plan_.transmit_offloads;
    return checked(rte_eth_dev_configure(id_, plan_.receive_queues, plan_.transmit_queues, &configuration),
                   "configure");
}

Result<> Ethdev::start(rte_mempool* pool, int numa_node) {
    int status = 0;
    for (std::uint16_t queue = 0; status == 0 && queue < plan_.receive_queues; ++queue) {
        status = rte_eth_rx_queue_setup(id_, queue, plan_.receive_descriptors, numa_node, nullptr, pool);
    }
    for (std::uint16_t queue = 0; status == 0 && queue < plan_.transmit_queues; ++queue) {
        status = rte_eth_tx_queue_setup(id_, queue, plan_.transmit_descriptors, numa_node, nullptr);
    }
    return checked(status, "set up the queues of").and_then([&] {
        return checked(rte_eth_dev_start(id_), "start");
    });
}

PortReport Ethdev::report() const {
    rte_eth_stats statistics{};
    rte_eth_stats_get(id_, &statistics);
    return {.name = name_.name,
            .driver = capabilities_.driver_name,
            .queues = plan_.receive_queues,
            .offloads = plan_.offload_names(),
            .missed = statistics.imissed + statistics.ierrors,
            .needs_restart = needs_restart()};
}

}  // namespace hnbgw::dplane
