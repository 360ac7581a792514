#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "dplane/fair_limiter.hpp"
#include "dplane/ports/port.hpp"
#include "dplane/routing/address_chooser.hpp"
#include "shared/flow.hpp"
#include "shared/userplane_settings.hpp"

namespace hnbgw::dplane {

class WorkerIo;

/// Runs a callback on the control thread once every worker has ended its current turn or is asleep.
using AfterGrace = std::function<void(std::function<void()>)>;

/// DPDK, the ports, the routes and the kernel's slow path, as the control thread sees them.
/// Workers must have stopped before it is destroyed, and callbacks given to AfterGrace may outlive it.
class Network {
public:
    /// Starts DPDK, unless this process already has, and every port. The error says what to do.
    /// A test or benchmark gives `stand_ins`, one for each port of the settings, to be used in their place.
    /// Sockets and TAP interfaces are kept in the checkpoint, if there is one, and taken over from there.
    [[nodiscard]] static Result<std::unique_ptr<Network>> start(
        const UserPlaneSettings& settings, AfterGrace after_grace,
        std::vector<std::unique_ptr<Port>> stand_ins = {}, checkpoint::Store* checkpoint = nullptr);
    virtual ~Network() = default;

    /// One for each of the settings' cores, or one. The caller runs the threads.
    [[nodiscard]] virtual unsigned worker_count() const = 0;
    [[nodiscard]] virtual WorkerIo& worker(unsigned index) = 0;

    /// Every port's addresses, indexed by AddressIndex. They never change.
    [[nodiscard]] virtual std::span<const LocalAddress> addresses() const = 0;
    /// An address that suits the peer by role, family and route. Calls go round all that suit equally, so
    /// a caller that finds one full asks again. Fails only if no port on that side has the peer's family.
    [[nodiscard]] virtual Result<AddressIndex> choose_address(Side side, const IpAddress& peer,
                                                              const AddressFilter& preferred) = 0;
    /// Fails for a peer that the address can never serve, which `problems` then reports for a while.
    [[nodiscard]] virtual Result<> check_reach(AddressIndex from, const IpAddress& peer) = 0;
    /// Of the address's port.
    [[nodiscard]] virtual const Steering& steering(AddressIndex address) const = 0;

    /// The way to `peer` from a local address, counted by reference. It may have no route or neighbour yet.
    /// Fails if `check_reach` does or the table is full.
    [[nodiscard]] virtual Result<NextHopId> acquire_next_hop(AddressIndex from, const IpAddress& peer) = 0;
    /// An id keeps its meaning for many seconds after its last release, and after `postpone_reuse`.
    virtual void release_next_hop(NextHopId id) = 0;
    /// While a worker is stalled: it may hold any id.
    virtual void postpone_reuse() = 0;
    /// Whom workers prefer in a flood. Neighbours are in it already.
    [[nodiscard]] virtual KnownPeers& known_peers() = 0;

    /// Must precede receiving on, or sending from, a UDP port. Costs nothing on most DPDK ports. Fails if
    /// another program has the port, so try the next. `many_peers` (GTP-U, the multiplex) gives it large
    /// buffers and spreads it over the workers.
    [[nodiscard]] virtual Result<> listen(AddressIndex address, std::uint16_t udp_port,
                                          bool many_peers = false) = 0;
    /// Not for `many_peers`. The port can be listened on again after a grace period.
    virtual void stop_listening(AddressIndex address, std::uint16_t udp_port) = 0;

    /// Once the workers have stopped: gives the kernel what waits for it, and reads no more from it.
    virtual void stop_slow_path() = 0;

    /// Readable when `service` has work: news from the kernel, or a timer.
    [[nodiscard]] virtual int event_descriptor() const = 0;
    /// Makes system calls, so call it only when the descriptor is readable.
    virtual void service() = 0;

    /// Adds `sent`, `held` and all that the ports generated, consumed and dropped.
    virtual void add_counters(PacketCounters& total) const = 0;
    virtual void add_pools(std::vector<PoolReport>& pools) const = 0;
    [[nodiscard]] virtual std::vector<PortReport> reports() const = 0;
    [[nodiscard]] virtual std::vector<std::string> problems() const = 0;
};

}  // namespace hnbgw::dplane
