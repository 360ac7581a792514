#include "dplane/ports/ethdev/device_events.hpp"

#include <rte_ethdev.h>

#include <array>
#include <thread>

namespace hnbgw::dplane {
namespace {

constexpr std::array watched_events{RTE_ETH_EVENT_INTR_RESET, RTE_ETH_EVENT_ERR_RECOVERING,
                                    RTE_ETH_EVENT_RECOVERY_SUCCESS, RTE_ETH_EVENT_RECOVERY_FAILED,
                                    RTE_ETH_EVENT_INTR_RMV};

/// It may only take note: a reset waits for the thread or timer that runs this.
int note_event(std::uint16_t /*device*/, rte_eth_event_type event, void* argument, void* /*result*/) {
    DeviceEvents& events = *static_cast<DeviceEvents*>(argument);
    switch (event) {
        case RTE_ETH_EVENT_INTR_RESET:
            events.wants_reset = true;
            break;
        case RTE_ETH_EVENT_ERR_RECOVERING:
            events.recovering = true;
            break;
        case RTE_ETH_EVENT_RECOVERY_SUCCESS:
            events.recovered = true;
            events.recovering = false;
            break;
        default:
            events.lost = true;
    }
    return 0;
}

}  // namespace

DeviceEvents::DeviceEvents(std::uint16_t device) : device_(device) {
    for (const rte_eth_event_type event : watched_events) {
        rte_eth_dev_callback_register(device_, event, note_event, this);
    }
}

DeviceEvents::~DeviceEvents() {
    for (const rte_eth_event_type event : watched_events) {
        while (rte_eth_dev_callback_unregister(device_, event, note_event, this) == -EAGAIN) {
            std::this_thread::yield();
        }
    }
}

}  // namespace hnbgw::dplane
