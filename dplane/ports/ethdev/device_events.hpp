#pragma once

#include <atomic>
#include <cstdint>

namespace hnbgw::dplane {

/// What a driver reports of its device, on threads of its own.
class DeviceEvents {
public:
    explicit DeviceEvents(std::uint16_t device);
    DeviceEvents(const DeviceEvents&) = delete;
    ~DeviceEvents();

    std::atomic<bool> wants_reset{false};  ///< As a virtual function does when its host has reset it
    std::atomic<bool> recovering{false};   ///< The driver resets it by itself, and must not be called
    std::atomic<bool> recovered{false};    ///< It has done so, and lost the steering
    std::atomic<bool> lost{false};         ///< It can only be closed

private:
    std::uint16_t device_;
};

}  // namespace hnbgw::dplane
