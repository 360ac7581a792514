#include "dplane/runtime/host_checks.hpp"

#include <algorithm>

#include "dplane/runtime/buffers.hpp"
#include "shared/device_name.hpp"
#include "shared/host.hpp"

namespace hnbgw::dplane {
namespace {

namespace fs = std::filesystem;

Result<> check_huge_pages(const UserPlaneSettings& settings, const fs::path& root) {
    const std::uint64_t free_bytes = host::free_huge_page_bytes(root);
    const std::size_t needed = buffer_memory(settings);
    if (free_bytes >= needed) {
        return {};
    }
    return fail(
        "not enough huge pages: {} MiB are free, and packet buffers alone need {} MiB. Reserve more, for "
        "example with 'sysctl vm.nr_hugepages={}', or set userplane.hugepages = false",
        free_bytes / mebibyte, needed / mebibyte + 1, std::max<std::size_t>(512, needed / mebibyte));
}

Result<> check_pci_device(const std::string& address, bool hugepages, const fs::path& root) {
    const auto device = host::find_pci_device(address, root);
    if (!device) {
        return fail("there is no PCI device {}. 'dpdk-devbind.py --status' lists them", address);
    }
    if (!device->has_driver_for_dpdk()) {
        return fail(
            "the device is not bound to vfio-pci but to {}. Run 'modprobe vfio-pci' and 'dpdk-devbind.py "
            "--bind=vfio-pci {}', or leave it to the kernel and use net_af_xdp0,iface=NAME",
            device->driver.empty() ? "no driver" : device->driver, address);
    }
    if (device->closed_group) {
        return fail("no permission to open {}. Give the file to this user, or run as root",
                    *device->closed_group);
    }
    if (!hugepages) {
        return fail("a PCI device needs huge pages. Reserve some and set userplane.hugepages = true");
    }
    return {};
}

}  // namespace

Result<> check_host(const UserPlaneSettings& settings, const fs::path& root) {
    for (std::size_t index = 0; index < settings.ports.size(); ++index) {
        if (settings.ports[index].driver != PortDriver::dpdk) {
            continue;
        }
        const auto checked =
            DeviceName::parse(settings.ports[index].device).and_then([&](const auto& device) {
                return device.kind == DeviceKind::pci
                           ? check_pci_device(device.name, settings.hugepages, root)
                           : Result<>();
            });
        if (!checked) {
            return tl::unexpected(about_port(settings, index, checked.error()));
        }
    }
    return settings.hugepages ? check_huge_pages(settings, root) : Result<>();
}

Error about_port(const UserPlaneSettings& settings, std::size_t port, const Error& error) {
    const PortSettings& named = settings.ports[port];
    return {fmt::format("user-plane port {} ({}): {}", port + 1,
                        named.driver == PortDriver::socket ? "socket" : named.device, error.message)};
}

}  // namespace hnbgw::dplane
