#include "shared/device_name.hpp"

#include <array>

#include "shared/text.hpp"

namespace hnbgw {
namespace {

/// DOMAIN:BUS:DEVICE.FUNCTION in hexadecimal, where the domain may be left out.
std::optional<std::string> full_pci_address(std::string_view name) {
    std::vector<std::string_view> parts = split(name, ":");
    if (parts.size() == 2) {
        parts.insert(parts.begin(), "0");
    }
    const std::vector<std::string_view> slot = split(parts.back(), ".");
    if (parts.size() != 3 || slot.size() != 2) {
        return std::nullopt;
    }
    const auto domain = parse_number(parts[0], UINT32_MAX, 16);
    const auto bus = parse_number(parts[1], UINT8_MAX, 16);
    const auto device = parse_number(slot[0], UINT8_MAX, 16);
    const auto function = parse_number(slot[1], UINT8_MAX, 16);
    if (!domain || !bus || !device || !function) {
        return std::nullopt;
    }
    return fmt::format("{:04x}:{:02x}:{:02x}.{:x}", *domain, *bus, *device, *function);
}

std::optional<DeviceKind> virtual_kind(std::string_view name) {
    if (!name.starts_with("net_") && !name.starts_with("eth_") && !name.starts_with("virtio_user")) {
        return std::nullopt;
    }
    constexpr std::array<std::pair<std::string_view, DeviceKind>, 5> known{
        {{"af_packet", DeviceKind::af_packet},
         {"af_xdp", DeviceKind::af_xdp},
         {"bond", DeviceKind::bond},
         {"memif", DeviceKind::memif_client},
         {"null", DeviceKind::null}}};
    for (const auto& [driver, kind] : known) {
        if (name.substr(4).starts_with(driver)) {
            return kind;
        }
    }
    return DeviceKind::other;
}

}  // namespace

Result<DeviceName> DeviceName::parse(std::string_view text) {
    const std::vector<std::string_view> pieces = split(text, ",");
    DeviceName device{.name = std::string(pieces.front()), .arguments = {pieces.begin() + 1, pieces.end()}};
    if (auto address = full_pci_address(device.name)) {
        device.kind = DeviceKind::pci;
        device.name = std::move(*address);
        return device;
    }
    const auto kind = virtual_kind(device.name);
    if (!kind) {
        return fail(
            "'{0}' is neither a PCI address such as 0000:3b:00.0 nor a virtual device. For a kernel "
            "interface, write net_af_xdp0,iface={0} or net_af_packet0,iface={0}",
            device.name);
    }
    const bool is_server = kind == DeviceKind::memif_client && device.argument("role") == "server";
    device.kind = is_server ? DeviceKind::memif_server : *kind;
    if ((kind == DeviceKind::af_packet || kind == DeviceKind::af_xdp) && !device.argument("iface")) {
        return fail("name the kernel's interface, as in {},iface=eth0", device.name);
    }
    return device;
}

std::optional<std::string> DeviceName::argument(std::string_view key) const {
    for (const std::string& pair : arguments) {
        if (pair.starts_with(key) && pair.size() > key.size() && pair[key.size()] == '=') {
            return pair.substr(key.size() + 1);
        }
    }
    return std::nullopt;
}

std::vector<std::string> DeviceName::members() const {
    std::vector<std::string> found;
    for (const std::string& pair : arguments) {
        if (kind == DeviceKind::bond && (pair.starts_with("member=") || pair.starts_with("slave="))) {
            found.push_back(pair.substr(pair.find('=') + 1));
        }
    }
    return found;
}

std::vector<DeviceName> DeviceName::pci_devices() const {
    if (kind == DeviceKind::pci) {
        return {*this};
    }
    std::vector<DeviceName> found;
    for (const std::string& member : members()) {
        if (auto address = full_pci_address(member)) {
            found.push_back({.kind = DeviceKind::pci, .name = std::move(*address)});
        }
    }
    return found;
}

std::string describe(const DeviceName& device) {
    std::string text = device.name;
    for (const std::string& pair : device.arguments) {
        text += ',' + pair;
    }
    return text;
}

}  // namespace hnbgw
