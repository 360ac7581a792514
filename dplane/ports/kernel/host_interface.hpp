#pragma once

#include "dplane/ports/port.hpp"
#include "dplane/routing/kernel_interface.hpp"
#include "shared/device_name.hpp"
#include "shared/userplane_settings.hpp"

namespace hnbgw::dplane {

/// The kernel's interface under an af_packet or af_xdp port. Its MAC address and MTU are left as they are.
class HostInterface {
public:
    /// Sets it up if it is down.
    [[nodiscard]] static Result<HostInterface> open(const DeviceName& device, const PortSettings& settings);

    [[nodiscard]] const PortTraits& traits() const { return traits_; }
    [[nodiscard]] bool link_up() const { return interface_.state().running; }
    /// Makes the hardware pass frames for this address, and all multicast, for as long as this object lives.
    void admit(const ReceiveFilter& filter) const { admit(filter, socket_.get()); }
    /// The same for as long as that packet socket is open.
    void admit(const ReceiveFilter& filter, int socket) const;
    [[nodiscard]] unsigned receive_queues() const;

private:
    HostInterface(KernelInterface interface, FileDescriptor socket, const PortTraits& traits)
        : interface_(std::move(interface)), socket_(std::move(socket)), traits_(traits) {}

    KernelInterface interface_;
    FileDescriptor socket_;
    PortTraits traits_;
};

/// One that receives nothing until it is bound.
[[nodiscard]] Result<FileDescriptor> open_packet_socket();

}  // namespace hnbgw::dplane
