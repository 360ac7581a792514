#include <linux/sock_diag.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <unordered_map>

#include "dplane/ports/drivers.hpp"
#include "dplane/ports/socket/socket_queue.hpp"
#include "dplane/ports/socket/sockets.hpp"
#include "dplane/steering/kernel_filters.hpp"
#include "dplane/wire/gtpu.hpp"

namespace hnbgw::dplane {
namespace {

using checkpoint::KeptDescriptor;

std::uint64_t datagrams_missed_by(int socket) {
    std::array<std::uint32_t, SK_MEMINFO_VARS> memory{};
    socklen_t size = sizeof memory;
    getsockopt(socket, SOL_SOCKET, SO_MEMINFO, memory.data(), &size);
    return memory[SK_MEMINFO_DROPS];
}

/// The pipeline over UDP sockets, one for each port in use.
class SocketPort final : public Port {
public:
    explicit SocketPort(const PortContext& context)
        : checkpoint_(context.checkpoint), name_(fmt::format("socket{}", context.position)) {
        for (const IpPrefix& prefix : context.settings.addresses) {
            bound_.push_back({.address = WireAddress(prefix.address)});
        }
        for (unsigned worker = 0; worker < context.workers(); ++worker) {
            queues_.emplace_back(bound_, context.buffers.source(worker));
        }
        if (queues_.back().uses_io_uring()) {
            offloads_.emplace_back("io_uring");
        }
    }

    /// The kernel fragments, so nothing is too long.
    [[nodiscard]] PortTraits traits() const override {
        return {.mtu = 65535, .checksums = ChecksumMode::kernel};
    }
    PortQueue& queue(unsigned worker) override { return queues_[worker]; }
    [[nodiscard]] Steering steering() const override {
        return Steering::by(SteeringMethod::kernel, queues_.size());
    }
    [[nodiscard]] unsigned spare_buffers() const override { return queues_.size() * max_burst; }

    [[nodiscard]] PortReport report() const override {
        PortReport report{.name = name_,
                          .driver = "socket",
                          .queues = static_cast<unsigned>(queues_.size()),
                          .offloads = offloads_};
        for (const KeptDescriptor& socket : permanent_) {
            report.missed += datagrams_missed_by(socket.get());
        }
        return report;
    }

    Result<> listen(const SocketAddress& local, bool many_peers) override {
        return many_peers ? listen_for_many(local) : listen_for_call(local);
    }

    KeptDescriptor stop_listening(const SocketAddress& local) override {
        auto call = calls_.extract(entry_for(local).exchange(0));
        return call ? std::move(call.mapped()) : KeptDescriptor();
    }

private:
    [[nodiscard]] std::uint8_t position_of(const IpAddress& address) const {
        const auto is_it = [wanted = WireAddress(address)](const BoundSockets& b) {
            return b.address == wanted;
        };
        return std::find_if(bound_.begin(), bound_.end(), is_it) - bound_.begin();
    }

    std::atomic<int>& entry_for(const SocketAddress& local) {
        return bound_[position_of(local.address)].descriptors[local.port];
    }

    Result<> watch(unsigned worker, int socket, const SocketAddress& local, bool permanent) {
        if (!queues_[worker].watch({socket, local.port, position_of(local.address), permanent})) {
            return fail("cannot watch UDP {}: {}. Raise fs.epoll.max_user_watches", local,
                        std::strerror(errno));
        }
        return {};
    }

    Result<> listen_for_call(const SocketAddress& local) {
        return keep_udp_socket(checkpoint_, local, UdpUse::one_call).and_then([&](KeptDescriptor socket) {
            return watch(worker_of_rtp_port(local.port, queues_.size()), socket.get(), local, false).map([&] {
                const int descriptor = socket.get();
                calls_.emplace(descriptor, std::move(socket));
                entry_for(local) = descriptor;
            });
        });
    }

    /// One for each worker, or more if a predecessor had more: datagrams may be waiting in any of those.
    Result<std::vector<KeptDescriptor>> open_group(const SocketAddress& local) {
        std::vector<KeptDescriptor> group;
        while (KeptDescriptor inherited =
                   claim_udp_socket(checkpoint_, local, UdpUse::many_peers, group.size())) {
            group.push_back(std::move(inherited));
        }
        const bool grouped = queues_.size() > 1;
        if (grouped && group.empty()) {
            // The sockets of a group would share the port with another gateway's unnoticed.
            close_unclaimed_udp_sockets(checkpoint_, local);
            if (const auto alone = open_udp_socket(local, UdpUse::discard); !alone) {
                return failure_of(alone);
            }
        } else if (grouped) {
            set_option(group.front().get(), SOL_SOCKET, SO_REUSEPORT, 1);
        }
        while (group.size() < queues_.size()) {
            auto socket = keep_udp_socket(
                checkpoint_, local, grouped ? UdpUse::one_of_several : UdpUse::many_peers, group.size());
            if (!socket) {
                return failure_of(socket);
            }
            group.push_back(std::move(*socket));
        }
        return group;
    }

    Result<> listen_for_many(const SocketAddress& local) {
        Result<std::vector<KeptDescriptor>> group = open_group(local);
        if (!group) {
            return failure_of(group);
        }
        for (std::size_t position = 0; position < group->size(); ++position) {
            const KeptDescriptor& socket = permanent_.emplace_back(std::move((*group)[position]));
            if (auto watched = watch(position % queues_.size(), socket.get(), local, true); !watched) {
                return watched;
            }
        }
        if (group->size() > 1 && local.port == gtpu::port) {
            set_program(permanent_.back().get(), SOL_SOCKET, SO_ATTACH_REUSEPORT_CBPF,
                        steer_gtpu_datagrams(queues_.size()));
        }
        entry_for(local) = permanent_.back().get();
        return {};
    }

    checkpoint::Store* checkpoint_;
    std::string name_;
    std::vector<std::string_view> offloads_;
    std::vector<BoundSockets> bound_;
    std::vector<KeptDescriptor> permanent_;
    std::unordered_map<int, KeptDescriptor> calls_;
    std::deque<SocketQueue> queues_;
};

}  // namespace

Result<std::unique_ptr<Port>> open_socket_port(const PortContext& context) {
    return std::make_unique<SocketPort>(context);
}

}  // namespace hnbgw::dplane
