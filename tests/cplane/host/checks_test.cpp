#include "cplane/host/checks.hpp"

#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fstream>

namespace hnbgw::host {
namespace {

namespace fs = std::filesystem;

/// A made-up /sys, /dev and /usr that suit the settings: two NUMA nodes, and a NIC and the workers on the
/// second.
class DescribedHost : public testing::Test {
protected:
    DescribedHost() {
        write("sys/devices/system/cpu/online", "0-3");
        write("sys/devices/system/node/node1/cpulist", "2-3");
        write("sys/devices/system/cpu/cpu2/node1");
        write("sys/devices/system/cpu/cpu3/node1");
        write(nic / "numa_node", "1");
        write(nic / "vendor", "0x8086");
        write(nic / "device", "0x1592");
        write("dev/vfio/17");
        write("dev/net/tun");
        write("lib/firmware/intel/ice/ddp/ice.pkg");
        write(driver_library,
              std::string(1, '\0') +
                  R"(PMD_INFO_STRING= {"name": "net_ice", "pci_ids": [[32902, 5522, 65535, 65535]]})");
        link("iommu_group", "17");
        link("driver", "vfio-pci");
        set_free_pages(0, 512);
        settings.iuh.listen.addresses = {*IpAddress::parse("10.0.0.1")};
        settings.gateway.control_socket = "/run/hnbgw/hnbgw.sock";
        settings.userplane = {.cores = {2, 3},
                              .hugepages = true,
                              .ports = {{.driver = PortDriver::dpdk,
                                         .device = "3B:00.1,some_argument=1",
                                         .addresses = {*IpPrefix::parse("10.0.0.1/24")}}}};
    }
    ~DescribedHost() override { fs::remove_all(root); }

    void write(const fs::path& file, const std::string& content = "") const {
        fs::create_directories((root / file).parent_path());
        std::ofstream(root / file) << content;
        fs::permissions(root / file, fs::perms(0666));
    }
    void link(const char* name, const std::string& target) const {
        fs::remove(root / nic / name);
        fs::create_symlink("../" + target, root / nic / name);
    }
    void set_free_pages(unsigned first_node, unsigned second_node) const {
        for (const auto& [folder, pages] : {std::pair("kernel/mm", first_node + second_node),
                                            {"devices/system/node/node0", first_node},
                                            {"devices/system/node/node1", second_node}}) {
            write(fs::path("sys") / folder / "hugepages/hugepages-2048kB/free_hugepages",
                  std::to_string(pages));
            write(fs::path("sys") / folder / "hugepages/hugepages-2048kB/nr_hugepages",
                  std::to_string(pages));
        }
    }

    [[nodiscard]] std::string findings() const {
        std::string text;
        for (const Finding& finding : examine(settings, host)) {
            if (!finding.holds && finding.topic != "limits") {
                text +=
                    fmt::format("{}: {}: {}\n", finding.severity == Severity::problem ? "problem" : "warning",
                                finding.fault, finding.remedy);
            }
        }
        return text;
    }
    [[nodiscard]] testing::AssertionResult finds(const char* pattern) const {
        const std::string text = findings();
        return testing::AssertionResult(testing::internal::RE::PartialMatch(text, pattern)) << text;
    }

    const fs::path root = fs::temp_directory_path() / fmt::format("hnbgw-host-{}", getpid());
    const fs::path nic = "sys/bus/pci/devices/0000:3b:00.1";
    const fs::path driver_library = "usr/lib/x86_64-linux-gnu/dpdk/pmds-23.0/librte_net_ice.so.23.0";
    Settings settings;
    Circumstances host{root, {Account::Kind::service, "the user hnbgw", 64999, {64999}}};
};

TEST_F(DescribedHost, ThatSuitsHasNoFindingThoughItsOtherNodeHasNoHugePages) {
    EXPECT_EQ(findings(), "");
    link("driver", "mlx5_core");
    EXPECT_EQ(findings(), "");
}

TEST_F(DescribedHost, LeadsFromAnUnboundNicToOneThatTheServiceMayOpen) {
    link("driver", "ice");
    EXPECT_TRUE(finds(
        "problem: user-plane port 1 .* not bound to vfio-pci but to ice: .*--bind vfio-pci 0000:3b:00.1\n"));
    fs::remove(root / nic / "driver");
    EXPECT_TRUE(finds("but to no driver: modprobe vfio-pci"));
    link("driver", "vfio-pci");
    fs::permissions(root / "dev/vfio/17", fs::perms(0660));
    EXPECT_TRUE(finds("problem: .*the user hnbgw has no permission to open /dev/vfio/17: .*udevadm trigger"));
    host.account.groups.push_back(getegid());
    EXPECT_EQ(findings(), "");
    settings.userplane.hugepages = false;
    EXPECT_TRUE(finds("problem: .*needs huge pages: set userplane.hugepages = true"));
}

TEST_F(DescribedHost, LooksAtEveryMemberOfABond) {
    settings.userplane.ports[0].device = "net_bonding0,mode=lacp,member=3b:00.1,member=5e:00.0";
    EXPECT_TRUE(finds("^problem: [^\n]*there is no PCI device 0000:5e:00.0[^\n]*\n$"));
}

TEST_F(DescribedHost, CountsHugePagesForEachNode) {
    set_free_pages(512, 0);
    EXPECT_TRUE(
        finds("^problem: NUMA node 1 lacks huge pages for 0000:3b:00.1.* > /sys/devices/system/node/node1/"));
    set_free_pages(512, 40);
    EXPECT_TRUE(finds("^warning: NUMA node 1 lacks huge pages"));
    set_free_pages(0, 3);
    EXPECT_TRUE(finds("problem: not enough huge pages: 6 MiB are free.*sysctl vm.nr_hugepages="));
}

TEST_F(DescribedHost, CountsHugePagesForTheMtuTheDescriptorsAndTheBearers) {
    const UserPlaneSettings plain = settings.userplane;
    settings.userplane.ports[0].mtu = 9000;
    settings.userplane.ports[0].descriptors = 32768;
    EXPECT_TRUE(finds("problem: not enough huge pages"));
    settings.userplane = plain;
    settings.userplane.max_bearers = 4'000'000;
    EXPECT_TRUE(finds("problem: not enough huge pages"));
}

TEST_F(DescribedHost, DoesNotMissThePagesOfAGatewayThatRuns) {
    for (const fs::path folder : {"sys/kernel/mm", "sys/devices/system/node/node1"}) {
        write(folder / "hugepages/hugepages-2048kB/free_hugepages", "1");
    }
    EXPECT_TRUE(finds("not enough huge pages"));
    host.gateway_runs = true;
    EXPECT_EQ(findings(), "");
}

TEST_F(DescribedHost, NamesTheDropInThatAHostWithoutAnIommuNeeds) {
    write("sys/module/vfio/parameters/enable_unsafe_noiommu_mode", "Y\n");
    EXPECT_TRUE(finds("problem: .*physical addresses.*no-iommu.conf"));
    link("driver", "uio_pci_generic");
    EXPECT_TRUE(finds("problem: .*physical addresses.*no-iommu.conf"));

    const fs::path drop_ins = root / "etc/systemd/system/hnbgw.service.d";
    fs::create_directories(drop_ins);
    fs::copy(HNBGW_SOURCE_DIR "/scripts/packaging/no-iommu.conf", drop_ins);
    host.account = Account::of_service(root).value();
    EXPECT_EQ(findings(), "");
}

TEST_F(DescribedHost, NamesAMissingDriverAndTheE810sMissingPackage) {
    fs::remove_all(root / "lib/firmware");
    EXPECT_TRUE(finds("problem: .*no DDP package.*/lib/firmware/intel/ice/ddp"));
    fs::remove(root / driver_library);
    EXPECT_TRUE(
        finds("problem: .*no installed DPDK driver takes 0000:3b:00.1, which is 8086:1592: .*librte-net-"));
}

TEST_F(DescribedHost, KnowsWhereTheServiceMayMakeItsSocket) {
    settings.gateway.control_socket = "/run/hnbgw.sock";
    EXPECT_TRUE(
        finds("problem: the user hnbgw cannot make the control socket in /run: .*/run/hnbgw/hnbgw.sock"));
}

TEST_F(DescribedHost, WarnsIfCellsOnOtherHostsCouldOnlyBeGivenLoopback) {
    settings.userplane = {.ports = {{.addresses = {*IpPrefix::parse("127.0.0.10/8")}}}};
    settings.iuh.listen.addresses = {IpAddress()};
    EXPECT_TRUE(finds("^warning: cells on other hosts can register, but .* only loopback"));
    settings.iuh.listen.addresses = {*IpAddress::parse("127.0.0.1")};
    EXPECT_EQ(findings(), "");
}

}  // namespace
}  // namespace hnbgw::host
