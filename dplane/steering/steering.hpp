#pragma once

#include <functional>
#include <string_view>

#include "dplane/steering/rss.hpp"
#include "shared/userplane_settings.hpp"

namespace hnbgw::dplane {

/// What brings a bearer's packets to its worker.
enum class SteeringMethod : std::uint8_t {
    none,        ///< There is one worker, or the choice is left to the device or its peer
    kernel,      ///< A BPF program or a socket of the worker's own, by TEID or port
    teid_match,  ///< rte_flow rules on the low bits of the TEID
    teid_hash,   ///< An rte_flow rule that hashes the TEID
    rss,         ///< An RssPlan, with addresses and ports chosen to suit
    software,    ///< The worker that receives a packet passes it on
};
[[nodiscard]] std::string_view describe(SteeringMethod method);

/// Which worker uses which queue. Queues go round the workers, starting at `offset`.
struct QueueAssignment {
    unsigned workers = 1;
    unsigned offset = 0;

    [[nodiscard]] unsigned owner(unsigned queue) const { return (queue + offset) % workers; }
    /// The first queue that is this worker's, if the device has that many.
    [[nodiscard]] unsigned first_queue(unsigned worker) const {
        return (worker + workers - offset % workers) % workers;
    }
    /// The worker itself if it has a transmit queue, or else the one that sends for it.
    [[nodiscard]] unsigned transmitter(unsigned worker, unsigned queues) const {
        return owner(first_queue(worker) % queues);
    }
};

// The lowest bit of a TEID is its direction, and that of a port tells RTCP from RTP.

/// A TEID's next eleven bits count up from bearer to bearer.
[[nodiscard]] constexpr unsigned worker_of_teid(std::uint32_t teid, unsigned workers) {
    return (teid >> 1U & 0x7ffU) % workers;
}
[[nodiscard]] constexpr unsigned worker_of_rtp_port(std::uint16_t port, unsigned workers) {
    return (port >> 1U) % workers;
}

/// Says whether an RTP port will do. An empty one takes any.
using PortFilter = std::function<bool(std::uint16_t)>;

/// How one port's packets reach the workers, and so which addresses and ports reach which.
struct Steering {
    SteeringMethod tunnels = SteeringMethod::none;
    SteeringMethod calls = SteeringMethod::none;
    QueueAssignment assignment{};
    RssPlan rss{};

    /// One method for both kinds of bearer, or none with a single worker.
    [[nodiscard]] static Steering by(SteeringMethod method, unsigned workers);
    /// For a device whose choice of queue the gateway cannot direct.
    [[nodiscard]] static Steering after_device(SteeringChoice choice, unsigned workers) {
        return by(choice == SteeringChoice::none ? SteeringMethod::none : SteeringMethod::software, workers);
    }

    /// False if GTP-U to this address is bound to arrive at another worker.
    [[nodiscard]] bool suits_tunnel(const IpAddress& local, unsigned worker) const;
    /// The ports of `local` at which RTP from `peer` arrives at `worker`.
    [[nodiscard]] PortFilter ports_for_call(const IpAddress& peer, const IpAddress& local,
                                            unsigned worker) const;
};

}  // namespace hnbgw::dplane
