#include <rte_ether.h>

#include <deque>

#include "dplane/ports/drivers.hpp"
#include "dplane/ports/memif/listener.hpp"
#include "dplane/ports/memif/ring.hpp"
#include "shared/text.hpp"

namespace hnbgw::dplane {
namespace memif {
namespace {

/// One worker's pair of rings, on whichever connection the interface has.
class alignas(64) ServerQueue final : public PortQueue {
public:
    ServerQueue(const Interface& interface, unsigned index, const FrameSource& source)
        : interface_(interface), index_(index), source_(source) {}

    unsigned receive(Frames frames, Counters& counters) override {
        follow_connection();
        return inbound_.receive(frames, source_, counters);
    }

    unsigned transmit(Frames frames) override {
        follow_connection();
        const unsigned sent = outbound_.transmit(frames);
        rte_pktmbuf_free_bulk(frames.data(), frames.size());
        return sent;
    }

private:
    void follow_connection() {
        if (const unsigned generation = interface_.generation(); generation != generation_) [[unlikely]] {
            generation_ = generation;
            connection_ = interface_.connection();
            inbound_ = connection_ ? own_among(connection_->to_server()) : Ring();
            outbound_ = connection_ ? own_among(connection_->to_client()) : Ring();
        }
    }

    [[nodiscard]] Ring own_among(std::span<const SharedRing> rings) const {
        return index_ < rings.size() ? Ring(rings[index_], connection_->regions()) : Ring();
    }

    const Interface& interface_;
    unsigned index_;
    const FrameSource& source_;
    unsigned generation_ = 0;
    std::shared_ptr<const Connection> connection_;
    Ring inbound_;
    Ring outbound_;
};

/// The device's arguments, with DPDK's names and defaults.
struct ServerArguments {
    std::string address;
    std::uint32_t id = 0;
    Secret secret{};
    MacAddress mac{};
};

Result<ServerArguments> read_arguments(const DeviceName& device) {
    // The client chooses the sizes.
    constexpr std::array<std::string_view, 8> known{"role",   "socket", "socket-abstract", "id",
                                                    "secret", "mac",    "bsize",           "rsize"};
    for (const std::string& pair : device.arguments) {
        if (pair != "zero-copy=no" && std::count(known.begin(), known.end(), split(pair, "=").front()) == 0) {
            return fail("a memif server does not take '{}'", pair);
        }
    }
    ServerArguments arguments{.address = device.argument("socket").value_or("/run/memif.sock")};
    const std::string abstract = device.argument("socket-abstract").value_or("yes");
    const auto id = parse_number(device.argument("id").value_or("0"), UINT32_MAX);
    const std::string secret = device.argument("secret").value_or("");
    if ((abstract != "yes" && abstract != "no") || !id || secret.size() >= arguments.secret.size()) {
        return fail("socket-abstract must be yes or no, id a number, and secret under {} characters",
                    arguments.secret.size());
    }
    arguments.address.insert(0, abstract == "yes" ? 1 : 0, '\0');
    arguments.id = *id;
    secret.copy(arguments.secret.data(), secret.size());
    rte_eth_random_addr(arguments.mac.octets.data());
    const auto mac = device.argument("mac");
    return !mac ? arguments : MacAddress::parse(*mac).map([&](const MacAddress& given) {
        arguments.mac = given;
        return arguments;
    });
}

class ServerPort final : public Port {
public:
    ServerPort(const PortContext& context, std::string name, const ServerArguments& arguments)
        : name_(std::move(name)),
          traits_{.mac = arguments.mac, .mtu = context.settings.mtu},
          assignment_{context.workers(), context.position},
          steering_(Steering::after_device(context.settings.steering, context.workers())),
          interface_(std::make_shared<Interface>(
              arguments.id, arguments.secret,
              std::min<unsigned>(context.settings.queues.value_or(UINT16_MAX), context.workers()))) {
        for (unsigned worker = 0; worker < context.workers(); ++worker) {
            queues_.emplace_back(*interface_, assignment_.first_queue(worker),
                                 context.buffers.source(worker));
        }
    }

    Result<> start(const std::string& address) {
        return Listener::at(address).and_then([&](std::shared_ptr<Listener> listener) {
            listener_ = std::move(listener);
            return listener_->offer(interface_);
        });
    }

    [[nodiscard]] PortTraits traits() const override { return traits_; }
    [[nodiscard]] PortQueue& queue(unsigned worker) override { return queues_[worker]; }
    [[nodiscard]] unsigned transmitter(unsigned worker) const override {
        return assignment_.transmitter(worker, interface_->queues);
    }
    [[nodiscard]] Steering steering() const override { return steering_; }
    [[nodiscard]] PortReport report() const override {
        return {.name = name_, .driver = "net_memif", .queues = interface_->queues};
    }
    [[nodiscard]] bool link_up() const override { return interface_->connection() != nullptr; }

private:
    std::string name_;
    PortTraits traits_;
    QueueAssignment assignment_;
    Steering steering_;
    std::shared_ptr<Interface> interface_;
    std::shared_ptr<Listener> listener_;
    std::deque<ServerQueue> queues_;
};

}  // namespace
}  // namespace memif

Result<std::unique_ptr<Port>> open_memif_server_port(const PortContext& context, const DeviceName& device) {
    const auto arguments = memif::read_arguments(device);
    if (!arguments) {
        return failure_of(arguments);
    }
    auto port = std::make_unique<memif::ServerPort>(context, device.name, *arguments);
    return port->start(arguments->address).map([&] { return std::unique_ptr<Port>(std::move(port)); });
}

}  // namespace hnbgw::dplane
