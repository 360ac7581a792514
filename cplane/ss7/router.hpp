#pragma once

#include <array>
#include <list>

#include "cplane/ss7/m3ua_link.hpp"

namespace hnbgw::ss7 {

/// Chooses the link for each message.
///
/// A link that is known to lead there comes before one that may, one that has settled before one that has
/// just come up, and a restricted route last. Among equals the first in the settings wins, or they share
/// the load.
class Router {
public:
    Router(Timers& timers, std::list<M3uaLink>& links) : timers_(timers), links_(links) {}

    void set_destinations(const std::set<Destination>& destinations);
    [[nodiscard]] const std::set<Destination>& destinations() const { return destinations_; }
    /// Of all links, or of those that are active.
    [[nodiscard]] RouteRank best_rank(Destination destination, bool active) const;
    /// Whether the link is among those that get the destination's traffic.
    [[nodiscard]] bool uses(const M3uaLink& link, Destination destination);

    /// `arrival` is the link of the message that this one may answer.
    void send(const Transfer& transfer, M3uaLink* arrival);
    /// True if it had to be sought beyond the links that were said to lead there.
    [[nodiscard]] bool on_heard(Destination destination);
    /// What has stayed silent gets another chance by the routes as they are now.
    void on_routes_changed() { searches_.clear(); }
    /// Sends all that is held back.
    void flush();
    [[nodiscard]] std::uint64_t unroutable() const { return unroutable_; }

private:
    /// The messages for one destination with one link selection.
    struct Selection {
        M3uaLink* link = nullptr;
        TimePoint last_sent;
        std::vector<std::pair<Transfer, Bytes>> held;
        Timer timer;
    };

    struct Search {
        TimePoint since;
        bool too_long = false;
    };

    [[nodiscard]] const std::vector<M3uaLink*>& choices_for(Destination destination);
    [[nodiscard]] M3uaLink* link_for(const Transfer& transfer);
    [[nodiscard]] bool fan_out(const Transfer& transfer);
    [[nodiscard]] bool stays_silent(Destination destination);
    void send_in_order(Selection& selection, const Transfer& transfer);
    void release(Selection& selection);
    void send_on(M3uaLink* link, const Transfer& transfer);

    Timers& timers_;
    std::list<M3uaLink>& links_;
    std::set<Destination> destinations_;
    std::map<Destination, std::array<Selection, link_selections>> selections_;
    std::map<Destination, Search> searches_;
    std::vector<M3uaLink*> choices_;  ///< Kept only for its memory
    std::size_t held_bytes_ = 0;
    std::uint64_t unroutable_ = 0;
};

}  // namespace hnbgw::ss7
