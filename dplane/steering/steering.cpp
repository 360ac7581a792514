#include "dplane/steering/steering.hpp"

#include <array>

#include "dplane/wire/gtpu.hpp"

namespace hnbgw::dplane {

std::string_view describe(SteeringMethod method) {
    constexpr std::array<std::string_view, 6> names{"none",      "kernel", "teid_match",
                                                    "teid_hash", "rss",    "software"};
    return names[static_cast<std::size_t>(method)];
}

Steering Steering::by(SteeringMethod method, unsigned workers) {
    return workers == 1 ? Steering() : Steering{method, method, {workers}};
}

bool Steering::suits_tunnel(const IpAddress& local, unsigned worker) const {
    return tunnels != SteeringMethod::rss ||
           assignment.owner(rss.queue_of(rss.index_of(local, local), gtpu::port)) == worker;
}

PortFilter Steering::ports_for_call(const IpAddress& peer, const IpAddress& local, unsigned worker) const {
    if (calls == SteeringMethod::none) {
        return {};
    }
    if (calls == SteeringMethod::rss && peer.family() == local.family()) {
        return [this, index = rss.index_of(peer, local), queue = assignment.first_queue(worker)](
                   std::uint16_t port) { return rss.queue_of(index, port) == queue; };
    }
    return [worker, workers = assignment.workers](std::uint16_t port) {
        return worker_of_rtp_port(port, workers) == worker;
    };
}

}  // namespace hnbgw::dplane
