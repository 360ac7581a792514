#include <sys/socket.h>

#include <algorithm>
#include <deque>
#include <filesystem>
#include <set>

#include "dplane/ports/drivers.hpp"
#include "dplane/ports/ethdev/device_thread.hpp"
#include "dplane/ports/ethdev/ethdev.hpp"
#include "dplane/ports/ethdev/ethdev_queue.hpp"
#include "dplane/ports/kernel/host_interface.hpp"
#include "shared/text.hpp"

namespace hnbgw::dplane {
namespace {

/// What the driver keeps in a queue's fill and transmit rings, whatever it is asked for.
constexpr unsigned mbufs_per_xdp_queue = 6144;

/// The driver does not tell its sockets, and workers want to sleep on them.
std::set<int> open_xdp_sockets() {
    std::set<int> found;
    std::error_code absent;
    for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", absent)) {
        const int descriptor = std::atoi(entry.path().filename().c_str());
        int family = 0;
        socklen_t size = sizeof family;
        if (getsockopt(descriptor, SOL_SOCKET, SO_DOMAIN, &family, &size) == 0 && family == AF_XDP) {
            found.insert(descriptor);
        }
    }
    return found;
}

struct QueueRange {
    unsigned first = 0;
    unsigned count = 0;
};

/// By default all of the interface's queues, as frames on any other would go to the kernel.
Result<QueueRange> read_queue_range(const DeviceName& device, unsigned present) {
    const auto first = parse_number(device.argument("start_queue").value_or("0"), present - 1);
    const unsigned rest = present - first.value_or(0);
    const auto count = parse_number(device.argument("queue_count").value_or(std::to_string(rest)), rest);
    if (!first || !count || *count == 0) {
        return fail(
            "start_queue and queue_count must lie within the interface's {} queues. Leave them out, or "
            "change the queues with 'ethtool -L'",
            present);
    }
    return QueueRange{*first, *count};
}

DeviceName device_for_queue(DeviceName device, unsigned queue, bool is_first) {
    std::erase_if(device.arguments, [](const std::string& argument) {
        return argument.starts_with("start_queue=") || argument.starts_with("queue_count=");
    });
    device.name += is_first ? "" : fmt::format("q{}", queue);
    device.arguments.push_back(fmt::format("start_queue={}", queue));
    // Busy polling would keep the kernel from receiving while a worker sleeps.
    if (!device.argument("busy_budget")) {
        device.arguments.emplace_back("busy_budget=0");
    }
    return device;
}

/// A DPDK device for each queue, because the driver takes several only where they are "combined" channels,
/// which those of veth and some NICs are not.
class XdpPort final : public Port {
public:
    XdpPort(HostInterface interface, const PortContext& context)
        : interface_(std::move(interface)),
          assignment_{context.workers(), context.position},
          steering_(Steering::after_device(context.settings.steering, context.workers())),
          control_(context.workers()) {}

    Result<> start(const PortContext& context, const DeviceName& device) {
        const auto range = read_queue_range(device, interface_.receive_queues());
        if (!range) {
            return failure_of(range);
        }
        const int node = numa_node_of_worker(context.userplane, assignment_.owner(0));
        const auto pool =
            context.buffers.add_device_pool(traits().mtu, mbufs_per_xdp_queue * range->count, node);
        if (!pool) {
            return failure_of(pool);
        }
        const DeviceNeeds needs{.mtu = traits().mtu, .descriptors = context.settings.descriptors};
        std::vector<EthdevQueue::Address> addresses;
        for (unsigned i = 0; i < range->count; ++i) {
            const auto address =
                start_queue(device_for_queue(device, range->first + i, i == 0), needs, *pool);
            if (!address) {
                return failure_of(address);
            }
            addresses.push_back(*address);
        }
        queues_ = EthdevQueue::share_out({control_, EthdevQueue::Fixup::checksums}, addresses, addresses,
                                         assignment_, context.buffers);
        thread_.repeat([this] {
            std::uint64_t missed = 0;
            for (const Ethdev& each : devices_) {
                missed += frames_missed_by(each.id()).value_or(0);
            }
            missed_ = missed;
        });
        return {};
    }

    [[nodiscard]] PortTraits traits() const override { return interface_.traits(); }
    PortQueue& queue(unsigned worker) override { return queues_[worker]; }
    [[nodiscard]] Steering steering() const override { return steering_; }
    Result<> receive_for(const ReceiveFilter& filter) override {
        interface_.admit(filter);
        return {};
    }
    [[nodiscard]] bool link_up() const override { return interface_.link_up(); }

    [[nodiscard]] unsigned transmitter(unsigned worker) const override {
        return assignment_.transmitter(worker, devices_.size());
    }

    [[nodiscard]] PortReport report() const override {
        return {.name = devices_.front().name().name,
                .driver = "net_af_xdp",
                .queues = static_cast<unsigned>(devices_.size()),
                .missed = missed_};
    }

private:
    Result<EthdevQueue::Address> start_queue(const DeviceName& name, const DeviceNeeds& needs,
                                             rte_mempool* pool) {
        const std::set<int> before = open_xdp_sockets();
        Ethdev& device = devices_.emplace_back(name);
        return device.open()
            .and_then([&] { return plan_device(capabilities_of(device.id()), needs); })
            .and_then([&](const std::vector<DevicePlan>& plans) {
                return device.start(plans.back(), pool, pool->socket_id);
            })
            .map([&] {
                EthdevQueue::Address address{.device = device.id()};
                for (const int socket : open_xdp_sockets()) {
                    address.wake_descriptor = before.contains(socket) ? address.wake_descriptor : socket;
                }
                return address;
            });
    }

    HostInterface interface_;
    QueueAssignment assignment_;
    Steering steering_;
    QueueControl control_;
    std::deque<Ethdev> devices_;
    std::deque<EthdevQueue> queues_;
    std::atomic<std::uint64_t> missed_{0};
    DeviceThread thread_;
};

}  // namespace

Result<std::unique_ptr<Port>> open_xdp_port(const PortContext& context, const DeviceName& device) {
    auto interface = HostInterface::open(device, context.settings);
    if (!interface) {
        return failure_of(interface);
    }
    auto port = std::make_unique<XdpPort>(std::move(*interface), context);
    return port->start(context, device).map([&] { return std::unique_ptr<Port>(std::move(port)); });
}

}  // namespace hnbgw::dplane
