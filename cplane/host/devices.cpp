#include <net/if.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>

#include "cplane/host/dpdk_drivers.hpp"
#include "cplane/host/examination.hpp"
#include "shared/device_name.hpp"
#include "shared/text.hpp"

namespace hnbgw::host {
namespace {

namespace fs = std::filesystem;

void check_numa(Examination& examination, const std::string& name, const fs::path& device) {
    const std::optional<int> node = examination.numa_node_of(device);
    const std::vector<unsigned>& cores = examination.settings.userplane.cores;
    if (!node || cores.empty()) {
        return;
    }
    const std::string list = examination.read(fmt::format("sys/devices/system/node/node{}/cpulist", *node));
    const std::set<unsigned> near = parse_cpu_list(list);
    examination.expect(
        std::ranges::all_of(cores, [&](unsigned core) { return near.contains(core); }),
        {"numa", Severity::warning, fmt::format("the workers are on NUMA node {}, with {}", *node, name),
         fmt::format("{} is on NUMA node {} and some workers are not, which is slower", name, *node),
         fmt::format("choose userplane.cores among {}", list)});
}

void check_vfio(Examination& examination, const std::string& address) {
    const Account& account = examination.host.account;
    const std::string group = examination.link_name(pci_folder(address) / "iommu_group");
    const std::string file =
        "dev/vfio/" + (examination.has("dev/vfio/noiommu-" + group) ? "noiommu-" + group : group);
    examination.expect(
        !group.empty() && examination.may_use(file),
        {"device", Severity::problem, fmt::format("{} may open the VFIO group of {}", account.name, address),
         fmt::format("{} has no permission to open /{}", account.name, file),
         fmt::format("give /{} to the gateway's user. For the group hnbgw, 'udevadm trigger "
                     "--subsystem-match=vfio' does so",
                     file)});
    if (rlimit locked{};
        account.kind == Account::Kind::this_process && getrlimit(RLIMIT_MEMLOCK, &locked) == 0) {
        examination.expect(account.user == 0 || locked.rlim_cur == RLIM_INFINITY,
                           {"device", Severity::warning, "VFIO may lock memory",
                            "locked memory is limited, and VFIO locks all huge pages",
                            "ulimit -l unlimited; the system service does so"});
    }
}

void check_binding(Examination& examination, const std::string& address) {
    constexpr std::array<std::string_view, 2> without_iommu{"igb_uio", "uio_pci_generic"};
    constexpr std::array<std::string_view, 3> shared_with_kernel{"mlx4_core", "mlx5_core", "mana"};
    const std::string driver = examination.link_name(pci_folder(address) / "driver");
    const bool is_vfio = driver == "vfio-pci";
    const bool is_uio = std::ranges::count(without_iommu, driver) > 0;
    const bool has_iommu = !examination.link_name(pci_folder(address) / "iommu_group").empty();
    examination.expect(
        is_vfio || is_uio || std::ranges::count(shared_with_kernel, driver) > 0,
        {"device", Severity::problem,
         fmt::format("{} is bound to a driver for DPDK (found {})", address,
                     driver.empty() ? "none" : driver),
         fmt::format("{} is not bound to vfio-pci but to {}", address, driver.empty() ? "no driver" : driver),
         fmt::format(
             "modprobe vfio-pci && dpdk-devbind.py --bind vfio-pci {}{}", address,
             has_iommu ? ""
                       : ". First boot with the IOMMU on, or on a host that has none use uio_pci_generic")});
    if (is_vfio) {
        check_vfio(examination, address);
    }
    // DPDK goes by this parameter, whether or not the device has an IOMMU.
    if (is_uio ||
        (is_vfio && examination.read("sys/module/vfio/parameters/enable_unsafe_noiommu_mode") == "Y")) {
        const Account& account = examination.host.account;
        examination.expect(
            account.sees_physical_addresses,
            {"device", Severity::problem,
             fmt::format("{} may read physical addresses, for {} without an IOMMU", account.name, address),
             fmt::format("{} has no IOMMU, so DPDK needs physical addresses, which {} may not read", address,
                         account.name),
             "run as root, or for the service: install -D -m 644 /usr/share/hnbgw/no-iommu.conf "
             "/etc/systemd/system/hnbgw.service.d/no-iommu.conf && systemctl daemon-reload"});
    }
}

/// The E810's driver loads its parser from a file.
void check_ddp_package(Examination& examination, const DeviceName& nic) {
    bool found = nic.argument("safe-mode-support") == "1" || nic.argument("ddp_pkg_file").has_value();
    for (const fs::path folder : {"lib/firmware/updates/intel/ice/ddp", "lib/firmware/intel/ice/ddp"}) {
        std::error_code absent;
        for (const auto& entry : fs::directory_iterator(examination.host.root / folder, absent)) {
            found |= entry.path().filename().string().starts_with("ice");
        }
    }
    examination.expect(found,
                       {"device", Severity::problem, fmt::format("there is a DDP package for {}", nic.name),
                        fmt::format("{} is an Intel E800, and there is no DDP package for it", nic.name),
                        "put ice.pkg into /lib/firmware/intel/ice/ddp. Debian has it in "
                        "firmware-misc-nonfree, and from 13 on in firmware-intel-misc"});
}

void check_dpdk_driver(Examination& examination, const DeviceName& nic) {
    const auto number_in = [&](const char* file) {
        return static_cast<unsigned>(
            std::strtoul(examination.read(pci_folder(nic.name) / file).c_str(), nullptr, 16));
    };
    const PciId id{number_in("vendor"), number_in("device")};
    const auto loads_drivers = [](const std::string& argument) {
        return argument.starts_with("-d") || argument.starts_with("--driver-path");
    };
    const std::optional<std::string> driver = find_dpdk_driver(examination.host.root, id);
    if (!driver || std::ranges::any_of(examination.settings.userplane.eal_arguments, loads_drivers)) {
        return;
    }
    examination.expect(
        !driver->empty(),
        {"device", Severity::problem,
         fmt::format("DPDK has a driver for {} (found {})", nic.name, driver->empty() ? "none" : *driver),
         fmt::format("no installed DPDK driver takes {}, which is {:04x}:{:04x}", nic.name, id.vendor,
                     id.device),
         fmt::format("install its package: {}", packages_for(id))});
    if (driver == "net_ice") {
        check_ddp_package(examination, nic);
    }
}

void check_nic(Examination& examination, const DeviceName& nic) {
    if (!examination.expect(examination.has(pci_folder(nic.name)),
                            {"device", Severity::problem, fmt::format("there is a PCI device {}", nic.name),
                             fmt::format("there is no PCI device {}", nic.name),
                             "correct the port's device; dpdk-devbind.py --status lists them"})) {
        return;
    }
    check_binding(examination, nic.name);
    check_dpdk_driver(examination, nic);
    examination.expect(
        examination.settings.userplane.hugepages,
        {"device", Severity::problem, fmt::format("{} has huge pages for its buffers", nic.name),
         "a PCI device needs huge pages", "set userplane.hugepages = true"});
    check_numa(examination, nic.name, pci_folder(nic.name));
}

void check_port(Examination& examination, const PortSettings& port) {
    const DeviceName device = DeviceName::parse(port.device).value();  // The configuration was checked
    if (device.kind == DeviceKind::af_packet || device.kind == DeviceKind::af_xdp) {
        const std::string interface = device.argument("iface").value_or("");
        examination.expect(if_nametoindex(interface.c_str()) != 0,
                           {"device", Severity::problem, fmt::format("there is an interface '{}'", interface),
                            fmt::format("there is no interface '{}'", interface),
                            "correct iface= in the port's device; ip link lists them"});
        check_numa(examination, interface, fs::path("sys/class/net") / interface / "device");
    }
    for (const DeviceName& nic : device.pci_devices()) {
        check_nic(examination, nic);
    }
    if (port.neighbours.empty() && (device.kind != DeviceKind::af_packet || port.vlan)) {
        examination.expect(
            examination.may_use("dev/net/tun"),
            {"device", Severity::problem,
             fmt::format("/dev/net/tun is there for the TAP twin of {}", device.name),
             fmt::format("{} cannot open /dev/net/tun for the TAP twin", examination.host.account.name),
             "modprobe tun and run with CAP_NET_ADMIN, or give the port static 'neighbours'"});
    }
}

}  // namespace

void check_devices(Examination& examination) {
    const UserPlaneSettings& userplane = examination.settings.userplane;
    for (std::size_t port = 0; port < userplane.ports.size(); ++port) {
        const std::size_t before = examination.findings.size();
        if (userplane.ports[port].driver == PortDriver::dpdk) {
            check_port(examination, userplane.ports[port]);
        }
        for (Finding& finding : std::span(examination.findings).subspan(before)) {
            finding.fault = about_port(userplane, port, finding.fault);
        }
    }
}

}  // namespace hnbgw::host
