#pragma once

#include <boost/intrusive/list.hpp>
#include <functional>

#include "dplane/control/network.hpp"
#include "dplane/worker/worker_queues.hpp"
#include "shared/steady_map.hpp"
#include "shared/userplane_settings.hpp"

namespace hnbgw::dplane {

/// Watches the path to each GTP-U peer with Echo, TS 29.281 7.2.1. A failure is logged and reported; bearers
/// stay, since signalling knows better whether the peer is gone.
class Paths {
public:
    using Send = std::function<void(const Command&)>;

    Paths(const UserPlaneSettings& settings, Network& network, Send send)
        : settings_(settings), network_(network), send_(std::move(send)) {}

    /// Counts one more bearer to the leg's address. A new path is first probed after one interval.
    void use(const Leg& leg);
    void release(const Leg& leg);
    /// Prefetches for either.
    void expect(const Leg& leg) const { paths_.expect(leg.address.address()); }

    void on_echo_response(const WireAddress& sender, std::uint16_t sequence, TimePoint now);
    /// Sends a bounded number of the requests that are due.
    void probe(TimePoint now);
    [[nodiscard]] std::optional<TimePoint> next_probe() const;

    [[nodiscard]] std::vector<PathReport> reports() const;
    [[nodiscard]] std::size_t size() const { return paths_.size(); }

private:
    using Hook = boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;

    struct Path : Hook {
        Command request;
        TimePoint due;
        std::uint32_t bearers = 0;
        unsigned attempts = 0;  ///< Of the request that is outstanding
        bool failed = false;
    };

    /// All in a queue wait equally long, so it stays sorted by time.
    using Queue = boost::intrusive::list<Path, boost::intrusive::constant_time_size<false>>;

    void send_request(Path& path, TimePoint now);
    void rest(Path& path, TimePoint now);

    const UserPlaneSettings& settings_;
    Network& network_;
    Send send_;
    std::uint16_t sequence_ = 0;
    SteadyMap<IpAddress, Path> paths_;
    Queue resting_;
    Queue waiting_;
};

}  // namespace hnbgw::dplane
